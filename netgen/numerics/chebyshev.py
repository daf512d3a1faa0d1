"""Polynomial interpolation on a stretch of the frequency axis."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals


def _angles(count: int) -> Reals:
    return np.pi * (np.arange(count) + 0.5) / count


def nodes(low: Reals | float, high: Reals | float, count: int) -> Reals:
    """Return the Chebyshev nodes between these ends, along a last axis."""
    return (high + low) / 2 + (high - low) / 2 * np.cos(_angles(count))


def transform(count: int) -> Reals:
    """Return the matrix from values at the nodes to the coefficients of T₀, T₁ …"""
    degree = np.arange(count)[:, None]
    return np.cos(degree * _angles(count)) * (1 + (degree > 0)) / count


def polynomials(x: Reals, count: int) -> Reals:
    """Return T₀, T₁ … at each x (K,) in [−1, 1], shape (K, count)."""
    return np.cos(np.arccos(np.clip(x, -1, 1))[:, None] * np.arange(count))


def interpolation(omega: Reals, low: float, high: float, count: int) -> Reals:
    """Return the weight of each node's value at each frequency, shape (count, K)."""
    return (polynomials((2 * omega - low - high) / (high - low), count) @ transform(count)).T


def ellipse_through(poles: Complexes, low: Reals | float, high: Reals | float) -> Reals:
    """Return ρ of Bernstein's ellipse through each pole, whose coefficients fall as ρ⁻ᵏ."""
    axis = (abs(poles - 1j * low) + abs(poles - 1j * high)) / (high - low)
    return axis + np.sqrt(np.maximum(axis**2 - 1, 0))
