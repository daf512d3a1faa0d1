"""The order is judged on samples left out, so that it does not grow to follow noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
from netgen.fitting.order import round_of, samples_to_hold_out
from tests import parts, systems, truth

SPACINGS = st.sampled_from([np.linspace, np.geomspace])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=200, unique=True))
def test_neither_an_end_nor_two_neighbours_are_left_out(omega):
    out = samples_to_hold_out(np.sort(omega))
    assert not (out[0] or out[-1] or (out[1:] & out[:-1]).any())


@given(SPACINGS, st.integers(100, 5000), st.floats(1e-6, 0.9))
def test_about_a_fifth_of_a_dense_sweep_is_left_out(spacing, count, first):
    assert samples_to_hold_out(spacing(first, 1, count)).mean() == pytest.approx(0.2, abs=0.03)


@given(st.integers(30, 300))
def test_the_samples_beside_a_gap_stay(count):
    out = samples_to_hold_out(np.r_[np.linspace(0.1, 0.3, count), np.linspace(0.7, 1, 50)])
    assert out.any() and not out[count - 1 : count + 1].any()


@pytest.mark.parametrize("period", [2, 3, 4, 5, 10])
def test_the_samples_left_out_see_every_phase_of_an_echo(period):
    phases = np.flatnonzero(samples_to_hold_out(np.linspace(0, 1, 2000))) % period
    assert np.bincount(phases, minlength=period) == pytest.approx(400 / period, rel=0.2)


@pytest.mark.parametrize("noise", [1e-3, 1e-2])
@pytest.mark.parametrize(("ports", "pairs", "reals"), [(1, 3, 1), (2, 6, 2), (3, 10, 0)])
def test_a_noisy_system_gets_few_more_poles_than_it_has(ports, pairs, reals, noise):
    planted = systems.random_passive(ports, pairs, reals, seed=ports)
    clean = systems.sampled(planted, np.linspace(1e7, systems.TOP, 400))
    result = netgen.build(systems.with_noise(clean, noise))
    assert result.report.order <= planted.states + 4
    assert truth.rms(truth.scattering(result.model, clean.frequency) - clean.s) <= max(
        1e-3, noise / 2
    )


@pytest.mark.parametrize(
    ("turns", "noise", "echo"), [(60, 0, True), (60, 3, False), (-60, 0, False), (10, 0, False)]
)
def test_a_residual_is_an_echo_only_if_it_comes_after_the_poles_reach(turns, noise, echo):
    scatter = np.random.default_rng(0).normal(0, noise, (2, 800, 2)) @ [1, 1j]
    residual = np.exp(-2j * np.pi * turns * np.linspace(0, 1, 800)) + scatter
    assert round_of(None, 80, 50.0, residual).is_echo == echo


def test_a_large_fit_ends_at_plain_noise_but_not_at_an_echo_within_it():
    hiss = parts.noise((10, 6000), 1.0)
    echo = 0.6 * np.exp(-2j * np.pi * 1700 * np.arange(6000) / 6000)
    assert round_of(None, 2000, 5.0, hiss).at_noise_floor
    assert not round_of(None, 2000, 5.0, hiss + echo).at_noise_floor
    assert not round_of(None, 20, 5.0, hiss).at_noise_floor
