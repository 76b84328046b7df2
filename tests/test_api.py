"""The public interface is the one that docs/api.md describes."""

import inspect
import re
import subprocess
import sys

import pytest

import fxplates as fx
from tests.support.ranks import ROOT

PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
EXPORTED = {
    name: getattr(module, name)
    for module in (fx, fx.mesh, fx.hessian)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
MEMBERS = {
    name: getattr(owner, name)
    for owner in (fx.Result, fx.Kirchhoff, fx.mesh.Mesh)
    for name in dir(owner)
    if not name.startswith("_")
}


@pytest.mark.parametrize("name", EXPORTED | MEMBERS)
def test_the_page_gives_each_name_with_its_arguments_in_order(name):
    found = re.search(rf"`{name}(?:\((.*?)\))?`", PAGE)
    assert found
    if found[1] is not None:
        parameters = inspect.signature((EXPORTED | MEMBERS)[name]).parameters
        assert found[1] == ", ".join(p for p in parameters if p not in ("self", "options"))


def test_importing_leaves_the_slow_libraries_for_later():
    script = "import sys, fxplates; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "petsc4py" in loaded
    assert not {"dolfinx", "sympy", "matplotlib", "meshio", "slepc4py", "gmsh"} & set(loaded)
