"""The boundary operator (29), which takes omega on the boundary to minus the slope of psi."""

import numpy as np

from fxplates._base.arrays import Floats
from fxplates.linalg.assembly import product
from fxplates.linalg.krylov import LinearSolver
from fxplates.linalg.numbering import Numbering
from fxplates.linalg.system import System
from fxplates.schemes.split.mixed_hho.laplacian import Laplacian
from fxplates.spaces.blocks import Blocks
from fxplates.spaces.cells import for_cells


class BoundaryOperator:
    """l_h as a map from the coefficients of a boundary function to moments.

    With the cells eliminated, a_h is a matrix A on the faces and the product (26) a matrix M. If
    omega is the discrete harmonic extension of mu, and A psi = M omega on the interior faces, then
    l_h(mu) = M omega - A psi on the boundary ones.
    """

    def __init__(self, laplacian: Laplacian, poisson: System) -> None:
        self.laplacian, self._poisson = laplacian, poisson
        mesh = laplacian.plate.mesh
        self.numbering = Numbering(laplacian.space, laplacian.constraints.fixed)
        self.mass: list[Blocks] = []
        """M_ij = (E phi_i, E phi_j) in the product (26), where E extends faces into cells."""
        self.stabilisation: list[Blocks] = []
        """The part of (26) on the boundary cells, uncondensed."""
        self._rim_stiffness: list[Blocks] = []
        for ops, cells in zip(laplacian.cells, poisson.eliminated, strict=True):
            batch, extension = ops.basis.batch, cells.extension
            values = batch.measures[:, None, None] * (extension.mT @ extension)
            self.mass.append(Blocks(cells.dofs, values))
            if len(rows := np.flatnonzero(mesh.boundary[batch.faces].any(axis=1))):
                outer, extension = cells.dofs[rows], for_cells(extension, rows)
                stiffness = for_cells(ops.laplace.values, rows)
                self.stabilisation.append(added := ops.mass_stabilisation(rows))
                self.mass.append(Blocks(outer, _on_faces(added.values, extension)))
                self._rim_stiffness.append(Blocks(outer, _on_faces(stiffness, extension)))

    def apply(self, mu: Floats, solver: LinearSolver) -> Floats:
        """l_h(`mu`), on the rows of `numbering`; `solver` inverts A on the interior faces."""
        interior = self._poisson.numbering

        def inverse(load: Floats) -> Floats:
            return interior.from_petsc(solver.solve(interior.to_petsc(load)))

        omega = self.numbering.from_rows(mu)
        omega -= inverse(product(self._rim_stiffness, omega))
        load = product(self.mass, omega)
        return (load - product(self._rim_stiffness, inverse(load)))[self.numbering.owned]

    def stiffness(self) -> list[Blocks]:
        """A_ij = a_h(E phi_i, E phi_j)."""
        pairs = zip(self.laplacian.cells, self._poisson.eliminated, strict=True)
        return [Blocks(c.dofs, _on_faces(ops.laplace.values, c.extension)) for ops, c in pairs]


def _on_faces(matrices: Floats, extension: Floats) -> Floats:
    """The form (g, n, n) on face unknowns whose cell unknowns follow by (17)."""
    split = extension.shape[2]
    half = matrices[:, :, :split] - matrices[:, :, split:] @ extension
    return half[:, :split] - extension.mT @ half[:, split:]
