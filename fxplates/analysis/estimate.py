"""The error of a hybrid scheme's solution, from the energy in its stabilisation.

The stabilisation s(u, u) = sum_T eta_T^2 measures how far each cell's unknowns are from being one
polynomial's, and is about the energy of the error. So the error in a linear quantity with influence
function z is about s(u, z), and the solution d of a(d, v) = s(u, v) shows it at all points at once.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fxplates._base.arrays import Floats, Ints, apply, scatter_add
from fxplates._base.parallel import collectively, largest_magnitude, total
from fxplates.analysis.layers import layer_energies
from fxplates.analysis.unresolved import under_columns
from fxplates.linalg.assembly import product
from fxplates.linalg.factorised import FactorisedSystem
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.locate import locate
from fxplates.mesh.quality import cell_sizes
from fxplates.model.features import Feature
from fxplates.model.footprints import lumps
from fxplates.model.loads import LoadCase, Pressure
from fxplates.model.plate import Plate
from fxplates.model.singularities import Singularities
from fxplates.model.solution import Estimate, Solution
from fxplates.model.values import sample
from fxplates.spaces.basis import CellBasis
from fxplates.spaces.blocks import Blocks, Squares
from fxplates.spaces.cells import for_cells
from fxplates.terms.discretisation import Discretisation

SAFETY = 3
"""The bar over the raw estimate, which is 0.5 to 3 times the error."""
_UNDER_FORCE = 0.09
"""Polynomials of degree p miss this times P h^2 / (D p^3) of the deflection under a force."""
_LEAST_MOMENT = 1e-3
"""A moment below this share of the plate's typical one is measured against that share."""
_SHEARED = 0.7
"""The deflection that a cell misses in shear, over its eta / sqrt(K)."""
_ADAPTED = 2
"""Refining where the estimate is large leaves the error where it sees least. In a thick plate that
is at corners, under line loads and along thin slices, and its bar then needs this factor."""
_SMOOTH_MODES = 3
"""At the degrees that a tolerance takes, the stabilisation sees only a part of the error in a
smooth mode's eigenvalue. So many times that part is added."""
_LIFTING = 2
"""Where an edge leaves its support is known only to the nearest of a few points."""
_NOISE = 12 * np.finfo(float).eps
"""The round-off in a value at a probe, over the sum of its terms' magnitudes."""


def exponents(plate: Plate, singular: Singularities) -> Floats:
    """mu at each singular point, whose cells then hold an error that falls as h^(2 mu)."""
    thin = singular.least_exponents()
    # Within a thickness of the point, a thick plate is as singular as a membrane.
    return (
        np.minimum(thin, np.where(thin < 1.1, 0.5, 1)) if plate.model is Feature.MINDLIN else thin
    )


def corner_gains(mesh: LocalMesh, points: Floats, exponents: Floats) -> Floats:
    """(cells,): halving the cells at a singular point gains a share 1 - 4^-mu of their error, and
    that share is all that a stabilisation sees. Collective."""
    hits, unseen = locate(mesh, points), np.zeros(len(mesh.cells))
    np.maximum.at(unseen, hits.cells, 4.0 ** -exponents[hits.points])
    return 1 / (1 - unseen)


def combined(mesh: LocalMesh, shares: Floats, local: Floats | None = None) -> Estimate:
    local = 0 * shares if local is None else local
    error = max(float(total(mesh.comm, shares.sum())), largest_magnitude(mesh.comm, local))
    return Estimate(error, shares, local)


def worse(first: Estimate, second: Estimate) -> Estimate:
    """One that covers both."""
    return Estimate(max(first.error, second.error), *np.maximum(first[1:], second[1:]))


