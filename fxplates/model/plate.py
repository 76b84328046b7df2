"""A plate: a model, and materials and supports placed on a mesh. Loads come separately."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fxplates._base.arrays import Floats, Ints, Mask, add_rows, place
from fxplates._base.parallel import collectively, total
from fxplates.errors import InputError
from fxplates.mesh.groups import mask_of
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.subdivide import triangulate
from fxplates.model.features import Feature
from fxplates.model.members import Beam, PointMass
from fxplates.model.placement import Placed, place_supports
from fxplates.model.regions import by_region
from fxplates.model.section import Section
from fxplates.model.supports import (
    Column,
    Foundation,
    Free,
    Held,
    SimplySupported,
    Spring,
    Support,
    Symmetry,
)
from fxplates.model.values import Value, sample


@dataclass(frozen=True, eq=False)
class Plate:
    """What a method discretises. The biharmonic equation is a plate with D = 1 and nu = 0."""

    model: Feature
    mesh: LocalMesh
    sections: list[Section]
    section_index: Ints
    """Each cell's place in `sections`, (cells,)."""
    supports: list[Placed]
    soil: Mapping[str | None, Foundation] = field(default_factory=dict)
    """By region; None is the whole plate."""
    length_scale: float = 0
    in_plane: Mapping[str, Held] = field(default_factory=dict)
    imperfection: Value = 0
    beams: Mapping[str, Beam] = field(default_factory=dict)
    hinges: tuple[str, ...] = ()
    masses: tuple[PointMass, ...] = ()
    original: "Plate | None" = None
    """The plate on the mesh that was given, if this one has another."""
    slices: Mask | None = None
    """The cells that were cut thin to resolve a boundary layer."""

    def bending(self, cells: Ints | slice) -> Floats:
        """D (m, 3, 3) of each of `cells`."""
        return self.of_cells("bending", cells)

    def largest_stiffness(self, cells: Ints | slice) -> Floats:
        return self.of_cells("largest_stiffness", cells) * self.cell_tapers[cells] ** 3

    def of_cells(self, name: str, cells: Ints | slice) -> Floats:
        """Each cell's value (m, ...) of that attribute of its section."""
        return np.array([getattr(s, name) for s in self.sections])[self.section_index[cells]]

    @property
    def is_tapered(self) -> bool:
        return any(callable(section.taper) for section in self.sections)

    def tapers(self, cells: Ints, points: Floats, least: float = 1e-9) -> Floats:
        """The thickness (m, q) at `points` (m, q, 2) over its section's. Call it `collectively`."""
        found = np.ones(points.shape[:2])
        for index, section in enumerate(self.sections):
            own = self.section_index[cells] == index
            found[own] = sample("the thickness", section.taper, points[own])
        for point in points[found < least][:1]:
            raise InputError(f"the thickness must be positive, but is not at {place(point)}")
        return found

    @cached_property
    def cell_tapers(self) -> Floats:
        """`tapers` (cells,) at the centroids."""
        count = len(self.section_index)
        return (
            self.tapers(np.arange(count), self.mesh.centres[:, None])[:, 0]
            if self.is_tapered
            else np.ones(count)
        )

    @property
    def labels(self) -> Ints:
        """(cells,): equal where congruent cells have the same operators."""
        return np.arange(len(self.section_index)) if self.is_tapered else self.section_index

    @property
    def has_coupled_material(self) -> bool:
        return any(section.coupling.any() for section in self.sections)

    @property
    def is_coupled(self) -> bool:
        """Whether a material or a beam couples stretching and bending."""
        return self.has_coupled_material or any(beam.offset for beam in self.beams.values())

    @property
    def foundation(self) -> float:
        """The largest modulus of the soil."""
        return max((one.modulus for one in self.soil.values()), default=0)

    @cached_property
    def moduli(self) -> Floats:
        """(cells, 2): of the soil that pulls too, and of that which does not. Collective."""
        used, index = by_region(self.mesh, self.soil, "foundations")
        table = [one.modulus * np.eye(2)[int(one.lift_off)] for one in used]
        return np.array([*table, np.zeros(2)])[index]

    @property
    def lifts(self) -> bool:
        """Whether any support or soil only pushes."""
        soil = any(one.lift_off and one.modulus for one in self.soil.values())
        return soil or any(placed.lifts for placed in self.supports)

    def faces_of(self, lines: Iterable[str]) -> Mask:
        """Those on any of the `lines`, such as the `beams` or the `hinges`."""
        members = [np.zeros(0, dtype=int), *map(self.mesh.lines.members, lines)]
        return mask_of(self.mesh.faces.count, np.concatenate(members))

    def interfaces(self) -> Mask:
        """The faces between two materials. Collective."""
        return np.not_equal(*beside(self.mesh, self.section_index).T) & ~self.mesh.boundary

    def on_chords(self) -> "Plate":
        """The same plate with straight cells. Collective."""
        if (mesh := self.mesh.on_chords()) is self.mesh:
            return self
        return replace(self, mesh=mesh, supports=[replace(p, mesh=mesh) for p in self.supports])

    def triangulated(self) -> "Plate":
        """The same plate on triangles."""
        mesh, parent = triangulate(self.mesh)
        return self.on(mesh, self.section_index[parent])

    def on(self, mesh: LocalMesh, section_index: Ints) -> "Plate":
        """The same plate on another mesh with the same groups. Collective."""
        if mesh is self.mesh:
            return self
        supports = place_supports(mesh, {p.name: p.support for p in self.supports})
        moved = replace(self, mesh=mesh, section_index=section_index, supports=supports)
        return replace(moved, original=self.original or self)

    @cached_property
    def features(self) -> frozenset[Feature]:
        """What a method must handle to solve this plate. Collective on first use."""
        mesh, first = self.mesh, self.sections[0].bending
        unsupported = mesh.boundary.copy()
        present = {
            Feature.SOLIDS: mesh.dim == 3,
            Feature.ANISOTROPY: not all(section.is_isotropic for section in self.sections),
            Feature.REGIONS: any((section.bending != first).any() for section in self.sections),
            Feature.IN_PLANE: bool(self.in_plane),
            Feature.COUPLING: self.has_coupled_material,
            Feature.MEMBERS: bool(self.beams or self.hinges or self.masses),
            Feature.RIBS: any(beam.offset for beam in self.beams.values()),
            Feature.LIFT_OFF: self.lifts,
            Feature.TAPER: self.is_tapered,
            Feature.FOUNDATION: self.foundation > 0,
        }
        needed = {self.model} | {feature for feature, yes in present.items() if yes}
        for placed in self.supports:
            needed |= _features_of(placed)
            unsupported[placed.faces] &= isinstance(placed.support, Free | Spring)
        if unsupported.any():
            needed.add(Feature.FREE_EDGES)
        return frozenset().union(*mesh.comm.allgather(needed))


