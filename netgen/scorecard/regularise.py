"""Rows that hold a model where the data says nothing: outside the band and in its wide gaps.

Without them a fit buys a little accuracy with huge peaks there, which passivation then pays for.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Reals

SPREAD = 1.45  # the ratio of neighbouring rows: no resonance that matters can hide between them
REACH = 300.0  # the rows span from 1/REACH to REACH bandwidths beyond an edge
# A response of full size on all rows costs this share of the error, times the root of the order:
# the more poles there are, the less the few that turn the response down cost.
STRENGTH = 0.14
STRONGEST = 200  # the order at which that ends: no poles can turn down what has no delay
TURNING = 0.4  # in this many bandwidths, over its order, a model can turn to zero
GENTLEST = 15  # added to the order: even the smallest model turns within 3 % of the band
TURNING_STEPS = 10  # of the sweep: a turn this slow leaves under 1e-3 between the last samples


def _in_gaps(omega: Reals) -> Reals:
    """Return frequencies below the first sample above 0 Hz, and in any gap of over two rows."""
    edges = np.append(omega[omega > 0][0] / REACH, omega[omega > 0])
    steps = (np.log(edges[1:] / edges[:-1]) / np.log(SPREAD)).astype(int)
    gaps = np.flatnonzero(steps > 2)
    rows = [np.geomspace(edges[k], edges[k + 1], steps[k] + 1)[1:-1] for k in gaps]
    return np.concatenate([np.zeros(0), *rows])


def _between(omega: Reals, values: Complexes, gaps: Reals) -> Complexes:
    """Return a bridge over each gap, which turns as the samples after it do.

    A small change is a slope. A large one is a corner, as likely in one octave as in another.
    """
    right = np.searchsorted(omega, gaps)
    left, after = np.maximum(right - 1, 0), np.minimum(right[:, None] + range(4), len(omega) - 1)
    turn = np.angle((values[after[:, 1:]] * values[after[:, :-1]].conj()).sum(axis=1))
    step = np.diff(omega[after]).mean(axis=1)
    rate = turn / np.where(step, step, np.inf)[:, None, None]
    turned = (np.exp(1j * rate * (gaps - omega[end])[:, None, None]) for end in (left, right))
    first, last = values[[left, right]] * list(turned)
    index, octaves = np.arange(len(omega)), np.log(np.maximum(omega, omega[omega > 0][0] / REACH))
    slope, corner = np.interp(gaps, omega, index), np.interp(np.log(gaps), octaves, index)
    share = slope - left + (corner - slope) * np.minimum(abs(last - first).max(axis=(1, 2)), 1)
    return first + share[:, None, None] * (last - first)


def with_rows(omega: Reals, values: Complexes, domain: str, reaches_dc: bool) -> Samples:
    """Return the samples (K, P, P) with such rows, and the relative weights of those rows.

    Outside the band they pull to zero, and in a gap to a bridge between its ends.
    """
    start = 0 if reaches_dc else omega[0]
    distance = (1 - start) / REACH * SPREAD ** np.arange(2 * np.log(REACH) / np.log(SPREAD))
    low = np.append(0, start - distance[SPREAD * distance < start]) if start else np.zeros(0)
    gaps, high = _in_gaps(omega) if reaches_dc else np.zeros(0), 1 + distance
    left = np.clip(np.searchsorted(omega, gaps) - 1, 0, len(omega) - 2)
    between = _between(omega, values, gaps)
    weight = np.ones(len(low) + len(gaps) + len(high))
    if domain == "s":  # full size is 1, or an amplifier's gain
        weight /= max(abs(values).max(), 1)
    else:  # Y and Z have no natural size: measure them against their value nearby
        sizes = 1 + abs(values).max(axis=(1, 2))
        nearby = np.maximum(sizes[left], sizes[left + 1]) * np.maximum(omega[0] / gaps, 1)
        weight /= np.concatenate([sizes[0] + 0 * low, nearby, sizes[-1] * high])
    values = np.concatenate([values, np.pad(between, [(len(low), len(high)), (0, 0), (0, 0)])])
    every = np.concatenate([omega, low, gaps, high])
    order = np.argsort(every, kind="stable")
    weight = np.append(np.ones(len(omega)), weight)[None, None, order]
    values = np.moveaxis(values[order], 0, 2).copy()
    return Samples(every[order], values, weight, order < len(omega), domain, np.inf)


def weighted(rows: Samples, weight: Reals, error: float, order: int) -> Samples:
    """Return those samples with the data's weights (K, P, P), for a model of this error."""
    order, omega, band = order + GENTLEST, rows.omega, rows.omega[rows.measured]
    low, high = band[[0, -1]]
    step = np.where(omega < low, *np.diff(band)[[0, -1]])
    width = np.clip(TURNING_STEPS * step, *TURNING * (high - low) / np.array([order, GENTLEST]))
    outside = (omega > high) | ((omega < low) & (omega[0] == 0))
    turned = np.where(outside, np.minimum(np.maximum(low - omega, omega - high) / width, 1) ** 2, 1)
    scale = (
        STRENGTH * error * np.sqrt(min(order, STRONGEST) / (np.sum(~rows.measured) * rows.ports))
    )
    whole = np.tile(rows.weight * turned * scale, (*weight.shape[1:], 1))
    whole[..., rows.measured] = np.moveaxis(weight, 0, 2)
    return replace(rows, weight=whole)
