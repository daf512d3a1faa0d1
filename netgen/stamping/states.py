"""The stamps of a model's states: a node for each, and VCCS for their inputs and outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.realise import block_of, pole_of
from netgen.stamping.wiring import NODE_OHMS, PIVOT, Pair, Wiring
from netgen.support.arrays import Mask, Reals

LOUDEST = 1e3  # terms that cancel one another get a higher level, up to this many times the usual


@dataclass(frozen=True, eq=False)
class Terminals:
    """Where the states read the inputs u and draw the outputs y.

    Attributes:
        inputs: the node pairs whose voltages times `per_volt` (P,) are u.
        outputs: the node pairs from which the currents y times `amperes` (P,) are drawn.
        unit: (P,), makes B and C dimensionless.
        level: the volts that a state reaches for one unit of input.
    """

    inputs: list[Pair]
    per_volt: Reals
    outputs: list[Pair]
    amperes: Reals
    unit: Reals
    level: float


@dataclass(frozen=True, eq=False)
class States:
    """x' = Ax + Bu and y = Cx, with A's blocks, B (n, P) and C (P, n)."""

    blocks: tuple[Reals, ...]
    b: Reals
    c: Reals

    @property
    def spans(self) -> list[slice]:
        ends = np.cumsum([len(block) for block in self.blocks]).tolist()
        return [slice(end - len(block), end) for block, end in zip(self.blocks, ends, strict=True)]

    def take(self, chosen: Mask) -> States:
        rows = np.repeat(chosen, [len(block) for block in self.blocks])
        blocks = tuple(block for block, kept in zip(self.blocks, chosen, strict=True) if kept)
        return States(blocks, self.b[rows], self.c[:, rows])


def stretch(a: Reals, b: Reals, c: Reals) -> Reals:
    """Return a factor ≥ 1 on each state's voltage, under which a sharp pair has a good pivot.

    At DC a pair's diagonal is its damping, and the rest is its frequency. Raising one state's
    voltage shrinks its column beside the diagonal. Once that state is eliminated, the other's
    diagonal is large. It is the one with fewer couplings, which a solver wants to take first.
    """
    half, factors = len(a) // 2, np.ones(len(a))
    sharpness = abs(a[half:, :half]).max(initial=0) * len(a) / max(-np.trace(a), 1e-300)
    if sharpness > PIVOT:
        work = (1 + np.count_nonzero(b, axis=1)) * (1 + np.count_nonzero(c, axis=0))
        first = slice(half, None) if work[half:].sum() < work[:half].sum() else slice(half)
        factors[first] = sharpness / PIVOT
    return factors


def stamp_states(wiring: Wiring, states: States, at: Terminals, form: str, first: int = 1) -> None:
    """Stamp every block, with one VCCS for each entry of B and of C.

    A sharp pair is a gyrator in either form: three capacitors have no good pivot at a short step.
    """
    volts, b, c = np.ones(len(states.b)), states.b.copy(), states.c.copy()
    reach, seen = abs(b * at.unit).max(axis=1), abs(c.T * at.unit).max(axis=1)
    nodes: list[Pair] = []
    for a, span in zip(states.blocks, states.spans, strict=True):
        damping = max(-np.trace(a) / len(a), 1e-300)
        peak = reach[span].max() / damping or 1.0
        volts[span] = at.level * max(1 / peak, min(seen[span].max(), LOUDEST / peak))
        factors = stretch(a, b[span], c[:, span])
        if form == "capacitor" and factors.tolist() == [1, 1] and (pole := pole_of(a)):
            nodes += _three_capacitors(wiring, pole, first + span.start)
            c[:, span] = c[:, span] @ block_of(abs(pole) / pole)
            b[span] *= np.array([[1], [-1]]) / (abs(pole) * NODE_OHMS)
        else:
            nodes += gyrator(wiring, a * factors[:, None] / factors, damping, first + span.start)
            volts[span] *= factors
            b[span] /= damping * NODE_OHMS
    wiring.draw(nodes, at.inputs, -volts[:, None] * b * at.per_volt)
    wiring.draw(at.outputs, nodes, at.amperes[:, None] * c / volts)


def gyrator(
    wiring: Wiring, a: Reals, damping: float, first: int, beside: Reals | None = None
) -> list[Pair]:
    """Stamp one block: an RC node for each state, and VCCS for the rest of A.

    `beside` holds the conductances that other elements add to the block's.
    """
    farads = 1 / (damping * NODE_OHMS)
    siemens = -farads * a - (0 if beside is None else beside)
    own = np.where(siemens.diagonal() > 0, siemens.diagonal(), 1 / NODE_OHMS)
    nodes = wiring.nodes("x", 1 / own, first)
    for pair in nodes:
        wiring.capacitor(pair, farads)
    wiring.draw(nodes, nodes, siemens - np.diag(own))
    return nodes


def _three_capacitors(wiring: Wiring, pole: complex, first: int) -> list[Pair]:
    """Stamp s·w/p − w = b·u/|p| for w = w₁ + jw₂, where w = z·p/|p|.

    Negating the imaginary part's equation makes the capacitance matrix symmetric.
    """
    time = 1 / (pole * NODE_OHMS)
    nodes = wiring.nodes("x", [-NODE_OHMS, NODE_OHMS], first)
    wiring.capacitor(nodes[0], time.real - time.imag)
    wiring.capacitor(nodes[1], -time.real - time.imag)
    wiring.capacitor((nodes[0][0], nodes[1][0]), time.imag)
    return nodes
