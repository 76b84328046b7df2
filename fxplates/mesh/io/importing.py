"""Meshes from files and arrays: checked on rank 0, then distributed, but for large XDMF."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from mpi4py import MPI

import numpy as np

from fxplates._base import checks
from fxplates._base.agreement import agreed, require_agreement
from fxplates._base.arrays import Floats
from fxplates._base.communicators import checked_comm
from fxplates._base.parallel import Comm, on_root
from fxplates.errors import InputError
from fxplates.mesh.cleaning import clean
from fxplates.mesh.curves import with_all_curves
from fxplates.mesh.folds import require_unfolded
from fxplates.mesh.mesh import Mesh
from fxplates.mesh.partition import distribute
from fxplates.mesh.raw import RawMesh
from fxplates.mesh.solids import importing as solid_importing
from fxplates.mesh.solids.cleaning import clean as clean_solid
from fxplates.mesh.solids.raw import RawSolid


@agreed
def read(
    path: str | PathLike[str],
    comm: Comm = MPI.COMM_WORLD,
    *,
    scale: float = 1,
    merge: bool = False,
    size: float | Callable[[Floats], Any] | None = None,
) -> Mesh:
    """Read a mesh file with its named groups; the suffix gives the format.

    `scale` multiplies the coordinates, and `merge` joins coincident nodes. A plate in another plane
    than z = constant gets axes of its own, which `fxplates mesh-info` states.

    A DXF drawing is meshed as by `polygon`, with edges of about `size` in the scaled coordinates.
    """
    from fxplates.mesh.io import adjusting
    from fxplates.mesh.io.formats import is_drawing, read_drawing, read_raw
    from fxplates.mesh.io.xdmf_slices import read_slices

    scale = checks.positive("scale", scale)
    checks.flag("merge", bool(merge) if isinstance(merge, np.bool_) else merge)

    def mesh() -> RawMesh:
        raw = read_drawing(path, scale, size)
        adjusting.rename_boundary(raw)
        return raw

    if is_drawing(path):  # it says what is curved, so nothing is guessed
        return Mesh(require_unfolded(distribute(comm, on_root(comm, mesh))))
    if size is not None:
        raise InputError("size is for meshing a DXF drawing; refine a mesh file to make it finer")

    if not merge and (sliced := read_slices(path, comm, scale)):
        return Mesh(with_all_curves(sliced[0]), sliced[1])

    def load() -> RawMesh | RawSolid:
        raw = adjusting.scaled(read_raw(path), scale)
        if merge:
            raw = adjusting.merged(raw)
        adjusting.rename_boundary(raw)
        return raw

    return import_mesh(comm, load)


def from_arrays(
    points: Any, cells: Any, comm: Comm = MPI.COMM_WORLD, *, dim: int | None = None
) -> Mesh:
    """A mesh from `points` (n, 2) and `cells`, each a list of point indices round a polygon.

    With `points` (n, 3), each cell may be a list of faces, or else the corners of a tetrahedron,
    pyramid, prism or hexahedron in gmsh's order. `dim` says which, where it cannot be told.
    """
    comm = checked_comm(comm)
    # Only rank 0's arrays are used, so the others may leave theirs out.
    is_given = isinstance(points, np.ndarray | list | tuple) and np.iterable(points) and len(points)
    sample = [len(points), *points[:: len(points) // 16 + 1]] if is_given else None
    first = comm.bcast(sample)
    require_agreement(comm, "points to from_arrays", sample or first)
    if dim is not None:
        checks.whole("dim", dim, 2, 3)
    return import_mesh(comm, lambda: solid_importing.from_any_arrays(points, cells, dim))


def import_mesh(comm: Comm, load: Callable[[], RawMesh | RawSolid]) -> Mesh:
    """Clean and distribute what `load` gives on rank 0, and find its curved edges."""

    def checked() -> Any:
        raw = load()
        return clean_solid(raw) if isinstance(raw, RawSolid) else clean(raw)

    whole = on_root(comm, checked)
    if axes := comm.bcast(whole.axes if isinstance(whole, RawMesh) else None):
        return Mesh(with_all_curves(require_unfolded(distribute(comm, whole))), axes)
    return Mesh(solid_importing.distribute(comm, whole))
