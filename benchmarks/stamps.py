"""What each way of making a netlist saves, in the processor seconds of several simulators.

    python benchmarks/stamps.py [NGSPICE]

Builds generated parts as usual, and again with one way switched off. NGSPICE is a further ngspice,
which is run with KLU. Small parts run in ngspice only, as 100 instances. Needs Gnucap and VACASK.
"""

from __future__ import annotations

import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from unittest.mock import patch

import cases
import simulators

import netgen
from netgen.stamping.cost import PRICES

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SMALL, COPIES = 100, 100  # elements, and instances
PARTS = {
    "channel": cases.channel,
    "bus of 8 lines": lambda: cases.bus(8),
    "cable": lambda: cases.cable(10e-9, samples=8000),
    "filter": lambda: netgen.read(EXAMPLES / "filter.s2p"),
}


def without_route(name: str) -> AbstractContextManager:
    return patch(f"netgen.search.routes.{name}.candidates", lambda task, best: iter(()))


WITHOUT = {
    "nothing": nullcontext(),
    "shared couplings": patch("netgen.stamping.stamp.split_shared", lambda states: ([], states)),
    "even and odd modes": patch("netgen.scorecard.symmetry.MOST_TRIES", 0),
    "truncation": without_route("truncation"),
    # Common poles gain by their few products alone.
    "common poles": patch("netgen.stamping.cost.PRICES", PRICES._replace(products=0)),
    "Y and Z": without_route("immittance"),
}


def seconds(netlist: Path, result: netgen.Result, newer: str | None) -> list[float]:
    bench = netlist, result.report.ports, result.report.band[1]
    copies = COPIES if result.report.elements < SMALL else 1
    runs = [simulators.ngspice(*bench, copies=copies)]
    runs += [simulators.ngspice(*bench, newer, klu=True, copies=copies)] if newer else []
    runs += [simulators.gnucap(*bench), simulators.vacask(*bench)] if copies == 1 else []
    return [run.seconds for run in runs]


def main(newer: str | None = None) -> None:
    solvers = ["ngspice", *["with KLU"] * bool(newer), "Gnucap", "VACASK"]
    print("| part | without | elements |", " | ".join(solvers), "|")
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder, "model.sub")
        for part, make in PARTS.items():
            # Through a file, with the digits that compare.py has, so that both build one model.
            network = make()
            data = Path(folder, f"part.s{network.ports}p")
            cases.write_touchstone(network, data)
            seen = set()
            for way, switch in WITHOUT.items():
                with switch:
                    result = netgen.build(data)
                if result.circuit not in seen:
                    seen.add(result.circuit)
                    result.write(netlist)
                    times = " | ".join(f"{x:.2f}" for x in seconds(netlist, result, newer))
                    print(f"| {part} | {way} | {result.report.elements:,} | {times} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
