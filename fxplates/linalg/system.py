"""A scheme's linear system: its fixed unknowns, and static condensation."""

from collections.abc import Sequence
from functools import cached_property

from petsc4py import PETSc

from fxplates._base.arrays import Floats, Mask, apply, inverse_cholesky, scatter_add
from fxplates._base.parallel import collectively
from fxplates.linalg.assembly import Term, assemble, product
from fxplates.linalg.numbering import Numbering
from fxplates.spaces.blocks import Blocks
from fxplates.spaces.space import Space


class Condensed(Blocks):
    """The Schur complement of a `group` of forms, without the last `count` unknowns of each cell.

    Those are the `inner` ones (m, i), and its `dofs` (m, b) are the others. It is computed when
    asked for, which costs less than the memory to keep it.
    """

    def __init__(self, group: Sequence[Blocks], count: int) -> None:
        self._group, self.kernel = group, None
        self.dofs, self.inner = group[0].dofs[:, :-count], group[0].dofs[:, -count:]
        rows = self._sum(slice(-count, None), slice(None))
        self.inverse = inverse_cholesky(rows[:, :, -count:])
        """L^-1, where A_ii = L L^T."""
        self.coupling = self.inverse @ rows[:, :, :-count]
        """L^-1 A_ib, (g, i, b)."""

    def part(self, rows: slice, columns: slice) -> Floats:
        outer = slice(self.dofs.shape[1])
        # In this symmetric form the Schur complement is as accurate as the matrix itself.
        values = self._sum(outer, outer) - self.coupling.mT @ self.coupling.copy()
        return values[:, rows, columns]

    @property
    def extension(self) -> Floats:
        """A_ii^-1 A_ib: minus the cell unknowns that the others induce, (g, i, b)."""
        return self.inverse.mT @ self.coupling

    def _sum(self, rows: slice, columns: slice) -> Floats:
        first, *others = (blocks.part(rows, columns) for blocks in self._group)
        return sum(others, first)


class System:
    """A u = f on the unknowns that are not `fixed`, where A is the sum of all terms.

    `cells` holds, for each batch, the forms on its cells' unknowns. The last `condensed` of
    those are eliminated in each cell, and `others` must not involve them.
    """

    def __init__(
        self,
        space: Space,
        fixed: Mask,
        cells: Sequence[Sequence[Blocks]],
        others: Sequence[Term] = (),
        condensed: int = 0,
    ) -> None:
        self.space, self.others, self._is_condensed = space, others, condensed > 0
        self.terms: list[Term] = [*(blocks for group in cells for blocks in group), *others]
        self.eliminated: list[Condensed] = []
        active = ~fixed
        if condensed:
            with collectively(space.comm):
                self.eliminated = [Condensed(group, condensed) for group in cells]
            for batch in self.eliminated:
                active[batch.inner] = False
        self.numbering = Numbering(space, active)

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """On the rows of `numbering`. Collective on first use."""
        terms = [*self.eliminated, *self.others] if self._is_condensed else self.terms
        return assemble(self.numbering, terms)

    def residual(self, load: Floats, u: Floats) -> Floats:
        """The additive vector f - A u, on fixed unknowns too."""
        return load - product(self.terms, u)

    def reduce(self, residual: Floats) -> PETSc.Vec:
        """The right-hand side of `matrix` for an additive `residual`."""
        reduced = residual.copy()
        for cells in self.eliminated:
            inner = apply(cells.inverse, residual[cells.inner])
            scatter_add(reduced, cells.dofs, -apply(cells.coupling.mT, inner))
        return self.numbering.to_petsc(reduced)

    def expand(self, x: PETSc.Vec, residual: Floats) -> Floats:
        """All unknowns, from the solution `x` for `reduce(residual)`."""
        u = self.numbering.from_petsc(x)
        for cells in self.eliminated:
            inner = apply(cells.inverse, residual[cells.inner])
            inner -= apply(cells.coupling, u[cells.dofs])
            u[cells.inner] = apply(cells.inverse.mT, inner)
        return u
