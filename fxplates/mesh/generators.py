"""Meshes of standard shapes."""

from typing import Any

from mpi4py import MPI

import numpy as np

from fxplates import _checks
from fxplates._parallel import Comm
from fxplates.mesh.grid import rectangle_grid
from fxplates.mesh.mesh import Mesh


def rectangle(
    width: float = 1.0,
    height: float = 1.0,
    n: Any = 8,
    cells: str = "triangle",
    comm: Comm = MPI.COMM_WORLD,
) -> Mesh:
    """The rectangle [0, width] x [0, height], with sides `left`, `right`, `bottom` and `top`."""
    size = np.array([_checks.positive("width", width), _checks.positive("height", height)])
    nx, ny = (n, n) if np.ndim(n) == 0 else n
    _checks.choice("cells", cells, ["triangle", "quad"])
    return Mesh(rectangle_grid(comm, size, (nx, ny), cells == "triangle"))
