"""Vector fitting with automatic order: add poles where the error is until more would not help."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netgen.fitting.order import DEPTH, LARGE, NEAR_ENOUGH, History, turns
from netgen.fitting.poles import at_peaks, spread
from netgen.fitting.relocate import Fit, Responses, entries, principal
from netgen.numerics.basis import to_complex
from netgen.numerics.leastsq import error_of
from netgen.numerics.modes import Modes, count_states
from netgen.numerics.realise import from_residues
from netgen.numerics.samples import Samples
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Mask, Reals
from netgen.support.clock import Clock
from netgen.values.model import Model

GROWTH = 0.36  # of the order, each round; twice that while a small model is far off
HIGHEST_ORDER = 2400  # a round then takes about ten seconds
FEWEST_SAMPLES, SAMPLES_PER_POLE = 400, 4  # for relocation; residues are solved on all
# A small fit that is good enough is tried one size up, and kept if its error falls by this
# factor: the data is then that of a lumped circuit, and the fit finds that circuit.
CLIFF, CLIFF_ORDER = 30.0, 24

FIRM = 2.0  # times the usual pull outside the band, for a fit that passivation found too wild
REWEIGHTINGS = 2
NEARLY_EXACT = 0.02  # of the budget


def highest_order(samples: Samples) -> int:
    """Return the order at which a good share of the data's numbers is still left as evidence."""
    count = int(samples.measured.sum())
    return min(count - 1 if samples.ports > 1 else max(2 * count // 3 - 1, 1), HIGHEST_ORDER)


def settle(
    poles: Complexes, data: Responses, measured: Mask, rounds: int, blunt: bool
) -> tuple[Fit, float]:
    """Relocate until the error stops falling fast; return the best fit and its error."""
    fit = best = Fit(poles, data)
    least = fit.misfit.sum()
    for done in range(rounds if len(poles) and least else 0):
        fit = fit.relocated(data.omega[measured] if blunt else None)
        cost, before = fit.misfit.sum(), least
        if cost < least:
            best, least = fit, cost
        if done >= rounds // 2 and 0.7 * before < cost < 1.1 * before:
            break
    return best, float(np.sqrt(best.misfit[measured].sum()))


def residues(poles: Complexes, samples: Samples) -> tuple[Complexes, Reals, Reals]:
    """Return the best residues (M, P, P), d and e for these poles."""
    fit, ports = Fit(poles, entries(samples)), samples.ports
    x, size = fit.refined(), fit.basis.size
    direct = np.zeros((2, ports, ports))
    direct[: samples.powers] = x[:, size:].T.reshape(-1, ports, ports)
    matrices = to_complex(x[:, :size], fit.basis.paired).T.reshape(-1, ports, ports)
    return matrices, direct[0], direct[1]


class Search:
    """The rounds of one order search."""

    def __init__(self, target: Target, clock: Clock) -> None:
        self.target, self.clock, self.history = target, clock, History(target)
        self.samples = target.samples()
        self.data = principal(self.samples)
        self.firmness = 1.0  # a factor on the pull outside the band
        self._rounds: list[Complexes] = []

    def step(self, poles: Complexes, relocations: int, blunt: bool = True) -> Fit:
        """Settle these poles, on as few samples as they need, and record the round."""
        target, order = self.target, count_states(poles)
        expected = min([target.budget, *self.history.errors[-1:]])
        samples = target.samples(
            self.firmness
            * max(expected, min(target.floor / target.tol, 30) * target.budget, 1e-13),
            order=order,
        )
        whole = self.data.reweighted(samples)
        kept, scale = samples.thinning(max(FEWEST_SAMPLES, SAMPLES_PER_POLE * order), poles)
        fit, error = settle(
            poles, whole.thinned(kept, scale), samples.measured[kept], relocations, blunt
        )
        if len(kept) < len(samples.omega):
            fit = Fit(fit.poles, whole)
            error = float(np.sqrt(fit.misfit[samples.measured].sum()))
        self._rounds.append(fit.poles)
        self.history.add(order, error)
        self.clock.tell(f"fitting: order {order}, error {error / target.budget * target.tol:.1e}")
        return fit

    def first_poles(self, top: int) -> Complexes:
        """Start at the order that the data's own delay needs, rather than creep up to it."""
        measured = self.samples.measured
        delay = 0 if self.target.suspect else turns(self.data.values[:, measured]).sum()
        return spread(self.samples.omega[measured], min(max(2 * int(0.9 * delay), 2), top))

    def larger(self, fit: Fit, top: int, blunt: bool = True) -> Fit:
        order, error, measured = (
            self.history.sizes[-1],
            self.history.errors[-1],
            self.samples.measured,
        )
        growth = GROWTH * (2 if error > 50 * self.target.budget and order < 100 else 1)
        if order > LARGE and len(self.history.errors) > 1 and error < self.history.errors[-2]:
            # Each round is dear: go no further than the error's last slope says is needed.
            slope = np.log(self.history.errors[-2] / error) / max(order - self.history.sizes[-2], 1)
            needed = np.log(error / (DEPTH * self.target.budget)) / slope / order
            growth = float(np.clip(0.8 * needed, 0.08, 1.4 * GROWTH))
        pairs = min(max(round(growth * order / 2), 1), (top - order) // 2)
        new = at_peaks(self.samples.omega[measured], fit.misfit[measured], pairs)
        return self.step(np.concatenate([fit.poles, new]), 3 if order < 60 else 2, blunt)

    def of_order(self, order: int) -> Complexes:
        start = self.first_poles(order)
        if (order - count_states(start)) % 2:
            start = np.append(-np.median(self.target.omega[1:]), start)
        fit = self.step(start, 3)
        while self.history.sizes[-1] < order:
            fit = self.larger(fit, order)
        return self.refined(
            self.step(
                self.step(fit.poles, 8).poles,
                4,
                self.history.errors[-1] > self.target.budget / CLIFF,
            )
        ).poles

    def automatic(self, start: Complexes | None) -> Complexes:
        history, top = self.history, highest_order(self.samples)
        fit = self.step(self.first_poles(top) if start is None else start, 3)
        while history.sizes[-1] + 2 <= top and not self.clock.must_end(0.4):
            if history.done((fit.residual * fit.data.weight)[:, self.samples.measured]):
                break
            fit = self.larger(fit, top)
        poles, error = self._rounds[history.best()], min(history.errors)
        # A lumped circuit may resonate anywhere, and shows by an error that falls off a cliff.
        for attempt in range(CLIFF_ORDER):
            room = history.sizes[-1] + 2 <= min(CLIFF_ORDER, top)
            if not attempt and (room or error < self.target.budget / CLIFF):
                fit = self.refined(self.step(fit.poles, 2, False))
            elif room and error < self.target.budget:
                fit = self.refined(self.larger(fit, top, False))
            else:
                break
            fell = history.errors[-1] * CLIFF < error
            if fell:
                poles, error = fit.poles, history.errors[-1]
            if (attempt and not fell) or error < 1e-7 * self.target.budget:
                break
        return poles

    def refined(self, fit: Fit) -> Fit:
        """Let a nearly exact fit converge: the pull outside the band fades with the error."""
        errors, budget = self.history.errors, self.target.budget
        while 1e-11 * budget < errors[-1] < NEARLY_EXACT * budget:
            fit = self.step(fit.poles, 2, False)
            if errors[-1] > errors[-2] / 3:
                break
        return fit


def fit(target: Target, order: int | None, clock: Clock, start: Complexes | None = None) -> Model:
    """Return the common-pole fit, of the given order or of one well within the aim."""
    search = Search(target, clock)
    if order is None:
        poles = search.automatic(start)
    else:
        poles = search.of_order(order) if order else np.zeros(0, complex)
    error = min([target.budget, *search.history.errors])
    return target.model(
        from_residues(
            poles, *residues(poles, target.samples(error + 1e-13, order=count_states(poles)))
        )
    )


def fewest_poles(target: Target, modes: Modes, miss: float, clock: Clock) -> Iterator[Modes]:
    """Yield common-pole fits of rising order, from the lowest that is within this miss."""
    search, samples = Search(target, clock), target.samples()
    fit, passed = Fit(modes.distinct[0], search.data), [modes]
    while len(fit.poles) > 1 and not clock.must_end(0.6):
        fit = search.step(np.delete(fit.poles, fit.weakest()), 4)
        fewer = from_residues(fit.poles, *residues(fit.poles, samples))
        if target.miss(fewer) > miss:
            break
        passed.append(fewer)
    yield from reversed(passed)
    # Passivation may need more poles than the fit does, to turn the response down beside the band.
    search.firmness, top = FIRM, highest_order(samples)
    fit = search.step(modes.distinct[0], 2)
    while search.history.sizes[-1] + 2 <= top:
        fit = search.larger(fit, top)
        yield from_residues(fit.poles, *residues(fit.poles, samples))


def reweighted(target: Target, modes: Modes, clock: Clock) -> tuple[Target, Modes]:
    """Fit on, with more weight where it is needed, while an aim is missed at a few samples only."""
    for _ in range(REWEIGHTINGS):
        miss = target.miss(modes)
        spread_out = error_of(modes, target.samples()) > NEAR_ENOUGH * target.budget
        if miss < NEAR_ENOUGH or spread_out or modes.order > LARGE or clock.must_end(0.4):
            break
        harder = target.rebalanced(modes)
        trial = harder.modes(fit(harder, None, clock, modes.distinct[0]))
        if harder.miss(trial) > 0.8 * miss:
            break
        target, modes = harder, trial
    return target, modes
