"""The figures of a family, and their forms as JSON, on the terminal and in the netlist's header."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from netgen.family.validation import listed_values
from netgen.options import Options
from netgen.report.report import Report
from netgen.report.text import conventions, counted, for_terminal, pair_rows, under
from netgen.scorecard.grades import LIMITED, MISSED
from netgen.support.units import exactly, with_unit
from netgen.version import __version__

# In the netlist's header, a row without a label continues the table that follows this label.
TABLE_INDENT = " " * len("error: ")


@dataclass(frozen=True, kw_only=True)
class FamilyReport:
    """The figures of a family's subcircuit.

    Attributes:
        parameter: its name.
        default: the value that an instance has if it gives none.
        values: those of the files, rising.
        files: for each value, the report of the circuit against that file.
        left_out: for each inner file, the rms error in S of a family built without it; else None.
        unit: of the values, where a table gives them with one; else empty.
        seconds: the time of the build.
    """

    parameter: str
    default: float
    values: tuple[float, ...]
    files: tuple[Report, ...]
    left_out: tuple[float | None, ...]
    unit: str = ""
    seconds: float = 0.0
    _family_warnings: tuple[str, ...] = ()  # the warnings about the family as a whole

    @property
    def passive(self) -> bool:
        return all(file.passive for file in self.files)

    @property
    def ok(self) -> bool:
        """Whether the subcircuit is good to use: what exit code 0 means."""
        return all(file.ok for file in self.files)

    @property
    def problems(self) -> tuple[str, ...]:
        return self._gathered(lambda file: file.problems)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._gathered(lambda file: file.warnings), *self._family_warnings)

    @property
    def failures(self) -> tuple[str, ...]:
        """Why the verification failed, at each value at which it did."""
        return self._gathered(_verification_failures)

    def _gathered(self, messages_of: Callable[[Report], Sequence[str]]) -> tuple[str, ...]:
        """Return each of the files' messages once. One that not all have says at which values."""
        values_by_message: dict[str, list[float]] = {}
        for value, file in zip(self.values, self.files, strict=True):
            for message in messages_of(file):
                values_by_message.setdefault(message, []).append(value)
        gathered = []
        for message, values in values_by_message.items():
            if len(values) == len(self.values):
                gathered.append(message)
            else:
                gathered.append(f"at {listed_values(self.parameter, values)}: {message}")
        return tuple(gathered)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        files = [
            {"value": value, "left_out": left_out} | file.to_dict()
            for value, left_out, file in zip(self.values, self.left_out, self.files, strict=True)
        ]
        first = self.files[0]  # the circuit's size is the same at every value
        return {
            "parameter": self.parameter,
            "unit": self.unit,
            "default": self.default,
            "values": list(self.values),
            "files": files,
            "ports": first.ports,
            "states": first.states,
            "elements": first.elements,
            "passive": self.passive,
            "warnings": list(self.warnings),
            "problems": list(self.problems),
            "seconds": self.seconds,
            "ok": self.ok,
        }


def _verification_failures(file: Report) -> list[str]:
    if file.verification and file.verification.cause:
        return [file.verification.cause]
    return []


def summary(report: FamilyReport, output: str) -> str:
    """Return what the terminal shows after a build."""
    title = f"{len(report.files)} networks -> {output}  ({report.seconds:.2f} s)"
    return for_terminal(title, _rows(report))


def header(report: FamilyReport, options: Options) -> list[str]:
    """Return the netlist's comments."""
    lines = [f"Written by netgen {__version__} from a family of {len(report.files)} networks"]
    for label, text in _rows(report):
        lines.append(f"{label}: {text}" if label else TABLE_INDENT + text)
    lines += conventions(report.files[0], options)
    lines += [f"warning: {warning}" for warning in report.warnings]
    return lines


def _rows(report: FamilyReport) -> list[tuple[str, str]]:
    """Return the labels and the texts that the terminal and the header share."""
    first = report.files[0]
    passive = "yes, at every value and frequency (by construction)" if report.passive else "no"
    return [
        ("data", f"{counted(first.ports, 'port')}, {_common_band(report)}"),
        *under("changed", first.changes),
        *pair_rows(first)[:1],  # which ports are paired; the other rows hold for one file only
        ("parameter", _about_parameter(report)),
        ("model", counted(first.states, "state")),
        *under("error", _error_table(report)),
        ("passive", passive),
        ("netlist", counted(first.elements, "element")),
    ]


def _common_band(report: FamilyReport) -> str:
    low = max(file.band[0] for file in report.files)
    high = min(file.band[1] for file in report.files)
    return f"{with_unit(low, 'Hz')} to {with_unit(high, 'Hz')}"


def _about_parameter(report: FamilyReport) -> str:
    name = f"{report.parameter} in {report.unit}" if report.unit else report.parameter
    span = f"{exactly(report.values[0])} to {exactly(report.values[-1])}"
    return f"{name}, {span}, by default {exactly(report.default)}; beyond, the nearest end"


def _error_table(report: FamilyReport) -> list[str]:
    """Return the lines of a table with a row for each file, in aligned columns."""
    table = [[report.parameter, "file", "rms", "max", "left out", "scorecard"]]
    for value, left_out, file in zip(report.values, report.left_out, report.files, strict=True):
        table.append(
            [
                exactly(value),
                PurePath(file.source).name or "-",
                f"{file.rms:.1e}",
                f"{file.max:.1e}",
                "-" if left_out is None else f"{left_out:.1e}",
                _status(file),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _status(file: Report) -> str:
    """Return the checks that one file does not meet, and its verdict in ngspice if it has one."""
    parts = []
    for status, lead in ((MISSED, "missed"), (LIMITED, "limited by the data:")):
        checks = [grade.check for grade in file.scorecard if grade.status == status]
        if checks:
            parts.append(f"{lead} {', '.join(checks)}")
    if not parts:
        parts.append("met")
    if file.verification:
        parts.append("PASS in ngspice" if file.verification.passed else "FAIL in ngspice")
    return "; ".join(parts)
