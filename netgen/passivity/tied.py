"""Passivity enforcement for a model of S that is reciprocal term by term, and is to stay so.

A *tied* term has b = c up to a sign or a factor j, and needs half the couplings in the circuit.
Enforcement moves only the outputs, from c to c + δ, which breaks the tie. But the mean of a passive
model and its transpose is passive too, and moving both vectors of each term halfway gives

    (c + δ/2)(c + δ/2)ᵀ = ½[(c + δ)cᵀ + c(c + δ)ᵀ] + δδᵀ/4,

which is that mean, but for a term of second order. So enforcement and averaging alternate, with
ever smaller moves, until the margin or a cheap scaling covers that term.

Large violations need large moves, for which this converges badly. If only a few terms shape them,
those terms are untied instead, and the others stay as they are.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.basis import Basis
from netgen.numerics.leastsq import basis_of, error_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import is_tied, retied, tied_terms
from netgen.numerics.samples import Samples
from netgen.passivity.enforce import CHEAP_CORRECTION, corrected_to_limit, enforce
from netgen.passivity.scan import GAIN_TOLERANCE, Scan
from netgen.support.arrays import Mask, Reals

NEAR_TERMS_PER_PORT = 6  # about this many shape the gain at one frequency
# The terms that are nearest to a violation far above the band, or at infinity, are sought from
# this frequency.
HIGHEST_OMEGA = 2

# Choosing the terms to untie needs only a rough look at the peaks: so many rounds of refinement,
# for those that may come this near the limit.
SURVEY_ROUNDS = 2
SURVEY_HEADROOM = 2e-2
# Beyond this excess gain, untying a few terms is tried first. Averaging would mostly fail and end
# the same way, about a tenth of a long model's build later.
LARGE_EXCESS = 1e-2

MOST_AVERAGINGS = 4
MOVE_RIDGE = 0.05  # the ridge on the moves, over the error. It keeps δδᵀ small.


def enforce_tied(modes: Modes, samples: Samples) -> Modes:
    """Return a model of S whose gain keeps the limit, with as many terms still tied as can be.

    A model that is only partly tied has its untied terms moved, and those near its violations.
    With an infinite limit, the model is returned as it is.
    """
    if not np.isfinite(samples.gain_limit):
        return modes
    limit = samples.gain_limit
    scan = Scan(modes, "s")
    peaks, heights = scan.peaks(modes, scan.gain(modes), SURVEY_ROUNDS, limit - SURVEY_HEADROOM)
    movable = ~tied_terms(modes)
    for omega in peaks[heights > limit]:
        movable |= terms_near(modes, omega)
    if not is_tied(modes):
        return enforce(modes, samples, scan=scan, movable=movable)

    few_terms = 2 * movable.sum() < len(movable)
    if few_terms and heights.max() > limit + LARGE_EXCESS:
        partly_untied = enforce(modes, samples, scan=scan, movable=movable)
        if error_of(partly_untied, samples) < samples.error_ceiling:
            return partly_untied
        movable[:] = True  # those few were not enough

    passive, still_tied = _enforce_and_average(modes, samples, scan)
    if still_tied or movable.all():
        return passive
    # Untying only the terms near the violations can save a quarter of the elements.
    return enforce(modes, samples, scan=scan, movable=movable)


def terms_near(modes: Modes, omega: float) -> Mask:
    """Return which terms (M,) shape the gain at this frequency.

    These are the nearest few for each port, and all whose half-power band holds the frequency.
    """
    distance = abs(1j * min(omega, HIGHEST_OMEGA) - modes.poles)
    radius = np.sort(distance)[: NEAR_TERMS_PER_PORT * modes.ports].max(initial=0)
    within_half_power = distance < -np.sqrt(2) * modes.poles.real
    return (distance <= radius) | within_half_power


def _enforce_and_average(modes: Modes, samples: Samples, scan: Scan) -> tuple[Modes, bool]:
    """Alternate enforcement and averaging. Return a passive model, and whether it is tied.

    If no average comes near enough to the limit, the result is that of the last enforcement.
    """
    limit = samples.gain_limit
    basis = basis_of(modes, samples.omega)
    data_norm = samples.error(np.zeros(1))  # scaling changes the response by excess·data_norm
    has_dc = samples.omega[0] == 0 and samples.measured[0]
    dc_value = samples.values[..., 0]
    untied = modes
    for averagings in range(MOST_AVERAGINGS + 1):
        if averagings > 0:
            ridge = MOVE_RIDGE * samples.error(response(untied, basis))
            untied = enforce(modes, samples, ridge, scan)
            modes = retied(untied)
            dc_value = untied.at(np.zeros(1))[0]
        error = samples.error(response(modes, basis))
        if has_dc:
            modes, error = _with_dc_restored(modes, error, dc_value, samples, basis)

        cheap_excess = CHEAP_CORRECTION * max(error, samples.acceptable_error) / data_norm
        acceptable_gain = limit + cheap_excess + GAIN_TOLERANCE
        peak = scan.highest(modes, limit, acceptable_gain)
        if peak < acceptable_gain or samples.out_of_time():
            return corrected_to_limit(modes, "s", peak, limit), True
    return untied, False


def _with_dc_restored(
    modes: Modes, error: float, dc_value: Reals, samples: Samples, basis: Basis
) -> tuple[Modes, float]:
    """Return the model with d shifted to give this S(0), and its error, unless that is higher.

    The sample at 0 Hz can weigh so much that the term of second order spoils it, as can its own
    lack of reciprocity. Only d can make up for those without breaking a tie, which can
    save a quarter of the elements.
    """
    missing = (dc_value - modes.at(np.zeros(1))[0]).real
    restored = replace(modes, d=modes.d + np.where(modes.d != 0, missing, 0))
    restored_error = samples.error(response(restored, basis))
    if restored_error <= error:
        return restored, restored_error
    return modes, error
