"""Sums of bilinear forms: their action on a local vector, and their matrix."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates.linalg.insertion import compacted, from_blocks
from fxplates.linalg.numbering import Numbering
from fxplates.spaces.blocks import Blocks


class Coupling(Protocol):
    """A symmetric bilinear form that reaches across cells, and so across ranks.

    It must not involve condensed unknowns. Both methods are collective.
    """

    def matrix(self, numbering: Numbering) -> PETSc.Mat:
        """A new matrix of the form on the active unknowns."""

    def add_product(self, u: Floats, result: Floats) -> None:
        """Add the form's action on the consistent `u` to the additive `result`."""


type Term = Blocks | Coupling


def product(terms: Iterable[Term], u: Floats) -> Floats:
    """The additive vector A u of the sum of `terms`."""
    result = np.zeros(len(u))
    for term in terms:
        term.add_product(u, result)
    return result


def assemble(numbering: Numbering, terms: Sequence[Term], lean: bool = False) -> PETSc.Mat:
    """The distributed matrix of the sum of `terms` on the active unknowns; see `from_blocks`."""
    blocks = [(numbering.rows[t.dofs], t) for t in terms if isinstance(t, Blocks)]
    parts = ((rows, rows, partial(getattr, term, "values")) for rows, term in blocks)
    matrix = from_blocks(numbering.comm, (len(numbering.owned),) * 2, parts, lean)
    for term in terms:
        if not isinstance(term, Blocks):
            other = term.matrix(numbering)
            other.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
            other.axpy(1, matrix, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
            matrix.destroy()
            matrix = other
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


class SumOfSquares:
    """The coupling B^T B, where the columns of B are the rows of `numbering`. All is collective.

    Its action forms B u first: that is small, and so is the round-off in what follows.
    """

    def __init__(self, factor: PETSc.Mat, numbering: Numbering) -> None:
        self._factor, self._numbering = factor, numbering

    def __call__(self, u: Floats) -> Floats:
        """This rank's rows of B u, for a consistent `u`."""
        return (self._factor @ self._numbering.vector(u[self._numbering.owned])).array_r.copy()

    def adjoint(self, weights: Floats) -> Floats:
        """The additive vector B^T `weights`."""
        x, y = self._factor.createVecs()
        y.array[:] = weights.ravel()
        self._factor.multTranspose(y, x)
        result = np.zeros(self._numbering.space.size)
        result[self._numbering.owned] = x.array_r
        return result

    def add_product(self, u: Floats, result: Floats) -> None:
        result[: self._numbering.space.size] += self.adjoint(self(u))

    def matrix(self, numbering: Numbering) -> PETSc.Mat:
        own = self._numbering.owned[:, None]
        part = self._numbering.rows[own], numbering.rows[own], np.ones(1)
        active = from_blocks(numbering.comm, (len(own), len(numbering.owned)), [part])
        factor = self._factor.matMult(active)
        transpose = factor.transpose(PETSc.Mat())
        square = compacted(transpose.matMult(factor))
        for used in (active, factor, transpose):
            used.destroy()
        return square
