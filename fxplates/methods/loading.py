"""The virtual work of loads on a discretisation."""

from collections.abc import Iterable
from functools import singledispatch

import numpy as np

from fxplates._arrays import Floats, Ints, apply, lengths
from fxplates._parallel import collectively
from fxplates.linalg.blocks import scatter_add
from fxplates.mesh.locate import ON_EDGE, locate
from fxplates.methods.discretisation import CellOperators, Discretisation, pick
from fxplates.model.loads import Couple, Load, PointLoad, Pressure
from fxplates.model.plate import Plate
from fxplates.model.values import sample
from fxplates.polynomials import monomials
from fxplates.polynomials.basis import CellBasis

EXTRA_EXACTNESS = 4
"""Data given as functions is integrated this many degrees beyond the product of two polynomials."""


def load_vector(scheme: Discretisation, loads: Iterable[Load]) -> Floats:
    """The additive right-hand side."""
    vector = np.zeros(scheme.layout.size)
    for load in loads:
        add_load(load, scheme, vector)
    return vector


def pressure_moments(load: Pressure, plate: Plate, basis: CellBasis) -> Floats:
    """(q, phi_i)_T, (m, N). Call it `collectively`."""
    batch = basis.batch
    inside = np.ones(len(batch.cells), dtype=bool)
    if load.region is not None:
        inside = plate.mesh.regions[str(load.region)][batch.cells]

    def pressure(points: Floats) -> Floats:
        values = np.zeros(points.shape[:2])
        values[inside] = sample("the pressure", load.q, points[inside])
        return values

    if callable(load.q):
        means = basis.project(pressure, 2 * basis.degree + EXTRA_EXACTNESS)
    else:
        means = np.outer(inside * load.q, np.arange(basis.size) == 0)
    return means * batch.measures[:, None]


@singledispatch
def add_load(load: Load, scheme: Discretisation, vector: Floats) -> None:
    """Add one load's work to `vector`. Collective."""
    raise TypeError(f"no virtual work is defined for {load!r}")


@add_load.register
def _add_pressure(load: Pressure, scheme: Discretisation, vector: Floats) -> None:
    with collectively(scheme.layout.comm):
        for ops in scheme.cells:
            tested = ops.tested()
            moments = pressure_moments(load, scheme.plate, ops.basis)[:, : tested.shape[1]]
            scatter_add(vector, ops.dofs, apply(tested.mT, moments))


@add_load.register
def _add_couple(load: Couple, scheme: Discretisation, vector: Floats) -> None:
    with collectively(scheme.layout.comm):
        for ops in scheme.cells:
            basis, rotation = ops.basis, ops.rotation()
            means = basis.project(load.moment, 2 * basis.degree + EXTRA_EXACTNESS)
            moments = means[:, :, : rotation.shape[2]] * basis.batch.measures[:, None, None]
            rows = rotation.reshape(len(rotation), -1, rotation.shape[-1])
            scatter_add(vector, ops.dofs, apply(rows.mT, moments.reshape(len(moments), -1)))


@add_load.register
def _add_point(load: PointLoad, scheme: Discretisation, vector: Floats) -> None:
    point = np.array(load.at)
    hits = locate(scheme.plate.mesh, point[None], "the point load at")
    force = np.zeros(len(scheme.plate.mesh.centres))
    force[hits.cells] = load.force * hits.weights
    for ops in scheme.cells:
        rows = np.flatnonzero(force[ops.basis.batch.cells])
        if len(rows):
            work = force[ops.basis.batch.cells[rows], None] * _deflection_at(ops, rows, point)
            scatter_add(vector, ops.dofs[rows], work)


def _deflection_at(ops: CellOperators, rows: Ints, point: Floats) -> Floats:
    """The functional (len(rows), n) for w(point): at a corner, the corner's own deflection."""
    basis, batch = ops.basis, ops.basis.batch
    offsets = point - batch.centres[rows]
    local = apply(pick(batch.frames, rows), offsets)
    values = apply(pick(basis.monomials, rows).mT, monomials.evaluate(local, basis.degree))
    functionals = apply(pick(ops.deflection, rows).mT, values)
    gaps = lengths(pick(batch.spokes, rows) - offsets[:, None])
    row, corner = np.nonzero(gaps <= ON_EDGE * gaps.max(axis=1, keepdims=True))
    functionals[row] = pick(ops.corner_deflection(), rows[row], corner)
    return functionals
