"""A mesh as tables by cell, so that any of its cells make a rank's part.

A vertex is known by its id, and a face by those of its vertices. They fix the faces' directions
too, so data along a face means the same on any ranks.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fxplates._base.arrays import Ints, Ragged, as_complex, as_vectors
from fxplates._base.limits import MAX_COORDINATE, check_cell_sides
from fxplates._base.parallel import Comm
from fxplates.mesh import bend
from fxplates.mesh.edges import find
from fxplates.mesh.groups import Groups
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.raw import RawMesh
from fxplates.mesh.solids.faces import as_loops, find_rows
from fxplates.mesh.solids.local import LocalSolid
from fxplates.mesh.solids.raw import RawSolid
from fxplates.results.saving.container import Sheet, Table, reading

_BITS = 20


class Keys:
    """Between a rank's vertices and faces, and rows of tables."""

    def __init__(self, mesh: LocalMesh) -> None:
        self.mesh = mesh

    def at_vertices(self, vertices: Ints) -> Table:
        """A row for each, which goes with one of its cells."""
        return {
            "cell": self.mesh.cell_of_vertex[vertices],
            "vertex": self.mesh.vertex_ids[vertices],
        }

    def at_faces(self, faces: Ints) -> Table:
        """A row for each, which goes with one of its cells."""
        return {"cell": self.mesh.cell_of_face[faces], "face": self.face_ids[faces]}

    def of_vertices(self, groups: Iterable[Ints]) -> Table:
        """A row for each member of each group, and each of its cells."""
        cell, vertex, group = _spread(self.mesh.cells, self.mesh.vertices.count, groups)
        return {"cell": cell, "vertex": self.mesh.vertex_ids[vertex], "group": group}

    def of_faces(self, groups: Iterable[Ints]) -> Table:
        """A row for each member of each group, and each of its cells."""
        cell, face, group = _spread(self.mesh.cell_faces, self.mesh.faces.count, groups)
        return {"cell": cell, "face": self.face_ids[face], "group": group}

    def vertices(self, table: Table) -> Ints:
        """The local index of each row's vertex, in a mesh that was loaded."""
        return _known(find(self.mesh.vertex_ids, table["vertex"]))

    def faces(self, table: Table) -> Ints:
        """The local index of each row's face."""
        return _known(find_rows(self.face_ids, table["face"]))

    @cached_property
    def face_ids(self) -> Ints:
        return self.mesh.vertex_ids[self.mesh.face_vertices]


def _spread(cells: Ragged, count: int, groups: Iterable[Ints]) -> tuple[Ints, Ints, Ints]:
    members = {str(number): group for number, group in enumerate(groups)}
    positions, group = _listed(Groups(count, members).inherited(cells.values).values())
    return cells.row_of_value[positions], cells.values[positions], group


def _listed(groups: Iterable[Ints]) -> tuple[Ints, Ints]:
    """All members, and the number of each one's group."""
    parts = [np.zeros(0, dtype=int), *groups]
    return np.concatenate(parts), np.repeat(np.arange(-1, len(parts) - 1), list(map(len, parts)))


def _known(indices: Ints) -> Ints:
    if (indices < 0).any():
        raise ValueError("it has data on a vertex or face that its cell lacks")
    return indices


def grouped(names: list[str], count: int, table: Table, members: Ints) -> Groups:
    """From a table's column "group", and the local index of each row's member."""
    if len(set(names)) < len(names) or not all(isinstance(name, str) for name in names):
        raise ValueError("the names of its groups are not distinct texts")
    sizes = np.bincount(table["group"].clip(max=len(names)), minlength=len(names))
    return Groups.of_rows(count, names, sizes, members[np.argsort(table["group"], kind="stable")])


