"""A proof that a model's gain stays under a level at all frequencies.

The Hamiltonian test takes a time that is cubic in the states. This proof only evaluates the model,
at a number of frequencies that is proportional to the poles, so it serves large models.

The gain follows from the largest eigenvalue of a Hermitian matrix M(ω), which is SᴴS for S and
−(H + Hᴴ)/2 for Y and Z. The proof has three steps.

1. With rₘ the norm of the residue at pole pₘ, ‖H(jω) − d‖ ≤ Σ rₘ / (ω − max|pₘ|). Beyond some
   frequency that is less than the room between the gain of d and the level.
2. Below that frequency the axis is cut into panels, each so short that M is within
   INTERPOLATION_ERROR of its Chebyshev interpolant. If ‖M‖ ≤ B on the Bernstein ellipse ρ around a
   panel, the interpolant of degree n is within 4Bρ⁻ⁿ/(ρ − 1) of M (Trefethen, "Approximation Theory
   and Approximation Practice", 2013, chapter 8). The residues give B.
3. The largest eigenvalue is a convex function of the matrix. So between two frequencies it exceeds
   the chord through its end values by no more than the interpolant's curvature allows. Intervals
   are halved until that bound is under the level, or a point is found that is over it.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics import chebyshev
from netgen.numerics.gain import gain, gain_matrices, largest_eigenvalue
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Indices, Reals

# The interpolant's distance from M. It is taken off the level, so it must be well under the
# tolerance of the test, or a lossless model could not be proved passive.
INTERPOLATION_ERROR = 1e-11
# Chebyshev nodes on a panel, and ρ of its ellipse. Together they allow ‖S‖ to reach 9e4 on the
# ellipse, which is enough for terms that cancel to five digits.
NODES = 36
ELLIPSE = 4.0

# The effort after which the proof is given up.
MOST_HALVINGS = 80  # a panel then is as short as floating point can make it
MOST_PANELS_PER_POLE = 400
MOST_POINTS_PER_PANEL = 400  # on average over the panels

# A large model is evaluated from its nearby poles and an interpolant of the rest, so the memory
# that one frequency needs stops growing at about this many poles.
MOST_POLES_IN_MEMORY = 144

# The panels times poles of one batch, which are few enough to stay in the processor's cache.
CACHED_ENTRIES = 1 << 16


class OutOfReachError(Exception):
    """The proof failed: the gain stays near the level for too long, or the terms cancel too far."""


def exceeding(modes: Modes, domain: str, level: float) -> Reals:
    """Return frequencies at which a stable model's gain reaches the level.

    An empty result proves that the gain is under the level from 0 to ∞. Otherwise the result shows
    at least one violation, but not necessarily all.

    Raises:
        OutOfReachError: if neither a proof nor a violation was found.
    """
    room = level - gain(modes.d[None] + 0j, domain)[0]
    if room <= 0:
        return np.array([np.inf])
    poles, residue_norms = _residue_norms(modes)
    if not len(poles):
        return np.zeros(0)

    end = abs(poles).max() + residue_norms.sum() / room
    panels = _panels(modes, domain, end)
    eigenvalue_level = (level**2 if domain == "s" else level) - INTERPOLATION_ERROR
    points_left = MOST_POINTS_PER_PANEL * len(panels)

    numbers_per_node = max(modes.d.size, min(len(poles), MOST_POLES_IN_MEMORY))
    batch_size = max(CHUNK_ENTRIES // (NODES * numbers_per_node), 1)
    violations = []
    for first in range(0, len(panels), batch_size):
        batch = panels[first : first + batch_size]
        series = _chebyshev_series(modes, domain, batch)
        omega, points_left = _bisect(series, batch, eigenvalue_level, points_left)
        violations.append(omega)
    return np.concatenate(violations)


def _residue_norms(modes: Modes) -> tuple[Complexes, Reals]:
    """Return the distinct poles (M,), and a bound on the norm of the residue at each.

    A pair counts twice. That covers its conjugate pole, which is farther from every ω ≥ 0.
    """
    poles, pole_of_term = modes.distinct
    copies = np.where(modes.paired, 2, 1)
    term_norms = np.linalg.norm(modes.c, axis=1) * np.linalg.norm(modes.b, axis=1) * copies
    return poles, np.bincount(pole_of_term, term_norms, len(poles))


def _panels(modes: Modes, domain: str, end: float) -> Reals:
    """Return the ends (N, 2) of rising panels that cover 0 to `end`, as step 2 needs them.

    They start as octaves, and each is halved until its ellipse keeps clear enough of the poles.
    """
    poles, residue_norms = _residue_norms(modes)
    direct_norm = np.linalg.norm(modes.d, 2)
    allowed_norm = INTERPOLATION_ERROR * (ELLIPSE - 1) * ELLIPSE ** (NODES - 1) / 4
    if domain == "s":
        allowed_norm = np.sqrt(allowed_norm)  # ‖M‖ ≤ ‖S‖²

    octaves = max(np.log2(end / abs(poles).min()), 1)
    edges = np.append(0, end / 2.0 ** np.arange(octaves)[::-1])
    pending = np.column_stack([edges[:-1], edges[1:]])
    accepted = []
    for _ in range(MOST_HALVINGS):
        batch_count = 1 + len(pending) * len(poles) // CACHED_ENTRIES
        batches = np.array_split(pending, batch_count)
        norms = [_norm_on_ellipse(poles, residue_norms, batch) for batch in batches]
        short_enough = direct_norm + np.concatenate(norms) < allowed_norm
        accepted.append(pending[short_enough])
        if short_enough.all():
            return np.sort(np.concatenate(accepted), axis=0)
        if len(pending) > MOST_PANELS_PER_POLE * len(poles):
            break
        too_long = pending[~short_enough]
        pending = _halved(too_long, too_long.mean(axis=1))
    raise OutOfReachError


def _norm_on_ellipse(poles: Complexes, residue_norms: Reals, panels: Reals) -> Reals:
    """Return a bound on ‖H − d‖ on the ellipse around each panel (N, 2); huge if a pole is inside.

    The panel's ends are the foci. A pole is at least as far from the ellipse as its mean distance
    from the foci exceeds the semi-major axis.
    """
    low = panels[:, :1]
    high = panels[:, 1:]
    from_foci = (abs(poles - 1j * low) + abs(poles - 1j * high)) / 2
    semi_major_axis = (high - low) * (ELLIPSE + 1 / ELLIPSE) / 4
    distance = np.maximum(from_foci - semi_major_axis, 1e-150)
    return (1 / distance) @ residue_norms


def _chebyshev_series(modes: Modes, domain: str, panels: Reals) -> Complexes:
    """Return the Chebyshev coefficients of M on each panel (N, 2), shape (N, NODES, P, P)."""
    omega = chebyshev.nodes(panels[:, :1], panels[:, 1:], NODES).ravel()
    matrices = np.moveaxis(response(modes, basis_of(modes, omega)), 2, 0)
    values = gain_matrices(matrices, domain).reshape(len(panels), NODES, -1)
    series = chebyshev.transform(NODES) @ values
    return series.reshape(-1, NODES, *modes.d.shape)


def _bisect(series: Complexes, panels: Reals, level: float, points_left: int) -> tuple[Reals, int]:
    """Carry out step 3 on these panels, evaluating at most `points_left` more points.

    Returns the frequencies at which an eigenvalue was found over the level, and the points that
    are then left. Each panel has its own coordinate x, from −1 to 1.
    """
    degree = np.arange(NODES)
    # Markov's inequality: |Tₖ″(x)| ≤ k²(k² − 1)/3.
    curvature = np.linalg.norm(series, axis=(2, 3)) @ (degree**2 * (degree**2 - 1) / 3)

    # One row for each interval that is not settled: its panel, its ends in x, and the values there.
    panel = np.arange(len(panels))
    ends = np.tile([-1.0, 1.0], (len(panels), 1))
    values = _eigenvalues(series, panel.repeat(2), ends.ravel()).reshape(-1, 2)
    while values.max() <= level:
        unsettled = _upper_bound(ends, values, curvature[panel]) > level
        if not unsettled.any():
            return np.zeros(0), points_left
        panel = panel[unsettled]
        ends = ends[unsettled]
        values = values[unsettled]
        points_left -= len(panel)
        if points_left < 0:
            raise OutOfReachError
        middles = ends.mean(axis=1)
        values = _halved(values, _eigenvalues(series, panel, middles))
        ends = _halved(ends, middles)
        panel = np.tile(panel, 2)

    low = panels[panel, :1]
    high = panels[panel, 1:]
    omega = (low + high) / 2 + (high - low) / 2 * ends
    return omega[values > level], points_left


def _upper_bound(ends: Reals, values: Reals, curvature: Reals) -> Reals:
    """Return how high the eigenvalue can be on each interval, from its values (N, 2) at the ends.

    At the fraction t of an interval of length h, it is at most the chord plus 4t(1 − t)·bulge,
    with bulge = curvature·h²/8. This is the maximum of that parabola over 0 ≤ t ≤ 1.
    """
    bulge = curvature * np.diff(ends)[:, 0] ** 2 / 8
    tilt = abs(np.diff(values))[:, 0] / (4 * bulge + 1e-300)
    return values.max(axis=1) + bulge * np.maximum(1 - tilt, 0) ** 2


def _eigenvalues(series: Complexes, panel: Indices, x: Reals) -> Reals:
    """Return the largest eigenvalue of the interpolant at each point x (K,) of a panel (K,)."""
    coefficients = series.reshape(len(series), NODES, -1).view(float)
    polynomials = chebyshev.polynomials(x, NODES)
    entries = np.empty((len(x), coefficients.shape[2]))
    # One matrix product serves all the points of a panel.
    by_panel = np.argsort(panel, kind="stable")
    boundaries = np.flatnonzero(np.diff(panel[by_panel])) + 1
    for points in np.split(by_panel, boundaries):
        entries[points] = polynomials[points] @ coefficients[panel[points[0]]]
    return largest_eigenvalue(entries.view(complex).reshape(-1, *series.shape[2:]))


def _halved(ends: Reals, middles: Reals) -> Reals:
    """Split intervals (N, 2) at their middles (N,): all the lower halves, then the upper ones."""
    return np.column_stack([np.append(ends[:, 0], middles), np.append(middles, ends[:, 1])])
