"""The end of ``netgen build`` for any one result: its files, its summary and the exit status."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from netgen.cli.main import INTERRUPTED
from netgen.emit.dialects import DIALECTS
from netgen.errors import printable
from netgen.options import Options
from netgen.report.outputs import SUFFIXES, SYMBOLS, Outputs, check_outputs
from netgen.result import Result, content
from netgen.support.files import write_atomically

AnyResult = TypeVar("AnyResult", bound=Result)


def outputs_from(arguments: argparse.Namespace, stem: str, options: Options) -> Outputs:
    """Return the files that are asked for, the netlist first. Without -o, `stem` names it."""
    netlist = Path(arguments.output or stem + DIALECTS[options.dialect].suffix)
    outputs = {"netlist": netlist}
    for kind in SUFFIXES:
        path = getattr(arguments, kind)
        if path:
            outputs[kind] = Path(path)
    for editor in arguments.symbol:
        outputs[editor] = netlist.with_suffix(SYMBOLS[editor])
    return outputs


def deliver(
    result: AnyResult,
    outputs: Outputs,
    arguments: argparse.Namespace,
    verify: Callable[[AnyResult], AnyResult],
    source: str = "",
) -> int:
    """Write the outputs, verify if that is asked for, print the report, and return the exit status.

    `source` is what the summary calls the data.
    """
    for kind, path in outputs.items():
        write_atomically(path, content(result, kind, outputs))
        # The netlist is on disk however ngspice ends, and the other outputs show its verdict.
        if kind == "netlist" and arguments.verify:
            result = verify(result)
    _print_report(result, outputs, arguments, source)
    return 0 if result.report.ok else 1


def deliver_interrupted(
    result: Result,
    outputs: Outputs,
    inputs: Sequence[str],
    arguments: argparse.Namespace,
    source: str,
) -> int:
    """Write only the netlist and the saved model, under names that replace no finished build."""
    kept = {kind: _partial_path(outputs[kind]) for kind in ("netlist", "save") if kind in outputs}
    check_outputs(kept, inputs)
    for kind, path in kept.items():
        write_atomically(path, content(result, kind, kept))
    _print_report(result, kept, arguments, source)
    return INTERRUPTED


def _partial_path(path: Path) -> Path:
    """Return ``part.partial.sub`` for ``part.sub``. A pipe or a device keeps its name."""
    if path.exists() and not path.is_file():
        return path
    return path.with_suffix(f".partial{path.suffix}")


def _print_report(
    result: Result, outputs: Outputs, arguments: argparse.Namespace, source: str
) -> None:
    """Print the JSON or the summary on stdout, and then the warnings on stderr."""
    report = result.report
    warnings = list(report.warnings)
    if arguments.json:
        names = {"output": str(outputs["netlist"]), "name": result.name}
        print(json.dumps(report.to_dict() | names))
    elif not arguments.quiet:
        print(result.summary(", ".join(map(str, outputs.values())), source))
    if arguments.json or arguments.quiet:  # else the summary has given the cause
        warnings += [f"verification failed: {cause}" for cause in report.failures]
    sys.stdout.flush()
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
