"""The membrane's local operators: the virtual element of `spaces.virtual`, for (u, v).

Where a support acts along skew or curved axes, the unknowns are the components along those.
"""

from typing import NamedTuple

import numpy as np

from fxplates._base.arrays import Floats, Ints, Mask, adjoint, apply
from fxplates.mesh.face_geometry import EdgeRule
from fxplates.model.plate import Plate
from fxplates.model.taper import taper_of
from fxplates.spaces import virtual
from fxplates.spaces.basis import CellBasis
from fxplates.spaces.blocks import Squares, orthonormal_rows
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.monomials import dimension
from fxplates.spaces.quadrature import ENDS, projector
from fxplates.spaces.space import Dofs

_STABILISATION = 3


class Axes(NamedTuple):
    """The directions of the two components."""

    vertices: Floats
    """(vertices, 2, 2), as columns."""
    turning: Mask
    """The faces on which they are the normal and the tangent, and not x and y."""

    def on(self, faces: Ints, rule: EdgeRule) -> Floats:
        """(..., q, 2, 2), as columns, at the points of a rule on `faces` (...)."""
        own = np.stack([rule.normals, rule.tangents], axis=-1)
        return np.where(self.turning[faces][..., None, None, None], own, np.eye(2))


class Strained(NamedTuple):
    """A batch's state, as coefficients (m, ..., K)."""

    slopes: Floats
    """Of the deflection with the imperfection; zero in a linear problem."""
    strain: Floats
    forces: Floats


def displacement_dofs(k: int) -> Dofs:
    """On a face the components alternate; in a cell one follows the other."""
    return Dofs(2, 2 * (k + 1), 2 * dimension(k))


