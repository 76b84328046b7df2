"""What acts on a plate. A positive load gives a positive deflection."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from fxplates._base import checks
from fxplates._base.arrays import Floats, Ints, Mask, cross, lengths, place
from fxplates._base.parallel import total
from fxplates.errors import InputError
from fxplates.mesh import bend
from fxplates.mesh.clipping import Crossing, cover, crossing, in_pieces
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.locate import locate
from fxplates.mesh.outlines import Arc, Circle, Ellipse, Outline, read_outline
from fxplates.mesh.tagging import group_name, unknown_group
from fxplates.model.dolfinx_values import FunctionValue, is_function
from fxplates.model.features import Feature
from fxplates.model.members import named_line, require_on_boundary
from fxplates.model.plate import Plate
from fxplates.model.values import Value, checked, times

_MOST_CORNERS = 500
_OUTLINE, _CORNER = "a patch load's outline", "a patch load's corner"


class Load:
    """Base class of the loads."""

    _needs: frozenset[Feature] = frozenset()
    _sizes: ClassVar[tuple[str, ...]] = ("q",)
    """The attributes in proportion to which it acts."""

    def _scaled(self, factor: float) -> Self:
        scaled = copy(self)
        vars(scaled).update({name: times(factor, getattr(self, name)) for name in self._sizes})
        return scaled

    def _on(self, plate: Plate) -> tuple["Load", ...]:
        """The loads that a method sees, once this one is known to fit the plate. Collective."""
        return (self,)


type LoadCase = Sequence[Load]


@dataclass(frozen=True)
class Pressure(Load):
    """Force per unit area, on the whole plate or on a named region.

    `q` may also be a DOLFINx `Function`, whose values are read at each solve.
    """

    q: Value
    region: str | int | None = None

    def __post_init__(self) -> None:
        q = FunctionValue(self.q) if is_function(self.q) else checked("the pressure", self.q)
        object.__setattr__(self, "q", q)

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        if self.region is not None and (name := group_name(self.region)) not in plate.mesh.regions:
            raise unknown_group(name, "region", list(plate.mesh.regions))
        return (self,)

    def _covers(self, plate: Plate, cells: Ints | slice) -> Mask:
        """Which of `cells` it acts on."""
        if self.region is None:
            return np.ones(len(plate.section_index[cells]), dtype=bool)
        return plate.mesh.regions[str(self.region)][cells]


@dataclass(frozen=True)
class _SectionPressure(Pressure):
    """Pressure on the cells of one material, which need not be a named region."""

    section: int = field(kw_only=True)

    def _covers(self, plate: Plate, cells: Ints | slice) -> Mask:
        return plate.section_index[cells] == self.section


@dataclass(frozen=True)
class SelfWeight(Load):
    """The weight of the plate, its beams and its masses. The default `gravity` is in m/s^2."""

    gravity: float = 9.81

    def __post_init__(self) -> None:
        checks.number("gravity", self.gravity)

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        weights = self.gravity * masses(plate, "self-weight")
        own: list[Load] = [Pressure(weights[0])]
        if np.ptp(weights) or plate.is_tapered:
            own = [
                _SectionPressure(times(weights[index], section.taper), section=index)
                for index, section in enumerate(plate.sections)
            ]
        own += [LineLoad(self.gravity * b.mass, name) for name, b in plate.beams.items() if b.mass]
        return *own, *(PointLoad(self.gravity * one.mass, one.at) for one in plate.masses)


@dataclass(frozen=True)
class PointLoad(Load):
    """A force at any point of the plate."""

    force: float
    at: tuple[float, float]
    _sizes = ("force",)
    _needs = frozenset({Feature.POINT_LOADS})

    def __post_init__(self) -> None:
        checks.number("a point load's force", self.force)
        object.__setattr__(self, "at", checks.point("a point load's place", self.at))


@dataclass(frozen=True)
class PatchLoad(Load):
    """Force per unit area on a part of the plate that need not follow the mesh.

    `outline` is a `Circle`, an `Ellipse`, the corners of a polygon with any `Arc`s between them,
    or two opposite corners of an upright rectangle.
    With `clip`, what lies outside the plate or over an opening is left out, and is no error.
    """

    q: Value
    outline: Any
    clip: bool = False
    _needs = frozenset({Feature.LINE_LOADS})

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checked("a patch load's pressure", self.q))
        checks.flag("clip", self.clip)
        given = self.outline
        is_listed = isinstance(given, list | tuple) and any(isinstance(i, Arc) for i in given)
        if is_listed:
            items = (i if isinstance(i, Arc) else checks.point(_CORNER, i) for i in given)
            object.__setattr__(self, "outline", tuple(items))
        elif not isinstance(given, Circle | Ellipse):
            corners = _path(_OUTLINE, given)
            if len(corners) == 2:
                corners = corners[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
            corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
            turned = corners[:: 1 if _area(corners) > 0 else -1]
            object.__setattr__(self, "outline", _frozen(turned))
        first = _path(_OUTLINE, (shape := self._shape).corners)[0]
        corners = in_pieces(shape).corners
        if _crosses_itself(corners) or _area(corners) <= 1e-12 * np.ptp(corners, axis=0).max() ** 2:
            raise InputError(
                f"the outline of the patch load at {place(first)} must enclose an area, "
                "without crossing or touching itself"
            )

    @property
    def _shape(self) -> Outline:
        """The outline, anticlockwise and without sides of no length."""
        given = read_outline(_OUTLINE, self.outline)
        proper = (given.corners != np.roll(given.corners, -1, axis=0)).any(axis=1)
        corners, bends, origins = shape = Outline(*(part[proper] for part in given))
        if len(corners) < 2 or _true_area(shape) >= 0:
            return shape
        return Outline(np.roll(corners, -1, 0)[::-1], bend.backwards(bends)[::-1], origins[::-1])

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        mesh, shape = plate.mesh, self._shape
        found, outline, area = cover(mesh, shape), shape.corners, _true_area(shape)
        touched = found.whole.copy()
        touched[found.cells] = touched[found.strips.cells] = True
        inside = mesh.cell_measures[found.whole].sum() + found.areas.sum()
        inside += found.strips.areas.sum()
        inside, slack = total(mesh.comm, np.array([inside, _area_beyond_rim(mesh, touched)]))
        if inside <= 1e-12 * area:
            raise InputError(f"the patch load at {place(outline[0])} lies outside the plate")
        if area - inside > min(slack + 1e-6 * area, 0.1 * area) and not self.clip:
            raise InputError(
                f"{100 * (1 - inside / area):.3g}% of the patch load at {place(outline[0])} lies "
                "outside the plate or over an opening; to leave that part out, give clip=True"
            )
        return (self,)


@dataclass(frozen=True)
class LineLoad(Load):
    """Force per unit length `along` a named line, or along a path through two or more points."""

    q: Value
    along: Any
    _needs = frozenset({Feature.LINE_LOADS})

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checked("a line load", self.q))
        if np.isscalar(self.along):
            object.__setattr__(self, "along", group_name(self.along))
        else:
            object.__setattr__(self, "along", _frozen(_path("a line load's path", self.along)))

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        if isinstance(self.along, str):
            named_line(plate.mesh, self.along)
        else:
            self._pieces(plate.mesh)
        return (self,)

    def _pieces(self, mesh: LocalMesh) -> list[Crossing]:
        """One for each leg of the path. Collective."""
        legs = pairwise(np.array(self.along))
        return [crossing(mesh, start, end, "the line load at") for start, end in legs]


@dataclass(frozen=True)
class EdgeMoment(Load):
    """Bending moment per unit length `along` a named part of the boundary.

    It has the sign of the moment that it causes: on a free edge x = constant, Mx = `moment`. A
    positive one makes a simply supported plate sag, as a positive pressure does.
    """

    moment: Value
    along: str | int
    _sizes = ("moment",)
    _needs = frozenset({Feature.LINE_LOADS})

    def __post_init__(self) -> None:
        object.__setattr__(self, "moment", checked("an edge moment", self.moment))
        object.__setattr__(self, "along", group_name(self.along))

    def _on(self, plate: Plate) -> tuple[Load, ...]:
        require_on_boundary(plate.mesh, str(self.along), "an edge moment")
        return (self,)


@dataclass(frozen=True)
class Couple(Load):
    """Moment per unit area, working on the rotation; manufactured solutions need it."""

    moment: Callable[[Floats], Floats]
    """Takes points (..., 2) to values (..., 2)."""


def place_loads(loads: LoadCase, plate: Plate) -> tuple[Load, ...]:
    """The loads that a method sees, once all are known to fit the plate. Collective."""
    if points := [load.at for load in loads if isinstance(load, PointLoad)]:
        locate(plate.mesh, np.array(points), "the point load at")
    return tuple(part for load in loads for part in load._on(plate))


def frozen(cases: Mapping[str, LoadCase]) -> dict[str, LoadCase]:
    """With DOLFINx functions at their present values, which a result must keep. Collective."""
    copies = {
        key: replace(load, q=load.q.frozen())
        for key, load in {id(load): load for case in cases.values() for load in case}.items()
        if isinstance(load, Pressure) and isinstance(load.q, FunctionValue)
    }
    return {name: [copies.get(id(load), load) for load in case] for name, case in cases.items()}


def masses(plate: Plate, purpose: str) -> Floats:
    """The mass per area of each of the plate's sections."""
    if any(section.mass is None for section in plate.sections):
        raise InputError(f"{purpose} needs the density of every material")
    return np.array([section.mass for section in plate.sections], dtype=float)


