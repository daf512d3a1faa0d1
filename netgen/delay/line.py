"""The smallest model of a line with two ends: the choice of how much delay the ends keep."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from netgen.delay.ends import SOUND, end_network, joined
from netgen.delay.joint import Joint, Layout
from netgen.delay.paths import SHORTEST, NoLineError, Paths, find_paths
from netgen.delay.sweep import sweep_of
from netgen.diagnosis.findings import Findings
from netgen.options import TIGHTEST, Options
from netgen.passivity.check import TESTS
from netgen.scorecard.card import Scorecard, scorecard
from netgen.scorecard.checks import DEFAULT_TOL, WORST_ENTRY
from netgen.search.outcome import Outcome
from netgen.stamping.stamp import stamp
from netgen.support.arrays import Reals, rms
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.values.network import Network

# Periods that each end keeps beyond the reach of its reflections, which the window overstates.
# An end that keeps too little is not causal, and each period too much costs it about four states.
MARGINS = (-2.5, -1.1, -0.7, -0.3, 0.05, 0.35, 0.8, 1.6, 3.2)
LEAST_LENGTH, DISTINCT = 0.05, 0.2  # periods; lengths that differ by less are not both tried
NESTED = 8.0  # periods: an end that keeps more may hold a further stretch of cable
RINGING = (2.5, 6.0, 15.0, 40.0)  # periods for which an end may ring: the least that fits
MOST_UNKNOWNS = 2200  # of the joint fit: a step then takes about a second
SAMPLES_PER_FUNCTION = 8
# Shares of the room for error: reflections along the line, a joint fit that needs no more steps,
# one that is good enough to compile, and each end's first aim.
ALONG, SETTLED, GOOD, EACH_END = 0.4, 0.1, 0.7, 0.85
NOISE_SHARE = 0.3  # of the noise: a model this close to the truth adds 4 % to the error
NOISE_DOUBT = 1.05  # the noise is known no better than this
HOPELESS = 0.05  # a joint fit with this rms error is not worth compiling
PROGRESS = 0.95  # longer ends must bring the error down to this share to count as better
TIGHTENINGS = 3
# A rational model needs 2·τ·f states each way for a delay τ, and seven elements for each pair.
ELEMENTS_PER_PERIOD = 14
IN_THE_ENDS = 6  # periods: the loss and the connectors cost as much as this further delay
AUDIBLE = 10  # times the aim: a path weaker than this may be left out by a rational model

Search = Callable[[Scorecard, Findings, Options, Clock], Outcome]  # for a model without delays


@dataclass(frozen=True, eq=False)
class Line:
    """A model with delays, its size and rms error, and whether that is as low as was wanted.

    `rival` is a number of elements that a model without delays cannot get below at that error.
    `peaked` says that its worst entry misses the scorecard's limit.
    """

    outcome: Outcome
    elements: int
    error: float
    good: bool
    rival: float
    peaked: bool

    @property
    def won(self) -> bool:
        return self.good and self.elements < self.rival

    @property
    def rank(self) -> tuple[bool, bool, float]:
        return not self.good, self.good and self.peaked, self.elements if self.good else self.error


def size(model: Model) -> int:
    """Return the number of elements in the model's circuit."""
    return len(stamp(model.core).elements) + len(model.delays)