class MembraneCells:
    """Linear maps from the n unknowns `dofs` (m, n) of each cell, which end with its own."""

    def __init__(self, plate: Plate, batch: CellBatch, dofs: Ints, k: int, axes: Axes) -> None:
        if axes.turning[batch.faces].any() or (axes.vertices[batch.vertices] != np.eye(2)).any():
            batch = batch.unshared()
        self.basis, self.dofs, self._k, self._axes = CellBasis(batch, k + 2), dofs, k, axes
        self._corner_axes = axes.vertices[batch.vertices[: batch.shapes]]
        self.area = batch.measures[:, None, None]
        self.stretching = plate.of_cells("stretching", batch.representatives)
        """A, (g, 3, 3)."""
        self._taper = taper_of(plate, self.basis)
        gradient, self.displacement, interpolation = self._reconstruction()
        self.strain = virtual.symmetric(gradient)
        """Of degree k + 1, (g, 3, K, n)."""
        self.tested = self.displacement[:, :, : dimension(k)].copy()
        """The polynomial (g, 2, N', n) on which forces per area work."""
        if not batch.is_curved:
            self.tested[:] = np.eye(dofs.shape[1])[-2 * dimension(k) :].reshape(2, dimension(k), -1)
        self._affine = interpolation.reshape(*interpolation.shape[:2], 2, -1)[..., :3]

        shapes, count = batch.shapes, dofs.shape[1]
        root = np.linalg.cholesky(self.area * self.stretching).mT
        stretched = (root @ self._taper.weighted(self.strain, 1).reshape(shapes, 3, -1)).reshape(
            shapes, -1, count
        )
        defect = interpolation @ self.displacement.reshape(shapes, -1, count) - np.eye(count)
        defect[:, : 2 * batch.sides] /= k + 1  # a corner stands for a short piece of its sides
        stiffness = plate.of_cells("largest_stretching", batch.representatives)
        stiffness *= plate.cell_tapers[batch.representatives]
        defect *= np.sqrt(_STABILISATION * (k + 1) * stiffness)[:, None, None]
        kernel = orthonormal_rows(self.rigid_motions().mT)
        self.stiffness = Squares(dofs, np.concatenate([defect, stretched], axis=1), kernel)
        self.stabilisation = self.stiffness.first(count)

    def traces(self, exactness: int) -> tuple[EdgeRule, Floats]:
        """A rule on the sides, and there the displacement (g, sides, q, 2, n) in x and y."""
        batch, unit = self.basis.batch, np.eye(self.dofs.shape[1])
        edges, faces = batch.face_geometry(), batch.faces[: batch.shapes]
        rule, first = edges.rule(exactness), 2 * batch.sides
        corners = self._corner_axes @ unit[:first].reshape(batch.sides, 2, -1)
        ends = self._axes.on(faces, edges.at(ENDS)).mT @ virtual.at_ends(batch, corners)
        moments = unit[first : first * (self._k + 2)].reshape(batch.sides, self._k + 1, 2, -1)
        moments = np.broadcast_to(moments, (batch.shapes, *moments.shape))
        return rule, self._axes.on(faces, rule) @ virtual.traces(moments, ends, rule.s)

    def rigid_motions(self) -> Floats:
        """The unknowns (g, n, 3) of shifts along x and y, and of a turn about the centroid."""
        x, y = np.moveaxis(self._affine @ self.basis.coordinates()[:, None], 3, 0)
        return np.concatenate([self._affine[..., 0], x[..., 1:] - y[..., :1]], axis=2)

    def strains(self, u: Floats) -> Floats:
        """(m, 3, K), of a consistent vector."""
        return apply(self.strain, self.stiffness.deflate(u[self.dofs]))

    def forces(self, strains: Floats) -> Floats:
        """A e, of `strains` (m, 3, K) or of maps (m, 3, K, n)."""
        flat = self.stretching @ strains.reshape(len(strains), 3, -1)
        return self._taper.times(flat.reshape(-1, *strains.shape[1:]), 1)

    def work(self, forces: Floats) -> Floats:
        """That (m, n) of membrane `forces` (m, 3, K or more) on the strain."""
        return self.stiffness.deflate(
            adjoint(self.strain, self.area * forces[:, :, : self.strain.shape[2]])
        )

    def _reconstruction(self) -> tuple[Floats, Floats, Floats]:
        """The gradient (g, 2, 2, K, n); the polynomial (g, 2, N, n) that fits it and has the cell's
        mean; and the unknowns (g, n, 2 N) of each polynomial."""
        basis, k, count = self.basis, self._k, self.dofs.shape[1]
        shapes, inner, size = basis.batch.shapes, dimension(k), dimension(k + 1)
        rule, sides = self.traces(2 * k + 3)
        inside = np.eye(count)[None, -2 * inner :].reshape(1, 2, inner, count)
        gradient = virtual.weak_gradient(basis, rule, sides, inside, size)
        derivatives = basis.derivatives()[:, :, :size]
        free = derivatives[..., 1:].reshape(shapes, 1, 2 * size, -1)
        varying = np.linalg.solve(free.mT @ free, free.mT) @ gradient.reshape(shapes, 2, -1, count)
        fitted = np.concatenate([inside[:, :, :1].repeat(shapes, axis=0), varying], axis=2)
        interpolation = self._interpolation(rule)
        if basis.batch.is_curved:
            # A polynomial's trace is no polynomial here, so make both exact for polynomials.
            fitted = fitted.reshape(shapes, -1, count)
            fitted = np.linalg.solve(fitted @ interpolation, fitted).reshape(shapes, 2, -1, count)
            whole = interpolation @ fitted.reshape(shapes, -1, count)
            gradient += derivatives[:, None] @ fitted[:, :, None] - gradient @ whole[:, None, None]
        return gradient, fitted, interpolation

    def _interpolation(self, rule: EdgeRule) -> Floats:
        basis, shapes, size = self.basis, self.basis.batch.shapes, 2 * self.basis.size
        corners = self._corner_axes.mT[..., None] * basis.corner_values()[:, :, None, None]
        axes = self._axes.on(basis.batch.faces[:shapes], rule).mT
        values = axes[..., None] * virtual.on_rule(basis, rule)[:, :, :, None, None]
        sides = projector(rule, self._k) @ values.reshape(*values.shape[:3], -1)
        inside = np.kron(np.eye(2), np.eye(dimension(self._k), basis.size))[None].repeat(shapes, 0)
        return np.hstack([part.reshape(shapes, -1, size) for part in (corners, sides, inside)])
