"""Multigrid's levels of jets hold every quadratic, and their matrices are Galerkin products."""

import numpy as np
import pytest

import fxplates as fx
from fxplates.analysis import levels
from fxplates.linalg.agglomeration import ORDERS, agglomerated
from fxplates.linalg.galerkin import galerkin
from fxplates.schemes.jets import VertexJets
from fxplates.terms.equilibrium import Equilibrium
from tests.support.meshes import perturbed
from tests.support.ranks import assert_close, on_ranks
from tests.support.textbook import UNIT

MESHES = {
    "triangles": lambda: perturbed(9),
    "voronoi": lambda: fx.mesh.rectangle(2, 1, 7, "voronoi"),
    "curved": lambda: fx.mesh.disk(1, size=0.3),
}
METHODS = [fx.HHO(1), fx.HHO(4), fx.HHO(2, "gradient")]
QUADRATIC = "1 + 2*x - 3*y + 4*x**2/2 + 5*x*y - 6*y**2/2"


def equations_of(name, method, support):
    plate = fx.Kirchhoff(MESHES[name](), UNIT, {"boundary": support}, foundation=1)
    return Equilibrium(method._scheme(plate._plate))


def times(matrix, values):
    vector = matrix.createVecRight()
    vector.array[:] = values.ravel()
    return (matrix @ vector).array_r.copy()


def jets_at(nodes):
    (x, y), one = nodes.points.T, np.ones(len(nodes.points))
    value = 1 + 2 * x - 3 * y + 2 * x**2 + 5 * x * y - 3 * y**2
    jets = [value, 2 + 4 * x + 5 * y, -3 + 5 * x - 6 * y, 4 * one, 5 * one, -6 * one]
    return np.column_stack(jets) * nodes.sizes[:, None] ** ORDERS


def check_quadratics(name, method):
    equations = equations_of(name, method, fx.Free())
    scheme, rows = equations.scheme, equations.system.numbering
    exact = np.zeros(scheme.space.size)
    for ops in scheme.cells:
        exact[ops.dofs] = ops.interpolate(fx.Exact(QUADRATIC))
    jets = VertexJets(rows)
    assert_close(times(jets.prolongation(), jets_at(jets.nodes)), exact[rows.owned], 1e-11)
    coarse, blend = agglomerated(jets.nodes)
    assert coarse.graph.getSize()[0] < jets.nodes.graph.getSize()[0] / 3
    assert_close(times(blend, jets_at(coarse)), jets_at(jets.nodes).ravel(), 1e-11)


def check_products(name, method, support):
    equations = equations_of(name, method, support)
    (level,) = levels._on_jets(equations)
    _, blend = agglomerated(VertexJets(equations.system.numbering).nodes)
    fine, rng = equations.system.matrix, np.random.default_rng(0)
    for transfer, coarse in (
        (level.prolongation, level.matrix),
        (blend, galerkin(level.matrix, blend)),
    ):
        x, expected = coarse.createVecs()
        # `galerkin` puts 1 in the rows that nothing sees, as at a held corner.
        x.array[:] = rng.normal(size=len(x.array)) * (coarse.getDiagonal().array_r != 1)
        transfer.multTranspose(fine @ (transfer @ x), expected)
        assert (coarse @ x - expected).norm() < 1e-12 * expected.norm()
        fine = coarse


@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize("name", MESHES)
def test_quadratics_pass_through_both_transfers(name, method):
    check_quadratics(name, method)


@pytest.mark.parametrize(
    "support", [fx.Clamped(), fx.SimplySupported(), fx.Spring(50, 3)], ids=repr
)
@pytest.mark.parametrize("name", MESHES)
def test_coarse_matrices_are_galerkin_products(name, support):
    check_products(name, fx.HHO(3), support)


def check_both():
    check_quadratics("curved", fx.HHO(2))
    check_products("triangles", fx.HHO(2), fx.Spring(50, 3))
    return True


def test_on_three_ranks():
    assert all(on_ranks(3, check_both))
