"""The raw files of ngspice and other SPICE3 heirs, ASCII and binary."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import limits
from netgen.formats.table import Table
from netgen.formats.text import quoted, read_blocks
from netgen.support.arrays import Reals

_DATA = re.compile(rb"(?im)^(binary|values):[ \t]*\r?\n")
_TITLE = re.compile(rb"(?im)^title:")
_VARIABLES = re.compile(r"(?ims)^variables:(.*)")
_UNITS = {"time": "s", "voltage": "V", "current": "A"}
_HEAD_BYTES = 4096


def is_raw(source: str) -> bool:
    """Say whether the file begins like a raw file, in any encoding."""
    try:
        with open(source, "rb") as file:
            head = file.read(_HEAD_BYTES).replace(b"\0", b"").replace(b"\r", b"\n").lower()
    except OSError:
        return False  # the reader of tables words the cause
    return bool(re.search(rb"(?m)^plotname:", head) and re.search(rb"(?m)^no\. variables:", head))


def read_raw(source: str) -> list[Table]:
    """Return each transient analysis in the file as a table."""
    limits.check_bytes(os.path.getsize(source), source)
    data = Path(source).read_bytes()
    mark = _DATA.search(data)
    if not mark and "Binary:".encode("utf-16-le") in data:
        cause = "this is LTspice's binary form. Export the waveforms as text, or save with -ascii."
        raise NetgenError(cause, source)
    if not mark or mark[1].lower() != b"binary":
        data = b"".join(block for _, block in read_blocks(source))
    tables = [table for table in _plots(data, source) if table.units[0] == "s"]
    if not tables:
        raise NetgenError("there is no transient analysis in this file. Run '.tran'.", source)
    return tables


def _plots(data: bytes, source: str) -> Iterator[Table]:
    start = 0
    while data[start : start + _HEAD_BYTES].strip():
        line, mark = data.count(b"\n", 0, start) + 1, _DATA.search(data, start)
        if not mark:
            cause = "no values follow this header. The file may have been cut short."
            raise NetgenError(cause, source, line)
        header = data[start : mark.start()].decode(errors="replace")
        names, units, points = _header(header, source, line)
        width = len(names) * (2 if re.search(r"(?im)^flags:.*complex", header) else 1)
        limits.check_numbers(points * width, source, line)
        if mark[1].lower() == b"binary":
            start = mark.end() + 8 * points * width
            if start > len(data):
                raise _cut_short((len(data) - mark.end()) // (8 * width), points, source)
            values = np.frombuffer(data, "<f8", points * width, mark.end()).reshape(points, width)
            lines = np.zeros(points, int)  # binary data has none
        else:
            following = _TITLE.search(data, mark.end())
            start = following.start() if following else len(data)
            first = data.count(b"\n", 0, mark.end()) + 1
            values, lines = _ascii(data[mark.end() : start], points, width, source, first)
        if width == len(names):
            yield Table(source, line, names, units, lines, values, {})


def _header(text: str, source: str, line: int) -> tuple[tuple[str, ...], tuple[str, ...], int]:
    counts = [
        re.search(rf"(?im)^no\. {word}:\s*(\d{{1,12}})\s*$", text)
        for word in ("variables", "points")
    ]
    listed = _VARIABLES.search(text)
    rows = [row.split() for row in listed[1].splitlines() if row.strip()] if listed else []
    if (
        not (counts[0] and counts[1] and rows)
        or len(rows) != int(counts[0][1])
        or min(map(len, rows)) < 3
    ):
        cause = "this header does not list its variables and points. Write the raw file again."
        raise NetgenError(cause, source, line)
    if not int(counts[1][1]):
        raise NetgenError(
            "this analysis has no points. Check that it ran to its end.", source, line
        )
    units = tuple(_UNITS.get(row[2].lower(), "") for row in rows)
    return tuple(row[1] for row in rows), units, int(counts[1][1])


def _ascii(text: bytes, points: int, width: int, source: str, first: int) -> tuple[Reals, Reals]:
    """Return the values (points, width) and each point's line. A point begins with its index."""
    rows = [row.split() for row in text.replace(b",", b" ").split(b"\n")]
    lines = np.repeat(first + np.arange(len(rows)), [len(row) for row in rows])
    words = [word for row in rows for word in row]
    try:
        numbers = np.array(words, float)
    except ValueError:
        at = next(k for k, word in enumerate(words) if not _is_number(word))
        cause = f"{quoted(words[at])} is not a number. Write the raw file again."
        raise NetgenError(cause, source, int(lines[at])) from None
    whole = len(numbers) // (width + 1)
    table, lines = numbers[: whole * (width + 1)].reshape(whole, width + 1), lines[:: width + 1]
    if (wrong := np.flatnonzero(table[:, 0] != np.arange(whole))).size:
        cause = f"point {wrong[0]} should begin here. A value before it is missing or extra."
        raise NetgenError(f"{cause} Write the raw file again.", source, int(lines[wrong[0]]))
    if whole < points:
        raise _cut_short(whole, points, source)
    return table[:, 1:], lines[:whole]


def _is_number(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _cut_short(found: int, points: int, source: str) -> NetgenError:
    cause = f"there are {found:,} of {points:,} points. The file has been cut short: copy it again."
    return NetgenError(cause, source)
