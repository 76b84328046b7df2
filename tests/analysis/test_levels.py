"""The iterative solver gives the direct solver's answer, in a count that does not grow."""

import numpy as np
import pytest

import fxplates as fx
from fxplates.analysis import default_solver
from tests.support.meshes import perturbed
from tests.support.ranks import assert_close, on_ranks
from tests.support.textbook import UNIT, edge_supports

METHODS = [fx.Morley(), fx.HHO(1), fx.HHO(2), fx.HHO(3), fx.C0IP(2), fx.C0IP(3)]
POINTS = [[0.5, 0.5], [0.8, 0.3], [0.3, 0.9]]


def square_plate(mesh, letters="CFFF"):
    return fx.Kirchhoff(mesh, UNIT, edge_supports(letters), [fx.Pressure("1 + x")])


def slab(at):
    """Two materials, a wall, a column, springs and a settled support, all named after meshing."""
    mesh = (
        fx.mesh.rectangle(1, 1, 32).tag("wall", lambda x: x[0] == at).tag("column", at=(0.75, at))
    )
    mesh = mesh.tag("all", lambda x: x[0] > -1).tag("stiff", lambda x: x[1] > 0.5)
    materials = {"all": UNIT, "stiff": fx.Isotropic(1000 * UNIT.E, 0.2, 1)}
    held = fx.SimplySupported()
    supports = {"wall": held, "column": fx.SimplySupported(1e-4), "right": fx.Spring(10, 1)}
    return fx.Kirchhoff(mesh, materials, supports, [fx.Pressure(1)], foundation=2)


PLATES = {
    "quads": lambda: square_plate(fx.mesh.rectangle(1, 1, 16, "quad"), "SYFC"),
    "refined": lambda: square_plate(perturbed(6).refine(2)),
    "voronoi": lambda: square_plate(fx.mesh.rectangle(1, 1, 12, "voronoi")),
    "agglomerated": lambda: square_plate(perturbed(36)),
    "disk": lambda: fx.Kirchhoff(
        fx.mesh.disk(1, size=0.08), UNIT, {"boundary": fx.SimplySupported()}, [fx.Pressure(1)]
    ),
    "slab": lambda: slab(0.25),
    "slab off the coarse meshes": lambda: slab(9 / 32),
    "one cell": lambda: square_plate(fx.mesh.rectangle(1, 1, 1, "quad")),
}


def compare(name, method):
    plate = PLATES[name]()
    result = plate.solve(method, fx.Multigrid())
    assert_close(result.deflection(POINTS[:2]), plate.solve(method).deflection(POINTS[:2]), 1e-6)
    return result.info.iterations


@pytest.mark.parametrize("method", [fx.Morley(), fx.HHO(2), fx.C0IP(2)], ids=repr)
@pytest.mark.parametrize("name", PLATES)
def test_agrees_with_the_direct_solver(name, method):
    assert 0 < compare(name, method) < 40


def compare_some():
    names = ["refined", "agglomerated", "slab", "one cell"]
    return [compare(name, method) for name in names for method in (fx.Morley(), fx.HHO(1))]


def test_on_three_ranks():
    first, *others = on_ranks(3, compare_some)
    assert others == [first, first]
    assert max(first) < 40


def counts(method, sizes):
    meshes = [fx.mesh.rectangle(1, 1, n) for n in sizes]
    return [
        [
            square_plate(mesh, letters).solve(method, fx.Multigrid()).info.iterations
            for mesh in meshes
        ]
        for letters in ("CCCC", "CFFF")
    ]


def assert_flat(method, table):
    for small, large in table:
        assert 1 < large <= small + 3
        assert large < (15 if method == fx.Morley() else 40)


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_iterations_stay_flat(method):
    # Up to n = 27, HHO's first coarse level is also its last.
    sizes = {fx.Morley: (16, 128), fx.HHO: (28, 48), fx.C0IP: (16, 32)}[type(method)]
    assert_flat(method, counts(method, sizes))


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_iterations_stay_flat_over_a_64_fold_increase(method, ranks):
    sizes = (28, 224) if isinstance(method, fx.HHO) else (16, 128)
    assert_flat(method, on_ranks(ranks, counts, method, sizes)[0])


def test_petsc_options_override_the_defaults():
    plate = square_plate(fx.mesh.rectangle(1, 1, 32))

    def iterations(**options):
        return plate.solve(fx.Morley(), fx.Multigrid(petsc_options=options)).info.iterations

    usual = iterations()
    assert iterations(ksp_rtol=1e-3) < usual > iterations(mg_levels_ksp_max_it=4)
    assert iterations() == usual


def test_failure_to_converge_raises_with_the_history():
    solver = fx.Multigrid(petsc_options={"ksp_max_it": 3})
    with pytest.raises(fx.SolveError, match="did not converge") as caught:
        square_plate(fx.mesh.rectangle(1, 1, 32)).solve(fx.HHO(1), solver)
    assert len(caught.value.history) == 4


def test_the_default_solver_goes_by_size():
    small, large = (square_plate(fx.mesh.rectangle(1, 1, n)).solve(fx.Morley()) for n in (32, 320))
    assert small.info.iterations == 0 < large.info.iterations
    assert large.reactions["left"].force == pytest.approx(1.5, rel=1e-8)


@pytest.mark.parametrize(("method", "n"), [(fx.HHO(1), 32), (fx.HHO(1), 100), (fx.Morley(), 100)])
def test_the_last_level_is_small_without_coarser_meshes(method, n):
    factorised = square_plate(perturbed(n)).factorise(method, fx.Multigrid())
    assert factorised.solve().info.iterations < 20
    last = factorised._statics._inverse.linear.ksp.pc.getMGCoarseSolve().getOperators()[0]
    assert last.getSize()[0] <= 5000


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
def test_the_error_bar_covers_what_the_iteration_left(rtol):
    plate = square_plate(perturbed(30), "CCCC")
    points = np.random.default_rng(0).uniform(size=(2000, 2))
    exact, rough = plate.solve(fx.HHO(4)), plate.solve(fx.HHO(4), fx.Multigrid(rtol))
    error = np.abs(rough.deflection(points) - exact.deflection(points)).max()
    assert error / exact.deflection(points).max() < rough.error < 10 * rtol


def test_hho_takes_multigrid_by_default_only_where_its_count_is_low(monkeypatch):
    def iterates(plate, **settings):
        return plate.solve(**settings).info.iterations > 0

    plain = square_plate(perturbed(12), "CCCC")
    assert not iterates(plain)
    monkeypatch.setitem(default_solver._LEAST_UNKNOWNS, "HHO", 1000)
    assert iterates(plain)
    assert not iterates(plain, tolerance=1e-3)
    assert not iterates(square_plate(fx.mesh.rectangle(5, 1, (12, 12)), "CCCC"))
    wood = fx.Orthotropic(E1=40, E2=1, nu12=0.25, G12=0.5, thickness=1)
    assert not iterates(fx.Kirchhoff(perturbed(12), wood, edge_supports("CCCC"), fx.Pressure(1e-3)))


@pytest.mark.slow
def test_a_million_unknowns_of_hho_iterate_by_default():
    result = square_plate(perturbed(200), "SSSS").solve()
    assert 8 < result.info.iterations < 20
    # By symmetry the load 1 + x acts at the centre as 1.5; the factor is from Navier's series.
    assert result.deflection((0.5, 0.5)) == pytest.approx(1.5 * 0.004062352660675, rel=1e-8)
