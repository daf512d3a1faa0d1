"""The frequencies at which the charts show the data and the model.

Large data is thinned, so that the page stays small, in a way that hides no error. The model is
also drawn between the samples, where a fault would otherwise go unseen.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from netgen.support.arrays import Indices, Reals

# A sweep is taken for logarithmic if half of its samples lie below this share of its top.
LOGARITHMIC_MEDIAN = 1 / 8
# An impedance is read on a logarithmic axis if the top of the band is this many times its bottom.
WIDE_BAND = 100


def band_above_dc(hertz: Reals) -> tuple[float, float]:
    """Return the lowest frequency above 0 Hz, and the highest."""
    above_dc = hertz[hertz > 0]
    return float(above_dc[0]), float(above_dc[-1])


def is_logarithmic(hertz: Reals) -> bool:
    """Say whether the samples crowd at the low end, so that a linear axis would hide most."""
    return bool(np.median(hertz) < LOGARITHMIC_MEDIAN * hertz[-1])


def spans_decades(hertz: Reals) -> bool:
    """Say whether the band is wide enough for a logarithmic axis, however it is sampled."""
    lowest, highest = band_above_dc(hertz)
    return highest >= WIDE_BAND * lowest or is_logarithmic(hertz)


def worst_of_each_stretch(errors: Reals, most: int) -> Indices:
    """Return the samples to keep, given the error (K,) at each: all, if there are at most `most`.

    Else the sweep is cut into `most` stretches, and each gives its sample with the largest error.
    Both ends of the sweep are kept as well.
    """
    if len(errors) <= most:
        return np.arange(len(errors))
    edges = np.arange(most + 1) * len(errors) // most
    worst = [start + errors[start:end].argmax() for start, end in pairwise(edges)]
    return np.union1d(worst, [0, len(errors) - 1])


def subdivided(hertz: Reals, least_steps: int, steps_in_band: int) -> Reals:
    """Return the samples' frequencies with further ones between them, in ascending order.

    Each interval is cut into at least `least_steps` equal steps. A wide one, such as a gap in the
    sweep, is cut into more, so that no step takes more than 1 / `steps_in_band` of a chart's
    width, whether its axis is linear or logarithmic.
    """
    if len(hertz) < 2:
        return hertz
    share_of_axis = np.diff(hertz) / np.ptp(hertz)
    steps = np.maximum(np.ceil(share_of_axis * steps_in_band), least_steps).astype(int)
    intervals = zip(hertz[:-1], hertz[1:], steps, strict=True)
    between = [np.linspace(low, high, count + 1) for low, high, count in intervals if count > 1]
    grid = np.unique(np.concatenate([hertz, *between]))

    # Of an even grid on the logarithmic axis, add the points that fall into wider steps than its.
    even = np.geomspace(*band_above_dc(hertz), steps_in_band + 1)
    inner = even[1:-1]
    above = np.searchsorted(grid, inner)
    in_wide_step = grid[above] > grid[above - 1] * even[1] / even[0]
    return np.union1d(grid, inner[in_wide_step])
