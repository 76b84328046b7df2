"""Structured meshes of triangles or quadrilaterals, each rank making only its own part."""

from collections.abc import Callable

import numpy as np

from fxplates._arrays import Floats, Ints, Ragged
from fxplates._parallel import Comm
from fxplates.mesh.local import Coarsening, LocalMesh
from fxplates.mesh.partition import own_grid_cells
from fxplates.mesh.raw import RawMesh

_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_HALVES = np.array([[0, 1, 2], [0, 2, 3]])
_COARSEST_PER_RANK = 16


def rectangle_grid(comm: Comm, size: Floats, shape: tuple[int, int], triangles: bool) -> LocalMesh:
    """`shape` rectangles filling [0, size], with coarser levels while both counts are even."""
    coarsest, levels = np.array(shape), 0
    while not (coarsest % 2).any() and coarsest.prod() >= 4 * _COARSEST_PER_RANK * comm.size:
        coarsest, levels = coarsest // 2, levels + 1
    roots = own_grid_cells(comm, tuple(coarsest))

    def level(depth: int) -> LocalMesh:
        boxes = roots
        for _ in range(depth):
            boxes = (2 * boxes[:, None] + _CORNERS).reshape(-1, 2)
        piece, ids = _piece(boxes, size, coarsest * 2**depth, triangles)
        coarser: Callable[[], Coarsening] | None = None
        if depth:
            # The lower right child box lies in the lower triangle, the upper left in the upper.
            within = np.array([0, 1, 0, 0, 0, 1, 1, 1] if triangles else [0, 0, 0, 0])
            count = len(boxes) // 4

            def coarser() -> Coarsening:
                parent = np.arange(count)[:, None] * (1 + triangles) + within
                return Coarsening(level(depth - 1), parent.ravel())

        return LocalMesh.build(comm, piece, ids, coarser)

    return level(levels)


def _piece(boxes: Ints, size: Floats, shape: Ints, triangles: bool) -> tuple[RawMesh, Ints]:
    """The cells in `boxes` (m, 2), and their vertices' ids."""
    stride = np.array([1, shape[0] + 1])
    ids, quads = np.unique((boxes @ stride)[:, None] + _CORNERS @ stride, return_inverse=True)
    quads = quads.reshape(-1, 4)
    row, column = np.divmod(ids, stride[1])
    lines = {
        "bottom": quads[boxes[:, 1] == 0][:, [0, 1]],
        "right": quads[boxes[:, 0] == shape[0] - 1][:, [1, 2]],
        "top": quads[boxes[:, 1] == shape[1] - 1][:, [2, 3]],
        "left": quads[boxes[:, 0] == 0][:, [3, 0]],
    }
    cells = Ragged.from_blocks([quads[:, _HALVES].reshape(-1, 3) if triangles else quads])
    return RawMesh(np.column_stack([column, row]) / shape * size, cells, lines=lines), ids
