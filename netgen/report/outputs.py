"""The files that a result can be written as."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from netgen.emit.dialects import DIALECTS
from netgen.errors import NetgenError
from netgen.support.extras import optional
from netgen.support.files import PathLike, check_output

# The suffix of each schematic editor's symbols, and the usual one of each further output.
SYMBOLS = {"ltspice": ".asy", "xschem": ".sym", "kicad": ".kicad_sym"}
SUFFIXES = {"save": ".json", "report": ".html", "plot": ".png"}
PICTURES = (".png", ".svg", ".pdf")  # the suffixes that a plot may have
NO_DATA = "a saved model holds none of the data."

# The path of each kind of file: `netlist`, and any of SUFFIXES and SYMBOLS.
Outputs = Mapping[str, Path]


def check_symbol_for(dialect: str) -> None:
    """Refuse a symbol for a netlist that no schematic editor could call."""
    if not DIALECTS[dialect].is_spice:
        cause = f"a symbol calls a SPICE subcircuit, which the {dialect} dialect is not."
        raise NetgenError(f"{cause} Leave out --symbol, or choose a SPICE dialect.")


def check_outputs(outputs: Outputs, inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, whatever would keep one of the files from being written."""
    inputs = list(inputs)
    distinct_files = {os.path.realpath(path) for path in outputs.values()}
    if len(distinct_files) < len(outputs):
        raise NetgenError("two of the outputs have the same name. Give each its own.")
    for path in outputs.values():
        check_output(path, inputs)
    if "report" in outputs:
        optional("plotly", "plotly")
    if "plot" in outputs:
        if outputs["plot"].suffix.lower() not in PICTURES:
            cause = f"cannot tell the kind of picture. End its name in {', '.join(PICTURES)}."
            raise NetgenError(cause, outputs["plot"])
        optional("matplotlib", "matplotlib")
    if "netlist" in outputs and outputs.keys() & SYMBOLS:
        from netgen.emit.symbols import check_netlist_name

        check_netlist_name(outputs["netlist"].name)
