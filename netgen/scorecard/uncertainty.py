"""How far the data itself may be from the truth, for each entry at each sample.

The residual of a good fit shows it best: the signal is gone from it, so what still changes from
one sample to the next is noise, or the rounding of the file's digits.
"""

from __future__ import annotations

import math

import numpy as np

from netgen.numerics.gain import gain, overshoot
from netgen.support.arrays import Complexes, Reals, rms

FINEST = 1e-9  # in S: no file's digits, and no margin of passivity, support a finer demand
NO_ERROR = 1e-10  # in S: only the very circuit that made the data comes this close to it
POOR = 2e-2  # an rms error above this misleads a simulation, and is no error of measurement
EXPLAINED = 1.5  # a passive model of fair size may be this many times the data's errors away
WINDOW = 21  # samples: enough to know a level to 10 %, and few enough to follow its changes
DIFFERENCE = 6  # this difference keeps 1 % of a response with eight samples a turn


def local_rms(values: Complexes, width: int = WINDOW) -> Reals:
    """Return the rms over a window of an odd width around each sample, along the first axis."""
    padding = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    power = np.pad(values.real**2 + values.imag**2, padding, "symmetric")
    # Sums of 1, 2, 4 … samples. A cumulative sum would lose the quiet stretches to the loud ones.
    total, first = np.zeros(values.shape), 0
    for bit in range(width.bit_length()):
        if width >> bit & 1:
            total += power[first : first + len(values)]
            first += 1 << bit
        power = power[: -(1 << bit)] + power[1 << bit :]
    return np.sqrt(total / width)


def noise(residual: Complexes) -> Reals:
    """Return the local rms of the white part of a residual (K, …); 0 for very few samples."""
    if len(residual) < WINDOW:
        return np.zeros(residual.shape)
    rough = np.diff(residual, DIFFERENCE, axis=0) / math.comb(2 * DIFFERENCE, DIFFERENCE) ** 0.5
    padding = [(DIFFERENCE // 2, DIFFERENCE // 2)] + [(0, 0)] * (residual.ndim - 1)
    return np.minimum(local_rms(np.pad(rough, padding, "symmetric")), local_rms(residual))


def excess(s: Complexes, limit: float) -> Complexes:
    """Return the least that must be taken from each matrix (K, P, P) to keep its gain in limit."""
    surplus = np.zeros_like(s)
    over = np.flatnonzero(np.isfinite(limit) and gain(s, "s") > limit)
    surplus[over] = overshoot(s[over], "s", np.full(len(over), limit))[0]
    return surplus


def asymmetry(s: Complexes) -> Reals:
    """Return the local rms of the error that S (K, P, P) shows by differing from its transpose.

    What a calibration does to the transmissions, it does to the reflections too. A difference too
    large for an error is meant, as in an isolator, and gives 0.
    """
    skew = (s - s.swapaxes(1, 2)) / 2
    if rms(skew) > POOR:
        return np.zeros(s.shape)
    own = local_rms(skew)
    return own + np.eye(s.shape[1]) * own.max(axis=2, keepdims=True)
