"""Running a test module's function under mpirun."""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def mpirun(ranks, *arguments, timeout=600, **options):
    """Run Python with `arguments` on `ranks` ranks; a hang becomes a failure."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [shutil.which("mpirun", path=search), "-n", str(ranks), sys.executable]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")]),
        "MPIEXEC_TIMEOUT": str(timeout),
        # Waiting ranks sleep: with more ranks than cores, spinning starves the one that works.
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    return subprocess.run(
        [*command, *map(str, arguments)],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout + 10,
        **options,
    )


def on_ranks(ranks, function, *arguments):
    """What a top-level `function(*arguments)` returns on each of `ranks` ranks."""
    with tempfile.TemporaryDirectory() as folder:
        call = (function.__code__.co_filename, function.__name__, arguments)
        Path(folder, "call").write_bytes(pickle.dumps(call))
        run = mpirun(ranks, "-m", "tests.support.ranks", folder)
        assert run.returncode == 0, run.stdout + run.stderr
        return [pickle.loads(Path(folder, str(rank)).read_bytes()) for rank in range(ranks)]


def assert_ranks_agree(function, *arguments, rtol=1e-9, counts=(2, 3)):
    """`function` gives a dict of numbers or arrays: equal on all ranks, and close to serial.

    Each entry is compared relative to its own largest value. Returns the serial dict.
    """
    serial = function(*arguments)
    for count in counts:
        first, *others = on_ranks(count, function, *arguments)
        assert first.keys() == serial.keys()
        for name, expected in serial.items():
            assert_close(first[name], expected, rtol, f"{name} on {count} ranks")
            for other in others:
                np.testing.assert_array_equal(other[name], first[name], err_msg=str(name))
    return serial


def assert_close(actual, expected, rtol, label=""):
    """Equal to `rtol` times the largest expected value, which must not be zero."""
    scale = np.abs(expected).max()
    assert scale > 0, f"{label}: comparing with zero proves nothing"
    np.testing.assert_allclose(actual, expected, rtol=0, atol=rtol * scale, err_msg=label)


def _serve(folder):
    from mpi4py import MPI

    path, name, arguments = pickle.loads(Path(folder, "call").read_bytes())
    value = runpy.run_path(path)[name](*arguments)
    Path(folder, str(MPI.COMM_WORLD.rank)).write_bytes(pickle.dumps(value))


if __name__ == "__main__":
    _serve(sys.argv[1])
