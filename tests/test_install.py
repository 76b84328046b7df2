"""Installing the last commit as users do. The slow tests download the dependencies."""

import os
import subprocess
import sys

import pytest

from tests.support.ranks import ROOT
from tests.support.scripts import python_blocks

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
FIND_PYTHON = ["/bin/sh", ROOT / "scripts" / "find-python.sh"]


def run(*command, cwd, check=True, env=CLEAN):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=1800)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def new_environment(folder):
    """Its interpreter, and a function that installs into it at the pinned versions."""
    python = folder / "env" / "bin" / "python"
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    pip = [python, "-m", "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt"]
    return python, lambda requirement: run(*pip, requirement, cwd=folder)


def assert_readme_example_runs(python, checkout, folder):
    (folder / "example.py").write_text(python_blocks(checkout / "README.md")[0], encoding="utf-8")
    assert run(python.with_name("mpirun"), "-n", "2", python, "example.py", cwd=folder).stdout
    where = run(python, "-c", "import fxplates; print(fxplates.__file__)", cwd=folder).stdout
    assert where.startswith(str(folder / "env"))
    assert "solve" in run(python.with_name("fxplates"), "--help", cwd=folder).stdout


@pytest.fixture
def checkout(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run("git", "clone", ROOT, "checkout", cwd=tmp_path)
    return tmp_path / "checkout"


@pytest.mark.slow
def test_wheel_leaves_the_stack_to_its_extra(checkout, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", "dist", checkout, cwd=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    python, install = new_environment(tmp_path)
    install(wheel)
    installed = run(python, "-m", "pip", "list", "--format=freeze", cwd=tmp_path).stdout.lower()
    assert "meshio" in installed
    assert not [word for word in ("dolfinx", "fenics", "mpi", "petsc", "gmsh") if word in installed]
    failure = run(python, "-c", "import fxplates", cwd=tmp_path, check=False).stderr
    assert "ImportError: fxplates needs FEniCSx" in failure
    assert "[fenics]" in failure

    install(f"{wheel}[fenics]")
    assert_readme_example_runs(python, checkout, tmp_path)


@pytest.mark.slow
def test_git_url(checkout, tmp_path):
    python, install = new_environment(tmp_path)
    install(f"fxplates[fenics] @ git+file://localhost{checkout}")
    assert_readme_example_runs(python, checkout, tmp_path)


def test_python_is_found_behind_a_broken_shim_or_else_asked_for(tmp_path):
    pytest.importorskip("ensurepip")
    shim = tmp_path / "python3.12"
    shim.write_text("#!/bin/sh\nexit 127\n")
    shim.chmod(0o755)
    (tmp_path / "cat").symlink_to("/bin/cat")
    bare = {"PATH": str(tmp_path), "HOME": str(tmp_path)}
    nothing = run(*FIND_PYTHON, cwd=tmp_path, env=bare, check=False)
    assert (nothing.returncode, nothing.stdout) == (1, "")
    assert "needs Python 3.12 or newer" in nothing.stderr

    inactive = tmp_path / ".pyenv" / "versions" / "3.12.9" / "bin" / "python3"
    inactive.parent.mkdir(parents=True)
    inactive.symlink_to(sys.executable)
    assert run(*FIND_PYTHON, cwd=tmp_path, env=bare).stdout.strip() == str(inactive)
    assert run(*FIND_PYTHON, cwd=tmp_path, env=bare | {"PYTHON": str(shim)}, check=False).returncode
