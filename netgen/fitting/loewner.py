"""Fitting by Loewner interpolation, on samples that are chosen greedily.

Each round takes poles and rank-one residues from the pencil of a few samples (see `pencil`), refits
the residues to all samples, and adds interpolation points where the error is. Exactly rational
data comes back at its McMillan degree.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netgen.errors import NetgenError
from netgen.fitting.order import Round, best_round, is_done, pursuit_of, round_of
from netgen.fitting.pencil import interpolants
from netgen.numerics.leastsq import OutputProblem, alternate, basis_of, outputs, response
from netgen.numerics.modes import Modes, joined
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST_POLE
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.clock import FITTING, Clock
from netgen.values.model import Model

# Each side of the pencil needs two samples, since the projection takes one.
FEWEST_SAMPLES = 4
# The first round has at least this many interpolation points.
FIRST_POINTS = 8
# Each round adds this share of the points.
GROWTH = 0.45
# The most rows of a pencil. Its SVD then takes about half a minute.
LARGEST_PENCIL = 3000
# However many ports there are, a pencil may have this many points.
POINTS_ALWAYS_ALLOWED = 6
# Of a pencil's plausible degrees, the lowest wins whose error is within this factor of the least.
ERROR_ALLOWANCE = 1.1

# Far poles, or dropping the regularisation, must divide the error by this to be kept.
REQUIRED_FALL = 3
# Below this share of the tolerance, a fit is exact and needs no far poles.
EXACT_ERROR = 1e-6
# Below this share of the tolerance, the regularisation may be all that causes the error.
NEARLY_EXACT_ERROR = 0.75

# A model with more states than this always has some pole that can stand in for a far one.
FEW_STATES = 40
# A direction of the term in s gets a far pole if it exceeds this share of the strongest,
LEAST_SLOPE_SHARE = 1e-3
# and is more than rounding.
LEAST_SLOPE = 1e-12
# A far pole is at least this many times the top of the band.
NEAREST_FAR_POLE = 3
# Far poles differ by this share, since equal poles would make the basis singular.
STAGGER = 1e-3


class _Refit(NamedTuple):
    """A model, its response (P, P, K) at the samples, and the norm of its weighted error."""

    modes: Modes
    values: Complexes
    error: float


def fit(target: Target, order: int | None, clock: Clock) -> Model:
    """Return a model of rank-one terms with `order` states, or with as many as the data needs."""
    samples = target.samples(0)
    pursuit = pursuit_of(target.card)
    usable = np.flatnonzero(samples.measured & (samples.omega > 0))
    if len(usable) < FEWEST_SAMPLES:
        cause = f"Loewner needs {FEWEST_SAMPLES} samples above 0 Hz, and there are {len(usable)}."
        raise NetgenError(f"{cause} Leave out --method.", target.view.network.source)
    most_points = min(len(usable), max(LARGEST_PENCIL // samples.ports, POINTS_ALWAYS_ALLOWED))
    points_for_order = 2 * (order or 0) // samples.ports + FEWEST_SAMPLES
    chosen = _evenly_chosen(usable, min(max(FIRST_POINTS, points_for_order), most_points))

    rounds: list[Round[Modes]] = []
    while True:
        refit = _best_interpolant(target, samples, chosen, order)
        # The pencil sees few of the samples, so this is nearly a validation error.
        error = refit.error / target.budget
        residual = ((refit.values - samples.values) * samples.weight).reshape(samples.ports**2, -1)
        rounds.append(round_of(refit.modes, len(chosen), error, residual[:, samples.measured]))
        clock.tell(f"fitting: {refit.modes.states} states, {error:.2g} times the tolerance")
        if len(chosen) >= most_points or clock.must_end(FITTING) or is_done(rounds, pursuit):
            return target.view.model(best_round(rounds, pursuit).fit)

        new_per_side = max(round(GROWTH * len(chosen) / 2), 1)
        count = min(2 * new_per_side, most_points - len(chosen))
        misfit = (abs(residual) ** 2).sum(axis=0)
        chosen = _with_more_points(usable, chosen, misfit, count)


def _evenly_chosen(usable: Indices, count: int) -> Indices:
    """Return this many of the usable samples, with the first and the last among them."""
    positions = np.linspace(0, len(usable) - 1, count).round().astype(int)
    return usable[np.unique(positions)]


def _with_more_points(usable: Indices, chosen: Indices, misfit: Reals, count: int) -> Indices:
    """Add a point to each of the `count` intervals between chosen points with the most error.

    It is the worst sample in the interval's middle third: points close together magnify noise.
    """
    positions = np.searchsorted(usable, chosen)
    starts = np.append(0, positions + 1)
    ends = np.append(positions, len(usable))
    cumulative = np.append(0, np.cumsum(misfit[usable]))
    interval_misfit = cumulative[ends] - cumulative[starts]
    not_empty = np.flatnonzero(ends > starts)
    worst_first = not_empty[np.argsort(-interval_misfit[not_empty])]
    added = []
    for interval in worst_first[:count]:
        third = (ends[interval] - starts[interval]) // 3
        middle = usable[starts[interval] + third : ends[interval] - third]
        added.append(middle[misfit[middle].argmax()])
    return np.union1d(chosen, added).astype(int)


def _best_interpolant(
    target: Target, samples: Samples, chosen: Indices, order: int | None
) -> _Refit:
    """Refit the pencil's model of each plausible degree, and return the smallest good one."""
    refits = [
        _best_refit(modes, target, samples, may_add_poles=order is None)
        for modes in interpolants(samples, chosen, order)
    ]
    least_error = min(refit.error for refit in refits)
    return next(refit for refit in refits if refit.error <= ERROR_ALLOWANCE * least_error)


