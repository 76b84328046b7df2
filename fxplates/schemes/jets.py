"""A smooth deflection from its jets at the vertices, as unknowns on the faces.

In coordinates along and across a face's chord it is W(s) + r N(s) + r^2 Q(s) / 2, where W, N and Q
are Hermite's interpolants of degree 5, 3 and 1 between the ends. On triangles these are the traces
of Bell's element. They need nothing of the cells, and so serve any polygon.
"""

from collections.abc import Iterable
from functools import cache, partial

import numpy as np
from numpy.polynomial import polynomial
from petsc4py import PETSc

from fxplates._base.arrays import Floats, add_rows, lengths, runs
from fxplates.linalg.agglomeration import JET, ORDERS, Nodes, jet_rows
from fxplates.linalg.insertion import from_blocks
from fxplates.linalg.numbering import Numbering
from fxplates.mesh.face_geometry import FaceGeometry
from fxplates.mesh.local import LocalMesh
from fxplates.spaces.blocks import Blocks
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.quadrature import projector

_FIELDS = "deflection", "normal_slope", "tangential_slope"
_FACES_AT_ONCE = 4096
_UNIT = FaceGeometry(np.array([[[-1.0, 0], [1, 0]]]))


class VertexJets:
    """The jets at the vertices, as a coarse level below the unknowns `rows`. All is collective.

    Those must be the deflection at vertices, and Legendre coefficients on faces: of the deflection,
    and of the slopes times the face's length.
    """

    def __init__(self, rows: Numbering) -> None:
        space, mesh = rows.space, rows.space.mesh
        sizes, self._rows, self._mesh = _sizes(mesh), rows, mesh
        modes = [space.fields[name].per_face if name in space.fields else 0 for name in _FIELDS]
        self._on_faces = np.empty((mesh.faces.count, 2, sum(modes), JET))
        for is_curved in False, True:
            faces = np.flatnonzero(mesh.curved == is_curved)
            for run in (faces[rows] for rows in runs(len(faces), _FACES_AT_ONCE)):
                edges = mesh.face_geometry(run)
                turn = _to_chords(edges, sizes[mesh.face_vertices[run]])
                self._on_faces[run] = _moments(edges if is_curved else _UNIT, modes) @ turn
        own, links = mesh.vertices.owned, mesh.vertices.index[mesh.face_vertices]
        self._count = int(own.sum())
        graph = from_blocks(mesh.comm, (self._count,) * 2, [(links, links, np.ones(4))])
        self.nodes = Nodes(mesh.points[own], sizes[own], graph)

    def prolongation(self) -> PETSc.Mat:
        rows, mesh, index = self._rows, self._mesh, self._mesh.vertices.index
        on_vertices, on_faces = (
            np.where(entities.owned[:, None], rows.rows[dofs], -1)
            for entities, dofs in (
                (mesh.vertices, rows.space.on_vertices()),
                (mesh.faces, rows.space.on_faces()),
            )
        )
        parts = [
            (on_vertices, JET * index[:, None], np.ones(1)),
            (
                on_faces.repeat(2, axis=0),
                jet_rows(index[mesh.face_vertices.ravel()]),
                self._on_faces,
            ),
        ]
        return from_blocks(mesh.comm, (rows.sizes[0], JET * self._count), parts, lean=False)

    def restricted(self, cells: Iterable[tuple[CellBatch, Blocks]]) -> PETSc.Mat:
        """P^T A P for forms on the corners' and sides' unknowns of batches of `cells`.

        Cell by cell it takes under half the time of the sparse product.
        """

        def values(batch: CellBatch, form: Blocks) -> Floats:
            basis = self._on_cells(batch) * (self._rows.rows[form.dofs] >= 0)[:, :, None]
            return basis.mT @ (form.values @ basis)

        index = self._mesh.vertices.index
        parts = (
            (index[batch.vertices], index[batch.vertices], partial(values, batch, form))
            for batch, form in cells
        )
        return from_blocks(self._mesh.comm, (self._count,) * 2, parts, lean=False, block=JET)

    def _on_cells(self, batch: CellBatch) -> Floats:
        """The corners' and sides' unknowns in terms of the corners' jets, (m, b, 6 sides)."""
        (count, sides), modes = batch.faces.shape, self._on_faces.shape[2]
        basis, side = np.zeros((count, sides * (1 + modes), sides, JET)), np.arange(sides)
        basis[:, side, side, 0] = 1
        for j in side:
            rows = slice(sides + j * modes, sides + (j + 1) * modes)
            for corner, sign in (j, -1), ((j + 1) % sides, 1):
                end = (batch.signs[:, j] == sign).astype(int)
                basis[:, rows, corner] = self._on_faces[batch.faces[:, j], end]
        return basis.reshape(count, -1, JET * sides)


