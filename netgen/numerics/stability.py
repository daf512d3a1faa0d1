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


def stabilised(poles: Complexes, omega: Reals) -> Complexes:
    """Mirror unstable poles, and damp those that are too sharp or too slow."""
    least = np.maximum(LEAST_DAMPING * abs(poles.imag), SLOWEST * omega[omega > 0][0])
    return -np.maximum(abs(poles.real), least) + 1j * poles.imag


def confine(poles: Complexes, omega: Reals) -> Complexes:
    """Stabilise the poles, and draw in those that are too far."""
    return stabilised(poles / np.maximum(abs(poles) / FARTHEST, 1), omega)
