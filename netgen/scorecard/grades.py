"""The verdict on a finished circuit: each check's value, and whether it meets its limit.

A check over its limit is *limited* if the faults that the data itself shows explain its errors, and
else *missed*. What a fit has failed to follow is no such fault.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netgen.diagnosis.findings import Findings
from netgen.diagnosis.witnesses import QUICK_FAULTS, Fault
from netgen.scorecard.card import Scorecard
from netgen.scorecard.check import ENTRY_PERCENTILE, RMS, Check, Tolerance, ratios_of
from netgen.scorecard.tolerances import allowing_for
from netgen.scorecard.uncertainty import EXCUSED_FACTOR, S_RESOLUTION
from netgen.support.arrays import Complexes, Reals, rms

# The status of a check, as the JSON gives it.
MET = "met"
LIMITED = "limited"
MISSED = "missed"

LOCAL_REACH = 2.0  # times the excused rms of a fault: its errors are seldom larger at any sample
SHARE_ELSEWHERE = 0.6  # of an rms error may lie beyond that, since a smooth model spreads a fault

LOST_AFTER_THE_FIT = "the fit met this limit, but the passive circuit made from it does not"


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
        cause: the fault that limits it, with its size, or why it was missed; empty where it is met.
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
    card: Scorecard,
    s: Complexes,
    fitted: Callable[[], Complexes],
    findings: Findings,
    gain_limit: float,
) -> list[Grade]:
    """Return a grade for each check. A missed one has a cause only if the fit had met it.

    Args:
        card: the scorecard, as `scorecard` made it.
        s: S of the circuit (K, P, P).
        fitted: returns S of the most accurate fit. It is called only if a check is not met.
        findings: those of the card's data, with its witnesses.
        gain_limit: the gain to which the model was held.
    """
    grades = _against_limits(card, s, card.errors(s))
    if all(line.status == MET for line in grades):
        return grades

    best_fit = fitted()
    card = card.with_dc_of(best_fit)
    grades = _against_limits(card, s, _resolved_errors(card, s))
    over_limit = [k for k, line in enumerate(grades) if line.status == MISSED]
    faults = _limiting_faults(card, s, over_limit, findings, gain_limit)
    of_fit = _against_limits(card, best_fit, _resolved_errors(card, best_fit))
    for k in over_limit:
        if k in faults:
            grades[k] = replace(grades[k], status=LIMITED, cause=findings.in_words(faults[k]))
        elif of_fit[k].status == MET:
            grades[k] = replace(grades[k], cause=LOST_AFTER_THE_FIT)
    return grades


def _against_limits(card: Scorecard, s: Complexes, errors: list[Reals]) -> list[Grade]:
    """Return the grade for each check's errors (K, E) of this S: met or missed, with no cause."""
    grades = []
    for check, check_errors in zip(card.checks, errors, strict=True):
        value = check.statistic.of(check_errors)
        status = MET if value <= check.limit else MISSED
        entry, frequency = _worst_place(card, check, s, check_errors)
        grades.append(Grade(check.name, value, check.limit, check.unit, status, entry, frequency))
    return grades


def _resolved_errors(card: Scorecard, s: Complexes) -> list[Reals]:
    """Return each check's errors, without those below S_RESOLUTION that put it over its limit.

    The impedance of an exact short or open has an unbounded relative error, however close a model
    comes. One that is off by no more than its margin of passivity is as good as exact. Only the
    rms error is always taken as it is, since the user may ask for less.
    """
    errors = card.errors(s)
    for k, check in enumerate(card.checks):
        value = check.statistic.of(errors[k])
        if value > check.limit and check.statistic is not RMS:
            resolved = _errors_beyond(S_RESOLUTION, check, s, card.network.s)
            if check.statistic.of(resolved) < value:
                errors[k] = resolved
    return errors


def _errors_beyond(allowance: Reals | float, check: Check, s: Complexes, data: Complexes) -> Reals:
    """Return a check's errors if each entry within the allowance of the data counts as exact."""
    forgiven = np.where(abs(s - data) <= allowance, data, s)
    return check.errors(forgiven, abs(forgiven - data))


