"""Conjugate gradients preconditioned by PETSc's PCMG, on given levels."""

from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Ints
from fxplates.linalg.krylov import LinearSolver, Options
from fxplates.linalg.shell import Action, precondition_by
from fxplates.linalg.solvers import CHOLESKY, Multigrid

_LEAST_ROWS_TO_SWEEP = 200
_BLOCKED: dict[str, Any] = {
    # This kind damps all that a much coarser level cannot see, but needs a safe largest eigenvalue.
    "ksp_chebyshev_kind": "opt_fourth",
    "ksp_chebyshev_esteig": "0,0,0,1.15",
    "esteig_ksp_type": "cg",
    "esteig_ksp_max_it": 15,
}
ALGEBRAIC: dict[str, Any] = {
    "ksp_type": "preonly",
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 2000,
    "pc_gamg_parallel_coarse_grid_solver": True,
    "pc_gamg_threshold": 0.02,
    "pc_mg_cycle_type": "w",
    # An aggregate of fewer than three unknowns leaves an empty row.
    "mg_coarse_mat_mumps_icntl_24": 1,
    "mg_levels_ksp_max_it": 4,
} | {f"mg_coarse_{key}": value for key, value in CHOLESKY.items()}
"""For a last level of a thick plate that is too large to factorise; it needs a near-nullspace."""


class Level(NamedTuple):
    """A coarse level, and how the next finer one is smoothed."""

    matrix: PETSc.Mat
    prolongation: PETSc.Mat
    """To the next finer level."""
    visits: int
    """Cycles here for each cycle of the finer level."""
    sweeps: int = 0
    """Of symmetric Gauss-Seidel."""
    steps: int = 10
    """Of Chebyshev's iteration, which smooths where there are no sweeps."""
    inverse: Action | Ints | None = None
    """What preconditions that: a function, or Jacobi on blocks of these sizes or the matrix's."""


def multigrid(
    matrix: PETSc.Mat, levels: list[Level], bottom: Options, solver: Multigrid, **naming: Any
) -> LinearSolver:
    """`levels` run from fine to coarse, and the options `bottom` say what solves the last.

    `naming` is `LinearSolver`'s prefix and plain.
    """
    defaults: dict[str, Any] = {f"{'mg_coarse_' * bool(levels)}{k}": v for k, v in bottom.items()}
    defaults |= {
        "ksp_type": "cg",
        # The residual's own norm says little of the error when the condition number is h^-4.
        "ksp_norm_type": "natural",
        "ksp_rtol": solver.rtol,
        "ksp_atol": 1e-300,
        "ksp_max_it": 1000,
    }
    for index, level in enumerate(reversed(levels[:-1]), start=1):
        if level.matrix.getBlockSize() > 1:
            defaults |= {f"mg_levels_{index}_{key}": value for key, value in _BLOCKED.items()}

    def prepare(ksp: PETSc.KSP) -> None:
        pc, finer = ksp.pc, matrix
        pc.setType("mg")
        pc.setMGLevels(len(levels) + 1)
        for index, level in zip(range(len(levels), 0, -1), levels, strict=True):
            pc.setMGInterpolation(index, level.prolongation)
            pc.setMGCycleTypeOnLevel(index, level.visits)
            _set_smoother(pc.getMGSmoother(index), finer, level)
            finer = level.matrix
        last = finer.convert("aij", PETSc.Mat()) if finer.getBlockSize() > 1 else finer
        pc.getMGCoarseSolve().setOperators(last)

    options = solver.petsc_options or {}
    return LinearSolver(matrix, defaults, options, prepare if levels else None, **naming)


def _set_smoother(smoother: PETSc.KSP, matrix: PETSc.Mat, level: Level) -> None:
    smoother.setOperators(matrix)
    smoother.max_it, inverse = level.steps, level.inverse
    # Ranks sweep independently: many with few rows each would diverge as undamped Jacobi does.
    ranks, rows = smoother.comm.size, matrix.getSize()[0]
    if level.sweeps and (ranks <= 2 or rows >= _LEAST_ROWS_TO_SWEEP * ranks):
        smoother.setType("richardson")
        smoother.max_it = level.sweeps
        smoother.pc.setType("sor")
    elif callable(inverse):
        precondition_by(smoother, inverse)
    elif isinstance(inverse, np.ndarray):
        matrix.setVariableBlockSizes(inverse.astype(PETSc.IntType))
        smoother.pc.setType("vpbjacobi")
    elif matrix.getBlockSize() > 1:
        # The finer level may not see all of a block's unknowns, which leaves it singular.
        definite = matrix.copy()
        definite.setDiagonal(matrix.getDiagonal() * (1 + 1e-6))
        smoother.setOperators(matrix, definite)
        smoother.pc.setType("pbjacobi")
    else:
        smoother.pc.setType("jacobi")
