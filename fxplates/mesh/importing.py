"""Meshes from files and arrays: checked on rank 0, then distributed."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from mpi4py import MPI

from fxplates._parallel import Comm, on_root
from fxplates.mesh.cleaning import clean, raw_from_arrays
from fxplates.mesh.curves import with_all_curves
from fxplates.mesh.mesh import Mesh
from fxplates.mesh.partition import distribute
from fxplates.mesh.raw import RawMesh


def read(path: str | PathLike[str], comm: Comm = MPI.COMM_WORLD) -> Mesh:
    """Read a mesh file with its named groups; the suffix gives the format."""
    from fxplates.mesh.readers import read_raw

    return import_mesh(comm, lambda: read_raw(path))


def from_arrays(points: Any, cells: Any, comm: Comm = MPI.COMM_WORLD) -> Mesh:
    """A mesh from `points` (n, 2) and `cells`, each a list of point indices round a polygon."""
    return import_mesh(comm, lambda: raw_from_arrays(points, cells))


def import_mesh(comm: Comm, load: Callable[[], RawMesh]) -> Mesh:
    """Clean and distribute what `load` gives on rank 0, and find its curved edges."""
    return Mesh(with_all_curves(distribute(comm, on_root(comm, lambda: clean(load())))))
