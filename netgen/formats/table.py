"""Tables of numbers with a header, as instruments, solvers and spreadsheets save them.

Title rows, a row of units, comment lines and a footer are passed over. Cells may be separated by
tabs, semicolons, commas, bars or spaces, be quoted, and have decimal commas or grouped thousands.
"""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import limits
from netgen.formats.decimals import PLAIN_BYTES, parse_lines, to_float
from netgen.formats.text import BLOCK_BYTES, Block, quoted
from netgen.support.arrays import Indices, Reals

HEAD_LINES = 500  # more than any instrument writes above its table
_DELIMITERS = "\t;,| "  # in order of trust: a comma may be a decimal mark, and a space anything
_UNIT = re.compile(
    r"(?i)[fpnuµμmkgt]?(hz|s|sec|v|a|ohms?|Ω)|db|deg(rees?)?|°|rad(ians?)?|seconds?|volts?"
    r"|amp(ere)?s?|re(al)?|im(ag)?(inary)?|mag(nitude)?|phase|angle|lin(ear)?|u|-|"
)
_COMMENT = re.compile(r"!|#(?!N/A|NV\b|#|[A-Z/0]+[!?])")  # but not a spreadsheet's error value
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a table.

    Attributes:
        names: each column's heading without its unit, ``Time`` for ``Time (ns)``.
        units: from brackets at the end of the heading or from a row of units, else empty.
        lines: (N,), the line of each row.
        faults: for each column with a cell that is not a number, the first one's line and text.
    """

    source: str
    header_line: int
    names: tuple[str, ...]
    units: tuple[str, ...]
    lines: Indices
    values: Reals
    faults: dict[int, tuple[int, str]]

    def column(self, index: int) -> Reals:
        """Return a column's numbers, shape (N,). Text is an error only in columns that are used."""
        if index in self.faults:
            line, cell = self.faults[index]
            name = quoted(self.names[index])
            cause = f"{quoted(cell)} in column {name} is not a number. Correct or delete the row."
            if not cell:
                cause = f"column {name} has no value in this row. The file may have been cut short."
            raise NetgenError(cause, self.source, line)
        return self.values[:, index]


def read_table(blocks: Iterable[Block], source: str) -> Table:
    """Return the table in a text, which `netgen.formats.text.read_blocks` gives for a file."""
    blocks = iter(blocks)
    first, text = next(blocks, (1, b""))
    while text.count(b"\n") < HEAD_LINES and (more := next(blocks, None)):
        text += more[1]
    head = text.decode().split("\n", 2 * HEAD_LINES)
    delimiter, header, start, names, units = _find_header(head[:HEAD_LINES], source, first)
    mark = _decimal_mark(head[start : start + HEAD_LINES], first + start, delimiter, source)
    body = _Body(source, delimiter, mark, len(names), head[header:start])
    rest = first + start, "\n".join(head[start:]).encode()
    for line, block in itertools.chain(_pieces(*rest), blocks):
        body.add(block, line)
    lines, values = np.concatenate(body.lines), np.concatenate(body.values)
    return Table(source, first + header, names, units, lines, values, body.faults)


