"""The verdict on a finished circuit: each check's value, and whether it meets its limit.

A check over its limit is *limited* if the data's own faults explain its errors, and else *missed*.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.scorecard.check import ENTRY_PERCENTILE, Check
from netgen.scorecard.uncertainty import (
    EXCUSED_FACTOR,
    asymmetry,
    excess_gain_part,
    local_rms,
    noise,
)
from netgen.support.arrays import Complexes, Reals, running

# The status of a check, as the JSON gives it.
MET = "met"
LIMITED = "limited"
MISSED = "missed"

# The faults of the data that can limit a check. The report puts them into words.
NOISE = "noise"
GAIN = "gain"
ASYMMETRY = "asymmetry"
ACAUSAL = "acausal"

GAIN_WINDOW = 3  # samples: a smooth model that avoids the gain at one is off at its neighbours too


@dataclass(frozen=True)
class Grade:
    """One line of the scorecard.

    Attributes:
        check: its name.
        value, limit: an error in S where `unit` is empty, else a relative one, as a fraction.
        unit: how they are shown: empty, ``%`` or ``dB``.
        status: ``met``, ``limited`` (by the data) or ``missed``.
        entry, frequency: where the error is largest: a row and a column of S from 1, and Hz.
            For a check of pairs each is two ports, which makes four numbers.
        cause: what limits it, or what to try, in words; empty where it is met.
    """

    check: str
    value: float
    limit: float
    unit: str
    status: str
    entry: tuple[int, ...]
    frequency: float
    cause: str = ""


def grade(
    card: Scorecard, s: Complexes, fitted: Callable[[], Complexes], gain_limit: float, stalled: bool
) -> list[Grade]:
    """Return a grade for each check. The cause of a limited one is the fault that limits it.

    Args:
        card: the scorecard, as `scorecard` made it.
        s: S of the circuit (K, P, P).
        fitted: returns S of the most accurate fit. It is called only if a check is not met.
        gain_limit: the gain to which the model was held.
        stalled: whether more poles had stopped helping that fit.
    """
    errors = card.errors(s)
    faults = [""] * len(card.checks)
    if card.ratios(errors).max() > 1:
        best_fit = fitted()
        card = card.with_dc_of(best_fit)
        errors = card.errors(s)
        faults = _limiting_faults(card, errors, best_fit, gain_limit, stalled)
    return [
        _grade(card, check, check_errors, fault)
        for check, check_errors, fault in zip(card.checks, errors, faults, strict=True)
    ]


def _grade(card: Scorecard, check: Check, errors: Reals, fault: str) -> Grade:
    """Return the grade for one check's errors (K, E), which this fault explains, if any does."""
    value = check.statistic.of(errors)
    if value <= check.limit:
        status = MET
    elif fault:
        status = LIMITED
    else:
        status = MISSED
    entry, frequency = _worst_place(card, check, errors)
    cause = fault if status == LIMITED else ""
    return Grade(check.name, value, check.limit, check.unit, status, entry, frequency, cause)


def _worst_place(card: Scorecard, check: Check, errors: Reals) -> tuple[tuple[int, ...], float]:
    """Return the entry that decides the check, as in `Grade`, and the Hz of its largest error."""
    if check.statistic is ENTRY_PERCENTILE:
        by_entry = np.array([check.statistic.of(column[:, None]) for column in errors.T])
    else:
        by_entry = errors.max(axis=0)
    worst = int(by_entry.argmax())

    ports = card.network.ports
    flat_index = np.arange(ports**2)[check.entries][worst]
    row, column = divmod(flat_index, ports)
    entry = [row, column]
    if check.partners is not None:
        entry = [row, check.partners[row], column, check.partners[column]]
    hertz = card.network.frequency[check.samples][errors[:, worst].argmax()]
    return tuple(int(port) + 1 for port in entry), float(hertz)


def _fault_sizes(card: Scorecard, best_fit: Complexes, gain_limit: float) -> dict[str, Reals]:
    """Return the local size (K, P, P) of each fault of the data. Only gain counts at 0 Hz."""
    data = card.network.s
    above_dc = card.network.frequency > 0

    of_noise = np.zeros(data.shape)
    of_noise[above_dc] = noise((best_fit - data)[above_dc])

    # Removing gain may change any entry, so all get the largest change at that sample.
    of_gain = abs(excess_gain_part(data, gain_limit)).max(axis=(1, 2), keepdims=True)
    of_gain[above_dc] = running(of_gain[above_dc], GAIN_WINDOW, np.max)

    of_asymmetry = asymmetry(data)
    of_asymmetry[~above_dc] = 0
    return {NOISE: of_noise, GAIN: np.broadcast_to(of_gain, data.shape), ASYMMETRY: of_asymmetry}


def _limiting_faults(
    card: Scorecard, errors: list[Reals], best_fit: Complexes, gain_limit: float, stalled: bool
) -> list[str]:
    """Return for each check the fault of the data that explains its errors, or an empty string.

    Errors are explained if they are within the tolerances that follow from an uncertainty of
    EXCUSED_FACTOR times the root sum of squares of all faults. The fault that is named is the one
    that comes nearest to explaining them alone.

    If the best fit has stalled, its residual is taken for one more fault, ACAUSAL: something in the
    data that no causal model follows. That is named only where the others do not suffice.
    """

    def ratios_allowing_for(*sizes: Reals) -> Reals:
        uncertainty = EXCUSED_FACTOR * np.linalg.norm(sizes, axis=0)
        return card.pursuing_share(1, uncertainty).ratios(errors)

    sizes = _fault_sizes(card, best_fit, gain_limit)
    names = list(sizes)
    with_all = ratios_allowing_for(*sizes.values())
    chief = np.argmin([ratios_allowing_for(size) for size in sizes.values()], axis=0)
    faults = [names[k] if ratio <= 1 else "" for k, ratio in zip(chief, with_all, strict=True)]
    if not stalled:
        return faults

    at_dc = card.network.frequency == 0
    residual = best_fit - card.network.s
    residual[at_dc] = 0
    residual_size = local_rms(residual)
    residual_size[at_dc] = 0
    for k, ratio in enumerate(ratios_allowing_for(*sizes.values(), residual_size)):
        if not faults[k] and ratio <= 1:
            faults[k] = ACAUSAL
    return faults
