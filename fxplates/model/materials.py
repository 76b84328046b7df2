"""What a plate is made of."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fxplates._base import checks
from fxplates._base.arrays import Floats
from fxplates.errors import InputError
from fxplates.model.section import Ply, Section, isotropic_bending, strain_turn, turned
from fxplates.model.values import Value, checked

_MOST_PLIES = 10_000


class Material(ABC):
    """Base class of the materials."""

    @abstractmethod
    def _section(self, shear_correction: float) -> Section: ...


class _Layer(Material):
    """One material through the whole thickness: a plate, or a ply of a laminate."""

    thickness: Any
    density: float | None
    expansion: Any

    @abstractmethod
    def _moduli(self) -> tuple[Floats, Floats | None]:
        """The plane-stress stiffness (3, 3) and the transverse shear moduli (2, 2), in x and y."""

    @property
    def bending(self) -> Floats:
        """D (3, 3) in (Mx, My, Mxy) = -D (w_xx, w_yy, 2 w_xy)."""
        return self._moduli()[0] * self._constant_thickness("bending") ** 3 / 12

    def _section(self, shear_correction: float) -> Section:
        if callable(self.thickness):
            unit = replace(self, thickness=1)._section(shear_correction)  # type: ignore[type-var]
            return replace(unit, taper=self.thickness)
        moduli = self._moduli()[1]
        shear = None if moduli is None else shear_correction * self.thickness * moduli
        mass = None if self.density is None else self.density * self.thickness
        return _homogeneous(self.bending, shear, self._ply(-self.thickness / 2), mass)

    def _ply(self, low: float) -> Ply:
        angle = getattr(self, "angle", 0)
        expansion = _thermal_strain(self.expansion, angle)
        return Ply(low, low + self.thickness, self._moduli()[0], expansion, angle)

    def _constant_thickness(self, purpose: str) -> float:
        if callable(self.thickness):
            raise InputError(f"{purpose} needs a thickness that is a number")
        return self.thickness

    def _check_scale(self, modulus: float) -> None:
        if isinstance(self.thickness, str):
            object.__setattr__(self, "thickness", checked("thickness", self.thickness))
        t = 1 if callable(self.thickness) else checks.positive("thickness", self.thickness)
        if self.density is not None:
            checks.positive("density", self.density)
        object.__setattr__(self, "expansion", _checked_expansion(self, self.expansion))
        if not (1e-100 < modulus * t * t * t < 1e100 and 1e-60 < t < 1e60):
            raise InputError("E * thickness^3 is too far from 1 to compute with: change the units")


@dataclass(frozen=True)
class Isotropic(_Layer):
    """Young's modulus, Poisson's ratio and thickness, which may be a formula or a function.

    Weight and vibration need the mass per volume, and a temperature the strain per degree.
    """

    E: float
    nu: float
    thickness: Value
    density: float | None = None
    expansion: float | None = None

    def __post_init__(self) -> None:
        self._check_scale(checks.positive("Young's modulus E", self.E))
        if not -1 < checks.number("Poisson's ratio nu", self.nu) <= 0.5:
            raise InputError(f"Poisson's ratio nu must be above -1 and at most 0.5, not {self.nu}")

    @property
    def rigidity(self) -> float:
        """D = E t^3 / (12 (1 - nu^2))."""
        return self.E * self._constant_thickness("rigidity") ** 3 / (12 * (1 - self.nu**2))

    def _moduli(self) -> tuple[Floats, Floats]:
        in_plane = isotropic_bending(self.E / (1 - self.nu**2), self.nu)
        return in_plane, in_plane[2, 2] * np.eye(2)


@dataclass(frozen=True)
class Orthotropic(_Layer):
    """A material whose axis 1 lies `angle` degrees anticlockwise from x.

    `nu12` is the contraction along 2 under a stretch along 1. A Reissner-Mindlin plate also needs
    the transverse shear moduli `G13` and `G23`. `expansion` is the strain per degree: one number,
    or those along 1 and 2.
    """

    E1: float
    E2: float
    nu12: float
    G12: float
    thickness: Value
    angle: float = 0
    density: float | None = None
    G13: float | None = None
    G23: float | None = None
    expansion: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if (self.G13 is None) != (self.G23 is None):
            raise InputError("give both transverse shear moduli, G13 and G23, or neither")
        for name in ("E1", "E2", "G12", *(() if self.G13 is None else ("G13", "G23"))):
            self._check_scale(checks.positive(f"the modulus {name}", getattr(self, name)))
        checks.number("angle", self.angle)
        bound = (self.E1 / self.E2) ** 0.5
        if abs(checks.number("Poisson's ratio nu12", self.nu12)) >= bound:
            raise InputError(
                f"Poisson's ratio nu12 must be smaller than sqrt(E1 / E2) = {bound:.4g} in "
                f"magnitude, not {self.nu12}"
            )

    def _moduli(self) -> tuple[Floats, Floats | None]:
        scale = 1 / (1 - self.nu12**2 * self.E2 / self.E1)
        across = self.nu12 * self.E2 * scale
        own = [[self.E1 * scale, across, 0], [across, self.E2 * scale, 0], [0, 0, self.G12]]
        shear = None if self.G13 is None else np.diag(np.array([self.G13, self.G23], dtype=float))
        return turned(np.array(own, dtype=float), shear, self.angle)


@dataclass(frozen=True, init=False)
class Laminate(Material):
    """Bonded plies, listed in the direction of a positive deflection.

    `plies` are `Isotropic` or `Orthotropic` materials, or one `Orthotropic` that is laid at each of
    `angles`. With `mirror`, they are half of a symmetric stack.
    """

    plies: tuple[_Layer, ...]

    def __init__(
        self,
        plies: Material | Iterable[Material],
        angles: Iterable[float] | None = None,
        mirror: bool = False,
    ) -> None:
        stack = _stack(plies, angles)
        checks.flag("mirror", mirror)
        object.__setattr__(self, "plies", stack + stack[::-1] * mirror)

    @property
    def thickness(self) -> float:
        return sum(ply.thickness for ply in self.plies)

    @property
    def bending(self) -> Floats:
        """D (3, 3) in (Mx, My, Mxy) = -D (w_xx, w_yy, 2 w_xy)."""
        return self._integral(self._in_plane(), 2)

    @property
    def _has_soft_core(self) -> bool:
        """Whether summing the plies' shear stiffness is far too stiff: they shear unequally."""
        moduli = [np.trace(g) for ply in self.plies if (g := ply._moduli()[1]) is not None]
        return max(moduli, default=0) > 20 * min(moduli, default=0)

    def _in_plane(self) -> list[Floats]:
        return [ply._moduli()[0] for ply in self.plies]

    def _integral(self, values: Sequence[Any], power: int) -> Any:
        """The integral of z^power times each ply's value, or None if a value is unknown."""
        if any(value is None for value in values):
            return None
        z = np.cumsum([0, *(ply.thickness for ply in self.plies)]) - self.thickness / 2
        return np.tensordot(np.diff(z ** (power + 1)) / (power + 1), np.array(values, float), 1)[()]

    def _section(self, shear_correction: float) -> Section:
        shear = self._integral([ply._moduli()[1] for ply in self.plies], 0)
        densities = [ply.density for ply in self.plies]
        lows = np.cumsum([0, *(ply.thickness for ply in self.plies[:-1])]) - self.thickness / 2
        return Section(
            self.bending,
            None if shear is None else shear_correction * shear,
            self.thickness,
            self._integral(densities, 0),
            self._integral(densities, 2),
            tuple(ply._ply(low) for ply, low in zip(self.plies, lows, strict=True)),
        )


