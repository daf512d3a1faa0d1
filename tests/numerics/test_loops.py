"""Loop gains between resistors, against networks whose stability has a closed form."""

import numpy as np
import pytest

from netgen.numerics.loops import (
    crossings,
    eigenvalue_directions,
    rays_for,
    shows_stable,
    stable_shares,
)


def ring(omega, ports, loop_gain):
    """Return S of one-way stages in a ring, whose product is −loop_gain / (1 + jω)³.

    That has the phase 0 at ω = √3, where its size is an eighth of `loop_gain`.
    """
    s = np.zeros((len(omega), ports, ports), complex)
    s[:, np.arange(1, ports), np.arange(ports - 1)] = 1
    s[:, 0, -1] = -loop_gain / (1 + 1j * omega) ** 3
    return s


@pytest.mark.parametrize("ports", [1, 2, 3, 6])
def test_the_rays_end_on_an_open_or_a_short_and_include_both_at_all_ports(ports):
    rays = rays_for(ports)
    assert abs(rays).max(axis=1) == pytest.approx(1)
    assert (rays == 1).all(axis=1).any() and (rays == -1).all(axis=1).any()


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_a_ring_crosses_the_axis_where_its_loop_gain_does(ports):
    s = ring(np.concatenate([[0], np.geomspace(1e-2, 1e3, 400), [1e9]]), ports, 16.0)
    crossed = crossings(s, np.ones((1, ports)), floor=np.ones(1))
    assert crossed.value == pytest.approx(2 ** (1 / ports), rel=1e-3)


def test_samples_show_stability_only_if_the_loop_gain_is_small_at_both_ends():
    omega = np.geomspace(1e-2, 1e2, 300)
    bandpass = (4j * omega / (1 + 1j * omega) ** 2)[:, None, None]  # 2 at ω = 1, with the phase 0
    terminations = np.array([[0.45], [0.55], [-1.0]])
    assert shows_stable(bandpass, terminations).tolist() == [True, False, True]
    assert shows_stable(bandpass[omega < 1], terminations).tolist() == [True, False, False]
    assert stable_shares(bandpass, np.array([[1.0], [-1.0]])) == pytest.approx([0.5, 1], abs=2e-3)


def test_the_directions_give_an_eigenvalue_and_its_change():
    rng = np.random.default_rng(0)
    s, change = rng.normal(size=(2, 1, 3, 3, 2)) @ [1, 1j]
    ray = np.array([[1.0, -0.4, 0.7]])
    u, v = eigenvalue_directions(s, ray, near=np.ones(1))
    moved = s + 1e-6 * change
    predicted = u[0].conj() @ moved[0] @ v[0]
    assert abs(np.linalg.eigvals(moved * ray) - predicted).min() < 1e-9
