"""Levenberg–Marquardt steps, for any nonlinear least-squares problem.

To lower the cost F(x) = ‖r(x)‖², the residual is linearised, r(x + δ) ≈ r + Jδ, and the step solves

    (JᵀJ + λD) δ = −Jᵀr

(Levenberg 1944, Marquardt 1963). A small damping λ gives the Gauss–Newton step, which is fast where
the linearisation holds. A large one gives a short step down the gradient, which is safe.

This module chooses λ and decides whether a step is taken. All else belongs to the problem: how it
forms and solves the equations, its metric D, any constraints, and when to stop. A problem supplies
a `Linearisation` for each point that it reaches, in a loop like this:

    stepper = LevenbergMarquardt(damping=1e-3, least_damping=1e-12, tries=5)
    for _ in range(MOST_STEPS):
        trial = stepper.step(MyLinearisation(x))
        if trial is None:
            break
        x = trial.point
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

# The factor on the damping after a refused step. It is large because a trial costs nearly as much
# as a whole step, so that a problem can afford only a few.
REFUSAL_FACTOR = 30
# The least factor on the damping after a step, however well its outcome was predicted.
FASTEST_EASING = 0.1
# Keeps the ratio of two decreases finite where rounding leaves no predicted decrease.
LEAST_PREDICTED_DECREASE = 1e-300

Point = TypeVar("Point", covariant=True)


@dataclass(frozen=True, eq=False)
class Trial(Generic[Point]):
    """The outcome of one damped step.

    Attributes:
        point: where the step leads, in whatever form the problem keeps its unknowns.
        cost: the true cost there. It may be infinite or NaN, and the step is then refused.
        predicted_cost: the cost there according to the linearisation, ‖r + Jδ‖², without the
            damping term.
    """

    point: Point
    cost: float
    predicted_cost: float


class Linearisation(Protocol[Point]):
    """A problem, linearised about one point. It holds the work that all dampings share."""

    @property
    def cost(self) -> float:
        """The true cost at that point."""

    def trial(self, damping: float) -> Trial[Point]:
        """Solve for the step with this damping, and evaluate the point that it leads to."""


@dataclass
class LevenbergMarquardt:
    """The steps of one descent, with the damping that is carried from each to the next.

    Attributes:
        damping: λ for the next trial. Its unit depends on the problem's metric D.
        least_damping: λ never falls below this. It must be positive, or λ could not grow again.
        tries: how many dampings a step tries before it gives up.
        allowed_rise: a step is taken if it leaves less than this times the cost. A value above 1
            suits a problem whose constraints are found on the way, and raise the cost as they bind.
    """

    damping: float
    least_damping: float
    tries: int
    allowed_rise: float = 1.0

    def step(self, linearisation: Linearisation[Point]) -> Trial[Point] | None:
        """Return the first acceptable trial, with more damping for each, or None if all fail."""
        cost = linearisation.cost
        for _ in range(self.tries):
            trial = linearisation.trial(self.damping)
            if trial.cost < self.allowed_rise * cost:
                factor = _damping_factor(_agreement(cost, trial))
                self.damping = max(self.damping * factor, self.least_damping)
                return trial
            self.damping *= REFUSAL_FACTOR
        return None


def _agreement(cost: float, trial: Trial[Point]) -> float:
    """Return ρ, the decrease of the cost over the predicted decrease, limited to 0 ≤ ρ ≤ 1."""
    decrease = max(cost - trial.cost, 0.0)
    predicted_decrease = max(cost - trial.predicted_cost, LEAST_PREDICTED_DECREASE)
    if decrease >= predicted_decrease:  # also from an infinite cost, where the ratio is undefined
        return 1.0
    return decrease / predicted_decrease


def _damping_factor(agreement: float) -> float:
    """Return the factor on the damping after a step that is taken: max(1 − 2(2ρ − 1)³, 1/10).

    It is 3 for a step that achieved nothing, 1 for one that achieved half of the prediction, and
    1/10 from ρ = 0.88 on. This is Nielsen's rule (1999) with twice the swing and a lower floor than
    his 1/3, because the descents here are too short to adapt slowly.
    """
    return max(1 - 2 * (2 * agreement - 1) ** 3, FASTEST_EASING)
