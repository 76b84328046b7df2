"""Beams that stretch: as bars in the plane, and as ribs that couple it to bending.

A rib's strain is that of the plate at its centroid: t . u' - offset t . theta', and with large
deflections w' (w' / 2 + w_0'). It is projected onto the degree of u'.
"""

import numpy as np

from fxplates._base.arrays import Floats, Mask, adjoint, apply, scatter_add
from fxplates.model.plate import Plate
from fxplates.model.values import sample
from fxplates.spaces import virtual
from fxplates.spaces.blocks import Squares
from fxplates.spaces.quadrature import ENDS, projector
from fxplates.spaces.space import Unknowns
from fxplates.terms.beam_edges import BeamEdges, smoothed
from fxplates.terms.stretching.cells import Axes, Strained


class Bar:
    """On the faces of a beam's `edges`. Its unknowns `dofs` (m, n) are the displacement's."""

    def __init__(
        self, plate: Plate, edges: BeamEdges, field: Unknowns, axes: Axes, motions: Floats
    ) -> None:
        """`motions` (size, 3) are the rigid ones."""
        mesh, rule, faces = plate.mesh, edges.rule, edges.faces
        self.edges, self._plate, self._ends = edges, plate, mesh.face_vertices[faces]
        self.dofs = np.hstack([field.on_vertices(self._ends).reshape(-1, 4), field.on_faces(faces)])
        self.degree, unit = field.dofs.per_face // 2, np.eye(self.dofs.shape[1])
        self._end_rule = mesh.face_geometry(faces).at(ENDS)
        self._at_ends = axes.vertices[self._ends] @ unit[:4].reshape(2, 2, -1)
        moments = np.tile(unit[4:].reshape(self.degree, 2, -1), (len(faces), 1, 1, 1))
        ends = axes.on(faces, self._end_rule).mT @ self._at_ends
        moved = axes.on(faces, rule) @ virtual.traces(moments[None], ends[None], rule.s)[0]
        strain = (rule.tangents[..., None] * edges.derivative(moved)).sum(axis=2)
        kernel = np.linalg.qr(motions[self.dofs])[0].mT
        # Along a curve, a rigid motion is no polynomial.
        self.strain = smoothed(rule, strain - strain @ kernel.mT @ kernel, self.degree)
        """At the points of the edges' rule, (m, q, n)."""
        roots = np.sqrt(edges.beam.EA * rule.weights)[..., None]
        self.stiffness = Squares(self.dofs, roots * self.strain, kernel)

    def strains(self, u: Floats) -> Floats:
        return apply(self.strain, self.stiffness.deflate(u[self.dofs]))

    def coefficients(self, values: Floats) -> Floats:
        """Legendre's (m, P), of `values` (m, q)."""
        return values @ projector(self.edges.rule, self.degree).T

    def add_end_forces(self, forces: Floats, loaded: Mask, vector: Floats) -> None:
        """The work at the `loaded` vertices of the stress that membrane `forces` (2, 2) give the
        plate along the beam, on the beam's centroid."""
        mesh, tangents = self._plate.mesh, self._end_rule.tangents
        cells = mesh.cell_of_face[self.edges.faces]
        compliance = np.linalg.inv(self._plate.of_cells("stretching", cells))
        along = virtual.symmetric_product(tangents.mT, tangents.mT).mT
        uniaxial = along * [1, 1, 0.5]
        strain = (along @ forces.flat[[0, 3, 1]]) * (uniaxial @ compliance * uniaxial).sum(axis=2)
        pulls = (self.edges.beam.EA * strain * ENDS * loaded[self._ends])[..., None] * tangents
        scatter_add(vector, self.dofs, adjoint(self._at_ends, pulls))
        if offset := self.edges.beam.offset:
            scatter_add(vector, self.edges.dofs, -offset * adjoint(self.edges.end_slopes, pulls))


class Rib:
    """As `CoupledCells`, with values (m, q) in place of coefficients."""

    def __init__(self, plate: Plate, bar: Bar, is_linear: bool) -> None:
        edges = self._edges = bar.edges
        self.bar, self.dofs, self._rule = bar, np.hstack([edges.dofs, bar.dofs]), edges.rule
        self._bending = -edges.beam.offset * self._smoothed(edges.bending)
        self._slope = edges.slope * (not is_linear)
        shape = sample("the imperfection", plate.imperfection, edges.rule.points)
        self._imperfection = edges.derivative(shape) * (not is_linear)

    def strained(self, z: Floats, heat: Floats | float) -> Strained:
        slopes = apply(self._slope, z[self._edges.dofs])
        strain = self._linear(z) + self._product(slopes, slopes / 2 + self._imperfection)
        return Strained(slopes + self._imperfection, strain, self._edges.beam.EA * strain)

    def add_forces(self, state: Strained, result: Floats) -> None:
        work = adjoint(self._derivative(state), self._rule.weights * state.forces)
        scatter_add(result, self.dofs, work)

    def tangent(self, state: Strained) -> Floats:
        rows, own, weights = self._derivative(state), self._slope.shape[2], self._rule.weights
        matrix = rows.mT * (self._edges.beam.EA * weights)[:, None] @ rows
        matrix[:, :own, :own] += self._slope.mT * (weights * state.forces)[:, None] @ self._slope
        return matrix

    def along(self, state: Strained, step: Floats) -> Floats:
        slopes, stiffness = apply(self._slope, step[self._edges.dofs]), self._edges.beam.EA
        first = self._linear(step) + self._product(slopes, state.slopes)
        second = self._product(slopes, slopes / 2)
        terms = [first**2 / 2 + second * state.strain, second * first, second**2 / 2]
        return stiffness * np.array([(self._rule.weights * term).sum() for term in terms])

    def _linear(self, z: Floats) -> Floats:
        bent = apply(self._bending, self._edges.stiffness.deflate(z[self._edges.dofs]))
        return self.bar.strains(z) + bent

    def _derivative(self, state: Strained) -> Floats:
        turning = self._smoothed(state.slopes[..., None] * self._slope)
        return np.concatenate([self._bending + turning, self.bar.strain], axis=2)

    def _product(self, a: Floats, b: Floats) -> Floats:
        return self._smoothed((a * b)[..., None])[..., 0]

    def _smoothed(self, values: Floats) -> Floats:
        return smoothed(self._rule, values, self.bar.degree)
