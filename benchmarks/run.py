"""fxplates against its peers: CPU time of mesh, assembly and solve, on one thread.

Each program tries its best set-ups in a process of its own, and the fastest that reaches the
error counts. Imports and form compilation are timed apart, as "start-up".
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
HERE = Path(__file__).parent


class Entry(NamedTuple):
    program: str
    function: str
    setups: list  # (n, *arguments); None stands for the least n that reaches the error


class Job(NamedTuple):
    title: str
    error: float
    repeats: int
    ours: Entry
    peer: Entry
    meshes: tuple = (True, False)  # whether perturbed, or the name of a singular plate
    rounds: int = 1  # the programs take turns so often, since the machine's speed drifts


def singular(name, setups):
    """Our whole automatic run, against NGSolve's (1 / size, degree, levels of grading, factor)."""
    ours, peer = Entry("fxplates", "singular", [(2,)]), Entry("ngsolve", "singular", setups)
    return Job(f"{name} to 1e-6", 1e-6, 7, ours, peer, (name,))


def degrees(program, function, first, last):
    return Entry(program, function, [(None, degree) for degree in range(first, last + 1)])


def same_order(title, function, n, error, repeats):
    """The default method, against the degree of NGSolve's that converges as fast."""
    ours, peer = Entry("fxplates", function, [(n, 3)]), Entry("ngsolve", function, [(n, 5)])
    return Job(title, error, repeats, ours, peer, (True,), rounds=3)


def solvers(title, n):
    entries = (Entry("fxplates", solver, [(n,)]) for solver in ("multigrid", "direct"))
    return Job(title, 1e-7, 1, *entries, rounds=3)


JOBS = {
    "static": same_order("Static, 121,000 unknowns", "kirchhoff", 70, 1e-7, 3),
    "million": same_order("Static, 1.0 million unknowns", "kirchhoff", 200, 1e-5, 1),
    "modes": same_order("Six modes, 121,000 unknowns", "modes", 70, 1e-7, 1),
    "multigrid_small": solvers("Multigrid against direct, 98,000 unknowns", 63),
    "multigrid": solvers("Multigrid against direct, 1.0 million unknowns", 200),
    "accuracy": Job(
        "Kirchhoff, L2 error 1e-8",
        1e-8,
        5,
        degrees("fxplates", "kirchhoff", 6, 8),
        degrees("ngsolve", "kirchhoff", 8, 14),
    ),
    "mindlin": Job(
        "Reissner-Mindlin, t = 1e-3, L2 error 1e-6",
        1e-6,
        5,
        degrees("fxplates", "mindlin", 5, 8),
        degrees("ngsolve", "mindlin", 8, 14),
    ),
    "morley": Job(
        "Morley, n = 512",
        1e-4,
        1,
        Entry("fxplates", "morley", [(512,)]),
        Entry("ngsolve", "kirchhoff", [(512, 1)]),
    ),
    "skfem": Job(
        "Morley, n = 256",
        1e-3,
        5,
        Entry("fxplates", "morley", [(256,)]),
        Entry("skfem", "morley", [(256,)]),
        (False,),
    ),
    "l_clamped": singular("l_clamped", [(2.86, 6, 9, f) for f in (0.125, 0.15, 0.2)]),
    "cantilever": singular("cantilever", [(3.33, 5, 2, 0.2), (2, 6, 2, 0.2), (2, 6, 3, 0.2)]),
    "round_hole": singular("round_hole", [(2, 6, 0, 0), (2, 7, 0, 0), (1.5, 7, 0, 0)]),
}


def best(entry, job, perturbed):
    setups = json.dumps([[n, perturbed, *rest] for n, *rest in entry.setups])
    command = [sys.executable, HERE / "measure.py", entry.program, entry.function]
    command += [str(job.repeats), str(job.error), setups]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    report = json.loads(output.splitlines()[-1])
    accurate = [row for row in report["rows"] if row["error"] <= job.error]
    if not accurate:
        sys.exit(f"{entry.program} did not reach {job.error}: {report['rows']}")
    return min(accurate, key=lambda row: row["seconds"]) | {"start_up": report["start_up"]}


def shown(entry, rows):
    """The seconds of the fastest of the `rows`, which it prints."""
    row = min(rows, key=lambda row: row["seconds"])
    n, _, *rest = row["setup"]
    print(
        f"  {entry.program:9} {entry.function:9} {row['seconds']:7.3f} s  "
        f"{row['memory']:5.2f} GiB  error {row['error']:.1e}  "
        f"start-up {row['start_up']:.1f} s  n = {n}"
        + "".join(map(", {} {}".format, ["degree", "levels", "factor"], rest)),
        flush=True,
    )
    return row["seconds"]


def whole_processes():
    """From starting Python to its exit, on a regular square that both solve to 1e-8."""
    setups, seconds = {"fxplates": (5, False, 7), "ngsolve": (3, False, 10)}, {}
    for program, setup in 5 * list(setups.items()):
        script = f"import with_{program} as program; program.kirchhoff{setup}"
        before = sum(os.times()[2:4])
        subprocess.run([sys.executable, "-c", script], cwd=HERE, check=True)
        seconds[program] = min(seconds.get(program, float("inf")), sum(os.times()[2:4]) - before)
    ours, peer = seconds.values()
    print(f"A whole process: fxplates {ours:.2f} s, ngsolve {peer:.2f} s, ratio {peer / ours:.2f}")


def floor_slab():
    from mpi4py import MPI

    from fxplates.cli.case import Case

    case = Case(MPI.COMM_SELF, HERE.parent / "examples" / "floor-slab.toml")
    probes, seconds = case.entries["output"].value["probes"], {}
    runs = {
        "plain": {},
        "to 1e-4": {"tolerance": 1e-4},
        "to 1e-4 with its probes": {"tolerance": 1e-4, "probes": probes},
    }
    warnings.filterwarnings("ignore", ".*the mesh is too coarse")
    for name, settings in runs.items():
        for _ in range(5):
            start = time.process_time()
            results = case.problem.solve_cases(case.load_cases, **settings)
            seconds[name] = min(seconds.get(name, float("inf")), time.process_time() - start)
        print(
            f"floor-slab.toml, {name}: {seconds[name]:.2f} s, "
            f"{seconds[name] / seconds['plain']:.1f} times the plain solve, "
            f"estimated error {max(result.error for result in results.values()):.1e}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    others = {"process": whole_processes, "floor": floor_slab}
    parser.add_argument("jobs", nargs="*", choices=[*JOBS, *others], help="default: all")
    for name in parser.parse_args().jobs or [*JOBS, *others]:
        if name in others:
            others[name]()
            continue
        job = JOBS[name]
        for perturbed in job.meshes:
            print(job.title + ", unstructured mesh" * (perturbed is True), flush=True)
            entries = job.ours, job.peer
            turns = [[best(entry, job, perturbed) for entry in entries] for _ in range(job.rounds)]
            ours, peer = map(shown, entries, zip(*turns, strict=True))
            print(f"  ratio {peer / ours:.2f}", flush=True)


if __name__ == "__main__":
    main()
