"""Where a model's poles may lie.

Poles are dimensionless, with the top of the band at ω = 1. A complex pole stands for its conjugate
pair and has a positive imaginary part. Its damping, −Re p, is the half-width of its resonance.

Every rule here is a lower bound on that damping. `stabilised` and `confine` keep a pole stable and
within the range that a simulator can handle. `blunted` keeps it from resonating where no sample
would show it.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals

# The largest magnitude of a pole. Farther poles act as constants in the band, and only shorten a
# simulator's time step.
FARTHEST = 1e3
# A pole's damping is at least this share of its frequency, so that it is stable as written.
LEAST_DAMPING = 1e-11
# The slowest pole, as a share of the lowest sample: far enough down to pass for an integrator.
SLOWEST = 1e-11
# Neighbouring samples whose frequencies are in more than this ratio have a gap between them.
GAP_RATIO = 2
# Where there are no samples, a pole's damping is at least this share of its distance from the
# nearest one. Its peak is then at most about 3.5 times what that sample sees of it.
DAMPING_PER_DISTANCE = 0.3
# A response at a pole's frequency that is this many times the largest sample is a hidden peak.
HIDDEN_PEAK = 1.05
# A sweep that starts above this share of its top says nothing about DC.
NEAR_DC = 0.05


def stabilised(poles: Complexes, omega: Reals) -> Complexes:
    """Mirror unstable poles into the left half-plane, and damp those too close to the axis."""
    lowest_sample = omega[omega > 0][0]
    least_damping = np.maximum(LEAST_DAMPING * abs(poles.imag), SLOWEST * lowest_sample)
    return -np.maximum(abs(poles.real), least_damping) + 1j * poles.imag


def confine(poles: Complexes, omega: Reals) -> Complexes:
    """Stabilise the poles, and draw those beyond `FARTHEST` in towards the origin."""
    overshoot = np.maximum(abs(poles) / FARTHEST, 1)
    return stabilised(poles / overshoot, omega)


def blunted(poles: Complexes, band: Reals, peaks: Reals | None = None) -> Complexes:
    """Widen the stable poles that resonate where no sample shows it, until the samples do.

    A fit can win a little accuracy from a sharp resonance away from the samples, and its peak then
    ruins passivity. A pole beyond an end of the sweep or in a gap is always suspect. One between
    two close samples may be a true resonance, and is widened only if it has made a peak.

    Args:
        poles: (M,).
        band: (K,), the frequencies of the samples, rising.
        peaks: (M,), a model's magnitude at each pole's frequency over the largest of any sample.
            A pole with a hidden peak becomes as wide as the samples around it are apart.
    """
    least_damping = _least_damping_where_unsampled(poles.imag, band)
    if peaks is not None:
        spacing = sample_spacing(poles.imag, band)
        least_damping = np.maximum(least_damping, np.where(peaks > HIDDEN_PEAK, spacing / 2, 0))
    return np.minimum(poles.real, -least_damping) + 1j * poles.imag


def sample_spacing(frequency: Reals, band: Reals) -> Reals:
    """Return how far apart the samples (K,) are around each frequency.

    A lone sample counts as its own distance from 0 Hz.
    """
    steps = np.gradient(band) if len(band) > 1 else band
    return np.interp(frequency, band, steps)


def _least_damping_where_unsampled(frequency: Reals, band: Reals) -> Reals:
    """Return the damping that poles at these frequencies need: 0 for those among the samples.

    Elsewhere it grows with the distance from the nearest sample. If the sweep reaches down to DC,
    a pole below the first sample or in a gap may not resonate at all: its damping is at least its
    frequency.
    """
    position = np.searchsorted(band, frequency)
    sample_below = np.append(-np.inf, band)[position]
    sample_above = np.append(band, np.inf)[position]
    unsampled = sample_above > GAP_RATIO * np.maximum(sample_below, 0)

    distance = np.minimum(frequency - sample_below, sample_above - frequency)
    least_damping = DAMPING_PER_DISTANCE * np.minimum(distance, frequency)
    if band[0] <= NEAR_DC * band[-1]:
        below_the_top = np.isfinite(sample_above)
        least_damping = np.where(below_the_top, frequency, least_damping)
    return np.where(unsampled, least_damping, 0)
