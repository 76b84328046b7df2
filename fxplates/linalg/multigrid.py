"""Conjugate gradients preconditioned by PETSc's PCMG, on given levels."""

from typing import Any, NamedTuple

from petsc4py import PETSc

from fxplates.linalg.krylov import LinearSolver
from fxplates.linalg.patches import PatchSmoother
from fxplates.linalg.solvers import CHOLESKY, Multigrid

_PATCH_STEPS = 3
_JACOBI_STEPS = 10
_LEAST_ROWS_TO_SWEEP = 200
_ALGEBRAIC = {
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


class Level(NamedTuple):
    """A coarse level."""

    matrix: PETSc.Mat
    prolongation: PETSc.Mat
    """To the next finer level."""
    visits: int
    """Cycles here for each cycle of the finer level."""
    sweeps: int
    """Of symmetric Gauss-Seidel that smooth the finer level; with none, Chebyshev-Jacobi does."""


def multigrid(
    matrix: PETSc.Mat, levels: list[Level], patches: PatchSmoother | None, solver: Multigrid
) -> LinearSolver:
    """`levels` run from fine to coarse.

    `patches` smooths the finest level. The last matrix is factorised unless it has a
    near-nullspace, with which algebraic multigrid carries on.
    """
    last = levels[-1].matrix if levels else matrix
    bottom = _ALGEBRAIC if last.getNearNullSpace() else CHOLESKY
    defaults: dict[str, Any] = {f"{'mg_coarse_' * bool(levels)}{k}": v for k, v in bottom.items()}
    defaults |= {
        "ksp_type": "cg",
        # The residual's own norm says little of the error when the condition number is h^-4.
        "ksp_norm_type": "natural",
        "ksp_rtol": solver.rtol,
        "ksp_atol": 1e-300,
        "ksp_max_it": 1000,
    }

    def prepare(ksp: PETSc.KSP) -> None:
        pc = ksp.pc
        pc.setType("mg")
        pc.setMGLevels(len(levels) + 1)
        for index, level in enumerate(reversed(levels), start=1):
            pc.getMGSmoother(index - 1).setOperators(level.matrix)
            pc.setMGInterpolation(index, level.prolongation)
            pc.setMGCycleTypeOnLevel(index, level.visits)
            smoother = pc.getMGSmoother(index)
            _set_point_smoother(smoother, level)
        if patches is not None:
            smoother.max_it = _PATCH_STEPS
            smoother.pc.setType("python")
            smoother.pc.setPythonContext(patches)

    return LinearSolver(matrix, defaults, solver.petsc_options or {}, prepare if levels else None)


def _set_point_smoother(smoother: PETSc.KSP, level: Level) -> None:
    # Ranks sweep independently: many with few rows each would diverge as undamped Jacobi does.
    ranks, rows = smoother.comm.size, level.prolongation.getSize()[0]
    if level.sweeps and (ranks <= 2 or rows >= _LEAST_ROWS_TO_SWEEP * ranks):
        smoother.setType("richardson")
        smoother.max_it = level.sweeps
        smoother.pc.setType("sor")
    else:
        smoother.max_it = _JACOBI_STEPS
        smoother.pc.setType("jacobi")
