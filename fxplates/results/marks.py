"""What plots show of a plate itself: its edges, supports, beams and hinges."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fxplates._base.arrays import Floats, Ints, Mask
from fxplates._base.parallel import collectively, largest_magnitude
from fxplates.mesh.local import LocalMesh
from fxplates.model.placement import Placed
from fxplates.model.supports import Column, SimplySupported, Spring
from fxplates.results.fields import Fields

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_STYLES: dict[str, dict[str, Any]] = {
    "free edge": {"color": "0.25", "linewidth": 0.8},
    "beam": {"color": "#8c510a", "linewidth": 3, "solid_capstyle": "butt"},
    "clamped": {"color": "black", "linewidth": 4.5},
    "simply supported": {"color": "black", "linewidth": 2.4, "dashes": (2.2, 1.2)},
    "symmetry": {"color": "#c51b8a", "linewidth": 2, "dashes": (5, 1.2, 1, 1.2)},
    "elastic support": {"color": "#e66101", "linewidth": 3, "dashes": (0.8, 0.8)},
    "hinge": {"color": "#00a0b0", "linewidth": 3, "dashes": (0.01, 1.8), "dash_capstyle": "round"},
    "lifted off": {"color": "#e31a1c", "linewidth": 2.6},
    "column": {"color": "black", "linewidth": 1.6},
}
_POINT_STYLES: dict[str, dict[str, Any]] = {
    "point support": {"marker": "^", "markerfacecolor": "black", "markeredgecolor": "white"},
    "elastic point support": {"marker": "s", "markerfacecolor": "#e66101", "color": "black"},
    "lifted point": {"marker": "x", "color": "#e31a1c", "markeredgewidth": 2},
    "point mass": {"marker": "o", "markerfacecolor": "white", "color": "black"},
}
_LIFTED = 1e-3
"""Of the largest deflection; a cell's polynomial may miss its edge's by less."""


def gather_marks(cases: list[Fields]) -> dict[str, Floats]:
    """On rank 0, by kind: edges (m, 2, 2) or points (m, 2). "outline" is the boundary."""
    plate, mesh = cases[0].plate, cases[0].mesh
    edges = {kind: np.zeros(mesh.faces.count, dtype=bool) for kind in _LINE_STYLES}
    points = {kind: np.zeros(mesh.vertices.count, dtype=bool) for kind in _POINT_STYLES}
    edges |= {"beam": plate.faces_of(plate.beams), "hinge": plate.faces_of(plate.hinges)}
    edges["free edge"] |= mesh.boundary & ~edges["beam"]
    sections = [np.zeros((0, 4, 2))]
    for placed in plate.supports:
        if isinstance(placed.support, Column):
            own = placed.points[mesh.vertices.owned[placed.points]]
            sections.append(placed.support._corners(mesh.points[own, None]))
        elif kind := _kind(placed):
            edges["free edge"][placed.faces] = False
            edges[kind][placed.faces] = True
            spot = "elastic point support" if kind == "elastic support" else "point support"
            points[spot][placed.points] = True
        for fields in cases if placed.lifts else ():
            faces, vertices = _lifted(fields, placed)
            edges["lifted off"][faces] = points["lifted point"][vertices] = True
    edges["outline"] = mesh.boundary

    found = {kind: segments(mesh, faces) for kind, faces in edges.items()}
    found |= {kind: mesh.points[at & mesh.vertices.owned] for kind, at in points.items()}
    corners = np.concatenate(sections)
    found["column"] = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 2)
    if (parts := mesh.comm.gather(found)) is None:
        return {}
    whole = {kind: np.concatenate([part[kind] for part in parts]) for kind in found}
    return whole | {"point mass": np.reshape([one.at for one in plate.masses], (-1, 2))}


def _lifted(fields: Fields, placed: Placed) -> tuple[Ints, Ints]:
    """The faces and the points of a support that the plate has left. Collective."""
    mesh, w = fields.mesh, fields.deflection
    least = _LIFTED * largest_magnitude(mesh.comm, w.at_centres())

    def is_clear(cells: Ints, points: Floats) -> Mask:
        return (w.at(cells, points) < placed.deflection(points) - least)[:, 0]

    faces, vertices = placed.faces, placed.points
    with collectively(mesh.comm):
        return (
            faces[
                is_clear(mesh.cell_of_face[faces], mesh.face_geometry(faces).points(np.zeros(1)))
            ],
            vertices[is_clear(mesh.cell_of_vertex[vertices], mesh.points[vertices, None])],
        )


def segments(mesh: LocalMesh, faces: Mask | bool) -> Floats:
    """Straight pieces (m, 2, 2) that draw this rank's part of the marked faces."""
    own = faces & mesh.faces.owned
    points = mesh.face_geometry(np.flatnonzero(own & mesh.bent)).points(np.linspace(-1, 1, 9))
    pieces = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
    return np.concatenate([mesh.points[mesh.face_vertices[own & ~mesh.bent]], pieces])


def _kind(placed: Placed) -> str | None:
    if placed.holds_deflection or isinstance(placed.support, SimplySupported):
        return "clamped" if placed.holds_slope else "simply supported"
    if placed.holds_slope:
        return "symmetry"
    return "elastic support" if isinstance(placed.support, Spring) else None


def draw_marks(axes: "Axes", marks: dict[str, Floats]) -> None:
    axes.plot(*_polylines(marks["outline"]).T, **_LINE_STYLES["free edge"])
    for kind, style in _LINE_STYLES.items():
        if len(marks[kind]):
            axes.plot(*_polylines(marks[kind]).T, label=kind, **style)
    for kind, style in _POINT_STYLES.items():
        if len(marks[kind]):
            axes.plot(*marks[kind].T, linestyle="", markersize=9, label=kind, **style)


def _polylines(edges: Floats) -> Floats:
    """Edges (m, 2, 2) joined end to end so that dashes run on, with NaN between the chains."""
    points, ends = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
    links: list[set[int]] = [set() for _ in points]
    for first, second in ends.reshape(-1, 2).tolist():
        links[first].add(second)
        links[second].add(first)
    order = []
    for start in sorted(range(len(points)), key=lambda vertex: len(links[vertex]) == 2):
        while links[start]:
            order.append(vertex := start)
            while links[vertex]:
                following = links[vertex].pop()
                links[following].remove(vertex)
                order.append(vertex := following)
            order.append(-1)
    return np.vstack([points, [np.nan, np.nan]])[order]
