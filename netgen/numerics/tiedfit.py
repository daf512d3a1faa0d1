"""Least squares for a tied model (see `reciprocal`) that is to stay tied.

With b = τ·c a residue is quadratic in c, so the problem is not linear. Each step therefore fits the
outputs alone, which is linear, and then moves both vectors halfway. To first order that gives the
mean of the fit and its transpose, which on reciprocal data is at least as good as the fit, since
the error is convex. A ridge keeps the step short enough for the second order not to spoil it.
"""

from __future__ import annotations

from dataclasses import replace

from netgen.numerics.basis import Basis
from netgen.numerics.leastsq import OutputProblem, basis_of, error_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import retied, tied
from netgen.numerics.samples import Samples

# The first ridge of `OutputProblem`, as a share of the error.
FIRST_RIDGE = 0.05
# The factor by which it grows after a step that did not lower the error.
RIDGE_GROWTH = 10
# The most steps, failed ones included.
MOST_STEPS = 5
# A successful step is the last unless tying it lost some of the fit: unless the error before tying
# was below this share of the error after it.
TYING_LOSS = 0.95
# A tied model has half the couplings. It is taken if this share of its error is below the error
# that the model had before.
TIED_ERROR_SHARE = 0.95


def refit_vectors(modes: Modes, samples: Samples) -> Modes:
    """Return the model with vectors that fit better.

    It is tied if the samples are reciprocal and that costs little. Otherwise only the outputs are
    refitted.
    """
    if samples.reciprocal and len(modes.poles) > 0:
        tied_fit = refit_tied(tied(modes), samples)
        if TIED_ERROR_SHARE * error_of(tied_fit, samples) < error_of(modes, samples):
            return tied_fit
    return OutputProblem(modes, samples).refit(modes)


def refit_tied(modes: Modes, samples: Samples) -> Modes:
    """Return a better fit of a tied model of S, still tied and with the same poles.

    Couplings that are zero stay so. This is not an iteration to the optimum: it ends with the first
    step that does about as well as its linear problem predicted.
    """
    basis = basis_of(modes, samples.omega)
    best, best_error = _with_best_d(modes, samples, basis)
    damping = FIRST_RIDGE
    problem = None
    for _ in range(MOST_STEPS):
        # The vectors move little, so one factorisation serves for as long as its steps succeed.
        if problem is None:
            problem = OutputProblem(best, samples, basis, ridge=damping * best_error)
        untied = problem.refit(best)
        trial, trial_error = _with_best_d(retied(untied), samples, basis)
        if trial_error < best_error:
            best = trial
            best_error = trial_error
            if samples.error(response(untied, basis)) > TYING_LOSS * best_error:
                break
        else:
            damping *= RIDGE_GROWTH
            problem = None
    return best


def _with_best_d(modes: Modes, samples: Samples, basis: Basis) -> tuple[Modes, float]:
    """Return the model with the best d for its terms, and its error. Zeros of d stay zero.

    Each entry of d changes by the weighted mean of the real part of that entry's residual.
    """
    values = response(modes, basis)
    squared_weight = samples.weight**2
    residual = (samples.values - values).real
    change = (residual * squared_weight).sum(axis=2) / squared_weight.sum(axis=2)
    change[modes.d == 0] = 0
    return replace(modes, d=modes.d + change), samples.error(values + change[:, :, None])
