"""Ideal transmission lines between the inner ports of a circuit."""

from __future__ import annotations

from collections.abc import Sequence

from netgen.values.circuit import GROUND, Circuit, Element, renamed
from netgen.values.model import LINE_OHMS


def with_lines(core: Circuit, delays: Sequence[float]) -> Circuit:
    """Return the circuit of a model with these delays, given the circuit of its `core`."""
    count = len(core.ports) - 2 * len(delays)
    outer, inner = core.ports[:count], core.ports[count:]
    kept = {node for port in outer for node in port}
    labels = [f"t{k + 1}{end}" for end in "ab" for k in range(len(delays))]
    names = {minus: GROUND for _, minus in inner if minus not in kept}
    names |= {plus: label for (plus, _), label in zip(inner, labels, strict=True)}
    ends = zip(inner, inner[len(delays) :], delays, strict=False)
    lines = (Element("T", first + second, delay, LINE_OHMS) for first, second, delay in ends)
    pins = tuple(pin for pin in core.pins if pin in kept)
    return renamed(Circuit(pins, outer, (*core.elements, *lines)), names)
