"""A system that is ready to be solved, for any number of loads."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates._base.parallel import largest_magnitude, total
from fxplates.errors import SolveError
from fxplates.linalg.krylov import LinearSolver
from fxplates.linalg.system import System

_MOST_REFINEMENTS = 30
_WORST_ROUND_OFF = 1e-5
_LARGEST = 1e150
"""Energies and error estimates square the solution."""


class Inverse(Protocol):
    """What the static driver needs of a solver. All is collective."""

    @property
    def info(self) -> dict[str, Any]:
        """Facts about the latest solve, `iterations` among them."""

    def solve(self, load: Floats, prescribed: Floats) -> Floats:
        """The consistent solution for an additive `load`, with the fixed unknowns `prescribed`."""

    def close(self) -> None:
        """Free the matrices and factors."""


class FactorisedSystem:
    """A system with the factors, or the multigrid, of its matrix: an `Inverse`.

    `motions` gives the unknowns (size, k) of the rigid motions.
    """

    def __init__(self, system: System, linear: LinearSolver, motions: Callable[[], Floats]) -> None:
        self.system, self.linear, self._motions = system, linear, motions
        self.round_off = 0.0
        """The relative error that refinement and any iteration left in the latest solution."""

    @property
    def info(self) -> dict[str, Any]:
        return {"iterations": self.linear.iterations}

    def solve(self, load: Floats, prescribed: Floats) -> Floats:
        """The assembled matrix carries round-off of relative effect eps / h^4. The terms' own
        products do not, so refining against them leaves about eps / h^2."""
        comm, u, previous, unsolved = self.system.space.comm, prescribed.copy(), np.inf, 0.0
        for step in range(_MOST_REFINEMENTS):
            residual = self.system.residual(load, u) if step or largest_magnitude(comm, u) else load
            # To iterate to the end at first would only solve for the matrix's round-off.
            loosely = 0 if step else self.linear.tolerance**0.5 / 10
            right = self.system.reduce(residual)
            x = self._balanced(right, self.linear.solve(right, step > 0, loosely))
            u += (change := self.system.expand(x, residual))
            scale, size = largest_magnitude(comm, u), largest_magnitude(comm, change)
            if not scale < _LARGEST:
                raise SolveError("the solution is not finite (NaN or overflow): check the units")
            if self.linear.reduction < 1:
                unsolved = size and self.linear.reduction * size / scale
            if size == 0 or (step and size / previous < self.linear.tolerance * scale / size):
                self.round_off = max(size and size / previous * (size / scale), unsolved)
                return u
            if step and size > 0.7 * previous:
                break
            previous = size
        if size > _WORST_ROUND_OFF * scale:
            raise SolveError(
                f"round-off leaves a relative error of {size / scale:.1e}: the system is too "
                "ill-conditioned. Use fewer or less extreme cells, or firmer supports"
            )
        self.round_off = size / scale
        return u

    def correction(self, residual: Floats, loosely: float = 0) -> Floats:
        """A^-1 `residual`, zero on the fixed unknowns, by one solve.

        An iteration stops at the relative error `loosely`, if that comes before its own.
        """
        x = self.linear.solve(self.system.reduce(residual), loosely=loosely)
        return self.system.expand(x, residual)

    def balanced(self, load: Floats, u: Floats) -> Floats:
        """An iterative solution `u`, corrected in the span of the rigid motions.

        That can only lower its error in energy, and makes the reactions balance at any tolerance.
        """
        if not self.linear.is_iterative:
            return u
        residual = self.system.residual(load, u)
        x = self._balanced(self.system.reduce(residual), self.system.numbering.vector())
        return u + self.system.expand(x, residual)

    def close(self) -> None:
        self.linear.ksp.destroy()
        self.system.matrix.destroy()

    def _balanced(self, right: PETSc.Vec, x: PETSc.Vec) -> PETSc.Vec:
        if self.linear.is_iterative:
            basis, images, inverse = self._rigid
            works = total(self.system.space.comm, basis @ right.array_r - images @ x.array_r)
            x.array[:] += inverse @ works @ basis
        return x

    @cached_property
    def _rigid(self) -> tuple[Floats, Floats, Floats]:
        """The rigid motions Z (k, rows), their images under the matrix, and (Z A Z^T)^+."""
        numbering = self.system.numbering
        basis = self._motions()[numbering.owned].T.copy()
        images = np.array([(self.system.matrix @ numbering.vector(z)).array_r for z in basis])
        gram = total(numbering.comm, basis @ images.T)
        scale = np.where(gram.diagonal() > 0, gram.diagonal(), 1) ** -0.5
        return basis, images, scale[:, None] * np.linalg.pinv(scale[:, None] * gram * scale) * scale
