"""``netgen build --parameter``: one subcircuit for a family of files."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from netgen.cli.progress import Display
from netgen.cli.reading import variations_from_arguments
from netgen.emit.dialects import DIALECTS
from netgen.emit.names import check_parameter, legal_name, stem_of
from netgen.emit.symbols import symbol
from netgen.errors import NetgenError, printable
from netgen.family import inputs
from netgen.family.build import circuit_of, compile_family, verified
from netgen.family.report import summary
from netgen.options import Options
from netgen.report.outputs import SYMBOLS, check_outputs
from netgen.support.clock import Clock
from netgen.support.files import names_folder, write_atomically

IMPOSSIBLE = "waveforms", "report", "plot", "save", "jobs", "lib", "scheduler", "dataset"


def run_family(arguments: argparse.Namespace, options: Options) -> int:
    if arguments.parameter[1:]:
        raise NetgenError("a family has one parameter. Give --parameter once.")
    name, equals, text = (part.strip() for part in arguments.parameter[0].partition("="))
    check_parameter(name, options.dialect)
    inputs.check_options(options)
    for flag in IMPOSSIBLE:
        if getattr(arguments, flag) not in (None, False):
            inputs.refuse_flag(flag)
    if names_folder(arguments.output):
        raise NetgenError("a family gives one netlist. Give -o its name, not a folder.")
    netlist = Path(arguments.output or stem_of(arguments.files) + DIALECTS[options.dialect].suffix)
    initials = {Path(path).stem[:1] for path in arguments.files}
    if options.name is None and len(initials) > 1:  # the files' names have nothing in common
        options = replace(options, name=legal_name(netlist.stem, options.dialect))
    symbols = {editor: netlist.with_suffix(SYMBOLS[editor]) for editor in arguments.symbol}
    check_outputs({"netlist": netlist, **symbols}, arguments.files)
    display = Display()
    clock = Clock(None, None if arguments.quiet else display.show)
    values = text.split(",") if equals else None
    read = partial(variations_from_arguments, arguments=arguments)
    try:
        family = compile_family(
            inputs.family_of(arguments.files, name, values, read), options, clock
        )
    finally:
        display.clear()
    write_atomically(netlist, family.netlist)
    for editor, path in symbols.items():
        setting = f"{name}={family.report.default}"
        write_atomically(
            path, symbol(circuit_of(family), family.name, editor, netlist.name, setting)
        )
    report = (verified(family) if arguments.verify else family).report
    if arguments.json:
        print(json.dumps(report.to_dict() | {"output": str(netlist), "name": family.name}))
    elif not arguments.quiet:
        print(summary(report, ", ".join(map(str, [netlist, *symbols.values()]))))
    sys.stdout.flush()
    for warning in (*report.warnings, *(f"verification failed: {one}" for one in report.failures)):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return int(not report.ok)
