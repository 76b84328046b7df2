"""Loads that stretch a plate: forces on its edges, and heat."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fxplates._base.arrays import Floats
from fxplates._base.parallel import collectively
from fxplates.errors import warn
from fxplates.mesh.tagging import group_name
from fxplates.model.features import Feature
from fxplates.model.loads import Load, LoadCase, Pressure
from fxplates.model.members import require_on_boundary
from fxplates.model.plate import Plate
from fxplates.model.taper import taper_of
from fxplates.model.values import Value, checked, projected
from fxplates.spaces.basis import CellBasis
from fxplates.spaces.batches import batches
from fxplates.spaces.field import Field

_IN_PLANE = frozenset({Feature.IN_PLANE})


class InPlaneLoad(Load):
    """One that does no work on the deflection."""

    _needs = _IN_PLANE


@dataclass(frozen=True)
class EdgeForce(InPlaneLoad):
    """Force per unit length in the plane, `along` a named part of the boundary.

    `normal` is positive outwards, as tension. `tangential` runs with the plate on its left.
    """

    along: str | int
    normal: Value = 0
    tangential: Value = 0
    _sizes = ("normal", "tangential")

    def __post_init__(self) -> None:
        object.__setattr__(self, "along", group_name(self.along))
        for name in ("normal", "tangential"):
            object.__setattr__(self, name, checked(f"the {name} force", getattr(self, name)))

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        require_on_boundary(plate.mesh, str(self.along), "an edge force")
        return (self,)


@dataclass(frozen=True)
class OuterForces(InPlaneLoad):
    """The tractions of uniform membrane `forces` (2, 2) on the outer edge, and none in holes."""

    forces: Floats


@dataclass(frozen=True)
class BodyForce(InPlaneLoad):
    """Force per unit area; manufactured solutions need it."""

    force: Callable[[Floats], Floats]
    """Takes points (..., 2) to values (..., 2)."""


@dataclass(frozen=True)
class Temperature(Load):
    """A `rise` of the mid-surface's temperature, on the whole plate or on a named region.

    `difference` is that of the face at +t/2 less the other's, and is linear between them. A
    positive one makes the plate sag, as a positive pressure does.
    """

    rise: Value = 0
    difference: Value = 0
    region: str | int | None = None
    _sizes = ("rise", "difference")

    def __post_init__(self) -> None:
        for name in ("rise", "difference"):
            object.__setattr__(self, name, checked(f"the temperature {name}", getattr(self, name)))

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        Pressure(0, self.region)._on(plate)
        own = plate.section_index[Pressure(0, self.region)._covers(plate, slice(None))]
        sections = sorted(set().union(*plate.mesh.comm.allgather(set(np.unique(own).tolist()))))
        acts = np.array([self.rise != 0, self.difference != 0])
        effects = np.reshape([plate.sections[index].thermal for index in sections], (-1, 2, 3, 2))
        stretches, bends = (effects * acts).any(axis=(0, 2, 3))
        if self.rise != 0 and any(beam.EA for beam in plate.beams.values()):
            warn(
                "a Temperature heats the plate and not its beams, so their EA restrains it. If "
                "they are heated alike, give only the plate's rise beyond theirs"
            )
        needs = [Feature.IN_PLANE] * int(stretches) + [Feature.THERMAL_BENDING] * int(bends)
        return (Heat(self.rise, self.difference, self.region, frozenset(needs)),)


@dataclass(frozen=True)
class Heat(Temperature):
    """A temperature that knows whether it stretches its plate, bends it, or both."""

    _needs: frozenset[Feature] = field(default=frozenset())


def stretches(plate: Plate, loads: LoadCase) -> bool:
    """Whether anything acts in the plane of a flat plate."""
    moved = not all(held._is_homogeneous for held in plate.in_plane.values())
    return moved or any(Feature.IN_PLANE in load._needs for load in loads)


def temperatures(plate: Plate, loads: LoadCase, basis: CellBasis) -> Floats:
    """The coefficients (m, 2, N) of the rise and the difference. Call it `collectively`."""
    found = np.zeros((len(basis.batch.cells), 2, basis.size))
    for load in loads:
        if isinstance(load, Temperature):
            inside = Pressure(0, load.region)._covers(plate, basis.batch.cells)
            for part, value in enumerate((load.rise, load.difference)):
                found[:, part] += projected("the temperature", value, basis, inside)
    return found


def temperature_field(plate: Plate, loads: LoadCase, degree: int) -> Field | None:
    """The rise and the difference, unless there are none. Collective."""
    if not any(isinstance(load, Temperature) for load in loads):
        return None
    with collectively(plate.mesh.comm):
        bases = [CellBasis(batch, degree) for batch in batches(plate.mesh, 30)]
        parts = [(basis, temperatures(plate, loads, basis)) for basis in bases]
    return Field.from_batches(plate.mesh, degree, parts, (2,))


def in_plane_part(loads: LoadCase) -> LoadCase:
    return [load for load in loads if isinstance(load, InPlaneLoad | Temperature)]


def thermal_forces(plate: Plate, loads: LoadCase, basis: CellBasis) -> Floats:
    """The coefficients (2, m, 3, N) of N_T and M_T. Call it `collectively`."""
    heat, index = temperatures(plate, loads, basis), plate.section_index[basis.batch.cells]
    per_degree = np.zeros((len(plate.sections), 2, 3, 2))
    for section in np.unique(index[heat.any(axis=(1, 2))]):
        per_degree[section] = plate.sections[section].thermal
    forces, taper = per_degree[index].swapaxes(0, 1) @ heat, taper_of(plate, basis)
    return np.array([taper.times(part, power) for power, part in enumerate(forces, start=1)])
