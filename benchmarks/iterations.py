"""Multigrid iterations to 1e-8 as the mesh grows; it runs on any number of ranks."""

from mpi4py import MPI

import cases
from with_fxplates import CLAMPED, material

import fxplates as fx

METHODS = {
    "Morley": fx.Morley(),
    **{f"HHO({k})": fx.HHO(k) for k in (1, 2, 3)},
    **{f"C0IP({k})": fx.C0IP(k) for k in (2, 3)},
}
SIZES = (16, 32, 64, 128)


def imported(n):
    return fx.mesh.from_arrays(*cases.triangles(n, True))


FAMILIES = {
    "triangles, clamped": (lambda n: fx.mesh.rectangle(1, 1, n), CLAMPED),
    "triangles, cantilever": (lambda n: fx.mesh.rectangle(1, 1, n), {"left": fx.Clamped()}),
    "imported, then refined": (lambda n: imported(8).refine(n.bit_length() - 4), CLAMPED),
    "imported, no hierarchy": (imported, CLAMPED),
    "Voronoi, no hierarchy": (lambda n: fx.mesh.rectangle(1, 1, n, "voronoi"), CLAMPED),
}


def show(*words):
    if MPI.COMM_WORLD.rank == 0:
        print(*words, flush=True)


if __name__ == "__main__":
    show("n =", *SIZES)
    for family, (generate, supports) in FAMILIES.items():
        plates = [fx.Kirchhoff(generate(n), material(), supports, [fx.Pressure(1)]) for n in SIZES]
        for name, method in METHODS.items():
            counts = [plate.solve(method, fx.Multigrid()).info.iterations for plate in plates]
            show(f"{family:24} {name:8}", *counts)
