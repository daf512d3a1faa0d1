"""Gains that are found one group of ports at a time, against the whole matrix's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netgen.numerics.gain import gain, overshoot, violations
from tests.parts import noise

GROUPS = st.lists(st.integers(0, 2), min_size=1, max_size=7).map(np.array)
COUNTS = st.sampled_from([1, 5, 900])


def matrices(groups, count, seed):
    return noise((count, len(groups), len(groups)), 0.8, seed) * (groups[:, None] == groups)


@given(GROUPS, COUNTS, st.integers(0, 99))
def test_the_gain_is_the_largest_singular_value(groups, count, seed):
    s = matrices(groups, count, seed)
    assert np.allclose(gain(s, "s"), np.linalg.svd(s, compute_uv=False)[:, 0])


@given(GROUPS, COUNTS, st.integers(0, 99))
def test_the_overshoot_clips_the_singular_values(groups, count, seed):
    s = matrices(groups, count, seed)
    u, sigma, vh = np.linalg.svd(s)
    surplus, size = overshoot(s, "s", np.ones(count))
    assert np.allclose(s - surplus, u * np.minimum(sigma, 1)[:, None] @ vh)
    assert np.allclose(size, np.maximum(sigma[:, 0] - 1, 0))


@given(GROUPS, st.integers(0, 99))
def test_each_negative_conductance_is_found_with_its_direction(groups, seed):
    y = matrices(groups, 5, seed)
    (k, excess), u, v = violations(y, "y", 0)
    wanted = np.linalg.eigvalsh(y + y.conj().swapaxes(1, 2)) / 2
    assert np.allclose(np.sort(-excess), np.sort(wanted[wanted < 0]))
    assert np.allclose(np.einsum("ki,kij,kj->k", u.conj(), y[k], v).real, excess)


def test_a_coupling_that_only_a_later_sample_has_is_not_lost():
    s = np.array([np.eye(3) / 2, np.ones((3, 3)) / 2]) + 0j
    assert np.allclose(gain(s, "s"), [0.5, 1.5])
