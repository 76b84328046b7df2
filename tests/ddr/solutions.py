"""The plates of the paper's section 5, with E = 1 and nu = 0.3."""

from functools import cache

import fxplates as fx


def material(t):
    return fx.Isotropic(E=1, nu=0.3, thickness=t)


def unit_material(t):
    """D = 1"""
    return fx.Isotropic(E=12 * (1 - 0.3**2) / t**3, nu=0.3, thickness=t)


@cache
def polynomial(t, third="1/3"):
    """Section 5.1 without its two misprints, and with a float for the factor of t^2."""
    layer = "{1}**3*({1}-1)**3*{0}*({0}-1)*(5*{0}**2-5*{0}+1)"
    slope = "{1}**3*({1}-1)**3*{0}**2*({0}-1)**2*(2*{0}-1)"
    return fx.Exact(
        f"{third}*x**3*(1-x)**3*y**3*(1-y)**3"
        f" - {2 * t**2 / (5 * 0.7)}*({layer.format('x', 'y')} + {layer.format('y', 'x')})",
        rotation=(slope.format("x", "y"), slope.format("y", "x")),
    )


def paper_problem(mesh, t, exact=None):
    return fx.ReissnerMindlin.manufactured(mesh, material(t), exact or polynomial(t))
