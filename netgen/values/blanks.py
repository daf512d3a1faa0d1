"""The columns of S that an analyser or a solver leaves blank."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Indices

BLANK = 1.001e-10  # analysers write −200 dB where they have no value


def undriven(s: Complexes) -> Indices:
    """Return the ports whose columns are always zero, or 0 dB at 0°, while others are not."""
    if s.shape[1] < 2 or not np.any((abs(s[-1]) < BLANK).all(axis=0) | (s[-1] == 1).all(axis=0)):
        return np.zeros(0, int)
    blank = (abs(s) < BLANK).all(axis=(0, 1)) | (s == 1).all(axis=(0, 1))
    return np.flatnonzero(blank & ~blank.all())
