"""The networks in a file of tables: its layout, the columns' meanings, then each one's samples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from netgen.errors import NetgenError
from netgen.formats.balanced import with_modes
from netgen.formats.datasets import Dataset
from netgen.formats.samples import Samples
from netgen.formats.table import Table
from netgen.formats.tabular.column import Column
from netgen.formats.tabular.headings import meaning_of
from netgen.formats.tabular.impedance import impedance_from
from netgen.formats.tabular.layouts import layout_of
from netgen.formats.tabular.matrix import has_matrix, matrix_from
from netgen.formats.tabular.meaning import Holds
from netgen.formats.tabular.pairs import has_impedance
from netgen.formats.tabular.stated import advice, meanings_of, names_from
from netgen.formats.tabular.sweeps import Curves, curves_of, networks_in
from netgen.formats.text import Block, quoted
from netgen.formats.units import Kind

LOWEST_UNSTATED_HZ = 1e5  # a sweep of S without a unit that ends below this may be in MHz or GHz
SPEAKERS_COLUMNS = "f(Hz)", "Z(Ohm)", "deg"  # of a .zma file that has no header
_SPEAKERS_SUFFIX = re.compile(r"(?i)\.zma(\.gz)?$")
_PLAINLY_FREQUENCY = re.compile(r"(?i)\W*(?:fr[eé][qk][a-z]*\.?|f)\s*(?:$|[(\[/]|in |_?[kmg]?hz)")


def read_tabular(blocks: Iterable[Block], source: str, stated: object) -> list[Dataset]:
    """Return the file's networks. `stated` is the value of ``--columns``, or None."""
    names = [] if stated is None else names_from(stated)
    layout = layout_of(b"".join(text for _, text in blocks).decode(), source)
    curves: list[Curves] = []
    for table in layout.tables:
        columns = _columns(table, names)
        if any(column.meaning.is_data for column in columns):
            frequency = _frequency_column(columns)
            others = [column for column in columns if column is not frequency]
            curves += curves_of(frequency, others, layout.markers)
    if not curves:
        raise _unclear(layout.tables[-1])
    return [
        Dataset(
            own[0].frequency.table.header_line,
            partial(_samples, own, layout.warnings, bool(names)),
            {name: setting for one in own for name, setting in one.settings.items()},
        )
        for own in networks_in(curves)
    ]


def _columns(table: Table, names: Sequence[str]) -> list[Column]:
    rows = np.arange(len(table.lines))
    meanings = meanings_of(table, names)
    if _SPEAKERS_SUFFIX.search(table.source) and not any(one.is_data for one in meanings):
        meanings = meanings_of(table, SPEAKERS_COLUMNS)
    return [Column(table, index, meaning, rows) for index, meaning in enumerate(meanings)]


def _frequency_column(columns: list[Column]) -> Column:
    """Return the column of the frequency. A variable before it may be named f0 or Freq_centre."""
    candidates = [column for column in columns if column.meaning.holds is Holds.FREQUENCY]
    if not candidates:
        raise _unclear(columns[0].table)

    def rank(column: Column) -> tuple[bool, bool]:
        name = column.heading.lower()
        return not _PLAINLY_FREQUENCY.match(name), "fr" not in name

    chosen = min(candidates, key=rank)
    # Makers put curves side by side, each with its own frequencies.
    for other in candidates:
        if other.heading == chosen.heading and chosen.heading and not other.same_as(chosen):
            cause = f"two columns hold {quoted(chosen.heading)}, with different numbers."
            raise chosen.refusal(f"{cause} Export one sweep for all curves.")
    return chosen


def _unclear(table: Table) -> NetgenError:
    """Return the refusal of a table whose headings do not give a network."""
    headings = [table.heading(index) for index in range(len(table.names))]
    if not any(headings):
        cause = "no header names each column of these rows."
    elif any(meaning_of(heading).holds is Holds.FREQUENCY for heading in headings):
        cause = "the headings give neither S, Y or Z entries, like S11 re, nor one impedance."
    elif any(heading.lower().startswith("time") for heading in headings):
        cause = "these are waveforms. Give them to 'netgen build --waveforms'."
        return NetgenError(cause, table.source, table.header_line)
    else:
        cause = "no column is the frequency, like 'Frequency (Hz)'."
    return NetgenError(f"{cause} {advice(table)}", table.source, table.header_line)


def _samples(curves: list[Curves], warnings: list[str], is_stated: bool) -> Samples:
    """Return one network: a matrix if the columns give one, and else one impedance."""
    frequency = curves[0].frequency
    hertz = frequency.numbers(Kind.FREQUENCY)
    for one in curves[1:]:
        if not np.array_equal(one.frequency.numbers(Kind.FREQUENCY), hertz):
            cause = "this table has other frequencies than the first. Export one sweep for all."
            raise one.frequency.refusal(cause)
    columns = [column for one in curves for column in one.columns]
    is_one_impedance = not has_matrix(columns) and has_impedance(columns)
    if is_one_impedance:
        samples = impedance_from(columns, frequency, hertz)
    elif any(column.meaning.entry for column in columns):
        samples = matrix_from(columns, frequency, hertz)
    elif is_stated:
        cause = "--columns gives neither S, Y or Z entries nor one impedance, which needs a pair"
        raise frequency.refusal(f"{cause} like R,X or Z,deg or Ls,Q or Cp,D.")
    else:
        raise _unclear(frequency.table)
    assumed = _about_frequency(frequency, samples, is_one_impedance)
    samples = samples._replace(warnings=(*warnings, *assumed, *samples.warnings))
    return with_modes(samples, samples.names)


def _about_frequency(column: Column, samples: Samples, is_one_impedance: bool) -> list[str]:
    """Return what had to be assumed of the frequency's unit, or refuse where that is too bold.

    Meters of impedance count in hertz, down to fractions of one. Tables of S are as often in MHz
    or GHz.
    """
    unit = column.meaning.unit
    if unit == "mHz" and samples.parameter == "s":
        return ["the frequencies are read as millihertz. For megahertz, write MHz in the heading."]
    if unit or column.texts():
        return []
    if not is_one_impedance and not np.any(samples.frequency >= LOWEST_UNSTATED_HZ):
        cause = "the frequency column has no unit in hertz."
        raise column.refusal(f"{cause} Name it like 'Frequency (GHz)', or so in --columns.")
    if remark := column.meaning.remark:
        cause = f"{quoted(remark)} in column {quoted(column.heading)} is no unit of frequency"
        if is_one_impedance:  # whose numbers may be of any size, and so bear out nothing
            raise column.refusal(f"{cause}. Correct the heading, or give one in --columns.")
        return [f"{cause}, so Hz is assumed."]
    return ["the frequency column has no unit, so Hz is assumed."]
