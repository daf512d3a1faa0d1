"""A proof that a gain stays under a level at all frequencies, in time linear in the poles.

The gain follows from the largest eigenvalue of a Hermitian matrix M(ω): SᴴS, or −(H + Hᴴ)/2.

1. Beyond some frequency, the residues alone keep H close enough to d.
2. Below it the axis is cut into panels, on each of which M is within TRUNCATION of a polynomial.
   Bernstein's theorem gives that from a bound on H over an ellipse, which the residues give.
3. The largest eigenvalue is convex. So between two frequencies it exceeds the line through its
   ends by no more than the polynomial's curvature allows. Stretches are halved until that will do.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics import chebyshev
from netgen.numerics.gain import gain, hermitian, largest_eigenvalue
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import CHUNK, Modes
from netgen.numerics.multipole import POLES
from netgen.support.arrays import Complexes, Reals

NODES, ELLIPSE = 36, 4.0  # enough for terms that cancel to five digits
TRUNCATION = 1e-11
MOST_HALVINGS = 80  # a panel then is as short as floating point can make it
MOST_POINTS = 400  # in each panel on average, beyond which the proof is given up


class OutOfReachError(Exception):
    """The gain stays too near the level for too long, or the terms cancel too far."""


def _reach(modes: Modes) -> tuple[Complexes, Reals]:
    """Return the distinct poles, and a bound on the norm of each one's residues."""
    poles, index = modes.distinct
    sizes = np.linalg.norm(modes.c, axis=1) * np.linalg.norm(modes.b, axis=1) * (1 + modes.paired)
    return poles, np.bincount(index, sizes, len(poles))


def _panels(modes: Modes, domain: str, end: float) -> Reals:
    """Return the ends (N, 2) of panels that cover 0 to `end`, rising."""
    (poles, sizes), direct = _reach(modes), np.linalg.norm(modes.d, 2)
    most = TRUNCATION * (ELLIPSE - 1) * ELLIPSE ** (NODES - 1) / 4  # of M on the ellipse
    most = np.sqrt(most) if domain == "s" else most

    def fits(ends: Reals) -> Reals:
        low, high = ends.T[:, :, None]
        mean = (abs(poles - 1j * low) + abs(poles - 1j * high)) / 2
        distance = mean - (high - low) * (ELLIPSE + 1 / ELLIPSE) / 4
        return direct + (1 / np.maximum(distance, 1e-150)) @ sizes < most

    edges = np.append(0, end / 2.0 ** np.arange(max(np.log2(end / abs(poles).min()), 1))[::-1])
    pending, done = np.column_stack([edges[:-1], edges[1:]]), []
    for _ in range(MOST_HALVINGS):
        parts = np.array_split(pending, 1 + 16 * len(pending) * len(poles) // CHUNK)
        good = np.concatenate([fits(part) for part in parts])
        done.append(pending[good])
        if good.all():
            return np.sort(np.concatenate(done), axis=0)
        if len(pending) > MOST_POINTS * len(poles):
            break
        pending = _halved(pending[~good], pending[~good].mean(axis=1))
    raise OutOfReachError


def _halved(ends: Reals, middles: Reals) -> Reals:
    return np.column_stack([np.append(ends[:, 0], middles), np.append(middles, ends[:, 1])])


def _eigenvalues(series: Complexes, panel: Reals, x: Reals) -> Reals:
    """Return the largest eigenvalue of the panels' series (N, NODES, P, P) at x in [−1, 1]."""
    flat = series.reshape(len(series), NODES, -1).view(float)
    terms, found = chebyshev.polynomials(x, NODES), np.empty((len(x), flat.shape[2]))
    order = np.argsort(panel, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(panel[order])) + 1):
        found[at] = terms[at] @ flat[panel[at[0]]]
    return largest_eigenvalue(found.view(complex).reshape(-1, *series.shape[2:]))


def _over(series: Complexes, panels: Reals, level: float, points: int) -> tuple[Reals, int]:
    """Return frequencies at which an eigenvalue is over the level, and the points left to try."""
    degree = np.arange(NODES)
    bend = np.linalg.norm(series, axis=(2, 3)) @ (degree**2 * (degree**2 - 1) / 3)
    panel, ends = np.arange(len(panels)), np.tile([-1.0, 1.0], (len(panels), 1))
    values = _eigenvalues(series, panel.repeat(2), ends.ravel()).reshape(-1, 2)
    while values.max() <= level:
        bulge = bend[panel] * np.diff(ends)[:, 0] ** 2 / 8
        slope = abs(np.diff(values))[:, 0] / (4 * bulge + 1e-300)
        unsure = values.max(axis=1) + bulge * np.maximum(1 - slope, 0) ** 2 > level
        panel, ends, values = panel[unsure], ends[unsure], values[unsure]
        if not len(panel):
            return np.zeros(0), points
        if (points := points - len(panel)) < 0:
            raise OutOfReachError
        middles = ends.mean(axis=1)
        values = _halved(values, _eigenvalues(series, panel, middles))
        panel, ends = np.tile(panel, 2), _halved(ends, middles)
    low, high = panels[panel].T[:, :, None]
    return ((low + high) / 2 + (high - low) / 2 * ends)[values > level], points


def exceeding(modes: Modes, domain: str, level: float) -> Reals:
    """Return frequencies at which a stable model's gain reaches the level; empty if none does."""
    (poles, sizes), room = _reach(modes), level - gain(modes.d[None] + 0j, domain)[0]
    if room <= 0 or not len(poles):
        return np.full(int(room <= 0), np.inf)
    panels = _panels(modes, domain, abs(poles).max() + sizes.sum() / room)
    level, points = (level**2 if domain == "s" else level) - TRUNCATION, MOST_POINTS * len(panels)
    found = []
    step = max(CHUNK // (NODES * max(modes.d.size, min(len(poles), 2 * POLES))), 1)
    for some in np.split(panels, range(step, len(panels), step)):
        basis = basis_of(modes, chebyshev.nodes(some[:, :1], some[:, 1:], NODES).ravel())
        values = hermitian(np.moveaxis(response(modes, basis), 2, 0), domain)
        series = chebyshev.transform(NODES) @ values.reshape(len(some), NODES, -1)
        over, points = _over(series.reshape(-1, NODES, *modes.d.shape), some, level, points)
        found.append(over)
    return np.concatenate(found)
