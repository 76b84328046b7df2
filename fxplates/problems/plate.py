"""What the plate models share: their description, vibration and buckling."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from petsc4py import PETSc

from fxplates._base import checks
from fxplates._base.agreement import require_agreement
from fxplates._base.arrays import Floats
from fxplates._base.progress import stage
from fxplates.analysis import spectra
from fxplates.analysis.accuracy import (
    checked_tolerance,
    solve_spectrum,
    warn_if_coarse,
)
from fxplates.analysis.adaptivity import Goal
from fxplates.analysis.coupled import is_coupled
from fxplates.analysis.prestress import carries_uniformly, linear, unmoved, with_thicknesses
from fxplates.errors import InputError, UnsupportedError
from fxplates.linalg.solvers import Direct, Multigrid, Solver
from fxplates.mesh.locate import locate
from fxplates.mesh.mesh import Mesh
from fxplates.mesh.tagging import group_name
from fxplates.model.exact import Exact
from fxplates.model.features import FACTORISED, Feature
from fxplates.model.footprints import footprints, inertia
from fxplates.model.in_plane_loads import OuterForces, in_plane_part, stretches
from fxplates.model.loads import Load, LoadCase, Pressure
from fxplates.model.materials import Material
from fxplates.model.members import Beam, PointMass, check_members
from fxplates.model.placement import check_held, warn_of_region_rims
from fxplates.model.plate import Plate, place_plate
from fxplates.model.section import Section
from fxplates.model.solution import Spectrum
from fxplates.model.stability import require_no_mechanism
from fxplates.model.supports import ClampedTo, Foundation, Held, Support
from fxplates.problems.problem import Loads, Problem, checked_exact, checked_mesh
from fxplates.results.spectra import Buckling, Modes
from fxplates.schemes.method import Method
from fxplates.terms.equilibrium import FOUNDATION

type Materials = Material | Mapping[Any, Material]
type Soil = float | Foundation | Mapping[Any, float | Foundation]

MOST_MODES = 1000


class PlateProblem(Problem):
    """What the plate models share."""

    _model: ClassVar[Feature]
    _length_scale = 0.0
    _shear_correction = 5 / 6

    def __init__(
        self,
        mesh: Mesh,
        material: Materials,
        supports: Mapping[Any, Support] | None = None,
        loads: Loads | None = None,
        foundation: Soil = 0,
        *,
        in_plane: Mapping[Any, Held] | None = None,
        beams: Mapping[Any, Beam] | None = None,
        hinges: Iterable[Any] = (),
        masses: Iterable[PointMass] = (),
    ) -> None:
        """`material` is one material or a dict of them by region.

        `supports` is a dict by the name of a line or of points; other edges are free.
        `foundation` is a Winkler modulus, a `Foundation`, or a dict of either by region.
        `in_plane` is a dict of `Held` by name; other edges are free in the plane.
        `beams` is a dict of `Beam` by the name of a line, and `hinges` lists such names.
        """
        local = checked_mesh(mesh)._local
        if local.dim != 2:
            raise InputError("a plate needs a 2D mesh; only fx.Biharmonic takes a 3D one")
        hinges = tuple(dict.fromkeys(map(group_name, _listed(hinges))))
        masses = tuple(
            _by_name(
                "masses", dict(enumerate(_listed(masses))), PointMass, "fx.PointMass(mass, at)"
            ).values()
        )
        data = material, supports, in_plane, foundation, self._shear_correction, self._length_scale
        require_agreement(mesh.comm, "materials, supports or foundations", *data)
        require_agreement(mesh.comm, "beams, hinges or masses", beams, hinges, masses)
        held = _by_name("supports", supports, Support, "fx.Clamped()")
        self._mesh, self._plate = (
            mesh,
            replace(
                place_plate(self._model, local, self._sections(material), held),
                soil=_soil(foundation),
                length_scale=self._length_scale,
                in_plane=_by_name("in_plane", in_plane, Held, "fx.Held()"),
                beams=_by_name("beams", beams, Beam, "fx.Beam(EI)"),
                hinges=hinges,
                masses=masses,
            ),
        )
        _check_plate(self._plate)
        warn_of_region_rims(local, held)
        self._loads = self._checked_loads(loads)

    @classmethod
    def manufactured(cls, mesh: Mesh, material: Material, exact: Exact, **options: Any) -> Self:
        """The problem that `exact` solves: its load, with the boundary clamped to its values.

        `options` go to the constructor. `supports` among them replaces the clamping on the lines
        it names; `exact` must then meet their conditions.
        """
        if not isinstance(material, Material):
            raise InputError("a manufactured problem takes one material for the whole plate")
        supports = {"boundary": ClampedTo(checked_exact(exact)), **options.pop("supports", {})}
        problem = cls(mesh, material, supports, **options)
        plate = problem._plate
        unknown = plate.features & (FACTORISED - {plate.model} | {Feature.TAPER})
        for what in [f.value for f in Feature if f in unknown] + ["soil by region"] * any(
            plate.soil
        ):
            raise UnsupportedError(f"a manufactured problem cannot have {what}")
        problem._is_manufactured = True
        problem._loads += problem._manufactured_loads(exact)
        if modulus := problem._plate.foundation:
            problem._loads += (Pressure(lambda x: modulus * exact.deflection(x.T)),)
        return problem

    def modes(
        self,
        count: int = 6,
        method: Method | None = None,
        solver: Solver | None = None,
        *,
        tolerance: float | None = None,
        prestress: bool = False,
    ) -> Modes:
        """The `count` lowest natural frequencies and their shapes, beyond any rigid motions.

        The materials need a density. Loads play a part only with `prestress`: those in the plane,
        or for `VonKarman` all. With a `tolerance`, the mesh is refined until each frequency's
        estimated relative error is below it.
        """
        require_agreement(self._mesh.comm, "prestresses", prestress)
        checks.flag("prestress", prestress)
        is_linear = self._plate.model is not Feature.VON_KARMAN
        loads = (in_plane_part(self._loads) if is_linear else self._loads) if prestress else None
        find, settings = partial(spectra.vibration, loads=loads), (count, method, solver, tolerance)
        return Modes(*self._spectrum(find, "frequency", self._plate, loads or (), *settings))

    def buckling(
        self,
        compression: tuple[float, float, float] | None = None,
        count: int = 1,
        method: Method | None = None,
        solver: Solver | None = None,
        *,
        tolerance: float | None = None,
    ) -> Buckling:
        """The `count` least positive multiples of the in-plane loads that buckle the flat plate.

        In their place, `compression` gives (Nx, Ny, Nxy) per unit length, as tractions on the outer
        edge. A negative Nx or Ny is tension, and a positive Nxy compresses the diagonal x = y.
        `tolerance` is as in `modes`.
        """
        plate, loads = linear(self._plate), in_plane_part(self._loads)
        tensor = None if compression is None else -_compression_tensor(compression)
        require_agreement(plate.mesh.comm, "compressions", tensor)
        if tensor is None and not stretches(plate, loads):
            raise InputError(
                "nothing acts in the plate's plane: give compression=(Nx, Ny, Nxy), or an "
                "EdgeForce, a Temperature or a Held that moves"
            )
        if tensor is not None:
            plate, loads = unmoved(plate), []
            if not carries_uniformly(plate):
                plate, loads = with_thicknesses(plate), [OuterForces(tensor)]
        find = partial(spectra.buckling, loads=loads if loads or tensor is None else tensor)
        settings = count, method, solver, tolerance
        return Buckling(*self._spectrum(find, "buckling factor", plate, loads, *settings))

    def _spectrum(
        self,
        find: Callable[..., Spectrum],
        what: str,
        plate: Plate,
        loads: LoadCase,
        count: int,
        method: Method | None,
        solver: Solver | None,
        tolerance: float | None,
    ) -> tuple[Spectrum, Mesh]:
        comm = plate.mesh.comm
        require_agreement(comm, "counts or solvers", count, solver)
        count = checks.whole("count", count, 1, MOST_MODES)
        if plate.lifts:
            raise UnsupportedError(
                "vibration and buckling are linear, and lift_off is not: support the plate, "
                "without lift_off, where it stays in contact"
            )
        if isinstance(solver, Multigrid):
            raise UnsupportedError("vibration and buckling need a factorisation; use fx.Direct()")
        if not isinstance(solver, Direct | None):
            raise InputError(f"solver must be fx.Direct(), not {solver!r}")
        tolerance = checked_tolerance(comm, tolerance)
        needed = [Feature.EIGENVALUES] + [Feature.IN_PLANE] * bool(loads)
        chosen = self._method(method, (), *needed, tolerance=tolerance)
        felt = [*loads, *inertia(plate), *footprints(plate)]
        goal = Goal(tolerance, chosen, felt, modes=count) if tolerance else None
        options = (solver and solver.petsc_options) or {}
        PETSc.garbage_cleanup(comm)
        with stage(comm, f"finding each {what}"):
            found = solve_spectrum(plate, partial(find, chosen, count=count, options=options), goal)
        for number, estimate in enumerate([] if goal else found.estimates, start=1):
            if warn_if_coarse(plate, estimate, f"the {what} of mode {number}", method is not None):
                break
        return found, self._mesh_of(found.plate, goal)

    def _manufactured_loads(self, exact: Exact) -> tuple[Load, ...]:
        from fxplates.model.manufactured import bending_pressure

        return (bending_pressure(exact, self._plate.sections[0].bending, self._length_scale),)

    def _sections(self, material: Materials) -> Section | dict[str, Section]:
        if isinstance(material, Material):
            return material._section(self._shear_correction)
        materials = _by_name(
            "material",
            0 if material is None else material,
            Material,
            "fx.Isotropic(E, nu, thickness)",
        )
        sections = {m: m._section(self._shear_correction) for m in materials.values()}
        return {name: sections[m] for name, m in materials.items()}


def _check_plate(plate: Plate) -> None:
    """Refuse parts that do not fit the mesh, the model or one another. Collective."""
    if plate.foundation and FOUNDATION in (placed.name for placed in plate.supports):
        raise InputError(f"{FOUNDATION!r} names the foundation's reaction: rename the support")
    _ = plate.moduli  # refuses an unknown region
    check_held(plate.mesh, plate.in_plane)
    check_members(plate.mesh, plate.beams, plate.hinges, plate.supports)
    if plate.masses:
        locate(plate.mesh, np.array([one.at for one in plate.masses]), "the point mass at")
    require_no_mechanism(plate)
    if plate.is_coupled and plate.model not in (Feature.KIRCHHOFF, Feature.VON_KARMAN):
        what, cure = (
            ("this laminate", "make the stack symmetric about its middle")
            if plate.has_coupled_material
            else ("a beam with an offset", "add its share to a concentric beam's EI")
        )
        raise UnsupportedError(
            f"{what} couples stretching and bending, which only a thin plate does here: use "
            f"fx.Kirchhoff with HHO, or {cure}"
        )
    if plate.lifts and is_coupled(plate):
        raise UnsupportedError(
            "lift_off does not combine with large deflections, beams with an offset or laminates "
            "that couple stretching and bending: use fx.Kirchhoff, and concentric beams"
        )


def _soil(given: Soil) -> dict[str | None, Foundation]:
    def checked(one: Any) -> Foundation:
        return one if isinstance(one, Foundation) else Foundation(one)

    if isinstance(given, Mapping):
        return {group_name(name): checked(one) for name, one in given.items()}
    return {None: checked(given)}


def _listed(given: Any) -> list[Any]:
    is_single = isinstance(given, str) or not isinstance(given, Iterable)
    return [] if given is None else [given] if is_single else list(given)


def _compression_tensor(compression: Any) -> Floats:
    forces = list(compression) if isinstance(compression, Iterable) else []
    if len(forces) != 3 or isinstance(compression, Mapping):
        raise InputError(f"compression must be three numbers (Nx, Ny, Nxy), not {compression!r}")
    nx, ny, nxy = (checks.number("each part of the compression", force) for force in forces)
    if (size := max(abs(nx), abs(ny), abs(nxy))) and not 1e-100 < size < 1e100:
        raise InputError("the compression is too far from 1 to compute with: change the units")
    return np.array([[nx, nxy], [nxy, ny]])


def _by_name(what: str, given: Any, kind: type, example: str) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be given like {{'name': {example}}}, not as {given!r}")
    for name, value in given.items():
        if not isinstance(value, kind):
            raise InputError(f"{what}[{name!r}] must be one such as {example}, not {value!r}")
    return {group_name(name): value for name, value in given.items()}
