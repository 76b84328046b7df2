"""The kinetic energy of a plate, its beams and its masses; in a thick plate, of its turning too."""

from dataclasses import astuple

import numpy as np

from fxplates._base.parallel import collectively
from fxplates.errors import warn
from fxplates.model.features import Feature
from fxplates.model.loads import masses
from fxplates.model.taper import taper_of
from fxplates.spaces.blocks import Scaled, Squares
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.products import area_product
from fxplates.terms.within import deflections_at


def mass_form(scheme: Discretisation) -> list[Scaled]:
    plate, form = scheme.plate, []
    mass, is_thick = masses(plate, "vibration"), plate.model is Feature.MINDLIN
    if is_thick and any(section.rotary_inertia is None for section in plate.sections):
        warn(
            "rotary inertia is left out where a material has no thickness. That raises the "
            "frequencies of waves a few depths long; give a solid section its thickness"
        )
    inertia = np.array([section.rotary_inertia or 0 for section in plate.sections])
    with collectively(plate.mesh.comm):
        for ops in scheme.cells:
            sections = plate.section_index[ops.basis.batch.representatives]
            form.append(area_product(ops, mass[sections], taper := taper_of(plate, ops.basis)))
            if is_thick:
                rows = taper.weighted(ops.rotation(), 3)
                turning = Squares(ops.dofs, rows.reshape(len(rows), -1, rows.shape[3]))
                form.append(Scaled(turning, inertia[sections] * ops.basis.batch.measures))
    for edges in scheme.beams.values():
        rows = np.sqrt(edges.rule.weights)[:, :, None] * edges.deflection
        form.append(Scaled(Squares(edges.dofs, rows), np.full(1, edges.beam.mass)))
    if plate.masses:
        sizes, points = map(np.array, zip(*map(astuple, plate.masses), strict=True))
        for dofs, rows, found, shares in deflections_at(scheme, points, "the point mass at"):
            form.append(Scaled(Squares(dofs, rows[:, None]), sizes[found] * shares))
    return form
