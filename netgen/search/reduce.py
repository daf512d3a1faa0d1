"""The third stage: try the routes to a smaller passive model, and keep the best."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from netgen.numerics.leastsq import OutputProblem, alternate, basis_of
from netgen.numerics.reciprocal import is_tied, partly_tied
from netgen.numerics.tiedfit import refitted
from netgen.reduction.descent import can_descend
from netgen.reduction.prune import Pruning, weakest_terms
from netgen.reduction.truncate import WINDOW
from netgen.scorecard.card import MARGIN, MISSED, SLACK
from netgen.scorecard.uncertainty import FINEST
from netgen.search.candidate import ALIKE, Candidate, better, exactness, least_cost
from netgen.search.fit import ATTEMPTS, DEPTH, NEGLIGIBLE, STALLED, Fits
from netgen.search.passivate import SPARE, enforced, final_samples, passivate, reweighted
from netgen.search.shrink import Shrinking
from netgen.support.clock import REDUCING, Clock


def reduce(fits: Fits, incumbent: Candidate, clock: Clock, keep_exact: bool = False) -> Candidate:
    """Return the incumbent, or a passive model that is better.

    With `keep_exact`, the data of a lumped circuit gets that circuit, however large it is.
    """
    fit, best = fits.accurate, incumbent
    fit = replace(fit, target=replace(fit.target, hurried=lambda: clock.must_end(REDUCING)))
    if fit.exact:
        faint = max(2 * fit.score.ratio, NEGLIGIBLE * exactness(fit.target))
        best = better(best, passivate(_trimmed(fit, faint, "minimal"), clock))
        if keep_exact and best.exact:
            return pruned(best, clock)
    if clock.must_end(REDUCING) or not fit.modes.states:
        return best
    whole, shrinking = replace(fit, route=f"{fit.route}, common poles"), Shrinking(fit, clock)
    easy = incumbent.score.ratio < max(1, SLACK * fits.plain.score.ratio)
    dense = least_cost(fit.target, fit.modes) + ALIKE
    if easy and shrinking.guess < dense:
        best = _balanced(fit, shrinking, best, 0.0, clock)
        if dense + fit.in_band < best.cost and not clock.must_end(REDUCING):
            best = better(best, passivate(whole, clock, 0, best))
        return pruned(best, clock)
    # Common poles promise more, or the plain fit was hard to make passive. Then the whole accurate
    # fit shows what can be had.
    whole = passivate(whole, clock, 0, best, behind=MISSED)
    if SPARE in whole.route and whole.cost < best.cost:  # it has poles that the fit lacks
        fit = fit.but(whole.modes, SPARE)
        shrinking = Shrinking(fit, clock)
    best = _balanced(fit, shrinking, better(best, whole), whole.score.shortfall, clock)
    return pruned(best, clock)


def _balanced(
    fit: Candidate, shrinking: Shrinking, best: Candidate, floor: float, clock: Clock
) -> Candidate:
    """Try rank-one terms, and more of them for as long as that clearly gains.

    Unless their poles can move, they will fall as short as `floor`.
    """
    if clock.must_end(REDUCING):
        return best
    before = np.inf
    for one in islice(shrinking.candidates(best.cost), ATTEMPTS):
        least = 0 if can_descend(one.modes) else floor
        whole = one.modes.groups and one.modes.states == fit.modes.states  # the other route's
        if whole or least_cost(one.target, one.modes) + least > best.cost or clock.must_end():
            break
        found = passivate(one, clock, fit.in_band, best)
        best = better(best, found)
        # A small model is cheap to try again, unless it only confirms what the data allows.
        again = can_descend(one.modes) and abs(found.score.shortfall - floor) > MISSED
        gaining = again or found.cost + ALIKE <= before
        enough = found.score.shortfall < least + ALIKE * found.dearness
        if enough or not gaining or clock.must_end(REDUCING):
            break
        before = found.cost
    return best


def _trimmed(one: Candidate, ratio: float, step: str) -> Candidate:
    """Return the model without the terms that together add this share of the tolerances."""
    samples, budget = one.samples(min(ratio, one.score.ratio)), (ratio + FINEST) * one.target.budget
    modes = one.modes
    if 0 < modes.states < 2 * WINDOW:  # removal term by term takes too long beyond
        problem = OutputProblem(modes, samples)
        order, added = weakest_terms(problem.refit(modes), problem, len(modes.poles), budget**2)
        modes = modes.without(order[added < budget**2])
    basis = basis_of(modes, samples.omega, samples.powers)
    modes = OutputProblem(modes, samples, basis).refit(modes)
    return one.but(alternate(modes, samples, basis), step)


def of_given_order(fits: Fits, incumbent: Candidate, clock: Clock) -> Candidate:
    """Return the incumbent, or a better passive model that has all of its poles too."""
    fit, order = fits.accurate, incumbent.modes.order
    low = _trimmed(fit, DEPTH * min(fit.score.ratio, 1), "")
    best = passivate(low if low.modes.order == order else fit, clock, 0, may_grow=False)
    tried = incumbent, best, pruned(best, clock)
    best = min((one for one in tried if one.modes.order == order), key=lambda one: one.cost)
    return replace(best, route=f"{fit.route}, given order")


def pruned(whole: Candidate, clock: Clock) -> Candidate:
    """Return the passive model without the couplings that it can spare."""
    modes, ratio, sizes = whole.modes, whole.score.ratio, abs(whole.modes.c)
    faint = (sizes > 0) & (sizes < NEGLIGIBLE * sizes.max(axis=1, keepdims=True))
    dense = modes.states > WINDOW and faint.sum() < ALIKE * np.count_nonzero(sizes)
    if clock.must_end(REDUCING) or dense:
        return whole
    whole = whole.reweighted()
    spare = max((NEGLIGIBLE * ratio + FINEST) ** 2, 0 if whole.exact else MARGIN - ratio**2)
    best, samples, share = whole, final_samples(whole), 1.0
    modes = refitted(modes, samples) if partly_tied(modes) else modes
    pruning = Pruning(modes, samples, spare * whole.target.budget**2)
    # A large model is made passive again only for a clear saving, and twice for a great one.
    large = min(modes.states / WINDOW, 1)
    clear = 1 - large * ALIKE / 2  # of the time
    worthwhile = [clear] if ratio >= 1 else [clear, 1 / 2 if large == 1 else clear]
    for _ in range(ATTEMPTS):
        trial = whole.but(pruning.at(share))
        if not worthwhile or trial.time >= worthwhile[0] * whole.time:
            break
        if trial.score.ratio < max(1, ratio) or is_tied(trial.modes):
            trial, worthwhile = whole.but(enforced(trial.modes, samples)), worthwhile[1:]
            if 1 < trial.score.ratio < STALLED and trial.cost >= whole.cost and large < 1:
                trial = better(trial, reweighted(trial, untie=False))
            best = better(best, trial)
            # One that has just missed a check is kept, but a little less pruning may meet it.
            if best is trial and (trial.score.ratio < 1 or ratio >= 1):
                break
        share *= min(spare / max(trial.score.ratio**2 - ratio**2, FINEST), 1) / STALLED
    return best
