"""The bending energy in UFL, and its cell matrices on a discontinuous host space."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl

from fxplates._arrays import Floats
from fxplates.model.plate import Plate
from fxplates.polynomials.batches import CellBatch

# Basix numbers a quadrilateral's corners row by row, not round the cell.
CORNER_ORDER = {"triangle": [0, 1, 2], "quadrilateral": [0, 1, 3, 2]}


def curvature(w: Any) -> Any:
    """(w_xx, w_yy, 2 w_xy), the vector that the bending matrix D multiplies."""
    hessian = ufl.grad(ufl.grad(w))
    return ufl.as_vector([hessian[0, 0], hessian[1, 1], 2 * hessian[0, 1]])


class Host:
    """Discontinuous Lagrange polynomials on triangles or parallelograms: an element's host."""

    def __init__(self, cell: str, degree: int) -> None:
        self.cell = cell
        variant = basix.LagrangeVariant.gll_warped
        self.element = basix.ufl.element("DG", cell, degree, lagrange_variant=variant)
        self._geometry = basix.ufl.element("Lagrange", cell, 1, shape=(2,))
        self._tensor = basix.ufl.element("DG", cell, 0, shape=(3, 3))
        nodes = self.element.basix_element.points
        self._weights = self._geometry.basix_element.tabulate(0, nodes)[0, :, :, 0]

        domain = ufl.Mesh(self._geometry)
        space = ufl.FunctionSpace(domain, self.element)
        w, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        self._bending = ufl.Coefficient(ufl.FunctionSpace(domain, self._tensor))
        exactness = 2 * degree - 4 if cell == "triangle" else 2 * degree
        dx = ufl.dx(degree=exactness)
        energy = ufl.inner(self._bending * curvature(w), curvature(v)) * dx
        self._form = compile_form(energy)

    def nodes(self, corners: Floats) -> Floats:
        """Where the host's unknowns sit (g, H, 2) in cells with `corners` (g, sides, 2)."""
        return self._weights @ corners[:, CORNER_ORDER[self.cell]]

    def bending_matrices(self, plate: Plate, batches: Sequence[CellBatch]) -> list[Floats]:
        """For each batch, (D curvature(w), curvature(v)) on each of its shapes, (g, H, H).

        DOLFINx assembles them on a serial mesh of the shapes, unconnected and centred.
        """
        corners = np.concatenate([batch.spokes[:, CORNER_ORDER[self.cell]] for batch in batches])
        cells = np.arange(corners.size // 2).reshape(len(corners), -1)
        mesh = dolfinx.mesh.create_mesh(
            MPI.COMM_SELF, cells, ufl.Mesh(self._geometry), corners.reshape(-1, 2)
        )
        shape_of_cell = mesh.topology.original_cell_index
        space = dolfinx.fem.functionspace(mesh, self.element)
        bending = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, self._tensor))
        tensors = plate.bending(np.concatenate([batch.representatives for batch in batches]))
        rows = bending.function_space.dofmap.list[:, 0]
        bending.x.array.reshape(-1, 3, 3)[rows] = tensors[shape_of_cell]
        form = dolfinx.fem.create_form(
            self._form, [space, space], mesh, {}, {self._bending: bending}, {}
        )
        # Each row holds one cell's columns, in ascending order.
        dofs, size = space.dofmap.list, self.element.dim
        assert (np.diff(dofs, axis=1) > 0).all()
        matrices = np.empty((len(corners), size, size))
        matrices[shape_of_cell] = dolfinx.fem.assemble_matrix(form).data.reshape(-1, size)[dofs]
        return np.split(matrices, np.cumsum([batch.shapes for batch in batches])[:-1])


@cache
def host(cell: str, degree: int) -> Host:
    return Host(cell, degree)


def compile_form(form: Any) -> Any:
    """Compile a form that is not yet tied to a mesh, or load it from FFCx's cache."""
    return dolfinx.fem.compile_form(
        MPI.COMM_SELF, form, form_compiler_options={"scalar_type": np.float64}
    )
