"""Solving to a tolerance: solve, estimate, refine, and again."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from fxplates._base.arrays import Floats, Ints, place
from fxplates._base.parallel import anywhere, total
from fxplates._base.progress import stage
from fxplates.analysis.coupled import is_coupled
from fxplates.analysis.estimate import exponents
from fxplates.analysis.layers import layer_faces, with_layers
from fxplates.analysis.refinement import Roughness, refined
from fxplates.errors import SolveError, warn
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.partition import rebalanced
from fxplates.model.features import Feature
from fxplates.model.footprints import creases
from fxplates.model.in_plane_loads import stretches
from fxplates.model.loads import LoadCase
from fxplates.model.plate import Plate
from fxplates.model.singularities import Singularities, singularities
from fxplates.model.solution import Estimate
from fxplates.schemes.method import Method

MOST_UNKNOWNS = 600_000
"""For each rank, beyond those of the first loop."""
_AIM = 0.35
"""Of the tolerance, so that a prediction may be off by a factor 3."""
_MOST_GROWTH = 30
"""Of the cells in one loop: from far away, predictions are poor."""
_MOST_LOOPS, _PATIENCE = 30, 3
_SMALLEST_FREE = 4e-6
"""Of the plate. A smaller cell that can move is so stiff that the factorisation loses the rest."""
_SMALLEST_BEAM = 1e-4
"""The same for a beam as stiff as the whole plate, whose edges stiffen as 1 / h^3."""
_SMALLEST_THICK = 1e-4
"""Of the thickness. In a smaller cell, bending swamps shear."""
_SMALLEST_HELD = 2.0**-44
"""Of the coordinates, which must still give the cell a shape."""
_NOISE_IN_MOMENTS = 4e-12
"""Round-off in a moment is about this over the squared size of its cell, relative to the plate."""


class Attempt[T](NamedTuple):
    """What a solve on one mesh gave."""

    value: T
    estimates: list[Estimate]
    info: dict[str, Any]

    @property
    def error(self) -> float:
        return max(estimate.error for estimate in self.estimates)


class Goal(NamedTuple):
    tolerance: float
    method: Method
    loads: LoadCase = ()
    probes: Floats = np.zeros((0, 2))
    modes: int = 0

    @property
    def degree(self) -> int:
        """k of the method, whose error in energy falls as h^(k + 1)."""
        return int(vars(self.method)["degree"])


def to_tolerance[T](
    plate: Plate, goal: Goal, solve: Callable[[Plate], Attempt[T]]
) -> tuple[T, dict[str, Any]]:
    """The value of the first attempt that meets the tolerance, or else of the best, with a warning;
    and for its `info`, the `history` of the loops and the `timings` of all. Collective."""
    comm, singular = plate.mesh.comm, singularities(plate, goal.loads)
    rough, history = _roughness(plate, singular, goal), list[dict[str, Any]]()
    timings, failures = Counter[str](), 0
    plate = replace(plate, original=plate.original or plate)
    trial = plate.triangulated() if anywhere(comm, layer_faces(plate, goal.tolerance)) else plate
    best: Attempt[T] | None = None
    while True:
        so_far = f", error {history[-1]['error']:.1e} so far" if history else ""
        try:
            with stage(comm, f"loop {len(history) + 1}, {trial.mesh.num_cells} cells{so_far}"):
                layered, parent = with_layers(trial, goal.tolerance)
                attempt = solve(layered)
        except SolveError:
            if best is None:
                raise
            if obstacle := "round-off spoils a finer mesh" * ((failures := failures + 1) > 3):
                break
            tiniest = comm.allreduce(trial.mesh.cell_measures.min(initial=np.inf), MPI.MIN) ** 0.5
            # The culprit need not be the tiniest cell, which may be held, so every limit rises.
            rough = rough._replace(smallest=10 * np.maximum(rough.smallest, tiniest))
        else:
            plate, errors = trial, _cell_errors(attempt, parent, trial.mesh)
            cells, unknowns = layered.mesh.num_cells, attempt.info["unknowns"]
            history.append({"cells": cells, "unknowns": unknowns, "error": attempt.error})
            timings.update(attempt.info["timings"])
            if best is None or attempt.error < best.error:
                best, worst = attempt, worst_place(layered.mesh, attempt.estimates)
        limit = MOST_UNKNOWNS * comm.size + history[0]["unknowns"]
        if best.error <= goal.tolerance or (obstacle := _obstacle(history, limit, plate.lifts)):
            break
        most = plate.mesh.num_cells * min(0.7 * limit / unknowns, _MOST_GROWTH + 1e5 / unknowns)
        with stage(comm, "refinement", own := dict[str, float]()):
            trial = _finer(plate, errors, rough, _AIM * goal.tolerance, most)
        timings.update(comm.bcast(own))
        if trial is plate:
            obstacle = _why_stuck(plate, singular, worst)
            break
    if best.error > goal.tolerance:
        warn(
            f"the tolerance {goal.tolerance:g} was not reached: the estimated error is "
            f"{best.error:.2g}, most of it near {place(worst)}, and {obstacle}"
        )
    return best.value, {"history": history, "timings": dict(timings)}


def worst_place(mesh: LocalMesh, estimates: list[Estimate]) -> Floats:
    """The centre of the cell with the most error, the same on all ranks."""
    _, shares, local = max(estimates, key=lambda estimate: estimate.error)
    errors = np.maximum(shares, local)
    own = [(errors[cell], *mesh.centres[cell]) for cell in np.argsort(errors)[-1:]]
    return np.array(max(mesh.comm.allreduce(own))[1:])


def _roughness(plate: Plate, singular: Singularities, goal: Goal) -> Roughness:
    mesh, k = plate.mesh, goal.degree
    reach = np.maximum(np.abs(singular.points).max(axis=1), 1e-6 * mesh.extent)
    smallest = np.maximum(_SMALLEST_HELD * reach, ~singular.held * _SMALLEST_FREE * mesh.extent)
    (segments, jumps), depth = creases(goal.loads), 0
    if plate.model is Feature.MINDLIN:
        # The model has no limit under a concentrated force, and no meaning within a thickness.
        depth = min((s.bending[0, 0] / s.shear_stiffness[0, 0]) ** 0.5 for s in plate.sections)
        least = np.where(singular.forces, depth, _SMALLEST_THICK * depth)
        smallest = np.maximum(smallest * np.where(singular.held, 1, 5), least)
    if plate.beams:
        stiffest = max(
            max(beam.EI + beam.EA * beam.offset**2, beam.GJ) for beam in plate.beams.values()
        )
        ratio = stiffest / (min(s.largest_stiffness for s in plate.sections) * mesh.extent)
        least = _SMALLEST_BEAM * ratio ** (1 / 3) * mesh.extent
        smallest = np.maximum(smallest, least * ~singular.held)
    probes, powers = np.ones(len(goal.probes)), exponents(plate, singular)
    if is_coupled(plate) or stretches(plate, goal.loads):
        powers = np.minimum(powers, singular.in_plane)
    return Roughness(
        smooth=2 * k + 4,
        beside=0.1 * 7.0**-k,
        points=np.vstack([singular.points, goal.probes]),
        point_orders=np.append(2 * powers, (k + 1) * probes),
        smallest=np.append(smallest, _SMALLEST_FREE * mesh.extent * probes),
        gently=np.append(
            0 * smallest, (_NOISE_IN_MOMENTS / goal.tolerance) ** 0.5 * mesh.extent * probes
        ),
        segments=segments,
        segment_orders=2 * jumps - 2,
        depth=4 * depth,
    )


def _obstacle(history: list[dict[str, Any]], limit: int, lifts: bool) -> str:
    """Why there should be no further loop, if so."""
    errors = [loop["error"] for loop in history]
    if history[-1]["unknowns"] > 0.6 * limit:
        return (
            f"a finer mesh would exceed the limit of {limit:,} unknowns. Use a higher degree or "
            "more ranks, and a PatchLoad or a region for a pressure that jumps"
        )
    # The edge of a contact moves from mesh to mesh, and the error with it.
    patience = _PATIENCE * (1 + lifts)
    stalled = min(errors[-patience:]) > 0.8 * min(errors[:-patience], default=np.inf)
    return "refining gains no more" * (stalled or len(history) == _MOST_LOOPS)


def _why_stuck(plate: Plate, singular: Singularities, worst: Floats) -> str:
    nearest = np.argsort(np.abs(singular.points - worst).sum(axis=1))[:1]
    if plate.model is Feature.MINDLIN and singular.forces[nearest].any():
        return (
            "a Reissner-Mindlin plate has no finite solution under a point load or on a point "
            "support. Give it its real area, or use fx.Kirchhoff"
        )
    return "round-off allows no smaller cells there"


def _cell_errors(attempt: Attempt[Any], parent: Ints, mesh: LocalMesh) -> Floats:
    """(cells, 2): the shares and local errors of all estimates in one, on the cells' parents."""
    _, shares, local = zip(*attempt.estimates, strict=True)
    sums = np.array([np.bincount(parent, part, len(mesh.cells)) for part in shares])
    errors = np.column_stack([sums.max(axis=0), np.zeros(len(mesh.cells))])
    *each, together = total(mesh.comm, np.append(sums.sum(axis=1), errors[:, 0].sum()))
    errors[:, 0] *= max(each) / (together or 1)
    np.maximum.at(errors[:, 1], parent, np.max(local, axis=0))
    return errors


def _finer(plate: Plate, errors: Floats, rough: Roughness, aim: float, most: float) -> Plate:
    """The next plate, which is `plate` itself if no cell can usefully be halved."""
    if (triangles := plate.triangulated()) is not plate:
        return triangles
    mesh, parent = refined(plate.mesh, errors, rough, aim, most)
    if mesh is plate.mesh:
        return plate
    return plate.on(*rebalanced(mesh, plate.section_index[parent]))
