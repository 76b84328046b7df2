"""HHO's local problem on any polygon.

The *full* unknowns of a cell are the paper's (13): on each side the deflection, the normal slope
and the tangential slope in the face's own frame, each of degree k; then a deflection of degree k
in the cell. The scheme's unknowns map to them linearly. Slopes among the scheme's unknowns are
multiplied by the face's length, so that all have the units of a deflection.

On a curved side the polynomials are in the curve's parameter, the frame turns along it, and the
tangential slope is the derivative in that parameter, over the mean arc length per parameter.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fxplates._base.arrays import Floats, Mask, inverse_cholesky
from fxplates.spaces.basis import CellBasis, SideTraces
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.monomials import dimension
from fxplates.spaces.quadrature import legendre, legendre_derivative
from fxplates.spaces.space import Columns, Dofs, cell_columns

# The three kinds of full unknowns on a side.
VALUE, NORMAL, TANGENT = range(3)


def hho_fields(k: int, vertices: Mask | None = None, untied: Mask | None = None) -> dict[str, Dofs]:
    """With a deflection at those `vertices`, and a tangential slope on the `untied` faces."""
    return {
        "deflection": Dofs(1, k + 1, dimension(k), vertices=vertices),
        "normal_slope": Dofs(per_face=k + 1),
        "tangential_slope": Dofs(per_face=0 if untied is None else k + 1, faces=untied),
    }


class LocalProblem(NamedTuple):
    """On the F full unknowns."""

    interpolation: Floats
    """(14) for each basis polynomial, (g, F, N)."""
    work: Floats
    """The right-hand side of (15), (g, F, N)."""
    energy: Floats
    """a_|T on the polynomials beyond the affine ones, (g, N - 3, N - 3)."""


class LocalSpace:
    """The n unknowns of each cell of a batch. On the `tied` sides (g, sides) the tangential slope
    follows from the deflection; without them it does so on all, and is no unknown."""

    def __init__(self, batch: CellBatch, k: int, tied: Mask | None = None) -> None:
        self.batch, self.k, self.basis = batch, k, CellBasis(batch, k + 2)
        self.inner, self._fields = dimension(k), hho_fields(k, untied=tied)
        self.tied = np.ones(batch.signs.shape, dtype=bool) if tied is None else tied
        self.count = batch.sides * (1 + (k + 1) * (2 if tied is None else 3)) + self.inner

    @cached_property
    def columns(self) -> list[Columns]:
        """Of the deflection, the normal slope and the tangential slope."""
        return list(cell_columns(self._fields, self.batch).values())

    @property
    def own_rows(self) -> int:
        """How many of the stabilisation's rows hold the differences inside the cell."""
        return self.inner

    def operators(self, bending: Floats, scale: Floats) -> tuple[Floats, Floats, Floats]:
        """For D (g, 3, 3) and the stabilisation's `scale` (g,): the reconstruction (g, N, n), the
        rows (g, r, n) of a_T as `form` orders them, and the rigid motions (g, n, 3)."""
        problem = self.problem(bending)
        rigid = self.restrict(problem.interpolation[:, :, :3])
        return *self.form(problem, scale, self.expansion()), rigid

    def problem(self, bending: Floats) -> LocalProblem:
        basis, batch, inner = self.basis, self.batch, self.inner
        shapes, size = batch.shapes, basis.size
        on_sides = SideTraces(basis, self.k)
        length, tangent, normal = on_sides.lengths, on_sides.tangents, on_sides.normals
        area = batch.measures[:, None, None]
        derivative = basis.derivatives()
        dx, dy = derivative[:, 0], derivative[:, 1]
        # Curvature and minus the moment, as (xx, yy, xy) components of degree k.
        curvature = np.stack(
            [dx[:, :inner] @ dx, dy[:, :inner] @ dy, 2 * dx[:, :inner] @ dy], axis=1
        )
        stress = (bending @ curvature.reshape(shapes, 3, -1)).reshape(curvature.shape)
        dx, dy = dx[:, :inner, :inner], dy[:, :inner, :inner]
        xx, yy, xy = stress[:, 0], stress[:, 1], stress[:, 2]
        divergence = np.stack([dx @ xx + dy @ xy, dx @ xy + dy @ yy], axis=1)

        interpolation = self._full_interpolation(on_sides, derivative)
        work = np.empty_like(interpolation)
        forces = self.on_sides(work)
        outward = normal * (batch.signs * length)[:, :, None, None]
        on_sides(-outward * on_sides.stretch, divergence, forces[:, :, VALUE])
        on_sides(_contraction(normal * on_sides.stretch, outward), stress, forces[:, :, NORMAL])
        on_sides(_contraction(tangent, outward), stress, forces[:, :, TANGENT])
        work[:, -inner:] = area * (dx @ divergence[:, 0] + dy @ divergence[:, 1])

        flat = (shapes, 3 * inner, size)
        energy = area * (curvature.reshape(flat)[:, :, 3:].mT @ stress.reshape(flat)[:, :, 3:])
        return LocalProblem(interpolation, work, energy)

    def form(self, problem: LocalProblem, scale: Floats, full: Floats) -> tuple[Floats, Floats]:
        """For columns of full unknowns (g, F, n): p by (15) and (16), and the rows of a_T in (22).

        The stabilisation's come first, and end with the cell's own. N - 3 give the energy of p.
        """
        inverse = inverse_cholesky(problem.energy)
        affine, work = full[:, -self.inner :][:, :3], problem.work[:, :, 3:].mT
        if self.batch.is_curved:
            # A polynomial's traces are no polynomials here. Testing with their projections still
            # reproduces it, and keeps the rigid motions free of energy.
            tested = work @ problem.interpolation
            bent = np.linalg.solve(tested[:, :, 3:], work @ full - tested[:, :, :3] @ affine)
            strain = inverse @ problem.energy @ bent
        else:
            strain = inverse @ (work @ full)
            bent = inverse.mT @ strain
        reconstruction = np.concatenate([affine, bent], axis=1)
        defect = problem.interpolation @ reconstruction - full
        on_sides, inside = self.root_weights(scale, self.batch.face_geometry().measures)
        self.on_sides(defect)[:] *= on_sides[..., None, None]
        defect[:, -self.inner :] *= inside[:, None, None]
        return reconstruction, np.concatenate([defect, strain], axis=1)

    def root_weights(self, scale: Floats, length: Floats) -> tuple[Floats, Floats]:
        """The factors of the differences that (21) squares, on sides (g, sides, 3) and inside."""
        h = self.batch.diameters
        on_sides = (scale[:, None] * length)[:, :, None] / h[:, None, None] ** [3, 1, 1]
        return np.sqrt(on_sides), np.sqrt(scale * self.batch.measures) / h**2

    def on_sides(self, full: Floats) -> Floats:
        """A view (g, sides, 3, k + 1, ...) of the sides' part of `full` (g, F, ...)."""
        shape = (len(full), self.batch.sides, 3, self.k + 1, *full.shape[2:])
        return full[:, : -self.inner].reshape(shape)

    def own(self) -> Floats:
        """The cell's own unknowns in terms of all, (1, inner, n)."""
        return np.eye(self.inner, self.count, self.count - self.inner)[None]

    def expansion(self) -> Floats:
        """The full unknowns (g, F, n) in terms of the scheme's.

        On a tied face, the tangential slope's moment against q is [v q] at the ends, from the
        vertex unknowns, minus the moment of the face's deflection against q'.
        """
        batch, k, (w, normal, tangential) = self.batch, self.k, self.columns
        length = batch.face_geometry().measures[:, :, None]
        matrix = np.zeros((batch.shapes, 3 * batch.sides * (k + 1) + self.inner, self.count))
        matrix[:, -self.inner :] = self.own()
        sides = self.on_sides(matrix)
        side, mode = np.arange(batch.sides)[:, None], np.arange(k + 1)
        sides[:, side, VALUE, mode, w.sides] = 1
        sides[:, side, NORMAL, mode, normal.sides] = 1 / length
        if tangential.sides.size:
            sides[:, side, TANGENT, mode, tangential.sides] = ~self.tied[:, :, None] / length
        scale, signs = self.tied[:, :, None] / length, batch.signs.astype(float)
        for end, corners in ((-signs, w.corners), (signs, np.roll(w.corners, -1, axis=0))):
            sides[:, side, TANGENT, mode, corners] = scale * end[:, :, None] * legendre(end, k)
        by_parts = -2 * scale[..., None] * legendre_derivative(k).T
        sides[:, side[:, :, None], TANGENT, mode[:, None], w.sides[:, None]] = by_parts
        return matrix

    def restrict(self, full: Floats, corners: Floats | None = None) -> Floats:
        """The scheme's unknowns (g, n, c) of functions with the `full` ones (g, F, c).

        Without their `corners` values, the functions are the first c of the basis.
        """
        (count, _, columns), (w, normal, tangential) = full.shape, self.columns
        if corners is None:
            corners = self.basis.corner_values()[:, :, :columns]
        sides, length = self.on_sides(full), self.batch.face_geometry().measures[:, :, None, None]
        unknowns = np.empty((count, self.count, columns))
        unknowns[:, w.corners[:, 0]], unknowns[:, w.cell] = corners, full[:, -self.inner :]
        unknowns[:, w.sides] = sides[:, :, VALUE]
        unknowns[:, normal.sides] = sides[:, :, NORMAL] * length
        if tangential.sides.size:
            unknowns[:, tangential.sides] = sides[:, :, TANGENT] * length
        return unknowns

    def interpolation(self) -> Floats:
        """The unknowns (g, n, N) of each basis polynomial."""
        on_sides = SideTraces(self.basis, self.k)
        return self.restrict(self._full_interpolation(on_sides, self.basis.derivatives()))

    def gradient(self) -> Floats:
        """G v (g, 2, inner, n), from (G v, t)_T = -(v_T, div t)_T + sum_F (v_F, t . n)_F."""
        batch, inner, traces = self.batch, self.inner, SideTraces(self.basis, self.k)
        scale = (batch.signs * traces.lengths / batch.measures[:, None])[:, :, None, None]
        outward, tests = scale * traces.normals * traces.stretch, np.eye(inner)[None, None]
        sides = np.eye(self.count)[self.columns[0].sides]
        moments = [(traces(outward[..., [d]], tests).mT @ sides).sum(axis=1) for d in range(2)]
        derivatives = self.basis.derivatives()[:, :, :inner, :inner]
        return np.stack(moments, axis=1) - derivatives.mT @ self.own()

    def _full_interpolation(self, on_sides: SideTraces, derivatives: Floats) -> Floats:
        batch, inner, size = self.batch, self.inner, self.basis.size
        full = np.empty((batch.shapes, 3 * batch.sides * (self.k + 1) + inner, size))
        values = self.on_sides(full)
        values[:, :, VALUE] = on_sides.plain
        on_sides(on_sides.normals, derivatives, values[:, :, NORMAL])
        on_sides(on_sides.tangents * on_sides.stretch, derivatives, values[:, :, TANGENT])
        full[:, -inner:] = np.eye(inner, size)
        return full


def _contraction(a: Floats, b: Floats) -> Floats:
    """Weights (..., 3) that take the components (xx, yy, xy) of a symmetric S to a . S b."""
    (ax, ay), (bx, by) = np.moveaxis(a, -1, 0), np.moveaxis(b, -1, 0)
    return np.stack([ax * bx, ay * by, ax * by + ay * bx], axis=-1)
