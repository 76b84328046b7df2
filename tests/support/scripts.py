"""Running the demos and the documentation's code as users do."""

import re
import textwrap

import pytest

_PYTHON_BLOCK = re.compile(r"^( *)```python *\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def python_blocks(page):
    """The page's Python blocks, each padded to start on its own line if all are joined."""
    text, blocks = page.read_text(encoding="utf-8"), []
    for match in _PYTHON_BLOCK.finditer(text):
        padding = text.count("\n", 0, match.start(2)) - "".join(blocks).count("\n")
        blocks.append("\n" * padding + textwrap.dedent(match[2]))
    return blocks


def require_gmsh():
    """The gmsh module; skips the test where it, or a library that it links to, is missing."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        pytest.skip(f"gmsh is not available: {error}")
    return gmsh


def assert_succeeded(run):
    if run.returncode and re.search("needs gmsh|gmsh is installed but", run.stderr):
        require_gmsh()
    assert run.returncode == 0, run.stdout + run.stderr
