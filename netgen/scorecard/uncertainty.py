"""How far the data itself may be from the truth, for each entry at each sample.

Three faults can be measured: noise, gain that a passive network cannot have, and a difference
between S and its transpose that a reciprocal network cannot have.
"""

from __future__ import annotations

import math

import numpy as np

from netgen.numerics.gain import gain, overshoot
from netgen.support.arrays import Complexes, Reals, rms

S_RESOLUTION = 1e-9  # in S: no file's digits, and no margin of passivity, support a finer demand
LARGEST_ASYMMETRY = 2e-2  # rms in S: no calibration is worse, so more is meant, as in an isolator
EXCUSED_FACTOR = 1.5  # a passive model of fair size may be this many times the data's errors away
NOISE_WINDOW = 21  # samples: enough to know a level to 10 %, and few enough to follow its changes
# The order of the difference that tells noise from signal. It is even, so that it is centred, and
# keeps 1 % of a response whose phase turns once in eight samples.
DIFFERENCE_ORDER = 6


def _mirrored(values: Complexes, count: int) -> Complexes:
    """Return the array continued by its mirror image, `count` samples at each end of axis 0."""
    if count <= len(values):  # the usual case, for which np.pad is several times slower
        backwards = values[::-1]
        return np.concatenate([backwards[len(values) - count :], values, backwards[:count]])
    padding = [(count, count)] + [(0, 0)] * (values.ndim - 1)
    return np.pad(values, padding, "symmetric")


def local_rms(values: Complexes, width: int = NOISE_WINDOW) -> Reals:
    """Return the rms over a window of an odd width around each sample, along the first axis.

    Each window is put together from blocks of 1, 2, 4, … samples, after the binary digits of its
    width. Differences of a cumulative sum would lose a quiet stretch in the rounding of a loud one.
    """
    block_sums = _mirrored(values.real**2 + values.imag**2, width // 2)
    total = np.zeros(values.shape)
    covered = 0
    block = 1
    while True:
        if width & block:
            total += block_sums[covered : covered + len(values)]
            covered += block
        if covered == width:
            return np.sqrt(total / width)
        block_sums = block_sums[:-block] + block_sums[block:]
        block *= 2


def noise(residual: Complexes) -> Reals:
    """Return the local rms of the white part of a fit's residual (K, …); 0 for very few samples.

    The signal is gone from the residual of a good fit, so what still changes from one sample to the
    next is noise, or the rounding of the file's digits. The n-th difference removes what is smooth,
    and multiplies the variance of white noise by the binomial coefficient C(2n, n). The estimate is
    capped at the residual's own local rms.
    """
    if len(residual) < NOISE_WINDOW:
        return np.zeros(residual.shape)
    noise_gain = math.comb(2 * DIFFERENCE_ORDER, DIFFERENCE_ORDER) ** 0.5
    rough = np.diff(residual, DIFFERENCE_ORDER, axis=0) / noise_gain
    rough = _mirrored(rough, DIFFERENCE_ORDER // 2)
    return np.minimum(local_rms(rough), local_rms(residual))


def excess_gain_part(s: Complexes, gain_limit: float) -> Complexes:
    """Return the least that must be taken from each matrix (K, P, P) to keep its gain in limit.

    For S = U Σ Vᴴ that is U max(Σ − gain_limit, 0) Vᴴ.
    """
    surplus = np.zeros_like(s)
    if np.isfinite(gain_limit):
        over = np.flatnonzero(gain(s, "s") > gain_limit)
        surplus[over] = overshoot(s[over], "s", np.full(len(over), gain_limit))[0]
    return surplus


def asymmetry(s: Complexes) -> Reals:
    """Return the error (K, P, P) that S shows by not being reciprocal: the local rms of (S − Sᵀ)/2.

    A reflection cannot show its error in this way. The calibration that spoils a transmission
    spoils it too, so it is given the largest error of its row. A network that is not meant to be
    reciprocal gets 0 throughout.
    """
    skew = (s - s.swapaxes(1, 2)) / 2
    if rms(skew) > LARGEST_ASYMMETRY:
        return np.zeros(s.shape)
    errors = local_rms(skew)
    ports = np.arange(s.shape[1])
    errors[:, ports, ports] = errors.max(axis=2)
    return errors
