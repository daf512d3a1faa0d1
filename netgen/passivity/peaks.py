"""The peaks of a sampled function, refined all at once by successive parabolic interpolation.

A *bracket* is three rising points of which the middle one is the highest, so that it holds a peak.
Brackets are the rows of two arrays (N, 3): x for the points and y for the values there.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.support.arrays import Indices, Mask, Reals

FULL_REFINEMENT = 16  # rounds, which are enough to find a peak's height to within rounding
FLAT = 2e-15  # a bracket whose values differ by less than this shows only their rounding
NARROWEST_BRACKET = 1e-13  # of its frequency: closer points differ only in their last digits
# Of a bracket's width. A point this close to the highest one would give the next parabola nothing
# but rounding, so it is not used as a neighbour.
COINCIDENT = 1e-3


def refined_peaks(
    gain_at: Callable[[Reals], Reals], omega: Reals, gains: Reals, rounds: int, floor: float
) -> tuple[Reals, Reals]:
    """Return the frequency and the height of every local maximum of the gain.

    Each round evaluates the gain at the top of the parabola through a bracket, and a third of the
    way from there to either end. The best three of the six points are the next bracket.

    Args:
        gain_at: gives the gain at any frequencies.
        omega: (K,), a rising grid whose last point is ∞.
        gains: (K,), the gain on that grid.
        rounds: the most rounds of refinement.
        floor: a peak is refined only for as long as it may turn out higher than this.
    """
    index = _local_maxima(gains)
    frequency = omega[index]
    height = gains[index]

    # A peak at an end of the grid, or next to the point at infinity, has no bracket.
    active = np.flatnonzero((index > 0) & (index < len(omega) - 2))
    neighbourhood = index[active, None] + np.arange(-1, 2)
    x = omega[neighbourhood]
    y = gains[neighbourhood]
    for _ in range(rounds):
        worthwhile = _worth_refining(x, y, floor)
        if not worthwhile.any():
            break
        active = active[worthwhile]
        x = x[worthwhile]
        y = y[worthwhile]

        top = _top_of_parabola(x, y)
        new_x = np.column_stack([top, (2 * top + x[:, 0]) / 3, (2 * top + x[:, 2]) / 3])
        new_y = gain_at(new_x.ravel()).reshape(new_x.shape)
        x, y = _best_bracket(np.hstack([x, new_x]), np.hstack([y, new_y]))
        frequency[active] = x[:, 1]
        height[active] = y[:, 1]
    return frequency, height


def _local_maxima(values: Reals) -> Indices:
    """Return the indices at which the values peak, the two ends included."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))


def _worth_refining(x: Reals, y: Reals, floor: float) -> Mask:
    """Return which brackets can still be narrowed, and may hold a peak above the floor.

    A peak is assumed to rise above the middle point by no more than that does above both ends
    together. On an even grid, that is at least eight times what a parabola would.
    """
    rise = 2 * y[:, 1] - y[:, 0] - y[:, 2]
    wide_enough = (np.diff(x) > NARROWEST_BRACKET * x[:, 1:]).all(axis=1)
    return (rise > FLAT) & wide_enough & (y[:, 1] + rise > floor)


def _top_of_parabola(x: Reals, y: Reals) -> Reals:
    """Return where the parabola through each bracket peaks, shape (N,)."""
    left_slope, right_slope = (np.diff(y) / np.diff(x)).T
    curvature = np.minimum((right_slope - left_slope) / (x[:, 2] - x[:, 0]), -1e-300)
    top = (x[:, 0] + x[:, 1] - left_slope / curvature) / 2
    return np.clip(top, x[:, 0], x[:, 2])


def _best_bracket(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """Return the highest of each row's unsorted points, with its nearest neighbour on each side."""
    highest = y.argmax(axis=1)
    offset = x - x[np.arange(len(x)), highest, None]
    least_offset = COINCIDENT * np.ptp(x, axis=1, keepdims=True)
    below = np.where(offset < -least_offset, offset, -np.inf).argmax(axis=1)
    above = np.where(offset > least_offset, offset, np.inf).argmin(axis=1)
    chosen = np.column_stack([below, highest, above])
    return np.take_along_axis(x, chosen, 1), np.take_along_axis(y, chosen, 1)