@dataclass(frozen=True, eq=False)
class Anisotropic(Material):
    """A section given by its matrix D (3, 3) in (Mx, My, Mxy) = -D (w_xx, w_yy, 2 w_xy).

    `shear` is K (2, 2), or a number, in Q = K (grad w - rotation); no correction factor is applied
    to it. Both matrices refer to axes turned by `angle` degrees. `mass` is per unit area.
    A `thickness` declares the section solid and uniform, which gives it stresses 6 M / t^2 and
    rotary inertia, and lets it stretch, have an `expansion` as `Orthotropic` does, and take
    `density` for `mass`.
    """

    bending: Any
    thickness: float | None = None
    density: float | None = None
    shear: Any = None
    mass: float | None = None
    angle: float = 0
    expansion: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "expansion", _checked_expansion(self, self.expansion))
        object.__setattr__(self, "bending", _definite("the bending matrix", self.bending, 3))
        if self.shear is not None:
            shear = self.shear
            if np.isscalar(shear):
                shear = checks.positive("the shear stiffness", shear) * np.eye(2)
            object.__setattr__(self, "shear", _definite("the shear stiffness", shear, 2))
        for name in ("thickness", "density", "mass"):
            value = getattr(self, name)
            if value is not None and not 1e-60 < checks.positive(name, value) < 1e60:
                raise InputError(f"{name} is too far from 1 to compute with: change the units")
        checks.number("angle", self.angle)
        if self.density is not None and (self.thickness is None or self.mass is not None):
            raise InputError("give either a density with a thickness, or a mass per unit area")

    def _section(self, shear_correction: float) -> Section:
        bending, shear = turned(self.bending, self.shear, self.angle)
        if self.thickness is None:
            return Section(bending, shear, mass=self.mass)
        mass = self.mass if self.density is None else self.density * self.thickness
        t, expansion = self.thickness, _thermal_strain(self.expansion, self.angle)
        ply = Ply(-t / 2, t / 2, 12 * bending / t**3, expansion, self.angle)
        return _homogeneous(bending, shear, ply, mass)