class LineSearch:
    """The fit of one network. `floor` is the rms error that its noise and its gain force."""

    def __init__(
        self, network: Network, tol: float, floor: float, method: str, clock: Clock, search: Search
    ) -> None:
        self._search = search
        self._network, self._method, self._clock, self._floor = network, method, clock, floor
        floor *= NOISE_DOUBT
        self._goal = max(tol, float(np.hypot(floor, NOISE_SHARE * floor)))
        self._room = float(np.sqrt(self._goal**2 - floor**2))
        frequency = network.frequency / network.frequency[-1]
        self._frequency = frequency
        self._paths = find_paths(frequency, network.s, ALONG * self._room, floor)
        self._sweep = sweep_of(network, floor)
        self._least = np.inf  # the error of the most accurate joint fit so far
        self._nearest: Joint | None = None

    def expected_size(self) -> float:
        """Return about the elements of the model, without a fit; infinity if none can be made."""
        paths, ports = self._paths, self._network.ports
        if not any(_layouts(paths, self._sweep.frequency, RINGING[0])):
            return np.inf
        return ELEMENTS_PER_PERIOD * ports**2 / 2 * (sum(paths.ends) + IN_THE_ENDS)

    def smallest(self) -> Line:
        """Return the smallest model within the goal, or else the most accurate."""
        for ringing in RINGING:
            before = self._least
            if best := self._with_ringing(ringing):
                return best
            if self._least >= min(before, HOPELESS) or self._clock.must_end(0.4):
                break
        if self._nearest is None:
            raise NoLineError("the ends of the line, with their reflections, are too long to fit")
        if not self._least < HOPELESS:
            raise NoLineError(f"two ends joined by lines miss the data by {self._least:.2g} rms")
        return self._compiled(self._nearest, self._least)

    def _with_ringing(self, ringing: float) -> Line | None:
        """Lengthen the ends until they fit, and then for as long as that makes them smaller."""
        best: Line | None = None
        paths, least = self._paths, np.inf
        enough = np.sqrt(self._goal**2 - (1 - GOOD**2) * self._room**2)
        for layout in _layouts(paths, self._sweep.frequency, ringing):
            error, joint = self._fitted(layout)
            if error < PROGRESS * self._least:
                self._least, self._nearest = error, joint
            if error <= enough:
                line = self._compiled(joint, error)
                if best and best.good and line.rank >= best.rank:
                    break
                if line.won and len(line.outcome.model.delays) > len(paths.delays):
                    return line  # its ends have had a search of their own
                best = min(best or line, line, key=lambda one: one.rank)
            elif best or (error > PROGRESS * least and sum(layout.lengths) > sum(paths.ends)):
                break  # the ends hold all their reflections, so the error has another cause
            least = min(least, error)
            if self._clock.must_end(0.4):
                break
        return best

    def _fitted(self, layout: Layout) -> tuple[float, Joint]:
        with self._clock.stage("delay"):
            functions = layout.size(self._paths, self._sweep.frequency)[1]
            joint = Joint(
                self._sweep.thinned(SAMPLES_PER_FUNCTION * functions), self._paths, layout
            )
            joint.settle(self._room, SETTLED * self._room, self._clock)
            return rms(joint.s(self._frequency) - self._network.s), joint

    def _compiled(self, joint: Joint, fitted: float) -> Line:
        """Compile both ends, more tightly until the whole is within the goal."""
        network, top = self._network, self._network.frequency[-1]
        goal = max(self._goal, float(np.hypot(fitted, NOISE_SHARE * fitted)))
        room = np.sqrt(goal**2 - fitted**2)
        tol, lines = EACH_END * room, []
        for _ in range(TIGHTENINGS):
            ends = [self._end(joint, side, max(tol, TIGHTEST)) for side in (0, 1)]
            places = [end.ports for end in joint.ends]
            model, before = (
                joined(models, places, joint.delays / top, network.z0)
                for models in ([end.model for end in ends], [end.fitted for end in ends])
            )
            outcome = Outcome(
                model,
                before,
                ends[0].method,
                ends[0].route.split(", ")[0],
                all(end.passive for end in ends),
                max((end.test for end in ends), key=list(TESTS).index),
                ends[0].peaks + ends[1].peaks,
            )
            residual = model.s(network.frequency) - network.s
            error, peak = rms(residual), abs(residual).max() * DEFAULT_TOL / WORST_ENTRY
            elements = size(model)
            good = outcome.passive and error <= self._goal
            lines.append(Line(outcome, elements, error, good, self._rival(), peak > goal))
            if max(error, peak) <= goal or self._clock.must_end(0.6):
                break
            tol *= max(EACH_END * room / np.sqrt(max(error, peak) ** 2 - fitted**2), 0.1)
        return min(lines, key=lambda one: one.rank)

    def _end(self, joint: Joint, side: int, tol: float) -> Outcome:
        """Compile one end. Beyond a joint in the cable, it is itself a line with two ends."""
        network = end_network(joint, side, self._network, self._sweep.dc_tol < np.inf)
        line = None
        if joint.lengths[side] > NESTED:
            with suppress(NoLineError):
                line = LineSearch(
                    network, tol, 0, self._method, self._clock, self._search
                ).smallest()
        if line and line.won:
            return line.outcome
        options = Options(tol=min(tol, HOPELESS), method=self._method, domain="s", weight="uniform")
        plain = self._search(
            scorecard(network, options.tol, options.weight), SOUND, options, self._clock
        )
        return line.outcome if line and line.good and line.elements < size(plain.model) else plain

    def _rival(self) -> float:
        near, far = self._paths.sides
        gains = np.linalg.svd(self._network.s[:, near][:, :, far], compute_uv=False)
        widths = np.gradient(self._frequency) @ (gains > AUDIBLE * self._goal)
        return float(ELEMENTS_PER_PERIOD * self._paths.delays.min() * widths.sum())


def _layouts(paths: Paths, frequency: Reals, ringing: float) -> Iterator[Layout]:
    """Yield ever longer ends, while a line is left between them."""
    last = -np.inf
    for margin in MARGINS:
        # An end that will be searched for a line of its own sheds its surplus there.
        near, far = (
            max(reach + (max(margin, 0) if reach > NESTED else margin) * paths.period, LEAST_LENGTH)
            for reach in paths.ends
        )
        layout, left = Layout((near, far), ringing), paths.delays.min() - near - far
        if left < SHORTEST or layout.size(paths, frequency)[0] > MOST_UNKNOWNS:
            break
        if near + far > last + 2 * DISTINCT:
            last = near + far
            yield layout
