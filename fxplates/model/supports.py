"""How edges, interior lines and points are held."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fxplates._base import checks
from fxplates._base.arrays import Floats
from fxplates.errors import InputError
from fxplates.model.exact import Exact
from fxplates.model.values import Value, checked


class Support:
    """Base class of the supports."""

    _holds_deflection: ClassVar[bool] = False
    _holds_slope: ClassVar[bool] = False


@dataclass(frozen=True)
class Clamped(Support):
    """Holds the deflection, and the slope along the outward normal."""

    deflection: Value = 0
    slope: Value = 0
    _holds_deflection = True
    _holds_slope = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "deflection", checked("the deflection", self.deflection))
        object.__setattr__(self, "slope", checked("the slope", self.slope))


@dataclass(frozen=True)
class SimplySupported(Support):
    """Holds the deflection of an edge, an interior line or points.

    In a Reissner-Mindlin plate it also holds the rotation along the edge, unless it is `soft`.
    On a line, `rotational` is moment per unit length per normal slope. With `lift_off` it only
    pushes, against a positive deflection, and is soft.
    """

    deflection: Value = 0
    soft: bool = False
    rotational: float = 0
    lift_off: bool = False
    _holds_deflection = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "deflection", checked("the deflection", self.deflection))
        checks.flag("soft", self.soft)
        _check_rotational(self.rotational, self.lift_off)


@dataclass(frozen=True)
class Symmetry(Support):
    """Holds the normal slope at zero and carries no shear."""

    _holds_slope = True


@dataclass(frozen=True)
class Free(Support):
    """Holds nothing. Edges without a support are free."""


@dataclass(frozen=True)
class Spring(Support):
    """An elastic support.

    `stiffness` is force per deflection: at each point, or per unit length of a line. On a line,
    `rotational` is moment per unit length per normal slope. With `lift_off` it only pushes.
    """

    stiffness: float = 0
    rotational: float = 0
    lift_off: bool = False

    def __post_init__(self) -> None:
        checks.not_negative("a spring's stiffness", self.stiffness)
        _check_rotational(self.rotational, self.lift_off)


@dataclass(frozen=True)
class Column(Support):
    """A rectangular column under each of some points, fixed at its foot and not free to sway.

    `width` lies along x and `depth` along y, unless they are turned by `angle` degrees. It resists
    with E A / `height` and 4 E I / `height`, spread over its section.
    """

    E: float
    width: float
    depth: float
    height: float
    angle: float = 0

    def __post_init__(self) -> None:
        for name in ("E", "width", "depth", "height"):
            if not 1e-60 < checks.positive(f"a column's {name}", getattr(self, name)) < 1e60:
                raise InputError(f"a column's {name} is too far from 1: change the units")
        checks.number("a column's angle", self.angle)

    @property
    def _arms(self) -> Floats:
        """From its axis to the middles of two faces, as rows (2, 2)."""
        c, s = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return np.array([[self.width], [self.depth]]) / 2 * [[c, s], [-s, c]]

    def _corners(self, point: Floats) -> Floats:
        """Of its section, anticlockwise, (4, 2)."""
        return point + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) @ self._arms


@dataclass(frozen=True)
class Foundation:
    """Winkler's soil: `modulus` is pressure per deflection. With `lift_off` it only pushes."""

    modulus: float
    lift_off: bool = False

    def __post_init__(self) -> None:
        checks.not_negative("the foundation modulus", self.modulus)
        checks.flag("lift_off", self.lift_off)


@dataclass(frozen=True)
class Held:
    """Holds edges, an interior line or points in the plate's plane; `Held()` is immovable.

    Otherwise it prescribes only what is named: `u` and `v` along x and y; or `normal` outwards,
    and `tangential` with the plate on its left.
    """

    u: Value | None = None
    v: Value | None = None
    normal: Value | None = None
    tangential: Value | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if given.keys() & {"u", "v"} and given.keys() & {"normal", "tangential"}:
            raise InputError("Held takes either u and v, or normal and tangential")
        for name, value in (given or {"u": 0, "v": 0}).items():
            object.__setattr__(self, name, checked(f"the displacement {name!r}", value))

    @property
    def _turns(self) -> bool:
        """Whether its axes are the edge's."""
        return self.u is None and self.v is None

    @property
    def _values(self) -> tuple[Value | None, Value | None]:
        return (self.normal, self.tangential) if self._turns else (self.u, self.v)

    @property
    def _is_homogeneous(self) -> bool:
        return all(value in (0, None) for value in self._values)


@dataclass(frozen=True)
class ClampedTo(Support):
    """Clamps the boundary to an exact solution, with as many derivatives as a scheme needs."""

    exact: Exact
    _holds_deflection = True
    _holds_slope = True


def _check_rotational(rotational: float, lift_off: bool) -> None:
    checks.flag("lift_off", lift_off)
    if checks.not_negative("a spring's rotational stiffness", rotational) and lift_off:
        raise InputError("a support that lifts off takes no moment: give rotational or lift_off")
