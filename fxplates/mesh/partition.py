"""Dealing cells out to ranks with PT-Scotch."""

from mpi4py import MPI

import numpy as np
from scipy import sparse

from fxplates._arrays import Ints, Ragged
from fxplates._parallel import Comm, on_root
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.raw import RawMesh

_TILES_PER_RANK = 256


def partition(links: Ints, count: int, parts: int) -> Ints:
    """The part (count,) of each node of the graph with undirected edges `links` (m, 2)."""
    if parts == 1 or count <= parts or len(links) == 0:
        return np.arange(count) * min(parts, count) // max(count, 1)
    from dolfinx import graph

    both = np.concatenate([links, links[:, ::-1]])
    matrix = sparse.csr_array((np.ones(len(both)), tuple(both.T)), shape=(count, count))
    adjacency = graph.adjacencylist(matrix.indices.astype(np.int64), matrix.indptr.astype(np.int32))
    partitioner = graph.partitioner_scotch()
    return np.array(partitioner(MPI.COMM_SELF, parts, adjacency._cpp_object, False).array)


def neighbours(cell_faces: Ragged) -> Ints:
    """Pairs (m, 2) of the rows that share a value."""
    order = np.argsort(cell_faces.values, kind="stable")
    faces, cells = cell_faces.values[order], cell_faces.row_of_value[order]
    shared = np.flatnonzero(faces[1:] == faces[:-1])
    return np.column_stack([cells[shared], cells[shared + 1]])


def distribute(comm: Comm, whole: RawMesh | None) -> LocalMesh:
    """Partition the clean mesh that rank 0 holds, and send each rank its piece."""

    def split() -> list[tuple[RawMesh, Ints]]:
        assert whole is not None
        ids = np.arange(len(whole.points))
        if comm.size == 1:
            return [(whole, ids)]
        mesh = LocalMesh.build(MPI.COMM_SELF, whole, ids)
        owner = partition(neighbours(mesh.cell_faces), len(mesh.cells), comm.size)
        return [_piece(mesh, np.flatnonzero(owner == rank)) for rank in range(comm.size)]

    pieces = on_root(comm, split)
    piece, ids = pieces[0] if pieces and comm.size == 1 else comm.scatter(pieces)
    return LocalMesh.build(comm, piece, ids)


def _piece(mesh: LocalMesh, cells: Ints) -> tuple[RawMesh, Ints]:
    """Some cells of a serial mesh with their groups, and the ids of their vertices."""
    corners = mesh.cells.take(cells)
    used, renumbered = np.unique(corners.values, return_inverse=True)
    faces = np.unique(mesh.cell_faces.take(cells).values)
    ends = np.searchsorted(used, mesh.face_vertices[faces])
    piece = RawMesh(
        mesh.points[used],
        Ragged(corners.offsets, renumbered),
        {name: np.flatnonzero(mask[cells]) for name, mask in mesh.regions.items()},
        {name: ends[mask[faces]] for name, mask in mesh.lines.items()},
        {name: np.flatnonzero(mask[used]) for name, mask in mesh.nodes.items()},
        ends[mesh.curved[faces]],
        mesh.curvature[faces][mesh.curved[faces]],
    )
    return piece, used


def own_grid_cells(comm: Comm, shape: tuple[int, ...]) -> Ints:
    """This rank's share (m, len(shape)) of the index tuples of a structured grid.

    Only a graph of tiles is partitioned, so no rank ever lists the whole grid.
    """
    side = (np.prod(shape, dtype=float) / (_TILES_PER_RANK * comm.size)) ** (1 / len(shape))
    tiles = tuple(int(np.clip(round(n / side), 1, n)) if comm.size > 1 else 1 for n in shape)

    def deal() -> Ints:
        number = np.arange(np.prod(tiles)).reshape(tiles)
        rows = [np.moveaxis(number, axis, 0) for axis in range(len(tiles))]
        links = np.concatenate([np.column_stack([r[:-1].ravel(), r[1:].ravel()]) for r in rows])
        return partition(links, number.size, comm.size).reshape(tiles)

    mine = np.argwhere(comm.bcast(on_root(comm, deal)) == comm.rank)
    blocks = [np.zeros((0, len(shape)), dtype=np.int64)]
    for low, high in zip(mine * shape // tiles, (mine + 1) * shape // tiles, strict=True):
        blocks.append(low + np.indices(high - low).reshape(len(shape), -1).T)
    return np.concatenate(blocks)
