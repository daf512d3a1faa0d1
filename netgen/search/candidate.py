"""A model that the search has tried, and how it is weighed against another."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.scorecard.card import MISSED, Score
from netgen.scorecard.checks import DEFAULT_TOL
from netgen.scorecard.target import Target
from netgen.stamping.cost import work_of

EXACT = 1e-3  # of the default tolerances: a model this close is the circuit behind the data
# Costs within this are alike: no further attempt is made for less, and an exact model, which
# extrapolates truly, may be twice this much dearer than an approximation.
ALIKE = 0.17
DEAR = 3000  # poles at which an attempt takes a second, and must promise twice as much
FAR_OFF = 6.5  # times the error aimed at: no descent, weights or spare poles win that back


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model in the view of a target, its score, its time in a simulator, and how it was made."""

    target: Target
    modes: Modes
    score: Score
    time: float
    route: str

    @property
    def exact(self) -> bool:
        return self.score.ratio < exactness(self.target)

    @property
    def in_band(self) -> float:
        """The shortfall without that at DC, which passivation mends."""
        return self.target.card.shortfall(self.score.ratios)

    @property
    def cost(self) -> float:
        """The logarithm of the time, plus the shortfall. The lowest wins."""
        return float(np.log(self.time) + self.score.shortfall - 2 * ALIKE * self.exact)

    @property
    def dearness(self) -> float:
        """The factor on the gain that a further attempt must promise. A missed check is enough."""
        return min(1 + (self.modes.order / DEAR) ** 2, MISSED / ALIKE / 2)

    def but(self, modes: Modes, step: str = "") -> Candidate:
        """Return the candidate that these modes are, after a further step on its route."""
        route = f"{self.route}, {step}" if step not in self.route else self.route
        return judged(self.target, modes, route)

    def reweighted(self) -> Candidate:
        """Return the same model, with weights under which its errors would even out."""
        return replace(self, target=self.target.reweighted(self.modes))

    def samples(self, error: float = 1.0, tight: bool = False) -> Samples:
        """Return the objective as `Target.samples` does, on as few samples as the model needs."""
        whole = self.target.samples(self.modes.order, error, tight)
        return whole.thinned(self.modes.distinct[0], 1 + tight)


def exactness(target: Target) -> float:
    """Return the share of this target's tolerances below which a model is exact."""
    return min(EXACT * max(DEFAULT_TOL / target.card.tol, 1), 1)


def least_cost(target: Target, modes: Modes) -> float:
    """Return about the cost of these modes once they are passive, if they then miss nothing."""
    view = target.view
    return float(np.log(work_of(modes, view.domain, view.structure.reciprocal).time))


def judged(target: Target, modes: Modes, route: str) -> Candidate:
    time = work_of(modes, target.view.domain).time
    return Candidate(target, modes, target.score(modes), time, route)


def better(best: Candidate, other: Candidate) -> Candidate:
    """Return the other if it scores no worse and is faster, or scores clearly better."""
    return other if other.cost < best.cost else best
