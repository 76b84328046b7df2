"""The tables of the equilateral triangle give what the local problem gives on any triangle."""

import numpy as np
import pytest

from fxplates.schemes.hho.local import LocalSpace
from fxplates.schemes.hho.triangles import TriangleSpace
from fxplates.spaces.cells import EQUILATERAL, CellBatch
from tests.support.ranks import assert_close


def random_triangles(seed, thinness=1, count=12):
    """A turned and scaled batch with faces in any direction, tensors D, and scales."""
    rng = np.random.default_rng(seed)
    corners = (EQUILATERAL + rng.uniform(-0.3, 0.3, (count, 3, 2))) @ [1, 1j / thinness]
    corners *= np.exp(rng.uniform(-8, 8) + 1j * rng.uniform(0, 7, (count, 1)))
    spokes = np.stack([corners.real, corners.imag], axis=-1)
    spokes -= spokes.mean(axis=1, keepdims=True)
    index, signs = np.zeros((count, 3), dtype=int), rng.choice([-1, 1], (count, 3))
    batch = CellBatch(index[:, 0], index, index, 0 * spokes[:, 0], spokes, signs)
    roots = rng.normal(size=(count, 3, 3))
    return batch, roots @ roots.mT + np.eye(3), rng.uniform(1, 30, count)


def parts(space, bending, scale):
    deflection, rows, rigid = space.operators(bending, scale)
    energy = space.basis.size - 3
    forms = [part.mT @ part for part in np.split(rows, [-energy - space.own_rows, -energy], 1)]
    return [deflection, rigid, space.interpolation(), space.gradient(), *forms]


@pytest.mark.parametrize("k", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("seed", range(3))
def test_every_operator_agrees(k, seed):
    batch, bending, scale = random_triangles(seed)
    tabled, solved = (parts(kind(batch, k), bending, scale) for kind in (TriangleSpace, LocalSpace))
    # At k = 1 the cell's own unknowns are the reconstruction's, and differ by round-off alone.
    for index in set(range(len(solved))) - ({5} if k == 1 else set()):
        assert_close(tabled[index], solved[index], 1e-10)


@pytest.mark.parametrize("k", [1, 3, 6])
def test_a_thin_triangle_still_reproduces_polynomials(k):
    batch, bending, scale = random_triangles(0, thinness=300)
    space = TriangleSpace(batch, k)
    reproduced = space.operators(bending, scale)[0] @ space.interpolation()
    assert np.abs(reproduced - np.eye(space.basis.size)).max() < 1e-10
