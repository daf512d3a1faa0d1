"""Where a model's poles may lie."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals

# Times the band. Farther poles act as constants, and only shorten a simulator's time step.
FARTHEST = 1e3
# A pole's damping is at least this share of its frequency, so that it is stable as written.
LEAST_DAMPING = 1e-11
# The slowest pole, as a share of the lowest sample: far enough down to pass for an integrator.
SLOWEST = 1e-11
BLUNT = 0.3  # an unseen pole's least damping, over its distance from the nearest sample
NEAR_DC = 0.05  # a sweep that starts above this share of its top says nothing about DC


def stabilised(poles: Complexes, omega: Reals) -> Complexes:
    """Mirror unstable poles, and damp those that are too sharp or too slow."""
    least = np.maximum(LEAST_DAMPING * abs(poles.imag), SLOWEST * omega[omega > 0][0])
    return -np.maximum(abs(poles.real), least) + 1j * poles.imag


def confine(poles: Complexes, omega: Reals) -> Complexes:
    """Stabilise the poles, and draw in those that are too far."""
    return stabilised(poles / np.maximum(abs(poles) / FARTHEST, 1), omega)


def blunted(poles: Complexes, band: Reals) -> Complexes:
    """Damp the poles that would resonate where there is no sample (K,) to hold them down."""
    above = np.searchsorted(band, poles.imag)
    low, high = np.append(-np.inf, band)[above], np.append(band, np.inf)[above]
    distance = np.minimum(poles.imag - low, high - poles.imag)
    unseen = high > 2 * np.maximum(low, 0)  # beyond an end, or in a gap of over an octave
    least = np.where(unseen, BLUNT * np.minimum(distance, poles.imag), 0)
    # Below and between samples that reach down to DC, no pole resonates at all.
    least = np.where(
        unseen & np.isfinite(high) & (band[0] <= NEAR_DC * band[-1]), poles.imag, least
    )
    return np.minimum(poles.real, -least) + 1j * poles.imag
