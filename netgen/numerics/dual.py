"""The dual of the least-perturbation problem: a non-negative least squares in Gram form."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Reals

# Nearly parallel cuts make the unit-diagonal Gram matrix singular; this slack keeps it solvable.
SLACK = 1e-12
ROUNDS = 30


def multipliers(gram: Reals, violation: Reals, start: Reals, tolerance: Reals) -> Reals:
    """Return λ ≥ 0 that minimises ½λᵀGλ − λᵀh, until no cut is violated beyond its tolerance.

    An active-set method that moves many cuts at once, and falls back on Lawson and Hanson's
    steps, which always descend, when that does not.
    """
    gram = gram + SLACK * np.eye(len(gram))
    current = start.copy()
    cost = current @ (gram @ current / 2 - violation)
    for _ in range(ROUNDS):
        entering = (violation - gram @ current > tolerance) & (current == 0)
        if not entering.any() and _:
            break
        active = np.flatnonzero(entering | (current > 0))
        trial = _by_dropping(gram, violation, active)
        trial_cost = -trial @ violation / 2
        if trial_cost >= cost:
            trial = _by_stepping(gram, violation, active, current)
            trial_cost = -trial @ violation / 2
            if trial_cost >= cost:
                break
        current, cost = trial, trial_cost
    return current


def _solve(gram: Reals, violation: Reals, active: Reals) -> Reals:
    return np.linalg.solve(gram[active][:, active], violation[active])


def _by_dropping(gram: Reals, violation: Reals, active: Reals) -> Reals:
    result = np.zeros(len(gram))
    while len(active):
        values = _solve(gram, violation, active)
        if values.min() > 0:
            result[active] = values
            break
        active = active[values > 0]
    return result


def _by_stepping(gram: Reals, violation: Reals, active: Reals, start: Reals) -> Reals:
    result, here = np.zeros(len(gram)), start[active]
    while len(active):
        values = _solve(gram, violation, active)
        if values.min() > 0:
            result[active] = values
            break
        reach = np.where(values > 0, np.inf, here / (here + abs(values) + 1e-300))
        step = reach.min()
        stays = reach > step
        active, here = active[stays], (here + step * (values - here))[stays]
    return result
