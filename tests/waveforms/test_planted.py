"""Identification of planted systems, whose waveforms are known in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netgen
from netgen.errors import NetgenError
from netgen.support.clock import Clock
from netgen.values.waveforms import Waveforms
from netgen.waveforms import bcfh, subspace, zdvf
from netgen.waveforms.evidence import from_records
from netgen.waveforms.records import records_of
from tests.waveforms.benches import (
    POLES,
    build,
    planted,
    planted_error,
    planted_residues,
    planted_s,
)

METHODS = ["zdvf", "4sid", "bcfh"]
TWO = planted_residues(2)


@pytest.mark.parametrize("stop", [12e-9, 4e-9], ids=["settled", "ringing"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_planted_poles_by_itself(method, stop):
    records = records_of(planted(TWO, np.arange(0, stop, 20e-12)), np.full(2, 50.0))
    evidence = from_records(records, 1e-3)
    if method == "zdvf":
        trial = zdvf.identify(evidence, None, Clock())
    else:
        trial = {"4sid": subspace, "bcfh": bcfh}[method].identify(records, evidence, None, Clock())
    for pole in POLES / records.unit:
        assert abs(trial.poles - pole).min() < 1e-3 * abs(pole)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_the_realisation_is_minimal(method):
    result = build(planted(planted_residues(3)), method=method, tol=2e-4)
    assert result.report.states == 4
    assert planted_error(result, planted_residues(3)) < 2e-4
    assert not result.report.warnings


@pytest.mark.parametrize("method", METHODS)
def test_a_given_order_is_kept(method):
    assert build(planted(TWO), method=method, order=2).report.order <= 2


def test_many_ports_go_column_by_column():
    residues = planted_residues(12)
    result = build(planted(residues), method="4sid")
    assert result.report.route.startswith("column-wise 4sid")
    assert planted_error(result, residues) < 3e-4


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(-6, 6), st.floats(20, 150))
def test_steps_scale_reference_offset_and_mixed_drives_change_nothing(seed, decades, z0):
    rng, residues, scale = np.random.default_rng(seed), planted_residues(2, seed), 10**decades
    time = np.cumsum(rng.uniform(1e-13, 40e-12, 500))
    waves = planted(residues, time, rng.normal(size=(3, 2)) + 2 * np.eye(3, 2))
    result = build(Waveforms([((t - 1e-9) * scale, v + 3, i - 1) for t, v, i in waves.runs]), z0)
    assert result.report.z0 == (z0, z0)
    assert planted_error(result, residues, scale) < 1e-3


def test_records_may_differ_in_length_and_step():
    first, second = planted(TWO), planted(TWO, np.arange(0, 5e-9, 7e-12))
    assert planted_error(build(Waveforms([first.runs[0], second.runs[1]])), TWO) < 3e-4


def test_the_reported_error_is_that_of_the_circuit_against_the_waveforms():
    result = build(planted(TWO), order=2)
    assert 0.6 < result.report.rms / planted_error(result, TWO) < 1.6
    assert "the fit is poor" in result.report.problems[0]


def test_noise_narrows_the_trusted_band():
    rng, waves = np.random.default_rng(0), planted(TWO)
    runs = [
        (t, *(x + 0.02 * x.max() * rng.normal(size=x.shape) for x in vi)) for t, *vi in waves.runs
    ]
    clean, rough = build(waves), build(Waveforms(runs))
    assert rough.report.band[1] < 0.9 * clean.report.band[1]
    assert planted_error(rough, TWO) < 2e-2
    assert "noise" in rough.report.scorecard[0].cause
    assert not build(Waveforms(runs), tol=1e-3).report.ok


def test_a_nonlinear_network_is_not_called_good():
    runs = [(t, v, i + 0.004 * np.maximum(v, 0) ** 2) for t, v, i in planted(TWO).runs]
    assert not build(Waveforms(runs)).report.ok


def test_an_amplifier_keeps_its_gain():
    residues = np.zeros((2, 2, 2))
    residues[0, 1, 0] = -5 * POLES[0].real
    result = build(planted(residues))
    assert any("active" in warning for warning in result.report.warnings)
    assert planted_error(result, residues) < 1e-3


def test_a_band_may_be_asked_for():
    result = build(planted(TWO), band=(2e8, 2e9))
    assert result.report.band == pytest.approx((2e8, 2e9))
    assert planted_error(result, TWO) < 1e-3


def _changed(change):
    return Waveforms([change(*run) for run in planted(TWO).runs])


def _hiss(time, voltage, current):
    return time, *np.random.default_rng(0).normal(size=(2, *voltage.shape))


@pytest.mark.parametrize(
    ("waves", "options", "cause"),
    [
        (planted(TWO, mixing=[[1, 0]]), {}, "2 ports need 2 independent ones, not 1"),
        (planted(TWO, mixing=[[1, 0], [-3, 0]]), {}, "amount to 1. Add one that drives port 2"),
        (_changed(lambda t, v, i: (t, 0 * v + 1, 0 * i)), {}, "no port is excited"),
        (_changed(_hiss), {}, "no port is excited"),
        (_changed(lambda t, v, i: (t, v, -i)), {}, "counted outwards"),
        (planted(TWO), {"band": (0, 2e10)}, "no energy at 20 GHz"),
        (planted(TWO), {"method": "vf"}, "vf fits frequency data"),
    ],
)
def test_experiments_that_cannot_give_a_model_are_refused(waves, options, cause):
    with pytest.raises(NetgenError, match=cause):
        build(waves, **options)


def test_the_truncation_error_is_the_incomplete_gamma_function():
    from scipy.special import gammaincc

    exponents = np.array([0.5, 5.0, 30.0])
    assert bcfh.truncation_error(exponents, 6) == pytest.approx(gammaincc(7, exponents))
    damping = bcfh.least_damping(-0.02, 100.0, 6, 1e-4)
    assert gammaincc(7, (damping + 0.02) * 100) == pytest.approx(1e-4, rel=0.1)


def test_the_dominant_decay_is_the_slowest_poles():
    records = records_of(planted(TWO), np.full(2, 50.0))
    assert bcfh.dominant_decay(records) * records.unit == pytest.approx(POLES[0].real, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0, 10e6, 13e6, 400e6])
def test_each_method_fits_samples_of_s(method, start):
    hertz = start + 10e6 * np.arange(300)
    result = netgen.build((hertz, planted_s(hertz, TWO)), method=method)
    assert result.report.states == 4
    assert planted_error(result, TWO) < 1e-3


@pytest.mark.parametrize("method", ["4sid", "bcfh"])
def test_a_logarithmic_sweep_has_no_impulse_response(method):
    hertz = np.geomspace(1e3, 3e9, 400)
    with pytest.raises(NetgenError, match="needs even steps of frequency"):
        netgen.build((hertz, planted_s(hertz, TWO)), method=method)
