"""fx.Multigrid() on DDR, from cells far narrower than the plate is thick to cells far wider."""

import pytest

import fxplates as fx
from tests.schemes.ddr.solutions import scatter, unit_material
from tests.support.ranks import assert_close, assert_ranks_agree

SUPPORTS = {"left": fx.Clamped(), "right": fx.SimplySupported(soft=True), "top": fx.Symmetry()}


def compare(mesh, material, k):
    """The multigrid's result, which must be the direct solver's."""
    plate = fx.ReissnerMindlin(mesh, material, SUPPORTS, fx.Pressure(1))
    direct, iterative = (plate.solve(fx.DDR(k), s) for s in (fx.Direct(), fx.Multigrid()))
    assert_close(iterative.deflection(scatter(9)), direct.deflection(scatter(9)), 1e-7)
    assert_close(iterative.shear(scatter(9)), direct.shear(scatter(9)), 1e-4)
    return iterative


@pytest.mark.parametrize("t", [0.3, 0.03, 1e-8])
@pytest.mark.parametrize(
    ("cells", "n", "k"),
    [("triangle", 32, 0), ("quad", 22, 1), ("voronoi", 7, 2), ("triangle", 8, 3)],
)
def test_iterations_do_not_depend_on_the_thickness(cells, n, k, t):
    result = compare(fx.mesh.rectangle(n=n, cells=cells), unit_material(t), k)
    assert 2 < result.info.iterations < 20


@pytest.mark.slow
@pytest.mark.parametrize("t", [0.3, 1e-8])
@pytest.mark.parametrize("k", [0, 1])
def test_iterations_do_not_depend_on_the_size(k, t):
    coarse = fx.mesh.rectangle(n=28)
    counts = [compare(coarse.refine(n), unit_material(t), k).info.iterations for n in (0, 2 - k)]
    # One iteration would mean a factorisation; at k = 0 the cycle is good enough for two.
    assert 1 < counts[1] <= counts[0] + 3


@pytest.mark.slow
@pytest.mark.parametrize("t", [0.3, 1e-8])
def test_iterations_of_degree_three_do_not_grow(t):
    meshes = (fx.mesh.rectangle(n=n) for n in (16, 64))
    small, large = (compare(mesh, unit_material(t), 3).info.iterations for mesh in meshes)
    assert 2 < large <= small + 2 < 16


def two_materials():
    mesh = fx.mesh.rectangle(n=32).tag("all", lambda x: x[0] < 2, kind="region")
    mesh = mesh.tag("thin", lambda x: x[0] > 0.5, kind="region")
    materials = {"all": fx.Isotropic(1e4, 0.3, 0.2), "thin": fx.Isotropic(1e4, 0.3, 0.02)}
    result = compare(mesh, materials, 0)
    assert result.info.iterations < 20
    return {"deflection": result.deflection(scatter(9))}


def test_two_materials_on_two_ranks():
    assert_ranks_agree(two_materials, rtol=1e-7, counts=(2,))
