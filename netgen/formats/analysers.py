"""What network analysers say in a Touchstone header that changes the meaning of the numbers."""

from __future__ import annotations

import itertools
import re

import numpy as np

from netgen.errors import NetgenError
from netgen.formats.decimals import to_float
from netgen.formats.text import quoted
from netgen.support.arrays import Complexes

REMARKS = 100  # entries that may be mentioned after the list
_NUMBER = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"
_PORT_Z = re.compile(rf"(?i)port ?(\d+) ?: ?([-+]?{_NUMBER})(?: ?([-+]) ?j ?(-?{_NUMBER}))?")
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


def port_references(header: str, ports: int) -> Complexes | None:
    """Return the references (P,) of ``! PortZ  Port1:100+j0  Port2:50+j0``, if that is there.

    The analyser's ports may have any numbers. Raises NetgenError, without a place, for a fault.
    """
    if not (line := _PORT_Z_LINES.search(header)):
        return None
    found = _PORT_Z.findall(line[1])
    if len(found) != ports or _PORT_Z.sub("", line[1]).strip("! \t\n,;"):
        raise NetgenError(f"the comment {quoted(line[0])} does not give {ports} impedances.")
    return np.array(
        [
            complex(to_float(real) or 0, (to_float(size) or 0) * (-1 if sign == "-" else 1))
            for _, real, sign, size in found
        ]
    )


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
        "holds its cables and errors too. Calibrate, unless the data has been corrected since."
    ]
