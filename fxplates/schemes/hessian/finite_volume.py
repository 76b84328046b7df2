"""The two-point finite volume scheme, with one unknown in each cell."""

from dataclasses import dataclass

import numpy as np

from fxplates._base import checks
from fxplates._base.arrays import Floats, lengths, place
from fxplates._base.parallel import collectively
from fxplates.errors import UnsupportedError
from fxplates.model.features import CLAMPED_PLATES, Feature
from fxplates.schemes.hessian.grid import Grid
from fxplates.schemes.hessian.scheme import Reconstructions, Scheme

# Relative to a face's size; it lets coordinates saved in single precision through.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class FiniteVolume(Scheme):
    """Two-point fluxes between circumcentres, on rectangles, boxes or Delaunay triangles.

    The deflection is constant on each cell or, if `modified`, linear, which makes it second order.

    References: Eymard, Gallouët, Herbin and Linke (2012); Shylaja (2018) for `modified`.
    """

    modified: bool = True
    _features = CLAMPED_PLATES | {Feature.SOLIDS}

    def __post_init__(self) -> None:
        checks.flag("modified", self.modified)

    def reconstruct(self, grid: Grid) -> Reconstructions:
        cell, face, sign = grid.side_cell, grid.side_face, grid.side_sign
        normals = sign[:, None] * grid.face_normals[face]
        shifts, arms, distances = _circumcentres(grid, normals)
        heights, on_rim = (arms * normals).sum(axis=1), grid.boundary_faces[face]
        rim_values, rim_slopes = grid.face_values[face] * on_rim, grid.face_slopes[face] * on_rim
        rim_slopes = rim_slopes * sign

        # A cell with a face on the boundary takes its value from the support.
        held = grid.sum_on("cell", on_rim)
        values = grid.cell_values * (held == 0)
        values += grid.sum_on("cell", rim_values - heights * rim_slopes) / np.maximum(held, 1)

        inner = ~on_rim / np.where(on_rim, 1, distances)
        slopes = rim_slopes - grid.sum_on("face", sign * values[cell])[face] * (sign * inner)
        weights = grid.face_measures[face] / grid.measures[cell]
        gradient = grid.sum_on("cell", (weights * slopes)[:, None] * arms)
        laplacian = grid.sum_on("cell", weights * slopes)
        function = [values]
        if self.modified:
            # The value on a face is interpolated between the two circumcentres.
            rises = heights * slopes * ~on_rim + rim_values - values[cell] * on_rim
            tilt = grid.sum_on("cell", (weights * rises)[:, None] * normals)
            function = [values - (tilt * shifts).sum(axis=1), tilt]
        return Reconstructions(function=function, gradient=[gradient], laplacian=[laplacian])


def _circumcentres(grid: Grid, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """The points from which the perpendicular to each face of a cell meets that face's centre.

    Returns their offsets from the centroids (cells, d), the vectors from them to the faces
    (sides, d), and the signed distances between the two across each side (sides,).
    """
    cell, face, dim = grid.side_cell, grid.side_face, normals.shape[1]
    along = np.eye(dim) - normals[:, :, None] * normals[:, None]
    spokes = (grid.face_centres[face] - grid.centres[cell])[:, :, None]
    shifts = np.linalg.solve(grid.sum_on("cell", along), grid.sum_on("cell", along @ spokes))
    arms = spokes - shifts[cell]
    distances = grid.sum_on("face", (arms[:, :, 0] * normals).sum(axis=1))[face]
    size = grid.face_measures[face] ** (1 / (dim - 1))
    depth = grid.measures[cell] / grid.face_measures[face]
    askew = lengths((along @ arms)[:, :, 0]) > _TOLERANCE * np.maximum(size, depth)
    crossed = (distances <= _TOLERANCE * depth) & ~grid.boundary_faces[face]
    with collectively(grid._mesh.comm):
        for wrong, fault in (
            (askew, "has no point whose perpendiculars meet the centres of its faces"),
            (crossed, "has its circumcentre on or beyond a neighbour's"),
        ):
            for centre in grid.centres[cell[wrong][:1]]:
                raise UnsupportedError(
                    "FiniteVolume needs a mesh with the orthogonality property, such as "
                    f"rectangles, boxes or acute triangles, but the cell at {place(centre)} "
                    f"{fault}; use {'HHO' if dim == 2 else 'MixedHHO'}"
                )
    return shifts[:, :, 0], arms[:, :, 0], distances
