"""Time and memory of one large solve, on however many ranks this runs.

mpirun -n 2 python benchmarks/scaling.py 512
"""

import argparse
import resource
import time
import tracemalloc

from mpi4py import MPI

import cases
import numpy as np
from with_fxplates import CLAMPED, material

import fxplates as fx

METHODS = {"morley": fx.Morley(), "hho1": fx.HHO(1), "hho2": fx.HHO(2), "hho3": fx.HHO(3)}
SOLVERS = {"default": None, "direct": fx.Direct(), "multigrid": fx.Multigrid()}
comm = MPI.COMM_WORLD


def plate(mesh):
    load = fx.Pressure(lambda x: cases.sine_load(*x, np))
    return fx.Kirchhoff(mesh, material(), CLAMPED, [load])


def largest(value):
    return comm.allreduce(value, op=MPI.MAX)


def resident():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def solve(n, method, solver):
    plate(fx.mesh.rectangle(1, 1, 8)).solve(method, solver)
    before, start = resident(), time.perf_counter()
    result = plate(fx.mesh.rectangle(1, 1, n)).solve(method, solver)
    seconds, memory = largest(time.perf_counter() - start), largest(resident() - before)
    stages = ", ".join(f"{name} {value:.1f}" for name, value in result.info.timings.items())
    return (
        f"{result.info.unknowns} unknowns, {result.info.iterations} iterations, {seconds:.2f} s "
        f"({stages}), {memory:.0f} MiB per rank beyond start-up, "
        f"error at the centre {abs(result.deflection((0.5, 0.5)) - 1):.2e}"
    )


def storage(n, method):
    fx.mesh.rectangle(1, 1, 8)
    tracemalloc.start()
    mesh = fx.mesh.rectangle(1, 1, n)
    held, peak = (largest(size) / 2**20 for size in tracemalloc.get_traced_memory())
    tracemalloc.stop()
    matrix, _ = plate(mesh).assemble(method)
    entries = largest(matrix.getInfo(matrix.InfoType.LOCAL)["nz_allocated"])
    return (
        f"on the fullest rank: mesh {held:.1f} MiB ({peak:.1f} while it is made), "
        f"matrix {12 * entries / 2**20:.1f} MiB"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int, help="the mesh has n x n x 2 triangles")
    parser.add_argument("--method", choices=METHODS, default="morley")
    parser.add_argument("--solver", choices=SOLVERS, default="default")
    parser.add_argument("--storage", action="store_true", help="size the mesh and matrix only")
    arguments = parser.parse_args()
    n, method = arguments.n, METHODS[arguments.method]
    report = (
        storage(n, method) if arguments.storage else solve(n, method, SOLVERS[arguments.solver])
    )
    if comm.rank == 0:
        print(f"{comm.size} ranks: {report}")


if __name__ == "__main__":
    main()
