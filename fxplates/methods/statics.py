"""The static solve of any `Discretisation`, with its reactions."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from fxplates._arrays import Floats
from fxplates._parallel import total
from fxplates._progress import stage
from fxplates.errors import PlateWarning
from fxplates.linalg.krylov import LinearSolver
from fxplates.linalg.solvers import Solver, factorise
from fxplates.linalg.system import System
from fxplates.methods.discretisation import Discretisation, Restraint
from fxplates.methods.loading import load_vector
from fxplates.methods.method import LoadCase, Method
from fxplates.methods.solution import Solution
from fxplates.methods.springs import area_product, spring_restraints
from fxplates.model.plate import Plate

FOUNDATION = "foundation"
"""The name under which the foundation's reaction is reported."""


class Equilibrium:
    """A scheme's stiffness with its springs and foundation, assembled."""

    def __init__(self, scheme: Discretisation, condense: bool = True) -> None:
        self.scheme = scheme
        self.restraints = [*scheme.restraints, *spring_restraints(scheme)]
        others = [*scheme.couplings, *(restraint.term for restraint in self.restraints)]
        cells = [[ops.stiffness] if ops.stiffness else [] for ops in scheme.cells]
        if modulus := scheme.plate.foundation:
            for group, ops in zip(cells, scheme.cells, strict=True):
                group.append(area_product(ops, modulus))
                self.restraints.append(Restraint(FOUNDATION, group[-1]))
        fixed = scheme.constraints.fixed
        self.system = System(scheme.layout, fixed, cells, others, condense and scheme.condense)

    def right_hand_side(self, loads: LoadCase) -> Floats:
        vector = load_vector(self.scheme, loads)
        for restraint in self.restraints:
            if restraint.load is not None:
                vector += restraint.load
        return vector

    def reactions(self, load: Floats, u: Floats) -> dict[str, Floats]:
        """Each support's work in the motions 1, x and y.

        The stiffness does no work in them, so the reactions sum to the load's.
        """
        plate, motions = self.scheme.plate, self._motions
        work = self.scheme.constraints.reactions(self.system.residual(load, u), motions)
        forces: dict[str, Floats] = {}
        for name, term, prescribed in self.restraints:
            force = forces.setdefault(name, np.zeros(len(u)))
            term.add_product(u, force)
            if prescribed is not None:
                force -= prescribed
        for name, force in forces.items():
            work[name] = work.get(name, 0) + force @ motions
        names = [placed.name for placed in plate.supports] + [FOUNDATION] * (plate.foundation > 0)
        local = np.reshape([work.get(name, np.zeros(3)) for name in names], (-1, 3))
        sums = total(plate.mesh.comm, local)
        sums[:, 1:] += sums[:, :1] * plate.mesh.bounds.mean(axis=0)
        return dict(zip(names, sums, strict=True))

    @cached_property
    def _motions(self) -> Floats:
        """About the plate's middle, since the origin may be far away."""
        return self.scheme.rigid_motions(self.scheme.plate.mesh.bounds.mean(axis=0))


class CellwiseMethod(Method):
    """A method that is a `Discretisation`, and so gets all loads, supports and solvers."""

    @abstractmethod
    def _discretise(self, plate: Plate) -> Discretisation: ...

    def _assemble(self, plate: Plate, loads: LoadCase) -> tuple[PETSc.Mat, PETSc.Vec]:
        equations = Equilibrium(self._discretise(plate))
        system, prescribed = equations.system, equations.scheme.constraints.values
        residual = system.residual(equations.right_hand_side(loads), prescribed)
        return system.matrix, system.reduce(residual)

    def _solve(
        self, plate: Plate, cases: Sequence[LoadCase], solver: Solver | None
    ) -> list[Solution]:
        comm, timings = plate.mesh.comm, dict[str, float]()
        with stage(comm, "assembly", timings):
            scheme = self._discretise(plate)
            equations = Equilibrium(scheme)
            loads = [equations.right_hand_side(case) for case in cases]
        with stage(comm, "solve", timings):
            linear = self._linear_solver(equations, solver)
            vectors = [
                (equations.system.solve(linear, load, scheme.constraints.values), linear.iterations)
                for load in loads
            ]
            linear.ksp.destroy()
            equations.system.matrix.destroy()
        solutions = []
        with stage(comm, "fields", timings):
            for load, (u, iterations) in zip(loads, vectors, strict=True):
                solution = scheme.solution(u)
                solution.reactions = equations.reactions(load, u)
                unknowns = equations.system.numbering.total
                solution.info |= {
                    "unknowns": unknowns,
                    "iterations": iterations,
                    "timings": timings,
                }
                solutions.append(solution)
        return solutions

    def _linear_solver(self, equations: Equilibrium, solver: Solver | None) -> LinearSolver:
        options = solver.petsc_options if solver else None
        linear = factorise(equations.system.matrix, options, equations.scheme.definite)
        if linear.negative_pivots:
            warnings.warn(
                f"{self!r} gives a matrix that is not positive definite, so the result may be "
                "inaccurate: raise the penalty or leave it at its default",
                PlateWarning,
                stacklevel=5,
            )
        return linear