def _homogeneous(bending: Floats, shear: Floats | None, ply: Ply, mass: float | None) -> Section:
    t = 2 * ply.high
    return Section(bending, shear, t, mass, None if mass is None else mass * t * t / 12, (ply,))


def _checked_expansion(material: Material, given: Any) -> float | tuple[float, ...] | None:
    is_pair = isinstance(given, list | tuple | np.ndarray) and np.shape(given)[:1] == (2,)
    if is_pair and not isinstance(material, Isotropic):
        return tuple(checks.number("each part of the expansion", part) for part in given)
    return None if given is None else checks.number("the expansion", given)


def _thermal_strain(expansion: Any, angle: float) -> Floats | None:
    """In x and y, from that along a material's own axes."""
    if expansion is None:
        return None
    return strain_turn(-angle) @ np.append(np.broadcast_to(expansion, 2), 0)


def _stack(plies: Any, angles: Any) -> tuple[_Layer, ...]:
    if angles is not None:
        if not isinstance(plies, Orthotropic) or not isinstance(angles, Iterable):
            raise InputError("angles must be a list of degrees, and goes with one Orthotropic ply")
        plies = [replace(plies, angle=plies.angle + checks.number("an angle", a)) for a in angles]
    stack = tuple(plies) if isinstance(plies, Iterable) else (plies,)
    checks.whole("the number of plies", len(stack), 1, _MOST_PLIES)
    for ply in stack:
        if not isinstance(ply, _Layer):
            raise InputError(f"a ply must be an Isotropic or Orthotropic material, not {ply!r}")
        ply._constant_thickness("a ply of a laminate")
    return stack


def _definite(name: str, given: Any, order: int) -> Floats:
    """A read-only copy of a symmetric positive definite matrix."""
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        matrix = np.zeros(0)
    if matrix.shape != (order, order) or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be {order} rows of {order} finite numbers, not {given!r}")
    scale = np.abs(matrix).max()
    if scale and not 1e-100 < scale < 1e100:
        raise InputError(f"{name} is too far from 1 to compute with: change the units")
    if np.abs(matrix - matrix.T).max() > 1e-6 * scale:
        raise InputError(f"{name} must be symmetric, but is {matrix.tolist()}")
    matrix = (matrix + matrix.T) / 2
    if (least := np.linalg.eigvalsh(matrix)[0]) <= 1e-14 * scale:
        raise InputError(f"{name} must be positive definite, but has the eigenvalue {least:.4g}")
    matrix.flags.writeable = False
    return matrix
