"""Experiments on known circuits, run in ngspice, and on planted systems, in closed form."""

import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from netgen.options import Options
from netgen.pipeline import compile_waveforms
from netgen.support.clock import Clock
from netgen.values.waveforms import Waveforms

CIRCUITS = Path(__file__).resolve().parents[2] / "examples" / "circuits"
RLC = """\
.subckt rlc p1 p2
R1 p1 a 2
L1 a p2 30n
C1 p1 0 8p
C2 p2 0 5p
L2 p2 b 40n
R2 b c 1
C3 c 0 1p
.ends
"""
DECAP = """\
.subckt decap p1
R1 p1 a 0.02
L1 a b 0.4n
C1 b 0 1n
.ends
"""
# The ports, the pulse's σ and the record's length.
SIZES = {
    "rlc": (2, 150e-12, 20e-9),
    "decap": (1, 80e-12, 20e-9),
    "filter": (2, 120e-12, 10e-9),
    "coupled_line": (4, 60e-12, 3e-9),
}
SOURCES = {
    "gauss": "B1 s 0 V=exp(-0.5*((time-6*{w})/{w})^2)",
    "step": "V1 s 0 PWL(0 0 {w} 0 {edge} 1)",
    "biased pulse": "V1 s 0 PWL(0 2 {w} 2 {edge} 3 {fall} 3 {end} 2)",
    "modulated": "B1 s 0 V=exp(-0.5*((time-18*{w})/(3*{w}))^2)*sin((time-18*{w})*1.7/{w})",
}


def text_of(circuit):
    return {"rlc": RLC, "decap": DECAP}.get(circuit) or (CIRCUITS / f"{circuit}.sub").read_text()


def run_deck(folder, text, name, ohms, driven, source, control):
    """Run the subcircuit between resistors, with a source behind one of them."""
    pins = " ".join(f"p{k}" for k in range(1, len(ohms) + 1))
    lines = ["bench", text, f"X1 {pins} {name}", source]
    for k, value in enumerate(ohms, 1):
        lines += [f"R{k} {'s' if k == driven else 0} q{k} {value}", f"Vi{k} q{k} p{k} 0"]
    lines += [".control", "set numdgt=12", "set wr_singlescale", *control, "quit", ".endc", ".end"]
    Path(folder, "deck.cir").write_text("\n".join(lines))
    subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=folder, check=True, capture_output=True)


def _table(*deck):
    with tempfile.TemporaryDirectory() as folder:
        run_deck(folder, *deck)
        return np.loadtxt(Path(folder, "out.txt"))


@functools.cache
def transients(circuit, source="gauss", behind=50, load=50):
    """Return ngspice's own uneven steps, with each port driven in turn."""
    ports, w, stop = SIZES[circuit]
    line = SOURCES[source].format(w=w, edge=3.5 * w, fall=12 * w, end=14.5 * w)
    probes = " ".join(f"v(p{k}) i(vi{k})" for k in range(1, ports + 1))
    control = [f"tran {w / 60} {stop} 0 {w / 60}", f"wrdata out.txt {probes}"]
    runs = []
    for driven in range(1, ports + 1):
        ohms = [behind if k == driven else load for k in range(1, ports + 1)]
        table = _table(text_of(circuit), circuit, ohms, driven, line, control)
        table = table[np.diff(table[:, 0], prepend=-1) > 0]
        runs.append((table[:, 0], table[:, 1::2], table[:, 2::2]))
    return Waveforms(runs)


@functools.cache
def ac(text, name, ports, low, top):
    """Return S at 50 ohms and 60 frequencies, by ngspice's AC analysis."""
    probes = " ".join(f"v(p{k})" for k in range(1, ports + 1))
    control = [f"ac lin 60 {max(low, top / 1e3)} {top}", f"wrdata out.txt {probes}"]
    tables = [
        _table(text, name, [50] * ports, driven, "V1 s 0 AC 1", control)
        for driven in range(1, ports + 1)
    ]
    return 2 * np.stack([t[:, 1::2] + 1j * t[:, 2::2] for t in tables], axis=2) - np.eye(ports)


def error_in_ngspice(result, circuit):
    """Return the rms difference of the netlist's S from the circuit's, over the reported band."""
    sweep = result.report.ports, *result.report.band
    difference = ac(result.netlist, result.name, *sweep) - ac(text_of(circuit), circuit, *sweep)
    return np.sqrt(np.mean(abs(difference) ** 2))


def noisy(waves, share=1e-3):
    """Return every fourth sample, with noise and the offsets of an instrument."""
    rng = np.random.default_rng(1)

    def spoilt(x):
        return x[::4] + np.ptp(x) * (share * rng.normal(size=x[::4].shape) + 0.2)

    return Waveforms([(t[::4], spoilt(v), spoilt(i)) for t, v, i in waves.runs])


def cut(waves, share=0.1):
    """End the records where the reflected waves last stand at this share of their peak."""
    end = 0
    for time, voltage, current in waves.runs:
        b = voltage - 50 * current
        ringing = abs(b - b[-1]).max(axis=1) > share * np.ptp(b, axis=0).max()
        end = max(end, time[ringing][-1])
    return Waveforms([[x[run.time <= end] for x in run] for run in waves.runs])


POLES = 2e9 * np.pi * np.array([-0.06 + 0.7j, -0.15 + 1.6j])
WIDTH = 150e-12


def planted_residues(ports, seed=0):
    """Return symmetric residues of rank one, small enough for S to be passive."""
    vectors = np.random.default_rng(seed).normal(size=(len(POLES), ports))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return -0.6 * POLES.real[:, None, None] * vectors[:, :, None] * vectors[:, None, :]


def planted_s(hertz, residues):
    s = 2j * np.pi * np.asarray(hertz)[:, None]
    return np.einsum("km,mij->kij", 1 / (s - POLES) + 1 / (s - POLES.conj()), residues)


def planted(residues, time=None, mixing=None):
    """Return the responses to Gaussian incident waves, in closed form, at any times."""
    from scipy.special import erfc

    time = np.arange(0, 12e-9, 20e-12) if time is None else time
    t, ports = time[:, None] - 7 * WIDTH, residues.shape[1]
    states = np.exp(POLES * t + (POLES * WIDTH) ** 2 / 2) * WIDTH * np.sqrt(np.pi / 2)
    states *= erfc(-(t / WIDTH + POLES * WIDTH) / np.sqrt(2))
    runs = []
    for drive in np.eye(ports) if mixing is None else mixing:
        a, b = np.exp(-0.5 * (t / WIDTH) ** 2) * drive, 2 * states.real @ (residues @ drive)
        runs.append((time, (a + b) * np.sqrt(50), (a - b) / np.sqrt(50)))
    return Waveforms(runs)


def build(waves, z0=50.0, band=None, **options):
    return compile_waveforms(waves, Options(**options), Clock(), z0, band)


def planted_error(result, residues, scale=1.0):
    hertz = np.linspace(*result.report.band, 200)
    difference = result.model.s(hertz, 50) - planted_s(hertz * scale, residues)
    return np.sqrt(np.mean(abs(difference) ** 2))
