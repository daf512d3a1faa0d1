"""The search for the fewest rank-one terms: balanced truncation, then descent and removal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from netgen.numerics.leastsq import OutputProblem, error_of, response
from netgen.numerics.modes import Modes, joined
from netgen.numerics.reciprocal import symmetrised
from netgen.numerics.samples import Samples
from netgen.numerics.tiedfit import refitted
from netgen.passivity.scan import Scan
from netgen.passivity.tied import LARGE, around_violations
from netgen.reduction.descent import descend
from netgen.reduction.prune import weakest_terms, without_faint_terms
from netgen.reduction.truncate import Balancing
from netgen.scorecard.target import Target
from netgen.search.cost import EXACT, Candidate, Cost
from netgen.support.clock import Clock

ROUTE = "balanced truncation"
ROOM = 0.94  # of the aim: where the choice of terms stops, to leave passivation its share
GROWTH = 1.3  # times states^0.6 more states, where passivation has taken more than that
SURPLUS = 0.35  # of the error aimed at
FAINT = 0.1  # of the error aimed at: terms that together add less are dropped before balancing
# The descent's effort is counted, not timed, so that equal input gives equal output.
EFFORT = 36.0  # steps on a small model
DOUBLE_COST = 300  # parameters at which a step takes twice as long as on a small model
OWN_WEIGHTS_COST = 1.6  # and a weight for each entry makes it this much longer
# Peaks that a large model has mended, and what is left to enforcement.
MENDS, SLIGHT_EXCESS = 3, 0.015
RATIONAL = 0.02  # a fit with a smaller miss suggests that the data is that of a lumped circuit
SPARE = -0.25 + 1.2j, -2.0 + 0j
WILD = 0.5  # an excess gain that the poles at hand are unlikely to mend
STEPS = 7  # for one size
OPTIMISM = 4.0  # descent may win back this factor of the error that removing terms adds
FAINT_RESTRAINT = 0.15  # the penalty on gain does most of the work of the rows outside the band


def converge(target: Target, modes: Modes) -> Iterator[Modes]:
    """Yield far better models for as long as descent closes in on an exact one."""
    error = error_of(modes, target.samples())
    while len(modes.poles) and not modes.groups and error > 1e-11 * target.budget / target.tol:
        # The pull outside the band, and the penalty on gain, must fade with the error.
        samples = replace(target.samples(1e-3 * error), limit=np.inf).thinned(300, modes.poles)
        *_, step = islice(descend(modes, samples, error), 4)
        modes, before, error = step.modes, error, error_of(step.modes, samples)
        if error > before / 8:
            return
        yield modes


def _with_spare_poles(modes: Modes, omega: float = 1.0) -> Modes:
    """Add idle, broad terms for each port around this frequency, to turn the gain down with."""
    count, used = modes.ports, (modes.c != 0).astype(float)
    poles = np.outer(np.multiply(SPARE, min(omega, 1)), 1 + 0.2 * np.arange(count) / count).ravel()
    inputs = np.tile(np.eye(count), (len(SPARE), 1)).astype(complex)
    outputs = (
        1e-9 * inputs @ (used.T @ used + np.eye(count) > 0) * (1 + 1j * (poles.imag > 0)[:, None])
    )
    return joined([modes, Modes(poles, outputs, inputs + outputs, modes.d, modes.e)])


class Shrinking:
    """The models between an accurate fit and the smallest that meets the aim."""

    def __init__(self, target: Target, best_fit: Candidate, price: Cost, clock: Clock) -> None:
        self.target, self._best_fit, self._price, self._clock = target, best_fit, price, clock
        self._error = target.budget * max(best_fit.miss, 1)
        self._added = self._error * np.sqrt(max(1 - best_fit.miss**2, 0.15))
        self._samples = self._thinned()
        self._effort = EFFORT
        self._truncations: dict[int, Candidate] = {}
        self._polished: list[Candidate] = []

    def candidates(self) -> Iterator[Candidate]:
        """Yield the smallest model that promises to meet the aim, then ever more generous ones."""
        start = self.truncated(ROOM)
        last = start
        if self.can_descend(start.modes):
            self._rebalance(start.modes)
            start = self._without_surplus(start)
            last = self._fewer_terms(self.polished(start.modes, ROOM * (start.miss < 1.5)), ROOM)
            if self._best_fit.miss < RATIONAL:
                last = self._converged(last)
        else:
            last = self._mended(start)
        yield last
        if last.miss > 2 * max(start.miss, 1):  # descent could not reach passivity with these poles
            spared = _with_spare_poles(start.modes)
            if self.can_descend(start.modes):
                self._effort = EFFORT
                yield self._fewer_terms(self.polished(spared, ROOM), ROOM)
        safer = [
            one for one in self._polished if one.size > last.size and one.miss < 0.95 * last.miss
        ]
        if safer:
            last = min(safer, key=lambda one: self._price(one, 0.8 * ROOM))
            yield last
        states, most = max(last.modes.states, start.modes.states), len(self._balancing.hankel)
        while states < most:
            states = min(states + max(round(GROWTH * states**0.6), 2), most)
            one = self._refitted(self._balancing.truncated(states))
            self._effort = EFFORT / 2
            yield (
                self.polished(one.modes, 0.8 * ROOM)
                if self._step_cost(one.modes) < EFFORT / 4
                else self._mended(one)
            )

    def _thinned(self) -> Samples:
        modes = self._best_fit.modes
        return self.target.samples(self._error, order=modes.order).thinned(
            250 + 3 * modes.order, modes.distinct[0]
        )

    def _rebalance(self, modes: Modes) -> None:
        before, self.target = self.target, self.target.rebalanced(modes)
        if self.target is not before:
            self._samples = self._thinned()

    def _refitted(self, modes: Modes) -> Candidate:
        if not self.can_descend(modes):  # no descent follows, which would tie it again
            return self._price.judged(refitted(modes, self._samples), ROUTE)
        return self._price.judged(OutputProblem(modes, self._samples).refit(modes), ROUTE)

    def _without_surplus(self, one: Candidate) -> Candidate:
        """Drop the terms that do nearly nothing: what they do instead is make peaks of gain."""
        modes, cheap = one.modes, (SURPLUS * self._error) ** 2
        problem = OutputProblem(modes, self._samples)
        order, added = weakest_terms(modes, problem, len(modes.poles), cheap)
        if not np.any(added < cheap):
            return one
        fewer = self._refitted(
            modes.take(np.setdiff1d(np.arange(len(modes.poles)), order[added < cheap]))
        )
        return min(one, fewer, key=lambda each: self._price(each, ROOM))

    @cached_property
    def _balancing(self) -> Balancing:
        modes = without_faint_terms(self._best_fit.modes, self._samples, FAINT * self._error)
        if self._samples.reciprocal and modes.states < 1.2 * modes.order:
            modes = symmetrised(modes)  # a fit by rank-one terms is only nearly reciprocal
        return Balancing(modes, self._samples, self._added)

    def truncated(self, room: float) -> Candidate:
        """Return the balanced truncation of the lowest price."""
        balancing, tried, floor = self._balancing, self._truncations, self._best_fit.miss
        tail = balancing.errors() / self.target.budget + 1e-300
        counts, ports = np.arange(len(tail)), self._samples.ports
        sizes = counts * (2 * ports + 2.5) + ports * (ports + 7)
        for _ in range(5 - len(tried) if len(tail) < 600 else 3 - len(tried)):
            # The tail of the Hankel values predicts the error, to a factor that trials correct.
            at = sorted(
                k for k, one in tried.items() if one.miss > 1.02 * floor and tail[k] > 1e-300
            )
            at = at or [k for k in sorted(tried)[:1] if tail[k] > 1e-300]
            factors = [
                np.sqrt(max(tried[k].miss ** 2 - floor**2, (0.1 * floor) ** 2)) / tail[k]
                for k in at
            ]
            predicted = np.hypot(floor, tail * (np.interp(counts, at, factors) if at else 1))
            states = int(np.argmin(self._price.of(sizes, predicted / (0.98 * room))))
            states = min(states, int(1.25 * max(tried)) + 3) if tried else states
            enough = min((k for k, one in tried.items() if one.miss < room), default=len(tail))
            too_few = max((k for k in tried if k < enough), default=0)
            if enough < len(tail) and not too_few < states < enough:
                states = (too_few + enough + 1) // 2 if too_few else enough
            near = [one for k, one in tried.items() if abs(states - k) <= 0.04 * k]
            if states in tried or any(
                one.miss < max(room, 1.02 * predicted[states]) for one in near
            ):
                break
            self._clock.tell(f"reducing: {states} states")
            tried[states] = self._refitted(balancing.truncated(states))
            if self._clock.must_end(0.6):
                break
        return tried[
            min(tried, key=lambda k: float(self._price.of(sizes[k], tried[k].miss / room)))
        ]

    def can_descend(self, modes: Modes) -> bool:
        return self._step_cost(modes) < EFFORT / 2

    def _step_cost(self, modes: Modes) -> float:
        used = np.count_nonzero(modes.b) / max(modes.b.size, 1)
        parameters = (modes.states * (2 * modes.ports + 1) + modes.ports**2) * used**0.35
        weights = 1 if self._samples.shared else OWN_WEIGHTS_COST
        return 1 + weights * (parameters / DOUBLE_COST) ** 2.2

    def polished(self, modes: Modes, wanted: float) -> Candidate:
        """Descend until the miss is `wanted` or plainly will not get there; 0 asks for all steps.

        The miss that is returned includes what passivation is expected to add.
        """
        cost = self._step_cost(modes)
        if not len(modes.poles) or modes.groups:
            return self._price.judged(modes, ROUTE)
        faint = np.where(self._samples.measured, 1, FAINT_RESTRAINT)
        samples = replace(self._samples, weight=self._samples.weight * faint)
        for taken, step in enumerate(descend(modes, samples, self._error)):
            self._effort -= cost if taken else 1
            one = self._price.judged(step.modes, f"{ROUTE}, descent")
            one = replace(one, miss=one.miss * step.surcharge)
            hopeless = one.miss * step.left ** ((STEPS - taken) / 2) > wanted > 0
            if one.miss < wanted or (hopeless and taken > 1) or taken == STEPS:
                break
            if (self._effort < cost and taken > 1) or self._clock.must_end(0.7):
                break
        self._polished.append(one)
        return one

    def _converged(self, one: Candidate) -> Candidate:
        """Return the exact model, if the data is that of a lumped circuit of just this size."""
        closer = list(converge(self.target, one.modes))
        exact = self._price.judged(closer[-1], one.route) if closer else one
        return exact if exact.miss < EXACT else one

    def _mended(self, one: Candidate) -> Candidate:
        """Descend on the terms around the worst peaks of gain, in a model too large to move all."""
        modes, samples = one.modes, self._samples
        if modes.states < LARGE or not np.isfinite(samples.limit):
            return one
        for _ in range(MENDS):
            scan = Scan(modes, samples.domain)
            gains = scan.gain(modes)
            if gains.max() < samples.limit + SLIGHT_EXCESS or self._clock.must_end(0.7):
                break
            around = around_violations(modes, scan, samples.limit)[0]
            part, rest = (
                modes.take(around),
                replace(modes.take(~around), d=0 * modes.d, e=0 * modes.e),
            )
            if part.groups or self._step_cost(part) > EFFORT:
                break
            if gains.max() > samples.limit + WILD:
                part = _with_spare_poles(
                    part, max(scan.omega[gains.argmax()], self.target.omega[0])
                )
            faint = replace(
                samples, weight=samples.weight * np.where(samples.measured, 1, FAINT_RESTRAINT)
            )
            *_, step = islice(descend(part, faint, self._error, rest), 4)
            modes = joined([step.modes, rest])
            if step.surcharge > 1.5:
                break
        return one if modes is one.modes else self._price.judged(modes, f"{ROUTE}, descent")

    def _fewer_terms(self, now: Candidate, room: float) -> Candidate:
        """Remove terms while descent wins the error back."""
        most = max(min(now.modes.states // 4, 8), 2)
        if now.miss > max(1.1, 1.5 * self._best_fit.miss):  # it is passivity that lacks room
            return now
        while most and len(now.modes.poles) and self._effort > 2 * self._step_cost(now.modes):
            smaller = self._smaller(now, most, room)
            if smaller is None or self._clock.must_end(0.7):
                break
            fair = now.miss * (now.size / smaller.size) ** (1 / self._price.exponent)
            trial = self.polished(smaller.modes, room if now.miss < room else fair)
            if self._price(trial, room) < self._price(now, room):
                now = trial
            else:
                most = (now.modes.states - smaller.modes.states) // 2
        return now

    def _smaller(self, now: Candidate, most: int, room: float) -> Candidate | None:
        """Return a start with up to `most` states fewer, by dropping terms or by truncation."""
        modes, samples = now.modes, self._samples
        problem = OutputProblem(modes, samples)
        order, added = weakest_terms(problem.refit(modes), problem, most)
        error = samples.error(response(modes, problem.basis))
        # Descent does much for a few broad poles, and little for many that must each turn a phase.
        optimism = 1 + (OPTIMISM - 1) * min(20 / modes.states, 1)
        reach = optimism * error * (room / now.miss if now.miss < room else 0.5)
        states = np.cumsum(1 + modes.paired[order])
        count = int(np.sum((added <= reach**2) & (states <= most)))
        removed = int(states[count - 1]) if count else 1
        starts = [
            self._refitted(Balancing(modes, samples, self._added).truncated(modes.states - removed))
        ]
        if count:
            kept = np.setdiff1d(np.arange(len(modes.poles)), order[:count])
            starts.append(self._refitted(modes.take(kept)))
        best = min(starts, key=lambda one: one.miss)
        return best if best.miss < optimism**1.5 * max(now.miss, room) else None
