"""The space of multigrid's coarse levels: the unknowns of k = 0, in a basis that suits Jacobi.

A cheap way to move one vertex leaves the shear strain alone where cells are wider than the plate
is thick, and leaves the rotation alone where they are narrower. So a face's tangential unknown is
sigma = zeta . t + alpha v', with alpha going from 0 in the first case to 1 in the second.
"""

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints, add_rows
from fxplates.linalg.numbering import Numbering
from fxplates.model.plate import Plate
from fxplates.schemes.ddr.reconstruction import perimeter_shares
from fxplates.schemes.transfer import Offer, averaged
from fxplates.spaces.basis import CellBasis
from fxplates.spaces.batches import batches
from fxplates.spaces.cells import CellBatch
from fxplates.spaces.operators import CellOperators
from fxplates.spaces.space import Dofs, Space, cell_columns
from fxplates.terms.constraints import hold_supports
from fxplates.terms.discretisation import Discretisation

# alpha is 1/2 on faces of length sqrt(_CROSSOVER D / K).
_CROSSOVER = 10.0
_FIELDS = {
    "deflection": Dofs(per_vertex=1),
    "normal_slope": Dofs(per_face=1),
    "sigma": Dofs(per_face=1),
}


class CoarseOperators(CellOperators):
    """Unknowns: v at the corners, then theta . n and sigma on each side, times its length."""

    def __init__(self, space: Space, batch: CellBatch, alpha: Floats) -> None:
        self.basis = CellBasis(batch, 2)
        self.dofs = space.of_batch(batch)
        self._alpha = alpha[batch.faces[: batch.shapes], None]
        v, slope, sigma = cell_columns(_FIELDS, batch).values()
        self._corners, self._slopes, self._sigmas = (
            v.corners[:, 0],
            slope.sides[:, 0],
            sigma.sides[:, 0],
        )

    def corner_deflection(self) -> Floats:
        return np.eye(self.dofs.shape[1])[None, self._corners]

    def sides(self) -> tuple[Floats, Floats, Floats]:
        """The integrals (g, sides, n) of v', theta . n and zeta . t along each face."""
        batch = self.basis.batch
        unit = np.eye(3 * batch.sides)
        corners = unit[self._corners]
        rise = batch.signs[:, :, None] * (np.roll(corners, -1, axis=0) - corners)
        slope = np.broadcast_to(unit[self._slopes], rise.shape)
        return rise, slope, unit[self._sigmas] - self._alpha * rise

    def rotation_plane(self) -> tuple[Floats, Floats]:
        """A linear rotation: its value at the centroid (g, 2, n) and gradient (g, 2, 2, n)."""
        batch, (rise, slope, strain) = self.basis.batch, self.sides()
        length, tangent, normal = batch.face_geometry()
        sums = (
            normal[..., None] * slope[:, :, None] + tangent[..., None] * (rise + strain)[:, :, None]
        )
        outward = normal * (batch.signs / batch.measures[:, None])[:, :, None]
        gradient = outward.mT[:, None] @ sums.transpose(0, 2, 1, 3)
        middle = perimeter_shares(batch)[:, None] @ _midpoints(batch)
        mean = sums.sum(axis=1) / length.sum(axis=1)[:, None, None]
        return mean - (middle[:, None] @ gradient)[:, :, 0], gradient

    def prolonged(self) -> Floats:
        """The deflection, with the rotation's symmetric gradient as Hessian, and zeta."""
        basis, batch = self.basis, self.basis.batch
        value, gradient = self.rotation_plane()
        derivatives, corners = basis.derivatives(), basis.corner_values()
        hessians = derivatives[:, :, 0] @ derivatives.transpose(1, 0, 2, 3)[:, :, :, 3:]
        skew = (gradient - gradient.swapaxes(1, 2)) / 2
        entries = [0, 1, 0], [0, 1, 1]
        bent = np.linalg.solve(hessians.swapaxes(0, 1)[:, *entries], (gradient - skew)[:, *entries])
        rest = self.corner_deflection() - corners[:, :, 3:] @ bent
        plane = corners[:, :, :3]
        deflection = np.hstack([np.linalg.solve(plane.mT @ plane, plane.mT @ rest), bent])

        # The two means agree on triangles. One vanishes with zeta, the other keeps the rotation.
        arms = _midpoints(batch)[:, :, ::-1] * [-1, 1] / batch.measures[:, None, None]
        thin = arms.mT @ (batch.signs[:, :, None] * self.sides()[2])
        thick = value - derivatives[:, :, 0] @ deflection
        strain = np.zeros((batch.shapes, 2, *deflection.shape[1:]))
        strain[:, :, :3] = basis.coordinates()[:, None] @ skew
        strain[:, :, 0] += thin + self._alpha.mean(axis=1, keepdims=True) * (thick - thin)
        return np.concatenate([deflection[:, None], strain], axis=1)

    def injection(self) -> Floats:
        basis, batch = self.basis, self.basis.batch
        length, tangent, normal = batch.face_geometry()
        frames = np.stack([normal, tangent], axis=2) * length[:, :, None, None]
        means = basis.traces(0)[:, :, 0]
        values = np.zeros((batch.shapes, 3 * batch.sides, 3, basis.size))
        values[:, self._corners, 0] = basis.corner_values()
        sides = np.empty((batch.shapes, batch.sides, 2, 3, basis.size))
        sides[:, :, :, 0] = frames @ (means[:, None] @ basis.derivatives()).swapaxes(1, 2)
        sides[:, :, 1, 0] *= self._alpha
        sides[:, :, :, 1:] = frames[..., None] * means[:, :, None, None]
        values[:, self._slopes], values[:, self._sigmas] = np.moveaxis(sides, 2, 0)
        return values

    def interpolation(self) -> Floats:
        return self.injection()[:, :, 0]


