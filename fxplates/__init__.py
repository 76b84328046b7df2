"""Plate bending on polygonal meshes, at high order and under MPI.

The names exported here and by `fxplates.mesh` are the public interface; the rest may change.
"""

from fxplates import _stack  # noqa: F401  (starts MPI, so it comes first)

# isort: split
from fxplates import mesh
from fxplates.errors import InputError, PlateError, PlateWarning, SolveError, UnsupportedError
from fxplates.linalg.solvers import Direct, Multigrid
from fxplates.methods.fem.morley import Morley
from fxplates.methods.polytopal.hho import HHO
from fxplates.model.exact import Exact
from fxplates.model.loads import PointLoad, Pressure
from fxplates.model.materials import Isotropic
from fxplates.model.supports import Clamped, Free, SimplySupported, Spring, Symmetry
from fxplates.problems import Biharmonic, GradientElastic, Kirchhoff, ReissnerMindlin
from fxplates.results.result import Result

__all__ = [
    "HHO",
    "Biharmonic",
    "Clamped",
    "Direct",
    "Exact",
    "Free",
    "GradientElastic",
    "InputError",
    "Isotropic",
    "Kirchhoff",
    "Morley",
    "Multigrid",
    "PlateError",
    "PlateWarning",
    "PointLoad",
    "Pressure",
    "ReissnerMindlin",
    "Result",
    "SimplySupported",
    "SolveError",
    "Spring",
    "Symmetry",
    "UnsupportedError",
    "mesh",
]
