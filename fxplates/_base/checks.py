"""Checks of users' arguments. Each returns the value in the form that the package uses."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from fxplates._base.arrays import Floats
from fxplates.errors import InputError


def number(name: str, value: Any) -> float:
    """A finite real number."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not is_real:
        raise InputError(f"{name} must be a number, not {value!r}")
    # Compared before converting: a huge integer has no float.
    if not -1e300 < value < 1e300:
        raise InputError(f"{name} must be finite, not {'NaN' if value != value else 'infinite'}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise InputError(f"{name} must not be negative, but is {value}")
    return float(value)


def whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least or (most is not None and int(value) > most):
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}")
    return int(value)


def flag(name: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}")


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(
            f"{name} must be one of {listed}, not {value!r}{suggestion(str(value), options)}"
        )
    return value


def point_list(name: str, value: Any, dim: int = 2) -> Floats:
    """One point or several, as an array (n, dim)."""
    try:
        points = np.array(value, dtype=float, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != dim:
        raise InputError(
            f"{name} must be a point of {dim} coordinates or an (n, {dim}) array, not {value!r}"
        )
    if not np.isfinite(points).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return points


def point(name: str, value: Any) -> tuple[float, float]:
    points = point_list(name, value)
    if len(points) != 1:
        raise InputError(f"{name} must be one point, not {len(points)}")
    return float(points[0, 0]), float(points[0, 1])


def suggestion(word: str, known: Iterable[str]) -> str:
    """' (did you mean ...?)' if `word` is close to a known one, else nothing."""
    lowered = {option.lower(): option for option in known}
    close = get_close_matches(word.lower()[:100], lowered, n=1)
    return f" (did you mean {lowered[close[0]]!r}?)" if close else ""
