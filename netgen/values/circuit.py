"""A flat circuit of resistors, capacitors, voltage-controlled current sources and ideal lines."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

GROUND = "0"


class Element(NamedTuple):
    """One element.

    Attributes:
        kind: ``R``, ``C``, ``G`` (a VCCS) or ``T`` (a lossless line).
        nodes: two for R and C. G has four, in SPICE's order: a current ``value`` · (v₃ − v₄) flows
            from the first node through the source to the second. T has each end's plus and minus.
        value: in ohms, farads or siemens; for T, the delay in seconds.
        ohms: the characteristic impedance of T.
        noisy: whether a resistor's thermal noise is meant. The others are only arithmetic.
    """

    kind: str
    nodes: tuple[str, ...]
    value: float
    ohms: float = 0.0
    noisy: bool = False


@dataclass(frozen=True, repr=False)
class Circuit:
    """Pins and elements, with no syntax.

    Attributes:
        pins: the external nodes, in the order of the subcircuit's header.
        ports: each port's plus and minus node.
        elements: every element.
    """

    pins: tuple[str, ...]
    ports: tuple[tuple[str, str], ...]
    elements: tuple[Element, ...]

    def __repr__(self) -> str:
        return f"Circuit(pins {' '.join(self.pins)}, {len(self.elements)} elements)"


def renamed(circuit: Circuit, names: Mapping[str, str]) -> Circuit:
    """Return the circuit with these nodes renamed, less any element that this shorts."""
    if not names:
        return circuit
    old, elements = set(names), []
    for element in circuit.elements:
        if not old.isdisjoint(element.nodes):
            element = element._replace(nodes=tuple(names.get(one, one) for one in element.nodes))
        if len(element.nodes) > 2 or element.nodes[0] != element.nodes[1]:
            elements.append(element)
    return Circuit(
        tuple(names.get(pin, pin) for pin in circuit.pins),
        tuple((names.get(plus, plus), names.get(minus, minus)) for plus, minus in circuit.ports),
        tuple(elements),
    )
