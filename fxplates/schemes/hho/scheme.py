"""HHO on a whole plate: which unknowns exist, what supports fix, and the scheme's norms."""

from functools import partial

import numpy as np

from fxplates._base.arrays import Floats, Mask, apply
from fxplates._base.parallel import collectively, total
from fxplates.model.exact import Exact
from fxplates.model.plate import Plate
from fxplates.model.solution import SideForces, Solution, relative
from fxplates.schemes.hho.local import hho_fields
from fxplates.schemes.hho.operators import HHOOperators
from fxplates.spaces.batches import batches
from fxplates.spaces.cells import for_cells
from fxplates.spaces.space import Space
from fxplates.terms.constraints import hold_supports
from fxplates.terms.discretisation import Discretisation, stabilisation_gain


class HHOScheme(Discretisation):
    condense = takes_jets = True
    cells: list[HHOOperators]

    def __init__(self, plate: Plate, degree: int, gradient: bool, eta: float) -> None:
        mesh, self.k = plate.mesh, degree
        tied = _tied_faces(plate) if gradient else None
        chosen = () if tied is None else (mesh.vertices_of(tied), ~tied)
        space = Space(mesh, **hho_fields(degree, *chosen))
        super().__init__(plate, space, degree + 2)
        self.error_gain = stabilisation_gain(eta, max(30, 7.5 * degree))
        labels = plate.labels
        if tied is not None:
            # Cells with tied sides are few, so each keeps its own operators.
            special = np.zeros(len(labels), dtype=bool)
            special[mesh.cell_faces.row_of_value[tied[mesh.cell_faces.values]]] = True
            labels = np.where(special, -1 - np.arange(len(labels)), labels)
        with collectively(mesh.comm):
            self.cells = [
                HHOOperators(plate, space, batch, degree, tied, eta)
                for batch in batches(mesh, 3 * space.per_face, labels)
            ]
            hold_supports(self.constraints, plate)
            for placed in plate.supports:
                if gradient and placed.holds_deflection:
                    length = mesh.face_geometry(placed.faces).measures[:, None]
                    dofs = space["tangential_slope"].on_faces(placed.faces)
                    self.constraints.hold(
                        placed.name, dofs, placed.edge_values(degree).twist * length
                    )

    def solution(self, u: Floats) -> Solution:
        solution = super().solution(u)
        solution.errors = partial(self._errors, u)
        if not self.plate.is_tapered:
            solution.side_forces = partial(self._side_forces, u)
        return solution

    def _errors(self, u: Floats, exact: Exact) -> dict[str, float]:
        """The paper's measures: |I u - u_h| in the norm of a_h, and |pi u - u_T| in L2."""
        squares = np.zeros((2, 2))
        with collectively(self.space.comm):
            for ops in self.cells:
                target = ops.interpolate(exact)
                for column, values in enumerate((target - u[ops.dofs], target)):
                    bent, inside = ops.stiffness.deflate(values), apply(ops.tested(), values)
                    squares[0, column] += np.vdot(bent, ops.stiffness.act(bent))
                    squares[1, column] += (ops.basis.batch.measures[:, None] * inside**2).sum()
        energy, cells = total(self.space.comm, squares)
        return {"energy": relative(*energy), "l2_cell": relative(*cells)}

    def _side_forces(self, u: Floats, faces: Mask) -> SideForces:
        none = np.zeros(0, dtype=int)
        parts = [(none, none, np.zeros((0, 2, self.k + 1)), np.zeros((0, self.k + 1)))]
        for ops, rows, sides in self.sides_on(faces):
            assert isinstance(ops, HHOOperators)
            batch = ops.basis.batch
            signs = for_cells(batch.signs, rows, sides)
            parts.append((batch.faces[rows, sides], signs, *ops.side_forces(u, rows, sides)))
        return SideForces(*map(np.concatenate, zip(*parts, strict=True)))


def _tied_faces(plate: Plate) -> Mask:
    """Where the tangential slope cannot be an unknown of its own.

    A free one makes the twisting moment continuous, or zero on the boundary. That is one
    condition too many on a free or symmetry edge and between two materials, and the solution then
    converges slowly or to another plate. Point supports, beams, hinges and supports that only push
    need the vertex unknown too.
    """
    mesh = plate.mesh
    tied = mesh.boundary | plate.interfaces()
    points = np.zeros(mesh.vertices.count, dtype=bool)
    for placed in plate.supports:
        points[placed.points] = True
        tied[placed.faces] |= placed.lifts
        if placed.holds_deflection:
            tied[placed.faces] = mesh.chords[placed.faces] & (not placed.holds_slope)
    return (
        tied
        | points[mesh.face_vertices].any(axis=1)
        | plate.faces_of([*plate.beams, *plate.hinges])
    )