def _sizes(mesh: LocalMesh) -> Floats:
    """The mean length of each vertex's faces."""
    length = mesh.face_geometry().measures * mesh.faces.owned
    each = np.column_stack([length, mesh.faces.owned]).repeat(2, axis=0)
    sums = mesh.vertices.combine(add_rows(mesh.face_vertices.ravel(), each, mesh.vertices.count))
    return sums[:, 0] / sums[:, 1]


def _axes(edges: FaceGeometry) -> tuple[Floats, Floats]:
    """The unit vectors (f, 2, 2) along and across the chords, and half their lengths (f,)."""
    halves = lengths(edges.corners[:, 1] - edges.corners[:, 0]) / 2
    return np.stack([edges.tangents, edges.normals], axis=1), halves


def _to_chords(edges: FaceGeometry, sizes: Floats) -> Floats:
    """(f, 2, 6, 6): from the jet at each end, whose `sizes` are (f, 2), to that in s and r."""
    axes, halves = _axes(edges)
    (a, b), (c, d) = axes.transpose(1, 2, 0)
    second = [a * a, 2 * a * b, b * b], [a * c, a * d + b * c, b * d], [c * c, 2 * c * d, d * d]
    turn = np.zeros((len(axes), 1, JET, JET))
    turn[:, 0, 0, 0], turn[:, 0, 1:3, 1:3] = 1, axes
    turn[:, 0, 3:, 3:] = np.array(second).transpose(2, 0, 1)
    return turn * (halves[:, None] / sizes)[:, :, None, None] ** ORDERS


def _moments(edges: FaceGeometry, modes: list[int]) -> Floats:
    """(f, 2, sum of modes, 6): so many `modes` of each field, from each end's jet in s and r."""
    (axes, halves), rule = _axes(edges), edges.rule(4 + max(modes))
    offsets = (rule.points - edges.corners.mean(axis=1, keepdims=True)) / halves[:, None, None]
    s, r = np.moveaxis(offsets @ axes.mT, 2, 0)
    shapes = _shape_functions()
    value, *gradient = (
        polynomial.polyval2d(s, r, coefficients)
        for coefficients in (shapes, *(polynomial.polyder(shapes, axis=axis) for axis in (0, 1)))
    )
    scale = (edges.measures / halves)[:, None, None]
    slopes = [
        np.einsum("aejfq,fqa->ejfq", gradient, scale * direction @ axes.mT)
        for direction in (rule.normals, rule.tangents * rule.stretch[..., None])
    ]
    projection = projector(rule, max(modes) - 1)
    moments = [
        projection[..., :count, :] @ field.transpose(0, 2, 3, 1)
        for count, field in zip(modes, (value, *slopes), strict=True)
    ]
    joined = np.concatenate(moments, axis=2).swapaxes(0, 1)
    # Round-off in place of zeros would only fill the matrix.
    return joined * (np.abs(joined) > 1e-13)


@cache
def _shape_functions() -> Floats:
    """(6, 3, 2, 6): the coefficient of s^i r^j for each entry of each end's jet."""
    shapes = np.zeros((6, 3, 2, JET))
    for across, entries in enumerate(([0, 1, 3], [2, 4], [5])):
        powers = np.eye(2 * len(entries))
        at_ends = [
            polynomial.polyval(end, polynomial.polyder(powers, order))
            for end in (-1, 1)
            for order in range(len(entries))
        ]
        hermite = np.linalg.inv(at_ends).reshape(len(powers), 2, -1)
        shapes[: len(powers), across][:, :, entries] = hermite / max(across, 1)
    return shapes
