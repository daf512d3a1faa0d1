"""The report in words: the terminal's summary and the netlist's header."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import PurePath

from netgen.differential.checks import CONVERSION, PATHS
from netgen.differential.figures import pair_lines
from netgen.errors import printable
from netgen.options import Options
from netgen.passivity.check import TEST_DESCRIPTIONS
from netgen.report.report import Report
from netgen.scorecard.grades import LIMITED, MET, MISSED, Grade
from netgen.support.units import with_unit
from netgen.values.circuit import Circuit
from netgen.version import __version__

PIN_ORDER = {
    "ground": "one for each port, in the data's order, against node 0",
    "common": "one for each port, in the data's order, then their common reference",
    "pairs": "plus then minus of each port, in the data's order",
}
PLACED = "worst entry", "weak paths", *PATHS, CONVERSION  # their worst place is named, met or not
NOISE = {"none": "none", "thermal": "thermal, from the loss, at the simulator's temperature"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def under(label: str, lines: Iterable[str]) -> list[tuple[str, str]]:
    """Return rows of which the first has the label."""
    return [("" if k else label, line) for k, line in enumerate(lines)]


def _band(report: Report) -> str:
    return " to ".join(with_unit(edge, "Hz") for edge in report.band)


def _error(report: Report) -> str:
    impedance = f"{100 * report.z_rel:.2g}" if report.z_rel < 1 else "over 100"
    return f"{report.rms:.2e} rms, {report.max:.2e} max in S; {impedance} % in port impedance"


def amount(value: float, unit: str) -> str:
    """Return a check's value or limit in its unit."""
    if unit == "dB":
        return f"{20 * math.log10(1 + value):.2f} dB"
    if unit == "%":
        return f"{round(float(f'{100 * value:.2g}'), 4):g} %" if value < 10 else "over 1000 %"
    return f"{value:.1e}"


def place(one: Grade, report: Report) -> str:
    """Return where a check's error is largest."""
    hertz = with_unit(one.frequency, "Hz", 3)
    if len(one.entry) == 4:  # a single-ended port is its own partner
        ends = (dict.fromkeys(map(str, pair)) for pair in (one.entry[:2], one.entry[2:]))
        to, source = map(":".join, ends)
        within = f"in pair {to}" if ":" in to else f"at port {to},"
        return f"{within} at {hertz}" if to == source else f"from {source} to {to} at {hertz}"
    row, column = one.entry
    entry = f"{row},{column}" if report.ports > 9 else f"{row}{column}"
    where = {
        "port impedance": f"at port {row}, ",
        "rail impedance": f"in Z{entry} ",
        "impedance": f"in Z{entry} ",
    }
    part = one.check in ("inductance", "capacitance", "Q")
    lead = "" if part else where.get(one.check, f"in S{entry} ")
    return f"{lead}at {hertz}"


def scorecard_cells(report: Report) -> list[tuple[str, str, str, str]]:
    """Return each check's name, value and limit, and its status in words."""
    cells = []
    for one in report.scorecard:
        where = f", most {place(one, report)}" if one.entry else ""
        status = {
            MET: "met" + (where if one.check in PLACED else ""),
            LIMITED: f"limited by the data: {one.cause}",
            MISSED: f"missed{where}: {one.cause}",
        }[one.status]
        cells.append((one.check, amount(one.value, one.unit), amount(one.limit, one.unit), status))
    return cells


def _accuracy(report: Report) -> list[tuple[str, str]]:
    lines = [
        f"{check:15}{value:>8} of {limit:8} {status}"
        for check, value, limit, status in scorecard_cells(report)
    ]
    return under("scorecard", lines)


def pair_rows(report: Report) -> list[tuple[str, str]]:
    return under("pairs", pair_lines(report.pairs, report.pairing, report.mixed_mode))


def _passivity(report: Report) -> str:
    if not report.passive:
        slight = 0 < report.gain - 1 < 1e-4
        return "no: gain up to " + (
            f"1 + {report.gain - 1:.2g}" if slight else f"{report.gain:.6g}"
        )
    test = TEST_DESCRIPTIONS[report.passivity_test]
    lines = " of the rational part; the lines are lossless" if report.delays else ""
    return f"yes, from DC to infinity ({test}{lines})"


def _delays(report: Report) -> str:
    each = ", ".join(with_unit(delay, "s", 4) for delay in report.delays)
    return f"{counted(len(report.delays), 'ideal line')}: {each}"


def rows(report: Report, scorecard: bool = True) -> list[tuple[str, str]]:
    """Return the figures as labelled lines."""
    data = f"{counted(report.ports, 'port')}, {_band(report)}, {counted(report.samples, 'sample')}"
    return [
        ("data", data),
        *under("changed", report.changes),
        ("model", f"order {report.order}, {counted(report.states, 'state')} ({report.route})"),
        *([("delay", _delays(report))] if report.delays else []),
        ("error", _error(report)),
        *(_accuracy(report) if scorecard else []),
        *pair_rows(report),
        ("passive", _passivity(report)),
        *under("DC", report.dc),
        ("netlist", counted(report.elements, "element")),
        *(_labelled(line) for line in (report.verification.lines() if report.verification else ())),
    ]


def _labelled(line: str) -> tuple[str, str]:
    label, _, text = line.partition(" ")
    return label, text.lstrip()


def verdict(report: Report) -> tuple[str, str]:
    """Return ``good``, ``note`` or ``bad``, and one sentence on whether to use the model."""
    failed = report.verification and report.verification.cause
    if report.problems or failed:
        return "bad", f"Do not use as it is: {report.problems[0] if report.problems else failed}"
    sentence = (
        f"{'Passive' if report.passive else 'Not passive'}, within {report.rms:.1e} rms of the "
        f"data with {counted(report.elements, 'element')}"
        f"{', verified in ngspice' if report.verification else ''}."
    )
    if report.warnings:
        return "note", f"{sentence} It has {counted(len(report.warnings), 'warning')}."
    return "good", sentence


def summary(report: Report, output: str, source: str = "") -> str:
    """Return what the terminal shows after a build."""
    title = f"{source or report.source or 'data'} -> {output}  ({report.seconds:.2f} s)"
    return for_terminal(title, [*rows(report), *(("hint", hint) for hint in report.hints)])


def for_terminal(title: str, labelled: Iterable[tuple[str, str]]) -> str:
    lines = [title, *(f"  {label:11}{text}" for label, text in labelled)]
    return "\n".join(map(printable, lines))


def conventions(report: Report, options: Options) -> list[str]:
    """Return the comments that say how to read and connect the subcircuit."""
    references = ", ".join(dict.fromkeys(with_unit(z, "ohm") for z in report.z0))
    return [
        f"reference: {references}",
        f"noise: {NOISE[options.noise]}",
        f"pins: {PIN_ORDER[options.pins]}",
    ]


def header(report: Report, circuit: Circuit, options: Options) -> list[str]:
    """Return the netlist's comments. They hold no time or folder: equal builds are equal bytes."""
    origin = f" from {PurePath(report.source).name}" if report.source else ""
    ports = zip(circuit.ports, report.names, strict=True)
    return [
        f"Written by netgen {__version__}{origin}",
        *(f"{label}: {text}" if label else f"  {text}" for label, text in rows(report)),
        *conventions(report, options),
        *(f"  {plus} is port {k}: {name}" for k, ((plus, _), name) in enumerate(ports, 1) if name),
        *(f"warning: {text}" for text in report.warnings),
    ]
