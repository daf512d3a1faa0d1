"""Least squares for a model that is reciprocal term by term, and is to stay so."""

from __future__ import annotations

from dataclasses import replace

from netgen.numerics.leastsq import OutputProblem, basis_of, error_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import averaged, tied
from netgen.numerics.samples import Samples
from netgen.support.arrays import Reals

# Both vectors of a term move, so the moves must be small to add up linearly. See `OutputProblem`.
DAMPING = 0.05
REFITS = 5
SETTLED = 0.95  # a refit that promises no less than this share of the error is the last


def _with_best_d(modes: Modes, samples: Samples, values: Reals) -> tuple[Modes, float]:
    """Return the model with the best d, given its response, and its error."""
    squared = samples.weight**2
    change = ((samples.values - values).real * squared).sum(axis=2) / squared.sum(axis=2)
    change *= modes.d != 0
    return replace(modes, d=modes.d + change), samples.error(values + change[:, :, None])


def refitted(modes: Modes, samples: Samples) -> Modes:
    """Return the model with better vectors: tied, where the samples are reciprocal."""
    if samples.reciprocal and len(modes.poles):
        better = refit_tied(tied(modes), samples)
        if error_of(better, samples) * SETTLED < error_of(modes, samples):
            return better
    return OutputProblem(modes, samples).refit(modes)


def refit_tied(modes: Modes, samples: Samples) -> Modes:
    """Return a better fit that is still tied, with the same poles and the same zeros.

    The outputs' optimum, averaged with its transpose, is better still on reciprocal data.
    """
    basis, damping = basis_of(modes, samples.omega), DAMPING
    best, least = _with_best_d(modes, samples, response(modes, basis))
    problem = None
    for _ in range(REFITS):
        # The vectors move little, so one factorisation serves for as long as its steps gain.
        problem = problem or OutputProblem(best, samples, basis, ridge=damping * least)
        moved = problem.refit(best)
        trial, error = _with_best_d(averaged(moved), samples, response(averaged(moved), basis))
        hoped = samples.error(response(moved, basis))
        if error < least:
            best, least = trial, error
        else:
            damping, problem = 10 * damping, None
        if problem and hoped > SETTLED * least:
            break
    return best
