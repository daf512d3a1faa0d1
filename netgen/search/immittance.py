"""A finished model of S as a model of Y or Z."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.domains import converted
from netgen.numerics.gain import gain
from netgen.numerics.modes import Modes
from netgen.passivity.check import ROUNDING, check
from netgen.passivity.enforce import passive_s_term, shrunk
from netgen.reduction.sparsify import unit_inputs, without_rounding
from netgen.scorecard.target import DC_TOL, Target
from netgen.search.cost import Candidate, Cost
from netgen.search.finish import passive, sparse
from netgen.stamping.nodal import Analysis
from netgen.stamping.stamp import stamp
from netgen.support.clock import Clock
from netgen.values.model import Model

# Times the band. A pole of Y or Z beyond these stands for d and e: exactly, or for a refit.
FARTHEST_KEPT, FARTHEST_REFITTED = 1e6, 30.0
# Where S is lossless, Y or Z has poles on the axis, too sharp to compute or simulate unless S is
# first given a little loss.
LOSSES = 0.0, 4e-9, 2e-7, 2e-5
HIGHEST = 6e8  # of a dimensionless Y or Z: its rounding must stay below the loss that it implies
SHARPEST = 20  # poles at which the circuit is measured


def survives(target: Target, modes: Modes) -> bool:
    """Say whether a Y or Z is still passive as a circuit, or if active, stable when matched."""
    if not np.isfinite(target.limit):
        matched = converted(
            modes, (target.domain, target.z0), ("s", target.network.z0), FARTHEST_KEPT
        )
        return bool(np.all(matched.poles.real < 0))
    sharpest = modes.poles[np.argsort(-modes.poles.real)[:SHARPEST], None]
    omega = np.append(0, sharpest.imag - sharpest.real * [0, 0.3, 1, 3])
    if abs(modes.at(omega)).max() > HIGHEST:
        return False
    analysis = Analysis(stamp(target.model(modes)), target.network.z0)
    return bool(gain(analysis.s(omega * target.unit / (2 * np.pi)), "s").max() < 1 + ROUNDING)


def _exactly(target: Target, model: Model, loss: float) -> Modes:
    """Return the model with this loss in the target's domain, and its rounding mended."""
    lossy = replace(model, c=(1 - loss) * model.c, d=(1 - loss) * model.d)
    modes = passive_s_term(unit_inputs(target.modes(lossy, FARTHEST_KEPT)))
    if np.isfinite(target.limit):
        peak = float(check(modes, target.domain, target.limit).gain[0])
        modes = shrunk(modes, target.domain, peak, target.limit)
    return without_rounding(modes)


def in_domain(
    target: Target, model: Model, source: Candidate, price: Cost, clock: Clock
) -> Candidate:
    """Return the candidate `source`, whose model this is, converted exactly or refitted."""
    choices = []
    for loss in LOSSES:
        one = price.final(_exactly(target, model, loss), source.route)
        if loss == LOSSES[-1] or survives(target, one.modes):
            choices.append(one)
            if one.miss < 1.02 * source.miss + (loss + 1e-9) / DC_TOL:
                break
    if target.well_scaled:
        start = price.judged(target.modes(model, FARTHEST_REFITTED), source.route)
        one = sparse(target, passive(target, start, price, clock), price, clock)
        choices += [one] * survives(target, one.modes)
    return min(choices, key=price)
