import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from netgen.numerics.cutting import cut_into_windows


def poles_of(seed, pairs, reals):
    rng = np.random.default_rng(seed)
    poles = np.append(-rng.random(reals), -rng.random(pairs) + 1j * (0.1 + rng.random(pairs)))
    return rng.permutation(poles)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(1, 60), st.integers(0, 9), st.integers(0, 7), st.booleans())
def test_windows_hold_each_pole_once_in_order_of_frequency(seed, pairs, reals, count, shifted):
    poles = poles_of(seed, pairs, reals)
    windows = cut_into_windows(poles, count, shifted=shifted)
    every = np.concatenate(windows)
    assert sorted(every) == list(range(len(poles)))
    assert np.all(np.diff(poles.imag[every]) >= 0)
    assert all(len(window) for window in windows)


def test_windows_have_equal_shares_of_the_states():
    poles = poles_of(0, 40, 40)
    assert [len(window) for window in cut_into_windows(poles, 3)] == [40, 20, 20]


def test_shifted_windows_straddle_the_seams_and_overlapping_ones_reach_over_them():
    poles = -1 + 1j * np.arange(1, 41)
    shifted = cut_into_windows(poles, 2, shifted=True)
    assert [(window[0], window[-1]) for window in shifted] == [(0, 9), (10, 29), (30, 39)]
    wide = cut_into_windows(poles, 2, overlap=0.25)
    assert [(window[0], window[-1]) for window in wide] == [(0, 24), (15, 39)]


def test_a_model_without_poles_has_no_window():
    assert cut_into_windows(np.zeros(0, complex), 3) == []
