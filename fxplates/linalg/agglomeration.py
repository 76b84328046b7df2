"""Coarse levels that need no coarser mesh.

A node carries the *jet* of a deflection: w, h grad w and h^2 (w_xx, w_xy, w_yy), for its size h.
Neighbouring nodes are agglomerated, and each agglomerate j is a node of the next level. Its jet is
a quadratic q_j, and the deflection is sum_j phi_j q_j for a smooth partition of unity phi.
Smoothed aggregation from the same quadratics takes five times the iterations.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints, add_rows, lengths, runs
from fxplates.linalg.insertion import Part, fetch_rows, from_blocks, to_csr

JET = 6
ORDERS = np.array([0, 1, 1, 2, 2, 2])
"""Of the derivatives in a jet."""
_PAIRS_AT_ONCE = 2048
_COVER = 1.3
"""A weight reaches at least so many times as far as its agglomerate's own nodes."""


class Nodes(NamedTuple):
    """This rank's n nodes."""

    points: Floats
    sizes: Floats
    """Each one's h: about the distance to its neighbours."""
    graph: PETSc.Mat
    """Positive between neighbours, and on the diagonal."""


def agglomerated(nodes: Nodes) -> tuple[Nodes, PETSc.Mat]:
    """The next level's nodes, and the matrix from their jets to those of `nodes`. Collective."""
    comm, (first, last) = nodes.graph.comm.tompi4py(), nodes.graph.getOwnershipRange()
    labels = _agglomerates(to_csr(nodes.graph)[:, first:last])
    count, rows = int(labels.max(initial=-1)) + 1, np.arange(first, last)[:, None]
    columns = labels[:, None] + (comm.exscan(count) or 0)
    membership = from_blocks(comm, (len(rows), count), [(rows, columns, np.ones(1))])
    graph = nodes.graph.ptap(membership)
    centres = add_rows(labels, nodes.points, count) / np.bincount(labels)[:, None]

    links = to_csr(graph).tocoo()
    gaps = lengths(fetch_rows(comm, centres, links.col) - centres[links.row])
    radii = add_rows(links.row, gaps, count) / np.maximum(np.bincount(links.row) - 1, 1)
    reaches = _COVER * lengths(nodes.points - centres[labels])
    np.maximum.at(radii, labels, np.maximum(reaches, nodes.sizes))
    coarse = Nodes(centres, radii, graph)
    # Only an agglomerate's neighbours feel it, so that no weight reaches across a slit.
    return coarse, _prolongation(nodes, coarse, membership.matMult(graph))


def _prolongation(fine: Nodes, coarse: Nodes, felt: PETSc.Mat) -> PETSc.Mat:
    """A fine node takes a share of those coarse ones in its row of `felt` that reach it."""
    comm, first, pairs = felt.comm.tompi4py(), felt.getOwnershipRange()[0], to_csr(felt).tocoo()
    discs = fetch_rows(comm, np.column_stack([coarse.points, coarse.sizes]), pairs.col)
    offsets = (fine.points[pairs.row] - discs[:, :2]) / discs[:, 2:]
    near = lengths(offsets) < 1
    node, agglomerate, offsets = pairs.row[near], pairs.col[near], offsets[near]
    ratios = fine.sizes[node] / discs[near, 2]
    shares = _shares(node, offsets, ratios)

    def part(run: slice) -> Part:
        values = partial(_blended, shares[:, run], offsets[run], ratios[run])
        return first + node[run, None], agglomerate[run, None], values

    parts = map(part, runs(len(node), _PAIRS_AT_ONCE))
    return from_blocks(comm, felt.getLocalSize(), parts, lean=False, block=JET)


def jet_rows(nodes: Ints) -> Ints:
    """The rows (..., 6) of the jets of `nodes`."""
    return JET * nodes[..., None] + np.arange(JET)


def _agglomerates(graph: "scipy.sparse.csr_array") -> Ints:
    """Labels (n,): roots more than two links apart, each with the nodes that it reaches first."""

    def greatest_near(values: Ints) -> Ints:
        return np.maximum.reduceat(values[graph.indices], graph.indptr[:-1])

    priority = np.random.default_rng(0).permutation(graph.shape[0]) + 1
    is_root, is_open = np.zeros(len(priority), dtype=bool), np.ones(len(priority), dtype=bool)
    while is_open.any():
        is_root |= greatest_near(greatest_near(priority * is_open)) == priority
        is_open &= ~greatest_near(greatest_near(is_root))
    labels = is_root * np.cumsum(is_root)
    while not labels.all():
        labels = np.where(labels, labels, greatest_near(labels))
    return labels - 1


def _shares(node: Ints, offsets: Floats, ratios: Floats) -> Floats:
    """The jets (6, p) of phi_j, for p pairs of a `node` and an agglomerate j.

    `offsets` (p, 2) and the `ratios` of the node's size are in units of j's radius. phi_j is
    Shepard's: (1 - |offset|^2)^3 over the sum of those.
    """
    (x, y), flat = offsets.T, np.full(len(node), -2.0)
    bump = ratios ** ORDERS[:, None] * [1 - x * x - y * y, -2 * x, -2 * y, flat, 0 * flat, flat]
    weights = _power(bump, 3)
    sums = add_rows(node, weights.T, int(node.max(initial=-1)) + 1).T
    return _product(weights, _power(sums, -1)[:, node])


def _blended(shares: Floats, offsets: Floats, ratios: Floats) -> Floats:
    """The jets (p, 6, 6) of phi_j q_j at those nodes, in terms of j's."""
    (x, y), shifted = offsets.T, np.eye(JET)[:, :, None].repeat(len(ratios), axis=2)
    shifted[0, 1:] = x, y, x * x / 2, x * y, y * y / 2
    shifted[1, 3:5] = shifted[2, 4:] = x, y
    return _product(shares[:, None], ratios ** ORDERS[:, None, None] * shifted).transpose(2, 0, 1)


def _product(a: Floats, b: Floats) -> Floats:
    """The jet (6, ...) of the product of two functions, from theirs."""
    crossed = 2 * a[1] * b[1], a[1] * b[2] + a[2] * b[1], 2 * a[2] * b[2]
    jet = a[0] * b
    jet[1:] += a[1:] * b[0]
    jet[3:] += crossed
    return jet


def _power(a: Floats, n: int) -> Floats:
    """The jet (6, ...) of a function's n-th power, from its own."""
    jet = n * a[0] ** (n - 1) * a
    jet[0] /= n
    jet[3:] += n * (n - 1) * a[0] ** (n - 2) * a[[1, 1, 2]] * a[[1, 2, 2]]
    return jet
