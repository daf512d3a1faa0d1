"""The report as one picture, for a quick look."""

from __future__ import annotations

import io
import textwrap
from typing import Any

import numpy as np

from netgen.emit.names import plain
from netgen.report import curves
from netgen.report.curves import Comparison, Panel, Trace
from netgen.report.report import Report
from netgen.report.text import verdict
from netgen.support.extras import optional
from netgen.values.model import Model
from netgen.values.network import Network

DOTS = 120  # along a curve of data, so that the model's line shows between them
COLOURS = ("#1f6fb2", "#d9730d", "#2e8b57", "#b03a8c", "#6b6b6b")
VERDICT_COLOURS = {"good": "#1b6e3c", "note": "#8a5a00", "bad": "#b3261e"}
UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture(
    report: Report, name: str, network: Network, model: Model, fitted: Model | None, kind: str
) -> bytes:
    """Return six charts under the verdict, as ``png``, ``svg`` or ``pdf``."""
    both = curves.compare(network, model)
    magnitude, phase, error = _entry_panels(both)
    transients = report.verification.transients[:1] if report.verification else ()
    own = curves.part_panels(network, model, both.logarithmic)
    panels = [
        *(curves.pair_panels(network, model, both.logarithmic) or [magnitude, phase]),
        error,
        curves.gain_panel(network, model, fitted),
        *own[: 0 if network.pairs else 2 - len(transients)],
        *map(curves.transient_panel, transients),
        _impedance_panel(both, network.z0[0]),
        curves.pole_panel(network, model),
    ]
    figure = optional("matplotlib.figure", "matplotlib").Figure((13, 7.2), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 3).flat, panels, strict=False):
        _draw(axes, panel)
    state, sentence = verdict(report)
    title = textwrap.fill(plain(f"{name}: {sentence}"), 140, max_lines=2)
    figure.suptitle(title, color=VERDICT_COLOURS[state], parse_math=False)
    output = io.BytesIO()
    figure.savefig(output, format=kind, dpi=100, metadata=UNDATED[kind])
    return output.getvalue()


def _entry_panels(both: Comparison) -> list[Panel]:
    worst = divmod(int(both.rms.argmax()), len(both.rms))
    place = {tuple(entry): k for k, entry in enumerate(both.entries.tolist())}
    magnitude = Panel("Magnitude: data (dots) and model", "Hz", "dB", log_x=both.logarithmic)
    phase = Panel("Phase", "Hz", "deg", log_x=both.logarithmic)
    error = Panel("Error in S", "Hz", "", log_x=both.logarithmic, log_y=True)
    for colour, entry in enumerate(dict.fromkeys([*both.strong, worst])):
        at, label = place[entry], f"S({entry[0] + 1},{entry[1] + 1})"
        for name, hertz, s, style in (
            ("", both.hertz, both.data[at], "dots"),
            (label, both.fine, both.model[at], "line"),
        ):
            with np.errstate(divide="ignore"):
                magnitude.traces.append(Trace(name, hertz, 20 * np.log10(abs(s)), style, colour))
            phase.traces.append(Trace("", hertz, np.angle(s, deg=True), style, colour))
        error.traces.append(Trace("", both.hertz, both.error[at], "line", colour))
    return [magnitude, phase, error]


def _impedance_panel(both: Comparison, z0: float) -> Panel:
    sides = (
        ("data", both.hertz, both.data[0], "dots"),
        ("model", both.fine, both.model[0], "line"),
    )
    with np.errstate(all="ignore"):
        traces = [Trace(n, hertz, z0 * abs((1 + s) / (1 - s)), how) for n, hertz, s, how in sides]
    title = "|Z| into port 1, the others matched"
    return Panel(title, "Hz", "ohm", traces, both.logarithmic, True)


def _draw(axes: Any, panel: Panel) -> None:
    ticker = optional("matplotlib.ticker", "matplotlib")
    axes.set_title(panel.title, fontsize=9.5, loc="left")
    for trace in panel.traces:
        seen = np.isfinite(trace.y) & ((trace.y > 0) | (not panel.log_y))
        seen &= (trace.x > 0) | (not panel.log_x)
        step = 1 + len(trace.x) // DOTS if trace.style == "dots" and not panel.band else 1
        marks = {"line": "-", "dashed": "--", "dots": "."}[trace.style]
        x, y, colour = trace.x[seen][::step], trace.y[seen][::step], COLOURS[trace.colour]
        if len(x):
            axes.plot(x, y, marks, color=colour, label=trace.name, linewidth=1.1, markersize=4)
    if panel.band:
        axes.axvspan(*panel.band, color="#000000", alpha=0.05, linewidth=0)
    if axes.lines:
        axes.set_xscale("log" if panel.log_x else "linear")
        axes.set_yscale("log" if panel.log_y else "linear")
    axes.xaxis.set_major_formatter(ticker.EngFormatter(panel.x_unit))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    if not panel.log_x:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5))
    if panel.y_unit in ("H", "F", "V"):
        axes.yaxis.set_major_formatter(ticker.EngFormatter(panel.y_unit))
    else:
        axes.set_ylabel(panel.y_unit, fontsize=9)
    axes.tick_params(which="both", labelsize=8)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, framealpha=0.7)
