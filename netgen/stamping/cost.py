"""The time that a simulator spends on a model's stamp, estimated from what the stamp holds.

In every iteration a simulator loads each element, works on each node and factors the matrix.
Eliminating a state with i inputs and o outputs takes i·o products, so a state that couples to all
P ports costs P², and one of a common pole, with one input, only P.
`benchmarks/cost.py` fits the prices to ngspice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import tied_terms

PORT_ELEMENTS = {"s": 7, "y": 1, "z": 5}
CACHED = 40_000  # elements at which loading takes twice as long, as they outgrow the caches
PORT_NODES = {"s": 2, "y": 0, "z": 1}


class Work(NamedTuple):
    """The elements, the inner nodes, and the products in the matrix's factorisation."""

    elements: float
    nodes: float
    products: float

    @property
    def time(self) -> float:
        """In nanoseconds for one iteration."""
        loading = self.elements * PRICES.elements + self.nodes * PRICES.nodes
        return float(loading * (1 + self.elements / CACHED) + self.products * PRICES.products)


PRICES = Work(elements=17.0, nodes=48.0, products=3.2)
# An ideal line has two inner nodes and two currents, and about the matrix entries of six VCCS. This
# is counted from its stamp, and not fitted.
LINE = Work(elements=6, nodes=4, products=0)


def work_of(modes: Modes, domain: str, tied: bool = False) -> Work:
    """Return the work of these terms, once each has a unit input, or is `tied` if it can be."""
    paired, index = modes.paired, modes.distinct[1]
    parts = [np.array([x.real, x.imag]) != 0 for x in (modes.b, modes.c)]
    inputs, outputs = (x.sum(axis=2) for x in parts)  # (2, M)
    reach, seen = (x.any(axis=0).sum(axis=1) for x in parts)
    shared = (tied_terms(modes) | (tied and not modes.terms_by_pole)) & (domain == "s")
    shared &= paired | (np.sum(modes.b * modes.c, axis=1).real > 0)
    # The r terms of a repeated pole have an identity among their inputs.
    free = np.count_nonzero(modes.b.any(axis=0)) - np.bincount(index)[index]
    reach = np.minimum(reach, 1 + np.maximum(free, 0))
    inputs = np.minimum(inputs, [reach, reach - ~shared])
    couplings = inputs[:, ~shared].sum() + outputs.sum()
    stored = (np.count_nonzero(modes.e) + modes.ports * modes.e.any()) // 2
    direct = np.count_nonzero(modes.d) + stored + modes.ports * PORT_ELEMENTS[domain]
    blocks = 2 * (modes.states + paired.sum())
    first = ((inputs + 1) * (outputs + 1)).min(axis=0) * paired  # the cheaper state of a pair
    nodes = modes.states + modes.ports * PORT_NODES[domain]
    return Work(couplings + direct + blocks, nodes, np.sum(first + reach * seen))


def time_with_lines(core: Modes, lines: int) -> float:
    """Return the time of a model of S whose inner ports are joined by this many ideal lines."""
    work = work_of(core, "s")
    return work._replace(
        elements=work.elements + lines * LINE.elements, nodes=work.nodes + lines * LINE.nodes
    ).time


def dense_work(states: int, inputs: int, ports: int) -> Work:
    """Return the work of states of S that have this many inputs each, and feed every port."""
    return Work(states * (3 + inputs + ports), states, states * (1 + inputs) * ports)
