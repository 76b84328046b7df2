"""HHO's local problem on straight triangles, from tables of the equilateral one.

A triangle is that one in its local coordinates, with another bending tensor. Its unknowns are that
one's too, but for their signs, and for the normal slopes: each is `across` times the equilateral
normal slope plus `along` times the tangential one.

The equilateral unknowns split into a polynomial p_0, a few coordinates z of what it misses on the
sides, and the cell's own modes that no reconstruction sees. The reconstruction for any tensor is
then p_0 + X z, and only the small matrix X has to be solved for.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from fxplates._base.arrays import Floats, as_complex, cholesky, lower_inverse
from fxplates.schemes.hho.local import NORMAL, TANGENT, VALUE, LocalSpace
from fxplates.spaces.cells import EQUILATERAL, CellBatch
from fxplates.spaces.monomials import dimension

_SIDE = 3**0.5
"""The equilateral triangle's."""


class _Tables(NamedTuple):
    """B = N - 3 polynomials bend, and z has Z entries. An axis of 9 is that of D's entries."""

    split: Floats
    """(4, N + Z, n): p_0 and z of the unknowns; then of each side's tangential slope, taken for
    its normal slope."""
    energy: Floats
    """a_|T per area on the bending polynomials, (9, B, B)."""
    work: Floats
    """The right-hand side of (15) per area, for what p_0 misses, (9, B, Z)."""
    missed: Floats
    """The full unknowns on the sides of p_0 less the given ones, (3, 3, k + 1, Z)."""
    traces: Floats
    """Those of the bending polynomials, (3, 3, k + 1, B)."""
    interpolation: Floats
    """(4, n, N): the unknowns of the polynomials; then each side's tangential slope."""
    gradient: Floats
    """(2, inner, n)."""
    side: Floats
    """(n,): the side of each unknown; 0 for one on none."""
    is_odd: Floats
    """(n,): whether it changes sign with its face's direction."""
    is_slope: Floats


class TriangleSpace(LocalSpace):
    """For straight triangles whose sides are all tied."""

    def __init__(self, batch: CellBatch, k: int) -> None:
        super().__init__(batch, k)
        self._tables = tables = _tables(k)
        sides = batch.spokes[:, [1, 2, 0]] - batch.spokes
        normals = as_complex(sides[:, :, ::-1] * [1, -1] @ batch.frames.mT)
        ratios = normals / as_complex(EQUILATERAL[[1, 2, 0]] - EQUILATERAL)
        self._across, self._along = -ratios.imag, ratios.real
        self._lengths = np.abs(as_complex(sides))
        self._signs = np.where(tables.is_odd, batch.signs[:, tables.side], 1).astype(np.int8)

    def operators(self, bending: Floats, scale: Floats) -> tuple[Floats, Floats, Floats]:
        tables, size, inner = self._tables, self.basis.size, self.inner
        split = _combined(self._with_one(-self._along / self._across), tables.split)
        split *= (self._signs / self._on_slopes(self._across))[:, None]
        local = self._local_bending(bending)
        lower = cholesky(_combined(local, tables.energy))
        inverse = lower_inverse(lower)
        solved = inverse.mT @ (inverse @ _combined(local, tables.work))
        deflection, z = split[:, :size].copy(), split[:, size:]
        deflection[:, 3:] += solved @ z

        # The differences on the sides depend on z alone, so that Z rows can stand for them all.
        on_sides, inside = self.root_weights(scale, self._lengths)
        rows = np.empty((len(z), size - 3 + z.shape[1] + inner - 3, self.count))
        sides, own, strain = np.split(rows, [z.shape[1], 3 - size], axis=1)
        np.matmul(lower.mT, deflection[:, 3:], out=strain)
        missed = self._side_differences(solved, on_sides)
        np.matmul(cholesky(missed.mT @ missed.copy()).mT, z, out=sides)
        np.multiply(deflection[:, 3:inner] - self.own()[:, 3:], inside[:, None, None], out=own)
        return deflection, rows, self.interpolation(3)

    @property
    def own_rows(self) -> int:
        return self.inner - 3

    def interpolation(self, count: int | None = None) -> Floats:
        """Of the first `count` polynomials."""
        table = self._tables.interpolation[:, :, :count]
        values = _combined(self._with_one(self._along / self._across), table)
        return values * (self._signs * self._on_slopes(self._across))[:, :, None]

    def gradient(self) -> Floats:
        local = _combined(self.batch.frames.mT.reshape(-1, 2), self._tables.gradient)
        return local.reshape(-1, 2, self.inner, self.count) * self._signs[:, None, None]

    def _local_bending(self, bending: Floats) -> Floats:
        """The entries (g, 9) of the area times D, as it acts on curvatures in local coordinates."""
        (a, b), (c, d) = self.batch.frames.transpose(1, 2, 0)
        rows = [a * a, c * c, a * c], [b * b, d * d, b * d], [2 * a * b, 2 * c * d, a * d + b * c]
        turn = np.array(rows).transpose(2, 0, 1)
        return (turn.mT @ bending @ turn).reshape(-1, 9) * self.batch.measures[:, None]

    def _side_differences(self, solved: Floats, weights: Floats) -> Floats:
        """The differences (g, 9 (k + 1), Z) in (21) for X = `solved`, times their `weights`."""
        tables, (count, bent, _) = self._tables, solved.shape
        local = (tables.traces.reshape(-1, bent) @ solved).reshape(count, *tables.missed.shape)
        local += tables.missed
        mix, stretch = np.zeros((count, 3, 3, 3)), _SIDE / self._lengths
        mix[:, :, VALUE, VALUE], mix[:, :, TANGENT, TANGENT] = 1, stretch
        mix[:, :, NORMAL, NORMAL] = stretch * self._across
        mix[:, :, NORMAL, TANGENT] = stretch * self._along
        mixed = (weights[..., None] * mix) @ local.reshape(count, 3, 3, -1)
        return mixed.reshape(count, -1, solved.shape[2])

    def _on_slopes(self, factors: Floats) -> Floats:
        """(g, n): the sides' `factors` (g, 3) on their normal slopes, and 1 elsewhere."""
        return np.where(self._tables.is_slope, factors[:, self._tables.side], 1)

    @staticmethod
    def _with_one(factors: Floats) -> Floats:
        return np.column_stack([np.ones(len(factors)), factors])


