"""The fewest rank-one terms that meet the scorecard, each term with a pole of its own.

This route wins on most parts, with a third to a half of the elements of the plain fit. It takes
these steps:

1. Balanced truncation of the accurate fit, at the size that promises the lowest cost (`sizing`).
2. For a model that is small enough, a descent on its poles and vectors, and the removal of terms
   for as long as the descent wins their error back (`descending`).
3. Passivation, with its remedies.

If the passive model falls short, the one from before the last removal is made passive instead.
After that, steps 1 to 3 are repeated with more states, and without removal.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from netgen.reduction.descent import EFFORT_BUDGET, can_descend
from netgen.search.candidate import Candidate, Step
from netgen.search.descending import Descent
from netgen.search.passivate import REMEDIES, passivated
from netgen.search.ranking import Attempt, better_of, cost_of, cost_to_beat, worth_trying
from netgen.search.rational import Rational
from netgen.search.sizing import Truncations
from netgen.search.task import Task
from netgen.support.clock import REDUCING, Clock

LARGE_STATES = 300  # the truncation of a fit with more is mostly too large for a descent
SAME_SHORTFALL = 0.1  # models whose shortfalls differ by less are equally accurate
MOST_SIZES = 4  # that are made passive; later ones hardly ever win
LEAST_PROGRESS = 0.17  # in cost, from one of those to the next
# Each further size has this share more states, and at least this many times their square root.
GROWTH = 0.085
ROOT_GROWTH = 2.0
# The descent of a further size aims this far inside the goal, to leave passivation more room.
MORE_ROOM = 1.265


def candidates(task: Task, best: Candidate | None) -> Iterator[Candidate]:
    """Yield passive truncations of rising size, for as long as a larger one promises enough."""
    clock = task.clock
    fit = _start(task, best)
    if fit.modes.states == 0 or clock.must_end(REDUCING):
        return
    shortfall_so_far = best.score.shortfall if best else 0.0
    previous: Rational | None = None
    for model in islice(_sizes(fit, clock, cost_to_beat(best)), MOST_SIZES):
        # A model whose poles cannot descend will fall as short as the earlier routes did.
        expected_shortfall = 0.0 if can_descend(model.modes) else shortfall_so_far
        cannot_win = model.least_cost + expected_shortfall > cost_to_beat(best)
        still_common = bool(model.modes.terms_by_pole) and model.modes.states == fit.modes.states
        if cannot_win or still_common or clock.must_end():
            return

        # No remedy brings a truncation closer to the data than its start is.
        passive = passivated(model, clock, REMEDIES, fit.shortfall_in_band, rival=best)
        candidate = passive.as_candidate()
        yield candidate
        best = better_of(best, candidate) if best else candidate

        if not _more_states_may_help(passive, previous, expected_shortfall):
            return
        if clock.must_end(REDUCING):
            return
        previous = passive


def _more_states_may_help(
    passive: Rational, previous: Rational | None, expected_shortfall: float
) -> bool:
    """Say whether a model misses clearly more than expected, and has beaten the last size."""
    if previous and passive.cost + LEAST_PROGRESS > previous.cost:
        return False
    at_best = cost_of(passive.time, expected_shortfall, passive.exact)
    return worth_trying(Attempt.PASSIVATION, at_best, passive.cost, passive.modes.states)


def _start(task: Task, best: Candidate | None) -> Rational:
    """Return the model to truncate: the accurate fit, or else the best passive model so far.

    A truncation inherits the excess gain of its start, and has fewer poles to remove it with. In a
    small model the descent sees to that. A large one starts from the passive model instead, if that
    is as accurate as the fit. So does any whose fit could be made passive only with spare poles.
    """
    fit = task.fits.accurate
    if not (best and isinstance(best.realisation, Rational)):
        return fit
    if Step.SPARE_POLES in best.steps:
        return fit.with_modes(best.realisation.modes, Step.SPARE_POLES)
    as_accurate = best.score.shortfall < fit.shortfall_in_band + SAME_SHORTFALL
    if fit.modes.states > LARGE_STATES and as_accurate:
        return Rational.of(best.realisation.model, fit.target, fit.origin)
    return fit


def _sizes(fit: Rational, clock: Clock, to_beat: float) -> Iterator[Rational]:
    """Yield the model that promises the lowest cost, and then ever larger ones. None is passive."""
    truncations = Truncations(fit, clock)
    goal = truncations.goal
    start = truncations.most_promising(to_beat)
    descent = Descent(goal, EFFORT_BUDGET, clock)
    *larger, model = descent.with_fewer_terms(descent.towards(start, min(goal, 1)))
    yield model

    within_goal = [earlier for earlier in larger if earlier.score.ratio < goal]
    if within_goal:
        model = within_goal[-1]
        yield model

    states = model.modes.states
    while states < truncations.most_states:
        more = 1 + round(max(ROOT_GROWTH * states**0.5, GROWTH * states))
        states = min(states + more, truncations.most_states)
        start = truncations.of_size(states, weighted_as=model.reweighted())
        model = Descent(goal, EFFORT_BUDGET / 2, clock).towards(start, goal / MORE_ROOM)
        yield model
