"""Extra rows of the least squares, which hold a model where the data says nothing.

Outside the band they pull the response to zero, and in a wide gap of the sweep to a bridge between
its ends. Without them a fit buys a little accuracy with huge peaks there, which passivation then
pays for. An active model gets other values and sizes; see `amplifier`.

Frequencies are dimensionless, with the top of the band at ω = 1.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Reals

# Where the rows lie.
ROW_RATIO = 1.45  # of neighbouring rows: no resonance that matters can hide between them
REACH = 300.0  # the rows span from 1/REACH to REACH bandwidths beyond an edge of the band
DEPTH_TO_DC = 300.0  # in a sweep that starts near 0 Hz, they go this factor below its first sample
WIDE_GAP = 2  # a gap gets rows if more than this many whole steps of ROW_RATIO fit into it
PHASE_SAMPLES = 4  # after a gap: they show how fast the phase turns in it

# How much they weigh. A response of full size on all rows costs STRENGTH · √order times the
# expected error: the more poles there are, the less the few that turn the response down cost.
STRENGTH = 0.14
STRONGEST_ORDER = 200  # the weight grows no further: no poles can turn down what has no delay
ORDER_OFFSET = 15  # added to the order: even the smallest model rolls off within 3 % of the band

# How wide the roll-off at an edge of the band is, over which their weight rises from 0.
ROLL_OFF = 0.4  # in this many bandwidths, divided by its order, a model can roll off to zero
ROLL_OFF_STEPS = 10  # of the sweep: a roll-off this slow rings by under 1e-3 between the samples


def with_rows(omega: Reals, values: Complexes, domain: str, reaches_dc: bool) -> Samples:
    """Return the samples together with the extra rows, by rising frequency.

    Args:
        omega: the frequencies (K,).
        values: H (K, P, P).
        domain: ``s``, ``y`` or ``z``.
        reaches_dc: whether the band counts as starting at 0 Hz. The stretch below its first sample
            is then a gap. Otherwise that lies outside the band, and no gap gets rows.

    The samples have the weight 1, and each extra row the reciprocal of the size that a response
    there could reasonably have. `weighted` scales both.
    """
    below, above = _rows_outside(0 if reaches_dc else omega[0])
    in_gaps = _rows_in_gaps(omega) if reaches_dc else np.zeros(0)
    zero = np.zeros((1, *values.shape[1:]))
    all_omega = np.concatenate([omega, below, in_gaps, above])
    all_values = np.concatenate(
        [
            values,
            zero.repeat(len(below), axis=0),
            _bridges(omega, values, in_gaps),
            zero.repeat(len(above), axis=0),
        ]
    )
    full_size = _full_size(omega, values, domain, below, in_gaps, above)
    all_weights = np.append(np.ones(len(omega)), 1 / full_size)

    rising = np.argsort(all_omega, kind="stable")
    return Samples(
        omega=all_omega[rising],
        values=np.moveaxis(all_values[rising], 0, 2).copy(),
        weight=all_weights[None, None, rising],
        measured=rising < len(omega),
        domain=domain,
        gain_limit=np.inf,
    )


def _rows_outside(start: float) -> tuple[Reals, Reals]:
    """Return the frequencies of the rows below and above a band from `start` to 1.

    Their distances from the edges form a geometric series. The rows below include 0 Hz.
    """
    count = 2 * np.log(REACH) / np.log(ROW_RATIO)
    distance = (1 - start) / REACH * ROW_RATIO ** np.arange(count)
    above = 1 + distance
    if start == 0:
        return np.zeros(0), above
    clear_of_dc = ROW_RATIO * distance < start
    return np.append(0, start - distance[clear_of_dc]), above


def _rows_in_gaps(omega: Reals) -> Reals:
    """Return the frequencies of the rows below the first sample above 0 Hz, and in wide gaps."""
    positive = omega[omega > 0]
    edges = np.append(positive[0] / DEPTH_TO_DC, positive)
    steps = (np.log(edges[1:] / edges[:-1]) / np.log(ROW_RATIO)).astype(int)
    rows = [np.zeros(0)]
    for k in np.flatnonzero(steps > WIDE_GAP):
        with_ends = np.geomspace(edges[k], edges[k + 1], steps[k] + 1)
        rows.append(with_ends[1:-1])
    return np.concatenate(rows)


def _bridges(omega: Reals, values: Complexes, rows: Reals) -> Complexes:
    """Return a guess (G, P, P) of the values at G frequencies in gaps of the sweep.

    The samples at both ends of the gap are carried to the row with the delay that the samples after
    the gap show, and then blended. A small change between the ends is taken for a slope, and is
    blended linearly in ω. A change of 1 or more is taken for a corner, which is as likely in one
    octave as in another, and is blended linearly in log ω. Below all samples, both ends are the
    first sample.
    """
    right = np.searchsorted(omega, rows)
    left = np.maximum(right - 1, 0)

    after = np.minimum(right[:, None] + np.arange(PHASE_SAMPLES), len(omega) - 1)
    phase_step = np.angle((values[after[:, 1:]] * values[after[:, :-1]].conj()).sum(axis=1))
    omega_step = np.diff(omega[after]).mean(axis=1)
    omega_step[omega_step == 0] = np.inf  # a single sample after the gap shows no delay
    phase_slope = phase_step / omega_step[:, None, None]

    turn_from_left = np.exp(1j * phase_slope * (rows - omega[left])[:, None, None])
    turn_from_right = np.exp(1j * phase_slope * (rows - omega[right])[:, None, None])
    from_left = values[left] * turn_from_left
    from_right = values[right] * turn_from_right
    change = from_right - from_left

    # Each row's place as a fractional index of the samples, on a linear and a logarithmic axis.
    index = np.arange(len(omega))
    lowest = omega[omega > 0][0] / DEPTH_TO_DC
    linear_place = np.interp(rows, omega, index)
    log_place = np.interp(np.log(rows), np.log(np.maximum(omega, lowest)), index)
    like_corner = np.minimum(abs(change).max(axis=(1, 2)), 1)
    share = linear_place - left + (log_place - linear_place) * like_corner
    return from_left + share[:, None, None] * change


def _full_size(
    omega: Reals, values: Complexes, domain: str, below: Reals, in_gaps: Reals, above: Reals
) -> Reals:
    """Return the size that a response could reasonably have at each extra row.

    For S that is 1, or an amplifier's gain. Y and Z have no natural size, so they are measured
    against the nearest samples. Like a coil or a capacitor, they may grow as 1/ω below a sweep that
    starts near 0 Hz, and as ω above the band.
    """
    if domain == "s":
        count = len(below) + len(in_gaps) + len(above)
        return np.full(count, max(abs(values).max(), 1.0))
    size = 1 + abs(values).max(axis=(1, 2))
    left = np.clip(np.searchsorted(omega, in_gaps) - 1, 0, len(omega) - 2)
    at_ends = np.maximum(size[left], size[left + 1])
    growth_to_dc = np.maximum(omega[0] / in_gaps, 1)
    return np.concatenate([np.full(len(below), size[0]), at_ends * growth_to_dc, size[-1] * above])


def weighted(rows: Samples, weight: Reals, error: float, order: int) -> Samples:
    """Return the result of `with_rows` with its final weights.

    The samples get `weight`, which is (K, P, P) or (K, 1, 1). For a model of this `order` whose
    weighted error has the norm `error`, each of the N extra rows gets

        fade · STRENGTH · error · √(n / (N · P)) / full size,

    with n = min(order + ORDER_OFFSET, STRONGEST_ORDER). A response of full size has the squared
    norm P, so on all rows together it costs STRENGTH · √n times the error.
    """
    order = order + ORDER_OFFSET
    extra = np.flatnonzero(~rows.measured)
    per_row = min(order, STRONGEST_ORDER) / (len(extra) * rows.ports)
    strength = STRENGTH * error * np.sqrt(per_row)
    fade = _fade(rows.omega[extra], rows.omega[rows.measured], order)
    of_extra_rows = rows.weight[..., extra] * fade * strength

    # An amplifier's rows have a full size for each entry, so its entries share no weights.
    entries = np.broadcast_shapes(weight.shape[1:], rows.weight.shape[:2])
    all_weights = np.empty((len(rows.omega), *entries))
    all_weights[rows.measured] = weight
    all_weights[extra] = np.moveaxis(of_extra_rows, 2, 0)
    return replace(rows, weight=all_weights.transpose(1, 2, 0).copy())


def _fade(omega: Reals, band: Reals, order: int) -> Reals:
    """Return min(distance / width, 1)² for each extra row outside the band, and 1 in a gap.

    `omega` are the frequencies of the extra rows, and `band` those of the samples.

    The response cannot jump to zero at an edge of the band, so the rows fade in with their distance
    from it. The width is ROLL_OFF_STEPS steps of the sweep at that edge, but no less than this
    order needs to roll off, and no more than the smallest model needs.
    """
    if len(band) == 1:  # Y or Z of two samples, without that at 0 Hz: nothing can ring between them
        return np.ones(len(omega))
    low = band[0]
    high = band[-1]

    step_at_edge = np.where(omega < low, band[1] - low, high - band[-2])
    roll_off = ROLL_OFF * (high - low)
    width = np.clip(ROLL_OFF_STEPS * step_at_edge, roll_off / order, roll_off / ORDER_OFFSET)

    outside = omega > high
    if omega[0] == 0:  # only a band that starts far from DC has an outside below it, down to 0 Hz
        outside |= omega < low
    distance = np.maximum(low - omega, omega - high)
    return np.where(outside, np.minimum(distance / width, 1) ** 2, 1)
