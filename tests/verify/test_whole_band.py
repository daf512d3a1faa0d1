"""A verification covers the whole band even of a large netlist, or says what it leaves out."""

from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.emit.dialects import DIALECTS
from netgen.verify import ac, plan, whole_band
from netgen.verify.compare import verify
from netgen.verify.nodal import nodal_s
from netgen.verify.subcircuit import read_subcircuit
from tests import parts

HERTZ = np.linspace(1e7, 4e9, 400)
LINE = netgen.Network(HERTZ, parts.line(HERTZ, 3e-9, 55.0, nepers=0.1))
IDEAL_LINE = netgen.Network(HERTZ, parts.line(HERTZ, 3e-9, 55.0, nepers=0.0))

pytestmark = pytest.mark.usefixtures("ngspice")


@pytest.fixture(scope="module")
def netlist(tmp_path_factory):
    path = tmp_path_factory.mktemp("line") / "line.sub"
    result = netgen.build(LINE)
    result.write(path)
    result.save(path.with_suffix(".json"))
    return path


@pytest.fixture
def as_if_large(monkeypatch):
    """Leave ngspice as little time as it would have for a netlist of many thousand elements."""
    monkeypatch.setattr(ac, "QUICK_WORK", 1)
    monkeypatch.setattr(ac, "MOST_WORK", 1)
    monkeypatch.setattr(plan, "STEPS", (300, 300))


def with_bump(network, sample, height):
    """Return the data with a smooth bump in S22, a few samples wide."""
    s = network.s.copy()
    s[:, 1, 1] += height * np.exp(-(((np.arange(len(s)) - sample) / 3) ** 2))
    return replace(network, s=s)


def test_the_worst_frequency_is_simulated_and_every_frequency_is_compared(netlist, as_if_large):
    found = verify(with_bump(LINE, 203, 0.02), netlist)
    assert found.ac.samples < found.ac.compared == len(HERTZ)
    assert found.ac.max_frequency == HERTZ[203]
    assert found.ac.max == pytest.approx(0.02, rel=0.2)


def test_one_wrong_resonance_fails_although_the_rms_is_small(tmp_path):
    (tmp_path / "pad.sub").write_text(".subckt pad a b\nr1 a 0 50\nr2 b 0 50\n.ends\n")
    matched = netgen.Network(HERTZ, np.zeros((len(HERTZ), 2, 2)))
    found = verify(with_bump(matched, 203, 0.15), tmp_path / "pad.sub")
    assert found.ac.rms < found.ac.rms_limit
    assert found.cause.startswith("at 2.04 GHz")


def test_a_slow_stimulus_is_followed_by_one_over_the_whole_band(netlist, as_if_large):
    found = verify(LINE, netlist)
    first, *_, last = found.transients
    assert first.band[1] < HERTZ[-1] == last.band[1]
    assert last.time[abs(last.ngspice[:, 1]).argmax()] > 3e-9
    assert last.error < 3e-3
    assert found.outcome == "PASS in ngspice"


def test_a_subcircuit_with_a_line_is_not_taken_for_warped(tmp_path, as_if_large):
    (tmp_path / "t.sub").write_text(".subckt t a b\nt1 a 0 b 0 z0=55 td=3n\n.ends\n")
    found = verify(IDEAL_LINE, tmp_path / "t.sub")
    assert "whole band" in found.transients[-1].bench
    assert found.transients[-1].error < 3e-3
    assert "of the 400 frequencies were compared" in found.outcome


def test_a_pass_says_what_the_transients_left_out(netlist, as_if_large, monkeypatch):
    monkeypatch.setattr(whole_band, "STEPS", (120, 120))
    assert "covers only the first" in verify(LINE, netlist).outcome
    monkeypatch.setattr(whole_band, "STEPS", (1, 1))
    assert "the transients reach only" in verify(LINE, netlist).outcome


@pytest.mark.parametrize("dialect", [name for name in DIALECTS if DIALECTS[name].is_spice])
def test_the_nodal_analysis_reads_every_spice_dialect(netlist, tmp_path, dialect):
    result = netgen.build(netlist.with_suffix(".json"), dialect=dialect, pins="pairs")
    result.write(tmp_path / "line.sub")
    s = nodal_s(read_subcircuit(tmp_path / "line.sub", 2), LINE)
    assert abs(s - result.model.s(HERTZ, LINE.z0)).max() < 1e-6
