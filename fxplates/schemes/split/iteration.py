"""Flexible conjugate gradients on the values of s = -laplace w along the clamped edges.

Given those values, two Poisson solves give s and w, and the slope of w misses its prescribed value
by an affine function of them (Glowinski and Pironneau, 1979). Its linear part is the mass matrix of
harmonic extensions, an operator of order -1 on the boundary.
"""

from abc import ABC, abstractmethod
from functools import cache, cached_property, partial
from typing import Any, ClassVar

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates.errors import SolveError
from fxplates.linalg.factorised import FactorisedSystem
from fxplates.linalg.galerkin import galerkin
from fxplates.linalg.krylov import LinearSolver, Options, callback_errors
from fxplates.linalg.multigrid import Level, multigrid
from fxplates.linalg.numbering import Numbering
from fxplates.linalg.shell import Action, precondition_by, shell_matrix
from fxplates.linalg.solvers import Multigrid, Solver, factorise
from fxplates.schemes.split.splitting import Splitting

OUTER, INNER = "boundary_", "poisson_"
"""The prefixes of the PETSc options for the iteration, and for its Poisson solves."""

_ROUND_OFF = 1e-14


class BoundaryIteration(ABC):
    """An `Inverse` of a splitting. A scheme supplies the preconditioner and the settings."""

    settings: ClassVar[Options]
    """Of the outer KSP."""
    takes_plain_options: ClassVar[bool]
    """Whether options without a prefix are the iteration's, or else the Poisson solver's."""
    smoother: ClassVar[tuple[int, int]]
    """The `sweeps` and `jacobi_steps` of the Poisson problem's finest level."""
    algebraic: ClassVar[Options]
    """Of the algebraic multigrid below it."""

    def __init__(self, splitting: Splitting, rtol: float, inner: Solver) -> None:
        self.splitting, self._rtol, self._options = splitting, rtol, inner.petsc_options or {}
        single, system = splitting.single, splitting.poisson
        is_free = ~splitting.constraints.fixed[splitting.space["laplacian"].span]
        self.clamped = Numbering(single.space, single.constraints.fixed & is_free)
        self.scale = np.ones(len(self.clamped.owned))
        """Takes PETSc's unknowns to the scheme's."""
        motions = cache(partial(single.rigid_motions, single.plate.mesh.bounds.mean(axis=0)))
        self.poisson = FactorisedSystem(system, self._poisson_solver(system.matrix, inner), motions)
        # The status line follows the boundary iteration, not the inner ones.
        if not any("monitor" in key for key in [*self._options, *PETSc.Options().getAll()]):
            self.poisson.linear.ksp.monitorCancel()
        self.zero, self._poisson_iterations = np.zeros(single.space.size), 0

    @abstractmethod
    def preconditioner(self) -> Action | None:
        """From moments on the rows of `clamped` to values there."""

    @abstractmethod
    def lowest_order(self) -> PETSc.Mat | None:
        """The prolongation from the lowest degree, on which algebraic multigrid does best."""

    def operator(self, values: Floats) -> Floats:
        """The moments of minus the slope that `values` of s cause, on the rows of `clamped`."""
        s = self.dirichlet(self.zero, self.clamped.from_rows(values))
        return -self._slope(s, self.zero)

    @cached_property
    def matrix(self) -> PETSc.Mat:
        action = self._scaled(self.operator, self.scale)
        return shell_matrix(self.clamped.comm, self.clamped.sizes[0], action)

    @cached_property
    def outer(self) -> LinearSolver:
        action, options = self.preconditioner(), dict(self._options)
        if not self.takes_plain_options and not self.poisson.linear.is_iterative:
            # A factorisation has no use for stopping criteria, so those need no prefix.
            stops = {"ksp_max_it", "ksp_rtol", "ksp_atol"}
            plain = {OUTER + k.lstrip("-"): v for k, v in options.items() if k.lstrip("-") in stops}
            options = plain | options

        def prepare(ksp: PETSc.KSP) -> None:
            ksp.pc.setType("none")
            if action is not None:
                precondition_by(ksp, self._scaled(action, 1 / self.scale))

        defaults = {"ksp_type": "fcg", "ksp_rtol": self._rtol, "ksp_atol": 1e-300, **self.settings}
        return LinearSolver(
            self.matrix, defaults, options, prepare, prefix=OUTER, plain=self.takes_plain_options
        )

    @property
    def info(self) -> dict[str, Any]:
        history = self.outer.ksp.getConvergenceHistory()
        return {
            "iterations": self.outer.iterations,
            "poisson_iterations": self._poisson_iterations,
            "boundary_unknowns": self.clamped.total,
            "residuals": (history / (history[:1].sum() or 1)).tolist(),
        }

    def right_hand_side(self, load: Floats, prescribed: Floats) -> PETSc.Vec:
        """How w misses its slope if s is zero on the boundary."""
        splitting, self._poisson_iterations = self.splitting, 0
        s = self.dirichlet(splitting.parts(load)[0] / splitting.rigidity, self.zero)
        slope = self._slope(s, splitting.parts(prescribed)[0])
        return self.clamped.vector(
            self.scale * (slope - self.clamped.to_rows(splitting.slope_load))
        )

    def solve(self, load: Floats, prescribed: Floats) -> Floats:
        splitting, b = self.splitting, self.right_hand_side(load, prescribed)
        x, rtol = self.outer.solve(b), self.outer.ksp.rtol
        # CG's own residual goes on falling after round-off has stopped the true one.
        with callback_errors():
            left = (b - self.matrix * x).norm() if rtol < _ROUND_OFF else 0
        if left > rtol * b.norm():
            raise SolveError(
                f"the boundary iteration did not converge to rtol = {rtol:g}: round-off leaves a "
                f"relative residual of {left / b.norm():.1e}",
                self.outer.ksp.getConvergenceHistory(),
            )
        source = splitting.parts(load)[0] / splitting.rigidity
        s = self.dirichlet(source, self.clamped.from_rows(x.array_r * self.scale))
        s = self.poisson.balanced(source, s)
        w = self.dirichlet(splitting.source(s), splitting.parts(prescribed)[0])
        return splitting.joined(w, s)

    def dirichlet(self, load: Floats, held: Floats) -> Floats:
        """The solution of one Poisson problem, which equals `held` on the boundary."""
        u = held + self.poisson.correction(self.poisson.system.residual(load, held))
        self._poisson_iterations += self.poisson.linear.iterations
        return u

    def close(self) -> None:
        self.outer.ksp.destroy()
        self.matrix.destroy()
        self.poisson.close()

    def _slope(self, s: Floats, held: Floats) -> Floats:
        """The moments of the slope of the w that `s` and the boundary values `held` give."""
        w = self.dirichlet(self.splitting.source(s), held)
        return self.clamped.to_rows(self.splitting.slope(w, s))

    def _poisson_solver(self, matrix: PETSc.Mat, solver: Solver) -> LinearSolver:
        naming: dict[str, Any] = {"prefix": INNER, "plain": not self.takes_plain_options}
        if not isinstance(solver, Multigrid):
            # In 3D nested dissection fills far less than the ordering that suits plates.
            ordering = {"mat_mumps_icntl_7": 7} if self.splitting.plate.mesh.dim == 3 else {}
            return factorise(matrix, solver.petsc_options, defaults=ordering, **naming)
        levels = []
        if transfer := self.lowest_order():
            levels = [Level(galerkin(matrix, transfer), transfer, 1, *self.smoother)]
            levels[0].matrix.setOption(PETSc.Mat.Option.SPD, True)
        return multigrid(matrix, levels, {"pc_type": "gamg", **self.algebraic}, solver, **naming)

    @staticmethod
    def _scaled(action: Action, scale: Floats) -> Action:
        return lambda x: scale * action(scale * x)
