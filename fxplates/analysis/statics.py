"""The static solve of any scheme, with its reactions."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints
from fxplates._base.parallel import largest_magnitude
from fxplates._base.progress import stage
from fxplates.analysis.default_solver import AUTOMATIC, multigrid_pays
from fxplates.analysis.estimate import Estimator, worse
from fxplates.analysis.foreign import unknowns_from
from fxplates.analysis.in_plane import InPlane, Stressed
from fxplates.analysis.levels import multigrid_solver
from fxplates.errors import SolveError, UnsupportedError, warn
from fxplates.linalg.factorised import FactorisedSystem, Inverse
from fxplates.linalg.solvers import Multigrid, Solver, factorise
from fxplates.model.features import Feature
from fxplates.model.footprints import footprints
from fxplates.model.in_plane_loads import stretches, temperature_field
from fxplates.model.loads import LoadCase
from fxplates.model.plate import Plate
from fxplates.model.singularities import singularities
from fxplates.model.solution import Solution
from fxplates.schemes.method import Method
from fxplates.spaces.blocks import Blocks
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.equilibrium import Equilibrium
from fxplates.terms.reactions import add_reactions


class Statics:
    """A plate's equations, factorised at the first solve and kept until `close`. Collective.

    `cases` is how many solves are expected, which bears on the choice of a default solver.
    """

    def __init__(self, method: Method, plate: Plate, solver: Solver | None, cases: int = 1) -> None:
        self.method, self._plate, self._timings = method, plate, dict[str, float]()
        with self._stage("assembly"):
            self.scheme = method._scheme(plate)
            self.equations = self._equations()
        self._is_automatic = (
            solver is None
            and Feature.MULTIGRID in method._features
            and multigrid_pays(plate, self.equations, cases)
        )
        self._solver = AUTOMATIC if self._is_automatic else solver
        self._inverse: Inverse | None = None
        self._in_plane: InPlane | None = None

    def assembled(self, loads: LoadCase) -> tuple[PETSc.Mat, PETSc.Vec]:
        return self.scheme.assembled(self.equations.system, self.equations.right_hand_side(loads))

    def solve(self, loads: LoadCase, probes: Floats | None = None) -> Solution:
        """With its estimate if the scheme has one, and also for the moments at `probes`."""
        return self._completed(loads, *self._bend(loads), probes)

    def adopt(self, x: PETSc.Vec, loads: LoadCase) -> Solution:
        """From the user's solution `x` of the `assembled` system. It factorises nothing."""
        if type(self.scheme).assembled is not Discretisation.assembled:
            raise UnsupportedError(
                f"{type(self.method).__name__} makes no result from a vector, since its matrix "
                "holds only the boundary's unknowns: use solve, or HHO"
            )
        with self._stage("assembly"):
            vector = self.equations.right_hand_side(loads)
        u, residual = unknowns_from(self.equations, x, vector)
        return self._completed(loads, vector, u, {"iterations": 0, "residual": residual}, None)

    def _completed(
        self,
        loads: LoadCase,
        vector: Floats,
        u: Floats,
        info: dict[str, Any],
        probes: Floats | None,
    ) -> Solution:
        solution = self._solution(loads, vector, u, info)
        if self.scheme.error_gain and isinstance(self._inverse, FactorisedSystem):
            self._estimate(solution, u, self._inverse, loads, probes, self._doubts(u))
        if stretches(self._plate, loads):
            with self._stage("in plane"):
                self._in_plane = self._in_plane or InPlane(self.scheme, None)
                self._add_stretching(solution, self._in_plane.solve(loads), probes)
        return self._timed(solution)

    def _equations(self) -> Equilibrium:
        return Equilibrium(self.scheme)

    def _bend(self, loads: LoadCase) -> tuple[Floats, Floats, dict[str, Any]]:
        """The right-hand side, the unknowns, and facts about the solve."""
        with self._stage("assembly"):
            vector = self.equations.right_hand_side(loads)
        return vector, *self._solve_vector(vector)

    def _doubts(self, u: Floats) -> Iterable[tuple[Ints, Blocks, Floats]]:
        """Forms beyond the stabilisation that measure an error, with their cells and gains."""
        return ()

    def _solution(
        self, loads: LoadCase, vector: Floats, u: Floats, info: dict[str, Any], fraction: float = 1
    ) -> Solution:
        """`u` solves for `vector`, which has a `fraction` of the loads."""
        with self._stage("fields"):
            solution = self.scheme.solution(u)
            add_reactions(solution, self.equations, loads, vector, u, fraction)
            solution.beams = self.scheme.beam_states(u)
            heat = temperature_field(solution.plate, loads, self.scheme.degree)
            solution.temperature = heat and heat.mapped(fraction * np.eye(2)[None])
        solution.singularities = cache(partial(singularities, self._plate, loads))
        solution.info |= {"unknowns": self.equations.system.numbering.total} | info
        solution.info["method"] = repr(self.method)
        return solution

    def _estimate(
        self,
        solution: Solution,
        u: Floats,
        inverse: FactorisedSystem,
        loads: LoadCase,
        probes: Floats | None,
        others: Iterable[tuple[Ints, Blocks, Floats]] = (),
    ) -> None:
        with self._stage("estimate"):
            estimator = Estimator(self.scheme, singularities(self._plate, loads))
            felt = [*loads, *footprints(self._plate, solution.parts)]
            solution.estimate = estimator.deflection(u, solution, inverse, felt, others)
            if least := solution.negligible_deflection():
                peak = largest_magnitude(self._plate.mesh.comm, solution.deflection.at_centres())
                solution.estimate = solution.estimate.scaled(min(peak / least, 1))
            if probes is not None:
                solution.moment_estimates = estimator.moments(u, solution, inverse, probes)

    def _add_stretching(
        self, solution: Solution, stressed: Stressed, probes: Floats | None
    ) -> None:
        solution.stretched = stressed.fields
        if solution.estimate:
            solution.estimate = worse(solution.estimate, stressed.estimate())
            solution.moment_estimates += [] if probes is None else stressed.at_probes(probes)

    def _timed(self, solution: Solution) -> Solution:
        solution.info["timings"] = self._plate.mesh.comm.bcast(self._timings)
        return solution

    def close(self) -> None:
        for factorised in (self._inverse, self._in_plane):
            if factorised is not None:
                factorised.close()

    def _solve_vector(self, vector: Floats) -> tuple[Floats, dict[str, Any]]:
        try:
            self._inverse = self._inverse or self._invert()
            with self._stage("solve"):
                u = self._inverse.solve(vector, self.scheme.constraints.values)
            return u, self._inverse.info
        except SolveError:
            if not self._is_automatic:
                raise
        # Multigrid was our choice and not the user's, so its failure is ours to make good.
        self._is_automatic, self._solver, self._inverse = False, None, None
        PETSc.garbage_cleanup(self._plate.mesh.comm)
        return self._solve_vector(vector)

    def _invert(self) -> Inverse:
        scheme, system, solver = self.scheme, self.equations.system, self._solver
        if own := scheme.own_inverse(solver, self._timings):
            return own
        with self._stage("assembly"):
            matrix = system.matrix
        with self._stage("solve"):
            if isinstance(solver, Multigrid):
                linear = multigrid_solver(self._plate, self.equations, solver)
            else:
                options = solver.petsc_options if solver else None
                linear = factorise(matrix, options, scheme.definite)
        if linear.negative_pivots and not scheme.is_saddle_point:
            warn(
                f"{self.method!r} gives a matrix that is not positive definite, so the result "
                "may be inaccurate: raise the penalty or leave it at its default"
            )
        return FactorisedSystem(system, linear, self.equations.motions)

    def _stage(self, name: str) -> AbstractContextManager[None]:
        return stage(self._plate.mesh.comm, name, self._timings)
