"""A simulation that would never end is stopped, and the user is told."""

import numpy as np
import pytest

import netgen
from netgen.verify import watchdog
from tests import systems
from tests.emit.benches import need

ENDLESS = (
    ".subckt part a b\nr1 a b 1\nv1 x 0 pulse(0 1 0 1e-17 1e-17 1e-17 4e-17)\nr2 x 0 1\n.ends\n"
)
STOPPED = r"ngspice was stopped after \d+ s in .*, which should take about \d"

pytestmark = pytest.mark.usefixtures("ngspice")


@pytest.fixture
def endless(tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "PATIENCE", 2.0)
    (tmp_path / "part.sub").write_text(ENDLESS)
    return tmp_path / "part.sub"


def test_verification_fails_with_the_cause_and_keeps_the_deck(endless, tmp_path):
    data = systems.part("12", ("1", "2", "R", 1.0)).network(np.arange(1, 201) * 5e7)
    found = netgen.verify_subcircuit(data, endless, keep=tmp_path / "decks")
    assert not found.passed
    assert found.cause.startswith("ngspice was stopped after")
    assert list((tmp_path / "decks").glob("*.cir"))


def test_the_harness_stops_too(endless):
    need("PySpice", module=True)
    with pytest.raises(netgen.NetgenError, match=STOPPED):
        netgen.Harness(endless).transient({1: netgen.Source.step(1e-9)}, 1e-11, 1e-7)
