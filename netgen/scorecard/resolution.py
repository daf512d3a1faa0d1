"""What the data alone says about S between its samples, and how surely.

A *step* is the stretch between two neighbouring samples. In a well-sampled sweep a polynomial
bridges every step, and nothing more is computed. A step that it does not bridge is *coarse*. There
the data is also read as a sum of delays and as a rational function, and the surest of the three
readings is taken. `filling` adds sure readings to the samples of the search, and `between` judges
the finished circuit by them.

Shapes: K samples, V entries of S, and L probes, which are frequencies inside the steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.delay_spectrum import by_delay_spectrum
from netgen.numerics.interpolation import (
    Estimate,
    by_polynomial,
    by_rational,
    polynomial_uncertainty,
)
from netgen.scorecard.common_checks import DEFAULT_TOL, WORST_ENTRY
from netgen.support.arrays import Complexes, Indices, Mask, Reals

# Noise alone hardly ever gives a polynomial an uncertainty of this many times its rms.
NOISE_PEAK = 8.0
# Probes are spread evenly in ln f, and not in f, in a step whose ends are in more than this ratio.
LOGARITHMIC_RATIO = 2.0
# A step that is this many times as wide as both its neighbours is a gap.
GAP_WIDTH = 4.5


def limit_between(tol: float) -> float:
    """Return the error in S allowed between samples: that of the worst entry, under this --tol."""
    return WORST_ENTRY * max(tol / DEFAULT_TOL, 1)


def is_gap(hertz: Reals) -> Mask:
    """Say for each step (K − 1,) whether it is a gap, in which even smooth data holds no model."""
    widths = np.pad(np.diff(hertz), 1, constant_values=np.inf)
    return widths[1:-1] > GAP_WIDTH * np.maximum(widths[:-2], widths[2:])


def coarseness(hertz: Reals, values: Complexes, noise: float) -> Reals:
    """Return for each step (K − 1,) the uncertainty of a polynomial in its middle, in any entry.

    It is 0 where noise of this rms in the `values` (K, V) would explain it.
    """
    uncertainty = polynomial_uncertainty(hertz, values)
    return np.where(uncertainty > NOISE_PEAK * noise, uncertainty, 0)


def probes_in(hertz: Reals, steps: Indices, counts: Indices | int) -> Reals:
    """Return the frequencies that cut each of these steps into `counts` + 1 equal parts."""
    counts = np.broadcast_to(counts, steps.shape)
    low = np.repeat(hertz[steps], counts)
    high = np.repeat(hertz[steps + 1], counts)
    place = np.arange(len(low)) - np.repeat(np.cumsum(counts) - counts, counts)
    share = (place + 1) / np.repeat(counts + 1, counts)
    is_wide = (low > 0) & (high > LOGARITHMIC_RATIO * low)
    logarithmic = low ** (1 - share) * high**share
    return np.where(is_wide, logarithmic, low + share * (high - low))


class Readings(NamedTuple):
    """What the data says at some probes (L,): read in two of the ways, and in the surest of all."""

    probes: Reals
    as_polynomial: Estimate
    as_delays: Estimate
    surest: Estimate

    def take(self, chosen: Mask | Indices) -> Readings:
        """Return the readings at the chosen probes."""
        return Readings(
            self.probes[chosen],
            self.as_polynomial.take(chosen),
            self.as_delays.take(chosen),
            self.surest.take(chosen),
        )


def readings_at(hertz: Reals, values: Complexes, probes: Reals) -> Readings:
    """Read the `values` (K, V) at the probes in all three ways."""
    as_polynomial = by_polynomial(hertz, values, probes)
    as_delays = by_delay_spectrum(hertz, values, probes)
    as_rational = by_rational(hertz, values, probes)
    surest = as_polynomial.or_better(as_delays).or_better(as_rational)
    return Readings(probes, as_polynomial, as_delays, surest)