def _best_refit(modes: Modes, target: Target, samples: Samples, may_add_poles: bool) -> _Refit:
    """Refit a model, with far poles or without regularisation if either is much better."""
    best = _refitted(modes, samples)
    is_exact = best.error <= EXACT_ERROR * target.budget
    if may_add_poles and samples.domain == "s" and not is_exact and modes.states <= FEW_STATES:
        extended = _with_far_poles(best.modes, samples)
        refit = _refitted(extended, samples)
        if refit.error < best.error / REQUIRED_FALL:
            modes = extended
            best = refit
    if best.error < NEARLY_EXACT_ERROR * target.budget:
        unregularised = _refitted(modes, target.samples(0, 0.0))
        if unregularised.error < best.error / REQUIRED_FALL:
            best = unregularised
    return best


def _refitted(modes: Modes, samples: Samples) -> _Refit:
    """Fit both vectors of each term, d and e to all samples. Each residue keeps its rank."""
    basis = basis_of(modes, samples.omega, samples.powers)
    free = np.ones_like(outputs(modes, samples.powers), bool)
    modes = OutputProblem(modes, samples, basis, free).refit(modes)
    modes = alternate(modes, samples, basis)
    values = response(modes, basis)
    return _Refit(modes, values, samples.error(values))


def _with_far_poles(modes: Modes, samples: Samples) -> Modes:
    """Add real poles far above the band, for the part of S that grows like s within it.

    The pencil does not see a term in s, and S, being bounded, cannot have one. So such a term is
    fitted as if the data were Y, and each of its singular directions becomes a pole. A reflection
    that turns from one extreme to the other at the pole −p starts out with the slope 2/p.
    """
    slope = _refitted(modes, replace(samples, domain="y")).modes.e
    u, slopes, vh = np.linalg.svd(slope)
    kept = (slopes > LEAST_SLOPE_SHARE * slopes[0]) & (slopes > LEAST_SLOPE)
    stagger = 1 - STAGGER * np.arange(kept.sum())
    poles = -np.clip(2 / slopes[kept], NEAREST_FAR_POLE, FARTHEST_POLE) * stagger
    c = (u[:, kept] * poles).T
    far = Modes(poles + 0j, c + 0j, vh[kept] + 0j, modes.d, modes.e)
    return joined([modes, far])
