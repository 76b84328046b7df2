"""The matrix P^T A P of a coarse level."""

import numpy as np
import scipy
from petsc4py import PETSc

from fxplates._base.arrays import Ragged
from fxplates._base.parallel import Comm
from fxplates.linalg.insertion import compacted, fetch, from_blocks, to_csr


def galerkin(matrix: PETSc.Mat, transfer: PETSc.Mat) -> PETSc.Mat:
    """It is stored in blocks if the `matrix` is. Collective."""
    is_blocked = matrix.getBlockSize() > 1
    return nudged(_by_blocks(matrix, transfer) if is_blocked else compacted(matrix.ptap(transfer)))


def nudged(coarse: PETSc.Mat) -> PETSc.Mat:
    """The same matrix, made definite where P has dependent columns."""
    diagonal = coarse.getDiagonal()
    diagonal.array[:] = np.where(diagonal.array_r > 0, diagonal.array_r * (1 + 1e-14), 1)
    coarse.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    coarse.setDiagonal(diagonal)
    coarse.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return coarse


def in_blocks(matrix: PETSc.Mat, block: int) -> PETSc.Mat:
    """A copy in place of the square `matrix`, stored in squares of order `block`. Collective."""
    rows, first = to_csr(matrix).tobsr((block, block)), matrix.getOwnershipRange()[0] // block
    blocked = _summed(matrix.comm.tompi4py(), rows, first, rows.shape[0] // block)
    matrix.destroy()
    return blocked


def _by_blocks(matrix: PETSc.Mat, transfer: PETSc.Mat) -> PETSc.Mat:
    """PETSc has this product only entry by entry, which is slower."""
    block, (top, bottom) = matrix.getBlockSize(), matrix.getOwnershipRange()
    rows = to_csr(matrix).tobsr((block, block))
    used, columns = np.unique(rows.indices, return_inverse=True)
    wanted = (block * used[:, None] + np.arange(block)).ravel()
    rows = scipy.sparse.bsr_array((rows.data, columns, rows.indptr), (bottom - top, len(wanted)))
    near = fetch(transfer, wanted, np.arange(transfer.getSize()[1]))
    own = near[slice(*np.searchsorted(wanted, [top, bottom]))].tobsr((block, block))
    coarse = own.T @ (rows @ near.tobsr((block, block)))
    return _summed(matrix.comm.tompi4py(), coarse, 0, transfer.getLocalSize()[1] // block)


def _summed(comm: Comm, rows: "scipy.sparse.bsr_array", first: int, count: int) -> PETSc.Mat:
    """Of each rank's `rows`, which start at block `first`. This rank is to own `count` blocks."""
    index = first + Ragged(rows.indptr, rows.indices).row_of_value
    part = index[:, None], rows.indices[:, None], rows.data
    return from_blocks(comm, (count, count), [part], lean=False, block=rows.blocksize[0])
