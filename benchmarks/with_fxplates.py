"""fxplates through its public interface, with its default solver unless one is named.

Each function solves, and returns a function that measures the relative L2 error.
"""

import warnings

import cases
import numpy as np

import fxplates as fx

CLAMPED = {"boundary": fx.Clamped()}
_SINE = "(sin(pi*x)*sin(pi*y))**2"
_P, _Q = "sin(pi*x)", "sin(pi*y)"
_SHEARED = (
    f"{_P}**3*{_Q}**3 - 6*pi**2*{_P}*{_Q}*({_P}**2 + {_Q}**2 - 3*{_P}**2*{_Q}**2)/{cases.SHEAR}"
)
warnings.simplefilter("ignore", fx.PlateWarning)  # the search for n starts from coarse meshes


def material(thickness=1.0):
    return fx.Isotropic(12 * (1 - cases.NU**2) / thickness**3, cases.NU, thickness, density=1)


def kirchhoff(n, perturbed, degree, stabilization=1.0):
    return _thin(n, perturbed, fx.HHO(degree, stabilization=stabilization))


def multigrid(n, perturbed):
    return _thin(n, perturbed, fx.HHO(3), fx.Multigrid())


def direct(n, perturbed):
    return _thin(n, perturbed, fx.HHO(3), fx.Direct())


def singular(n, name):
    """A plate of `cases.SINGULAR` to a tolerance of 1e-6, with no knowledge of its corners."""
    if name == "l_clamped":
        mesh, supports = fx.mesh.l_shape(n=n), CLAMPED
    elif name == "cantilever":
        mesh, supports = fx.mesh.rectangle(1, 1, n), {"left": fx.Clamped()}
    else:
        square, hole = [(-1, -1), (1, -1), (1, 1), (-1, 1)], fx.mesh.Circle((0, 0), 0.5)
        mesh, supports = fx.mesh.polygon(square, [hole], 1 / n), {"outline": fx.SimplySupported()}
    result = fx.Kirchhoff(mesh, material(), supports, fx.Pressure(1)).solve(tolerance=1e-6)
    point, value, _ = cases.SINGULAR[name]
    return lambda: max(abs(result.deflection(point) / value - 1), result.error)


def morley(n, perturbed):
    return _thin(n, perturbed, fx.Morley())


def modes(n, perturbed, degree):
    """The lowest six. The error is that of the first eigenvalue."""
    found = fx.Kirchhoff(_mesh(n, perturbed), material(), CLAMPED).modes(6, fx.HHO(degree))
    return lambda: abs((2 * np.pi * found.frequencies[0]) ** 2 / cases.FIRST_EIGENVALUE - 1)


def mindlin(n, perturbed, degree):
    load = fx.Pressure(lambda x: cases.sheared_load(*x, np))
    plate = fx.ReissnerMindlin(_mesh(n, perturbed), material(cases.THICKNESS), CLAMPED, [load])
    result = plate.solve(fx.DDR(degree, stabilization=15))
    return lambda: result.errors(fx.Exact(f"{cases.AMPLITUDE} * ({_SHEARED})"))["l2"]


def _thin(n, perturbed, method, solver=None):
    load = fx.Pressure(lambda x: cases.sine_load(*x, np))
    result = fx.Kirchhoff(_mesh(n, perturbed), material(), CLAMPED, [load]).solve(method, solver)
    return lambda: result.errors(fx.Exact(f"{cases.AMPLITUDE} * {_SINE}"))["l2"]


def _mesh(n, perturbed):
    if perturbed:
        return fx.mesh.from_arrays(*cases.triangles(n, perturbed))
    return fx.mesh.rectangle(1, 1, n)
