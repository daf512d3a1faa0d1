"""Network data in a CSV table whose header names the columns."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from netgen.errors import NetgenError
from netgen.formats.entries import Entry, assemble, find_entry
from netgen.formats.samples import FREQUENCY_UNITS, Samples, to_complex
from netgen.formats.table import Table, read_table
from netgen.formats.text import Block, quoted
from netgen.support.arrays import Complexes, Reals

LOWEST_UNSTATED_HZ = 1e5  # a sweep without a unit that ends below this may be in MHz or GHz
RADIAN_LIMIT = 2 * np.pi + 0.01  # angles without a unit that stay below this may be in radians

# The words in a heading that tell which part of a complex number it is. The first match counts.
_PARTS = {
    "db": {"db", "logmag", "log"},
    "rad": {"rad", "radian", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "angle": {"ang", "angle", "phase", "arg", "ph", "cang"},
    "re": {"re", "real", "r"},
    "im": {"im", "imag", "imaginary", "i"},
    "mag": {"mag", "magnitude", "abs", "lin", "linmag", "amplitude", "|"},
}


def read_columns(blocks: Iterable[Block], source: str) -> Samples:
    table = read_table(blocks, source)
    warnings: list[str] = []
    headings = [f"{name} {unit}" for name, unit in zip(table.names, table.units, strict=True)]
    frequency = _frequency(table, headings, warnings)
    parts: dict[Entry, dict[str, int]] = {}
    for index, heading in enumerate(headings):
        # ReS11 and dBS21 have nothing between the part and the entry.
        if found := find_entry(re.sub(r"(?i)\b(re|im|mag|ang|db)(?=[syzgh]\d)", r"\1 ", heading)):
            entry, rest = found
            words = set(re.findall(r"[a-z]+|[°|]", rest.lower()))
            part = next((name for name, known in _PARTS.items() if words & known), "")
            if parts.setdefault(entry, {}).setdefault(part, index) != index and part:
                cause = f"two columns hold {quoted(heading)}. Keep one network in a file."
                raise NetgenError(cause, source, table.header_line)
    _settle_angles(table, parts.values(), warnings)
    entries = {entry: _join(table, entry, columns) for entry, columns in parts.items()}
    parameter, matrices, names = assemble(entries, source, table.header_line, warnings)
    return Samples(
        source, table.lines, frequency, matrices, parameter, names=names, warnings=tuple(warnings)
    )


def _frequency(table: Table, headings: list[str], warnings: list[str]) -> Reals:
    pattern = re.compile(r"(?i)\W*(fre[qk]|f(?![a-z])|stimulus|[kmgt]?hz)")
    index = next((k for k, heading in enumerate(headings) if pattern.match(heading)), None)
    if index is None:
        cause = "no column is the frequency. Name one like 'Frequency (Hz)'."
        if any(heading.lower().startswith("time") for heading in headings):
            cause = "these are waveforms. Give them to 'netgen build --waveforms'."
        raise NetgenError(cause, table.source, table.header_line)
    values = table.column(index)
    if unit := re.search(r"[kmgt]?hz", headings[index].lower()):
        return values * FREQUENCY_UNITS[unit[0]]
    if not np.any(values >= LOWEST_UNSTATED_HZ) or "rad" in headings[index].lower():
        cause = "the frequency column has no unit in hertz. Name it like 'Frequency (GHz)'."
        raise NetgenError(cause, table.source, table.header_line)
    warnings.append("the frequency column has no unit, so Hz is taken.")
    return values


def _settle_angles(table: Table, parts: Iterable[dict[str, int]], warnings: list[str]) -> None:
    """Take angles without a unit as degrees, unless they may well be radians."""
    unstated = [columns for columns in parts if "angle" in columns]
    if not unstated:
        return
    if max(abs(table.column(columns["angle"])).max() for columns in unstated) < RADIAN_LIMIT:
        cause = "the angles may be degrees or radians. Add (deg) or (rad) to their headings."
        raise NetgenError(cause, table.source, table.header_line)
    warnings.append("the angle columns have no unit, so degrees are taken.")
    for columns in unstated:
        columns.setdefault("deg", columns["angle"])


def _join(table: Table, entry: Entry, columns: dict[str, int]) -> Complexes:
    if "re" in columns and "im" in columns:
        return to_complex(table.column(columns["re"]), table.column(columns["im"]), "ri")
    size = next((part for part in ("mag", "db") if part in columns), None)
    angle = next((part for part in ("deg", "rad") if part in columns), None)
    if not (size and angle):
        cause = f"{entry} needs two columns, headed real and imag, or mag or dB and deg."
        raise NetgenError(
            f"{cause} Export both, and name them so.", table.source, table.header_line
        )
    sizes = table.column(columns[size])
    if size == "mag" and np.any(sizes < 0):
        cause = f"the magnitude of {entry} is negative. If it is in dB, add (dB) to its heading."
        raise NetgenError(cause, table.source, int(table.lines[np.argmax(sizes < 0)]))
    degrees = table.column(columns[angle]) * (180 / np.pi if angle == "rad" else 1)
    return to_complex(sizes, degrees, "db" if size == "db" else "ma")
