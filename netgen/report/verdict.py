"""The one sentence that opens the summary, the netlist's header and the page."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from netgen.scorecard.grades import LIMITED, MET, MISSED, Grade

# The states of a verdict, which the page shows in green, amber and red.
GOOD = "good"  # every check is met, nothing failed, and there is no warning
NOTE = "note"  # the exit status is 0, but there is something to read before signing off
BAD = "bad"  # the exit status is 1

# The cause of a limited check begins with the name of a fault, as in "its noise of 3.1e-4 rms".
FAULT_NAME = re.compile(r"its (.+?)(?: of |,|$)")


class Verdict(NamedTuple):
    """Whether to use a model: ``good``, ``note`` or ``bad``, and the same in words."""

    state: str
    sentence: str


def verdict_of(
    grades: Sequence[Grade],
    *,
    failure: str,
    warnings: Sequence[str],
    passive: bool,
    verified: bool,
    scope: str = "",
) -> Verdict:
    """Return the verdict on a build, such as "5 of 7 checks met; 2 limited by the data's noise".

    Args:
        grades: one for each check.
        failure: the cause for exit status 1 as a sentence, or an empty string.
        warnings: all warnings of the build.
        passive: whether the circuit is passive.
        verified: whether the netlist passed ``--verify``.
        scope: words to follow "checks met", such as " in all 5 files".
    """
    clauses = _tally(grades, scope)
    all_met = bool(grades) and all(grade.status == MET for grade in grades)
    if failure:
        # A full count of met checks would seem to contradict the failure.
        tally = "" if all_met else f" ({'; '.join(clauses)})"
        return Verdict(BAD, f"Do not use as it is{tally}: {failure}")

    if not passive:
        clauses.append("not passive")
    if verified and all_met:
        clauses.append("verified in ngspice")
    elif verified:
        clauses.append("within the looser limits of --verify")
    if warnings:
        clauses.append(counted(len(warnings), "warning"))
    state = GOOD if all_met and not warnings else NOTE
    return Verdict(state, "; ".join(clauses))


def counted(count: int, noun: str) -> str:
    """Return ``1 port`` or ``1,200 ports``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _tally(grades: Sequence[Grade], scope: str) -> list[str]:
    """Return a clause for each status that some check has, the number of met ones first."""
    if not grades:
        return ["not graded, as the saved model holds no scorecard"]
    met = [grade for grade in grades if grade.status == MET]
    missed = [grade for grade in grades if grade.status == MISSED]
    limited = [grade for grade in grades if grade.status == LIMITED]

    clauses = [f"{len(met)} of {len(grades)} checks met{scope}"]
    if missed:
        clauses.append(f"{len(missed)} missed")
    if limited:
        clauses.append(f"{len(limited)} limited by {_faults(limited)}")
    return clauses


def _faults(limited: Sequence[Grade]) -> str:
    """Return "the data's noise and gain", or just "the data" if some cause names no fault."""
    names: list[str] = []
    for grade in limited:
        match = FAULT_NAME.match(grade.cause)
        if not match:
            return "the data"
        if match[1] not in names:
            names.append(match[1])
    *others, last = names
    return f"the data's {', '.join(others)} and {last}" if others else f"the data's {last}"
