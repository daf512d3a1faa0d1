"""The search for the order: add poles where the error is, until more would not help."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.fitting.order import (
    COHERENT,
    PATIENCE,
    SMALL,
    Round,
    best_round,
    delay_order,
    is_done,
    left_out,
    round_of,
)
from netgen.fitting.vf.moving import RELOCATIONS, STRETCH, moved
from netgen.fitting.vf.poles import at_peaks, spread, widened
from netgen.fitting.vf.relocate import Fit, calibrated, principal, residues
from netgen.numerics.leastsq import basis_at, error_of
from netgen.numerics.modes import count_states
from netgen.numerics.samples import PER_POLE
from netgen.scorecard.card import SLACK
from netgen.scorecard.target import Target
from netgen.scorecard.uncertainty import FINEST
from netgen.support.arrays import Complexes, Mask, Reals
from netgen.support.clock import FITTING, Clock
from netgen.values.model import Model

GROWTH = 0.36  # of the order, each round: the rounds before the last then cost less than it does
FALL = 4.0  # by which such a round cuts the error, once the order is nearly enough
HIGHEST_ORDER = 3600  # a weighted round then needs over a gigabyte
CLIFF = 30.0  # two more poles that cut a small fit's error by this have found a lumped circuit


@dataclass(frozen=True, eq=False)
class _Settled:
    """Poles with their errors over the tolerance.

    Attributes:
        expected: on new samples, as generalised cross-validation foretells from those fitted.
        unseen: on the samples left out; 0 without any.
        unique: the part of that which interpolation between their neighbours leaves too.
        residual: (V, K), weighted, at all the data's samples.
    """

    poles: Complexes
    expected: float
    unseen: float
    unique: float
    residual: Complexes

    @property
    def order(self) -> int:
        return count_states(self.poles)


class _Rounds:
    def __init__(self, target: Target, clock: Clock, start: Complexes | None) -> None:
        self._target, self._clock = target, clock
        samples = target.samples(0)
        self._data, self._measured = principal(samples), samples.measured
        if start is not None:
            self._data = calibrated(self._data, target.samples(count_states(start)), start)
        self._omega, ports = samples.omega[samples.measured], samples.ports
        # Much of the data's numbers must be left as evidence.
        self.top = min(2 * ports * len(self._omega) // (2 * ports + 1), HIGHEST_ORDER)
        measured = self._data.take(samples.measured)
        bends = abs(np.diff(np.pad(measured.values, [(0, 0), (2, 2)], "edge"), 4)) / 6
        self._interpolated = ((bends * measured.weight) ** 2).sum(axis=0)

    def _relocated(self, poles: Complexes, error: float, seen: Mask, free: bool) -> Fit:
        """Return the fit of the samples seen, with poles that are moved on a few of them."""
        samples = self._target.samples(count_states(poles), error)
        whole = self._data.reweighted(samples)
        few = whole.take(seen).thinned(*samples.take(seen).stretches(poles))
        poles = moved(poles, few, None if free else self._omega)
        fit = Fit(poles, replace(whole, weight=whole.weight * seen))
        # A large fit is not given up for the odd pole that has slipped between two samples.
        if len(poles) > STRETCH:
            odd = self._peaks(fit) > SLACK
            if 0 < odd.sum() * STRETCH < len(poles):
                return Fit(widened(poles, odd, self._omega), fit.data)
        return fit

    def settled(
        self, poles: Complexes, error: float, out: Mask | None = None, free: bool = False
    ) -> _Settled:
        """Relocate the poles without the samples `out`, regularised for this error.

        With `free`, poles may resonate where there are no samples.
        """
        out, seen = np.zeros(len(self._omega), bool) if out is None else out, ~self._measured
        seen[self._measured] = ~out
        fit, ports = self._relocated(poles, error, seen, free), len(self._target.view.z0)
        residual = (fit.residual * self._data.weight)[:, self._measured]
        power, order = (abs(residual) ** 2).sum(axis=0), count_states(fit.poles)
        expected, unseen, unique = (
            float(np.sqrt(x.sum() / max(len(x), 1) * len(out)) / self._target.budget)
            for x in (power[~out], power[out], np.minimum(power, self._interpolated)[out])
        )
        # The poles are unknowns too, and free to seek out the noise: they count twice.
        expected /= max(1 - order * (1 + 2 / ports**2) / (2 * np.sum(~out)), 1 / CLIFF)
        if not out.any():
            expected *= self._peaks(fit).max(initial=1) ** 0.5
        self._clock.tell(f"fitting: order {order}, {max(expected, unseen):.2g} times the tolerance")
        return _Settled(fit.poles, expected, unseen, unique, residual)

    def _peaks(self, fit: Fit) -> Reals:
        """Return S at each pole's frequency, over the highest at any sample."""
        if self._target.view.domain != "s":
            return np.ones(len(fit.poles))
        at_poles = basis_at(fit.poles, np.clip(fit.poles.imag, *self._omega[[0, -1]]))
        both = at_poles.evaluate(fit.coefficients), self._data.values
        peaks, sampled = (np.linalg.norm(x, axis=0) for x in both)
        return peaks / sampled.max(initial=FINEST)

    def larger(self, one: _Settled, top: int, share: float = 1.0) -> Complexes:
        """Return the poles with this share of a round's further pairs, where the error is."""
        pairs = min(max(round(share * GROWTH * one.order / 2), 1), (top - one.order) // 2)
        misfit = (abs(one.residual) ** 2).sum(axis=0)
        return np.append(one.poles, at_peaks(self._omega, misfit, pairs))

    def first_poles(self, top: int) -> Complexes:
        """Start at the order that the data's own delay needs, rather than creep up to it."""
        needed = 2 * int(delay_order(self._data.values[:, self._measured]) / 2)
        return spread(self._omega, min(max(needed, 2), top))

    def of_order(self, order: int) -> _Settled:
        start = self.first_poles(order)
        if (order - count_states(start)) % 2:
            start = np.append(-np.median(self._omega[1:]), start)
        one = self.settled(start, 1)
        while one.order < order:
            one = self.settled(self.larger(one, order), one.expected)
        for _ in range(RELOCATIONS):
            one = self.settled(one.poles, one.expected)
        return self.exact(one, order)

    def grown(self, poles: Complexes) -> _Settled:
        """Raise the order for as long as the error on samples left out falls."""
        strict, out = self._target.card.strict, left_out(self._omega)
        out &= PER_POLE * count_states(poles) < len(out)  # else the poles need every sample
        spacious = (len(out) + SMALL) // 2
        one, rounds = self.settled(poles, 1, out), list[Round[_Settled]]()
        while True:
            rounds.append(round_of(one, one.order, max(one.unseen, one.expected), one.residual))
            done = is_done(rounds, strict)
            foretold = [each._replace(error=each.found.expected, white=False) for each in rounds]
            near = rounds[-1].error < FALL * PATIENCE and not strict
            # Samples that neither the fit nor their neighbours foretell hold what no others do.
            # The sweep then has none to spare, and the search goes on with all of them.
            stuck = done and not near and not is_done(foretold, strict)
            unique = one.unique > max(one.expected * (COHERENT if stuck else PATIENCE**2), 1)
            if unique or one.expected < 1 < one.unseen / PATIENCE:
                rounds, out = foretold[:-1], np.zeros_like(out)
                one = self.settled(one.poles, one.expected)
                continue
            # With under two samples for each pole, little holds a model between them. Only one
            # that is far off goes on beyond that, unless the user asks for more.
            top = min(self.top, spacious) if near or one.order + 2 <= spacious else self.top
            if done or one.order + 2 > top or self._clock.must_end(FITTING):
                best = best_round(rounds, strict)
                return best.found if best.spent else self._on_all_samples(best.found, top)
            # Go no further than the last fall says is needed, and regularise for the error to come.
            fall = max(rounds[-2].error / rounds[-1].error, 1 + FINEST) if rounds[1:] else FALL
            share = float(np.clip(np.log(rounds[-1].error) / np.log(fall), 1 / FALL, 1))
            error = max(one.expected / fall**2, 1)
            one = self.settled(self.larger(one, top, share), error, out)

    def _on_all_samples(self, one: _Settled, top: int) -> _Settled:
        """Where the data is the limit, use the samples left out too, and poles for them."""
        if not one.unseen or one.expected < PATIENCE or self._clock.must_end(FITTING):
            return one
        poles = self.larger(one, top, 1 / 2) if one.order + 2 <= top else one.poles
        return min(one, self.settled(poles, one.expected), key=lambda each: each.expected)

    def exact(self, one: _Settled, top: int) -> _Settled:
        """Return a far better fit, if a small one's poles converge when set free or given more."""
        while one.order <= SMALL and FINEST < one.expected < 1:
            trial, gain = self.settled(one.poles, one.expected / CLIFF, free=True), FALL
            if trial.expected * gain > one.expected and one.order + 2 <= top:
                larger = self.larger(trial, top)
                gain = CLIFF * FALL ** (len(larger) - len(trial.poles) - 1)
                trial = self.settled(larger, one.expected / CLIFF, free=True)
            if trial.expected * gain > one.expected:
                break
            one = trial
        return one


def fit(
    target: Target, order: int | None, clock: Clock, start: Complexes | None = None, again: int = 2
) -> Model:
    """Return the common-pole fit of this order, or of the lowest from `start` that is enough.

    Poles that suit a few combinations may not suit all entries. Then it goes on, `again` times.
    """
    rounds = _Rounds(target, clock, start)
    if order is None:
        start = rounds.first_poles(rounds.top) if start is None else start
        one = rounds.exact(rounds.grown(start), rounds.top)
    else:
        one = rounds.of_order(order) if order else rounds.settled(np.zeros(0, complex), 1)
    samples = target.samples(one.order, one.expected)
    modes = residues(one.poles, samples)
    if order is None and one.order + 2 <= rounds.top and not samples.shared:
        error = error_of(modes, samples.without_dc())
        misled = error / target.budget > PATIENCE * max(PATIENCE * one.expected, 1)
        if misled and one.expected < 1 and again and not clock.must_end(FITTING):
            return fit(target, None, clock, rounds.larger(one, rounds.top, 0), again - 1)
    return target.view.model(modes)
