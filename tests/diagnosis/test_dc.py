import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netgen.diagnosis.dc import extrapolate_dc, extrapolate_down
from netgen.values.network import Network

OPEN = np.eye(2)
SWEEP = np.linspace(1e7, 6e9, 600)


def series(z):
    z = np.atleast_1d(z)[:, None, None]
    return (z * np.eye(2) + 100 * (1 - np.eye(2))) / (z + 100)


def blocking(hertz, farads):
    s = 2j * np.pi * hertz
    return series(0.03 + s * 5e-10 + 1 / (s * farads))


def noisy(s, level):
    random = np.random.default_rng(1)
    return s + level * (random.normal(size=s.shape) + 1j * random.normal(size=s.shape))


def channel(hertz, delay):
    s = 2j * np.pi * hertz
    through = 0.97 * np.exp(-s * delay - np.sqrt(s * 2e-11))
    return through[:, None, None] * (1 - np.eye(2)) + 0.02 * np.eye(2)


def test_a_dc_sample_is_taken_as_it_is():
    network = Network([0, 1e9], [[[0.25 + 1e-9j]], [[0.5j]]])
    assert extrapolate_dc(network).tolist() == [[0.25]]


@pytest.mark.parametrize("farads", [1e-13, 1e-11, 3e-10, 1e-8, 1e-6])
def test_a_series_capacitor_stays_open(farads):
    assert abs(extrapolate_dc(Network(SWEEP, blocking(SWEEP, farads))) - OPEN).max() < 1e-4


@pytest.mark.parametrize("farads", [1e-12, 1e-8])
def test_a_series_capacitor_stays_open_in_noise(farads):
    network = Network(SWEEP, noisy(blocking(SWEEP, farads), 2e-4))
    assert abs(extrapolate_dc(network) - OPEN).max() < 5e-3


def test_two_unequal_capacitors_both_stay_open():
    s = np.zeros((len(SWEEP), 4, 4), complex)
    s[:, :2, :2], s[:, 2:, 2:] = blocking(SWEEP, 1e-8), blocking(SWEEP, 1e-7)
    assert abs(extrapolate_dc(Network(SWEEP, s)) - np.eye(4)).max() < 1e-3


def test_a_leaky_capacitor_keeps_its_leak():
    z = 1 / (1 / 200 + 2j * np.pi * SWEEP * 2e-9)
    assert abs(extrapolate_dc(Network(SWEEP, series(z))) - series(200)[0]).max() < 1e-4


def test_a_shunt_choke_stays_a_short():
    z = 1 / (1 / 300 + 1 / (2j * np.pi * SWEEP * 1e-4))
    assert extrapolate_dc(Network(SWEEP, (z - 50) / (z + 50))) == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-6), (1e-3, 3e-3)])
def test_a_short_trace_stays_a_short(noise, limit):
    hertz = np.linspace(5e7, 1e10, 200)
    network = Network(hertz, noisy(series(0.4 + 2j * np.pi * hertz * 2e-9), noise))
    assert abs(extrapolate_dc(network) - series(0.4)[0]).max() < limit


@pytest.mark.parametrize("delay", [1e-9, 6e-9, 10e-9, 23e-9])
def test_a_long_channel_keeps_its_sign(delay):
    hertz = np.arange(5, 1000) * 1e7
    dc = extrapolate_dc(Network(hertz, channel(hertz, delay)))
    assert abs(dc - [[0.02, 0.97], [0.97, 0.02]]).max() < 2e-3


def test_the_gap_below_the_band_follows_the_slow_pole():
    gap = np.geomspace(1e3, 1e7, 9)
    s = extrapolate_down(Network(SWEEP, blocking(SWEEP, 1e-8)), gap)
    assert abs(s - blocking(gap, 1e-8)).max() < 1e-3


@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 3))
def test_any_passive_samples_give_a_real_passive_matrix(seed, samples, ports):
    random = np.random.default_rng(seed)
    s = random.normal(size=(samples, ports, ports, 2)) @ [1, 1j]
    s /= np.linalg.norm(s, 2, axis=(1, 2), keepdims=True)
    dc = extrapolate_dc(Network(np.cumsum(10 ** random.uniform(3, 9, samples)), s))
    assert dc.dtype == float
    assert np.linalg.norm(dc, 2) < 1 + 1e-9


def test_the_unit_of_frequency_does_not_matter():
    s = channel(SWEEP, 3e-9)
    assert np.allclose(extrapolate_dc(Network(SWEEP, s)), extrapolate_dc(Network(SWEEP / 1e6, s)))