def _features_of(placed: Placed) -> set[Feature]:
    """Those seen on this rank."""
    support, mesh = placed.support, placed.mesh
    if isinstance(support, Free):
        return set()
    if isinstance(support, Column):
        return {Feature.COLUMNS}
    on_rim = mesh.boundary[placed.faces]
    clamps = {Feature.INTERIOR_CLAMPS} if placed.restrains_slope and not on_rim.all() else set()
    if isinstance(support, Spring):
        return clamps | {Feature.SPRINGS}
    curved = mesh.dim == 2 and mesh.curved[placed.faces].any()
    present = {
        Feature.SIMPLE_SUPPORTS: isinstance(support, SimplySupported) and on_rim.any(),
        Feature.CURVED_SUPPORTS: isinstance(support, SimplySupported) and curved,
        Feature.SYMMETRY: isinstance(support, Symmetry),
        Feature.CURVED_SYMMETRY: isinstance(support, Symmetry) and curved,
        Feature.SPRINGS: placed.spring.rotational > 0,
        Feature.PRESCRIBED: not placed.is_homogeneous,
        Feature.INTERIOR_SUPPORTS: not on_rim.all(),
        Feature.POINT_SUPPORTS: len(placed.points) > 0,
    }
    return clamps | {feature for feature, yes in present.items() if yes}


def beside(mesh: LocalMesh, labels: Ints) -> Ints:
    """The cells' `labels` (faces, 2) on the right and the left of inner faces. Collective."""
    found = np.zeros((mesh.faces.count, 2), dtype=np.int64)
    found[mesh.cell_faces.values, (mesh.side_signs + 1) // 2] = labels[mesh.cell_faces.row_of_value]
    return mesh.faces.combine(found)


def place_plate(
    model: Feature,
    mesh: LocalMesh,
    sections: Section | Mapping[str, Section],
    supports: Mapping[str, Support],
) -> Plate:
    """Look up the names of regions and supports on `mesh`."""
    given: Mapping[Any, Section] = {None: sections} if isinstance(sections, Section) else sections
    used, index = by_region(mesh, given, "materials")
    with collectively(mesh.comm):
        for centre in mesh.centres[index < 0][:1]:
            raise InputError(
                f"the cell at {place(centre)} has no material; the mesh's regions are "
                + (", ".join(map(repr, sorted(mesh.regions))) or "none")
            )
    plate = Plate(model, mesh, used, index, place_supports(mesh, supports))
    return replace(plate, sections=_at_mean_thickness(plate)) if plate.is_tapered else plate


def _at_mean_thickness(plate: Plate) -> list[Section]:
    """The sections, whose numbers are then typical of their cells even if they taper."""
    mesh, count = plate.mesh, len(plate.sections)
    with collectively(mesh.comm):
        plate.tapers(mesh.cells.row_of_value, mesh.points[mesh.cells.values, None], least=0)
    rows = np.column_stack([plate.cell_tapers, np.ones(len(mesh.cells))])
    sums = total(
        mesh.comm, add_rows(plate.section_index, rows * mesh.cell_measures[:, None], count)
    )
    return [
        section.thickened(volume / area) if callable(section.taper) and area else section
        for section, (volume, area) in zip(plate.sections, sums, strict=True)
    ]
