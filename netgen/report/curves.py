"""What the page and the picture show, thinned to what a screen can resolve."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from netgen.differential.figures import chief_entries, decibels
from netgen.differential.modes import MixedModes
from netgen.passivity.grid import adapted_grid
from netgen.scorecard.parts import find_part
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.values.convert import cayley
from netgen.values.model import Model
from netgen.values.network import Network

if TYPE_CHECKING:
    from netgen.verify.verdict import TransientCheck

VALUES = 300_000  # samples times entries: about 8 MB in the page
FEWEST_SAMPLES, MOST_SAMPLES = 200, 4000
BETWEEN = 4  # model points to a sample, where there is room: a fault may lie between samples
FIRST_ENTRIES = 4  # shown when the page opens
TRANSIENT_PORTS = 4
GAIN_POINTS = 600
BEYOND = 100  # times the band: how far the gain is drawn

Entry = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve. `style` is ``line``, ``dashed`` or ``dots``; equal `colour` numbers match."""

    name: str
    x: Reals
    y: Reals
    style: str = "line"
    colour: int = 0


@dataclass(frozen=True, eq=False)
class Panel:
    """One chart. `band` is a stretch of x to shade."""

    title: str
    x_unit: str
    y_unit: str
    traces: list[Trace] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    band: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """Data against model for E of the entries.

    Attributes:
        entries: (E, 2), rows and columns from 0. All of them, unless there are very many ports.
        hertz, data, error: (K,), and S and its error there, (E, K).
        fine, model: (N,), and the model's S there, (E, N).
        rms: (P, P), each entry's error over all samples.
        strong: port 1's reflection, and its strongest paths to other ports.
        logarithmic: whether the sweep is.
    """

    entries: Indices
    hertz: Reals
    data: Complexes
    error: Reals
    fine: Reals
    model: Complexes
    rms: Reals
    strong: list[Entry]
    logarithmic: bool


