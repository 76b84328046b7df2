"""Whether the supports stop every rigid motion w = a + b x + c y, and every swing of a hinge."""

from typing import Any, NamedTuple

import numpy as np

from fxplates._base.arrays import Floats, Ints, Mask, add_rows, lengths, place
from fxplates._base.parallel import total
from fxplates.errors import InputError
from fxplates.mesh.pieces import connected_pieces
from fxplates.model.plate import Plate, beside
from fxplates.model.supports import Column
from fxplates.spaces.quadrature import ENDS

# Supports within 1e-5 of a piece's size from one line hold it no better than a hinge.
_SINGULAR = 1e-10


class Freedom(NamedTuple):
    """The r rigid motions that the supports leave to a plate's p connected pieces."""

    cell_piece: Ints
    centres: Floats
    """Of the pieces, (p, 2)."""
    pieces: Ints
    """(r,): the one that each motion moves."""
    planes: Floats
    """(r, 3): each motion's (a, b, c), with x and y measured from its piece's centre."""


class _Holds(NamedTuple):
    """What holds each of p pieces against the planes a + b . (x - centre) / size."""

    cell_piece: Ints
    centres: Floats
    sizes: Floats
    grams: Floats
    """(p, 3, 3): the sum of the squares of the conditions on (a, b)."""

    def values(self, pieces: Ints, points: Floats) -> Floats:
        """The rows (m, 3) that give each of the `pieces`' plane at its one of the `points`."""
        arms = (points - self.centres[pieces]) / self.sizes[pieces, None]
        return np.insert(arms, 0, 1, axis=1)


def freedom(plate: Plate, in_contact: bool = True) -> Freedom:
    """Supports that only push count if they are `in_contact`. Hinges are taken as locked."""
    piece, centres, sizes, grams = _holds(plate, False, in_contact)
    strengths, planes = plate.mesh.comm.bcast(np.linalg.eigh(grams))
    planes[:, 1:] /= sizes[:, None, None]
    loose, column = np.nonzero(strengths <= _SINGULAR * strengths[:, -1:])
    return Freedom(piece, centres, loose, planes[loose, :, column])


def _holds(plate: Plate, cuts: Mask | bool, in_contact: bool) -> _Holds:
    mesh, sides = plate.mesh, plate.mesh.cell_faces
    count, cell_piece = connected_pieces(mesh, cuts)
    piece, vertex_piece = cell_piece[mesh.cell_of_face], cell_piece[mesh.cell_of_vertex]
    outer = (mesh.boundary | cuts)[sides.values]
    owners, rim = cell_piece[sides.row_of_value[outer]], mesh.face_centres[sides.values[outer]]

    def means(values: Floats) -> Floats:
        sums = total(mesh.comm, add_rows(owners, np.insert(values, 0, 1, axis=1), count))
        return sums[:, 1:] / sums[:, :1]

    centres = means(rim)
    sizes = means(lengths(rim - centres[owners])[:, None])[:, 0]
    holds = _Holds(cell_piece, centres, sizes, np.zeros((count, 3, 3)))
    holds.grams[cell_piece[plate.moduli[:, : 1 + in_contact].any(axis=1)]] = np.eye(3)
    for placed in plate.supports:
        pushes = in_contact and placed.lifts and getattr(placed.support, "stiffness", 1) > 0
        if placed.holds_deflection or placed.spring.stiffness > 0 or pushes:
            # An arc, unlike its two ends, is no hinge.
            arcs = placed.faces[mesh.bent[placed.faces]]
            crowns = mesh.face_geometry(arcs).points(np.zeros(1))[:, 0]
            held = np.concatenate([vertex_piece[placed.vertices], piece[arcs]])
            rows = holds.values(held, np.vstack([mesh.points[placed.vertices], crowns]))
            np.add.at(holds.grams, held, rows[:, :, None] * rows[:, None])
        if placed.restrains_slope:
            normals = mesh.face_geometry(placed.faces).at(ENDS).normals
            rows = np.pad(normals, ((0, 0), (0, 0), (1, 0)))
            np.add.at(holds.grams, piece[placed.faces], rows.mT @ rows / 2)
        if isinstance(placed.support, Column):
            np.add.at(holds.grams, vertex_piece[placed.points], np.eye(3))
    return holds._replace(grams=total(mesh.comm, holds.grams))


