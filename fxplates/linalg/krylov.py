"""A PETSc KSP with the user's options applied and its failures turned into errors."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates._base.interrupts import holding_back, release
from fxplates._base.parallel import anywhere
from fxplates._base.progress import residual_monitor
from fxplates.errors import SolveError, UnsupportedError
from fxplates.linalg.options import options_under, unread_options, warn_of_misspelt

PREFIX = "fxplates_"
"""Options from PETSC_OPTIONS or a .petscrc file reach the solvers under this prefix."""

type Options = Mapping[str, Any]

# MUMPS's INFOG(1) when its estimate of a workspace was too small, and when the machine refused one.
_SHORT_OF_ROOM = {-8, -9, -14, -15, -17, -20}
_OUT_OF_MEMORY = {-5, -7, -13, -19}
_MOST_ROOM = 10_000
"""Per cent beyond MUMPS's estimate."""

_REASONS = {
    value: name for name, value in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()
}

_held: dict[str, str] = {}
"""The options that blocks of `petsc_options` now hold."""


class LinearSolver:
    """Solves with one matrix, any number of times.

    `defaults` are PETSc options that the user's `options` override. `prepare` may configure the
    KSP before either is read. Unless the matrix is `definite`, negative pivots are no failure.
    Where a method has several solvers, each takes the options with its own `prefix`, and one of
    them also the `plain` ones.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        defaults: Options,
        options: Options,
        prepare: Callable[[PETSc.KSP], None] | None = None,
        definite: bool = True,
        prefix: str = "",
        plain: bool = True,
    ) -> None:
        self.iterations = 0
        """Of the latest solve and its refinements; 0 for a factorisation."""
        self.reduction = 0.0
        """The share of the error that the latest solve left, if it iterated."""
        self.negative_pivots = 0
        self._prefix, self._defaults, self._ours = PREFIX + prefix, dict(defaults), set(defaults)
        given = {key.lstrip("-"): value for key, value in options.items()}
        self._options = {
            k.removeprefix(prefix): v for k, v in given.items() if k.startswith(prefix)
        }
        if prefix and plain:
            self._defaults |= options_under(PREFIX)
            self._options = given | self._options
        self._empty = matrix.getSize()[0] == 0
        self._first_norm = 0.0
        self._suspects: set[str] = set()
        """The user's options that setting up left unread; the first solve may read more."""
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.tolerance = 1e-13
        """The relative error at which refinement may stop."""
        self.is_iterative = False
        if self._empty:
            return
        matrix.setOption(PETSc.Mat.Option.SPD, definite)
        while not self._set_up(matrix, prepare):
            self.ksp.destroy()
            self.ksp = PETSc.KSP().create(matrix.comm)
        if definite and self.negative_pivots:
            raise SolveError(
                f"the factorisation failed: it met {self.negative_pivots} negative pivots, so "
                "round-off has made the matrix indefinite. Use fewer or less extreme cells"
            )
        self.is_iterative = self.ksp.getType() != "preonly"
        if self.is_iterative:
            self.tolerance = self.ksp.rtol
            self.ksp.setMonitor(residual_monitor(matrix.comm.tompi4py()))
            self.ksp.setMonitor(release)

    def __call__(self, values: Floats) -> Floats:
        """`solve`, on this rank's rows."""
        b = self.ksp.getOperators()[0].createVecLeft()
        b.array[:] = values
        return self.solve(b).array_r.copy()

    def solve(self, b: PETSc.Vec, refining: bool = False, loosely: float = 0) -> PETSc.Vec:
        """The solution x of A x = b; when `refining`, only as accurate as the last one should be.

        An iteration stops early at the relative error `loosely`.
        """
        x = b.duplicate()
        if self._empty:
            return x
        rtol, atol = self.ksp.rtol, self.ksp.atol
        self.ksp.setTolerances(max(rtol, loosely), max(atol, refining * rtol * self._first_norm))
        self.ksp.setConvergenceHistory(reset=True)
        # PCMG borrows vectors for a cycle. Left by an exception, it would later free them twice.
        with holding_back() if self.ksp.pc.getType() == "mg" else nullcontext(), self._configured():
            self.ksp.solve(b, x)
            warn_of_misspelt(self.ksp, self._suspects)
        self._suspects = set()
        self.ksp.setTolerances(rtol, atol)
        history = self.ksp.getConvergenceHistory()
        if (reason := self.ksp.getConvergedReason()) < 0:
            shown = ", ".join(f"{norm:.1e}" for norm in history[:: max(len(history) // 8, 1)])
            raise SolveError(
                f"the linear solver did not converge: {_REASONS.get(reason, reason)} after "
                f"{self.ksp.its} iterations" + (f"; residual norms {shown}" if shown else ""),
                history,
            )
        if self.is_iterative:
            self.iterations = self.ksp.its + (self.iterations if refining else 0)
            self.reduction = history[-1] / history[0] if len(history) and history[0] else 0
            if not refining:
                self._first_norm = np.max(history[:1], initial=0)
        return x

    def _set_up(self, matrix: PETSc.Mat, prepare: Callable[[PETSc.KSP], None] | None) -> bool:
        """False if MUMPS needs more room, which the next attempt will then have."""
        self.ksp.setOptionsPrefix(self._prefix)
        self.ksp.setOperators(matrix)
        with self._configured():
            if prepare is not None:
                prepare(self.ksp)
            self.ksp.setFromOptions()
            self.ksp.setUp()
            self._suspects = unread_options(self._prefix) - self._ours
        pc, status = self.ksp.pc, 0
        while pc.getType() in ("mg", "gamg"):
            pc = pc.getMGCoarseSolve().pc
        if pc.getType() in ("cholesky", "lu") and pc.getFactorSolverType() == "mumps":
            factor = pc.getFactorMatrix()
            status, room = factor.getMumpsInfog(1), factor.getMumpsIcntl(14)
            if status in _SHORT_OF_ROOM and room < _MOST_ROOM:
                level = pc.getOptionsPrefix().removeprefix(self._prefix)
                self._options[f"{level}mat_mumps_icntl_14"] = max(4 * room, 100)
                return False
            if status >= 0 and pc == self.ksp.pc and pc.getType() == "cholesky":
                self.negative_pivots = factor.getMumpsInfog(12)
        if anywhere(matrix.comm.tompi4py(), status < 0 or self.ksp.pc.getFailedReason() != 0):
            raise SolveError(f"the factorisation failed: {_failure(status)}")
        return True

    @contextmanager
    def _configured(self) -> Iterator[None]:
        try:
            with petsc_options(self._prefix, self._defaults, self._options):
                yield
        except PETSc.Error as error:
            require_mumps(petsc_cause(error), PETSc.Sys.hasExternalPackage("mumps"))
            raise SolveError(f"the factorisation or solve failed: {petsc_cause(error)}") from error


def require_mumps(cause: str, has_mumps: bool) -> None:
    """Refuse a PETSc without MUMPS, if that is the `cause` of its error."""
    if not has_mumps and "mumps" in cause.lower():
        raise UnsupportedError(
            "fxplates factorises with MUMPS, and this PETSc was built without it. With Spack, ask "
            "for petsc+mumps; from source, configure with --download-mumps --download-scalapack"
        )


def _failure(status: int) -> str:
    """The cause and cure, from MUMPS's INFOG(1); that is 0 for another factorisation."""
    code = f" (MUMPS reports INFOG(1) = {status})" * (status < 0)
    if status in _SHORT_OF_ROOM | _OUT_OF_MEMORY:
        return f"memory ran out{code}. Use fx.Multigrid(), fewer unknowns, or more machines"
    if status in (0, -6, -10, -40):
        return f"the matrix is singular{code}. Check the supports, and look for extreme cells"
    return f"see the MUMPS manual{code}"


@contextmanager
def petsc_options(prefix: str, defaults: Options, options: Options) -> Iterator[None]:
    """Hold options in PETSc's database for a while. `defaults` yield to those already there.

    The block is also one of `callback_errors`.
    """
    database = PETSc.Options(prefix)
    given = {key: value for key, value in defaults.items() if key not in database}
    given |= {key.lstrip("-"): value for key, value in options.items()}
    # To set again what an enclosing block holds would wipe PETSc's record of having read it.
    given = {key: value for key, value in given.items() if _held.get(prefix + key) != str(value)}
    before = {key: database[key] for key in given if key in database}
    outer = dict(_held)
    try:
        _held.update({prefix + key: str(value) for key, value in given.items()})
        for key, value in given.items():
            database[key] = value
        with callback_errors():
            yield
    finally:
        _held.clear()
        _held.update(outer)
        for key in given:
            del database[key]
        for key, value in before.items():
            database[key] = value


@contextmanager
def callback_errors() -> Iterator[None]:
    """Raise as itself what a Python callback of PETSc raises, be it Ctrl-C or an inner failure.

    petsc4py wraps it in a `PETSc.Error` at each passage from C to Python. slepc4py may wrap it,
    or an error of PETSc's own, in a `SystemError`.
    """
    try:
        yield
    except (PETSc.Error, SystemError) as error:
        inner: BaseException = error
        while isinstance(inner, PETSc.Error | SystemError) and inner.__cause__:
            inner = inner.__cause__
        raise inner from inner.__cause__


def petsc_cause(error: PETSc.Error) -> str:
    """PETSc's own words for an error, without its stack of C functions."""
    lines = [
        line.split("] ", 1)[-1] for line in str(error).splitlines()[1:] if "() at " not in line
    ]
    return "; ".join(lines) or f"PETSc error {error.ierr}"