def compare(network: Network, model: Model) -> Comparison:
    hertz = network.frequency
    error = abs(model.s(hertz, network.z0) - network.s)
    rms, size = np.sqrt(np.mean(error**2, axis=0)), abs(network.s).mean(axis=0)
    rank = np.maximum(size / (size.max() or 1), rms / (rms.max() or 1)) + 2 * np.eye(len(rms))
    chosen = np.sort(np.argsort(-rank, axis=None, kind="stable")[: VALUES // FEWEST_SAMPLES])
    rows, columns = np.unravel_index(chosen, rms.shape)
    room = min(VALUES // len(rows), MOST_SAMPLES)
    worst = error.max(axis=(1, 2))
    bins = np.array_split(np.arange(len(hertz)), min(room, len(hertz)))
    kept = np.array([one[worst[one].argmax()] for one in bins])  # thinning hides no error
    steps = min(room // len(kept), BETWEEN)
    fine = np.interp(np.arange((len(kept) - 1) * steps + 1) / steps, range(len(kept)), hertz[kept])
    reached = 1 + np.argsort(-size[1:, 0], kind="stable")[: FIRST_ENTRIES - 1]
    strong = [(row, 0) for row in (0, *reached.tolist()) if row * len(rms) in chosen]
    return Comparison(
        np.column_stack([rows, columns]),
        hertz[kept],
        network.s[kept][:, rows, columns].T,
        error[kept][:, rows, columns].T,
        fine,
        model.s(fine, network.z0)[:, rows, columns].T,
        rms,
        strong,
        bool(np.median(hertz) < hertz[-1] / 8),
    )


def part_panels(network: Network, model: Model, logarithmic: bool) -> list[Panel]:
    """Return L or C, and Q, below self-resonance, if the network is one such part."""
    above = network.frequency > 0
    hertz, data = network.frequency[above], network.s[above]
    part = find_part(hertz, data, network.z0) if network.reaches_dc else None
    if part is None or part.useful_samples < 2:
        return []
    mounting, end, inductive = part
    z = _part_impedance(data, network.z0, mounting)
    at = np.arange(end)[:: 1 + end // MOST_SAMPLES]
    hertz, omega = hertz[at], 2 * np.pi * hertz[at]
    title, unit = ("Inductance", "H") if inductive else ("Capacitance", "F")
    value = Panel(f"{title}, from {mounting}", "Hz", unit, log_x=logarithmic)
    quality = Panel(f"Q, from {mounting}", "Hz", "", log_x=logarithmic, log_y=not inductive)
    fitted = _part_impedance(model.s(hertz, network.z0), network.z0, mounting)
    for name, style, one in (("data", "dots", z[at]), ("model", "line", fitted)):
        with np.errstate(all="ignore"):
            size = one.imag / omega if inductive else -1 / (omega * one.imag)
            value.traces.append(Trace(name, hertz, size, style))
            quality.traces.append(Trace(name, hertz, abs(one.imag) / one.real, style))
    return [value, quality]


def pair_panels(network: Network, model: Model, logarithmic: bool) -> list[Panel]:
    """Return the insertion loss, the return loss and the conversion of the first pairs."""
    if not network.pairs:
        return []
    modes = MixedModes(network.ports, network.pairs)
    at = slice(None, None, 1 + len(network.frequency) // MOST_SAMPLES)
    hertz, data, panels = network.frequency[at], modes.of(network.s[at]), []
    sides = (data, "dots"), (modes.of(model.s(hertz, network.z0)), "line")
    for quantity, entries in chief_entries(modes, data).items():
        traces = [
            Trace(modes.name(i, j) * (style == "line"), hertz, decibels(s[:, i, j]), style, colour)
            for colour, (i, j) in enumerate(entries[:FIRST_ENTRIES])
            for s, style in sides
        ]
        title = f"{quantity.capitalize()}: data (dots) and model"
        panels += [Panel(title, "Hz", "dB", traces, logarithmic)] if traces else []
    return panels


def _part_impedance(s: Complexes, z0: Reals, view: str) -> Complexes:
    s = s * (1 - 1e-12)  # an ideal short or open at one sample must not end the solve
    if view == "1/Y11":
        return z0[0] / cayley(s)[:, 0, 0]
    return cayley(-s)[:, -1, 0] * np.sqrt(z0[0] * z0[-1])


def gain_panel(network: Network, model: Model, fitted: Model | None) -> Panel:
    """Return the largest singular value of S, in the band and far beyond it."""
    band = _band(network)
    poles = model.poles if fitted is None else np.append(model.poles, fitted.poles)
    near = adapted_grid(poles, model.ports) / (2 * np.pi)
    near = near[(near > band[0] / 10) & (near < BEYOND * band[1])]
    wide = np.geomspace(band[0] / 10, BEYOND * band[1], GAIN_POINTS // 3)
    hertz = np.union1d(wide, near[:: 1 + len(near) // GAIN_POINTS])
    at = np.flatnonzero(network.frequency > 0)[:: 1 + len(network.frequency) // GAIN_POINTS]

    def largest(s: Complexes) -> Reals:
        return np.linalg.svd(s, compute_uv=False)[:, 0]

    traces = [Trace("data", network.frequency[at], largest(network.s[at]), "dots")]
    if fitted is not None:
        before = largest(fitted.s(hertz, network.z0))
        traces.append(Trace("before passivation", hertz, before, "dashed", 1))
    traces.append(Trace("model", hertz, largest(model.s(hertz, network.z0))))
    return Panel("Largest singular value (passive up to 1)", "Hz", "", traces, True, band=band)


def pole_panel(network: Network, model: Model) -> Panel:
    poles = np.unique(model.poles[model.poles.imag >= 0])
    traces = [
        Trace(name, abs(some) / (2 * np.pi), -some.real / abs(some), "dots", colour)
        for colour, (name, some) in enumerate(
            [("pairs", poles[poles.imag > 0]), ("real", poles[poles.imag == 0])]
        )
    ]
    title = "Poles: damping ratio at each natural frequency"
    return Panel(title, "Hz", "", traces, True, True, _band(network))


def transient_panel(check: TransientCheck) -> Panel:
    """Return the ports with the largest voltages, and the one with the largest error."""
    worst = int(abs(check.ngspice - check.reference).max(axis=0).argmax())
    largest = np.argsort(-abs(check.reference).max(axis=0), kind="stable").tolist()
    ports = sorted(list(dict.fromkeys([worst, *largest]))[:TRANSIENT_PORTS])
    at = slice(None, None, 1 + len(check.time) // MOST_SAMPLES)
    traces = [
        Trace(name, check.time[at], volts[at, port], style, colour)
        for colour, port in enumerate(ports)
        for name, volts, style in (
            ("", check.reference, "dots"),
            (f"port {port + 1}", check.ngspice, "line"),
        )
    ]
    bench = check.bench.partition(" (")[0]
    return Panel(f"ngspice and convolution (dots), {bench}", "s", "V", traces)


def _band(network: Network) -> tuple[float, float]:
    above = network.frequency[network.frequency > 0]
    return float(above[0]), float(above[-1])
