"""Exports that are not one plain table: curves one below another, and two numbers in a cell."""

from __future__ import annotations

import re
from collections.abc import Iterable

from netgen.formats.entries import find_entry
from netgen.formats.samples import FREQUENCY_UNITS
from netgen.formats.table import Table, headings_of, read_table
from netgen.formats.text import Block

_HEADER = re.compile(r'(?im)^[#!%" \t]*(?:fre[qk]|f\b).*')
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
# Each form of a cell with two numbers, and the words for those in a heading.
_PAIRS = {
    rf"(?i)([-+]?{_NUMBER}) ?/ ?([-+]?)({_NUMBER})": ("mag", "deg"),
    rf"(?i)([-+]?{_NUMBER}) ?([-+]) ?[ij] ?({_NUMBER})": ("re", "im"),
    rf"(?i)([-+]?{_NUMBER}) ?([-+]) ?({_NUMBER}) ?[ij]\b": ("re", "im"),
}
_WITH_UNIT = re.compile(rf'(?im)^([ "]*)({_NUMBER}) ?([kmgt]?hz)\b')
LOOKED_AT = 20  # lines below a header, in which the form of its cells shows


def read_tables(blocks: Iterable[Block], source: str) -> list[Table]:
    """Return a table for each different header that names the frequency and an entry."""
    text = b"".join(block for _, block in blocks).decode()
    headers = [found for found in _HEADER.finditer(text) if find_entry(found[0])]
    headers = [one for k, one in enumerate(headers) if not k or one[0] != headers[k - 1][0]]
    ends = [*(one.start() for one in headers[1:]), len(text)]
    tables, line, start = [], 1, 0
    for k, end in enumerate(ends):
        # A remark may look like a header, but has no rows before the next one.
        if end < len(text) and not re.search(r'(?m)^[ \t"]*[-+.]?\d', text[start:end]):
            continue
        split = headers[k].start() if headers else start
        part = text[start:split] + (_plain(text[split:end]) if headers else text)
        tables.append(read_table([(line, part.encode())], source))
        line, start = line + part.count("\n"), end
    return tables


def _plain(text: str) -> str:
    """Return a header and its rows with one bare number in each cell."""
    header, *rows = text.split("\n", LOOKED_AT)
    body, sample = text[len(header) :], "\n".join(row for row in rows[:-1] if row[:1] not in "#!")
    delimiter = next((mark for mark in "\t;," if mark in sample), None)
    if delimiter is None:
        return text
    names = headings_of(header, delimiter)
    if _WITH_UNIT.search(sample):
        names[0], body = "Frequency (Hz)", _WITH_UNIT.sub(_in_hertz, body)
    for form, parts in _PAIRS.items():
        if re.search(form, sample):
            body = re.sub(form, rf"\1{delimiter}\2\3", body.replace('"', ""))
            names = [new for name in names for new in _named(name, parts)]
            break
    if body == text[len(header) :]:
        return text
    return delimiter.join('"{}"'.format(name.replace('"', "")) for name in names) + body


def _in_hertz(found: re.Match[str]) -> str:
    return f"{found[1]}{float(found[2]) * FREQUENCY_UNITS[found[3].lower()]!r}"


def _named(heading: str, parts: tuple[str, str]) -> list[str]:
    """Return the headings for a column: two, if it is of an entry and names no part of it."""
    found = find_entry(heading)
    whole = found and not re.search(r"\w", found[1].partition(" - ")[0])
    return [f"{part} {heading}" for part in parts] if whole else [heading]
