"""When multigrid is the default solver."""

from fxplates._base.parallel import total
from fxplates.linalg.solvers import Multigrid
from fxplates.model.features import FACTORISED, THIN
from fxplates.model.plate import Plate
from fxplates.terms.equilibrium import Equilibrium

_STRETCHED = 6
"""A mean of the cells' diameter^2 / area above which HHO's iterations double."""
_LEAST_UNKNOWNS = {"Morley": 400_000, "HHO": 900_000, "low HHO": 3_000_000, "others": 5_000_000}
"""For multigrid to be the default. Low is below degree 3."""

AUTOMATIC = Multigrid(petsc_options={"ksp_max_it": 60})


def multigrid_pays(plate: Plate, equations: Equilibrium, cases: int) -> bool:
    """Whether multigrid is likely to beat a factorisation, or to fit where that would not."""
    scheme, unknowns = equations.scheme, equations.system.numbering.total / cases
    if plate.model not in THIN or plate.features & FACTORISED or not scheme.definite:
        return False
    if not scheme.takes_jets:
        least = _LEAST_UNKNOWNS["Morley" if scheme.is_lowest_order else "others"]
        return unknowns >= least and plate.mesh.coarser is not None
    if unknowns < _LEAST_UNKNOWNS["HHO" if scheme.degree >= 5 else "low HHO"]:
        return False
    is_even = total(plate.mesh.comm, (scheme.slenderness() - _STRETCHED).sum()) < 0
    return bool(is_even) and all(section.is_isotropic for section in plate.sections)
