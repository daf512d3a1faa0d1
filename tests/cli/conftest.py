import numpy as np
import pytest

from netgen.cli.main import main
from tests.parts import ladder, touchstone

HERTZ = np.linspace(0, 8e9, 60)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run netgen in an empty folder. Returns its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return command


@pytest.fixture
def trace(tmp_path):
    """Write a two-port of this many LC sections, and return its name."""

    def trace(name="trace.s2p", sections=2):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(touchstone(HERTZ, ladder(HERTZ, sections, 1, 1e-9, 3e-13)))
        return name

    return trace