class Estimator:
    """For the solutions of a scheme that has an `error_gain`. All is collective."""

    def __init__(self, scheme: Discretisation, singular: Singularities) -> None:
        self._scheme, self._mesh = scheme, scheme.plate.mesh
        self._comm, self._parts = self._mesh.comm, list(_stabilisations(scheme))
        self._gain = SAFETY * (scheme.error_gain or 1)
        self._is_adapted = scheme.plate.original is not None
        self._gains = self._gain * corner_gains(
            self._mesh, singular.points, exponents(scheme.plate, singular)
        )
        self._sizes = cell_sizes(self._mesh)
        bending = scheme.plate.bending(slice(None))
        self._rigidity = (bending[:, 0, 0] + bending[:, 1, 1]) / 2 * scheme.plate.cell_tapers**3

    def energies(self, u: Floats, solution: Solution) -> Floats:
        """(cells,): the energy of the error in the mode `u`, whose fields are `solution`."""
        return self._energies(u, solution, self._is_adapted * _SMOOTH_MODES * self._gain)

    def deflection(
        self,
        u: Floats,
        solution: Solution,
        inverse: FactorisedSystem,
        loads: LoadCase,
        others: Iterable[tuple[Ints, Blocks, Floats]] = (),
    ) -> Estimate:
        """Relative to the largest deflection; also that of the energy, relative to the energy.

        `others` are further stabilisations: their cells, their forms and their gains.
        """
        plate = self._scheme.plate
        peak = largest_magnitude(self._comm, heights := self._heights(u))
        if not 1e-140 < peak < 1e140:
            return Estimate(0.0 if peak == 0 else np.inf, *np.zeros((2, len(heights))))
        # A plate that only settles has no energy to compare with.
        floor = (
            1e-6 * largest_magnitude(self._comm, self._rigidity) * (peak / self._mesh.extent) ** 2
        )
        energy = max(float(total(self._comm, u @ product(inverse.system.terms, u))), floor)
        (bent, sheared), defects = np.zeros((2, len(heights))), np.zeros(len(u))
        for ops, (cells, part) in zip(self._scheme.cells, self._parts, strict=True):
            roots = part.roots(u[part.dofs])
            bent[cells], sheared[cells] = ((rows**2).sum(axis=1) for rows in ops.defects(roots))
            scatter_add(defects, part.dofs, self._gains[cells, None] * part.adjoint(roots))
        columns = under_columns(self._scheme, u)
        unseen = SAFETY * (layer_energies(solution) + columns) + heights * self._missed_forces(
            loads
        )
        for cells, blocks, gains in others:
            forces = gains[:, None] * blocks.act(u[blocks.dofs])
            unseen[cells] += np.abs((forces * blocks.deflate(u[blocks.dofs])).sum(axis=1))
            scatter_add(defects, blocks.dofs, forces)
        bias = _ADAPTED if self._is_adapted and plate.model is Feature.MINDLIN else 1
        shares = bias * (self._gains * (bent + sheared) + unseen) / energy
        within = (
            self._gain
            * self._sizes
            * np.sqrt((bent + columns) / self._rigidity)
            / self._scheme.reported_degree**2
        )
        if plate.model is Feature.MINDLIN:
            shear = np.array([np.trace(s.shear_stiffness) / 2 for s in plate.sections])
            within += _SHEARED * self._gains * np.sqrt(sheared / shear[plate.section_index])
        within[_on_one_sided_supports(plate)] *= _LIFTING
        local = np.maximum(bias * within, self._under_forces(loads))
        missed = inverse.correction(bias * defects, 0.1)
        shown = largest_magnitude(self._comm, self._heights(missed)) / peak
        found = combined(self._mesh, shares, local / peak)
        scale = max(shown / (found.error or 1), 1)
        error = max(found.error, shown) + SAFETY * inverse.round_off
        return Estimate(error, scale * found.shares, scale * found.local)

    def moments(
        self, u: Floats, solution: Solution, inverse: FactorisedSystem, probes: Floats
    ) -> list[Estimate]:
        """At each of the `probes` (n, 2), relative to the largest component there."""
        scheme, bending = (
            self._scheme,
            [ops.stiffness for ops in self._scheme.cells if ops.stiffness],
        )
        energy = float(total(self._comm, u @ product(bending, u)))
        typical = np.sqrt(
            energy * largest_magnitude(self._comm, self._rigidity) / self._mesh.measure
        )
        maps = [(ops.basis, ops.dofs, ops.curvature) for ops in scheme.cells]
        rows = probe_rows(scheme.plate, "bending", maps, probes, len(u))
        errors = self._energies(u, solution) * self._gains
        return at_probes(rows, u, inverse, typical, lambda z: np.sqrt(errors * self._squares(z)))

    def _energies(self, u: Floats, solution: Solution, extra: float = 0) -> Floats:
        unseen = layer_energies(solution) + under_columns(self._scheme, u)
        return (self._gains + extra) * self._squares(u) + SAFETY * unseen

    def _squares(self, u: Floats) -> Floats:
        """eta_T^2, (cells,)."""
        squares = np.empty(len(self._gains))
        for cells, part in self._parts:
            squares[cells] = (part.roots(u[part.dofs]) ** 2).sum(axis=1)
        return squares

    def _heights(self, u: Floats) -> Floats:
        """The largest |w| (cells,) at a few points of each cell."""
        heights, on_triangle = np.empty(len(self._gains)), None
        for ops in self._scheme.cells:
            if not ops.basis.batch.is_reference:
                table = _samples(ops.basis)
            else:
                table = on_triangle = _samples(ops.basis) if on_triangle is None else on_triangle
            values = apply(table, apply(ops.deflection, u[ops.dofs]))
            heights[ops.basis.batch.cells] = np.abs(values).max(axis=1)
        return heights

    def _under_forces(self, loads: LoadCase) -> Floats:
        """The deflection (cells,) that polynomials miss under loads narrower than their cell."""
        points, forces, spans = lumps(loads)
        which, cells, weights = locate(self._mesh, points, None)
        narrowness = np.maximum(1 - 2 * spans[which] / self._sizes[cells], 0)
        largest = np.zeros(len(self._gains))
        np.maximum.at(largest, cells, np.abs(forces[which]) * weights * narrowness)
        unit = self._sizes**2 / (self._rigidity * self._scheme.reported_degree**3)
        return SAFETY * _UNDER_FORCE * largest * unit

    def _missed_forces(self, loads: LoadCase) -> Floats:
        """The force (cells,) on which two quadrature rules disagree, as where a function jumps."""
        missed, plate = np.zeros(len(self._gains)), self._scheme.plate
        functions = [load for load in loads if isinstance(load, Pressure) and callable(load.q)]
        with collectively(self._comm):
            for load, ops in itertools.product(functions, self._scheme.cells):
                batch, means = ops.basis.batch, []
                inside = load._covers(plate, batch.cells)
                for exactness in 2 * self._scheme.degree, 2 * self._scheme.degree + 2:
                    points, weights = batch.local_quadrature(exactness)
                    values = np.zeros((len(inside), points.shape[1]))
                    values[inside] = sample("the pressure", load.q, batch.to_global(points)[inside])
                    means.append((values * weights).sum(axis=1))
                missed[batch.cells] += np.abs(means[0] - means[1]) * batch.measures
        return missed


