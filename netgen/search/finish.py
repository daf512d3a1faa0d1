"""The last stage of every route: make a model passive, then drop the couplings it can spare."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import basis_of, error_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import is_tied, symmetrised, tied, tied_terms
from netgen.numerics.samples import Samples
from netgen.numerics.tiedfit import refit_tied
from netgen.passivity.enforce import enforce
from netgen.passivity.tied import LARGE, enforce_tied
from netgen.reduction.prune import Pruning
from netgen.reduction.sparsify import unit_inputs
from netgen.reduction.truncate import Balancing
from netgen.scorecard.target import Target
from netgen.search.cost import EXACT, Candidate, Cost
from netgen.support.clock import Clock

FULL = 0.985  # of the aim: what pruning aims at
ATTEMPTS, TRIALS = 2, 4  # passivations, and prunings before each
WORTHWHILE = 0.015  # of the size: a smaller saving is not worth another passivation
TYING = 3.0  # a refit wins back what tying adds to the error, up to this factor
ROUNDING = 1e-9  # of the budget: couplings below this are zeros, even in an exact model


def final_samples(target: Target, one: Candidate) -> Samples:
    """Return the final objective, whose rows outside the band hold the model where it is."""
    modes = one.modes
    error = target.budget * (max(one.miss, 1) if one.miss > EXACT else one.miss + ROUNDING)
    samples = target.samples(error, tight=True).thinned(700 + 3 * modes.order, modes.distinct[0])
    outside = ~samples.measured
    held = response(modes, basis_of(modes, samples.omega[outside], samples.powers))
    if samples.domain == "s" and np.isfinite(samples.limit):
        u, sigma, vh = np.linalg.svd(np.moveaxis(held, 2, 0))
        held = np.moveaxis((u * np.minimum(sigma, samples.limit)[:, None, :]) @ vh, 0, 2)
    values = samples.values.copy()
    values[..., outside] = held
    return replace(samples, values=values)


def mostly_tied(modes: Modes) -> bool:
    return is_tied(modes) or (modes.states > LARGE and tied_terms(modes).mean() > 0.5)


def _partly_tied(modes: Modes) -> bool:
    return mostly_tied(modes) and not is_tied(modes)


def _tied(modes: Modes, target: Target) -> Modes:
    """Return nearly the same model, reciprocal term by term."""
    if mostly_tied(modes):
        return modes
    samples = target.samples().thinned(250 + 3 * modes.order, modes.distinct[0])
    direct = tied(modes)
    if error_of(direct, samples) < TYING * error_of(modes, samples):
        return direct
    # Terms with close poles can share a reciprocal sum unevenly. Balancing separates them again.
    balanced = tied(Balancing(symmetrised(modes), samples, 0.0).truncated(modes.states))
    return min(direct, balanced, key=lambda one: error_of(one, samples))


def _enforced(modes: Modes, samples: Samples) -> Modes:
    if mostly_tied(modes) and samples.domain == "s":
        return enforce_tied(refit_tied(modes, samples) if is_tied(modes) else modes, samples)
    return enforce(unit_inputs(modes), samples)


def passive(target: Target, one: Candidate, price: Cost, clock: Clock) -> Candidate:
    """Return the passive model with these poles, tied where that costs little."""
    clock.tell(f"making {one.modes.states} states passive")
    samples, found = final_samples(target, one), []
    if samples.reciprocal and 0 < one.modes.states <= 2 * one.modes.order:
        found.append(price.final(_enforced(_tied(one.modes, target), samples), one.route))
        good = 10 * one.miss + ROUNDING if one.miss < EXACT else max(1, 1.04 * one.miss)
        if found[0].miss <= good:
            return found[0]
    if not (found and _partly_tied(found[0].modes)):
        found.append(price.final(enforce(unit_inputs(one.modes), samples), one.route))
    if found[-1].miss > max(1, 1.1 * one.miss) and not clock.must_end(0.8):
        found.append(price.final(_turned(target, found[-1]), one.route))
    return min(found, key=price)


def _turned(target: Target, one: Candidate) -> Modes:
    """Where moving the outputs was not enough, move the inputs too, under better weights."""
    better, modes = target.rebalanced(one.modes), one.modes
    samples = final_samples(better, one)
    if np.count_nonzero(modes.b) == len(modes.b):  # the inputs of common poles have no freedom
        return modes if better is target else enforce(modes, samples)
    if not _partly_tied(modes):
        return unit_inputs(enforce(modes.transposed(), samples.transposed()).transposed())
    movable = ~tied_terms(modes)
    modes = enforce(modes.transposed(), samples.transposed(), movable=movable).transposed()
    return enforce(modes, samples, movable=movable)


def sparse(target: Target, whole: Candidate, price: Cost, clock: Clock) -> Candidate:
    """Return the passive model without the couplings that it can spare."""
    if clock.must_end(0.9) or _partly_tied(whole.modes):
        return whole
    samples = final_samples(target.rebalanced(whole.modes), whole)
    error = error_of(whole.modes, samples)
    if whole.miss < EXACT:
        budget, dearest = (error / 2 + ROUNDING * target.budget) ** 2, np.inf
    elif whole.miss <= 1:
        budget, dearest = error**2 * max((FULL / whole.miss) ** 2 - 1, 1e-3), np.inf
    else:  # each element must pay for itself
        budget, dearest = error**2, 2 * error**2 / price.exponent / whole.size
    pruning, share = Pruning(whole.modes, samples, budget, dearest), 1.0
    spare = (FULL**2 - whole.miss**2) * (whole.miss > EXACT)
    attempts = ATTEMPTS
    for _ in range(ATTEMPTS + TRIALS):
        trial = price.judged(pruning.at(share), whole.route)
        if trial.size >= whole.size * (1 - WORTHWHILE * (whole.size > 200)):
            break
        if price(trial) < price(whole) or is_tied(trial.modes):
            trial = price.final(_enforced(trial.modes, samples), whole.route)
            attempts -= 1
        if price(trial) < price(whole):
            return trial
        if not attempts or clock.must_end(0.9):
            break
        spent = max(trial.miss**2 - whole.miss**2, 1e-300)
        share *= np.clip(0.7 * spare / spent, 0.03, 0.6) if spare > 0 else 0.3
    return whole
