"""Where a model's poles may lie.

Poles are dimensionless, with the top of the band at ω = 1. A complex pole stands for its conjugate
pair and has a positive imaginary part. Its damping, −Re p, is the half-width of its resonance.

`stabilised` and `confine` keep a pole stable and within the range that a simulator can handle.
`blunted` keeps it from resonating where no sample would show it.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals

# The largest magnitude of a pole. Farther poles act as constants in the band, and only shorten a
# simulator's time step.
FARTHEST_POLE = 1e3
# A pole's damping is at least this share of its frequency, so that it is stable as written.
LEAST_DAMPING = 1e-11
# The slowest pole, as a share of the lowest sample: far enough down to pass for an integrator.
SLOWEST = 1e-11
# Neighbouring samples whose frequencies are in more than this ratio have a gap between them.
GAP_RATIO = 2
# Where there are no samples, a pole's damping is at least this share of its distance from the
# nearest one. Its peak is then at most about 3.5 times what that sample sees of it.
DAMPING_PER_DISTANCE = 0.3
# A sweep that starts above this share of its top says nothing about DC.
NEAR_DC = 0.05


def stabilised(poles: Complexes, omega: Reals) -> Complexes:
    """Mirror unstable poles into the left half-plane, and damp those too close to the axis."""
    lowest_sample = omega[omega > 0][0]
    least_damping = np.maximum(LEAST_DAMPING * abs(poles.imag), SLOWEST * lowest_sample)
    return -np.maximum(abs(poles.real), least_damping) + 1j * poles.imag


def confine(poles: Complexes, omega: Reals) -> Complexes:
    """Stabilise the poles, and draw those beyond `FARTHEST_POLE` in towards the origin."""
    overshoot = np.maximum(abs(poles) / FARTHEST_POLE, 1)
    return stabilised(poles / overshoot, omega)


def blunted(poles: Complexes, band: Reals) -> Complexes:
    """Damp the stable poles (M,) beyond an end of the sampled frequencies (K,), or in a gap.

    A fit can win a little accuracy from a sharp resonance where there are no samples, and its peak
    then ruins passivity. Such a pole is widened until the nearest sample sees it. If the sweep
    reaches down to DC, a pole below the first sample or in a gap may not resonate at all: its
    damping is at least its frequency. Poles among the samples stay, as they may be true resonances.
    """
    frequency = poles.imag
    position = np.searchsorted(band, frequency)
    sample_below = np.append(-np.inf, band)[position]
    sample_above = np.append(band, np.inf)[position]
    unsampled = sample_above > GAP_RATIO * np.maximum(sample_below, 0)

    distance = np.minimum(frequency - sample_below, sample_above - frequency)
    least_damping = DAMPING_PER_DISTANCE * np.minimum(distance, frequency)
    if band[0] <= NEAR_DC * band[-1]:
        below_the_top = np.isfinite(sample_above)
        least_damping = np.where(below_the_top, frequency, least_damping)
    least_damping = np.where(unsampled, least_damping, 0)
    return np.minimum(poles.real, -least_damping) + 1j * frequency
