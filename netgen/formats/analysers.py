"""What network analysers say in a Touchstone header that changes the meaning of the numbers."""

from __future__ import annotations

import itertools
import re

import numpy as np

from netgen.formats.balanced import Mode, are_disjoint, mode_in
from netgen.formats.decimals import to_float
from netgen.formats.samples import REFERENCE_RANGE
from netgen.formats.text import quoted
from netgen.support.arrays import Complexes

REMARKS = 100  # entries that may be mentioned after the list
_NUMBER = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"
_PORT_Z = re.compile(
    rf"(?i)port ?\d+ ?[:=] ?(?P<real>[-+]?{_NUMBER})"
    rf"(?: ?(?P<sign>[-+]) ?(?:[ij] ?(?P<after_j>-?{_NUMBER})|(?P<before_j>{_NUMBER}) ?[ij]))?"
    r"(?: ?(?:ohms?|Ω))?"
)
_ASSIGNMENT = re.compile(r"(?m)^!\s*(\d{1,4})\s*->\s*(\S(?:.*\S)?)")
_RENAMED = re.compile(r"(?im)^!\s*s11\s*->\s*(\S+)")
_PORT_Z_LINES = re.compile(r"(?im)^!\s*portz\b(.*\d.*(?:\n!\s*port ?\d+ ?: ?\d.*)*)")
_ENTRY = re.compile(r"(?i)(?<![a-z\d])(?:re|im|db|mag|ang)?s([dcs][dcs])?([1-9])([1-9])(?!\d)")
_OTHER_REFERENCE = re.compile(
    r"(?im)^!(?!.*diff).*?\b(?:(?:reference|system|port) (?:impedance|resistance|z[0o])|z_?ref"
    rf"|(?:re-?)?normali[sz]ed to|(?<=[!<] )f?term)(?: is)? ?[:=]? ?"
    rf"({_NUMBER})(?: ?ohm| ?Ω|(?= *$))"
)
_UNCORRECTED = re.compile(
    r"(?im)^!.*?(s[dcs]{0,2}\d\d(?::none\(--\)|:\w+\(off\)|\(off\))|\b(?:raw|uncorrected)\.data)"
)


def port_references(header: str, ports: int, doubts: list[str]) -> Complexes | None:
    """Return the references (P,) of ``! PortZ  Port1:100+j0  Port2:50+j0``, if that is there.

    The analyser's ports may have any numbers, and it may list more than the file has if all are
    alike. A comment that gives no usable reference for each port adds a sentence to the `doubts`.
    """
    if not (line := _PORT_Z_LINES.search(header)):
        return None
    ohms = np.array([_ohms(found) for found in _PORT_Z.finditer(line[1])], complex)
    if len(ohms) > ports and np.all(ohms == ohms[0]):
        ohms = ohms[:ports]
    low, high = REFERENCE_RANGE
    is_physical = np.all((ohms.real >= low) & (abs(ohms) <= high))
    if len(ohms) == ports and is_physical and not _PORT_Z.sub("", line[1]).strip("! \t\n,;:="):
        return ohms
    doubts.append(
        f"the comment {quoted(line[0])} does not give one impedance for each port, and is not "
        "used. Give --reference if S does not refer to the option line's."
    )
    return None


def _ohms(found: re.Match[str]) -> complex:
    reactance = to_float(found["after_j"] or found["before_j"] or "0") or 0
    return complex(to_float(found["real"]) or 0, -reactance if found["sign"] == "-" else reactance)


def assigned_modes(header: str, ports: int, doubts: list[str]) -> list[Mode]:
    """Return what each port of the file is, if Rohde & Schwarz's ``Port Assignments`` has a pair.

    Their exports of "Version 1.1" label all entries as single-ended, and name the modes only there,
    as in ``1 -> D1,2`` and ``2 -> C1,2``.
    """
    _, found, below = header.lower().partition("port assignments")
    assigned = {int(port): actual for port, actual in _ASSIGNMENT.findall(below)}
    if not found or not any(actual[:1] in "dc" for actual in assigned.values()):
        return []
    modes = [mode_in(assigned.get(port + 1, "")) for port in range(ports)]
    understood = [mode for mode in modes if mode]
    if len(set(understood)) == ports and are_disjoint(understood):
        return understood
    doubts.append(
        "the comment 'Port Assignments' names balanced ports, but not one mode for each port. The "
        "data is read as single-ended, so a pin may stand for a mode and not for a conductor."
    )
    return []


def only_trace(header: str) -> str:
    """Return the entry that a one-port's header says it holds, such as ``S21``, if it names one.

    An analyser can save any one trace as if it were S11. Rohde & Schwarz then write ``S11 -> S21``.
    """
    if renamed := _RENAMED.search(header):
        return renamed[1]
    named = {f"S{kinds.lower()}{i}{j}" for kinds, i, j in _ENTRY.findall(header)}
    return named.pop() if len(named) == 1 else ""


def no_reflection(trace: str) -> list[str]:
    """Return a sentence if a one-port's trace is not a reflection."""
    if not trace or re.fullmatch(r"(?i)s(?:([dcs])\1)?(\d+)_?\2", trace):
        return []
    return [
        f"the header says that this trace is {quoted(trace)}, but a one-port's is read as a "
        "reflection, so the model is not that of the part. Export the whole matrix."
    ]


def listed_entries(header: str, ports: int) -> list[tuple[str, str]]:
    """Return the row and the column of each entry in the order that the header lists them.

    ``Sdc21`` gives ``d2`` and ``c1``, and ``S21`` gives ``s2`` and ``s1``. Without a list of a
    whole matrix, the result is empty.
    """
    found = _ENTRY.findall(header.lower())
    entries = [((kinds or "ss")[0] + i, (kinds or "ss")[1] + j) for kinds, i, j in found]
    entries = [entry for entry, _ in itertools.groupby(entries)]  # a heading for each of its parts
    for end in range(len(entries), ports**2 - 1, -1)[:REMARKS]:
        last = entries[end - ports**2 : end]
        labels = [row for row, _ in last[:: ports + 1]]
        by_rows = list(itertools.product(labels, repeat=2))
        if len(set(labels)) == ports and by_rows in (last, [entry[::-1] for entry in last]):
            return last
    return []


def other_reference(header: str, stated: tuple[float, ...]) -> list[str]:
    """Return a sentence if a comment in words names a reference that is not among those stated."""
    for found in _OTHER_REFERENCE.finditer(header):
        if (ohms := to_float(found[1])) and ohms not in stated:
            return [
                f"the reference is taken as the stated {stated[0]:g} ohms, but a comment says "
                f"{quoted(found[0][1:])}. If S refers to that, give --reference {ohms:g}."
            ]
    return []


def uncorrected(header: str) -> list[str]:
    """Return a sentence if the analyser's error correction was off."""
    if not (found := _UNCORRECTED.search(header)):
        return []
    return [
        f"the header says {quoted(found[1])}, so the analyser was not calibrated, and the model "
        "includes its cables and errors. Calibrate, unless the data has been corrected since."
    ]
