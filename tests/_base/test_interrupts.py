"""Ctrl-C is a `KeyboardInterrupt` wherever it comes, and the session goes on."""

import signal
import sys
from contextlib import contextmanager

import pytest

import fxplates as fx
from fxplates.analysis import statics
from tests.support.ranks import mpirun
from tests.support.scripts import assert_succeeded

pytestmark = pytest.mark.filterwarnings("ignore:the mesh is too coarse")


def clamped(model=fx.Kirchhoff, n=4):
    material = fx.Isotropic(1.092e7, 0.3, 0.01, density=100)  # D = 1, and unit mass per area
    mesh = fx.mesh.rectangle(n=n).refine()
    return model(mesh, material, {"boundary": fx.Clamped()}, fx.Pressure(0.01))


def assert_solves(problem, *how):
    """Timoshenko's 0.00126 q a^4 / D."""
    assert problem.solve(*how).deflection((0.5, 0.5)) == pytest.approx(1.26532e-5, rel=0.01)


@contextmanager
def signalled(function, call, number=signal.SIGINT):
    """Signal this process as it enters the function of that name for the `call`-th time.

    Yields the names of the functions that are entered afterwards.
    """
    calls, later = 0, []

    def watch(frame, *_):
        nonlocal calls
        if frame.f_code.co_qualname.endswith(function) and (calls := calls + 1) == call:
            signal.raise_signal(number)

    def record(frame, event, _):  # apart, since Python drops a trace function that raises
        if event == "call" and calls >= call:
            later.append(frame.f_code.co_name)

    before = signal.signal(signal.SIGINT, signal.default_int_handler), sys.gettrace()
    sys.setprofile(record)
    sys.settrace(watch)
    try:
        yield later
    finally:
        sys.settrace(before[1])
        sys.setprofile(None)
        assert signal.signal(signal.SIGINT, before[0]) is signal.default_int_handler


@pytest.mark.parametrize("function", ["_Shell.mult", "PatchSmoother.__call__", ".monitor"])
@pytest.mark.parametrize("call", [1, 3, 30])
def test_multigrid_that_was_our_choice_does_not_fall_back(function, call, monkeypatch):
    monkeypatch.setattr(statics, "multigrid_pays", lambda *_: True)
    problem, call = clamped(), min(call, 4) if function == ".monitor" else call
    method = fx.HHO(2) if function == ".monitor" else fx.C0IP(2)  # which smooths on patches
    with signalled(function, call) as later, pytest.raises(KeyboardInterrupt):
        problem.solve(method)
    assert "close" in later
    assert "factorise" not in later
    assert later.count("monitor") <= 1
    assert_solves(problem, fx.HHO(2), fx.Multigrid())


@pytest.mark.parametrize("method", [fx.CiarletRaviart(2), fx.MixedHHO(1)], ids=repr)
def test_an_iteration_inside_another(method):
    problem = clamped()
    with signalled("BoundaryIteration.dirichlet", 5), pytest.raises(KeyboardInterrupt):
        problem.solve(method, fx.Multigrid())
    assert_solves(problem, method, fx.Multigrid())


@pytest.mark.parametrize("function", [".evaluate", ".linearise", "_Shell.mult", ".search", ".test"])
def test_each_callback_of_newtons_method(function):
    problem = clamped(fx.VonKarman, n=2)
    with signalled(function, 1), pytest.raises(KeyboardInterrupt):
        problem.solve(fx.HHO(2))
    assert_solves(problem, fx.HHO(2))


@pytest.mark.parametrize(
    ("function", "call"), [("_Shell.mult", 1), ("LinearSolver.solve", 9), (".monitor", 1)]
)
def test_the_eigensolver(function, call):
    problem = clamped()
    with signalled(function, call) as later, pytest.raises(KeyboardInterrupt):
        problem.modes(2, fx.HHO(2))
    assert later.count("monitor") <= 1
    lowest = problem.modes(2, fx.HHO(2)).angular_frequencies[0]
    assert lowest == pytest.approx(35.985, rel=1e-3)  # Leissa


def test_what_the_programs_own_handler_raises_gets_out():
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with signalled("_Shell.mult", 30, signal.SIGTERM), pytest.raises(SystemExit, match="143"):
            clamped().solve(fx.C0IP(2), fx.Multigrid())
    finally:
        signal.signal(signal.SIGTERM, before)


def test_importing_and_meshing_keep_the_programs_handlers():
    script = """
import signal
numbers, caught = [signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1], []
for number in numbers:
    signal.signal(number, lambda number, _: caught.append(number))
import fxplates, dolfinx, slepc4py.SLEPc
try:
    fxplates.mesh.polygon([(0, 0), (1, 0), (0, 1)], size=1)
except fxplates.UnsupportedError:  # no gmsh
    pass
for number in numbers:
    signal.raise_signal(number)
assert caught == numbers, caught
"""
    assert_succeeded(mpirun(1, "-c", script))
