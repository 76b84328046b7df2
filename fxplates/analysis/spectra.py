"""Free vibration and buckling of any `Discretisation`."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from fxplates._base.arrays import Floats
from fxplates._base.parallel import independent_rows, total
from fxplates._base.progress import stage
from fxplates.analysis.estimate import SAFETY, Estimator, combined
from fxplates.analysis.pencil import Eigenpairs, MassPencil, Pencil
from fxplates.analysis.prestress import Prestressed
from fxplates.errors import InputError, SolveError, UnsupportedError, warn
from fxplates.linalg.assembly import product
from fxplates.linalg.krylov import Options
from fxplates.model.features import Feature
from fxplates.model.footprints import inertia
from fxplates.model.loads import LoadCase, masses
from fxplates.model.plate import Plate
from fxplates.model.singularities import singularities
from fxplates.model.solution import Estimate, Solution, Spectrum
from fxplates.model.stability import freedom
from fxplates.schemes.method import Method
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.geometric import geometric_form
from fxplates.terms.products import area_product


def vibration(
    method: Method, plate: Plate, count: int, options: Options, loads: LoadCase | None = None
) -> Spectrum:
    """K u = omega^2 M u, under the `loads` if any are given.

    A Reissner-Mindlin plate has rotary inertia; a thin one has none.
    """
    comm, timings = plate.mesh.comm, dict[str, float]()
    mass, is_thick = masses(plate, "vibration"), plate.model is Feature.MINDLIN
    with stage(comm, "assembly", timings):
        base = Prestressed.of(method, plate, loads)
        scheme, added = base.scheme, base.stiffness
        if loads is not None and base.state and plate.model is not Feature.VON_KARMAN:
            added = added + geometric_form(scheme, base.state.fields)
        rigid = len((free := freedom(scheme.plate)).pieces)
        if rigid and loads is not None and base.state:
            raise UnsupportedError(
                "in-plane forces act on the tilting of a plate that is free to move, which "
                "prestress=True cannot tell from its modes: support it, if only on soft springs"
            )
        pencil = MassPencil(scheme, options, added)
    # The shift makes a free plate's matrix definite, and spreads what a foundation crowds together.
    is_even = None in plate.soil and not (plate.beams or plate.masses or plate.is_tapered)
    bedding = plate.foundation / mass.max()
    typical = 10 * _least_stiffness(plate) / (mass.max() * plate.mesh.extent**4) + 1e-9 * bedding
    shift = bedding - typical if is_even and not is_thick else -typical
    with stage(comm, "solve", timings):
        if loads is not None and base.state:
            shift = _require_stable(pencil)
        scale = typical + (is_thick or shift == 0 or not is_even) * bedding
        pairs, soft = pencil.lowest(count + rigid, shift, scale), 3 * len(free.centres)
        # Round-off mixes the nearly rigid modes on soft springs, so refining needs them all.
        if count + rigid < soft and (pairs.values[rigid:] < 0.1 * typical).any():
            pairs = pencil.lowest(soft, shift, scale)
        _require(count, len(pairs.values) - rigid)
        pairs = pencil.refined(pairs, shift)
    wanted = slice(rigid, rigid + count)
    elastic = Eigenpairs(pairs.values[wanted], pairs.vectors[wanted], pairs.restarts)
    if elastic.values[0] < 1e-11 * typical:
        raise SolveError("the lowest frequency is lost in round-off: remove the softest springs")
    # A frequency is the root of its eigenvalue, with half the error.
    estimates = _estimates(pencil, elastic, base, np.ones(count), 0.5)
    return _spectrum(method, pencil, elastic, rigid, timings, estimates)


def buckling(
    method: Method, plate: Plate, count: int, options: Options, loads: LoadCase | Floats
) -> Spectrum:
    """K u = lambda G u for lambda > 0, with G = -(N grad w, grad v).

    `loads` give the membrane forces N, or are their uniform tensor (2, 2).
    """
    comm, timings = plate.mesh.comm, dict[str, float]()
    with stage(comm, "assembly", timings):
        base = Prestressed.of(method, plate, None if isinstance(loads, np.ndarray) else loads)
        scheme = base.scheme
        if isinstance(loads, np.ndarray):
            most, tension = np.linalg.eigvalsh(loads) * [-1, 1]
        else:
            tension, most = base.principal_range()
        if most <= 1e-12 * max(tension, 0):
            raise InputError(
                "these in-plane forces compress the plate in no direction, so it cannot buckle: "
                "a compression is positive, and the normal of an EdgeForce is tension"
            )
        forces = base.state.fields if base.state else np.array(loads)
        pencil = Pencil(scheme, geometric_form(scheme, forces, -1 / most), options, base.stiffness)
    stiffness = _least_stiffness(plate)
    typical = 10 * stiffness / plate.mesh.extent**2 + (stiffness * plate.foundation) ** 0.5
    with stage(comm, "solve", timings):
        motions, shift = scheme.free_motions(), 0.0
        if motions.shape[1]:
            pairs = _lowest_of_free_plate(pencil, motions, count, typical)
        else:
            shift = _shift_below_first(pencil, typical) if tension > 3 * most else 0
            pairs = pencil.lowest(count, shift, typical + shift)
        _require(count, len(pairs.values))
        pairs = pencil.refined(pairs, shift)
    estimates = _estimates(pencil, pairs, base, pairs.values / most)
    spectrum = _spectrum(method, pencil, pairs, motions.shape[1], timings, estimates)
    return spectrum._replace(values=spectrum.values / most)


def _require_stable(pencil: Pencil) -> float:
    """The shift, zero, of a plate that its prestress does not buckle."""
    with pencil.factorised(0, definite=False) as linear:
        if linear.negative_pivots:
            raise InputError(
                "the in-plane loads buckle the plate, so it does not vibrate about its flat state: "
                "see buckling(), or use fx.VonKarman"
            )
    return 0


def _least_stiffness(plate: Plate) -> float:
    return min(np.linalg.eigvalsh(section.bending)[0] for section in plate.sections)


def _require(count: int, found: int) -> None:
    if found < count:
        raise InputError(
            f"this mesh has only {max(found, 0)} such modes, not {count}: refine it or raise the "
            "degree"
        )


def _estimates(
    pencil: Pencil, pairs: Eigenpairs, base: Prestressed, factors: Floats, power: float = 1
) -> list[Estimate]:
    """Of the eigenvalues to that `power`. Each mode bears one of `factors` times the forces."""
    scheme, state, estimates = pencil.scheme, base.state, []
    if scheme.error_gain:
        estimator = Estimator(scheme, singularities(scheme.plate, inertia(scheme.plate)))
        for value, u, factor in zip(pairs.values, pairs.vectors, factors, strict=True):
            solution = scheme.solution(u)
            energies = estimator.energies(u, solution) + SAFETY * pencil.stiffened(u)
            if state:
                energies += factor * state.work_errors(solution.deflection)
                energies += state.gains() * state.membrane.squares(u) if base.stiffness else 0
            energy = value * pencil.gram(pencil.form, u[:, None])[0, 0]
            estimates.append(combined(scheme.plate.mesh, power * energies / energy))
    base.close()
    return estimates


def _spectrum(
    method: Method,
    pencil: Pencil,
    pairs: Eigenpairs,
    rigid: int,
    timings: dict[str, float],
    estimates: list[Estimate],
) -> Spectrum:
    pencil.destroy()
    scheme, plate = pencil.scheme, pencil.scheme.plate
    singular = cache(partial(singularities, plate, inertia(plate)))

    def solution(u: Floats) -> Solution:
        return replace(scheme.solution(u), singularities=singular, beams=scheme.beam_states(u))

    values, timings = pencil.numbering.comm.bcast((pairs.values, timings))
    info = {"unknowns": pencil.numbering.total, "iterations": pairs.restarts, "timings": timings}
    info["method"] = repr(method)
    return Spectrum(scheme.plate, values, pairs.vectors, solution, rigid, info, estimates)


def _shift_below_first(pencil: Pencil, typical: float) -> float:
    """A factor within 8 times of the first, found by the signs of pivots.

    Under strong tension, the reversed load's small factors would hide the wanted ones.
    """
    for shift in typical * 4.0 ** np.arange(25):
        with pencil.factorised(shift, definite=False) as linear:
            if linear.negative_pivots:
                return 0 if shift == typical else shift / 8
    raise InputError("under so much tension this mesh has no buckling mode: refine it")


def _lowest_of_free_plate(
    pencil: Pencil, motions: Floats, count: int, typical: float
) -> Eigenpairs:
    """Buckling beyond the rigid `motions` Z, which have factor zero or none.

    The other modes are G-orthogonal to Z, so G - G Z (Z^T G Z)^+ Z^T G has them too. It ignores
    Z, and so springs that just stop Z stay unloaded.
    """
    numbering, comm = pencil.numbering, pencil.numbering.comm
    works, mix = comm.bcast(np.linalg.eigh(pencil.gram(pencil.form, motions)))
    forces = np.column_stack([product(pencil.form, motion) for motion in (motions @ mix).T])
    columns = numbering.to_rows(forces)
    loaded = np.abs(works) > 1e-10
    if (total(comm, (columns**2).sum(axis=0))[~loaded] > 1e-8).any():
        raise UnsupportedError(
            "under this shear the plate, which is free to tilt, has no buckling load: support it"
        )
    if works.max() > 1e-10:
        warn(
            "the supports leave the plate free to tilt, and the least compression would topple "
            "it; the factors are those of its bending modes"
        )
    inverses = np.divide(1, works, out=np.zeros(len(works)), where=loaded)
    _pin(pencil, motions[numbering.owned])
    pairs = pencil.lowest(
        count, 0, typical, lambda x: columns @ (inverses * total(comm, x @ columns))
    )
    vectors = [u - motions @ (mix @ (inverses * total(comm, u @ forces))) for u in pairs.vectors]
    if not loaded.all():
        # The load leaves these motions open; a fixed rule keeps the shape the same on any ranks.
        vectors = _levelled(pencil.scheme, vectors, motions @ mix[:, ~loaded])
    return pairs._replace(vectors=vectors)


def _pin(pencil: Pencil, motions: Floats) -> None:
    """Add springs to r unknowns that stop the r `motions`, given on this rank's rows."""
    diagonal = pencil.stiffness.getDiagonal()
    diagonal.array[independent_rows(pencil.numbering.comm, motions)] *= 2
    pencil.stiffness.setDiagonal(diagonal)


def _levelled(scheme: Discretisation, vectors: list[Floats], motions: Floats) -> list[Floats]:
    """The `vectors` made orthogonal over the area to the `motions` (size, r)."""
    area, comm = [area_product(ops, 1) for ops in scheme.cells], scheme.space.comm
    forces = np.array([product(area, motion) for motion in motions.T])
    inverse = np.linalg.inv(total(comm, forces @ motions))
    return [u - motions @ (inverse @ total(comm, forces @ u)) for u in vectors]
