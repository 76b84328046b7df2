"""The one way in which numbers enter a PETSc matrix: as stacks of dense blocks."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints, Ragged, runs, scatter_add
from fxplates._base.parallel import Comm

type Part = tuple[Ints, Ints, Floats | Callable[[], Floats]]
"""Global rows (m, r), global columns (m, c), and values (m or 1, r, c) or what computes them."""

_ENTRIES_PER_CALL = 2**18


def from_blocks(
    comm: Comm, shape: tuple[int, int], parts: Iterable[Part], lean: bool = True, block: int = 1
) -> PETSc.Mat:
    """The sum of `parts`, as a matrix of local `shape`. Negative rows and columns are skipped.

    A `lean` matrix holds neither zeros nor spare room, at the price of one copy. With a `block`
    above 1 the matrix is stored in squares of that order, which `shape` and the indices count.
    """
    parts = [part for part in parts if part[0].size and part[1].size]
    sizes, bounds = [(block * count, None) for count in shape], _row_bounds(comm, shape, parts)
    if block > 1:
        matrix = PETSc.Mat().createBAIJ(sizes, block, nnz=bounds, comm=comm)
    else:
        matrix = PETSc.Mat().createAIJ(sizes, nnz=bounds, comm=comm)
        matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, lean)
        # PETSc's product for rows with equal columns takes 1.7 times as long as its plain one.
        matrix.setOption(PETSc.Mat.Option.USE_INODES, False)
    # PETSc leaves this unset on a rank without rows, which then deadlocks in assembly.
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
    insert = matrix.setValuesBlockedRCV if block > 1 else matrix.setValuesRCV
    for rows, columns, given in parts:
        size = rows.shape[1] * columns.shape[1] * block**2
        values = (given() if callable(given) else given).reshape(-1, size)
        values, step = np.broadcast_to(values, (len(rows), size)), max(_ENTRIES_PER_CALL // size, 1)
        for run in runs(len(rows), step):
            i, j = (np.ascontiguousarray(index[run], PETSc.IntType) for index in (rows, columns))
            insert(i, j, np.ascontiguousarray(values[run], float), addv=True)
    matrix.assemble()
    return compacted(matrix) if lean else matrix


def from_csr(comm: Comm, rows: "scipy.sparse.csr_array", own_columns: int) -> PETSc.Mat:
    """The matrix whose `rows` on this rank have global columns."""
    first = comm.exscan(rows.shape[0]) or 0
    parts = (
        (first + index[:, None], rows.indices[positions], rows.data[positions])
        for index, positions in Ragged(rows.indptr, rows.indices).by_size()
    )
    return from_blocks(comm, (rows.shape[0], own_columns), parts)


def to_csr(matrix: PETSc.Mat) -> "scipy.sparse.csr_array":
    """This rank's rows, with global columns."""
    shape = matrix.getLocalSize()[0], matrix.getSize()[1]
    return scipy.sparse.csr_array(matrix.getValuesCSR()[::-1], shape=shape)


def fetch(matrix: PETSc.Mat, rows: Ints, columns: Ints | None = None) -> "scipy.sparse.csr_array":
    """The part on each rank's own choice of global `rows`, and of `columns` unless they are the
    same; both ascend. Collective."""
    wanted = (
        [PETSc.IS().createGeneral(index.astype(PETSc.IntType), comm=PETSc.COMM_SELF)]
        for index in (rows, rows if columns is None else columns)
    )
    (part,) = matrix.createSubMatrices(*wanted)
    found = to_csr(part)
    part.destroy()
    return found


def fetch_rows(comm: Comm, rows: Floats, wanted: Ints) -> Floats:
    """The `wanted` ones (p,) of all ranks' `rows` (n, c), numbered rank by rank. Collective."""
    width = rows.shape[1]
    source = PETSc.Vec().createMPI((rows.size, None), comm=comm)
    source.array[:] = rows.ravel()
    target = PETSc.Vec().createSeq(width * len(wanted), comm=PETSc.COMM_SELF)
    chosen = PETSc.IS().createBlock(width, wanted.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
    scatter = PETSc.Scatter().create(source, chosen, target, None)
    scatter.scatter(source, target)
    for used in (scatter, source):
        used.destroy()
    return target.array_r.reshape(-1, width).copy()


def compacted(matrix: PETSc.Mat) -> PETSc.Mat:
    """A copy in place of `matrix`, without spare room or what a product keeps for a repeat."""
    copy = matrix.copy()
    matrix.destroy()
    return copy


def _row_bounds(comm: Comm, shape: tuple[int, int], parts: list[Part]) -> tuple[Ints, Ints]:
    """Upper bounds on each row's entries in its rank's own columns, and in the others."""
    (count, width), (top, left) = shape, (comm.exscan(size) or 0 for size in shape)
    inner, outer = np.zeros((2, count + 1))
    sent = PETSc.Vec().createMPI((count, None), comm=comm)
    for rows, columns, _ in parts:
        here = (rows >= top) & (rows < top + count)
        local = np.where(here, rows - top, count)
        own = ((columns >= left) & (columns < left + width)).sum(axis=1, dtype=float)
        scatter_add(inner, local, np.repeat(own, rows.shape[1]))
        if comm.size > 1:
            used = (columns >= 0).sum(axis=1, dtype=float)
            scatter_add(outer, local, np.repeat(used - own, rows.shape[1]))
            block, row = np.nonzero(~here & (rows >= 0))
            sent.setValues(rows[block, row].astype(PETSc.IntType), used[block], addv=True)
    sent.assemble()
    limits = (inner, width), (outer, comm.allreduce(width) - width)
    inner, outer = (np.minimum(bound[:-1] + sent.array_r, most) for bound, most in limits)
    sent.destroy()
    return inner.astype(PETSc.IntType), outer.astype(PETSc.IntType)
