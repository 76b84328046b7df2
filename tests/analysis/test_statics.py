"""The one static driver: repeated solves, its fall-back, and its refusal of round-off."""

import numpy as np
import pytest

import fxplates as fx
from fxplates.analysis import default_solver, statics
from fxplates.analysis.statics import Statics
from fxplates.linalg.krylov import LinearSolver
from fxplates.results.result import Result
from tests.support.ranks import assert_close

UNIT = fx.Isotropic(10.92, 0.3, 1)
CLAMPED_CENTRE = 1.26532e-3


def clamped(n=8):
    return fx.Kirchhoff(fx.mesh.rectangle(n=n), UNIT, {"boundary": fx.Clamped()}, fx.Pressure(1))


@pytest.mark.parametrize("method", [fx.HHO(3), fx.CiarletRaviart(3), fx.MixedHHO(3)], ids=repr)
def test_a_factorised_system_solves_again(method, monkeypatch):
    system = Statics(method, clamped()._plate, None)
    first = Result(system.solve([fx.Pressure(1)]), None).deflection((0.5, 0.5))
    monkeypatch.delattr(LinearSolver, "__init__")
    second = Result(system.solve([fx.Pressure(-3)]), None).deflection((0.5, 0.5))
    system.close()
    assert first == pytest.approx(CLAMPED_CENTRE, rel=1e-3)
    assert second == pytest.approx(-3 * first, rel=1e-9)


def test_the_default_multigrid_falls_back_to_a_factorisation(monkeypatch):
    plate = clamped(64)
    direct = plate.solve(fx.Morley())
    monkeypatch.setitem(default_solver._LEAST_UNKNOWNS, "Morley", 1000)
    assert plate.solve(fx.Morley()).info.iterations > 2
    hurried = fx.Multigrid(petsc_options={"ksp_max_it": 2})
    monkeypatch.setattr(statics, "AUTOMATIC", hurried)
    fallen = plate.solve(fx.Morley())
    assert fallen.info.iterations == direct.info.iterations == 0
    assert fallen.deflection((0.5, 0.5)) == pytest.approx(direct.deflection((0.5, 0.5)), rel=1e-12)
    with pytest.raises(fx.SolveError, match="did not converge"):
        plate.solve(fx.Morley(), hurried)


def test_a_solution_that_refinement_cannot_repair_is_refused():
    """One Jacobi step stands for factors that round-off has spoilt."""
    with pytest.raises(fx.SolveError, match="round-off leaves a relative error"):
        clamped().solve(fx.Morley(), fx.Direct({"pc_type": "jacobi"}))


@pytest.mark.parametrize("method", [fx.CiarletRaviart(3), fx.MixedHHO(2), fx.HHO(3)], ids=repr)
@pytest.mark.parametrize("load", [1e-60, 1e60])
def test_multigrid_takes_a_load_of_any_size(method, load):
    result = fx.Biharmonic(fx.mesh.rectangle(n=8), load).solve(method, fx.Multigrid())
    assert result.deflection((0.5, 0.5)) / load == pytest.approx(CLAMPED_CENTRE, rel=1e-3)


@pytest.mark.parametrize("method", [fx.CiarletRaviart(2), fx.MixedHHO(1), fx.HHO(2)], ids=repr)
def test_reactions_balance_at_a_loose_tolerance(method):
    mesh = fx.mesh.rectangle(n=24)
    plate = fx.Kirchhoff(mesh, UNIT, {"boundary": fx.Clamped()}, fx.Pressure("x"))
    reaction = plate.solve(method, fx.Multigrid(rtol=1e-3)).reactions["boundary"]
    assert_close(np.append(reaction.force, reaction.moment), [1 / 2, 1 / 3, 1 / 4], 1e-10)


@pytest.mark.parametrize("method", [fx.CiarletRaviart(2), fx.MixedHHO(1)], ids=repr)
@pytest.mark.parametrize(("prefix", "steps"), [("boundary_", 2), ("poisson_", 1)])
def test_both_split_schemes_take_both_prefixes(method, prefix, steps):
    solver = fx.Multigrid(petsc_options={f"{prefix}ksp_max_it": steps})
    with pytest.raises(fx.SolveError, match=f"after {steps} iterations"):
        clamped(16).solve(method, solver)
