"""One transient in several simulators: 2,000 steps of a pulse into port 1, the others open."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

STEPS = 2000
LIMIT = 120.0  # seconds
REPEATED_BELOW = 2.0  # seconds: a quicker run is made three times, and the best counts


@dataclass(frozen=True)
class Transient:
    """The processor time of the whole run, and what the simulator printed."""

    seconds: float
    log: str

    def figure(self, name: str) -> float:
        return float(re.findall(rf"{re.escape(name)}\s*=\s*(\S+)", self.log)[0])

    @property
    def analysis(self) -> float:
        return self.figure("Total analysis time (seconds)")

    @property
    def iterations(self) -> float:
        return self.figure("Total iterations")


def _once(words: list[str], deck: str) -> Transient:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        Path(folder, "deck").write_text(deck)
        child = subprocess.Popen([*words, "deck"], cwd=folder, stdout=log, stderr=log)
        timer = threading.Timer(LIMIT, child.kill)
        timer.start()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        timer.cancel()
        log.seek(0)
        seconds = float("inf") if child.returncode else usage.ru_utime + usage.ru_stime
        return Transient(seconds, log.read().decode(errors="replace"))


def _best(words: list[str], deck: str) -> Transient:
    runs = [_once(words, deck)]
    runs += [_once(words, deck) for _ in range(2 * (runs[0].seconds < REPEATED_BELOW))]
    return min(runs, key=lambda run: run.seconds)


def _bench(netlist: Path, ports: int, step: float) -> list[str]:
    name = re.findall(r"(?im)^\.subckt (\S+)", netlist.read_text())[0]
    return [
        "bench",
        f'.include "{netlist.resolve()}"',
        f"x1 {' '.join(f'n{k}' for k in range(ports))} {name}",
        f"v1 s 0 pulse(0 1 {40 * step} {16 * step} {16 * step} {400 * step} 1e9)",
        "r0 s n0 50",
        *(f"r{k} n{k} 0 1e9" for k in range(1, ports)),
    ]


def ngspice(
    netlist: Path, ports: int, top: float, program: str = "ngspice", klu: bool = False
) -> Transient:
    """Run ngspice, with eight steps in a period of the frequency `top` in Hz."""
    step = 1 / (8 * top)
    control = [".control", f"tran {step} {STEPS * step}", "rusage all", "quit", ".endc", ".end\n"]
    deck = [*_bench(netlist, ports, step), *[".options klu"] * klu, ".save v(n0)", *control]
    return _best([program, "-b", "-n"], "\n".join(deck))
