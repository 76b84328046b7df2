"""The greatest eigenvalues of A x = mu B x, with A symmetric and B positive definite."""

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates._base.interrupts import holding_back, release
from fxplates._base.progress import residual_monitor
from fxplates.errors import SolveError, UnsupportedError
from fxplates.linalg.krylov import PREFIX, LinearSolver, Options, petsc_cause, petsc_options
from fxplates.linalg.options import unread_options, warn_of_misspelt
from fxplates.linalg.shell import precondition_by

_DENSE_ORDER = 120
_TOLERANCE = 1e-9
_CHECK_TOLERANCE = 1e-7
"""A check stops short of a greater eigenvalue with a chance of about this over their gap."""
_MOST_RESTARTS = 600


def is_dense(order: int, count: int) -> bool:
    """Whether it pays to find all the eigenvalues."""
    return order <= max(_DENSE_ORDER, 4 * count)


def greatest_eigenpairs(
    a: PETSc.Mat, b: LinearSolver | None, count: int, options: Options
) -> tuple[Floats, list[PETSc.Vec], int]:
    """Up to `count` eigenvalues in falling order, their vectors, and the restarts that they took.

    Without `b`, B is the identity. A Krylov space holds only one vector of a repeated eigenvalue,
    short of luck with round-off. So the search goes on from new starts, clear of what it has
    found, until nothing greater comes.
    """
    order = a.getSize()[0]
    values, vectors, restarts = np.zeros(0), list[PETSc.Vec](), 0
    finds_all, wanted = is_dense(order, count), min(count, order)
    while wanted:
        new, found, steps = _search(a, b, wanted, vectors, finds_all, options)
        values, vectors, restarts = np.append(values, new), vectors + found, restarts + steps
        last = np.sort(values)[-min(count, order)]
        is_check = len(values) > len(new)
        wanted = int(not finds_all and not (is_check and new.max() <= last + 1e-9 * abs(last)))
    best = np.argsort(-values, kind="stable")[:count]
    return values[best], [vectors[index] for index in best], restarts


def _search(
    a: PETSc.Mat,
    b: LinearSolver | None,
    count: int,
    known: list[PETSc.Vec],
    finds_all: bool,
    options: Options,
) -> tuple[Floats, list[PETSc.Vec], int]:
    try:
        from slepc4py import SLEPc
    except ImportError as error:
        raise UnsupportedError("vibration and buckling need SLEPc: install slepc4py") from error

    comm, kinds = a.comm.tompi4py(), SLEPc.EPS.ProblemType
    eps = SLEPc.EPS().create(a.comm)
    eps.setOptionsPrefix(PREFIX)
    eps.setOperators(a, b and b.ksp.getOperators()[0])
    eps.setProblemType(kinds.GHEP if b else kinds.HEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    # Left to themselves, ranks may pick different vectors of a repeated eigenvalue.
    eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)
    if finds_all:
        eps.setType(SLEPc.EPS.Type.LAPACK)
        eps.setDimensions(count)
    else:
        if b:
            inner = eps.getST().getKSP()
            inner.setType("preonly")
            # SLEPc would discard the factors of a KSP that it was given.
            precondition_by(inner, b)
        # A search stops only when its space is full, and a check needs few steps.
        eps.setDimensions(count, 12 if known else max(2 * count, count + 20))
        eps.setTolerances(_CHECK_TOLERANCE if known else _TOLERANCE, _MOST_RESTARTS)
        eps.setDeflationSpace(known)
        start = a.createVecRight()
        start.array[:] = np.random.default_rng([comm.rank, len(known)]).normal(
            size=len(start.array)
        )
        eps.setInitialSpace(start)
        show = residual_monitor(comm)
        eps.setMonitor(lambda _, step, done, __, errors: show(_, step, max(errors[: done + 1])))
        eps.setMonitor(release)
    try:
        # SLEPc cannot be destroyed if an exception leaves it between two restarts. It calls
        # back for the eigenvectors too.
        with holding_back(), petsc_options(PREFIX, {}, options):
            eps.setFromOptions()
            eps.solve()
            warn_of_misspelt(eps, unread_options(PREFIX))
            if eps.getConverged() < count:
                raise SolveError(
                    f"the eigenvalue solver found {eps.getConverged()} of {count} eigenvalues in "
                    f"{eps.getIterationNumber()} restarts: ask for fewer, refine the mesh, or "
                    "raise the PETSc options eps_ncv and eps_max_it"
                )
            vectors = [a.createVecRight() for _ in range(count)]
            values = [eps.getEigenpair(index, vector).real for index, vector in enumerate(vectors)]
        return np.array(values), vectors, eps.getIterationNumber()
    except PETSc.Error as error:
        raise SolveError(f"the eigenvalue solver failed: {petsc_cause(error)}") from error
    finally:
        eps.destroy()
