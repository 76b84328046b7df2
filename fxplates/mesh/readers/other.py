"""Every other format, through meshio."""

import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from fxplates._arrays import Ints, Ragged
from fxplates._text import normalise_name
from fxplates.errors import InputError
from fxplates.mesh.raw import RawMesh
from fxplates.mesh.readers._elements import (
    Elements,
    assemble,
    groups_from_cell_data,
    sets_from_point_data,
    volume_error,
)
from fxplates.mesh.readers._numbers import TRUNCATED

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_QUADRATIC = ("triangle6", "triangle7", "quad8", "quad9")
# meshio cannot read SVG, and its pattern for WKT backtracks without end on a damaged file.
_LEFT_OUT = ("svg", "wkt")


def read(path: Path, known: Sequence[str]) -> RawMesh:
    """`known` lists the suffixes that have readers of their own, for the error message."""
    import meshio

    table = {
        suffix: [name for name in names if name not in _LEFT_OUT]
        for suffix, names in meshio.extension_to_filetypes.items()
    }
    formats = table.get("".join(path.suffixes[-2:]).lower()) or table.get(path.suffix.lower())
    if not formats:
        suffixes = sorted({*known, *(suffix for suffix, names in table.items() if names)})
        raise InputError(f"unknown mesh format {path.suffix!r}; known are {' '.join(suffixes)}")
    said = io.StringIO()
    try:
        with redirect_stdout(said), redirect_stderr(said), warnings.catch_warnings(action="ignore"):
            with _bounded_reads(10_000 + path.stat().st_size * (20 if path.suffix == ".gz" else 1)):
                mesh = meshio.read(path, formats[0])
            return _convert(mesh)
    except InputError:
        raise
    except ImportError as error:
        cause = f"the {formats[0]} format needs the package {error.name}; install it with pip"
    except SystemExit:
        cause = (
            f"meshio does not accept it as {formats[0]}: {' '.join(said.getvalue().split())[:300]}"
        )
    except Exception as error:
        cause = f"as {formats[0]}, {TRUNCATED} (meshio: {type(error).__name__}: {str(error)[:200]})"
    raise InputError(cause)


@contextmanager
def _bounded_reads(budget: int) -> Iterator[None]:
    """Stop after `budget` reads: several of meshio's readers loop for ever at an early end."""

    def watch(frame: Any, event: str, function: Any) -> None:
        nonlocal budget
        if event == "c_call" and function.__name__ in ("read", "readline", "fromfile"):
            budget -= 1
            if budget < 0:
                raise InputError(f"it ends too early; {TRUNCATED}")

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(before)


def _convert(mesh: Any) -> RawMesh:
    blocks, shapes = [], []
    for block in mesh.cells:
        family = block.type.rstrip("0123456789")
        if block.dim == 3 and len(block):
            raise volume_error(block.type)
        nodes = (
            np.asarray(block.data, dtype=np.int64) if len(block) else np.zeros((0, 3), dtype=int)
        )
        corners = nodes.shape[1] if family == "polygon" or not len(block) else _CORNERS.get(family)
        if corners is None:
            raise InputError(f"cells of type {block.type} are not supported")
        order = 2 if block.type in _QUADRATIC else 1
        if nodes.shape[1] < corners * order:
            raise InputError(f"a {block.type} has {nodes.shape[1]} nodes; {TRUNCATED}")
        blocks.append(nodes)
        shapes.append((corners, order))
    counts = [len(block) for block in blocks]
    starts = np.cumsum([0, *counts])
    corners, order = np.repeat(np.array(shapes, dtype=np.int64).reshape(-1, 2), counts, axis=0).T

    data = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if parts}
    groups = groups_from_cell_data(data)
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            rows = [_indices(part) + start for part, start in zip(parts, starts, strict=False)]
            groups[normalise_name(name)] = np.concatenate([_indices(None), *rows])
    node_sets = sets_from_point_data(mesh.point_data)
    node_sets |= {normalise_name(name): _indices(part) for name, part in mesh.point_sets.items()}

    points = np.asarray(mesh.points, dtype=float)
    if sum(counts) and (points.ndim != 2 or points.shape[1] not in (2, 3)):
        raise InputError(f"its points have shape {points.shape}; {TRUNCATED}")
    return assemble(points, Elements(Ragged.from_blocks(blocks), corners, order), groups, node_sets)


def _indices(members: Any) -> Ints:
    return np.asarray([] if members is None else members, dtype=np.int64)
