import numpy as np
import pytest

from tests.parts import ladder, touchstone

HERTZ = np.linspace(0, 8e9, 60)


@pytest.fixture
def trace(tmp_path):
    """Write a two-port of this many LC sections, and return its name."""

    def trace(name="trace.s2p", sections=2):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(touchstone(HERTZ, ladder(HERTZ, sections, 1, 1e-9, 3e-13)))
        return name

    return trace
