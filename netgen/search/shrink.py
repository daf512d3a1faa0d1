"""The search for the fewest rank-one terms: balanced truncation, then descent and removal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from netgen.fitting.order import FALLING
from netgen.numerics.leastsq import OutputProblem, error_of
from netgen.numerics.stability import blunted
from netgen.numerics.tiedfit import refitted
from netgen.reduction.descent import EFFORT, STEPS, can_descend, descend, step_cost
from netgen.reduction.prune import weakest_terms
from netgen.reduction.truncate import Balancing
from netgen.scorecard.card import SLACK
from netgen.scorecard.uncertainty import FINEST
from netgen.search.candidate import ALIKE, FAR_OFF, Candidate, least_cost
from netgen.search.fit import ATTEMPTS, DEPTH, NEGLIGIBLE, STALLED
from netgen.support.arrays import Reals
from netgen.support.clock import REDUCING, Clock

SIZES = 100  # of truncations, whose costs are foretold: 2 % apart or so
FINER = 0.035  # of the time: a saving that is worth another truncation
ROOMY = STALLED**0.5  # a model this far inside its goal has room for its passivation


class Shrinking:
    """The models between an accurate fit and the smallest that meets the tolerances."""

    def __init__(self, fit: Candidate, clock: Clock) -> None:
        self._fit, self._clock, self._effort, ratio = fit, clock, EFFORT, fit.score.ratio
        self._tried: list[Candidate] = []
        # Passivation needs a little of the tolerances, unless the fit has left none of them.
        self._goal = float(np.clip(SLACK * ratio, 1 / SLACK, 1 if ratio < 1 else np.inf))
        self._room = np.sqrt(self._goal**2 - ratio**2)

    @cached_property
    def _balancing(self) -> Balancing:
        negligible = NEGLIGIBLE * self._fit.target.budget * max(self._room, DEPTH)
        return Balancing(self._fit.modes, self._fit.samples(), negligible)

    @cached_property
    def _tail(self) -> Reals:
        """About what keeping 0, 1, 2 … states adds to the error, over the budget."""
        return self._balancing.errors() / self._fit.target.budget + FINEST

    @property
    def _first(self) -> int:
        """The states of the first truncation to try."""
        enough = int(np.argmax(self._tail <= self._room + FINEST))
        return min(enough, 3 * self._fit.modes.states // 4 + 1)

    @property
    def guess(self) -> float:
        """About the cost of the model that it will find."""
        return least_cost(self._fit.target, self._balancing.truncated(self._first))

    def candidates(self, ceiling: float) -> Iterator[Candidate]:
        """Yield the model that promises the lowest cost, then ever more generous ones.

        A model whose time alone costs the `ceiling` is of no use.
        """
        start = self._truncated(ceiling)
        last = self._fewer_terms(self._descended(start, min(self._goal, 1)))
        yield last
        most = min(self._goal, last.score.ratio) / ROOMY
        if roomy := [one for one in self._tried if one.score.ratio < most]:
            last = min(roomy, key=lambda one: one.modes.states)
            yield last
        states, most = max(last.modes.states, start.modes.states), len(self._balancing.hankel)
        while states < most:
            more = 1 + round(max(2 * states**0.5, ALIKE / 2 * states))
            states, self._effort = min(states + more, most), EFFORT / 2
            last = self._descended(self._of(states, last.reweighted()), self._goal / ROOMY)
            yield last

    @property
    def _late(self) -> bool:
        return self._clock.must_end(REDUCING)

    def _promise(self, one: Candidate) -> float:
        """Return the cost to expect of a model that is yet to be made passive, and tied."""
        shortfall = one.target.card.shortfall(one.score.ratios / min(self._goal, 1))
        return least_cost(one.target, one.modes) + shortfall

    def _of(self, states: int, like: Candidate) -> Candidate:
        """Return the truncation to these states, refitted under another candidate's weights."""
        self._clock.tell(f"reducing: {states} states")
        modes = self._balancing.truncated(states)
        modes = replace(modes, poles=blunted(modes.poles, like.target.view.omega))
        samples = replace(like, modes=self._fit.modes).samples()
        if can_descend(modes, EFFORT / 2):  # a descent of several steps has no use for a tie
            return like.but(OutputProblem(modes, samples).refit(modes), "balanced truncation")
        return like.but(refitted(modes, samples), "balanced truncation")

    def _weighted(self, states: int, like: Candidate) -> tuple[Candidate, Candidate]:
        """Return `_of` these states, and the candidate whose weights are to be used next."""
        one, goal = self._of(states, like), self._goal
        like = one.reweighted() if one.score.ratio < 2 * goal else like
        if one.score.ratios[0] < goal < one.score.ratio < STALLED * goal:  # weights may do
            one = min(one, self._of(states, like), key=self._promise)
        return one, like

    def _foretold(self, tried: dict[int, Candidate]) -> tuple[float, int]:
        """Return the lowest promise of a truncation that is yet to be tried, and its states.

        The tail of the Hankel values foretells what truncation adds to each error, to a factor
        that is interpolated between the trials.
        """
        known, floor, tail = sorted(tried), self._fit.score.ratios, self._tail
        squared = np.array([tried[states].score.ratios ** 2 - floor**2 for states in known])
        added = np.sqrt(np.maximum(squared, (NEGLIGIBLE * self._room) ** 2))
        factors = np.log(SLACK * (added + FINEST) / tail[known, None])
        sizes = np.geomspace(known[0] / 2 + 1, 2 * known[-1] + 2, SIZES).astype(int) - 1
        sizes = np.setdiff1d(np.minimum(sizes, len(tail) - 1), known)
        added = np.exp([np.interp(sizes, known, each) for each in factors.T]) * tail[sizes]
        ratios = np.hypot(added.T, floor) / min(self._goal, 1)
        rates = [least_cost(self._fit.target, tried[n].modes) - np.log(n + 1) for n in known]
        costs = np.interp(sizes, known, rates) + np.log(sizes + 1)
        costs += [self._fit.target.card.shortfall(each) for each in ratios]
        return min(zip(costs, sizes.tolist(), strict=True), default=(np.inf, 0))

    def _truncated(self, ceiling: float) -> Candidate:
        """Return about the best balanced truncation."""
        like, states, tried = self._fit, self._first, dict[int, Candidate]()
        for _ in range(ATTEMPTS + 1):
            tried[states], like = self._weighted(states, like)
            best = min(tried.values(), key=self._promise)
            hope, states = self._foretold(tried)
            enough = self._promise(best) - np.log(SLACK)
            if not can_descend(best.modes):  # this is the last word on its size
                enough = min(self._promise(best) - FINER * best.dearness, ceiling + ALIKE)
            if hope > enough or self._late:
                break
        self._tried += tried.values()
        return best

    def _descended(self, start: Candidate, goal: float) -> Candidate:
        """Descend until the goal is met, or plainly will not be, with new weights where it stalls.

        The score that is returned includes what passivation is expected to add.
        """
        cost, tried, before = step_cost(start.modes), list[Candidate](), STALLED * goal
        while can_descend(start.modes, self._effort) and len(tried) < STEPS:
            # The penalty on gain does most of the work of the rows outside the band.
            samples, error = start.samples(NEGLIGIBLE), start.target.budget * self._goal
            for taken, step in enumerate(descend(start.modes, samples, error)):
                self._effort -= cost if taken else 1
                one = start.but(step.modes, "descent")
                tried.append(replace(one, score=one.score.times(step.surcharge)))
                ratio, left = tried[-1].score.ratio, STEPS - len(tried)
                hopeless = ratio * step.left ** (left / 2) > goal or self._effort < cost
                if ratio < goal or (hopeless and taken > 1) or left < 0 or self._late:
                    break
            if not goal < ratio < before or self._late:
                break
            start, before = one.reweighted(), FALLING * ratio
        best = min(tried or [start], key=lambda one: (self._promise(one), one.score.ratio))
        self._tried.append(best)
        return best

    def _fewer_terms(self, now: Candidate) -> Candidate:
        """Remove terms while descent wins the error back."""
        most = max(round(now.modes.states**0.5), 2)
        while most and can_descend(now.modes, self._effort) and not self._late:
            if now.score.ratio >= STALLED * self._goal:
                break
            self._effort -= step_cost(now.modes) / 2
            trial = self._smaller(now.reweighted(), most)
            if trial.score.ratio < FAR_OFF * self._goal:
                trial = self._descended(trial, min(self._goal, 1))
            if self._promise(trial) < self._promise(now):
                now = trial
            else:
                most = (now.modes.states - trial.modes.states) // 2
        return now

    def _smaller(self, now: Candidate, most: int) -> Candidate:
        """Return a start with up to `most` states fewer, by dropping terms or by truncation."""
        modes, samples, budget = now.modes, now.samples(), now.target.budget
        problem = OutputProblem(modes, samples)
        order, added = weakest_terms(problem.refit(modes), problem, most)
        states = np.cumsum(1 + modes.paired[order])
        count = int(np.sum((added <= (2 * budget) ** 2) & (states <= most)))
        removed = int(states[count - 1]) if count else 1
        starts = [Balancing(modes, samples, NEGLIGIBLE * budget).truncated(modes.states - removed)]
        starts += [modes.without(order[:count])] if count else []
        starts = [OutputProblem(one, samples).refit(one) for one in starts]
        return now.but(min(starts, key=lambda one: error_of(one, samples)))
