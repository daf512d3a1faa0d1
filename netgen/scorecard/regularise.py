"""Rows that restrain a model where the data says nothing: outside the band and in its wide gaps.

Without them a fit buys a little accuracy with huge peaks there, which passivation then pays for.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Reals

NEAREST, FARTHEST, SPREAD = 0.003, 200.0, 1.4  # distances from the band's edge, in bandwidths
TURNING = 0.4  # the distance in which a model can turn to zero, times its order
GENTLE, FIRM, LOSSLESS, FEW_POLES = 0.3, 0.5, 0.96, 60  # see `strength`
WIDE_GAP = 2.5  # the ratio of two neighbouring frequencies between which a resonance could hide
IN_GAP = 1.7  # the ratio between the rows in such a gap
BELOW = 100.0  # the rows below the first sample reach down by this factor


def _outside(start: float) -> tuple[Reals, Reals]:
    """Return frequencies below a band that starts at `start`, and above it."""
    distance = NEAREST * (1 - start) * SPREAD ** np.arange(80)
    low = start - distance[distance < 0.9 * start][::-1]
    return np.append(0, low) if start else low, 1 + distance[distance < FARTHEST]


def strength(top: Complexes, order: int) -> float:
    """Return the share of the error that a response of full size on all these rows costs.

    Data whose last sample (P, P) is lossless goes on being so, and is best left alone. Other data
    can fade, and the more poles there are, the less the few that make it do so cost.
    """
    if np.linalg.norm(top, 2) > LOSSLESS:
        return GENTLE
    return FIRM * max(1, order / FEW_POLES) ** 0.7


def relaxed_at_edges(samples: Samples, order: int) -> Reals:
    """Return a factor (K,) that spares the rows closer to the band than this order can turn in."""
    low, high = samples.omega[samples.measured][[0, -1]]
    distance = np.maximum(low - samples.omega if low else 0, samples.omega - high) / (high - low)
    outside = (distance > 0) & ((samples.omega > high) | (low > WIDE_GAP / BELOW))
    return np.where(outside, np.minimum(distance * max(order, 15) / TURNING, 1) ** 2, 1)


def _in_gaps(omega: Reals) -> Reals:
    edges = np.append(omega[omega > 0][0] / BELOW, omega[omega > 0])
    rows = [np.zeros(0)]
    for k in np.flatnonzero(edges[1:] > WIDE_GAP * edges[:-1]):
        count = int(np.log(edges[k + 1] / edges[k]) / np.log(IN_GAP)) + 2
        rows.append(np.geomspace(edges[k], edges[k + 1], min(count, 30))[1:-1])
    return np.concatenate(rows)


def regularised(
    omega: Reals, values: Complexes, weight: Reals, domain: str, limit: float, band_pass: bool
) -> Samples:
    """Return the samples (K, P, P) with such rows, whose weights are still to be scaled.

    Outside the band they pull to zero, and in a gap to the straight line between its ends.
    """
    low, high = _outside(omega[0] if band_pass else 0)
    gaps = _in_gaps(omega)[: 0 if band_pass else None]
    place = np.interp(gaps, omega, np.arange(len(omega)))
    left = np.minimum(place.astype(int), len(omega) - 2)
    between = values[left] + (place - left)[:, None, None] * (values[left + 1] - values[left])
    strength = np.ones(len(low) + len(gaps) + len(high))
    if domain != "s":  # Y and Z have no natural size: measure them against their value nearby
        sizes = 1 + abs(values).max(axis=(1, 2))
        nearby = np.maximum(sizes[left], sizes[left + 1]) * np.maximum(omega[0] / gaps, 1)
        strength /= np.concatenate([sizes[0] + 0 * low, nearby, sizes[-1] * high])
    values = np.concatenate([values, np.pad(between, [(len(low), len(high)), (0, 0), (0, 0)])])
    extra = np.broadcast_to(strength[:, None, None], (len(strength), *weight.shape[1:]))
    every = np.concatenate([omega, low, gaps, high])
    order = np.argsort(every, kind="stable")
    values, weight = (
        np.moveaxis(x[order], 0, 2).copy() for x in (values, np.concatenate([weight, extra]))
    )
    return Samples(every[order], values, weight, order < len(omega), domain, limit)