def require_no_mechanism(plate: Plate) -> None:
    """Refuse hinges about which a part of the plate could swing. Collective."""
    if not plate.hinges:
        return
    mesh, cuts = plate.mesh, plate.faces_of(plate.hinges)
    holds = _holds(plate, cuts, True)
    faces, count = np.flatnonzero(cuts & mesh.faces.owned), len(holds.grams)
    gram, pieces = np.zeros((count, 3, count, 3)), beside(mesh, holds.cell_piece)[faces]
    for points in mesh.face_geometry(faces).points(np.linspace(-1, 1, 3)).swapaxes(0, 1):
        rows = holds.values(pieces[:, 0], points), -holds.values(pieces[:, 1], points)
        for i, j in np.ndindex(2, 2):
            index: Any = pieces[:, i], slice(None), pieces[:, j]
            np.add.at(gram, index, rows[i][:, :, None] * rows[j][:, None])
    gram = total(mesh.comm, gram)
    gram[range(count), :, range(count)] += holds.grams
    whole = gram.reshape(3 * count, -1) + _bridges(plate, cuts, holds)
    strengths, motions = mesh.comm.bcast(np.linalg.eigh(whole))
    loose = motions[:, strengths <= _SINGULAR * strengths[-1]]
    if loose.shape[1] > len(freedom(plate).pieces):
        centre = holds.centres[(loose**2).reshape(count, -1).sum(axis=1).argmax()]
        raise InputError(
            f"the hinges make a mechanism: the part near {place(centre)} can swing without "
            "bending. Support it, or remove a hinge"
        )


def _bridges(plate: Plate, cuts: Mask, holds: _Holds) -> Floats:
    """The squares (3 p, 3 p) of the conditions that beams across hinges keep one slope there."""
    mesh, sides, size = plate.mesh, plate.mesh.cell_faces, 3 * len(holds.grams)
    on_hinge, ends = mesh.vertices_of(cuts), []
    for name, beam in plate.beams.items():
        own = (mesh.lines[name] & (beam.EI > 0))[sides.values]
        faces, pieces = sides.values[own], holds.cell_piece[sides.row_of_value[own]]
        side, end = np.nonzero(on_hinge[mesh.face_vertices[faces]])
        vertices = mesh.face_vertices[faces[side], end]
        along = mesh.directions_from(faces[side], vertices)
        for direction in [along, along[:, ::-1] * [1, -1]][: 1 + (beam.GJ > 0)]:
            ends += np.column_stack([mesh.vertex_ids[vertices], pieces[side], direction]).tolist()
    table, gram = np.reshape(mesh.comm.allreduce(ends), (-1, 4)), np.zeros((size, size))
    for vertex in np.unique(table[:, 0]):
        pieces, directions = np.split(table[table[:, 0] == vertex, 1:], [1], axis=1)
        pieces, rows = pieces.astype(int), np.zeros((len(pieces), size))
        slopes = directions * holds.sizes.min() / holds.sizes[pieces]
        np.put_along_axis(rows, 3 * pieces + [1, 2], slopes, axis=1)
        rows -= directions @ np.linalg.pinv(directions, rtol=1e-3) @ rows
        gram += rows.T @ rows
    return gram


def require_held(plate: Plate) -> None:
    """Refuse a plate that a static load would send off as a rigid body."""
    _, centres, pieces, _ = freedom(plate)
    motions = np.bincount(pieces, minlength=len(centres))
    for piece in np.flatnonzero(motions)[:1]:
        subject = "the plate" if len(motions) == 1 else f"the piece near {place(centres[piece])}"
        cause = (
            "it has no supports"
            if motions[piece] == 3
            else "its supports leave it able to tilt or lift"
        )
        raise InputError(
            f"{subject} is free to move as a rigid body: {cause}. Clamp an edge, support three "
            "points that are not in line, or add a foundation"
        )
