"""The report as one HTML page that needs no network, and as a notebook shows it."""

from __future__ import annotations

import base64
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

import numpy as np

from netgen.emit.render import builtin
from netgen.report import curves
from netgen.report.report import Report
from netgen.report.text import rows, scorecard_cells, verdict
from netgen.support.extras import optional
from netgen.support.files import resource
from netgen.values.model import Model
from netgen.values.network import Network
from netgen.version import __version__


def page(report: Report, name: str, network: Network, model: Model, fitted: Model | None) -> str:
    """Return the page, with the plotting library and the curves inside it."""
    library = optional("plotly.offline", "plotly").get_plotlyjs()
    both = curves.compare(network, model)
    transients = report.verification.transients if report.verification else ()
    panels = [
        *curves.pair_panels(network, model, both.logarithmic),
        *curves.part_panels(network, model, both.logarithmic),
        curves.gain_panel(network, model, fitted),
        curves.pole_panel(network, model),
        *map(curves.transient_panel, transients),
    ]
    content = asdict(both) | {
        "entries": both.entries.tolist(),
        "names": network.names,
        "z0": report.z0,
        "tol": report.tol,
        "panels": [asdict(panel) for panel in panels],
    }
    folder = resource("templates") / "report"
    return builtin("report/page.html.j2").render(
        **_words(report, name),
        version=__version__,
        shown=(len(both.hertz), len(both.entries)),
        content=_packed(content),
        library=library,
        script=(folder / "page.js").read_text("utf-8"),
        style=(folder / "page.css").read_text("utf-8"),
    )


def summary_html(report: Report, name: str, png: bytes | None = None) -> str:
    """Return the verdict and the figures as a fragment, with a picture if one is given."""
    picture = base64.b64encode(png).decode() if png else None
    return builtin("report/notebook.html.j2").render(**_words(report, name), picture=picture)


def _words(report: Report, name: str) -> dict[str, Any]:
    source = PurePath(report.source).name.encode(errors="replace").decode()
    state, sentence = verdict(report)
    return {
        "report": report,
        "name": name,
        "source": source,
        "state": state,
        "verdict": sentence,
        "rows": rows(report, scorecard=False),
        "scorecard": list(zip(report.scorecard, scorecard_cells(report), strict=True)),
    }


def _packed(value: Any) -> Any:
    """Return plain data, with each array as little-endian floats in base64."""
    if isinstance(value, np.ndarray):
        # Frequencies and times keep all their digits, so that a narrow band can be zoomed.
        kind = "<c8" if value.dtype == complex else "<f8" if value.ndim == 1 else "<f4"
        raw = base64.b64encode(np.ascontiguousarray(value, kind).tobytes()).decode()
        return {"float64" if kind == "<f8" else "float32": raw}
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    return [_packed(item) for item in value] if isinstance(value, list) else value
