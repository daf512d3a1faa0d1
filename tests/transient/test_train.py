import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netgen.transient.spectrum import Spectrum, interpolate
from netgen.transient.train import Train, impulse_train, response_time, thinned
from netgen.values.network import Network


def line(hertz, delay):
    return np.exp(-2j * np.pi * hertz * delay)[:, None, None] * (1 - np.eye(2))


@pytest.mark.parametrize("delay", [1e-9, 30e-9, 70e-9])
def test_a_delay_of_most_of_a_turn_a_sample_is_interpolated(delay):
    hertz, between = np.arange(200) * 1e7, np.arange(0.5, 199) * 1e7
    spectrum = Spectrum(Network(hertz, line(hertz, delay)))
    assert abs(spectrum(between) - line(between, delay)).max() < 1e-9


def test_an_abrupt_change_of_spacing_does_not_amplify_noise():
    x = np.r_[0, 1e-6, 2e-6, 3e-6, 1, 2, 3, 4]
    noise = np.random.default_rng(0).uniform(-1, 1, len(x))
    assert abs(interpolate(x, noise, np.linspace(0, 4, 99))).max() < 4


def test_the_band_keeps_its_phase_although_the_data_ends_early():
    hertz, step = np.arange(1, 101) * 1e8, 1.25e-11
    z = 2j * np.pi * hertz * 1e-9
    train = impulse_train(Spectrum(Network(hertz, (z - 20) / (z + 80))), step, 1000)
    turns = np.exp(-2j * np.pi * step * np.outer(hertz, np.arange(len(train.taps))))
    assert abs(turns @ train.taps[:, 0, 0] - (z - 20) / (z + 80))[:50].max() < 1e-3


def test_the_reference_that_matches_the_line_is_chosen():
    hertz = np.arange(1, 1001) * 1e7
    network = Network(hertz, line(hertz, 5e-10), 12.5).renormalised(50)
    train = impulse_train(Spectrum(network), 2.5e-11, 1000, shortest=True)
    assert train.z0.tolist() == [12.5, 12.5]


@given(st.integers(0, 999), st.floats(1e-4, 1e-1))
def test_thinning_keeps_every_step_response_and_dc(seed, quantum):
    decay = np.exp(-np.arange(300) / 20)[:, None, None]
    taps = np.random.default_rng(seed).normal(size=(300, 2, 2)) * decay / 10
    thin = thinned(Train(taps, np.ones(2), 0, False), quantum)
    padded = np.pad(thin.taps, ((0, 300 - len(thin.taps)), (0, 0), (0, 0)))
    assert abs(np.cumsum(padded - taps, axis=0)).max() <= quantum
    assert abs((padded - taps).sum(axis=0)).max() < 1e-12
    assert thin.terms < taps.size * 0.7


def test_a_response_of_only_a_few_steps_has_a_time_within_the_longest():
    hertz = np.linspace(0, 1e9, 11)
    spectrum = Spectrum(Network(hertz, np.full((11, 1, 1), 0.2), 50.0))
    assert 0 <= response_time(spectrum, 1e9, 1e-3, 5e-10) <= 5e-10