class CoarseScheme(Discretisation):
    """It has no forms: its matrices are Galerkin products."""

    components = 3
    is_lowest_order = True
    cells: list[CoarseOperators]

    def __init__(self, plate: Plate) -> None:
        mesh = plate.mesh
        super().__init__(plate, Space(mesh, **_FIELDS), 2)
        stiffness = np.array(
            [[s.twisting_stiffness, np.trace(s.shear_stiffness) / 2] for s in plate.sections]
        )[plate.section_index]
        sides, cells = mesh.cell_faces.values, mesh.cell_faces.row_of_value
        bending, shear = mesh.faces.combine(add_rows(sides, stiffness[cells], mesh.faces.count)).T
        length = mesh.face_geometry().measures
        alpha = 1 / (1 + shear * length**2 / (_CROSSOVER * bending))
        # Beside another material, alpha depends on more than the cell.
        labels, beside = plate.section_index.copy(), cells[plate.interfaces()[sides]]
        labels[beside] = -1 - beside
        self.cells = [
            CoarseOperators(self.space, batch, alpha) for batch in batches(mesh, 18, labels)
        ]
        hold_supports(self.constraints, plate)
        for placed in plate.supports:
            if placed.holds_deflection and not getattr(placed.support, "soft", False):
                self.constraints.hold(placed.name, self.space["sigma"].on_faces(placed.faces), 0)

    def into_ddr(self, columns: Numbering, rows: Numbering) -> PETSc.Mat:
        """The matrix to the unknowns `rows` of DDR on the same mesh.

        Corner values and the faces' means are copied. The rotation's slope along each face is
        averaged from the cells beside it, and zeta . t is constant.
        """
        parts = []
        for ops in self.cells:
            dofs, values = _embedded(rows.space, ops)
            parts.append(Offer(ops.basis.batch.cells, dofs, columns.rows[ops.dofs], values.copy))
        return averaged(self.plate, rows, columns, parts)


def _embedded(space: Space, ops: CoarseOperators) -> tuple[Ints, Floats]:
    """Which of DDR's unknowns (m, r) a batch sets, and their values (g, r, n)."""
    batch, (rise, slope, strain) = ops.basis.batch, ops.sides()
    on_deflection, on_slope, on_strain = (
        space[name].on_faces(batch.faces) for name in ("deflection", "normal_slope", "shear_strain")
    )
    corners = np.broadcast_to(ops.corner_deflection(), rise.shape)
    parts = [
        (space["deflection"].on_vertices(batch.vertices)[:, :, 0], corners),
        (on_slope[:, :, 0], slope),
        (on_strain[:, :, 0], strain),
    ]
    k = on_deflection.shape[2]
    if k > 0:
        length, tangent, normal = batch.face_geometry()
        change = np.einsum(
            "gabn,gsb->gsan", ops.rotation_plane()[1], tangent * length[..., None] ** 2
        )
        bend, twist = (np.einsum("gsan,gsa->gsn", change, axis) for axis in (tangent, normal))
        parts.append(
            (on_deflection[:, :, 0], (corners + np.roll(corners, -1, axis=1)) / 2 - bend / 12)
        )
        parts.append((on_slope[:, :, 1], twist / 12**0.5))
    if k > 1:
        parts.append((on_deflection[:, :, 1], rise / 12**0.5))
    if k > 2:
        parts.append((on_deflection[:, :, 2], bend / 720**0.5))
    dofs, values = zip(*parts, strict=True)
    return np.hstack(dofs), np.hstack(values)


def _midpoints(batch: CellBatch) -> Floats:
    return (batch.spokes + np.roll(batch.spokes, -1, axis=1)) / 2
