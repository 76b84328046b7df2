"""What acts on a plate. A positive load gives a positive deflection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from fxplates import _checks
from fxplates._arrays import Floats
from fxplates.model.features import Feature
from fxplates.model.values import Value, checked


class Load:
    """Base class of the loads."""

    _needs: ClassVar[frozenset[Feature]] = frozenset()


@dataclass(frozen=True)
class Pressure(Load):
    """Force per unit area, on the whole plate or on a named region."""

    q: Value
    region: str | int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checked("the pressure", self.q))


@dataclass(frozen=True)
class PointLoad(Load):
    """A force at any point of the plate."""

    force: float
    at: tuple[float, float]
    _needs = frozenset({Feature.POINT_LOADS})

    def __post_init__(self) -> None:
        _checks.number("a point load's force", self.force)
        object.__setattr__(self, "at", _checks.point("a point load's place", self.at))


@dataclass(frozen=True)
class Couple(Load):
    """Moment per unit area, working on the rotation; manufactured solutions need it."""

    moment: Callable[[Floats], Floats]
    """Takes points (..., 2) to values (..., 2)."""
