"""The scorecard filled in: each check's value, and whether the data limits it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.scorecard.checks import MOST_OF_EACH, Check
from netgen.scorecard.uncertainty import EXPLAINED, asymmetry, excess, local_rms, noise
from netgen.support.arrays import Complexes, Reals, running

MET, LIMITED, MISSED = "met", "limited", "missed"
NOISE, GAIN, ASYMMETRY, ACAUSAL = "noise", "gain", "asymmetry", "acausal"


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


def _place(card: Scorecard, check: Check, errors: Reals) -> tuple[tuple[int, ...], float]:
    """Return the entry and the frequency at which the errors (K, E) decide the check."""
    ports = card.network.ports
    column = int(errors.max(axis=0).argmax())
    if check.statistic is MOST_OF_EACH:
        column = int(np.argmax([check.statistic.of(each[:, None]) for each in errors.T]))
    entry = np.array(divmod(np.arange(ports**2)[check.entries][column], ports))
    if check.partners is not None:
        entry = np.column_stack([entry, check.partners[entry]]).ravel()
    hertz = card.network.frequency[check.samples][errors[:, column].argmax()]
    return tuple((entry + 1).tolist()), float(hertz)


def _faults(card: Scorecard, fitted: Complexes, limit: float) -> dict[str, Reals]:
    """Return the local size (K, P, P) of each kind of error that the data shows of itself."""
    data, above = card.network.s, card.network.frequency > 0
    surplus = abs(excess(data, limit)).max(axis=(1, 2), keepdims=True)
    found = {NOISE: np.zeros(data.shape), GAIN: surplus + np.zeros(data.shape)}
    found[NOISE][above] = noise((fitted - data)[above])
    found[GAIN][above] = running(surplus[above], 3, np.max)
    found[ASYMMETRY] = asymmetry(data) * above[:, None, None]
    return found


def _causes(
    card: Scorecard, errors: list[Reals], fitted: Complexes, limit: float, stalled: bool
) -> list[str]:
    """Return, for each check, the fault of the data that explains its errors, if one does."""

    def ratios(*sizes: Reals) -> Reals:
        return card.within(1, EXPLAINED * np.linalg.norm(sizes, axis=0)).ratios(errors)

    faults, above = _faults(card, fitted, limit), (card.network.frequency > 0)[:, None, None]
    chief = np.array([*faults])[np.argmin([ratios(size) for size in faults.values()], axis=0)]
    causes = np.where(ratios(*faults.values()) <= 1, chief, "").tolist()
    if not stalled:
        return causes
    left = ratios(*faults.values(), local_rms((fitted - card.network.s) * above) * above)
    return [cause or ACAUSAL * bool(ratio <= 1) for cause, ratio in zip(causes, left, strict=True)]


def grade(
    card: Scorecard, s: Complexes, fitted: Callable[[], Complexes], limit: float, stalled: bool
) -> list[Grade]:
    """Grade a model's S (K, P, P). `fitted` gives that of the best fit, and `limit` its gain's.

    The cause of a limited check is NOISE, GAIN or ASYMMETRY: the fault that explains most of it.
    Failing those it is ACAUSAL, if the fit has `stalled` on samples left out and is as far off.
    """
    errors, causes = card.errors(s), [""] * len(card.checks)
    if card.ratios(errors).max() > 1:
        best = fitted()
        card = card.with_dc_of(best)
        errors = card.errors(s)
        causes = _causes(card, errors, best, limit, stalled)
    grades = []
    for check, own, cause in zip(card.checks, errors, causes, strict=True):
        value = check.statistic.of(own)
        status = MET if value <= check.limit else LIMITED if cause else MISSED
        line = check.name, value, check.limit, check.unit, status, *_place(card, check, own)
        grades.append(Grade(*line, cause * (status != MET)))
    return grades
