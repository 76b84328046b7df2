"""scikit-fem's Morley element, factorised by SuperLU in its symmetric mode."""

import cases
import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dd, ddot, trace


@skfem.BilinearForm
def _bending(w, v, _):
    return (1 - cases.NU) * ddot(dd(w), dd(v)) + cases.NU * trace(dd(w)) * trace(dd(v))


@skfem.LinearForm
def _load(v, data):
    return cases.sine_load(*data.x, np) * v


def morley(n, perturbed):
    """Solves, and returns a function that measures the relative L2 error."""
    points, cells = cases.triangles(n, perturbed)
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy())
    basis = skfem.Basis(mesh, skfem.ElementTriMorley(), intorder=2)
    matrix, right, solution, free = skfem.condense(
        _bending.assemble(basis), _load.assemble(basis), D=basis.get_dofs()
    )
    options = {"SymmetricMode": True}
    factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    solution[free] = factor.solve(right)

    def error():
        fine = skfem.Basis(mesh, skfem.ElementTriMorley(), intorder=4)
        exact = cases.sine(*fine.global_coordinates(), np)
        squares = (fine.interpolate(solution) - exact) ** 2
        return float(np.sqrt((squares * fine.dx).sum() / (exact**2 * fine.dx).sum()))

    return error
