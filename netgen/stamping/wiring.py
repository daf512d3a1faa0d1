"""The elements of a circuit while it is being stamped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from netgen.support.arrays import Reals
from netgen.values.circuit import GROUND, Element

NODE_OHMS = 1.0  # an inner node's resistor: far above the 1 mΩ at which simulators short one
# A sparse solver refuses a diagonal pivot that is under 1e-3 of its column's largest entry, and
# then searches and fills the whole matrix. The stamps keep within half of that ratio.
PIVOT_RATIO = 500.0

Pair = tuple[str, str]  # a plus and a minus node


class Wiring:
    """A growing list of elements."""

    def __init__(self) -> None:
        self.elements: list[Element] = []

    def resistor(self, nodes: Pair, ohms: float) -> None:
        self.elements.append(Element("R", nodes, float(ohms)))

    def capacitor(self, nodes: Pair, farads: float) -> None:
        """Add a capacitor, unless it has 0 F and so is an open circuit."""
        if farads:
            self.elements.append(Element("C", nodes, float(farads)))

    def draw(self, outputs: Sequence[Pair], controls: Sequence[Pair], siemens: Reals) -> None:
        """Add a VCCS for each nonzero entry of `siemens`, shape (outputs, controls).

        Together they draw the currents siemens·v(controls) from each output's plus node into its
        minus node. They follow one another by column, as a solver visits its entries.
        """
        columns, rows = np.nonzero(siemens.T)
        values = siemens[rows, columns]
        self.elements += [
            Element("G", outputs[row] + controls[column], value)
            for row, column, value in zip(
                rows.tolist(), columns.tolist(), values.tolist(), strict=True
            )
        ]

    def nodes(self, prefix: str, ohms: Iterable[float], first: int = 1) -> list[Pair]:
        """Return new nodes, numbered from `first`, and add each one's resistor to ground."""
        pairs = []
        for number, value in enumerate(ohms, first):
            pair = (f"{prefix}{number}", GROUND)
            self.resistor(pair, value)
            pairs.append(pair)
        return pairs
