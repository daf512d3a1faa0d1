"""Reciprocal terms of S, with one VCCS for an input and an output coupling.

A VCCS from node x into node b, controlled by node y against node a, feeds x from a and b from y.
For a real pole y is x. For a pair it is the other state, whose output is x's input. The source
also couples y into x, which the block's own elements make up for, and a into b, which D does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.realise import pole_of
from netgen.stamping.states import States, gyrator, stretch
from netgen.stamping.wiring import NODE_OHMS, Pair, Wiring
from netgen.support.arrays import Reals
from netgen.values.circuit import Element

ALIKE = 2e-14  # a term whose input and output vectors differ by no more is reciprocal
NOISIEST = 300.0  # times a node's own noise: a louder term is stamped apart, at a higher level


@dataclass(frozen=True, eq=False)
class SharedTerm:
    """A term whose B is α·k, and whose C is k with its rows reversed, transposed.

    Attributes:
        a: its block, whose damping is α.
        k: (states, P), dimensionless, with no row's sum above zero.
    """

    a: Reals
    k: Reals

    @property
    def noise(self) -> float:
        """The noise that its resistors bring to a wave's node at its peak, over that node's own."""
        lowered = 1 + abs(self.k.sum()) * (len(self.a) == 1)  # a real pole's resistor
        return float((self.k**2).sum(axis=0).max() * lowered)


def split(states: States) -> tuple[list[SharedTerm], States]:
    """Return the terms that can share their couplings, and the rest."""
    terms = [
        _shared_term(a, states.b[at], states.c[:, at])
        for a, at in zip(states.blocks, states.spans, strict=True)
    ]
    return [term for term in terms if term], states.take(np.array([not x for x in terms], bool))


def _shared_term(a: Reals, b: Reals, c: Reals) -> SharedTerm | None:
    """Return the term in that form, if it has one. `b` is (states, P) and `c` (P, states)."""
    pole = pole_of(a)
    if pole is None or pole.real >= 0 or not b.any():
        return None
    unit = np.array([1, 1j][: len(a)])
    into, out = unit @ b, c @ unit.conj() / len(a)
    largest = abs(into).argmax()
    ratio = out[largest] / into[largest]
    if not ratio or abs(out - ratio * into).max() > ALIKE * abs(out).max():
        return None
    if len(a) == 1 and ratio.real < 0:  # it would need a negative capacitor
        return None
    both = np.sqrt(ratio * (2j if len(a) == 2 else 1) / -pole.real) * into
    k = np.array([both.real, both.imag][: len(a)])
    k[abs(k) < ALIKE * abs(k).max()] = 0
    volts = stretch(a, k, k[::-1].T)
    volts *= (-1 if k.sum() > 0 else 1) / np.sqrt(volts.prod())
    term = SharedTerm(a * volts[:, None] / volts, k * volts[:, None])
    return term if term.noise < NOISIEST else None


def false_noise(terms: list[SharedTerm]) -> float:
    """Return a bound on the noise that the terms bring to a wave's node, over its own."""
    damping = np.array([-term.a[0, 0] for term in terms])
    omega = np.array(
        [abs(term.a[0, -1] * term.a[-1, 0]) ** 0.5 * (len(term.a) - 1) for term in terms]
    )
    power, probes = np.array([term.noise for term in terms]), omega[:: 1 + len(terms) // 100, None]
    return float((power / (1 + ((probes - omega) / damping) ** 2)).sum(axis=1).max(initial=0))


def stamp_shared(
    wiring: Wiring, terms: list[SharedTerm], incident: list[Pair], reflected: list[Pair]
) -> Reals:
    """Stamp the terms between the waves' nodes. Return the direct path that they add, (P,)."""
    fed: list[str] = []
    read: list[str] = []
    for term in terms:
        beside = np.diag(term.k.sum(axis=1) / NODE_OHMS)[:, ::-1]
        nodes = [x for x, _ in gyrator(wiring, term.a, -term.a[0, 0], 1 + len(fed), beside)]
        fed += nodes
        read += nodes[::-1]
    k = np.vstack([np.zeros((0, len(incident))), *(term.k for term in terms)])
    for (b, _), (a, _), column in zip(reflected, incident, (k.T / NODE_OHMS).tolist(), strict=True):
        ends = zip(fed, read, column, strict=True)
        wiring.elements += [Element("G", (x, b, y, a), g) for x, y, g in ends if g]
    return -k.sum(axis=0)