def _combined(weights: Floats, table: Floats) -> Floats:
    """The sums (g, ...) of `weights` (g, c) times the `table` (c, ...)."""
    return (weights @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])


def _equilateral(k: int, copies: int) -> LocalSpace:
    ones = np.ones((copies, 3), dtype=int)
    spokes = np.tile(EQUILATERAL, (copies, 1, 1))
    return LocalSpace(CellBatch(ones[:, 0], ones, ones, 0 * spokes[:, 0], spokes, ones), k)


@cache
def _tables(k: int) -> _Tables:
    cell, area = _equilateral(k, 1), 0.75 * _SIDE
    full, (w, slope, _) = cell.expansion(), cell.columns
    isotropic = cell.problem(np.diag([1, 1, 0.5])[None])
    unknowns = cell.restrict(isotropic.interpolation)[0]
    plain = cell.form(isotropic, np.ones(1), full)[0][0]
    # Each cell would repeat the round-off with which a table misses the polynomials.
    plain += (np.eye(len(plain)) - plain @ unknowns) @ plain
    missed = isotropic.interpolation[0] @ plain - full[0]
    rank = cell.count - len(plain) - cell.inner + max(dimension(k - 2), 3)
    _, sizes, directions = np.linalg.svd(missed[: -cell.inner], full_matrices=False)
    z = sizes[:rank, None] * directions[:rank]
    z -= z @ unknowns @ plain
    missed = missed @ directions[:rank].T / sizes[:rank]

    taken = np.zeros((3, cell.count, cell.count))
    taken[np.arange(3)[:, None], slope.sides] = _SIDE * cell.on_sides(full)[0, :, TANGENT]
    taken = np.concatenate([np.eye(cell.count)[None], taken])
    side, is_odd, is_slope = np.zeros((3, cell.count), dtype=int)
    side[w.sides] = side[slope.sides] = np.arange(3)[:, None]
    is_odd[w.sides[:, 1::2]] = is_odd[slope.sides[:, ::2]] = is_slope[slope.sides] = 1
    entries = _equilateral(k, 9).problem(np.eye(9).reshape(9, 3, 3) / area)
    return _Tables(
        np.vstack([plain, z]) @ taken,
        entries.energy,
        -entries.work[:, :, 3:].mT @ missed,
        cell.on_sides(missed[None])[0],
        cell.on_sides(isotropic.interpolation)[0, ..., 3:].copy(),
        taken @ unknowns,
        cell.gradient()[0],
        side,
        is_odd,
        is_slope,
    )
