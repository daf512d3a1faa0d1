"""The stamps of a model's states: a node for each, and VCCS for their inputs and outputs.

A state node has a capacitor C, and its currents sum to C·x′ − C·Ax − C·Bu = 0. So −C·A is a matrix
of conductances, whose diagonal becomes resistors and whose other entries become VCCS.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.realise import block_of, pole_of
from netgen.stamping.wiring import NODE_OHMS, PIVOT_RATIO, Pair, Wiring
from netgen.support.arrays import Mask, Reals

# A state with a large output would carry its resistor's noise to the ports, so it gets a higher
# voltage, by up to this factor. Such states belong to terms that cancel one another.
MOST_LEVEL_BOOST = 1e3
LEAST_DAMPING = 1e-300  # keeps the ratios finite for a block without any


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
        """The states of each block."""
        ends = np.cumsum([len(block) for block in self.blocks]).tolist()
        return [slice(end - len(block), end) for block, end in zip(self.blocks, ends, strict=True)]

    def take(self, chosen: Mask) -> States:
        """Return the chosen blocks with their inputs and outputs."""
        rows = np.repeat(chosen, [len(block) for block in self.blocks])
        blocks = tuple(block for block, kept in zip(self.blocks, chosen, strict=True) if kept)
        return States(blocks, self.b[rows], self.c[:, rows])


def pivot_factors(a: Reals, b: Reals, c: Reals) -> Reals:
    """Return a factor ≥ 1 on each state's voltage, under which a sharp pair has a good pivot.

    At DC a pair's diagonal is its damping, and the rest is its frequency. Raising one state's
    voltage makes its column smaller beside the diagonal. Once that state is eliminated, the other's
    diagonal is large. The state to raise is the one with fewer couplings, which a solver wants to
    eliminate first (Markowitz, 1957). A larger block is treated as two halves.
    """
    half = len(a) // 2
    factors = np.ones(len(a))
    frequency = abs(a[half:, :half]).max(initial=0)
    sharpness = frequency * len(a) / max(-np.trace(a), LEAST_DAMPING)
    if sharpness > PIVOT_RATIO:
        products = (1 + np.count_nonzero(b, axis=1)) * (1 + np.count_nonzero(c, axis=0))
        if products[half:].sum() < products[:half].sum():
            factors[half:] = sharpness / PIVOT_RATIO
        else:
            factors[:half] = sharpness / PIVOT_RATIO
    return factors


def stamp_states(
    wiring: Wiring, states: States, terminals: Terminals, form: str, first: int = 1
) -> None:
    """Stamp every block, with one VCCS for each entry of B and of C. Nodes count from `first`.

    A sharp pair is a gyrator in either form: three capacitors have no good pivot at a short step.
    """
    largest_input = abs(states.b * terminals.unit).max(axis=1)
    largest_output = abs(states.c.T * terminals.unit).max(axis=1)
    volts = np.ones(len(states.b))  # at each node, for a state of 1
    b = states.b.copy()
    c = states.c.copy()
    nodes: list[Pair] = []
    for a, span in zip(states.blocks, states.spans, strict=True):
        damping = max(-np.trace(a) / len(a), LEAST_DAMPING)
        peak = largest_input[span].max() / damping or 1.0  # of the state, for an input of 1
        boosted = min(largest_output[span].max(), MOST_LEVEL_BOOST / peak)
        volts[span] = terminals.level * max(1 / peak, boosted)

        factors = pivot_factors(a, b[span], c[:, span])
        as_capacitors = form == "capacitor" and len(a) == 2 and factors.max() == 1
        pole = pole_of(a) if as_capacitors else None
        if pole:
            nodes += _stamp_three_capacitors(wiring, pole, first + span.start)
            c[:, span] = c[:, span] @ block_of(abs(pole) / pole)
            b[span] *= np.array([[1], [-1]]) / (abs(pole) * NODE_OHMS)
        else:
            scaled = a * factors[:, None] / factors
            nodes += stamp_block(wiring, scaled, damping, first + span.start)
            volts[span] *= factors
            b[span] /= damping * NODE_OHMS
    wiring.draw(nodes, terminals.inputs, -volts[:, None] * b * terminals.per_volt)
    wiring.draw(terminals.outputs, nodes, terminals.amperes[:, None] * c / volts)


def stamp_block(
    wiring: Wiring, a: Reals, damping: float, first: int, present: Reals | float = 0.0
) -> list[Pair]:
    """Stamp one block of A in the gyrator form, and return its nodes.

    Each state gets a capacitor, sized so that the `damping` takes a resistor of `NODE_OHMS`.
    `present` holds the conductances that other elements already add to the block.
    """
    farads = 1 / (damping * NODE_OHMS)
    siemens = -farads * a - present
    # Resistors are kept positive. Where the diagonal is not, a VCCS makes up the difference.
    by_resistors = np.where(siemens.diagonal() > 0, siemens.diagonal(), 1 / NODE_OHMS)
    nodes = wiring.nodes("x", 1 / by_resistors, first)
    for pair in nodes:
        wiring.capacitor(pair, farads)
    wiring.draw(nodes, nodes, siemens - np.diag(by_resistors))
    return nodes


def _stamp_three_capacitors(wiring: Wiring, pole: complex, first: int) -> list[Pair]:
    """Stamp a pair of poles without a VCCS between its two nodes, and return those.

    For the complex state z′ = pz + bu, the nodes hold the parts of w = w₁ + jw₂ = z·p/|p|, so that

        s·w/p − w = b·u/|p|

    Negating the imaginary part of that equation makes the capacitance matrix symmetric.
    """
    farads = 1 / (pole * NODE_OHMS)
    nodes = wiring.nodes("x", [-NODE_OHMS, NODE_OHMS], first)
    wiring.capacitor(nodes[0], farads.real - farads.imag)
    wiring.capacitor(nodes[1], -farads.real - farads.imag)
    wiring.capacitor((nodes[0][0], nodes[1][0]), farads.imag)
    return nodes