def _path(name: str, given: Any) -> Floats:
    """Two or more points (n, 2), each apart from the one before."""
    points = checks.point_list(name, given)
    if np.abs(points).max(initial=0) > 1e60:
        raise InputError(f"{name} reaches outside the plate")
    points = points[lengths(np.diff(points, axis=0, prepend=np.inf)) > 1e-60]
    if not 2 <= len(points) <= _MOST_CORNERS:
        raise InputError(f"{name} needs 2 to {_MOST_CORNERS} distinct points, not {len(points)}")
    return points


def _frozen(points: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, points.tolist()))


def _area(corners: Floats) -> float:
    return float(cross(corners[:-1] - corners[0], corners[1:] - corners[0]).sum() / 2)


def _true_area(outline: Outline) -> float:
    return _area(outline.corners) + float(outline.sides.lens_areas().sum())


def _crosses_itself(corners: Floats) -> bool:
    """Whether two sides of a polygon that are not neighbours meet."""
    ends = np.stack([corners, np.roll(corners, -1, axis=0)])
    heights = cross((ends[1] - corners)[:, None], ends[:, None] - corners[:, None])
    straddles = np.sign(heights).prod(axis=0) <= 0
    boxes = (ends.min(axis=0)[:, None] <= ends.max(axis=0)).all(axis=2)
    index = np.arange(len(corners))
    apart = (index - index[:, None] + 1) % len(corners) > 2
    return bool((straddles & straddles.T & boxes & boxes.T & apart).any())


def _area_beyond_rim(mesh: LocalMesh, cells: Mask) -> float:
    """A bound on the area between the chords of some cells' curved rims and their arcs."""
    faces = mesh.cell_faces.values[cells[mesh.cell_faces.row_of_value]]
    rim = mesh.curve_geometry(faces[(mesh.curved & mesh.boundary)[faces]])
    return float(1.5 * np.abs(rim.lens_areas()).sum())
