"""Reciprocal terms of S, with one VCCS for an input and an output coupling.

A VCCS from node x into node b, controlled by node y against node a, feeds x from a and b from y.
For a real pole y is x. For a pair it is the other state, whose output is x's input. The source
also couples y into x, which the block's own elements make up for, and a into b, which D does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.realise import pole_of
from netgen.stamping.states import States, pivot_factors, stamp_block
from netgen.stamping.wiring import NODE_OHMS, Pair, Wiring
from netgen.support.arrays import Reals
from netgen.values.circuit import Element

# Shares of a term's largest coupling, both the size of rounding.
RECIPROCAL_TOLERANCE = 2e-14  # by which its output vector may differ from a multiple of its input's
NEGLIGIBLE_COUPLING = 2e-14  # a smaller coupling gets no VCCS
MOST_NOISE = 300.0  # times a node's own noise: a louder term is stamped apart, at a higher level
NOISE_PROBES = 100  # at most: the terms' frequencies at which their noise is summed


@dataclass(frozen=True, eq=False)
class SharedTerm:
    """A term with B = α·k, whose C is the transpose of k with its rows reversed.

    Attributes:
        a: its block, whose damping is α.
        k: (states, P), dimensionless. The sum of its entries is not positive, before any scaling
        for
            a good pivot.
    """

    a: Reals
    k: Reals

    @property
    def damping(self) -> float:
        return -self.a[0, 0]

    @property
    def omega(self) -> float:
        """The angular frequency of its peak."""
        if len(self.a) == 1:
            return 0.0
        return abs(self.a[0, 1] * self.a[1, 0]) ** 0.5

    @property
    def noise(self) -> float:
        """The noise that its resistors bring to a wave's node at its peak, over that node's own."""
        noise = (self.k**2).sum(axis=0).max()
        if len(self.a) == 1:
            # A real pole's resistor also makes up for the VCCS, so it conducts more.
            noise *= 1 + abs(self.k.sum())
        return float(noise)


def split_shared(states: States) -> tuple[list[SharedTerm], States]:
    """Return the terms that can share their couplings, and the rest."""
    terms = [
        _shared_term(a, states.b[span], states.c[:, span])
        for a, span in zip(states.blocks, states.spans, strict=True)
    ]
    unshared = np.array([term is None for term in terms], bool)
    return [term for term in terms if term], states.take(unshared)


def _shared_term(a: Reals, b: Reals, c: Reals) -> SharedTerm | None:
    """Return the term in that form, if it has one. `b` is (states, P) and `c` (P, states)."""
    pole = pole_of(a)
    if pole is None or pole.real >= 0 or not b.any():
        return None
    k = _shared_couplings(pole, b, c)
    if k is None:
        return None
    # Scaling the states by factors whose product is 1 keeps the form, and so does negating them. A
    # negative sum of k keeps a real pole's resistor positive.
    volts = pivot_factors(a, k, k[::-1].T)
    sign = -1 if k.sum() > 0 else 1
    volts *= sign / np.sqrt(volts.prod())
    term = SharedTerm(a * volts[:, None] / volts, k * volts[:, None])
    return term if term.noise < MOST_NOISE else None


def _shared_couplings(pole: complex, b: Reals, c: Reals) -> Reals | None:
    """Return k (states, P), or None if the term's residue is not symmetric or cannot be shared.

    The residue is outputs·inputsᵀ. It is symmetric if outputs = ρ·inputs, and then k holds the
    parts of √(ρ/α)·inputs for a real pole, and of √(2jρ/α)·inputs for a pair.
    """
    is_pair = len(b) == 2
    to_complex = np.array([1, 1j]) if is_pair else np.array([1])
    inputs = to_complex @ b
    outputs = c @ to_complex.conj() / len(b)
    largest = abs(inputs).argmax()
    ratio = outputs[largest] / inputs[largest]
    asymmetry = abs(outputs - ratio * inputs).max()
    if not ratio or asymmetry > RECIPROCAL_TOLERANCE * abs(outputs).max():
        return None
    if is_pair:
        couplings = np.sqrt(ratio * 2j / -pole.real) * inputs
        k = np.array([couplings.real, couplings.imag])
    elif ratio < 0:
        return None  # it would need a negative capacitor
    else:
        k = np.array([np.sqrt(ratio / -pole.real) * inputs])
    k[abs(k) < NEGLIGIBLE_COUPLING * abs(k).max()] = 0
    return k


def false_noise(terms: list[SharedTerm]) -> float:
    """Return about the most noise that the terms bring to a wave's node, over that node's own.

    Each term's noise falls off from its peak as 1 / (1 + ((ω − ω_k)/α_k)²).
    """
    damping = np.array([term.damping for term in terms])
    omega = np.array([term.omega for term in terms])
    peaks = np.array([term.noise for term in terms])
    probes = omega[:: 1 + len(terms) // NOISE_PROBES, None]
    total = (peaks / (1 + ((probes - omega) / damping) ** 2)).sum(axis=1)
    return float(total.max(initial=0))


def stamp_shared(
    wiring: Wiring, terms: list[SharedTerm], incident: list[Pair], reflected: list[Pair]
) -> Reals:
    """Stamp the terms between the waves' nodes. Return the direct path that they add, (P,)."""
    fed: list[str] = []  # each source's node x
    sensed: list[str] = []  # and its node y
    for term in terms:
        from_y_to_x = np.diag(term.k.sum(axis=1) / NODE_OHMS)[:, ::-1]
        pairs = stamp_block(wiring, term.a, term.damping, 1 + len(fed), from_y_to_x)
        nodes = [node for node, _ in pairs]
        fed += nodes
        sensed += reversed(nodes)
    k = np.vstack([np.zeros((0, len(incident))), *(term.k for term in terms)])
    for (b, _), (a, _), column in zip(reflected, incident, (k.T / NODE_OHMS).tolist(), strict=True):
        wiring.elements += [
            Element("G", (x, b, y, a), siemens)
            for x, y, siemens in zip(fed, sensed, column, strict=True)
            if siemens
        ]
    return -k.sum(axis=0)
