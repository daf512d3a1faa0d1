"""How the search weighs a model's size against its error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.modes import Modes
from netgen.scorecard.target import Target
from netgen.stamping.stamp import count_elements
from netgen.support.arrays import Reals

# Short of the aim, a circuit twice the size must cut the error by 2^(1/exponent).
EXPONENT, STRICT_EXPONENT = 3.5, 12.0
# Meeting the aim at all is worth this factor in size: more where the data plainly allows it.
MEETING, MEETING_WITH_ROOM = 1.15, 2.0
WITH_ROOM = 0.75  # the best fit's miss up to which it does
EXACT = 1e-3  # a miss below this is the circuit behind the data,
EXACTNESS = 1.35  # which is worth this factor in size


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model, its error over the aim, its number of elements, and how it was made."""

    modes: Modes
    miss: float
    size: int
    route: str = ""


class Cost:
    """The logarithm of a model's size, plus a charge for what it misses."""

    def __init__(self, target: Target, best_miss: float) -> None:
        self._target = target
        self.best: Candidate | None = None  # of the finished models so far
        self.exponent = STRICT_EXPONENT if target.strict else EXPONENT
        self._step = np.log(
            MEETING_WITH_ROOM if best_miss < WITH_ROOM or target.strict else MEETING
        )

    def judged(self, modes: Modes, route: str = "") -> Candidate:
        size = count_elements(modes, self._target.domain)
        return Candidate(modes, self._target.miss(modes), size, route)

    def final(self, modes: Modes, route: str) -> Candidate:
        """Judge a finished model, which must also keep the DC value."""
        one, target = self.judged(modes, route), self._target
        if target.dc is not None:
            off = abs(target.to_s(modes.at(np.zeros(1)))[0] - target.dc.s).max() / target.dc.tol
            one = replace(one, miss=max(one.miss, (off / 0.9) ** 0.2)) if off > 0.9 else one
        self.best = min(self.best or one, one, key=self)
        return one

    def of(self, size: Reals | float, miss: Reals | float) -> Reals:
        charge = (np.asarray(miss) > 1) * self._step + self.exponent * np.log(np.maximum(miss, 1))
        return np.log(size) + charge

    def __call__(self, one: Candidate, room: float = 1.0) -> float:
        """Return the price, where the aim is `room` times the real one."""
        return float(self.of(one.size, one.miss / room)) - (one.miss < EXACT) * np.log(EXACTNESS)
