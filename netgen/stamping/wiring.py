"""The elements of a circuit while it is being stamped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from netgen.support.arrays import Reals
from netgen.values.circuit import GROUND, Element

NODE_OHMS = 0.1  # an internal node's resistor: far above the 1 mΩ at which simulators short one

Pair = tuple[str, str]


class Wiring:
    def __init__(self) -> None:
        self.elements: list[Element] = []

    def add(self, kind: str, nodes: tuple[str, ...], value: float) -> None:
        if value:
            self.elements.append(Element(kind, nodes, float(value)))

    def draw(self, outs: Sequence[Pair], controls: Sequence[Pair], siemens: Reals) -> None:
        """Draw the currents siemens·v(controls) from each pair's first node into its second."""
        rows, columns = np.nonzero(siemens)
        entries = zip(rows.tolist(), columns.tolist(), siemens[rows, columns].tolist(), strict=True)
        self.elements += [Element("G", outs[i] + controls[j], value) for i, j, value in entries]

    def nodes(self, prefix: str, ohms: Iterable[float], first: int = 1) -> list[Pair]:
        """Return new nodes, each with its resistor to node 0."""
        pairs = []
        for number, value in enumerate(ohms, first):
            pairs.append((f"{prefix}{number}", GROUND))
            self.add("R", pairs[-1], value)
        return pairs