def _worst_place(
    card: Scorecard, check: Check, s: Complexes, errors: Reals
) -> tuple[tuple[int, ...], float]:
    """Return the entry that decides the check, as in `Grade`, and the Hz of its largest error."""
    if check.statistic is ENTRY_PERCENTILE:
        by_entry = np.array([check.statistic.of(column[:, None]) for column in errors.T])
    else:
        by_entry = errors.max(axis=0)
    worst = int(by_entry.argmax())
    sample = int(errors[:, worst].argmax())

    if check.directions is None:
        ports = card.network.ports
        row, column = divmod(np.arange(ports**2)[check.entries][worst], ports)
    else:
        row, column = check.directions.entry(s[check.samples], sample, worst)
    entry = [row, column]
    if check.partners is not None:
        entry = [row, check.partners[row], column, check.partners[column]]
    hertz = card.network.frequency[check.samples][sample]
    return tuple(int(port) + 1 for port in entry), float(hertz)


def _limiting_faults(
    card: Scorecard, s: Complexes, over_limit: list[int], findings: Findings, gain_limit: float
) -> dict[int, Fault]:
    """Return the fault that limits each check, by its index, of those that are `over_limit`.

    A check is limited if the root sum of squares of the faults' local sizes explains its errors.
    So a fault excuses errors only of its own size, in its own entries and at its own frequencies.
    The fault that is named is the one that comes nearest to explaining them alone. The slow test of
    causality runs only if the other faults do not suffice.
    """
    errors = card.errors(s)
    unexplained_by = partial(_unexplained_ratios, card, s, errors)
    limiting: dict[int, Fault] = {}
    for faults in (QUICK_FAULTS, tuple(Fault)):
        if len(limiting) == len(over_limit):
            break
        sizes = [findings.witnesses.size(fault, card.network, gain_limit) for fault in faults]
        witnessed = {fault: size for fault, size in zip(faults, sizes, strict=True) if size.any()}
        if not witnessed:
            continue
        together = unexplained_by(np.linalg.norm(sizes, axis=0))
        alone = np.array([unexplained_by(size) for size in witnessed.values()])
        for k in over_limit:
            if together[k] <= 1:
                limiting[k] = list(witnessed)[alone[:, k].argmin()]
    return limiting


def _unexplained_ratios(card: Scorecard, s: Complexes, errors: list[Reals], size: Reals) -> Reals:
    """Return each check's errors over what a fault of this local size explains, or over its limit.

    The tolerance is what the card pursues for EXCUSED_FACTOR times the size. It is linear in the
    size, but the error of Q, say, has no bound once the noise exceeds the loss. So where it does
    not suffice, the entries that are within the fault's own reach of the data count as exact.

    The rms error has one tolerance for all samples, so it must also lie mostly where the fault is.
    """
    uncertainty = EXCUSED_FACTOR * size
    tolerances = [_excused(check, uncertainty) for check in card.checks]
    ratios = ratios_of(card.checks, errors, tolerances)
    for k, (check, tolerance) in enumerate(zip(card.checks, tolerances, strict=True)):
        if not check.propagated(size).any():  # the fault does not touch this check
            ratios[k] = np.inf
        elif check.statistic is RMS:
            elsewhere = rms(_errors_beyond(LOCAL_REACH * uncertainty, check, s, card.network.s))
            allowed = max(check.limit, SHARE_ELSEWHERE * rms(errors[k]))
            ratios[k] = max(ratios[k], elsewhere / allowed)
        elif ratios[k] > 1 and check.exact_errors is not None:
            reach = check.statistic.crest * uncertainty
            beyond = _errors_beyond(reach, check, s, card.network.s)
            ratios[k] = min(ratios[k], check.statistic.of(beyond / tolerance))
    return ratios


def _excused(check: Check, uncertainty: Reals) -> Tolerance:
    """Return the errors that a check may have if the entries of S are uncertain by this (K, P, P).

    Noise is larger in the worst of all directions than in a fixed one, by a factor that is 1 for
    one port and tends to 2, as the edge of a random matrix's spectrum does. With 2 − 1/√P, pure
    noise comes as near to what is excused in such a check as it does in a check of entries.
    """
    if check.takes_worst_direction:
        ports = uncertainty.shape[1]
        uncertainty = (2 - 1 / np.sqrt(ports)) * uncertainty
    return allowing_for([check], 1, uncertainty)[0]
