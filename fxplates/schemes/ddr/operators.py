"""DDR's local forms: the paper's sections 3.2.3 and 3.3.

Each form is built as rows R with the matrix R^T R, so that norms are sums of squares.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fxplates._base.arrays import Floats, apply
from fxplates.model.exact import Exact
from fxplates.model.plate import Plate
from fxplates.model.taper import Taper, taper_of
from fxplates.schemes.ddr.complex import LocalComplex, ddr_fields
from fxplates.schemes.ddr.reconstruction import highest_part, rotation_from
from fxplates.spaces.basis import CellBasis
from fxplates.spaces.blocks import Squares, orthonormal_rows
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.operators import CellOperators
from fxplates.spaces.quadrature import projector
from fxplates.spaces.space import Space, cell_columns


class RotationMaps(NamedTuple):
    """The part of a member of Theta that the product (24) sees, as maps from the unknowns."""

    inside: Floats
    """P_Theta, (g, 2, K, n)."""
    along: Floats
    """The component along the sides, (g, S, n)."""


class LocalMaps(NamedTuple):
    """Maps from the n unknowns of a cell."""

    deflection: Floats
    """P_U v, (g, N, n)."""
    gradient: RotationMaps
    """G_h v, the discrete gradient."""
    strain: RotationMaps
    """zeta = theta - G_h v"""
    curvature: Floats
    """G_s theta as (xx, yy, 2 xy), (g, 3, K, n)."""
    motion: Floats
    """What fixes the rigid part of p in (18): the mean of theta, and of its rotor, (g, 3, n)."""
    defect: Floats
    """delta_TE - delta_T of (20), (g, 2, S, n)."""


def local_maps(local: LocalComplex) -> LocalMaps:
    weak, skeleton = local.weak_derivatives(), local.side_deflection()
    gradient = RotationMaps(*local.gradient(weak, skeleton))
    *zeta, lifting = local.potential()
    strain, size = RotationMaps(*zeta), local.size
    inside = gradient.inside + strain.inside
    sides = local.joined(
        local.at_points(local.on_sides(local.slope)), gradient.along + strain.along
    )
    # (17), with the component of theta before the direction.
    full = weak[:, None] @ np.concatenate([inside, sides], axis=2)[:, :, None]
    curvature = np.stack([full[:, 0, 0], full[:, 1, 1], full[:, 0, 1] + full[:, 1, 0]], axis=1)
    spin = full[:, 1, 0, :1] - full[:, 0, 1, :1]
    if local.k:
        mean = inside[:, :, 0]
    else:
        mean = np.einsum("gs,gdsn->gdn", local.weights / local.length.sum(1, keepdims=True), sides)
    motion = np.concatenate([mean, spin], axis=1)

    # P_Theta I keeps polynomials of degree k, so only the rest of p is left in (20).
    traces = local.side_values[:, None]
    highest = traces[..., size:] @ highest_part(local.derivatives, curvature, motion)
    missed = local.seen_along(local.tangential(highest))
    if local.batch.is_curved:
        # Here it does not quite keep them: a side holds only a part of their trace.
        kept = local.tangential(traces[..., :size] @ inside)
        missed += local.seen_along(kept) - kept
    inside[:, :, local.low :] -= lifting @ missed[:, None]
    defect = local.seen(highest + traces[..., :size] @ inside - sides)
    deflection = local.deflection(gradient.inside, skeleton)
    maps = LocalMaps(deflection, gradient, strain, curvature, motion, defect)
    return _exact_for_rigid_motions(local, maps) if local.batch.is_curved else maps


def _exact_for_rigid_motions(local: LocalComplex, maps: LocalMaps) -> LocalMaps:
    """Along a curve they are no polynomials, so the maps miss them by their consistency error."""
    rigid, slopes = local.interpolation(3), local.derivatives[..., :3]
    parts = np.linalg.pinv(rigid)
    parts[:, :, local.strain_unknowns] = 0

    def mended(given: Floats, exact: Floats | float = 0) -> Floats:
        each = (slice(None), *[None] * (given.ndim - 3))
        return given + (exact - given @ rigid[each]) @ parts[each]

    return maps._replace(
        deflection=mended(maps.deflection, np.eye(local.basis.size, 3)),
        gradient=maps.gradient._replace(inside=mended(maps.gradient.inside, slopes)),
        curvature=mended(maps.curvature),
        motion=mended(maps.motion, np.pad(slopes[:, :, 0], ((0, 0), (0, 1), (0, 0)))),
        defect=mended(maps.defect),
    )


class DDROperators(CellOperators):
    """`eta` multiplies both stabilisations."""

    def __init__(
        self, plate: Plate, space: Space, batch: CellBatch, degree: int, eta: float
    ) -> None:
        self.plate, self.eta = plate, eta
        self.basis = CellBasis(batch, degree + 1)
        self.dofs = space.of_batch(batch)
        index = plate.section_index[batch.representatives]
        self.shear = np.array([s.shear_stiffness for s in plate.sections])[index]
        """K, (g, 2, 2)."""
        self.twisting = np.array([s.twisting_stiffness for s in plate.sections])[index]
        """beta_0 t^3 = D (1 - nu), (g,)."""

        local = LocalComplex(self.basis)
        maps = local_maps(local)
        self.deflection = maps.deflection
        self._curvature, self._motion = maps.curvature, maps.motion
        self._gradient, self.strain = maps.gradient.inside, maps.strain.inside
        self._rigid = local.interpolation(3)
        bent, columns = self.bending_rows(local, maps), local.strain_unknowns
        strain = RotationMaps(*(part.take(columns, axis=-1) for part in maps.strain))
        sheared = self.product_rows(local, strain, self.shear)
        wide = np.zeros((*sheared.shape[:2], local.count))
        wide[:, :, columns] = sheared
        size = local.size
        defects = bent[:, 3 * size :], wide[:, 2 * size :]
        energies, kernel = (
            (bent[:, : 3 * size], wide[:, : 2 * size]),
            orthonormal_rows(self._rigid.mT),
        )
        self._taper, self._shear_rows = taper_of(plate, self.basis), defects[1].shape[1]
        if isinstance(self._taper, Taper):
            self.stiffness, self.stabilisation = self._tapered(
                self._taper, energies, defects, kernel
            )
            return
        self.stiffness = Squares(self.dofs, np.hstack([*defects, *energies]), kernel)
        self.stabilisation = self.stiffness.first(defects[0].shape[1] + self._shear_rows)

    def _tapered(
        self, taper: Taper, energies: Sequence[Floats], defects: Sequence[Floats], kernel: Floats
    ) -> tuple[Squares, Squares]:
        """The stiffness and the stabilisation, from the rows in bending and in shear."""
        (count, columns), size = self.dofs.shape, self._curvature.shape[2]
        tau = self.plate.cell_tapers[self.basis.batch.cells, None, None]
        bent, sheared = (rows.reshape(count, -1, size, columns) for rows in energies)
        weighted = np.hstack([taper.weighted(bent, 3), taper.weighted(sheared, 1)])
        defects = [tau**1.5 * defects[0], tau**0.5 * defects[1]]
        rows = np.hstack([*defects, weighted.reshape(count, -1, columns)])
        seen = np.hstack([taper.missed(bent, 3), taper.missed(sheared, 1), *defects])
        return Squares(self.dofs, rows, kernel), Squares(self.dofs, seen, kernel)

    def bending_rows(self, local: LocalComplex, maps: LocalMaps) -> Floats:
        """Rows (g, r, n) of a_T in (23)."""
        batch, shape = local.batch, (local.batch.shapes, -1, local.count)
        bending = self.plate.bending(batch.representatives) * batch.measures[:, None, None]
        bent = np.linalg.cholesky(bending).mT @ maps.curvature.reshape(batch.shapes, 3, -1)
        weights = local.weights * (self.eta * self.twisting / batch.diameters)[:, None]
        defect = maps.defect * np.sqrt(weights)[:, None, :, None]
        return np.concatenate([bent.reshape(shape), defect.reshape(shape)], axis=1)

    def product_rows(self, local: LocalComplex, field: RotationMaps, tensor: Floats) -> Floats:
        """Rows (g, r, n) of the product (24), weighted by a `tensor` (g, 2, 2)."""
        shapes, count = local.batch.shapes, field.along.shape[-1]
        root = np.linalg.cholesky(tensor * local.batch.measures[:, None, None]).mT
        inside = (root @ field.inside.reshape(shapes, 2, -1)).reshape(shapes, -1, count)
        gap = local.tangential(local.side_values[:, None, :, : local.size] @ field.inside)
        stiffness = self.eta * ((tensor @ local.tangent) * local.tangent).sum(axis=1)
        weights = np.sqrt(local.by_point(local.length) * local.weights * stiffness)[:, :, None]
        return np.concatenate([inside, weights * (local.seen_along(gap) - field.along)], axis=1)

    def interpolation(self) -> Floats:
        return LocalComplex(self.basis).interpolation(self.basis.size)

    def rigid_motions(self) -> Floats:
        return self._rigid

    def interpolate(self, exact: Exact) -> Floats:
        """The unknowns (m, n) of an exact solution, by (7) and (10)."""
        from fxplates.model.shear_strain import shear_strain

        local, mesh, zeta = LocalComplex(self.basis), self.plate.mesh, shear_strain(exact)
        batch, exactness = local.batch, 2 * local.k + 12
        rule = mesh.face_geometry(batch.faces).rule(exactness)
        points, along = rule.points, rule.tangents * rule.stretch[..., None]
        sides = [
            exact.deflection(points)[..., None],
            (exact.rotation(points) * rule.normals).sum(axis=-1, keepdims=True),
            (zeta(points) * along).sum(axis=-1, keepdims=True),
        ]
        inside = self.basis.project(
            lambda x: np.concatenate([exact.deflection(x)[..., None], zeta(x)], axis=-1), exactness
        )[:, :, : local.size, None]
        corners = exact.deflection(mesh.points[batch.vertices])[..., None]
        sides = [projector(rule, local.k) @ values for values in sides]
        return local.pack(corners, sides, inside[:, 0], inside[:, 1:])[:, :, 0]

    def gradient(self) -> Floats:
        return self._gradient

    def rotation(self) -> Floats:
        return self._gradient + self.strain

    def corner_deflection(self) -> Floats:
        v = cell_columns(ddr_fields(self.basis.degree - 1), self.basis.batch)["deflection"]
        return np.eye(self.dofs.shape[1])[None, v.corners[:, 0]]

    def side_deflection(self) -> Floats:
        return LocalComplex(self.basis).side_deflection()

    def side_slope(self) -> Floats:
        local = LocalComplex(self.basis)
        return local.on_sides(local.slope)

    def reconstruction(self) -> Floats:
        """p of (18), (g, 2, N, n)."""
        return rotation_from(self.basis, self._curvature, self._motion)

    def reconstructed_rotation(self, deflection: Floats) -> Floats:
        return self.reconstruction()

    def defects(self, roots: Floats) -> tuple[Floats, Floats]:
        return roots[:, : -self._shear_rows], roots[:, -self._shear_rows :]

    def weak_curvature(self) -> Floats:
        return self._curvature

    def curvature(self) -> Floats:
        return self.basis.strains(self.reconstruction())

    def fields(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """The rotation p (m, 2, N), the deflection's gradient p - P_Theta zeta (m, 2, N), and the
        shear force -K P_Theta zeta (m, 2, K)."""
        local = u[self.dofs]
        if self.basis.batch.shapes == 1:
            rotation = apply(self.reconstruction(), local)
        else:
            curvature, motion = apply(self._curvature, local), apply(self._motion, local)
            rotation = rotation_from(self.basis, curvature[..., None], motion[..., None])[..., 0]
        strain, gradient = apply(self.strain, local), rotation.copy()
        gradient[:, :, : strain.shape[2]] -= strain
        return rotation, gradient, -self._taper.times(self.shear @ strain, 1)
