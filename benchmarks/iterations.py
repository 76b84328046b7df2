"""Multigrid iterations to 1e-8 as the mesh grows; it runs on any number of ranks."""

import argparse
import itertools

from mpi4py import MPI

import cases
from with_fxplates import CLAMPED, material

import fxplates as fx

METHODS = {
    "Morley": fx.Morley(),
    **{f"HHO({k})": fx.HHO(k) for k in (1, 2, 3)},
    **{f"C0IP({k})": fx.C0IP(k) for k in (2, 3)},
}
SIZES = (32, 64, 128)
THICKNESSES = (0.3, 0.1, 0.01, 1e-8)
CANTILEVER = {"left": fx.Clamped()}


def imported(n):
    return fx.mesh.from_arrays(*cases.triangles(n, True))


FAMILIES = {
    "clamped": (lambda n: fx.mesh.rectangle(1, 1, n), CLAMPED),
    "cantilever": (lambda n: fx.mesh.rectangle(1, 1, n), CANTILEVER),
    "refined": (lambda n: imported(8).refine(n.bit_length() - 4), CLAMPED),
    "imported": (imported, CLAMPED),
    "voronoi": (lambda n: fx.mesh.rectangle(1, 1, n, "voronoi"), CLAMPED),
}


def show(*words):
    if MPI.COMM_WORLD.rank == 0:
        print(*words, flush=True)


def thin_plates(families):
    show("n =", *SIZES)
    for family in families:
        generate, supports = FAMILIES[family]
        plates = [fx.Kirchhoff(generate(n), material(), supports, [fx.Pressure(1)]) for n in SIZES]
        for name, method in METHODS.items():
            counts = [plate.solve(method, fx.Multigrid()).info.iterations for plate in plates]
            show(f"{family:11} {name:8}", *counts)


def thick_plates():
    show("t =", *THICKNESSES)
    for degree, n in itertools.product(range(4), (16, 64)):
        mesh = fx.mesh.rectangle(1, 1, n)
        plates = [
            fx.ReissnerMindlin(mesh, material(t), CANTILEVER, [fx.Pressure(1)]) for t in THICKNESSES
        ]
        counts = [plate.solve(fx.DDR(degree), fx.Multigrid()).info.iterations for plate in plates]
        show(f"DDR({degree}), n = {n}", *counts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", choices=[*FAMILIES, "ddr"], help="default: all")
    studies = parser.parse_args().studies or [*FAMILIES, "ddr"]
    thin_plates([study for study in studies if study != "ddr"])
    if "ddr" in studies:
        thick_plates()