def _pieces(line: int, text: bytes) -> Iterator[Block]:
    """Yield a long text in blocks, so that one odd row slows down only its own."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + BLOCK_BYTES) + 1 or len(text)
        yield line, text[start:end]
        line, start = line + text.count(b"\n", start, end), end


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    cell = cell.removeprefix("'")  # how a spreadsheet keeps a number as text
    if _GROUPED[mark].fullmatch(cell):
        return to_float(re.sub(f"[{other}' ]", "", cell))
    return None if other in cell else to_float(cell)


def _is_data(cells: list[str]) -> bool:
    numeric = [_number(c, ".") is not None or _number(c, ",") is not None for c in cells if c]
    return sum(numeric) >= 2 and 2 * sum(numeric) > len(numeric)


def headings_of(line: str, delimiter: str) -> list[str]:
    """Split a header, keeping ``S(1,1)`` and ``Freq (GHz)`` whole though they are not quoted."""
    headings: list[str] = []
    for cell in _cells(line.lstrip("#!% "), delimiter):
        last = headings[-1] if headings else ""
        unclosed = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        is_unit = delimiter == " " and cell.startswith(("(", "[")) and last[-1:].isalnum()
        by_slash = delimiter == " " and last and (cell == "/" or last.endswith(" /"))
        if unclosed or is_unit or by_slash:
            headings[-1] += delimiter + cell
        else:
            headings.append(cell)
    return headings


def _split_unit(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)[(\[] ?([^()\[\],]*?) ?[)\]]", " ".join(heading.split()))
    if match and _UNIT.fullmatch(match[2]):
        return match[1].strip(), match[2]
    return heading, ""


def _find_header(
    head: list[str], source: str, first_line: int
) -> tuple[str, int, int, tuple[str, ...], tuple[str, ...]]:
    """Return the delimiter, the indices of the header and the first row, the names and units."""
    first_row = None
    for delimiter in _DELIMITERS:
        above: list[tuple[int, list[str]]] = []
        for k, line in enumerate(head):
            cells = _cells(line, delimiter)
            # A first row with gaps must count as a row, to be refused and not skipped.
            width = len(above[-1][1]) if above else 0
            has_gaps = 3 <= width == line.count(delimiter) + 1 and _is_data(cells[:1] * 2)
            if not (_is_data(cells) or has_gaps) or _COMMENT.match(line):
                if len(headings := headings_of(line, delimiter)) >= 2:
                    above.append((k, headings))
                continue
            first_row = first_row or first_line + k
            units = [cell.strip("()[] ") for cell in above[-1][1]] if len(above) > 1 else []
            if not (units and all(map(_UNIT.fullmatch, units))):
                units = []
            # Remarks may stand between the header and the rows, but have fewer cells.
            wide = [row for row in above[: -1 if units else None] if len(row[1]) >= len(cells)]
            if wide:
                header, headings = wide[-1]
                names, own = zip(*map(_split_unit, headings), strict=True)
                both = itertools.zip_longest(own, units[: len(own)], fillvalue="")
                return delimiter, header, k, names, tuple(a or b for a, b in both)
    if first_row:
        cause = "no header names each column of these rows. Add one above them."
        raise NetgenError(cause, source, first_row)
    raise NetgenError("there are no rows of numbers. Check that this is the right file.", source)


def _decimal_mark(rows: list[str], first_line: int, delimiter: str, source: str) -> str:
    """Return the mark that more cells need. In ``1,234`` alone, it could be either."""
    needs, doubt = {".": 0, ",": 0}, None
    for line, row in enumerate(rows, first_line):
        for cell in _cells(row, delimiter):
            if "," in cell or "." in cell:
                point, comma = _number(cell, "."), _number(cell, ",")
                if (point is None) != (comma is None):
                    needs["." if comma is None else ","] += 1
                elif point != comma and "," in cell:
                    doubt = doubt or (line, cell)
        if max(needs.values()) > HEAD_LINES:
            break
    if doubt and not any(needs.values()):
        cause = f"the comma in {quoted(doubt[1])} may mark decimals or thousands."
        raise NetgenError(f"{cause} Save the table with decimal points.", source, doubt[0])
    return "," if needs[","] > needs["."] else "."


class _Body:
    """Gathers the rows below the header."""

    def __init__(self, source: str, delimiter: str, mark: str, width: int, header: list[str]):
        self.source, self.delimiter, self.mark, self.width = source, delimiter, mark, width
        self.header = {line.strip() for line in header}
        self.values: list[Reals] = []
        self.lines: list[Indices] = []
        self.faults: dict[int, tuple[int, str]] = {}
        self._footer: tuple[int, str] | None = None
        self._size = 0

    def add(self, text: bytes, line: int) -> None:
        values, lines = self._regular(text, line) or self._cell_by_cell(text, line)
        self.values.append(values)
        self.lines.append(lines)
        self._size += values.size
        limits.check_numbers(self._size, self.source, line)

    def _regular(self, text: bytes, line: int) -> tuple[Reals, Indices] | None:
        """Read at full speed a block in which every cell is one plain number."""
        delimiter, other = self.delimiter.encode(), b"," if self.mark == "." else b"."
        spaced = text.replace(delimiter, b" ")
        if self._footer or other in spaced or spaced.translate(None, PLAIN_BYTES):
            return None
        try:
            values, counts = parse_lines(spaced.replace(b",", b"."))
        except NetgenError:
            return None
        filled = np.flatnonzero(counts)
        if np.any(counts[filled] != self.width):
            return None
        if delimiter != b" ":
            # A cell with two numbers must not make up for an empty one.
            packed = text.translate(None, b' "').replace(delimiter + b"\n", b"\n")
            if packed.count(delimiter) != len(filled) * (self.width - 1) or delimiter * 2 in packed:
                return None
        return values.reshape(-1, self.width), line + filled

    def _cell_by_cell(self, text: bytes, first_line: int) -> tuple[Reals, Indices]:
        rows, lines = [], []
        for line, row in enumerate(text.decode().split("\n"), first_line):
            cells = _cells(row, self.delimiter)
            if not cells or _COMMENT.match(cells[0]) or row.strip() in self.header:
                continue
            numbers = [_number(cell, self.mark) for cell in cells]
            if not any(cell[:1].isdigit() or cell[1:2].isdigit() for cell in cells[:2]) and all(
                number is None for number in numbers
            ):
                self._footer = self._footer or (line, row)
                continue
            if self._footer:
                cause = f"{quoted(self._footer[1])} interrupts the rows. Keep one table in a file."
                raise NetgenError(cause, self.source, self._footer[0])
            if len(cells) > self.width:
                cause = f"this row has {len(cells)} cells, and the header {self.width}."
                raise NetgenError(f"{cause} Look for an extra separator.", self.source, line)
            numbers += [None] * (self.width - len(cells))
            for k, number in enumerate(numbers):
                if number is None or np.isnan(number):
                    self.faults.setdefault(k, (line, cells[k] if k < len(cells) else ""))
            rows.append(numbers)
            lines.append(line)
        return np.array(rows, float).reshape(-1, self.width), np.array(lines, int)
