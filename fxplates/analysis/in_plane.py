"""The linear problem in the plane of a plate whose stretching is not coupled to its bending."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fxplates._base.arrays import Floats
from fxplates._base.parallel import largest_magnitude, total
from fxplates.analysis.estimate import SAFETY, at_probes, combined, corner_gains, probe_rows
from fxplates.linalg.factorised import FactorisedSystem
from fxplates.linalg.krylov import Options
from fxplates.linalg.solvers import factorise
from fxplates.linalg.system import System
from fxplates.model.loads import LoadCase
from fxplates.model.singularities import singularities
from fxplates.model.solution import Estimate, Stretched
from fxplates.model.values import EXTRA_EXACTNESS
from fxplates.spaces.field import Field
from fxplates.spaces.virtual import symmetric_product
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.stretching.membrane import Membrane

_SINGULAR = 1.36
"""The gain of a corner whose displacement goes as r^0.96."""


class Stressed(NamedTuple):
    """A solution in the plane, with what tells its error. All is collective."""

    membrane: Membrane
    inverse: FactorisedSystem
    u: Floats
    fields: Stretched
    loads: LoadCase

    def gains(self) -> Floats:
        """The energy of the error (cells,) over that in the stabilisation."""
        singular = singularities(self.membrane.plate)
        return SAFETY * corner_gains(self.membrane.mesh, singular.points, singular.in_plane)

    def estimate(self) -> Estimate:
        """Of the strain energy, relative to it; and away from singular points, of the displacement,
        relative to the largest."""
        membrane, mesh, gains = self.membrane, self.membrane.mesh, self.gains()
        squares, energy = membrane.squares(self.u), self._energy()
        stiffness = membrane.plate.of_cells("largest_stretching", slice(None))
        # A restrained plate is stressed without moving.
        typical = (energy / largest_magnitude(mesh.comm, stiffness)) ** 0.5 / 10
        peak = max(largest_magnitude(mesh.comm, self.fields.displacement.at_centres()), typical)
        local = SAFETY * np.sqrt(squares / stiffness) / (membrane.degree + 2) ** 2
        shares = (gains * squares + self._missed_work(self.u)) / (energy or 1)
        return combined(mesh, shares, local * (gains < _SINGULAR * SAFETY) / (peak or 1))

    def at_probes(self, probes: Floats) -> list[Estimate]:
        """Of the membrane forces at each of the `probes`, relative to the largest component."""
        membrane, plate = self.membrane, self.membrane.plate
        stiffness = max(section.largest_stretching for section in plate.sections)
        typical = (self._energy() * stiffness / plate.mesh.measure) ** 0.5
        maps = [(cells.basis, cells.dofs, cells.strain.view) for cells in membrane.cells]
        rows = probe_rows(plate, "stretching", maps, probes, len(self.u))
        errors = self.gains() ** 2 * membrane.squares(self.u)
        return at_probes(
            rows, self.u, self.inverse, typical, lambda z: np.sqrt(errors * membrane.squares(z))
        )

    def work_errors(self, deflection: Field) -> Floats:
        """What each cell adds to the error in (N grad w, grad w), (cells,)."""
        membrane, slopes, forces = self.membrane, deflection.gradient(), []
        for cells in membrane.cells:
            at = partial(slopes.at, cells.basis.batch.cells)
            square = lambda x, at=at: symmetric_product(*[at(x).mT] * 2).mT  # noqa: E731
            forces.append(cells.forces(cells.basis.project(square, 3 * membrane.degree + 3)))
        influence = self.inverse.correction(membrane.work(forces))
        products = membrane.squares(self.u) * membrane.squares(influence)
        return self.gains() * np.sqrt(products) + self._missed_work(influence)

    def _energy(self) -> float:
        """That of the displacement or, if it is greater, roughly that of the forces."""
        mesh, forces = self.membrane.mesh, self.fields.forces.at_centres()
        moved = sum((c.stiffness.roots(self.u[c.dofs]) ** 2).sum() for c in self.membrane.cells)
        stiffness = self.membrane.plate.of_cells("largest_stretching", slice(None))
        stressed = (forces**2).sum(axis=1) / stiffness @ mesh.cell_measures
        return float(total(mesh.comm, np.array([moved, stressed])).max())

    def _missed_work(self, u: Floats) -> Floats:
        """The work on which two quadrature rules disagree, as where an edge force jumps."""
        membrane, missed = self.membrane, np.zeros(len(self.membrane.mesh.cells))
        first, second = (membrane.load_vector(self.loads, EXTRA_EXACTNESS + n) for n in (0, 2))
        for cells in membrane.cells:
            missed[cells.basis.batch.cells] = np.abs(((first - second) * u)[cells.dofs]).sum(axis=1)
        return missed


class InPlane:
    """Factorised for any number of loads, on the cells of any scheme. Collective."""

    def __init__(self, scheme: Discretisation, options: Options | None) -> None:
        membrane = self._membrane = Membrane(scheme, is_coupled=False)
        space, cells = membrane.space, [[cells.stiffness] for cells in membrane.cells]
        bars = [bar.stiffness for bar in membrane.bars.values()]
        system = System(space, membrane.constraints.fixed, cells, bars, space.per_cell)
        self._inverse = FactorisedSystem(
            system, factorise(system.matrix, options), membrane.motions
        )

    def solve(self, loads: LoadCase) -> Stressed:
        membrane, vector = self._membrane, self._membrane.load_vector(loads)
        membrane.require_balance(vector)
        vector += membrane.work(heat := membrane.heat(loads))
        u = self._inverse.solve(vector, membrane.constraints.values)
        strains = [cells.strains(u) for cells in membrane.cells]
        forces = [c.forces(e) - n for c, e, n in zip(membrane.cells, strains, heat, strict=True)]
        forces += [bar.edges.beam.EA * bar.strains(u) for bar in membrane.bars.values()]
        fields = membrane.stretched(u, strains, forces, self._inverse.system.residual(vector, u))
        return Stressed(membrane, self._inverse, u, fields, loads)

    def close(self) -> None:
        self._inverse.close()
