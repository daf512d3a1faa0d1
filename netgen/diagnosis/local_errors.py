"""The errors of S that each sample shows by itself, and their size along the sweep.

Those are gain that a passive network cannot have, and a difference between S and its transpose
that a reciprocal network cannot have.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.gain import gain, overshoot
from netgen.support.arrays import Complexes, Reals, rms

LARGEST_ASYMMETRY = 2e-2  # rms in S: no calibration is worse, so more is meant, as in an isolator
NOISE_WINDOW = 21  # samples: enough to know a level to 10 %, and few enough to follow its changes


def mirrored(values: Complexes, count: int) -> Complexes:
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
    block_sums = mirrored(values.real**2 + values.imag**2, width // 2)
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
