"""A pole below the first sample, for a fit that cannot follow both that sample and DC.

Vector fitting judges a new pole on samples that it has not seen, so it adds none that only one
sample needs. But a value at 0 Hz may differ from where the band leads: a DC block far below the
sweep, a resistance that the user has stated, or a sample from another solver. The fit then bends
its lowest samples towards that value. One slow real pole takes up the difference instead.
"""

from __future__ import annotations

import numpy as np

from netgen.fitting.vf.entries import fit_residues
from netgen.scorecard.target import Target
from netgen.search.refinement import Fit, measured
from netgen.values.model import as_modes

LOWEST_SAMPLES = 3  # those that a fit bends
BENT = 4.0  # they are bent if their error is this many times the tolerance, or the fit's rms error
# The pole is tried these many times below the first sample. The nearer it is, the sooner a
# transient settles to its DC value, and the more of it the first sample sees.
DEPTHS = (10.0, 1000.0)
PROGRESS = 2.0  # a pole is taken if it divides the error of those samples by this


def with_slow_pole(target: Target, fit: Fit) -> Fit:
    """Return the fit with one more pole if that frees its lowest samples, or else the same fit."""
    if target.card.dc_tolerance is None:
        return fit
    view = target.view
    best = fit
    for depth in DEPTHS:
        error = _error_near_dc(target, best)
        if error < BENT * max(best.error, 1):
            break
        poles = as_modes(fit.model).distinct[0] / view.omega_unit
        samples = target.samples(fit.model.order + 1, fit.error)
        modes = fit_residues(np.append(-view.omega[1] / depth, poles), samples)
        trial = measured(target, view.model(modes))
        if PROGRESS * _error_near_dc(target, trial) < error:
            best = trial
    return best


def _error_near_dc(target: Target, fit: Fit) -> float:
    """Return the largest weighted error at the lowest samples above 0 Hz."""
    lowest = slice(1, 1 + LOWEST_SAMPLES)
    card = target.card
    return float((card.weight[lowest] * abs(fit.s - card.network.s)[lowest]).max())
