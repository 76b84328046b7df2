import json
from typing import NamedTuple

import pytest

from fxplates.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def report(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def message(self):
        """The one line of a clean failure."""
        assert (self.status, self.out) == (1, ""), self.err
        assert self.err.startswith("fxplates: error: ") and self.err.count("\n") == 1, self.err
        return self.err


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command, in this process, on a case given as text or bytes."""

    def run(case, *options, command="solve", name="case.toml"):
        if case is not None:
            (tmp_path / name).write_bytes(case.encode() if isinstance(case, str) else case)
        capsys.readouterr()
        return Run(main([command, str(tmp_path / name), *options]), *capsys.readouterr())

    return run
