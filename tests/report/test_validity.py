"""At the header's time step, ngspice gives the true waveform; at a far longer one it does not."""

import json

import numpy as np
import pytest

import netgen
from netgen.verify.ngspice import Ngspice
from netgen.verify.subcircuit import read_subcircuit
from tests import parts

TOO_LONG = 8  # times the stated step


def line(hertz):
    return parts.line(hertz, 1.5e-9, 55.0, nepers=0.1)


def resonator(hertz):
    """Return a series resonance in the through path, with a loaded Q of 20 at 1 GHz."""
    z = (2 + 2000j * (hertz / 1e9 - 1e9 / hertz))[:, None, None]
    return (z * np.eye(2) + 100 * (1 - np.eye(2))) / (z + 100)


def rail(hertz):
    """Return a milliohm rail with an antiresonance of 0.1 ohm at 80 MHz."""
    s = 2j * np.pi * hertz
    z = 1 / (1 / (2.5e-4 + s * 1e-11) + s * 4e-7)
    return ((z - 50) / (z + 50))[:, None, None]


def error_of_a_tone(result, folder, hertz, step, s_at):
    """Return the relative error of the last port's settled voltage, for a tone into port 1."""
    result.write(folder / "part.sub")
    z0 = result.network.z0
    simulator = Ngspice(read_subcircuit(folder / "part.sub", len(z0)), len(z0))
    omega = 2 * np.pi * hertz
    stop = 60 / hertz
    tone = f"sin({omega!r}*time)*(1-exp(-time*{hertz / 3!r}))"
    time, volts = simulator.transient("tone", z0, {0: tone}, step, stop)

    settled = time > 0.9 * stop
    basis = np.column_stack([np.sin(omega * time[settled]), np.cos(omega * time[settled])])
    phasor = complex(*np.linalg.lstsq(basis, volts[settled, -1], rcond=None)[0])
    wanted = (s_at(np.array([hertz]))[0] + np.eye(len(z0)))[-1, 0] / 2
    return abs(phasor / wanted - 1)


@pytest.mark.parametrize(
    ("s_at", "sweep", "tone", "choices"),
    [
        (line, np.linspace(2e7, 4e9, 200), 3.9e9, {}),
        (resonator, np.linspace(8e8, 1.2e9, 101), 1e9, {}),
        (rail, np.geomspace(1e4, 1e8, 301), 8e7, {}),
        (rail, np.geomspace(1e4, 1e8, 301), 8e7, {"domain": "y"}),
    ],
)
def test_the_step_is_short_enough_and_not_far_too_short(
    ngspice, tmp_path, s_at, sweep, tone, choices
):
    result = netgen.build((sweep, s_at(sweep)), **choices)
    step = result.report.time_step
    assert error_of_a_tone(result, tmp_path, tone, step, s_at) < 0.03
    assert error_of_a_tone(result, tmp_path, tone, TOO_LONG * step, s_at) > 0.05


def test_ideal_lines_allow_a_longer_step_which_is_still_right(ngspice, tmp_path):
    sweep = np.linspace(1e7, 4e9, 400)

    def cable(hertz):
        return parts.line(hertz, 5e-9, 52.0, nepers=0.1)

    result = netgen.build((sweep, cable(sweep)), delay="auto")
    assert result.report.delays
    step = result.report.time_step
    assert step > 1 / (40 * sweep[-1])
    assert error_of_a_tone(result, tmp_path, 3.9e9, step, cable) < 0.03


def test_the_header_and_the_json_state_the_band_the_edge_the_step_and_the_noise(tmp_path):
    sweep = np.linspace(1e7, 1e9, 100)
    result = netgen.build((sweep, line(sweep)))
    header = " ".join(result.netlist.partition(".subckt")[0].replace("*", "").split())
    assert "valid for: 10 MHz to 1 GHz, and edges no faster than 1 ns" in header
    assert "time step: at most" in header
    assert "noise: off" in header
    figures = result.report.to_dict()
    assert figures["fastest_edge"] == pytest.approx(1e-9)

    result.save(tmp_path / "line.json")
    assert "time_step" not in json.loads((tmp_path / "line.json").read_text())["report"]
    assert netgen.build(tmp_path / "line.json").report.time_step == figures["time_step"]


def test_band_pass_data_holds_only_for_a_carrier():
    sweep = np.linspace(8e8, 1.2e9, 101)
    result = netgen.build((sweep, resonator(sweep)))
    assert "800 MHz to 1.2 GHz only" in result.summary()
    assert result.report.fastest_edge == pytest.approx(5e-9)
