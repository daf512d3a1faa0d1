"""From an accurate fit to the smallest passive model, by whichever route promises it."""

from __future__ import annotations

import numpy as np

from netgen.fitting import vf
from netgen.numerics.leastsq import OutputProblem, alternate, basis_of
from netgen.numerics.modes import Modes
from netgen.reduction.prune import weakest_terms, without_faint_terms
from netgen.scorecard.target import DEFAULT_TOL, Target
from netgen.search.cost import EXACT, EXACTNESS, WITH_ROOM, Candidate, Cost
from netgen.search.finish import mostly_tied, passive, sparse
from netgen.search.shrink import ROOM, Shrinking
from netgen.support.clock import Clock

RETRIES = 3  # more generous models, where passivation makes one miss the aim
COMMON = "common poles"
# Common poles have fewer couplings a state than rank-one terms. They are tried where those would
# need more than this share of the states of the full fit, which has poles to spare.
COMMON_FROM = 0.42
COMMON_PORTS = 5  # and only from this many ports, where couplings dominate
NEARLY = 1.1  # a miss for which two more poles at every port are not worth a trial
LONG = 300  # states from which each retry must pay off well
GREEDY_STATES = 500  # removal term by term takes too long beyond this


class OutOfTimeError(Exception):
    """Ends a passivation that the build has no time for."""


def smallest(target: Target, fit: Modes, clock: Clock, keep_exact: bool) -> Candidate:
    """Return the best passive model. With `keep_exact`, rational data keeps its own degree.

    Raises OutOfTimeError if time ends before a tight tolerance has given any model.
    """
    price = Cost(target, target.miss(fit))

    def tick() -> None:
        # A passivation is given up only for a finished model, or for one that is far quicker.
        if (price.best or target.tol < DEFAULT_TOL / 2) and clock.must_end(0.8):
            raise OutOfTimeError
        clock.tell("making the model passive")

    try:
        return _best_route(target.changed(tick=tick), fit, price, clock, keep_exact)
    except OutOfTimeError:
        if price.best is None:
            raise
        return price.best


def _best_route(
    target: Target, fit: Modes, price: Cost, clock: Clock, keep_exact: bool
) -> Candidate:
    best_fit, found = price.judged(fit), []
    if best_fit.miss * target.tol < EXACT * max(target.tol, 1e-3):
        best_fit = _trimmed(
            target, best_fit, price, 3 * best_fit.miss + 1e-10 / target.tol, "minimal"
        )
        found.append(passive(target, best_fit, price, clock))
        if keep_exact and found[0].miss < 1:
            return sparse(target, found[0], price, clock)
    shrinking = Shrinking(target, best_fit, price, clock)
    start = shrinking.truncated(ROOM)
    share = COMMON_FROM * (1.5 if target.reciprocal else 1)
    many = fit.ports >= COMMON_PORTS and fit.states > 2 * fit.order
    common = many and start.modes.states > share * fit.states and not clock.must_end(0.6)
    promising = True
    if common:
        one, easy = _common_poles(target, best_fit, price, clock)
        found.append(sparse(target, one, price, clock))
        # Where even all those states were hard to make passive, fewer will be harder.
        size = start.size * (0.7 if target.reciprocal and not mostly_tied(start.modes) else 1)
        promising = size < found[-1].size and (easy or shrinking.can_descend(start.modes))
    elif found:
        promising = 0.7 * start.size * EXACTNESS < found[0].size or found[0].miss > EXACT
    if promising:
        found.append(_rank_one(shrinking, best_fit.miss, price, clock))
    best = min(found, key=price)
    lost = best.miss > max(1.5, 2 * best_fit.miss)
    if lost and not common and fit.states < GREEDY_STATES and not clock.must_end(0.8):
        whole = _trimmed(target, best_fit, price, 0.05 * best_fit.miss, COMMON)
        whole = sparse(target, passive(target, whole, price, clock), price, clock)
        best = min(best, whole, key=price)
    return sparse(target, best, price, clock) if best.route == "minimal" else best


def _rank_one(shrinking: Shrinking, floor: float, price: Cost, clock: Clock) -> Candidate:
    found: list[Candidate] = []
    for one in shrinking.candidates():
        found.append(passive(shrinking.target, one, price, clock))
        least = min(other.miss for other in found)
        if least <= max(1, 1.25 * floor * (floor > WITH_ROOM)) or len(found) > RETRIES:
            break
        if len(found) > 1 and one.modes.states > LONG and found[-1].miss > 0.6 * found[-2].miss:
            break
        if clock.must_end(0.7) or (len(found) > 2 and least > 0.9 * found[-3].miss):
            break
    return sparse(shrinking.target, min(found, key=price), price, clock)


def _common_poles(
    target: Target, best_fit: Candidate, price: Cost, clock: Clock
) -> tuple[Candidate, bool]:
    """Return the passive model in which every port has its own copy of the fewest poles, and
    whether the first try gave it."""
    found: list[Candidate] = []
    for modes in vf.fewest_poles(
        target, best_fit.modes, max(ROOM * 0.85, 1.05 * best_fit.miss), clock
    ):
        one = price.judged(modes, COMMON)
        found.append(passive(target, one, price, clock))
        if found[-1].miss <= max(1, 1.05 * one.miss) or len(found) > RETRIES or clock.must_end(0.7):
            break
        if len(found) > 1 and found[-1].miss < NEARLY:
            break
    return min(found, key=price), len(found) == 1


def _trimmed(target: Target, one: Candidate, price: Cost, miss: float, route: str) -> Candidate:
    """Return the model without the terms that together add no more than this miss."""
    budget = miss * target.budget
    samples = target.samples(budget).thinned(400 + 4 * one.modes.order, one.modes.poles)
    modes = without_faint_terms(one.modes, samples, budget / 2)
    if 0 < modes.states < GREEDY_STATES:
        problem = OutputProblem(modes, samples)
        order, added = weakest_terms(problem.refit(modes), problem, len(modes.poles), budget**2)
        modes = modes.take(np.setdiff1d(np.arange(len(modes.poles)), order[added < budget**2]))
    basis = basis_of(modes, samples.omega, samples.powers)
    return price.judged(
        alternate(OutputProblem(modes, samples, basis).refit(modes), samples, basis), route
    )


def of_given_order(target: Target, fit: Modes, clock: Clock) -> Candidate:
    """Return the passive model with all of the fit's poles."""
    price = Cost(target, target.miss(fit))
    whole = price.judged(fit, "given order")
    low = _trimmed(target, whole, price, 0.3 * whole.miss + 1e-10 / target.tol, whole.route)
    best = passive(target, low if low.modes.order == fit.order else whole, price, clock)
    pruned = sparse(target, best, price, clock) if best.miss < 1 else best
    return pruned if pruned.modes.order == best.modes.order else best
