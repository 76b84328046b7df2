"""K u = lambda B u on any discretisation: its stiffness against a mass or a geometric form."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from petsc4py import PETSc

from fxplates._base.arrays import Floats, scatter_add
from fxplates._base.parallel import total
from fxplates.errors import InputError, SolveError
from fxplates.linalg.assembly import Term, assemble, product
from fxplates.linalg.eigen import greatest_eigenpairs, is_dense
from fxplates.linalg.krylov import LinearSolver, Options
from fxplates.linalg.shell import Action, shell_matrix
from fxplates.linalg.solvers import factorise
from fxplates.spaces.blocks import Scaled
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.equilibrium import Equilibrium
from fxplates.terms.mass import mass_form

_NEGLIGIBLE = 1e-13
"""1 / lambda below this fraction of the greatest is the round-off of a zero."""
_WORST_ROUND_OFF = 1e-2


class Eigenpairs(NamedTuple):
    values: Floats
    """The eigenvalues, in ascending order."""
    vectors: list[Floats]
    """A consistent local vector for each."""
    restarts: int
    """Of the Krylov searches that found them."""


class Pencil:
    """K u = lambda B u, for the stiffness K of a scheme with the `added` terms, and a `form` B."""

    def __init__(
        self,
        scheme: Discretisation,
        form: Sequence[Term],
        options: Options,
        added: Sequence[Term] = (),
    ) -> None:
        self.scheme, self.form, self.options, self._added = scheme, form, options, added
        self._stiffening = [blocks for ops in scheme.cells if (blocks := ops.stiffening())]
        self.system = Equilibrium(scheme, condense=False, extra=[*self._stiffening, *added]).system
        self.numbering = self.system.numbering

    @cached_property
    def stiffness(self) -> PETSc.Mat:
        """K. This and `weight` are collective on first use."""
        return self.system.matrix

    @cached_property
    def weight(self) -> PETSc.Mat:
        """B."""
        return assemble(self.numbering, self.form, lean=True)

    @property
    def _unit(self) -> float:
        """SLEPc has a few absolute tolerances, so it is given matrices of order 1."""
        return max(self.stiffness.getDiagonal().max()[1], 0) or 1.0

    @contextmanager
    def factorised(self, shift: float, definite: bool = True) -> Iterator[LinearSolver]:
        """The factors of (K - shift B) / unit, freed when the block ends."""
        matrix = self.stiffness.copy()
        if shift:
            matrix.axpy(-shift, self.weight, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        matrix.scale(1 / self._unit)
        with self._factors(matrix, definite) as linear:
            yield linear

    def lowest(
        self, count: int, shift: float, typical: float, less: Action | None = None
    ) -> Eigenpairs:
        """The `count` least eigenvalues above `shift`, or all if there are fewer.

        `shift` must leave K - shift B definite, and `typical` is the size of lambda - shift.
        `less` is the action of a matrix that is taken from B.
        """
        inverses, vectors, steps = self._greatest(count, shift, typical, less)
        inverses = inverses[inverses > _NEGLIGIBLE * inverses.max(initial=1e-3)]
        return Eigenpairs(shift + typical / inverses, vectors[: len(inverses)], steps)

    def _greatest(
        self, count: int, shift: float, typical: float, less: Action | None
    ) -> tuple[Floats, list[Floats], int]:
        """Of typical / (lambda - shift)."""
        scale, numbering = typical / self._unit, self.numbering

        def reduced(x: Floats) -> Floats:
            return scale * ((self.weight @ numbering.vector(x)).array_r - (less(x) if less else 0))

        rows = numbering.sizes[0]
        weight = shell_matrix(numbering.comm, rows, reduced) if less else self.weight * scale
        with self.factorised(shift) as linear:
            inverses, vectors, steps = greatest_eigenpairs(weight, linear, count, self.options)
        weight.destroy()
        return inverses, [numbering.from_petsc(vector) for vector in vectors], steps

    @contextmanager
    def _factors(self, matrix: PETSc.Mat, definite: bool = True) -> Iterator[LinearSolver]:
        linear = factorise(matrix, self.options, definite and self.scheme.definite)
        try:
            if definite and linear.negative_pivots:
                raise InputError("the stiffness is not positive definite: raise the penalty")
            yield linear
        finally:
            linear.ksp.destroy()
            matrix.destroy()

    def refined(self, pairs: Eigenpairs, shift: float) -> Eigenpairs:
        """The best pairs in the span of `pairs`, by the terms' own accurate products.

        Round-off in the assembled stiffness moves an eigenvalue by eps / h^4; this squares that.
        """
        basis = np.column_stack(pairs.vectors)
        stiffness, weight = (self.gram(terms, basis) for terms in (self.system.terms, self.form))
        try:
            inverses, mix = scipy.linalg.eigh(weight, stiffness - shift * weight)
            drift = np.abs(inverses[::-1] * (pairs.values - shift) - 1).max()
        except (np.linalg.LinAlgError, ValueError):
            drift = np.inf
        if not drift < _WORST_ROUND_OFF:
            raise SolveError(
                "round-off spoils the eigenvalues: the system is too ill-conditioned. Use fewer "
                "or less extreme cells, or firmer supports"
            )
        mix = self.scheme.space.comm.bcast(mix[:, ::-1])
        return Eigenpairs(shift + 1 / inverses[::-1], list((basis @ mix).T), pairs.restarts)

    def gram(self, terms: Sequence[Term], basis: Floats) -> Floats:
        """The form (c, c) on the consistent columns of `basis` (size, c)."""
        rows = [product(terms, np.ascontiguousarray(column)) @ basis for column in basis.T]
        return total(self.scheme.space.comm, np.array(rows))

    def stiffened(self, u: Floats) -> Floats:
        """The energy (cells,) of a mode that lies in the stiffening, not in bending."""
        energies = np.zeros(len(self.scheme.plate.section_index))
        for ops, blocks in zip(self.scheme.cells, self._stiffening, strict=False):
            energies[ops.basis.batch.cells] = (u[ops.dofs] * blocks.act(u[ops.dofs])).sum(axis=1)
        return np.maximum(energies, 0)

    def destroy(self) -> None:
        for name in vars(self).keys() & {"stiffness", "weight"}:
            getattr(self, name).destroy()


class MassPencil(Pencil):
    """B is the mass C^T C, so that C (K - shift B)^-1 C^T is symmetric and has the same spectrum.

    That needs no matrix but the one which is factorised, and so lets it be condensed.
    """

    form: list[Scaled]

    def __init__(self, scheme: Discretisation, options: Options, added: Sequence[Term]) -> None:
        super().__init__(scheme, mass_form(scheme), options, added)

    def _greatest(
        self, count: int, shift: float, typical: float, less: Action | None
    ) -> tuple[Floats, list[Floats], int]:
        # C may have several times as many rows as there are unknowns.
        if is_dense(self.numbering.total, count):
            return super()._greatest(count, shift, typical, less)
        scheme, zero = self.scheme, np.zeros(self.scheme.space.size)
        extra = [*self._stiffening, *self._added, *(term.times(-shift) for term in self.form)]
        system = Equilibrium(scheme, not (self._added or scheme.plate.masses), extra).system
        ends = np.cumsum([0, *(term.roots(zero[term.dofs]).size for term in self.form)])

        def shape(roots: Floats) -> Floats:
            forces = zero.copy()
            for term, start, end in zip(self.form, ends, ends[1:], strict=False):
                if end > start:
                    own = roots[start:end].reshape(len(term.dofs), -1)
                    scatter_add(forces, term.dofs, term.adjoint(own))
            forces *= typical
            return system.expand(linear.solve(system.reduce(forces)), forces)

        def flexibility(roots: Floats) -> Floats:
            u = shape(roots)
            return np.concatenate([[], *(term.roots(u[term.dofs]).ravel() for term in self.form)])

        matrix = shell_matrix(scheme.space.comm, int(ends[-1]), flexibility)
        with self._factors(system.matrix) as linear:
            inverses, vectors, steps = greatest_eigenpairs(matrix, None, count, self.options)
            shapes = [shape(vector.array_r) for vector in vectors]
        matrix.destroy()
        return inverses, shapes, steps
