"""PETSc's rows for the unknowns of a space, and vectors in either form."""

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats, Ints, Mask
from fxplates.errors import UnsupportedError
from fxplates.spaces.space import Space


class Numbering:
    """PETSc's rows for the `active` unknowns of a space; `active` (size,) is consistent.

    The unknowns of one vertex, face or cell get consecutive rows, whatever their fields.
    """

    def __init__(self, space: Space, active: Mask | bool = True) -> None:
        self.space = space
        self.comm = space.comm
        kinds = space.on_vertices(), space.on_faces(), space.on_cells()
        order = np.concatenate([dofs.ravel() for dofs in kinds])
        self.owned: Ints = order[(active & space.owned)[order]]
        """Local index of each of this rank's rows."""
        self.total: int = self.comm.allreduce(len(self.owned))
        if self.total > np.iinfo(PETSc.IntType).max:
            raise UnsupportedError(f"{self.total} unknowns need a PETSc with 64-bit indices")
        self.first: int = self.comm.exscan(len(self.owned)) or 0
        rows = np.full(space.size, -1, dtype=PETSc.IntType)
        rows[self.owned] = self.first + np.arange(len(self.owned))
        self.rows: Ints = space.from_owner(rows)
        """Global row of each local unknown; -1, which PETSc skips, if it is not active."""

    @property
    def sizes(self) -> tuple[int, int]:
        """Rows on this rank, and in all."""
        return len(self.owned), self.total

    def block_sizes(self) -> Ints:
        """How many of this rank's rows each vertex, face and cell has, if any."""
        space, is_row = self.space, np.zeros(self.space.size, dtype=bool)
        is_row[self.owned] = True
        kinds = space.on_vertices(), space.on_faces(), space.on_cells()
        sizes = np.concatenate([is_row[dofs].sum(axis=1) for dofs in kinds])
        return sizes[sizes > 0]

    def vector(self, owned_values: Floats | float = 0) -> PETSc.Vec:
        vector = PETSc.Vec().createMPI(self.sizes, comm=self.comm)
        vector.array[:] = owned_values
        return vector

    def to_petsc(self, additive: Floats) -> PETSc.Vec:
        return self.vector(self.to_rows(additive))

    def from_petsc(self, vector: PETSc.Vec) -> Floats:
        return self.from_rows(vector.array_r)

    def to_rows(self, additive: Floats) -> Floats:
        """The sums of an additive local vector on this rank's rows."""
        return self.space.combine(additive)[self.owned]

    def from_rows(self, values: Floats) -> Floats:
        """The consistent local vector with `values` on this rank's rows, and zero elsewhere."""
        local = np.zeros(self.space.size)
        local[self.owned] = values
        return self.space.from_owner(local)
