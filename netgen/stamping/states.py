"""The stamps of a model's states: a node for each, and VCCS for their inputs and outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.realise import block_of
from netgen.stamping.wiring import NODE_OHMS, Pair, Wiring
from netgen.support.arrays import Mask, Reals
from netgen.values.circuit import Element

ALIKE = 2e-14  # a term whose input and output vectors differ by no more is reciprocal
LOUDEST = 1e3  # terms that cancel one another get a higher level, up to this many times the usual
STRONGEST = 12.0  # a shared coupling's sum above this would need too small a resistor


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


def pole_of(block: Reals) -> complex | None:
    """Return the pole of a block that stands for one term, else None."""
    pole = complex(block[0, 0], block[-1, 0] if len(block) == 2 else 0)
    return pole if block.tolist() == block_of(pole).tolist() else None


def stamp_states(wiring: Wiring, states: States, at: Terminals, form: str, first: int = 1) -> None:
    """Stamp every block, with one VCCS for each entry of B and of C."""
    volts, b, c = np.ones(len(states.b)), states.b.copy(), states.c.copy()
    reach, seen = abs(b * at.unit).max(axis=1), abs(c.T * at.unit).max(axis=1)
    nodes: list[Pair] = []
    for a, span in zip(states.blocks, states.spans, strict=True):
        damping = max(-np.trace(a) / len(a), 1e-300)
        peak = reach[span].max() / damping or 1.0
        volts[span] = at.level * max(1 / peak, min(seen[span].max(), LOUDEST / peak))
        if form == "capacitor" and len(a) == 2 and (pole := pole_of(a)):
            nodes += _three_capacitors(wiring, pole, first + span.start)
            c[:, span] = c[:, span] @ block_of(abs(pole) / pole)
            b[span] *= np.array([[1], [-1]]) / (abs(pole) * NODE_OHMS)
        else:
            nodes += _gyrator(wiring, a, damping, first + span.start)
            b[span] /= damping * NODE_OHMS
    wiring.draw(nodes, at.inputs, -volts[:, None] * b * at.per_volt)
    wiring.draw(at.outputs, nodes, at.amperes[:, None] * c / volts)


def _gyrator(
    wiring: Wiring, a: Reals, damping: float, first: int, beside: Reals | float = 0
) -> list[Pair]:
    """Stamp one block: an RC node for each state, and VCCS for the rest of A.

    `beside` is the conductance that other elements add at each node.
    """
    farads = 1 / (damping * NODE_OHMS)
    own = np.where(a.diagonal() < 0, -a.diagonal(), damping)
    nodes = wiring.nodes("x", 1 / (farads * own - beside), first)
    for pair in nodes:
        wiring.add("C", pair, farads)
    wiring.draw(nodes, nodes, -farads * (a + np.diag(own)))
    return nodes


def _three_capacitors(wiring: Wiring, pole: complex, first: int) -> list[Pair]:
    """Stamp s·w/p − w = b·u/|p| for w = w₁ + jw₂, where w = z·p/|p|.

    Negating the imaginary part's equation makes the capacitance matrix symmetric.
    """
    time = 1 / (pole * NODE_OHMS)
    nodes = wiring.nodes("x", [-NODE_OHMS, NODE_OHMS], first)
    wiring.add("C", nodes[0], time.real - time.imag)
    wiring.add("C", nodes[1], -time.real - time.imag)
    wiring.add("C", (nodes[0][0], nodes[1][0]), time.imag)
    return nodes


@dataclass(frozen=True, eq=False)
class SharedTerm:
    """A reciprocal term of S in states whose row of B is α·k and whose column of C is sign·k.

    Attributes:
        a: its block, whose damping is α.
        k: (states, P), dimensionless, with no row's sum above zero.
        sign: (states,).
    """

    a: Reals
    k: Reals
    sign: Reals


def shared_term(a: Reals, b: Reals, c: Reals) -> SharedTerm | None:
    """Return the term in that form, if it is reciprocal. `b` is (states, P) and `c` (P, states)."""
    pole = pole_of(a)
    if pole is None or not b.any():
        return None
    unit = np.array([1, 1j][: len(a)])
    into, out = unit @ b, c @ unit.conj() / len(a)
    largest = abs(into).argmax()
    ratio = out[largest] / into[largest]
    if not ratio or abs(out - ratio * into).max() > ALIKE * abs(out).max():
        return None
    if len(a) == 1:
        k, sign = np.sqrt(abs(ratio) / -pole.real) * into.real[None], np.sign([ratio.real])
    else:
        both = np.sqrt(2 * ratio / -pole.real) * into
        k, sign = np.array([both.real, both.imag]), np.array([1.0, -1.0])
    k[abs(k) < ALIKE * abs(k).max()] = 0
    flip = np.where(k.sum(axis=1) > 0, -1.0, 1.0)
    if abs(k.sum(axis=1)).max() > STRONGEST:
        return None
    return SharedTerm(a * np.outer(flip, flip), k * flip[:, None], sign)


def stamp_shared(
    wiring: Wiring, terms: list[SharedTerm], waves: tuple[list[Pair], list[Pair], list[Pair]]
) -> Reals:
    """Stamp reciprocal terms with one VCCS for both couplings of a state to a port.

    A VCCS from state x into node b, controlled by x against node a, feeds x from a and b from x.
    Its two other effects are a conductance at x, which x's resistor makes up for, and a direct
    path from a to b, which is returned, shape (P,), to be taken out of D. `waves` holds the nodes
    a, their negatives, which serve the states whose couplings differ in sign, and the nodes b.
    """
    incident, negated, reflected = ([pair[0] for pair in pairs] for pairs in waves)
    direct, first = np.zeros(len(incident)), 1
    for term in terms:
        # A state whose sign is negative is stamped as its negative, and fed from the negated nodes.
        a, siemens = term.a * np.outer(term.sign, term.sign), term.k / NODE_OHMS
        nodes = _gyrator(wiring, a, -a[0, 0], first, siemens.sum(axis=1))
        for (node, _), row, sign in zip(nodes, siemens.tolist(), term.sign, strict=True):
            controls = incident if sign > 0 else negated
            ends = zip(reflected, controls, row, strict=True)
            wiring.elements += [
                Element("G", (node, out, node, into), g) for out, into, g in ends if g
            ]
        direct -= term.sign @ term.k
        first += len(nodes)
    return direct
