"""From limits to tolerances: how far each check is pursued.

Pursuing a limit that the data's noise or gain puts out of reach would only add poles that follow
the noise. So the tolerances come first from an estimate of the data's uncertainty (`allowing_for`),
and once there are fits, from what those have reached (`reachable`).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netgen.scorecard.check import RMS, Check, Tolerance, errors_of, ratios_of
from netgen.scorecard.uncertainty import S_RESOLUTION, noise
from netgen.support.arrays import Complexes, Reals, rms

# This share of a limit is pursued. The rest is for samples that the search does not see.
MARGIN = 0.93
# Where a limit is out of reach, the tolerance is this many times the least error that can be had.
# Without that room no model could be made smaller than the best fit.
HEADROOM = 1.05


class Reachable(NamedTuple):
    """The tolerances that some fits have shown to be within reach.

    Attributes:
        tolerances: one for each check.
        rms_exponent: the least exponent that the rms error needs in the shortfall, so that noise
            does not hide what a model adds to it. It is 0 where the rms limit is within reach.
    """

    tolerances: list[Tolerance]
    rms_exponent: float


def allowing_for(checks: Sequence[Check], share: float, uncertainty: Reals) -> list[Tolerance]:
    """Return a share of each limit, or more where the data's uncertainty makes larger errors.

    `uncertainty` (K, P, P) is the rms by which each entry of the data may be wrong. Even the true
    response is that far from the data, so

        τ = max(share · limit, HEADROOM · crest · sensitivity · (uncertainty + S_RESOLUTION)).

    The rms check gets one number, from the rms of the second term. The others get one for each
    error, so that a noisy stretch loosens nothing elsewhere.
    """
    uncertainty = uncertainty + S_RESOLUTION
    tolerances = []
    for check in checks:
        unavoidable: Tolerance = check.statistic.crest * check.propagated(uncertainty)
        if check.statistic is RMS:
            # The user may ask for an rms error below S_RESOLUTION.
            unavoidable = rms(np.asarray(unavoidable)) - S_RESOLUTION
        tolerances.append(np.maximum(share * check.limit, HEADROOM * unavoidable))
    return tolerances


def reachable(
    checks: Sequence[Check],
    data: Complexes,
    fits: Sequence[tuple[Complexes, float]],
    uncertainty: Reals,
) -> Reachable:
    """Return the tolerances for the search, from what these fits of the data have reached.

    A limit that one of the fits meets is pursued: the tolerance is MARGIN of it, or halfway from
    the fit's value to the limit if that is more. Any other check is pursued as far as the
    uncertainty and the best fit allow. DC is always pursued, since one sample can always be met.

    Args:
        checks: the checks.
        data: S (K, P, P).
        fits: for each fit, its S and its overfit: the factor by which its errors would be larger
            on samples that it has not seen. The last is the most refined.
        uncertainty: as in `allowing_for`.
    """
    limits = [check.limit for check in checks]
    relaxed = allowing_for(checks, MARGIN, uncertainty)

    # These three have a row for each fit, and the first two a column for each check.
    errors = [errors_of(checks, s, data) for s, _ in fits]
    over_limit = np.array([ratios_of(checks, of_fit, limits) for of_fit in errors])
    over_relaxed = np.array([ratios_of(checks, of_fit, relaxed) for of_fit in errors])
    overfits = np.array([[overfit] for _, overfit in fits])
    best_over_limit = (over_limit * overfits).min(axis=0)

    last_s, _ = fits[-1]
    reciprocal_s = (last_s + last_s.swapaxes(1, 2)) / 2
    reciprocal_over_relaxed = ratios_of(checks, errors_of(checks, reciprocal_s, data), relaxed)

    tolerances: list[Tolerance] = []
    rms_exponent = 0.0
    for k, check in enumerate(checks):
        tolerance: Tolerance
        if check.is_dc:
            tolerance = check.limit * MARGIN
        elif best_over_limit[k] < 1:
            halfway = (1 + best_over_limit[k]) / 2
            tolerance = check.limit * max(MARGIN, halfway)
        elif check.statistic is RMS:
            best_s, overfit = fits[int(over_limit[:, k].argmin())]
            residual = (best_s - data)[check.samples]
            tolerance, rms_exponent = _rms_beyond_reach(residual, overfit, check.limit)
        else:
            factor = _factor_beyond_reach(over_relaxed[:, k].min(), reciprocal_over_relaxed[k])
            tolerance = np.maximum(relaxed[k] * factor, MARGIN * check.limit)
        tolerances.append(tolerance)
    return Reachable(tolerances, rms_exponent)


def _factor_beyond_reach(best_ratio: float, reciprocal_ratio: float) -> float:
    """Return the factor on the tolerance that the uncertainty gives a check which no fit meets.

    The arguments are ratios against that tolerance: of the best fit, and of the last fit once it
    is made reciprocal. If the best fit exceeds the tolerance, that is raised to admit it. If it is
    better, the tolerance comes down halfway to it on a logarithmic scale, which leaves the other
    half for making the model small. It also keeps room for a reciprocal model, which is smaller.
    """
    needed = HEADROOM * best_ratio
    if needed >= 1:
        return needed
    needed_if_reciprocal = min(HEADROOM * reciprocal_ratio, 1)
    return np.sqrt(max(needed, needed_if_reciprocal))


def _rms_beyond_reach(residual: Complexes, overfit: float, limit: float) -> tuple[float, float]:
    """Return the tolerance and the exponent of an rms error whose limit the best fit misses.

    The mean square of that fit's `residual` is split into white noise and a systematic rest. A
    model may add to it

        allowance = (HEADROOM² − 1) · systematic + (white / total) · limit² / 2,

    so the systematic error may grow by HEADROOM, and in pure noise the model itself must still be
    within the limit of the truth. The fit has followed some of the noise, which a smaller model
    does not, so

        τ² = total + white · (overfit − 1) + allowance.

    In strong noise a model that is far worse raises the rms error only a little. The exponent
    τ² / allowance makes up for that: each further allowance then adds about ½ to the shortfall.
    """
    total = rms(residual) ** 2
    white = rms(noise(residual)) ** 2
    systematic = total - white
    allowance = (HEADROOM**2 - 1) * systematic + white / total * limit**2 / 2
    mean_square = total + white * (overfit - 1) + allowance
    tolerance = max(float(np.sqrt(mean_square)), MARGIN * limit)
    return tolerance, mean_square / allowance
