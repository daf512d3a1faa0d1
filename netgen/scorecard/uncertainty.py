"""How far the data itself may be from the truth, as the search estimates it while it fits.

The `noise` of a fit's residual tells the search when to stop adding poles. It is no evidence about
the data, so it never excuses a check: `netgen.diagnosis.witnesses` has that evidence.
"""

from __future__ import annotations

import math

import numpy as np

from netgen.diagnosis.local_errors import (
    NOISE_WINDOW,
    asymmetry,
    excess_gain_part,
    local_rms,
    mirrored,
)
from netgen.support.arrays import Complexes, Reals

__all__ = ["EXCUSED_FACTOR", "S_RESOLUTION", "asymmetry", "excess_gain_part", "local_rms", "noise"]

S_RESOLUTION = 1e-9  # in S: no file's digits, and no margin of passivity, support a finer demand
EXCUSED_FACTOR = 1.5  # a passive model of fair size may be this many times the data's errors away
# The order of the difference that tells noise from signal. It is even, so that it is centred, and
# keeps 1 % of a response whose phase turns once in eight samples.
DIFFERENCE_ORDER = 6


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
    rough = mirrored(rough, DIFFERENCE_ORDER // 2)
    return np.minimum(local_rms(rough), local_rms(residual))