def neighbourly_order(mesh: LocalMesh) -> Ints:
    """This rank's cells along a Z-curve, so that any run of them is compact. Collective."""
    steps = ((mesh.centres - mesh.bounds[0]) / mesh.extent * (2**_BITS - 1)).astype(np.int64)
    keys = np.zeros(len(steps), dtype=np.int64)
    for bit in range(_BITS):
        keys += (steps >> bit & 1) @ (1 << mesh.dim * bit + np.arange(mesh.dim))
    return np.argsort(keys, kind="stable")


def stored_mesh(keys: Keys) -> tuple[dict[str, Any], Sheet]:
    mesh = keys.mesh
    corners, (cells, regions) = mesh.cells, _listed(map(mesh.regions.members, mesh.regions))
    tables = {
        "corners": {
            "cell": corners.row_of_value,
            "vertex": mesh.vertex_ids[corners.values],
            "point": mesh.points[corners.values],
        },
        "regions": {"cell": cells, "group": regions},
        "lines": keys.of_faces(map(mesh.lines.members, mesh.lines)),
        "points": keys.of_vertices(map(mesh.nodes.members, mesh.nodes)),
    }
    sides = np.flatnonzero(mesh.curved[mesh.cell_faces.values] | (mesh.dim == 3))
    faces = mesh.cell_faces.values[sides]
    table = {"cell": mesh.cell_faces.row_of_value[sides], "face": keys.face_ids[faces]}
    if mesh.dim == 3:
        tables["faces"] = table | {"sign": mesh.side_signs}
    else:
        bends = as_vectors(mesh.bends_of(faces))
        tables["curves"] = table | {"bend": bends, "guessed": mesh.guessed[faces]}
    facts = {
        "regions": list(mesh.regions),
        "lines": list(mesh.lines),
        "points": list(mesh.nodes),
        "region_rims": sorted(mesh.region_rims),
        "follows_curves": mesh.follows_curves,
    }
    return facts, Sheet(len(mesh.cells), tables)


def loaded_mesh(comm: Comm, path: Path, facts: Any, sheet: Sheet) -> LocalMesh:
    """Collective."""
    with reading(comm, path):
        piece, ids = _piece(sheet)
    if isinstance(piece, RawMesh):
        mesh = LocalMesh.build(comm, piece, ids)
    else:
        mesh = LocalSolid.join(comm, piece, ids)
    with reading(comm, path):
        keys = Keys(mesh)
        regions, lines, points = (sheet.tables[name] for name in ("regions", "lines", "points"))
        return replace(
            mesh,
            regions=grouped(facts["regions"], sheet.cells, regions, regions["cell"]),
            lines=grouped(facts["lines"], mesh.faces.count, lines, keys.faces(lines)),
            nodes=grouped(facts["points"], mesh.vertices.count, points, keys.vertices(points)),
            region_rims=frozenset(facts["region_rims"]),
            follows_curves=bool(facts["follows_curves"]),
        )


def _piece(sheet: Sheet) -> tuple[RawMesh | RawSolid, Ints]:
    corners, is_solid = sheet.tables["corners"], "faces" in sheet.tables
    ids, first, values = np.unique(corners["vertex"], return_index=True, return_inverse=True)
    points = corners["point"][first].reshape(len(ids), 2 + is_solid)
    cells = Ragged.from_sizes(np.bincount(corners["cell"], minlength=sheet.cells), values)
    if (cells.sizes < 3).any() or not (np.abs(points) <= MAX_COORDINATE).all():
        raise ValueError("its cells are no polygons")
    table = sheet.tables["faces" if is_solid else "curves"]
    faces = _known(find(ids, table["face"].ravel())).reshape(table["face"].shape)
    if is_solid:
        return RawSolid(points, as_loops(faces, table["sign"]), table["cell"]), ids
    check_cell_sides(cells.sizes)
    sides = np.column_stack([values, values[cells.successor]])
    _known(find_rows(np.sort(sides), np.sort(faces)))
    bends = as_complex(table["bend"]).reshape(len(faces), bend.WIDTH)
    return RawMesh(points, cells, arcs=faces, bends=bends, guessed=faces[table["guessed"] > 0]), ids