def at_probes(
    rows: Iterable[Floats],
    u: Floats,
    inverse: FactorisedSystem,
    typical: float,
    shares: Callable[[Floats], Floats],
) -> list[Estimate]:
    """For each probe's `rows`, the error in the worst of its values, over the largest of them.

    `shares` gives each cell's part in the error of a value, from its influence function.
    """
    mesh, found = inverse.system.space.mesh, []
    for components in rows:
        size = max(np.abs(total(mesh.comm, components @ u)).max(), _LEAST_MOMENT * typical) or 1
        errors = np.array([shares(inverse.correction(row, 1e-2)) for row in components])
        worst = combined(mesh, errors[total(mesh.comm, errors.sum(axis=1)).argmax()] / size)
        noise = _NOISE * total(mesh.comm, np.abs(components) @ np.abs(u)).max() / size
        found.append(worst._replace(error=worst.error + float(noise)))
    return found


def probe_rows(
    plate: Plate,
    stiffness: str,
    maps: Iterable[tuple[CellBasis, Ints, Callable[[], Floats]]],
    probes: Floats,
    size: int,
) -> Iterator[Floats]:
    """For each probe, the additive vectors (3, size) that give that `stiffness` times a strain.

    `maps` has each batch's basis, its unknowns, and what gives its strain (g, 3, N', n).
    """
    hits, parts = locate(plate.mesh, probes), list[tuple[int, Ints, Floats]]()
    for basis, dofs, strain in maps:
        hit, rows = np.nonzero(hits.cells[:, None] == basis.batch.cells)
        if len(rows):
            offsets = (probes[hits.points[hit]] - basis.batch.centres[rows])[:, None]
            own = for_cells(strain(), rows)
            values = (basis.at_offsets(offsets, rows)[:, None, :, : own.shape[2]] @ own)[:, :, 0]
            forces = plate.of_cells(stiffness, basis.batch.cells[rows]) @ values
            parts += zip(hit, dofs[rows], forces, strict=True)
    for probe in range(len(probes)):
        vectors = np.zeros((3, size))
        for hit, dofs, forces in parts:
            if hits.points[hit] == probe:
                vectors[:, dofs] += hits.weights[hit] * forces
        yield vectors


def _on_one_sided_supports(plate: Plate) -> Ints:
    """The cells along them."""
    sides = plate.mesh.cell_faces
    lines = [placed.faces for placed in plate.supports if placed.lifts]
    return sides.row_of_value[np.isin(sides.values, np.concatenate([[], *lines]))]


def _samples(basis: CellBasis) -> Floats:
    """The basis (r, q, N) at the corners, on the sides and inside."""
    corners = basis.batch.local_corners
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    return basis.at_local(np.hstack([corners, middles, corners / 2, middles / 4]))


def _stabilisations(scheme: Discretisation) -> Iterator[tuple[Ints, Squares]]:
    for ops in scheme.cells:
        assert ops.stabilisation is not None
        yield ops.basis.batch.cells, ops.stabilisation
