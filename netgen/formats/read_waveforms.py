"""Experiments from files: which column is which, in what unit, and in what order of time."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.formats.raw import is_raw, read_raw
from netgen.formats.table import Table, read_table
from netgen.formats.text import quoted, read_blocks
from netgen.support.arrays import Reals
from netgen.support.files import PathLike
from netgen.values.waveforms import Run, Waveforms

# In any letter case: a header in capitals is more likely than megavolts.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES["f"] = 1e-15
_UNITS = {"t": "s|sec|seconds?", "v": "v|volts?", "i": "a|amps?|amperes?"}
_QUANTITIES = {"t": "time", "v": "voltage", "i": "current"}
_SUFFIX = re.compile(r"(.+?)(?: in |\s*/\s*|[ _])([kmuµμnpf]?(?:s|sec|v|a))")
_TIME = re.compile(r"t|times?|seconds?")
# v1, V(1), v(p1), voltage 1, Port 1 voltage; i1, I(Vi1), vp1#branch, current_1.
_PORT = r"(?:p|port)?[ _]?0*(\d{1,4})"
_NAMES = {
    "v": re.compile(rf"(?:v|u|volt(?:age)?)[ _]?\(?v?{_PORT}\)?|{_PORT}[ _](?:v|voltage)"),
    "i": re.compile(
        rf"(?:i|current)[ _]?\(?v?(?:i|m|a|sense)?{_PORT}\)?|{_PORT}[ _](?:i|current)"
        rf"|v(?:i|m|a|sense)?{_PORT}#branch"
    ),
}
# Where a port has several columns, these win in turn: the plain names, then a named ammeter's.
_PREFERRED = (re.compile(r"([vi])(?:\d+|\(\1\d+\))"), re.compile(r"(?:i\()?v[a-z]+\d+.+"))
_FORM = "Name the columns time,v1,i1,v2,i2,... with currents into the ports."
MOST_REPEATED = 0.1  # of the rows: more repeated times come from too few digits, not from corners


def read_waveforms(paths: PathLike | Iterable[PathLike], z0: ArrayLike = 50.0) -> Waveforms:
    """Read experiments from CSV files, one in each, or from the transients of SPICE raw files.

    The columns are ``time,v1,i1,v2,i2,…`` in any order, in s, V and A unless the header says
    otherwise, with currents into the ports. Other columns are passed over. `z0` is the reference
    in ohms, for all ports or for each.

    Raises:
        NetgenError: with the file, the line and the cause.
    """
    runs, sources, warnings = [], [], list[str]()
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        source = os.fspath(path)
        raw = is_raw(source)
        tables = read_raw(source, warnings) if raw else [read_table(read_blocks(source), source)]
        runs += [_run(table, warnings) for table in tables]
        sources += [source] * len(tables)
    return Waveforms(runs, z0, sources=tuple(sources), warnings=tuple(dict.fromkeys(warnings)))


def _run(table: Table, warnings: list[str]) -> Run:
    headings = [_heading(*both) for both in zip(table.names, table.units, strict=True)]
    names = [name for name, _ in headings]
    clocks = [k for k, name in enumerate(names) if _TIME.fullmatch(name)]
    if not clocks:
        raise NetgenError(f"no column is the time. {_FORM}", table.source, table.header_line)

    def column(index: int, kind: str) -> Reals:
        values = table.column(index) * _scale(headings[index][1], kind, table, index)
        if not np.isfinite(values).all():
            cause = f"column {quoted(table.names[index])} is not finite here. Delete the row."
            raise NetgenError(cause, table.source, int(table.lines[np.isfinite(values).argmin()]))
        return values

    voltage, current = (
        np.column_stack([column(index, kind) for index in indices])
        for kind, indices in zip("vi", _port_columns(table, names, warnings), strict=True)
    )
    time = column(clocks[0], "t")
    kept = _rising(time, table)
    return Run(time[kept], voltage[kept], current[kept])


def _heading(name: str, unit: str) -> tuple[str, str]:
    """Return name and unit in lower case, also from ``time_ns``, ``t/ns`` and ``v1 in mV``."""
    name, unit = " ".join(name.lower().split()), unit.lower()
    if len(name) == 1 and name in _NAMES and unit:  # v(a) is a node, not a voltage in amperes
        return f"{name}({unit})", ""
    match = None if unit else _SUFFIX.fullmatch(name)
    return (match[1], match[2]) if match else (name, unit)


def _scale(unit: str, kind: str, table: Table, index: int) -> float:
    match = re.fullmatch(f"(.??)(?:{_UNITS[kind]})|-?", unit)
    if not match or (match[1] or "") not in _PREFIXES:
        cause = f"{quoted(unit)} in column {quoted(table.names[index])} is no unit of"
        cause += f" {_QUANTITIES[kind]}. Correct the header."
        raise NetgenError(cause, table.source, table.header_line)
    return _PREFIXES[match[1] or ""]


def _port_columns(table: Table, names: list[str], warnings: list[str]) -> list[list[int]]:
    """Return the columns of the ports' voltages, and those of their currents."""
    found = {kind: _numbered(kind, table, names) for kind in "vi"}
    ports = {*found["v"], *found["i"]}
    if not (found["v"] and found["i"]):
        v, i = ([k for k, name in enumerate(names) if name.startswith(f"{x}(")] for x in "vi")
        if v and len(v) == len(i):
            pairs = ", ".join(f"{names[a]} with {names[b]}" for a, b in zip(v, i, strict=True))
            warnings.append(f"the columns name no ports, so these are taken in order: {pairs}.")
            return [v, i]
    wanted = range(1, max(ports, default=1) + 1)
    if 0 in ports:
        raise NetgenError(f"ports are counted from 1. {_FORM}", table.source, table.header_line)
    for port in wanted:
        for kind in "vi":
            if port not in found[kind]:
                cause = f"no column is the {_QUANTITIES[kind]} of port {port}. {_FORM}"
                raise NetgenError(cause, table.source, table.header_line)
    return [[found[kind][port] for port in wanted] for kind in "vi"]


def _numbered(kind: str, table: Table, names: list[str]) -> dict[int, int]:
    columns: dict[int, list[int]] = {}
    for index, name in enumerate(names):
        if match := _NAMES[kind].fullmatch(name):
            columns.setdefault(int(next(filter(None, match.groups()))), []).append(index)
    chosen = {}
    for port, indices in columns.items():
        for pattern in _PREFERRED:
            indices = [k for k in indices if pattern.fullmatch(names[k])] or indices
        if len(indices) > 1:
            first, second = (quoted(table.names[k]) for k in indices[:2])
            cause = f"both {first} and {second} may be the {_QUANTITIES[kind]} of port {port}."
            raise NetgenError(f"{cause} Keep one of them.", table.source, table.header_line)
        chosen[port] = indices[0]
    return chosen


def _rising(time: Reals, table: Table) -> Reals:
    """Return the rows in order of time, without those that repeat a time."""
    rows = np.arange(len(time))
    if len(time) > 1 and time[-1] < time[0] and np.all(np.diff(time) <= 0):
        rows = rows[::-1]
    steps = np.diff(time[rows], prepend=-np.inf)
    if np.any(steps < 0):
        cause = "time goes backwards here. Sort the rows, and keep one experiment in a file."
        raise NetgenError(cause, table.source, int(table.lines[rows[np.argmax(steps < 0)]]))
    if np.sum(steps == 0) > MOST_REPEATED * len(time):
        cause = "many rows repeat the time before them, like this. Save it with more digits."
        raise NetgenError(cause, table.source, int(table.lines[rows[np.argmax(steps == 0)]]))
    return rows[steps > 0]
