"""L2 products over cells, of which foundations, mass and geometric stiffness are made."""

from fxplates._base.arrays import Floats, Ints
from fxplates.model.taper import Uniform
from fxplates.spaces.blocks import Blocks, Scaled, Squares
from fxplates.spaces.operators import CellOperators

_UNIFORM = Uniform()


def area_product(ops: CellOperators, density: Floats | float, taper: Uniform = _UNIFORM) -> Scaled:
    """The form (density tau w, v) for a `density` (g,) or (m,) that is constant on each cell."""
    tested = taper.weighted(ops.tested()[:, None], 1)[:, 0]
    return Scaled(Squares(ops.dofs, tested), density * ops.basis.batch.measures)


def vector_product(ops: CellOperators, field: Floats, tensors: Floats) -> Blocks:
    """The form (T a, b) of a vector `field` (g, 2, N, n), for `tensors` T (g, 2, 2) or (2, 2)."""
    weighted = tensors @ field.reshape(len(field), 2, -1) * ops.basis.batch.measures[:, None, None]
    rows = field.shape[2] * 2, field.shape[3]
    return Blocks(ops.dofs, field.reshape(-1, *rows).mT @ weighted.reshape(-1, *rows))


def line_product(dofs: Ints, values: Floats, weights: Floats) -> Blocks:
    """The sum of `weights` (m, q) times the products of two `values` (m, q, n)."""
    return Blocks(dofs, values.mT * weights[:, None] @ values)
