"""Chebyshev interpolation on an interval of the frequency axis.

The interval [low, high] is mapped to x in [−1, 1], where Tₖ(x) = cos(k·arccos x). The n nodes are
the zeros of Tₙ. See Trefethen, Approximation Theory and Approximation Practice (2013).
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals


def _angles(count: int) -> Reals:
    """Return θᵢ = π(i + ½)/n, whose cosines are the nodes."""
    return np.pi * (np.arange(count) + 0.5) / count


def nodes(low: Reals | float, high: Reals | float, count: int) -> Reals:
    """Return the nodes between these ends, highest first. Ends (L, 1) give the shape (L, count)."""
    centre = (high + low) / 2
    half_width = (high - low) / 2
    return centre + half_width * np.cos(_angles(count))


def transform(count: int) -> Reals:
    """Return the matrix (count, count) from values f at the nodes to the coefficients of the Tₖ.

    It is a discrete cosine transform: aₖ = (2/n)·Σᵢ fᵢ·cos kθᵢ, and half of that for k = 0.
    """
    degree = np.arange(count)[:, None]
    return np.cos(degree * _angles(count)) * np.where(degree > 0, 2, 1) / count


def polynomials(x: Reals, count: int) -> Reals:
    """Return T₀, T₁ … at each x (K,) in [−1, 1], shape (K, count)."""
    angles = np.arccos(np.clip(x, -1, 1))
    return np.cos(angles[:, None] * np.arange(count))


def interpolation(omega: Reals, low: float, high: float, count: int) -> Reals:
    """Return W (count, K) such that f(nodes)·W is the interpolant of f at the frequencies (K,)."""
    x = (2 * omega - low - high) / (high - low)
    return (polynomials(x, count) @ transform(count)).T


def ellipse_through(poles: Complexes, low: Reals | float, high: Reals | float) -> Reals:
    """Return ρ ≥ 1 of the Bernstein ellipse through each pole, which has its foci at j·low, j·high.

    On the interval, the Chebyshev coefficients of 1/(jω − p) fall as ρ⁻ᵏ. So n nodes interpolate
    that fraction to about ρ⁻ⁿ. ρ is the sum of the ellipse's semi-axes, in units of x.
    """
    semi_major = (abs(poles - 1j * low) + abs(poles - 1j * high)) / (high - low)
    semi_minor = np.sqrt(np.maximum(semi_major**2 - 1, 0))
    return semi_major + semi_minor
