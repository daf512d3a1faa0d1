"""The removal of a fit's faintest terms, with its poles left where they are."""

from __future__ import annotations

from netgen.numerics.leastsq import OutputProblem, alternate, basis_of
from netgen.reduction.prune import weakest_terms
from netgen.search.rational import Rational

MOST_STATES = 560  # removal term by term takes too long beyond this
LEAST_ALLOWANCE = 1e-9  # of the tolerances: what rounding alone adds


def trimmed(model: Rational, allowance: float) -> Rational:
    """Return the model without the terms that together add `allowance` times the tolerances.

    Terms go one at a time, each time the one whose removal adds the least squared error once the
    others have been refitted. The inputs and outputs of the rest are then fitted in turn.
    """
    modes = model.modes
    samples = model.objective(min(allowance, model.score.ratio))
    budget = ((allowance + LEAST_ALLOWANCE) * model.target.budget) ** 2
    if 0 < modes.states < MOST_STATES:
        problem = OutputProblem(modes, samples)
        order, added = weakest_terms(problem.refit(modes), problem, len(modes.poles), budget)
        modes = modes.without(order[added < budget])
    basis = basis_of(modes, samples.omega, samples.powers)
    modes = OutputProblem(modes, samples, basis).refit(modes)
    return model.with_modes(alternate(modes, samples, basis))
