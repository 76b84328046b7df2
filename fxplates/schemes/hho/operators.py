"""HHO's operators on a batch of cells."""

import numpy as np

from fxplates._base.arrays import Floats, Ints, Mask, apply
from fxplates.model.exact import Exact
from fxplates.model.plate import Plate
from fxplates.model.taper import Taper
from fxplates.schemes.hho.local import NORMAL, TANGENT, VALUE, LocalSpace
from fxplates.schemes.hho.triangles import TriangleSpace
from fxplates.spaces.blocks import Squares, orthonormal_rows
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.operators import CellOperators
from fxplates.spaces.quadrature import legendre, projector
from fxplates.spaces.space import Space
from fxplates.spaces.virtual import symmetric, weak_gradient


class HHOOperators(CellOperators):
    """`tied` (faces,) marks where the tangential slope follows from the deflection; None is all."""

    stiffness: Squares

    def __init__(
        self, plate: Plate, space: Space, batch: CellBatch, k: int, tied: Mask | None, eta: float
    ) -> None:
        self.plate, self.k, self.dofs = plate, k, space.of_batch(batch)
        if tied is None:
            self._local = (TriangleSpace if batch.is_reference else LocalSpace)(batch, k)
        else:
            self._local = LocalSpace(batch, k, tied[batch.faces[: batch.shapes]])
        self.basis, self._inner = self._local.basis, self._local.inner
        self._scale = eta * plate.largest_stiffness(batch.representatives)
        bending = plate.bending(batch.representatives)
        self.deflection, rows, self._rigid = self._local.operators(bending, self._scale)
        # Unknowns that the cell does not use must not share in its round-off.
        used = tied is None or rows.any(axis=1, keepdims=True)
        kernel = orthonormal_rows(self._rigid.mT * used)
        self.stiffness = Squares(self.dofs, rows, kernel)
        count = rows.shape[1] - self.basis.size + 3
        self.stabilisation = self.stiffness.first(count)
        if plate.is_tapered:
            self._taper(rows[:, :count], kernel)

    def _taper(self, defects: Floats, kernel: Floats) -> None:
        """The moment is then no polynomial's, so it must work on the whole `weak_curvature`."""
        batch, weak, taper = self.basis.batch, self.weak_curvature(), Taper(self.plate, self.basis)
        root = np.linalg.cholesky(self.plate.bending(batch.cells) * batch.measures[:, None, None])
        bent = np.einsum("gca,gckn->gakn", root, weak)
        rows = taper.weighted(bent, 3).reshape(batch.shapes, -1, bent.shape[3])
        self.stiffness = Squares(self.dofs, np.hstack([defects, rows]), kernel)
        self.stabilisation = Squares(self.dofs, np.hstack([taper.missed(bent, 3), defects]), kernel)

    def interpolation(self) -> Floats:
        return self._local.interpolation()

    def rigid_motions(self) -> Floats:
        return self._rigid

    def interpolate(self, exact: Exact) -> Floats:
        """The unknowns (m, n) of an exact solution, by (14)."""
        batch, exactness = self.basis.batch, 2 * self.k + 10
        corners = exact.deflection(self.plate.mesh.points[batch.vertices])
        rule = self.plate.mesh.face_geometry(batch.faces).rule(exactness)
        gradient, along = exact.deflection(rule.points, 1), rule.tangents * rule.stretch[..., None]
        slopes = [(gradient * axis).sum(axis=-1) for axis in (rule.normals, along)]
        sides = np.stack([exact.deflection(rule.points), *slopes], axis=-1)
        inside = self.basis.project(exact.deflection, exactness)[:, : self._inner]
        full = np.hstack([(projector(rule, self.k) @ sides).mT.reshape(len(inside), -1), inside])
        return self._local.restrict(full[:, :, None], corners[:, :, None])[:, :, 0]

    def tested(self) -> Floats:
        return self._local.own()

    def gradient(self) -> Floats:
        """The weak one of degree k: the reconstruction's limits buckling loads to second order."""
        gradient = self._local.gradient()
        if self.basis.batch.is_curved:
            # Make it exact for polynomials, as it is on straight cells.
            derivatives = self.basis.derivatives()[:, :, : self._inner]
            missed = derivatives - gradient @ self.interpolation()[:, None]
            gradient += missed @ self.deflection[:, None]
        return gradient

    def weak_curvature(self) -> Floats:
        """By parts from `gradient` and the sides' slopes. Its part that is a polynomial's curvature
        is the reconstruction's; on a curved cell it is made so."""
        batch, inner = self.basis.batch, self._inner
        rule, full = batch.face_geometry().rule(2 * self.k), self._on_sides()
        axes = np.stack([rule.normals, rule.tangents / rule.stretch[..., None]], axis=-1)
        slopes = axes @ (legendre(rule.s, self.k) @ full[:, :, [NORMAL, TANGENT]]).swapaxes(2, 3)
        weak = symmetric(weak_gradient(self.basis, rule, slopes, self.gradient(), inner))
        if not batch.is_curved:
            return weak
        own, shape = self.curvature()[:, :, :inner], (batch.shapes, 3 * inner, -1)
        rest = weak - (weak @ self.interpolation()[:, None]) @ self.deflection[:, None]
        rest = rest.reshape(shape)
        curvatures = self.basis.strains(self.basis.derivatives())[:, :, :inner, 3:]
        bending = self.plate.bending(batch.representatives)
        moments = (bending @ curvatures.reshape(batch.shapes, 3, -1)).reshape(shape).mT
        curvatures = curvatures.reshape(shape)
        rest -= curvatures @ np.linalg.solve(moments @ curvatures, moments @ rest)
        return own + rest.reshape(own.shape)

    def corner_deflection(self) -> Floats:
        """The vertex unknown where a tied side uses it, else the reconstruction."""
        tied = self._local.tied
        used = (tied | np.roll(tied, 1, axis=1))[:, :, None]
        own = np.eye(self.dofs.shape[1])[self._local.columns[0].corners[:, 0]]
        return np.where(used, own, super().corner_deflection())

    def side_deflection(self) -> Floats:
        return self._on_sides()[:, :, VALUE]

    def side_slope(self) -> Floats:
        return self._on_sides()[:, :, NORMAL]

    def _on_sides(self) -> Floats:
        return self._local.on_sides(self._local.expansion())

    def defects(self, roots: Floats) -> tuple[Floats, Floats]:
        """A load bends the cell's own unknowns far more than the reconstruction, so not theirs."""
        return roots[:, : roots.shape[1] - self._local.own_rows], roots[:, :0]

    def stiffening(self) -> Squares:
        """A stabilisation that lifts the spurious modes above all that a cell resolves.

        Unknowns that are no polynomial's have mass and slope, but little stiffness. With d the part
        of u that its reconstruction misses, D (k^4 |d|^2 + k^2 |grad d|^2) makes them as stiff as a
        wave of number k. It vanishes on polynomials, so the scheme keeps its order.
        """
        batch, inner = self.basis.batch, self._inner
        wave = (3**0.5 * np.pi * (self.k + 1) / batch.diameters)[:, None, None]
        value = (self.tested()[:, 3:] - self.deflection[:, 3:inner]) * wave
        derivatives = self.basis.derivatives()[:, :, :inner].reshape(batch.shapes, 2 * inner, -1)
        slope = self.gradient().reshape(batch.shapes, 2 * inner, -1) - derivatives @ self.deflection
        weights = batch.measures * self.plate.largest_stiffness(batch.representatives)
        rows = np.hstack([value, slope])
        rows *= np.sqrt(weights)[:, None, None] * wave
        return Squares(self.dofs, rows, self.stiffness.kernel)

    def side_forces(self, u: Floats, rows: Ints, sides: Ints) -> tuple[Floats, Floats]:
        """The equilibrated moment (s, 2, k + 1) and shear (s, k + 1) of (49), as in `SideForces`.

        They are the local form's derivatives with respect to the sides' full unknowns.
        """
        batch, local = self.basis.batch, self._local
        problem = local.problem(self.plate.bending(batch.representatives))
        identity = np.tile(np.eye(problem.work.shape[1]), (batch.shapes, 1, 1))
        form = Squares(self.dofs, local.form(problem, self._scale, identity)[1])
        full = apply(local.expansion(), self.stiffness.deflate(u[self.dofs]))
        length = batch.face_geometry().measures
        forces = local.on_sides(form.act(full)) / length[:, :, None, None]
        return -forces[rows, sides][:, [NORMAL, TANGENT]], forces[rows, sides, VALUE]
