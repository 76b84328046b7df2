"""Prolongation: reconstruct polynomials on coarse cells, interpolate on fine ones, and average."""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

from fxplates._arrays import Floats, Ints
from fxplates.linalg.blocks import assemble_map, scatter_add
from fxplates.linalg.layout import Numbering
from fxplates.methods.discretisation import Discretisation
from fxplates.polynomials import monomials


def prolongation(
    fine: Discretisation, rows: Numbering, coarse: Discretisation, columns: Numbering, parent: Ints
) -> PETSc.Mat:
    """The matrix from `coarse`'s active unknowns to `fine`'s; `parent` maps cells to cells.

    Stiffer cells weigh more in the average, so that a jump in material costs no energy.
    """
    count, width = (
        len(coarse.plate.mesh.cells),
        max((o.dofs.shape[1] for o in coarse.cells), default=0),
    )
    size = monomials.dimension(coarse.degree)
    sources = np.full((count, width), -1, dtype=PETSc.IntType)
    frames = np.empty((count, 2, 2))
    polynomials = np.zeros((count, coarse.components, size, width))
    for ops in coarse.cells:
        cells, used = ops.basis.batch.cells, ops.dofs.shape[1]
        sources[cells, :used] = columns.rows[ops.dofs]
        frames[cells] = ops.basis.batch.frames
        polynomials[cells, :, :, :used] = ops.basis.monomials[:, None] @ ops.prolonged()

    stiffness = fine.plate.largest_stiffness(slice(None))
    sums = np.zeros((2, fine.layout.size))
    for ops in fine.cells:
        weights = np.broadcast_to(stiffness[ops.basis.batch.cells, None], ops.dofs.shape)
        scatter_add(sums[0], ops.dofs, weights)
        scatter_add(sums[1], ops.dofs, np.full(ops.dofs.shape, float(width)))
    sums = fine.layout.combine(sums.T).T

    def parts() -> Iterator[tuple[Ints, Ints, Floats]]:
        for ops in fine.cells:
            basis, batch = ops.basis, ops.basis.batch
            above = parent[batch.cells]
            kept = np.flatnonzero((rows.rows[ops.dofs] >= 0).any(axis=0))
            points, weights = batch.local_quadrature(2 * coarse.degree)
            offsets = batch.to_global(points) - coarse.plate.mesh.centres[above, None]
            values = monomials.evaluate(offsets @ frames[above].mT, coarse.degree)
            projection = (basis.at_local(points)[:, :, :size] * weights[:, :, None]).mT
            local = (projection @ values)[:, None] @ polynomials[above]
            injection = ops.injection()[:, kept, :, :size]
            blocks = injection.reshape(len(injection), len(kept), -1) @ local.reshape(
                len(local), -1, width
            )
            # Round-off in place of zeros would widen the stencil of every coarser level.
            blocks *= np.abs(blocks) > 1e-10
            dofs = ops.dofs[:, kept]
            blocks *= (stiffness[batch.cells, None] / sums[0][dofs])[:, :, None]
            yield rows.rows[dofs], sources[above], blocks

    return assemble_map(rows, columns, sums[1], parts())
