"""One rank's part of a distributed polygonal mesh: what the schemes work on."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from mpi4py import MPI

import numpy as np

from fxplates._base.arrays import Complexes, Floats, Ints, Mask, Ragged, add_rows, as_complex, cross
from fxplates._base.parallel import Comm, anywhere, total
from fxplates.mesh import bend
from fxplates.mesh.edges import edge_keys, key_ends
from fxplates.mesh.entities import Entities
from fxplates.mesh.face_geometry import FaceGeometry
from fxplates.mesh.groups import Groups, mask_of
from fxplates.mesh.raw import RawMesh
from fxplates.mesh.strips import Sides


class Coarsening(NamedTuple):
    """A coarser mesh, and for each fine cell the coarse cell on the same rank that holds it."""

    mesh: "LocalMesh"
    parent: Ints


@dataclass(frozen=True, eq=False)
class LocalMesh:
    """The cells that this rank owns, with their vertices and faces (edges). No cell is a ghost.

    Side j of a cell runs from its corner j to its corner j + 1, anticlockwise. A face runs from
    its vertex of lower id to the other, so that all ranks orient it alike; its normal points to
    the right of that direction. Groups give masks, and have the same names on every rank.
    """

    dim: ClassVar[int] = 2

    comm: Comm
    points: Floats
    """(vertices, 2)"""
    vertex_ids: Ints
    """Names each vertex across ranks; not contiguous."""
    cells: Ragged
    cell_faces: Ragged
    face_vertices: Ints
    """(faces, 2)"""
    vertices: Entities
    faces: Entities
    boundary: Mask
    regions: Groups
    lines: Groups
    nodes: Groups
    curved: Mask
    """Faces that lie on a smooth curve, and are no sides of a true polygon."""
    bends: Complexes
    """The shape (curved faces, WIDTH) of each of those in turn."""
    guessed: Mask
    """The curved faces whose shape was inferred from the vertices alone."""
    coarser: Callable[[], Coarsening] | None = None
    """Builds the next level of the multigrid hierarchy, where there is one."""
    region_rims: frozenset[str] = frozenset()
    """The lines that `tag` made only as the boundary edges of a region of the same name."""
    follows_curves: bool = True
    """Whether cells have their true shape. If not, curved faces stand for their chords."""

    @classmethod
    def build(
        cls,
        comm: Comm,
        piece: RawMesh,
        vertex_ids: Ints,
        coarser: Callable[[], Coarsening] | None = None,
    ) -> "LocalMesh":
        """Join each rank's clean `piece`, whose points match across ranks by `vertex_ids`.

        A piece has no orphan points, and lists every group's members among its own entities.
        """
        count, cells = len(piece.points), piece.cells
        ends = np.column_stack([cells.values, cells.values[cells.successor]])
        keys, side_face = np.unique(edge_keys(*ends.T), return_inverse=True)
        face_vertices = key_ends(keys)
        backwards = vertex_ids[face_vertices[:, 0]] > vertex_ids[face_vertices[:, 1]]
        face_vertices[backwards] = face_vertices[backwards, ::-1]

        sides = np.bincount(side_face, minlength=len(keys))
        rim = np.flatnonzero(sides == 1)
        corners = np.unique(face_vertices[rim])
        faces = Entities(comm, len(keys), rim, vertex_ids[face_vertices[rim]])
        vertices = Entities(comm, count, corners, vertex_ids[corners, None])

        def find(pairs: Ints) -> Ints:
            return np.searchsorted(keys, edge_keys(*pairs.reshape(-1, 2).T))

        arcs = find(piece.arcs)
        forward = face_vertices[arcs, :1] == piece.arcs[:, :1]
        bends = np.where(forward, piece.bends, bend.backwards(piece.bends))
        boundary = faces.combine(sides) == 1
        lines = Groups.of(len(keys), piece.lines, find)
        return cls(
            comm,
            piece.points,
            vertex_ids,
            cells,
            Ragged(cells.offsets, side_face),
            face_vertices,
            vertices,
            faces,
            boundary,
            Groups.of(len(cells), piece.regions),
            lines.with_group("boundary", np.flatnonzero(boundary)),
            Groups.of(count, piece.nodes),
            mask_of(len(keys), arcs),
            bends[np.unique(arcs, return_index=True)[1]],
            mask_of(len(keys), find(piece.guessed)),
            coarser,
        )

    def renamed(self, **groups: Groups | frozenset[str]) -> Self:
        """With other `regions`, `lines`, `nodes` or `region_rims`; cached geometry is kept."""
        mesh = copy(self)
        vars(mesh).update(groups)
        vars(mesh).pop("_straightened", None)
        return mesh

    def like(self, other: "LocalMesh") -> Self:
        """With those traits of `other` that `build` does not know."""
        return replace(self, region_rims=other.region_rims, follows_curves=other.follows_curves)

    @cached_property
    def cell_of_vertex(self) -> Ints:
        """One of this rank's cells at each vertex."""
        return self.cells.a_row_with(self.vertices.count)

    @cached_property
    def cell_of_face(self) -> Ints:
        """One of this rank's cells at each face."""
        return self.cell_faces.a_row_with(self.faces.count)

    @cached_property
    def has_curves(self) -> bool:
        """On any rank. Collective on first use."""
        return anywhere(self.comm, self.curved)

    @cached_property
    def _straightened(self) -> Self:
        return replace(self, follows_curves=False)

    def on_chords(self) -> Self:
        """The mesh as schemes with straight cells see it. Collective."""
        return self._straightened if self.follows_curves and self.has_curves else self

    @property
    def bent(self) -> Mask:
        """The curved faces, if the mesh follows them."""
        return self.curved & self.follows_curves

    @property
    def chords(self) -> Mask:
        """The curved faces, if it does not."""
        return self.curved & (not self.follows_curves)

    @cached_property
    def bent_cells(self) -> Mask:
        """Those with a `bent` face."""
        sides = np.flatnonzero(self.bent[self.cell_faces.values])
        return mask_of(
            len(self.cells), np.searchsorted(self.cell_faces.offsets, sides, "right") - 1
        )

    @cached_property
    def num_cells(self) -> int:
        """Over all ranks. Collective on first use."""
        return self.comm.allreduce(len(self.cells))

    @cached_property
    def measure(self) -> float:
        """Area over all ranks. Collective on first use."""
        return float(total(self.comm, self.cell_measures.sum()))

    @cached_property
    def bounds(self) -> Floats:
        """Lowest and highest coordinates (2, d), curves included. Collective on first use."""
        extremes = np.stack([-self.points, self.points]).max(axis=1, initial=-np.inf)
        if self.curved.any():
            ends = as_complex(self.points[self.face_vertices[self.curved]])
            extremes = np.maximum(extremes, Sides(ends, self.bends).extremes)
        self.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)
        return extremes * [[-1], [1]]

    @property
    def extent(self) -> float:
        """Diagonal of the bounding box. Collective on first use."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        areas, centres = np.empty(len(self.cells)), np.empty((len(self.cells), 2))
        for rows, positions in self.cells.by_size():
            corners = self.points[self.cells.values[positions]]
            areas[rows], centres[rows] = polygon_moments(corners)
        return areas, centres

    @cached_property
    def cell_measures(self) -> Floats:
        if not self.bent.any():
            return self._moments[0]
        faces, lenses = np.flatnonzero(self.bent), np.zeros(self.faces.count)
        lenses[faces] = self.face_geometry(faces).lens_areas()
        outside = self.side_signs * lenses[self.cell_faces.values]
        return self._moments[0] + np.add.reduceat(outside, self.cell_faces.offsets[:-1])

    @property
    def centres(self) -> Floats:
        """Centroids (cells, 2) of the polygons through the cells' corners."""
        return self._moments[1]

    @cached_property
    def face_centres(self) -> Floats:
        """Centroids (faces, 2)."""
        return self.points[self.face_vertices].mean(axis=1)

    @cached_property
    def vertex_tree(self) -> Any:
        """A `scipy.spatial.KDTree` of `points`."""
        from scipy.spatial import KDTree

        return KDTree(self.points, balanced_tree=False)

    @cached_property
    def side_signs(self) -> Ints:
        """For each entry of `cell_faces.values`: 1 if the face's normal points out, else -1."""
        along = self.face_vertices[self.cell_faces.values, 0] == self.cells.values
        return np.where(along, 1, -1).astype(np.int8)

    @cached_property
    def outward(self) -> Floats:
        """(faces,): 1 or -1 on the boundary, turning the normal outwards; 0 inside."""
        signs = add_rows(self.cell_faces.values, self.side_signs, self.faces.count)
        return signs * self.boundary

    def face_geometry(self, faces: Ints | slice = slice(None)) -> FaceGeometry:
        """Their true shape, or their chords if the mesh does not follow its curves."""
        return self.curve_geometry(faces, self.follows_curves)

    def curve_geometry(self, faces: Ints | slice, bent: bool = True) -> FaceGeometry:
        """Their true shape, whether or not the mesh follows it."""
        corners, curved = self.points[self.face_vertices[faces]], self.curved[faces]
        if not (bent and curved.any()):
            return FaceGeometry(corners)
        index = np.arange(self.faces.count)[faces] if isinstance(faces, slice) else faces
        return FaceGeometry(corners, curved, self.bends_of(index[curved]))

    def bends_of(self, faces: Ints) -> Complexes:
        """(..., WIDTH), of curved `faces` (...)."""
        return self.bends[np.searchsorted(self._curved_faces, faces)]

    @cached_property
    def _curved_faces(self) -> Ints:
        return np.flatnonzero(self.curved)

    def directions_from(self, faces: Ints, ends: Ints) -> Floats:
        """Unit vectors (m, 2) along which `faces` leave their vertices `ends`, on any curve."""
        first, last = self.curve_geometry(faces).at(np.array([-1.0, 1.0])).tangents.swapaxes(0, 1)
        return np.where((self.face_vertices[faces, 0] == ends)[:, None], first, -last)

    def vertices_of(self, faces: Mask) -> Mask:
        """The ends of the marked faces, whichever rank holds the face. Collective."""
        return self.vertices.any(mask_of(self.vertices.count, self.face_vertices[faces].ravel()))


def polygon_moments(corners: Floats) -> tuple[Floats, Floats]:
    """Signed areas (m,) and centroids (m, 2) of polygons with `corners` (m, n, 2)."""
    spokes = corners[:, 1:] - corners[:, :1]
    twice = cross(spokes[:, :-1], spokes[:, 1:])
    moment = np.einsum("mt,mtd->md", twice, spokes[:, :-1] + spokes[:, 1:])
    area = twice.sum(axis=1) / 2
    return area, corners[:, 0] + moment / (6 * area[:, None])
