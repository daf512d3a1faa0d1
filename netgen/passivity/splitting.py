"""Near-passivity by alternating directions (ADMM): fit, then clip the gains at each frequency.

Cuts need many rounds where most of the P gains are at their limit together, as in a nearly
lossless many-port. Clipping handles all of a matrix's gains at once, and every fit between two
changes of the weights reuses one factorisation.
"""

from __future__ import annotations

import numpy as np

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
from netgen.support.arrays import Complexes, Mask, Reals

STEPS = 7  # between two changes of the weights, and as many changes
STIFFNESS = 3  # a frequency's weight grows by this while it violates, from below the data's own
RELAXATION = 1.7  # over-relaxation, which about halves the steps


def nearly_passive(
    modes: Modes, problem: OutputProblem, free: Mask, omega: Reals, error: float
) -> tuple[Modes, list[Factor]]:
    """Move the optimum `modes` to within the limit at these frequencies, or nearly so.

    Also returns the factors of a metric that holds the model still at them.
    """
    samples, basis = problem.samples, basis_of(modes, omega)
    both = basis_of(modes, np.concatenate([samples.omega, omega]), samples.powers)
    reach = leverage(modes, problem.factors, omega)
    margin = MARGIN_COST * error * np.sqrt(reach / (modes.states + modes.ports))
    margin = np.clip(margin, LEAST_MARGIN, WIDEST_MARGIN)
    start, fitted = outputs(modes, 1), np.moveaxis(response(modes, basis), 2, 0)
    rho = 1 / (2 * reach) + (error / len(omega)) ** 2
    dual: Complexes = np.zeros_like(fitted)  # the multipliers over rho
    clipped = fitted - overshoot(fitted, samples.domain, samples.limit - margin)[0]
    for stage in range(STEPS):
        extra = np.broadcast_to(np.sqrt(rho), (*samples.weight.shape[:2], len(rho)))
        grams = Grams(modes, both, np.concatenate([samples.weight, extra], axis=2))
        factors = factorise(grams, free, samples.shared, problem.ridge)
        for _ in range(STEPS):
            pull = np.moveaxis((clipped - dual - fitted) * rho[:, None, None], 0, 2)
            moved = with_outputs(modes, start + solve(factors, gradient(modes, basis, pull)))
            values = np.moveaxis(response(moved, basis), 2, 0)
            wanted = RELAXATION * values + (1 - RELAXATION) * clipped + dual
            dual, size = overshoot(wanted, samples.domain, samples.limit - margin)
            clipped = wanted - dual
        excess = gain(values, samples.domain) - samples.limit
        if (excess.max() < 0 and stage) or samples.hurried():
            break
        # Where a violation persists, its multiplier is growing too slowly.
        stiffer = rho * np.maximum(STIFFNESS ** (excess > 0), STIFFNESS * size)
        dual, rho = dual * (rho / stiffer)[:, None, None], stiffer
    return moved, factors
