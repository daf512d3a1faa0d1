"""The fits on the way from the plain one to the scorecard's limits, and the choice among them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.scorecard.price import FLOOR_EXPONENT, MISS_PENALTY
from netgen.search.failures import losing_on_failure
from netgen.search.ranking import cost_of
from netgen.search.refinement import CLOSE_ENOUGH, Fit, refined
from netgen.support.clock import Clock

DEPTH = 0.4  # of each limit is where a fit ends, which leaves reduction and passivation their share
# A fit that has chased the data's errors has residues of high rank and gain outside the band. Its
# circuit is about this much more costly than that of another fit of the same order.
CHASING_COST = 0.35


class Series(NamedTuple):
    """The plain fit, and the fits that go on from it.

    Attributes:
        plain: the fit with uniform weights.
        pursuing: those that pursue every check.
        sparing: those that leave out the checks of directions which the others could not reach.
        has_floor: whether there are such checks. The plain fit may then be the sparing one itself.
    """

    plain: Fit
    pursuing: list[Fit]
    sparing: list[Fit]
    has_floor: bool

    @property
    def all(self) -> list[Fit]:
        return [self.plain, *self.pursuing, *self.sparing]


def weighted_fits(card: Scorecard, plain: Fit, gain_limit: float, clock: Clock) -> Series:
    """Refine the plain fit towards a card whose tolerances are DEPTH of the limits.

    A check of directions that stays over its limit outweighs all others, and makes the fit chase
    the data's errors with many poles. So the plain fit is then refined once more, without any check
    of directions that has fallen short of its tolerance.
    """
    series = Series(plain, [], [], has_floor=False)
    with losing_on_failure():
        series = series._replace(pursuing=refined(card, plain, gain_limit, clock))
        closest = np.min([card.score(fit.s).ratios for fit in series.all], axis=0)
        if np.any(card.of_directions & (DEPTH * closest > 1)):
            stuck = card.of_directions & (closest > CLOSE_ENOUGH)
            sparing = refined(card.without(stuck), plain, gain_limit, clock)
            series = series._replace(sparing=sparing, has_floor=True)
    return series


def most_useful(card: Scorecard, series: Series) -> Fit:
    """Return the fit with the lowest cost, taking its order for its time. A later one wins a tie.

    Each check that a fit misses costs the full price, since no later stage will win it back. But a
    check of directions that is out of reach of them all costs only a little.
    """
    fits = series.all
    if len(fits) == 1:
        return series.plain
    # Reduction takes away about half of the freedom with which a fit has followed its samples.
    ratios = {fit: card.score(fit.s).ratios * np.sqrt(fit.overfitting) for fit in fits}
    closest = np.min(list(ratios.values()), axis=0)
    is_lost = card.of_directions & (closest > 1) & series.has_floor

    def cost(fit: Fit) -> float:
        of_others = np.where(is_lost, 0, ratios[fit])
        shortfall = card.shortfall(of_others) + MISS_PENALTY * int(np.sum(of_others > 1))
        shortfall += FLOOR_EXPONENT * float(np.log(ratios[fit][is_lost]).sum())
        if series.has_floor and fit in series.pursuing[1:]:  # the first has only new residues
            shortfall += CHASING_COST
        return cost_of(fit.model.order + 1, shortfall)

    return min(reversed(fits), key=cost)
