"""Network data in a CSV table whose header names the columns."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netgen.errors import NetgenError
from netgen.formats.entries import Entry, assemble, find_entry
from netgen.formats.layouts import read_tables
from netgen.formats.samples import FREQUENCY_UNITS, Samples, to_complex
from netgen.formats.table import Table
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
_SETTING = re.compile(r"\w+='[^']*'")  # of a design variable, in HFSS's headings


class _Column(NamedTuple):
    table: Table
    number: int

    @property
    def values(self) -> Reals:
        return self.table.column(self.number)


def read_columns(blocks: Iterable[Block], source: str) -> Samples:
    (first, *others), warnings = read_tables(blocks, source), list[str]()
    frequency = _frequency(first, warnings)
    for table in others:
        if not np.array_equal(_frequency(table, []), frequency):
            cause = "this table has other frequencies than the first. Export one sweep for all."
            raise NetgenError(cause, source, table.header_line)
    parts = _parts([first, *others])
    _settle_angles(parts.values(), warnings)
    entries = {entry: _join(entry, columns) for entry, columns in parts.items()}
    parameter, matrices, names = assemble(entries, source, first.header_line, warnings)
    return Samples(
        source, first.lines, frequency, matrices, parameter, names=names, warnings=tuple(warnings)
    )


def _headings(table: Table) -> list[str]:
    return [f"{name} {unit}" for name, unit in zip(table.names, table.units, strict=True)]


def _parts(tables: list[Table]) -> dict[Entry, dict[str, _Column]]:
    """Return the columns of each entry, by the part of its value that they hold."""
    parts: dict[Entry, dict[str, _Column]] = {}
    for table in tables:
        for index, heading in enumerate(_headings(table)):
            # ReS11 and dBS21 have nothing between the part and the entry.
            spaced = re.sub(r"(?i)\b(re|im|mag|ang|db)(?=[syzgh][dcs]{0,2}\d)", r"\1 ", heading)
            if found := find_entry(spaced):
                entry, rest = found
                words = set(re.findall(r"[a-z]+|[°|]", _SETTING.sub("", rest).lower()))
                part = next((name for name, known in _PARTS.items() if words & known), "")
                columns = parts.setdefault(entry, {})
                if part and part in columns:
                    cause = f"two columns hold {quoted(heading)}. Keep one network in a file."
                    raise NetgenError(cause, table.source, table.header_line)
                columns[part] = _Column(table, index)
    return parts


def _frequency(table: Table, warnings: list[str]) -> Reals:
    headings = _headings(table)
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


def _settle_angles(parts: Iterable[dict[str, _Column]], warnings: list[str]) -> None:
    """Take angles without a unit as degrees, unless they may well be radians."""
    unstated = [columns for columns in parts if "angle" in columns]
    if not unstated:
        return
    if max(abs(columns["angle"].values).max() for columns in unstated) < RADIAN_LIMIT:
        table = unstated[0]["angle"].table
        cause = "the angles may be degrees or radians. Add (deg) or (rad) to their headings."
        raise NetgenError(cause, table.source, table.header_line)
    warnings.append("the angle columns have no unit, so degrees are taken.")
    for columns in unstated:
        columns.setdefault("deg", columns["angle"])


def _join(entry: Entry, columns: dict[str, _Column]) -> Complexes:
    table = next(iter(columns.values())).table
    if "re" in columns and "im" in columns:
        return to_complex(columns["re"].values, columns["im"].values, "ri")
    size = next((part for part in ("mag", "db") if part in columns), None)
    angle = next((part for part in ("deg", "rad") if part in columns), None)
    if not (size and angle):
        cause = f"{entry} needs two columns, headed real and imag, or mag or dB and deg."
        raise NetgenError(
            f"{cause} Export both, and name them so.", table.source, table.header_line
        )
    table, sizes = columns[size].table, columns[size].values
    if size == "mag" and np.any(sizes < 0):
        cause = f"the magnitude of {entry} is negative. If it is in dB, add (dB) to its heading."
        raise NetgenError(cause, table.source, int(table.lines[np.argmax(sizes < 0)]))
    degrees = columns[angle].values * (180 / np.pi if angle == "rad" else 1)
    return to_complex(sizes, degrees, "db" if size == "db" else "ma")
