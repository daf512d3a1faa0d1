"""Near-passivity by the alternating direction method of multipliers (ADMM).

Cuts need many rounds where most of the P gains are at their limit together, as in a nearly
lossless many-port. This method handles all the gains of a matrix at once. It gives each watched
frequency ωₖ a copy Zₖ of the response that must keep the limit, and repeats

    x  ← argmin  error(x)² + Σₖ ρₖ‖H(jωₖ; x) − Zₖ + Uₖ‖²     a linear least squares in the outputs
    Zₖ ← H(jωₖ; x) + Uₖ, with its gains clipped to the limit   the nearest passive matrix
    Uₖ ← Uₖ + H(jωₖ; x) − Zₖ                                   the multiplier, divided by ρₖ

(Boyd, Parikh, Chu, Peleato and Eckstein, 2011). The steps run in stages. Within a stage the
penalties ρ are fixed, so that one factorisation serves all its steps. The method comes near the
limit quickly but converges slowly, so cuts finish the work.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import Basis
from netgen.numerics.factors import Factor, factorise, solve
from netgen.numerics.gain import gain, overshoot
from netgen.numerics.grams import Grams
from netgen.numerics.leastsq import (
    OutputProblem,
    basis_of,
    gradient,
    outputs,
    response,
    with_outputs,
)
from netgen.numerics.modes import Modes
from netgen.passivity.cuts import LEAST_MARGIN, MARGIN_COST, WIDEST_MARGIN, leverage
from netgen.support.arrays import Complexes, Reals

MOST_STAGES = 7
STEPS_PER_STAGE = 7  # a stage's factorisation costs about as much as several steps
# A frequency that still violates after a stage has its penalty multiplied by this, since its
# multiplier is growing too slowly.
PENALTY_GROWTH = 3
# The penalty also grows by this times the largest gain in U, where that is more. It keeps U small
# beside the response, where a model starts far over the limit.
PENALTY_PER_MULTIPLIER = 3
RELAXATION = 1.7  # over-relaxation, which about halves the steps


def nearly_passive(
    optimum: Modes, problem: OutputProblem, omega: Reals, error: float
) -> tuple[Modes, list[Factor]]:
    """Move a model to within the limit at the frequencies `omega`, or nearly so.

    Args:
        optimum: the solution of `problem`.
        problem: the least squares for its outputs, whose samples give the limit.
        omega: (K,), the frequencies at which the gain is held.
        error: about the weighted error that the passive model will have.

    Returns:
        The model, and the factors of the last least squares with its penalties. Cuts that measure
        their moves by those disturb the model little at `omega`.
    """
    samples = problem.samples
    basis = basis_of(optimum, omega)
    joint_basis = basis_of(optimum, np.concatenate([samples.omega, omega]), samples.powers)
    freedom = leverage(optimum, problem.factors, omega)
    aim = samples.gain_limit - _margins(optimum, freedom, error)
    # At first a frequency pulls half as hard as the data holds the model there. The second term
    # keeps some pull far outside the band, where the data holds nothing.
    penalty = 1 / (2 * freedom) + (error / len(omega)) ** 2

    start = outputs(optimum, 1)
    start_values = _matrices(optimum, basis)
    clipped = start_values - overshoot(start_values, samples.domain, aim)[0]  # Z
    multiplier: Complexes = np.zeros_like(start_values)  # U
    for stage in range(MOST_STAGES):
        factors = _penalised_factors(optimum, problem, joint_basis, penalty)
        for _ in range(STEPS_PER_STAGE):
            # The error has no gradient at the optimum, so only the penalties pull.
            pull = (clipped - multiplier - start_values) * penalty[:, None, None]
            change = solve(factors, gradient(optimum, basis, np.moveaxis(pull, 0, 2)))
            moved = with_outputs(optimum, start + change)
            values = _matrices(moved, basis)
            unclipped = RELAXATION * values + (1 - RELAXATION) * clipped + multiplier
            multiplier, multiplier_size = overshoot(unclipped, samples.domain, aim)
            clipped = unclipped - multiplier

        excess = gain(values, samples.domain) - samples.gain_limit
        # One stage is too few steps to be near the optimum, even if it ends within the limit.
        if (excess.max() < 0 and stage > 0) or samples.out_of_time():
            break
        growth = np.where(excess > 0, PENALTY_GROWTH, 1)
        raised = penalty * np.maximum(growth, PENALTY_PER_MULTIPLIER * multiplier_size)
        multiplier = multiplier * (penalty / raised)[:, None, None]  # ρU stays as it is
        penalty = raised
    return moved, factors


def _margins(modes: Modes, freedom: Reals, error: float) -> Reals:
    """Return how far inside the limit to aim at frequencies with this leverage (K,).

    A margin m costs a whitened move of m/√leverage. About as many of those are independent as a
    row of H has unknowns, and together they come to the share MARGIN_COST of the error.
    """
    unknowns = modes.states + modes.ports
    return np.clip(MARGIN_COST * error * np.sqrt(freedom / unknowns), LEAST_MARGIN, WIDEST_MARGIN)


def _penalised_factors(
    modes: Modes, problem: OutputProblem, joint_basis: Basis, penalty: Reals
) -> list[Factor]:
    """Factorise the problem with one more sample of weight √ρ for each watched frequency."""
    samples = problem.samples
    added = np.broadcast_to(np.sqrt(penalty), (*samples.weight.shape[:2], len(penalty)))
    grams = Grams(modes, joint_basis, np.concatenate([samples.weight, added], axis=2))
    return factorise(grams, problem.free, samples.shared_weight, problem.ridge)


def _matrices(modes: Modes, basis: Basis) -> Complexes:
    """Return H on the basis's grid, shape (K, P, P)."""
    return np.moveaxis(response(modes, basis), 2, 0)
