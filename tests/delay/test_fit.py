import numpy as np
import pytest

import netgen
from netgen.values.convert import renormalise
from tests.delay.cables import CABLE, HERTZ, build, chain, error, line, pair, plug
from tests.parts import ladder

CONNECTORS = chain(plug(2e-13), line(2e-10, 42, 0), line(6e-9, 53), plug(1e-13))
CABLES = {
    "inverting, with echoes": (chain(line(4e-9, 120)) * [[1, -1], [-1, 1]], 4e-9),
    "lossless": (chain(line(4.03e-9, 75, 0)), 4.03e-9),
    "very lossy": (chain(line(9e-9, 50, 200)), 9e-9),
    "nearly lossless": (chain(line(5e-9, 65, 0.3)), 5e-9),
    "connectors": (CONNECTORS, 6e-9),
}


def assert_a_little_short_of(delays, true_delays):
    """The rational ends keep up to two periods of each line. How much is the search's choice."""
    assert len(delays) == len(true_delays)
    periods_kept = (np.array(true_delays) - sorted(delays)) * HERTZ[-1]
    assert np.all((periods_kept > 0) & (periods_kept < 2))


@pytest.mark.parametrize("kind", CABLES)
def test_a_cable_becomes_one_line_and_is_passive_far_beyond_its_band(kind):
    s, delay = CABLES[kind]
    result = build(s)
    report = result.report
    assert report.delays == pytest.approx([delay], rel=0.05)
    assert report.warnings == ()
    assert report.rms == pytest.approx(error(result, s), rel=1e-5)
    assert report.rms < 1e-3
    assert report.elements < 300
    assert (report.passive, report.passivity_test) == (True, "hamiltonian")
    anywhere = np.r_[0, np.geomspace(1e2, 1e15, 3000), np.linspace(0, 4e10, 9001)]
    assert np.linalg.norm(result.model.s(anywhere), 2, axis=(1, 2)).max() <= 1 + 1e-9


def test_it_needs_a_fifth_of_the_plain_elements_and_no_plain_build(monkeypatch):
    s = chain(line(9e-9, 50.5))
    plain = netgen.build((HERTZ, s)).report
    monkeypatch.setattr("netgen.search.routes.ideal_lines._why_beaten", None)
    delayed = build(s).report
    assert max(plain.rms, delayed.rms) < 1e-3
    assert 5 * delayed.elements < plain.elements


def test_a_pair_gets_a_line_for_each_mode_in_any_order_of_ports(ngspice):
    order = [2, 0, 1, 3]
    s = pair(chain(line(3.3e-9, 58)), chain(line(3e-9, 45)))[:, order][:, :, order]
    report = build(s, pins="pairs", verify=True).report
    assert_a_little_short_of(report.delays, [3e-9, 3.3e-9])
    assert abs(np.diff(report.delays)) == pytest.approx([0.3e-9], rel=0.1)
    assert report.verification.ac.rms < 1e-3
    assert report.verification.transients
    assert report.ok


def test_two_cables_with_a_joint_get_a_line_each():
    s = chain(line(4e-9, 50), plug(2e-13), line(2.5e-9, 50))
    result = build(s, tol=5e-3)
    of_joint = 2e-13 * 25  # the capacitor delays a pulse too, and either line may take that
    assert_a_little_short_of(result.report.delays, [2.5e-9 + of_joint, 4e-9 + of_joint])
    assert error(result, s) < 5e-3


def test_noise_is_left_out_and_named():
    noise = np.random.default_rng(0).normal(0, 3e-3, (*CABLE.shape, 2)) @ [1, 1j]
    result = build(CABLE + noise)
    assert len(result.report.delays) == 1
    assert error(result, CABLE) < 2e-3  # the noise is 4.2e-3
    assert "noise" in result.report.scorecard[0].cause


def test_a_tolerance_is_pursued_and_a_sample_at_dc_is_kept():
    hertz = np.append(0, HERTZ)
    s = chain(line(6e-9, 55, 10, hertz))
    result = build(s, hertz, tol=4e-4)
    assert result.report.delays
    assert error(result, s, hertz) < 4e-4
    assert abs(result.model.s(0.0)[0] - s[0]).max() < 3e-6


def test_band_pass_data_with_other_references():
    hertz, z0 = np.linspace(4e9, 6e9, 201), np.array([50.0, 75.0])
    s = chain(line(9e-9, 60, hertz=hertz))
    result = build(renormalise(s, np.full(2, 50.0), z0), hertz, z0)
    assert result.report.delays
    assert error(result, s, hertz) < 1.2e-3


ROUGH = [line(1.1e-10, ohms, 0.2) for ohms in np.random.default_rng(0).uniform(45, 55, 10)]


@pytest.mark.parametrize(
    ("s", "why"),
    [
        (ladder(HERTZ, 1, 1, 1e-9, 3e-13), "delay is under"),
        (ladder(HERTZ, 1, 1, 1e-9, 3e-13)[:, :1, :1], "one-port"),
        (chain(*ROUGH), "reflections all along"),
        (chain(line(7e-10, 50)) * [[1, 0.1], [1, 1]], "not reciprocal"),
        (chain(line(7e-10, 50)) * 2, "has gain"),
        (np.zeros((len(HERTZ), 2, 2)), "no pulse"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_long_line_gets_the_plain_model_and_the_reason(s, why):
    result = build(s)
    assert result.report.delays == ()
    assert result.report.warnings[0].startswith("the model has no delays: ")
    assert why in result.report.warnings[0]


def test_a_line_that_saves_nothing_is_left_out():
    hertz = np.linspace(5.7e9, 6e9, 101)  # a narrow band needs few poles, whatever the delay
    s = chain(line(1e-9, 50, hertz=hertz))
    result, plain = build(s, hertz), netgen.build((hertz, s))
    assert result.circuit == plain.circuit
    assert f"elements instead of {plain.report.elements}" in result.report.warnings[0]


def test_a_line_that_misses_the_tolerance_is_left_out():
    result = build(chain(line(7e-10, 50)) * [[1, 0.996], [1, 1]])  # not quite reciprocal
    assert result.report.delays == ()
    assert "ideal lines would raise the error from" in result.report.warnings[0]


def test_a_time_limit_still_gives_a_passive_model():
    report = build(CABLE, time_limit=1e-6).report
    assert report.passive
    assert any("time limit" in warning for warning in report.warnings)
