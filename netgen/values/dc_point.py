"""What is known of a network at 0 Hz, and where that knowledge comes from."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from netgen.support.arrays import Reals

# The sign of S in a direction that draws no current, and in one that takes no voltage.
OPEN = 1
SHORT = -1
# An eigenvalue of S this near to ±1 is ±1 but for rounding. At 50 Ω it is a leak of 1e-11 S.
EXACT_WITHIN = 1e-9


class DcOrigin(Enum):
    """Where a value at 0 Hz comes from."""

    SAMPLE = "sample"  # the data has a sample at 0 Hz
    TREND = "trend"  # of a sweep that starts near 0 Hz
    GUESS = "guess"  # the trend of a sweep that starts far above 0 Hz
    STATED = "stated"  # by the user


@dataclass(frozen=True, eq=False)
class DcPoint:
    """A network's S at 0 Hz.

    Attributes:
        s: real, shape (P, P). An open or a short that is certain is exact: see `exact_directions`.
        doubt: how far from the truth `s` may be in its other directions.
        origin: where it comes from.
        lowest: the lowest frequency in Hz of the samples that it rests on.
    """

    s: Reals
    doubt: float
    origin: DcOrigin
    lowest: float


def exact_directions(s: Reals, sign: int) -> Reals:
    """Return the waves u with S·u = sign·u, as orthonormal columns (P, n), for a real S (P, P).

    With the sign OPEN such a wave draws no current, as on a conductor that floats or on one side of
    a capacitor. With SHORT it takes no voltage, as between two pins that are joined.
    """
    _, distances, directions = np.linalg.svd(s - sign * np.eye(len(s)))
    return directions[distances < EXACT_WITHIN].T
