"""What a plate is made of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fxplates import _checks
from fxplates._arrays import Floats
from fxplates.errors import InputError

_MANDEL = np.sqrt([1, 1, 2])


@dataclass(frozen=True, eq=False)
class Section:
    """A material as the schemes see it."""

    bending: Floats
    """D (3, 3) in (Mx, My, Mxy) = -D (w_xx, w_yy, 2 w_xy)."""
    shear: Floats | None = None
    """K (2, 2) in Q = K (grad w - rotation), with the correction factor; None if unknown."""
    thickness: float | None = None
    mass: float | None = None
    """Per unit area."""

    @property
    def largest_stiffness(self) -> float:
        """The largest eigenvalue of the bending tensor as a map of symmetric matrices."""
        return float(np.linalg.eigvalsh(self.bending * np.outer(_MANDEL, _MANDEL))[-1])

    @property
    def is_isotropic(self) -> bool:
        """In bending."""
        rigidity = self.bending[0, 0]
        twin = isotropic_bending(rigidity, self.bending[0, 1] / rigidity)
        return bool(np.allclose(self.bending, twin, rtol=0, atol=1e-12 * rigidity))


class Material(ABC):
    """Base class of the materials."""

    @abstractmethod
    def _section(self, shear_correction: float) -> Section: ...


@dataclass(frozen=True)
class Isotropic(Material):
    """Young's modulus, Poisson's ratio, thickness and, for weight or vibration, mass per volume."""

    E: float
    nu: float
    thickness: float
    density: float | None = None

    def __post_init__(self) -> None:
        _checks.positive("Young's modulus E", self.E)
        _checks.positive("thickness", self.thickness)
        if not -1 < _checks.number("Poisson's ratio nu", self.nu) <= 0.5:
            raise InputError(f"Poisson's ratio nu must be above -1 and at most 0.5, not {self.nu}")
        if self.density is not None:
            _checks.positive("density", self.density)
        if not 1e-100 < self.E * self.thickness * self.thickness * self.thickness < 1e100:
            raise InputError("E * thickness^3 is too far from 1 to compute with: change the units")

    @property
    def rigidity(self) -> float:
        """D = E t^3 / (12 (1 - nu^2))."""
        return self.E * self.thickness**3 / (12 * (1 - self.nu**2))

    def _section(self, shear_correction: float) -> Section:
        shear = shear_correction * self.E / (2 * (1 + self.nu)) * self.thickness
        mass = None if self.density is None else self.density * self.thickness
        bending = isotropic_bending(self.rigidity, self.nu)
        return Section(bending, shear * np.eye(2), self.thickness, mass)


def isotropic_bending(rigidity: float, nu: float) -> Floats:
    return rigidity * np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
