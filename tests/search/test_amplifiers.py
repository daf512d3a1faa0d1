"""Active models are stable between the resistors that their data is stable between."""

from itertools import product

import numpy as np
import pytest

import netgen

OHMS = (1e-3, 4.0, 18.0, 50.0, 130.0, 700.0, 1e6)


def transistor(hertz, farads, siemens, z0=50.0):
    """Return S of a hybrid-pi stage with a gate resistor, a source lead and short lines."""
    s = 2j * np.pi * np.asarray(hertz, float)
    gate = 1e-5 + s * farads
    miller = 0.03 * s * farads
    y = [[gate + miller, -miller], [siemens - miller, miller + 0.2 * s * farads + 3e-3]]
    z = np.linalg.inv(np.moveaxis(np.array(y), 2, 0)) + np.diag([5.0, 1.5])
    z += (0.5 + 5e-11 * s)[:, None, None]
    inner = np.linalg.solve(z + z0 * np.eye(2), z - z0 * np.eye(2))
    return inner * np.exp(-3e-11 * s)[:, None, None]


def with_ripple(hertz, s, seed):
    """Return S with the errors of a poor calibration, which a fit follows with wild poles."""
    phases = np.random.default_rng(seed).uniform(0, 6, s.shape[1:])
    return s * (1 + 0.02 * np.cos(hertz[:, None, None] / 1.8e9 + phases))


def wrongly_unstable(model, s):
    """Count the terminations with a small loop gain in the data and an unstable model."""
    count = 0
    for ohms in product(OHMS, repeat=model.ports):
        gamma = (np.array(ohms) - model.z0) / (np.array(ohms) + model.z0)
        if abs(np.linalg.eigvals(s * gamma)).max() < 0.9:
            feedback = np.diag(gamma) @ np.linalg.inv(np.eye(model.ports) - model.d * gamma)
            count += np.linalg.eigvals(model.a + model.b @ feedback @ model.c).real.max() > 0
    return count


def stability_of(result):
    (grade,) = (grade for grade in result.report.scorecard if grade.check == "stability")
    return grade


def gains(s):
    return np.linalg.norm(s, 2, axis=(1, 2))


@pytest.mark.parametrize(("seed", "z0"), [(0, 50.0), (1, 75.0)])
def test_a_rippled_transistor_is_stable_and_becomes_passive(seed, z0):
    hertz = np.linspace(2e9, 1.6e10, 29)
    clean = transistor(hertz, 3e-13, 0.06, z0)
    data = with_ripple(hertz, clean, seed)
    result = netgen.build(netgen.Network(hertz, data, z0))
    model = result.model
    assert wrongly_unstable(model, data) == 0
    assert stability_of(result).status == "met"
    assert result.report.rms < np.sqrt(np.mean(abs(data - clean) ** 2))
    assert gains(model.s(hertz[-1] * np.geomspace(1.1, 1e4, 200))).max() < 1.5 * gains(data)[-1]
    assert gains(model.s(hertz[-1] * np.geomspace(1e3, 1e6, 20))).max() < 1.01


def test_the_gain_goes_on_rising_below_the_band():
    hertz = np.linspace(1e8, 1e9, 46)
    result = netgen.build((hertz, transistor(hertz, 5e-11, 1.0)))
    below = [3e7, 1e3]
    truth = transistor(below, 5e-11, 1.0)[:, 1, 0]
    assert abs(truth[-1]) > 2 * gains(result.network.s)[0]
    assert result.report.rms < 1e-3
    assert result.model.s(below)[:, 1, 0] == pytest.approx(truth, rel=0.05)


def test_a_gain_that_is_nearly_level_at_the_first_sample_is_right_at_dc():
    hertz = np.geomspace(8e7, 3e9, 200)
    result = netgen.build((hertz, transistor(hertz, 6e-12, 0.1)))
    truth = transistor([1.0], 6e-12, 0.1)[0, 1, 0]
    assert result.model.s([0.0])[0, 1, 0] == pytest.approx(truth, rel=5e-3)


def test_a_differential_stage_is_stable_between_mixed_resistors():
    hertz = np.linspace(2e9, 1.2e10, 21)
    modes = np.zeros((len(hertz), 4, 4), complex)
    modes[:, ::2, ::2] = transistor(hertz, 3e-13, 0.005)
    modes[:, 1::2, 1::2] = with_ripple(hertz, transistor(hertz, 3e-13, 0.06), seed=1)
    mixing = np.kron(np.eye(2), [[1, 1], [1, -1]]) / np.sqrt(2)
    data = mixing @ modes @ mixing
    result = netgen.build((hertz, data), tol=1e-2)
    assert wrongly_unstable(result.model, data) == 0
    assert stability_of(result).status == "met"


def test_a_negative_resistance_says_where_it_is_stable():
    # −120 ohm beside a capacitor latches up behind any resistor of over 120 ohm.
    hertz = np.linspace(1e7, 1e10, 60)
    z = 1 / (-1 / 120 + 2j * np.pi * hertz * 5e-13)
    result = netgen.build((hertz, ((z - 50) / (z + 50))[:, None, None]))
    (warning,) = result.report.warnings
    assert "active" in warning
    assert "25 ohm to 100 ohm, but not with 150 ohm at its port" in warning
    assert stability_of(result).status == "met"
    assert result.report.rms < 1e-8


def test_a_negative_resistance_that_rises_below_the_band_is_not_bent():
    hertz = np.linspace(3e9, 2e10, 60)
    z = 4 + 1 / (-1 / 90 + 2j * np.pi * hertz * 8e-13)
    result = netgen.build((hertz, ((z - 50) / (z + 50))[:, None, None]))
    assert result.model.s([0.0])[0, 0, 0] == pytest.approx((-86 - 50) / (-86 + 50), rel=1e-3)
    assert stability_of(result).status == "met"


def test_without_enforcement_an_oscillation_is_a_missed_check():
    hertz = np.linspace(1e8, 3e9, 60)
    s = 2j * np.pi * hertz / 2e10
    # The input reflects 1.5 times its wave at a resonance well above the band.
    data = np.zeros((len(hertz), 2, 2), complex)
    data[:, 0, 0] = 1.5 * s / (s**2 / 3 + s + 3)
    data[:, 1, 0] = 5 / (1 + s)
    result = netgen.build((hertz, data), passivity="off")
    grade = stability_of(result)
    assert wrongly_unstable(result.model, data) > 0
    assert grade.status == "missed" and "at port 1" in grade.cause
    assert any(grade.cause in warning for warning in result.report.warnings)

    held = netgen.build((hertz, data))
    assert wrongly_unstable(held.model, data) == 0
    assert stability_of(held).status == "met" and held.report.rms < 1e-3


def test_passive_data_has_no_grade_for_stability():
    hertz = np.linspace(1e8, 3e9, 30)
    result = netgen.build((hertz, (1 / (1 + 1j * hertz / 1e9))[:, None, None]))
    assert "stability" not in [grade.check for grade in result.report.scorecard]
