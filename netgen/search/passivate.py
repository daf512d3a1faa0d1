"""The second stage, which every later candidate goes through too: make a model passive."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from netgen.numerics.leastsq import basis_of, error_of, response
from netgen.numerics.modes import Modes, joined
from netgen.numerics.reciprocal import is_tied, partly_tied, symmetrised, tied, tied_terms
from netgen.numerics.samples import Samples
from netgen.numerics.tiedfit import refit_tied
from netgen.passivity.enforce import enforce
from netgen.passivity.spare import spare_terms
from netgen.passivity.tied import enforce_tied, near
from netgen.reduction.descent import EFFORT, STEPS, can_descend, descend, step_cost
from netgen.reduction.sparsify import unit_inputs
from netgen.reduction.truncate import Balancing
from netgen.scorecard.uncertainty import excess
from netgen.search.candidate import ALIKE, FAR_OFF, Candidate, better
from netgen.search.fit import DEPTH, NEGLIGIBLE, STALLED
from netgen.stamping.cost import dense_work, work_of
from netgen.support.clock import REDUCING, Clock

WEIGHTS, SPARE, UNTIED = "weights", "spare poles", "untied"  # the remedies for a dear passivation


def final_samples(one: Candidate) -> Samples:
    """Return the last objective, whose rows outside the band hold the model where it is."""
    modes, samples = one.modes, one.samples(one.score.ratio, tight=True)
    outside = ~samples.measured
    held = response(modes, basis_of(modes, samples.omega[outside], samples.powers))
    if samples.domain == "s":
        held -= np.moveaxis(excess(np.moveaxis(held, 2, 0), samples.limit), 0, 2)
    values = samples.values.copy()
    values[..., outside] = held
    expected = DEPTH * min(one.score.ratio, 1) * one.target.budget
    return replace(samples, values=values, expected=expected)


def _tied(one: Candidate) -> Modes:
    """Return nearly the same model, reciprocal term by term."""
    modes, samples = one.modes, one.samples()
    if is_tied(modes):
        return modes
    direct = tied(modes)
    if error_of(direct, samples) < STALLED**2 * error_of(modes, samples):
        return direct
    # Terms with close poles can share a reciprocal sum unevenly. Balancing separates them again.
    balanced = tied(Balancing(symmetrised(modes), samples, 0.0).truncated(modes.states))
    return min(direct, balanced, key=lambda each: error_of(each, samples))


def enforced(modes: Modes, samples: Samples) -> Modes:
    """Return the passive model with these poles and couplings, and its ties where they can stay."""
    if samples.reciprocal and tied_terms(modes).any() and not modes.groups:
        return enforce_tied(refit_tied(modes, samples) if is_tied(modes) else modes, samples)
    return enforce(unit_inputs(modes), samples)


def _with_room(one: Candidate, modes: Modes, samples: Samples) -> Modes:
    """Add spare poles where the gain is dearest to remove, and let the poles around there move."""
    omega, spare = spare_terms(modes, samples)
    around = near(modes, omega)
    part, rest = joined([modes.take(around), spare]), modes.take(~around)
    if modes.groups or not len(spare.poles) or not can_descend(part):
        return joined([modes, spare])
    rest = replace(rest, d=0 * modes.d, e=0 * modes.e)
    steps = descend(part, one.samples(NEGLIGIBLE), one.target.budget, rest)
    *_, last = islice(steps, min(STEPS, 1 + int(EFFORT / step_cost(part))))
    return joined([last.modes, rest])


def reweighted(one: Candidate, untie: bool) -> Candidate:
    """Return the passive model fitted again, under weights that even out its errors."""
    one = one.reweighted()
    modes, samples = one.modes, final_samples(one)
    if is_tied(modes) and samples.reciprocal and not untie:
        return one.but(enforced(modes, samples))
    movable = ~tied_terms(modes) if partly_tied(modes) and not untie else None
    if np.count_nonzero(modes.b) > len(modes.b):  # the inputs of common poles have no freedom
        modes = enforce(modes.transposed(), samples.transposed(), movable=movable).transposed()
    modes = unit_inputs(modes) if movable is None else modes
    return one.but(enforce(modes, samples, movable=movable))


def passivate(
    one: Candidate,
    clock: Clock,
    floor: float = np.inf,
    rival: Candidate | None = None,
    may_grow: bool = True,
    behind: float = np.inf,
) -> Candidate:
    """Return the model made passive: tied where it can be, and with more freedom where that pays.

    Further attempts are made while one that reached a shortfall of `floor` would be clearly
    better, and cost less than a `rival`, unless the first is further `behind` that in cost.
    """
    clock.tell(f"making {one.modes.states} states passive")
    modes, samples, ceiling = one.modes, final_samples(one), np.inf
    if rival:
        hopeless = FAR_OFF * one.target.budget * max(one.score.ratio, rival.score.ratio, 1)
        samples, ceiling = replace(samples, hopeless=hopeless), rival.cost + ALIKE
    if samples.reciprocal and len(modes.poles) and not modes.groups:
        modes = _tied(one)
    best, ports = one.but(enforced(modes, samples)), modes.ports
    if not best.cost < ceiling + behind:
        return best
    grown = dense_work(4 * ports, 1 if modes.groups else ports, ports).time
    loosened = np.inf
    if tied_terms(best.modes).any():
        loosened = work_of(unit_inputs(best.modes), samples.domain).time - best.time
    added = {SPARE: grown if may_grow else np.inf, UNTIED: loosened}  # time, about
    attempts = [WEIGHTS, *sorted(added, key=added.__getitem__)]
    while attempts:
        attempt, before = attempts.pop(0), best.cost
        hope = np.log(best.time + added.get(attempt, 0)) + floor + ALIKE * best.dearness
        if hope > min(best.cost, ceiling) or clock.must_end(REDUCING):
            continue
        if attempt != SPARE:
            anew = attempt == UNTIED and best.route == one.route
            best = better(best, reweighted(one if anew else best, attempt == UNTIED))
        elif best.score.ratio > STALLED * min(one.score.ratio, 1):
            best = better(best, one.but(enforced(_with_room(one, modes, samples), samples), SPARE))
        if attempt == WEIGHTS and best.cost + ALIKE < before:  # one step changes weights little
            attempts.insert(0, WEIGHTS)
    return best
