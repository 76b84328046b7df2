"""A discretisation's equations with its springs, columns and soil."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache, cached_property, partial

import numpy as np

from fxplates._base.arrays import Floats
from fxplates.linalg.assembly import Term
from fxplates.linalg.system import System
from fxplates.model.loads import LoadCase
from fxplates.spaces.blocks import Blocks
from fxplates.terms.columns import column_restraints
from fxplates.terms.discretisation import Discretisation, Restraint
from fxplates.terms.loads import load_vector
from fxplates.terms.products import area_product
from fxplates.terms.springs import spring_restraints

FOUNDATION = "foundation"
"""The name under which the foundation's reaction is reported."""


class Equilibrium:
    """A scheme's stiffness with its elastic supports, and any `extra` terms.

    To be condensed, those must lie on whole batches of cells, or avoid the cells' own unknowns.
    """

    def __init__(
        self, scheme: Discretisation, condense: bool = True, extra: Sequence[Term] = ()
    ) -> None:
        self.scheme, self._extra, self._condensed = scheme, extra, condense * scheme.condensed
        self.restraints = [*scheme.restraints, *spring_restraints(scheme)]
        self.restraints += [*column_restraints(scheme), *_soil_restraints(scheme)]
        # Not the origin of coordinates, which may be far away.
        self.middle = scheme.plate.mesh.bounds.mean(axis=0)
        self.motions = cache(partial(scheme.rigid_motions, self.middle))
        """Gives the unknowns (size, 1 + d) of the rigid motions about the plate's middle."""

    def with_restraints(self, more: Sequence[Restraint]) -> "Equilibrium":
        other = copy(self)
        other.restraints = [*self.restraints, *more]
        vars(other).pop("system", None)
        return other

    @property
    def cells(self) -> list[list[Blocks]]:
        """For each batch, the forms on all the unknowns of its cells."""
        groups = [[ops.stiffness] if ops.stiffness else [] for ops in self.scheme.cells]
        spread = dict[int, Floats]()
        for _, term, _, _, cells in self.restraints:
            if cells and isinstance(term, Blocks):
                (index, rows), dofs = cells, self.scheme.cells[cells[0]].dofs
                if len(rows) == len(dofs):
                    groups[index].append(term)
                    continue
                if index not in spread:
                    spread[index] = np.zeros((*dofs.shape, dofs.shape[1]))
                    groups[index].append(Blocks(dofs, spread[index]))
                spread[index][rows] += term.values
        return groups

    @property
    def others(self) -> list[Term]:
        """The scheme's couplings, and the restraints on what is not condensed."""
        return [*self.scheme.couplings, *(one.term for one in self.restraints if not one.cells)]

    @cached_property
    def system(self) -> System:
        """Collective on first use."""
        space, fixed = self.scheme.space, self.scheme.constraints.fixed
        cells, others = self.cells, self.others
        groups = {id(ops.dofs): group for ops, group in zip(self.scheme.cells, cells, strict=True)}
        for term in self._extra:
            if isinstance(term, Blocks) and id(term.dofs) in groups:
                groups[id(term.dofs)].append(term)
            else:
                others.append(term)
        return System(space, fixed, cells, others, self._condensed)

    def right_hand_side(self, loads: LoadCase) -> Floats:
        """The additive vector of the loads and of weakly prescribed values."""
        vector = load_vector(self.scheme, loads)
        for restraint in self.restraints:
            if restraint.load is not None:
                vector[: len(restraint.load)] += restraint.load
        return vector


def _soil_restraints(scheme: Discretisation) -> Iterator[Restraint]:
    """Of the soil that pulls too."""
    moduli = scheme.plate.moduli[:, 0]
    for index, ops in enumerate(scheme.cells):
        if (own := moduli[ops.basis.batch.cells]).any():
            term = area_product(ops, own if np.ptp(own) else own[0])
            yield Restraint(FOUNDATION, term, cells=(index, np.arange(len(own))))
