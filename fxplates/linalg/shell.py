"""A Python function as a PETSc matrix or preconditioner."""

from collections.abc import Callable

from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates._base.interrupts import postponable
from fxplates._base.parallel import Comm

type Action = Callable[[Floats], Floats]
"""A collective linear map on this rank's rows. It must not change its argument."""


def shell_matrix(comm: Comm, rows: int, action: Action) -> PETSc.Mat:
    """The symmetric matrix that has this `action` on this rank's `rows`."""
    matrix = PETSc.Mat().createPython(((rows, None),) * 2, _Shell(action), comm=comm)
    matrix.setUp()
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def precondition_by(ksp: PETSc.KSP, action: Action) -> None:
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(_Shell(action))


class _Shell:
    def __init__(self, action: Action) -> None:
        self._action = action

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        with postponable():
            y.array[:] = self._action(x.array_r)

    apply = mult
