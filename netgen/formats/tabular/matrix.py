"""The matrix of a table whose headings name its entries, such as ``re(S(2,1))``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netgen.formats.entries import Entry, assemble
from netgen.formats.samples import REFERENCE_RANGE, Samples, to_complex
from netgen.formats.tabular.column import Column, check_angles, only_one
from netgen.formats.tabular.meaning import Holds, Part
from netgen.formats.text import quoted
from netgen.formats.units import Kind
from netgen.support.arrays import Complexes, Reals

PREFERENCE = "szyhg"  # of the parameters, where a table has several

Parts = dict[Part, list[Column]]  # the columns of one complex value


def has_matrix(columns: Sequence[Column]) -> bool:
    """Say whether the columns give both numbers of some entry."""
    return any(map(_sufficient, _entries(columns).values()))


def matrix_from(columns: Sequence[Column], frequency: Column, hertz: Reals) -> Samples:
    """Return the samples of the parameter that the columns give, which is S if it can be."""
    entries = _entries(columns)
    complete = {entry.parameter for entry, parts in entries.items() if _sufficient(parts)}
    parameter = min(complete or {entry.parameter for entry in entries}, key=PREFERENCE.index)
    used = {entry: _used(entry, own) for entry, own in entries.items() if entry[0] == parameter}
    warnings: list[str] = []
    every = [column for own in used.values() for column in own]
    check_angles([column for column in every if column.meaning.part is Part.ANGLE], warnings)
    if doubtful := [column.meaning.remark for column in every if column.meaning.remark]:
        warnings.append(f"{quoted(doubtful[0])} in a heading is taken as a label, not as a unit.")
    values = {entry: _joined(own, _kind(entry)) for entry, own in used.items()}
    source, header_line = frequency.table.source, frequency.table.header_line
    parameter, matrices, names = assemble(values, source, header_line, warnings)
    samples = Samples(
        source, frequency.lines, hertz, matrices, parameter, names=names, warnings=tuple(warnings)
    )
    return _with_references(samples, columns) if parameter == "s" else samples


def _entries(columns: Sequence[Column]) -> dict[Entry, Parts]:
    """Return the columns of each entry. A stored trace counts only where there is no live one."""
    live = {column.meaning.entry for column in columns if not column.meaning.memory}
    entries: dict[Entry, Parts] = {}
    for column in columns:
        entry = column.meaning.entry
        if entry and not (column.meaning.memory and entry in live):
            entries.setdefault(entry, {}).setdefault(_part(column), []).append(column)
    # A column that names no part, such as the VSWR of S11, is some figure derived from the entry.
    given = {entry: parts for entry, parts in entries.items() if set(parts) != {Part.NONE}}
    return given or entries


def _part(column: Column) -> Part:
    return Part.WHOLE if column.is_complex else column.meaning.part


def _sufficient(parts: Parts) -> tuple[Part, ...]:
    """Return the parts from which to take a complex value, or none if they are not enough."""
    ways = (
        (Part.WHOLE,),
        (Part.REAL, Part.IMAGINARY),
        (Part.MAGNITUDE, Part.ANGLE),
        (Part.DECIBELS, Part.ANGLE),
    )
    return next((way for way in ways if all(part in parts for part in way)), ())


def _used(entry: Entry, parts: Parts) -> list[Column]:
    if way := _sufficient(parts):
        return [only_one(parts[part], _kind(entry, part)) for part in way]
    cause = f"{entry} needs two columns, headed real and imag, or mag or dB and deg."
    column = next(iter(parts.values()))[0]
    raise column.refusal(f"{cause} Export both, and name them so, or give --columns.")


def _kind(entry: Entry, part: Part = Part.WHOLE) -> Kind:
    """Return what an entry measures. H11 and G22 are impedances, and H22 and G11 admittances."""
    if part is Part.ANGLE:
        return Kind.ANGLE
    if entry.parameter in "hg" and entry.row == entry.column:
        is_impedance = (entry.parameter == "h") == (entry.row == "1")
        return Kind.IMPEDANCE if is_impedance else Kind.ADMITTANCE
    return {"z": Kind.IMPEDANCE, "y": Kind.ADMITTANCE}.get(entry.parameter, Kind.RATIO)


def _joined(columns: list[Column], kind: Kind) -> Complexes:
    first = columns[0]
    if len(columns) == 1:
        return first.complexes(kind)
    if first.meaning.part is Part.REAL:
        return to_complex(first.numbers(kind), columns[1].numbers(kind), "ri")
    return to_complex(first.magnitudes(kind), columns[1].numbers(Kind.ANGLE), "ma")


def _with_references(samples: Samples, columns: Sequence[Column]) -> Samples:
    """Return S at the reference impedances that CST lists after each curve.

    A reflection's is that of its port. A transmission's may be that of either of its ports, so it
    serves only for a port whose reflection has none, and with a warning.
    """
    listed = _references(columns)
    if not listed:
        return samples
    ports = samples.names or tuple(str(k + 1) for k in range(samples.matrices.shape[1]))
    known = {entry.row: ohms for entry, ohms in listed.items() if entry.row == entry.column}
    assumptions = []
    for port in ports:
        if port not in known:
            near = [ohms for entry, ohms in listed.items() if port in entry[1:]]
            known[port] = (near or list(listed.values()))[0]
            assumptions.append(
                f"no reference impedance is listed with the reflection at port {port}, so that of "
                "another curve is taken. If that is wrong, give --reference."
            )
    impedance = np.stack([known[port] for port in ports], axis=1)
    low, high = REFERENCE_RANGE
    if not np.all((low <= abs(impedance)) & (abs(impedance) <= high)):
        unusable = "the listed reference impedances are 0 or missing, and are not used."
        return samples._replace(assumptions=(unusable,))
    return samples._replace(port_impedance=impedance, assumptions=tuple(assumptions[:1]))


def _references(columns: Sequence[Column]) -> dict[Entry, Complexes]:
    """Return the reference impedances that follow each entry of S, or else stand before all."""
    of_s = [
        one.meaning.entry for one in columns if one.meaning.entry and one.meaning.entry[0] == "s"
    ]
    entry = of_s[0]
    parts: dict[Entry, Parts] = {}
    for column in columns:
        entry = column.meaning.entry or entry
        if column.meaning.holds is Holds.REFERENCE and entry.parameter == "s":
            parts.setdefault(entry, {}).setdefault(_part(column), []).append(column)
    listed = {}
    for entry, own in parts.items():
        if way := _sufficient(own):
            listed[entry] = _joined([own[part][0] for part in way], Kind.IMPEDANCE)
        elif real := own.get(Part.REAL) or own.get(Part.NONE) or own.get(Part.MAGNITUDE):
            listed[entry] = real[0].numbers(Kind.IMPEDANCE).astype(complex)
    return listed
