"""Array types and small vectorised helpers used throughout the package."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxplates.errors import SolveError

type Floats = NDArray[Any]
type Complexes = NDArray[Any]
type Ints = NDArray[Any]
type Mask = NDArray[Any]


@dataclass(frozen=True)
class Ragged:
    """Rows of varying length: row i is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Ints
    values: Ints

    @classmethod
    def from_sizes(cls, sizes: Ints, values: Ints) -> "Ragged":
        return cls(np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)]), values)

    @classmethod
    def from_blocks(cls, blocks: Sequence[Ints]) -> "Ragged":
        """Stack the rows of 2D arrays of different widths."""
        none = [np.zeros(0, dtype=np.int64)]
        sizes = np.concatenate([np.full(len(b), b.shape[1]) for b in blocks] + none)
        return cls.from_sizes(sizes, np.concatenate([b.ravel() for b in blocks] + none))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def row_of_value(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.sizes)

    @property
    def successor(self) -> Ints:
        """Position of the next value in the same row, cyclically."""
        following = np.arange(1, len(self.values) + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return following

    def a_row_with(self, count: int) -> Ints:
        """For each value below `count`, a row that holds it."""
        rows = np.zeros(count, dtype=int)
        rows[self.values] = self.row_of_value
        return rows

    def positions(self, rows: Ints) -> Ints:
        """Positions in `values` of the given rows, concatenated."""
        sizes = self.offsets[rows + 1] - self.offsets[rows]
        starts = np.cumsum(sizes) - sizes
        return np.repeat(self.offsets[rows] - starts, sizes) + np.arange(sizes.sum())

    def take(self, rows: Ints) -> "Ragged":
        return Ragged.from_sizes(self.sizes[rows], self.values[self.positions(rows)])

    def by_size(self) -> Iterator[tuple[Ints, Ints]]:
        """For each row length n: the rows (m,) and the positions (m, n) of their values."""
        sizes = self.sizes
        for size in np.flatnonzero(np.bincount(sizes)):
            rows = np.flatnonzero(sizes == size)
            yield rows, self.offsets[rows, None] + np.arange(size)


def runs(count: int, length: int) -> list[slice]:
    """Slices of that `length` which cover `count` rows."""
    return [slice(start, start + length) for start in range(0, count, length)]


def cross(a: Floats, b: Floats) -> Floats:
    """a_x b_y - a_y b_x over the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def lengths(vectors: Floats) -> Floats:
    """Euclidean norm over the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def as_complex(vectors: Floats) -> Complexes:
    """x + i y (...) of vectors (..., 2)."""
    return vectors[..., 0] + 1j * vectors[..., 1]


def as_vectors(z: Complexes) -> Floats:
    return np.stack([z.real, z.imag], axis=-1)


def along(ends: Floats, s: Floats) -> Floats:
    """Points (..., q, d) at parameters `s` (q,) in [-1, 1] on segments `ends` (..., 2, d)."""
    return np.column_stack([1 - s, 1 + s]) / 2 @ ends


def add_rows(index: Ints, values: Floats, count: int) -> Floats:
    """Sum the rows of `values` (n, ...) into `count` rows, row i going to `index[i]`."""
    columns = values.reshape(len(values), prod(values.shape[1:])).T
    sums = [np.bincount(index, column, minlength=count) for column in columns]
    return np.stack(sums, axis=-1, dtype=float).reshape(count, *values.shape[1:])


def scatter_add(result: Floats, index: Ints, values: Floats) -> None:
    """Add `values` to the entries `index` of `result`; the two have one shape."""
    np.add.at(result, index.ravel(), values.ravel())


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Products (m, ...) of `matrices` (m or 1, ..., n) with `vectors` (m, n)."""
    rows = matrices.reshape(len(matrices), prod(matrices.shape[1:-1]), matrices.shape[-1])
    products = vectors @ rows[0].T if len(rows) == 1 else rows @ vectors[:, :, None]
    return products.reshape(len(vectors), *matrices.shape[1:-1])


def adjoint(matrices: Floats, values: Floats) -> Floats:
    """Products (m, n) of the transposes of `matrices` (m or 1, ..., n) with `values` (m, ...)."""
    rows = matrices.reshape(len(matrices), prod(matrices.shape[1:-1]), matrices.shape[-1])
    return apply(rows.mT, values.reshape(len(values), rows.shape[1]))


def cholesky(matrices: Floats) -> Floats:
    """L for cells' positive definite matrices L L^T, (m, n, n)."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError as error:
        raise SolveError(
            "the factorisation of a cell's matrix failed: the mesh has a cell too thin to compute "
            "with. Keep cells less than about 1000 times as long as wide"
        ) from error


def inverse_cholesky(matrices: Floats) -> Floats:
    return lower_inverse(cholesky(matrices))


def lower_inverse(lower: Floats) -> Floats:
    """Inverses of lower triangular matrices (m, n, n): by halves, and small ones row by row.

    `np.linalg.inv` would pivot, which is slower and loses the accuracy of badly scaled rows.
    """
    order, inverse = lower.shape[-1], np.zeros(lower.shape)
    if order <= 24:
        diagonal = np.arange(order)
        inverse[:, diagonal, diagonal] = pivots = 1 / lower[:, diagonal, diagonal]
        scaled = lower * -pivots[:, :, None]
        for i in range(1, order):
            np.matmul(scaled[:, i : i + 1, :i], inverse[:, :i, :i], out=inverse[:, i : i + 1, :i])
        return inverse
    half = order // 2
    first, second = lower_inverse(lower[:, :half, :half]), lower_inverse(lower[:, half:, half:])
    inverse[:, :half, :half], inverse[:, half:, half:] = first, second
    inverse[:, half:, :half] = -second @ (lower[:, half:, :half] @ first)
    return inverse


def components(links: Ints, count: int) -> Ints:
    """Labels (count,) from 0 up, which nodes share if `links` (m, 2) join them.

    Every solve needs this, and importing SciPy's version takes longer than a small solve.
    """
    leader, (a, b) = np.arange(count), links.T.astype(int)
    while len(a):
        np.minimum.at(leader, np.maximum(a, b), np.minimum(a, b))
        while ((further := leader[leader]) != leader).any():
            leader = further
        apart = leader[a] != leader[b]
        a, b = leader[a[apart]], leader[b[apart]]
    return np.cumsum(leader == np.arange(count))[leader] - 1


def bisect(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where `function` passes from negative at `low` to positive at `high`, both in [-1, 1].

    If it keeps one sign, the answer is the end beyond which it would pass zero.
    """
    for _ in range(54):
        middle = (low + high) / 2
        below = function(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
        if not low.size:
            break
    return (low + high) / 2


def place(point: Floats) -> str:
    """A point as error messages print it."""
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"
