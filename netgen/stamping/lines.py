"""Ideal transmission lines between the inner ports of a circuit."""

from __future__ import annotations

from collections.abc import Sequence

from netgen.values.circuit import GROUND, Circuit, Element, renamed
from netgen.values.model import LINE_OHMS


def with_lines(core: Circuit, delays: Sequence[float]) -> Circuit:
    """Return the circuit of a model with these L delays in seconds, given that of its `core`.

    The core's last 2L ports are every line's first end and then every line's second end.
    """
    outer_count = len(core.ports) - 2 * len(delays)
    outer_ports = core.ports[:outer_count]
    inner_ports = core.ports[outer_count:]
    first_ends = inner_ports[: len(delays)]
    second_ends = inner_ports[len(delays) :]

    # The pins of the inner ports become inner nodes.
    outer_nodes = {node for port in outer_ports for node in port}
    outer_pins = tuple(pin for pin in core.pins if pin in outer_nodes)
    names = {minus: GROUND for _, minus in inner_ports if minus not in outer_nodes}
    lines = []
    for k, (first, second, delay) in enumerate(
        zip(first_ends, second_ends, delays, strict=True), 1
    ):
        lines.append(Element("T", first + second, delay, LINE_OHMS))
        names[first[0]] = f"t{k}a"
        names[second[0]] = f"t{k}b"
    return renamed(Circuit(outer_pins, outer_ports, (*core.elements, *lines)), names)
