"""A plate's unknowns and operators, as a scheme gives them.

Loads, springs, mass, reactions, solvers and multigrid are written once against this class, so a
scheme supplies only its fields, its cell operators, its constraints and any terms on edges.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints, Mask, apply
from fxplates.linalg.assembly import Term
from fxplates.linalg.factorised import Inverse
from fxplates.linalg.numbering import Numbering
from fxplates.linalg.solvers import Solver
from fxplates.linalg.system import System
from fxplates.model.features import Feature
from fxplates.model.plate import Plate
from fxplates.model.solution import BeamState, Solution
from fxplates.model.stability import freedom
from fxplates.spaces.field import Field
from fxplates.spaces.operators import CellOperators
from fxplates.spaces.space import Dofs, Space, Unknowns
from fxplates.terms.beam_edges import BeamEdges
from fxplates.terms.constraints import Constraints


class Restraint(NamedTuple):
    """A support imposed through the equations, as a spring or by Nitsche's method."""

    name: str
    term: Term
    load: Floats | None = None
    """The additive right-hand side from its prescribed values."""
    places: Floats | None = None
    """(m, 2): for each of the term's blocks, the point of the support that it belongs to."""
    cells: tuple[int, Ints] | None = None
    """The batch and the rows in it, if the blocks are on all the unknowns of cells."""


class Discretisation:
    """A scheme's constructor fills the lists and constraints."""

    condense = False
    """Whether to eliminate the cells' own unknowns."""
    definite = True
    """False if the matrix may be indefinite; unless it `is_saddle_point`, that is a warning."""
    is_saddle_point = False

    error_gain: float | None = None
    """The energy of the error over that in the cells' `stabilisation`, if they have one."""

    components = 1
    """How many polynomials per cell pass between the levels of multigrid."""
    is_lowest_order = False
    """Whether multigrid's coarse scheme on the same mesh would be no smaller."""
    takes_jets = False
    """Whether multigrid's first coarse level is the `VertexJets`, and needs no coarser mesh."""

    def __init__(self, plate: Plate, space: Space, degree: int) -> None:
        self.plate = plate
        self.space = space
        self.degree = degree
        """Of the reconstructed deflection."""
        self.reported_degree = degree + (plate.model is Feature.MINDLIN)
        """Of the deflection in results."""
        self.condensed = self.condense * space.per_cell
        """How many of the last unknowns of each cell are eliminated."""
        self.cells: Sequence[CellOperators] = []
        self.couplings: list[Term] = []
        """Stiffness beyond the cells' own; it vanishes on rigid motions."""
        self.restraints: list[Restraint] = []
        """Every rank lists its `Coupling` terms, in the same order."""
        self.beams: dict[str, BeamEdges] = {}
        self.constraints = Constraints(space)

    def add_field(self, name: str, dofs: Dofs) -> Unknowns:
        """Give a term unknowns of its own. Those already there keep their local indices."""
        self.space = self.space.with_fields(**{name: dofs})
        self.constraints = self.constraints.extended(self.space)
        return self.space[name]

    def solution(self, u: Floats) -> Solution:
        """The fields of the consistent vector `u`. Schemes add their own norms and fields."""
        parts = ((ops.basis, apply(ops.deflection, u[ops.dofs])) for ops in self.cells)
        return Solution(self.plate, Field.from_batches(self.plate.mesh, self.degree, parts))

    def rigid_motions(self, origin: Floats) -> Floats:
        """The unknowns (size, 1 + d) of w = 1 and of the components of x - `origin`."""
        motions = np.zeros((self.space.size, 1 + len(origin)))
        for ops in self.cells:
            local, arms = ops.rigid_motions(), ops.basis.batch.centres - origin
            motions[ops.dofs, 0] = local[:, :, 0]
            tilts = local @ ops.basis.coordinates()
            motions[ops.dofs, 1:] = tilts + local[:, :, :1] * arms[:, None]
        for edges in list(self.beams.values())[:1]:
            motions[self.space["beam_slope"].on_vertices(), 1:] = np.linalg.inv(edges.frames)
        return motions

    def free_motions(self, in_contact: bool = True) -> Floats:
        """The unknowns (size, r) of the rigid motions that the supports allow. Collective."""
        found = freedom(self.plate, in_contact)
        motions = np.zeros((self.space.size, len(found.pieces)))
        for piece in np.unique(found.pieces):
            moves, own = np.zeros(len(motions), dtype=bool), found.pieces == piece
            for ops in self.cells:
                rows = found.cell_piece[ops.basis.batch.cells] == piece
                moves[ops.dofs[rows]] = True
                if self.beams:
                    moves[self.space["beam_slope"].on_vertices(ops.basis.batch.vertices[rows])] = (
                        True
                    )
            planes = self.rigid_motions(found.centres[piece]) @ found.planes[own].T
            motions[:, own] = planes * (moves & ~self.constraints.fixed)[:, None]
        return motions

    def beam_states(self, u: Floats) -> dict[str, BeamState]:
        return {name: edges.state(u) for name, edges in self.beams.items()}

    def loaded(self) -> "Discretisation":
        """The scheme on whose cells loads work."""
        return self

    def right_hand_side(self, work: Floats) -> Floats:
        """The additive vector for the loads' `work` on the unknowns of `loaded()`."""
        return work

    def support_couples(self, u: Floats, origin: Floats) -> dict[str, Floats]:
        """This rank's part of any work of the supports in `rigid_motions` that residuals miss."""
        return {}

    def own_inverse(self, solver: Solver | None, timings: dict[str, float]) -> Inverse | None:
        """The scheme's own way to solve, unless its matrix is to be solved with."""
        return None

    def assembled(self, system: System, load: Floats) -> tuple[PETSc.Mat, PETSc.Vec]:
        """The matrix and vector that `Problem.assemble` hands out."""
        return system.matrix, system.reduce(system.residual(load, self.constraints.values))

    def coarse_scheme(self, plate: Plate) -> "Discretisation | None":
        """That of multigrid's coarse levels on `plate`, unless Morley's unknowns serve."""
        return None

    def embedding(
        self, rows: Numbering, coarse: "Discretisation", columns: Numbering
    ) -> PETSc.Mat | None:
        """The matrix from the first coarse level, unless interpolating its polynomials serves."""
        return None

    def slenderness(self) -> Floats:
        """Each cell's diameter^2 / area."""
        ratios = np.empty(len(self.plate.mesh.cells))
        for batch in (ops.basis.batch for ops in self.cells):
            ratios[batch.cells] = batch.diameters**2 / batch.measures
        return ratios

    def sides_on(self, faces: Mask) -> Iterator[tuple[CellOperators, Ints, Ints]]:
        """Each batch that touches the marked faces, with the rows and sides that do."""
        for ops in self.cells:
            rows, sides = np.nonzero(faces[ops.basis.batch.faces])
            if len(rows):
                yield ops, rows, sides

    @cached_property
    def cells_at_vertex(self) -> Ints:
        """How many cells, on all ranks, meet at each vertex. Collective on first use."""
        mesh = self.plate.mesh
        return mesh.vertices.combine(np.bincount(mesh.cells.values, minlength=mesh.vertices.count))


def stabilisation_gain(eta: float, balanced: float) -> float:
    """The `error_gain` of a stabilisation scaled by `eta`.

    At the `balanced` scale its energy is the error's. A stiffer one hides the error by locking,
    and a softer one misses some at singular points; the powers are fitted.
    """
    return max((eta / balanced) ** 0.5, min((balanced / eta) ** 0.25, 2.5))
