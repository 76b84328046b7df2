"""The iterative solve: conjugate gradients on the values of s along the clamped edges.

Given those values, two Poisson solves give s and w, and the slope of w misses its prescribed value
by an affine function of them (Glowinski and Pironneau's method). Its linear part is the mass matrix
of harmonic extensions, an operator of order -1 on the boundary. The map from a harmonic function's
values to its normal derivative has order 1, so it preconditions on any mesh, for a third solve.
"""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from fxplates._arrays import Floats
from fxplates.errors import UnsupportedError
from fxplates.linalg.blocks import product
from fxplates.linalg.krylov import PREFIX, LinearSolver
from fxplates.linalg.layout import Numbering
from fxplates.linalg.solvers import Multigrid
from fxplates.linalg.system import System
from fxplates.methods.fem.ciarlet_raviart.splitting import Pair, Splitting

# The slope's error amplifies a Poisson solve's by 1 / h; the preconditioner's does no harm.
_POISSON_MARGIN = 1e-3
_BEST_TOLERANCE = 1e-14
_PRECONDITIONER_TOLERANCE = 1e-4

_OUTER = {"ksp_type": "fcg", "ksp_norm_type": "natural", "ksp_max_it": 500}
_POISSON = {
    "poisson_ksp_type": "cg",
    "poisson_ksp_norm_type": "natural",
    "poisson_ksp_max_it": 1000,
    "poisson_pc_type": "gamg",
}


class BoundaryIteration:
    """Users' PETSc options reach the Poisson solver with the prefix "poisson_"."""

    def __init__(self, splitting: Splitting, solver: Multigrid) -> None:
        if splitting.plate.foundation:
            raise UnsupportedError(
                "a foundation couples the two Poisson problems of CiarletRaviart, so it needs "
                "fx.Direct(); or use C0IP or HHO"
            )
        self._splitting, self._solver = splitting, solver
        layout, fixed = splitting.layout, splitting.scheme.constraints.fixed
        self._poisson = System(layout, fixed, [[blocks] for blocks in splitting.laplace])
        self._clamped = Numbering(layout, fixed & ~splitting.simply_supported)
        self._zero = np.zeros(layout.size)
        self._poisson_iterations = 0

    def solve(self, loads: list[Floats]) -> list[Pair]:
        """A pair for each of the additive `loads`. The matrices are then released."""
        options, rtol = self._solver.petsc_options or {}, self._solver.rtol
        self._inner = LinearSolver(
            self._poisson.matrix,
            _POISSON | {"poisson_ksp_rtol": max(_POISSON_MARGIN * rtol, _BEST_TOLERANCE)},
            options,
            lambda ksp: ksp.setOptionsPrefix(PREFIX + "poisson_"),
        )
        sizes, comm = self._clamped.sizes, self._clamped.comm
        operator = PETSc.Mat().createPython((sizes, sizes), _Shell(self._apply), comm=comm)
        outer = LinearSolver(operator, _OUTER | {"ksp_rtol": rtol}, options, self._prepare)
        pairs = [self._solve_one(outer, load) for load in loads]
        for finished in (outer.ksp, operator, self._inner.ksp, self._poisson.matrix):
            finished.destroy()
        return pairs

    def _solve_one(self, outer: LinearSolver, load: Floats) -> Pair:
        splitting, self._poisson_iterations = self._splitting, 0
        load, held = load / splitting.rigidity, splitting.scheme.constraints.values
        w, s = self._sweep(load, self._zero, held)
        if self._clamped.total:
            values = outer.solve(self._clamped.to_petsc(self._slope(w, s) - splitting.slope_load))
            w, s = self._sweep(load, self._clamped.from_petsc(values), held)
        info = {"iterations": outer.iterations, "poisson_iterations": self._poisson_iterations}
        return Pair(w, s, info)

    def _sweep(self, load: Floats, s_held: Floats, w_held: Floats) -> tuple[Floats, Floats]:
        """w and s from their boundary values."""
        s = self._dirichlet(load, s_held)
        return self._dirichlet(product(self._splitting.mass, s), w_held), s

    def _slope(self, w: Floats, s: Floats) -> Floats:
        """<dw/dn, t>, additive."""
        return product(self._splitting.laplace, w) - product(self._splitting.mass, s)

    def _dirichlet(self, load: Floats, held: Floats) -> Floats:
        residual = self._poisson.residual(load, held)
        x = self._inner.solve(self._poisson.reduce(residual))
        self._poisson_iterations += self._inner.iterations
        return held + self._poisson.expand(x, residual)

    def _apply(self, x: PETSc.Vec) -> Floats:
        w, s = self._sweep(self._zero, self._clamped.from_petsc(x), self._zero)
        return -self._clamped.to_petsc(self._slope(w, s)).array

    def _prepare(self, ksp: PETSc.KSP) -> None:
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(_Shell(self._precondition))

    def _precondition(self, residual: PETSc.Vec) -> Floats:
        splitting, ksp = self._splitting, self._inner.ksp
        weights = splitting.boundary_weights[self._clamped.owned]
        values = residual.array_r / weights
        tolerance, ksp.rtol = ksp.rtol, max(ksp.rtol, _PRECONDITIONER_TOLERANCE)
        held = self._clamped.from_petsc(self._clamped.vector(values))
        harmonic = self._dirichlet(self._zero, held)
        ksp.rtol = tolerance
        flux = self._clamped.to_petsc(product(splitting.laplace, harmonic)).array
        # A constant has no flux; this term gives it the right size on a square.
        return flux / weights + 2 * values / splitting.plate.mesh.measure**0.5


class _Shell:
    """A function on a vector's owned entries, as the context of a PETSc matrix or PC."""

    def __init__(self, function: Callable[[PETSc.Vec], Floats]) -> None:
        self._function = function

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._function(x)

    apply = mult
