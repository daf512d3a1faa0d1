"""A grid of frequencies that resolves every feature which a set of poles can give to the gain.

A term with the pole p = −α + jβ changes over a distance of |jω − p|, and its phase turns at the
rate α/|jω − p|². The grid's density of points follows whichever asks for more:

    density(ω) = DENSITY · max( 1 / minₘ|jω − pₘ| ,  Σₘ shareₘ · αₘ/|jω − pₘ|² ).

The first part resolves a lone resonance. The second resolves the ripple of a long line, whose many
overlapping poles turn the phase faster than any one of them does. The density is integrated over
some probe frequencies, and the points are placed at equal steps of that integral.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Reals, frozen

DENSITY = 3.0  # grid points over the distance to the nearest pole, and for each radian of phase
# A repeated pole still counts as shared by this many gains, if there are as many ports. A gain
# that turns with it alone then has nine points for each turn.
LEAST_SHARING = 4
# The grid reaches this factor below the smallest pole and above the largest. Beyond the largest
# the gain is monotonic, so that the point at infinity is enough.
BEYOND_POLES = 1e3
# A pole counts as damped by at least this share of its size. Floating point cannot sample a
# narrower peak.
NARROWEST_PEAK = 1e-14
PROBE_RATIO = 3.0  # each probe is this much farther from its pole than the one before
PROBES_PER_DECADE = 6  # far from all poles, where the density falls smoothly
# A step between probes is halved while it seems to need more points than this. It truly needs ten
# or so, and a few too many cost less than finding that out.
MOST_POINTS_PER_STEP = 200
# The slope of the gain at 0 Hz and its curvature can together make a low peak inside the first
# step. That step is halved this often; a peak that still hides in it is lower than the rounding.
FIRST_STEP_HALVINGS = 15


def adapted_grid(poles: Complexes, ports: int, fineness: float = 1.0) -> Reals:
    """Return rising frequencies from 0 to ∞, both included, as a read-only array.

    Args:
        poles: the model's poles, with repeats. Those below the real axis are ignored.
        ports: the number of ports.
        fineness: a factor on the density. Above 1, each pole's frequency is included too.
    """
    return _cached_grid(poles.astype(complex).tobytes(), ports, fineness)


@lru_cache(maxsize=2)  # successive stages ask for the grid of the same poles
def _cached_grid(packed_poles: bytes, ports: int, fineness: float) -> Reals:
    poles = np.frombuffer(packed_poles, complex)
    poles, repeats = np.unique(poles[poles.imag >= 0], return_counts=True)
    if not len(poles):
        return np.array([0, np.inf])
    damping = np.maximum(abs(poles.real), NARROWEST_PEAK * abs(poles))
    # A rank-one term turns one direction of P, so the P gains share its phase. A pole that is
    # repeated for each port turns them all.
    sharing = np.clip(ports / repeats, min(ports, LEAST_SHARING), ports)

    probes, trapezoids = _integrated(_probes(poles, damping), poles.imag, damping, sharing**-0.5)
    points_below = np.append(0, np.cumsum(trapezoids)) * fineness
    equal_steps = np.linspace(0, points_below[-1], int(points_below[-1]) + 2)
    points = np.interp(equal_steps, points_below, probes)

    near_dc = points[1] / 2.0 ** np.arange(1, FIRST_STEP_HALVINGS + 1)
    parts = [points, near_dc, np.array([np.inf])]
    if fineness > 1:
        # One port's peak can hide behind the gain of the others, but for its very top.
        parts.append(poles.imag)
    return frozen(np.unique(np.concatenate(parts)))


def _probes(poles: Complexes, damping: Reals) -> Reals:
    """Return rising frequencies between which the density is smooth enough to integrate.

    Each pole has a probe at its own frequency, and more on both sides at distances that grow from
    its damping to the gap between it and its neighbours. A logarithmic sweep covers the rest.
    """
    size = abs(poles)
    gap = size
    if len(poles) > 1:
        rank = np.argsort(np.argsort(poles.imag))
        gap = np.minimum(np.gradient(np.sort(poles.imag)), size.max())[rank]

    steps = 1 - np.log(NARROWEST_PEAK) / np.log(PROBE_RATIO)  # enough for the sharpest pole
    offsets = damping[:, None] * np.append(0, PROBE_RATIO ** np.arange(steps))
    needed = offsets < PROBE_RATIO * gap[:, None] + 1e-300
    above = (poles.imag[:, None] + offsets)[needed]
    below = abs(poles.imag[:, None] - offsets)[needed]

    low = size.min() / BEYOND_POLES
    high = size.max() * BEYOND_POLES
    sweep = np.geomspace(low, high, int(PROBES_PER_DECADE * np.log10(high / low)))
    return np.unique(np.concatenate([[0], sweep, above, below]))


def _integrated(
    probes: Reals, centres: Reals, damping: Reals, shares: Reals
) -> tuple[Reals, Reals]:
    """Return the probes, with more where they are too far apart, and the points in each step.

    The probes of a tight cluster of sharp poles end close to it. The trapezoidal rule would spread
    the density there over the whole step to the next probe, and ask for about Q points.
    """
    while True:
        density = _density(probes, centres, damping, shares)
        trapezoids = np.diff(probes) * (density[1:] + density[:-1]) / 2
        coarse = np.flatnonzero(trapezoids > MOST_POINTS_PER_STEP)
        if len(coarse) == 0:
            return probes, trapezoids
        midpoints = (probes[coarse] + probes[coarse + 1]) / 2
        probes = np.insert(probes, coarse + 1, midpoints)


def _density(omega: Reals, centres: Reals, damping: Reals, shares: Reals) -> Reals:
    """Return the points per unit of ω at each frequency (K,), for poles −damping + j·centres."""
    density = np.empty(len(omega))
    batch_size = max(CHUNK_ENTRIES // len(centres), 1)
    for first in range(0, len(omega), batch_size):
        batch = slice(first, first + batch_size)
        squared_distance = (omega[batch, None] - centres) ** 2 + damping**2
        for_nearest_pole = DENSITY / np.sqrt(squared_distance.min(axis=1))
        for_phase = (DENSITY * (damping / squared_distance)) @ shares
        density[batch] = np.maximum(for_nearest_pole, for_phase)
    return density
