"""One file of a family: its own fit, and the goals that it sets the family's numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.family.descent import Goal
from netgen.family.lossless import Layout
from netgen.scorecard.card import Score, Scorecard
from netgen.support.arrays import Complexes, Reals
from netgen.values.convert import renormalise
from netgen.values.model import Model, rational_part

MOST_SAMPLES = 800  # four for each state of the largest family, and as many again
BLURRED_SAMPLES = 60  # or two for each pole: broad resonances need few
BLURRED_WEIGHT = 0.1  # off the axis, the fit depends a little on what it does above the band
DC_WEIGHT = 0.5  # as a whole check: enough to keep its limit, and more slows the descent


@dataclass(frozen=True, eq=False)
class Member:
    """A value of the parameter, the checks as far as they can be pursued, and an accurate fit."""

    value: float
    card: Scorecard
    fitted: Model

    def s(self, layout: Layout, x: Reals) -> Complexes:
        """Return S of these numbers at the scorecard's samples."""
        data = self.card.network
        return layout.s(x, 2j * np.pi * data.frequency / layout.unit, data.z0)

    def score(self, layout: Layout, x: Reals) -> Score:
        return self.card.score(self.s(layout, x))

    def sharp(self, unit: float) -> Goal:
        """Return the data under the scorecard's weights."""
        card, data = self.card, self.card.network
        at = slice(None, None, 1 + len(data.s) // MOST_SAMPLES)
        weight = card.weight[at] / np.sqrt(card.weight[at].size)
        if card.dc_tolerance:
            weight[0] = np.maximum(weight[0], DC_WEIGHT / card.dc_tolerance / data.ports)
        return Goal(2j * np.pi * data.frequency[at] / unit, data.s[at], weight, data.z0)

    def blurred(self, unit: float, width: float) -> Goal:
        """Return the fit to the right of the axis, where each resonance has this relative width."""
        data, fit = self.card.network, self.fitted
        at = slice(None, None, 1 + len(data.s) // max(BLURRED_SAMPLES, 2 * fit.order))
        points, weight = 2 * np.pi * data.frequency[at] * (width + 1j), self.card.weight[at]
        s = renormalise(rational_part(fit, points), fit.z0, data.z0)
        return Goal(points / unit, s, BLURRED_WEIGHT * weight / np.sqrt(weight.size), data.z0)
