import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netgen.diagnosis.causality import causal_train, peak_gain

LENGTH = 64
WEIGHT = np.ones(LENGTH + 1)


def transform(taps, size=2 * LENGTH):
    return np.fft.rfft(taps, size, axis=0)


def test_a_causal_passive_train_is_found_again():
    taps = np.random.default_rng(0).normal(size=(20, 3, 3)) / 40
    found = causal_train(transform(taps), WEIGHT, LENGTH, passive=True)
    assert abs(found[:20] - taps).max() < 1e-9
    assert abs(found[20:]).max() < 1e-9


def test_what_comes_before_time_zero_is_removed():
    taps = np.zeros((2 * LENGTH, 1, 1))
    taps[3], taps[-5] = 0.5, 0.2
    found = causal_train(transform(taps), WEIGHT, LENGTH, passive=True)
    assert abs(found - taps[:LENGTH]).max() < 1e-9


def test_gain_is_kept_on_request():
    found = causal_train(np.full((LENGTH + 1, 1, 1), 3 + 0j), WEIGHT, LENGTH, passive=False)
    assert abs(found[0, 0, 0] - 3) < 1e-9


@given(st.integers(0, 999), st.floats(0.02, 0.5))
def test_no_gain_is_left_at_any_frequency(seed, size):
    taps = size * np.random.default_rng(seed).normal(size=(12, 2, 2))
    found = causal_train(transform(taps), WEIGHT, LENGTH, passive=True)
    assert np.linalg.norm(transform(found, 1 << 13), 2, axis=(1, 2)).max() < 1 + 1e-4


def test_a_peak_between_the_frequencies_is_seen():
    taps = np.cos(1.005 * np.arange(32))[:, None, None]
    true = abs(transform(taps, 1 << 16)).max()
    assert abs(transform(taps, 128)).max() < 0.98 * true
    assert abs(peak_gain(taps, 128).max() / true - 1) < 5e-3
