"""The elements of a circuit while it is being stamped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from netgen.support.arrays import Reals
from netgen.values.circuit import GROUND, Element

NODE_OHMS = 1.0  # an internal node's resistor: far above the 1 mΩ at which simulators short one
# A sparse solver refuses a diagonal pivot that is under 1e-3 of its column's largest entry, and
# then searches and fills the whole matrix. The stamps keep within half of that ratio.
PIVOT = 500.0

Pair = tuple[str, str]


class Wiring:
    def __init__(self) -> None:
        self.elements: list[Element] = []

    def resistor(self, nodes: Pair, ohms: float) -> None:
        self.elements.append(Element("R", nodes, float(ohms)))

    def capacitor(self, nodes: Pair, farads: float) -> None:
        """Add a capacitor, unless it has 0 F and so is an open circuit."""
        if farads:
            self.elements.append(Element("C", nodes, float(farads)))

    def draw(self, outs: Sequence[Pair], controls: Sequence[Pair], siemens: Reals) -> None:
        """Draw the currents siemens·v(controls) from each pair's first node into its second.

        The sources follow one another by column, the order in which a solver visits its entries.
        """
        columns, rows = np.nonzero(siemens.T)
        entries = zip(rows.tolist(), columns.tolist(), siemens[rows, columns].tolist(), strict=True)
        self.elements += [Element("G", outs[i] + controls[j], value) for i, j, value in entries]

    def nodes(self, prefix: str, ohms: Iterable[float], first: int = 1) -> list[Pair]:
        """Return new nodes, each with its resistor to node 0."""
        pairs = []
        for number, value in enumerate(ohms, first):
            pairs.append((f"{prefix}{number}", GROUND))
            self.resistor(pairs[-1], value)
        return pairs
