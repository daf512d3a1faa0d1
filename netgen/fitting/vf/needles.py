"""Widens the poles that resonate between two samples without good reason.

A *needle* is a pole whose resonance is narrower than the step of the sweep. The samples see only
its skirts, so it can peak far above them. A fit that has stalled uses needles to follow a glitch,
or the seam between two bands of an instrument, and wins little by it. A true resonance is told from
those by how much worse the samples beside it are fitted without it.
"""

from __future__ import annotations

import numpy as np

from netgen.fitting.vf.iteration import Fit, Responses
from netgen.numerics.interpolation import nodes_around, step_of
from netgen.support.arrays import Complexes, Mask

# A pole is a needle if its damping is less than this share of the step. At this damping its peak
# is at most 1.3 times what the nearest sample sees of it.
LEAST_DAMPING_IN_STEPS = 0.6
# A needle is a true resonance if widening it multiplies the squared error of so many samples around
# it by more than this.
NEARBY_SAMPLES = 8
TRUE_RESONANCE = 1.5


def without_false_needles(poles: Complexes, data: Responses, measured: Mask) -> Complexes:
    """Return the poles with those needles widened that the `measured` samples do not call for."""
    omega = data.omega[measured]
    if len(omega) < NEARBY_SAMPLES:
        return poles
    steps = step_of(omega, poles.imag)
    # In a step that is wider than its own frequency, a pole with a Q below 1 has no peak.
    least_damping = LEAST_DAMPING_IN_STEPS * np.minimum(np.diff(omega)[steps], poles.imag)
    in_band = (poles.imag > omega[0]) & (poles.imag < omega[-1])
    is_needle = in_band & (-poles.real < least_damping)
    if not is_needle.any():
        return poles

    # The damping is added to, and not replaced, so that two needles at one frequency stay distinct.
    widened = poles - is_needle * least_damping
    nearby = nodes_around(steps, NEARBY_SAMPLES, len(omega))
    misfit_as_is = Fit(poles, data).misfit[measured][nearby].sum(axis=1)
    misfit_widened = Fit(widened, data).misfit[measured][nearby].sum(axis=1)
    return np.where(misfit_widened > TRUE_RESONANCE * misfit_as_is, poles, widened)
