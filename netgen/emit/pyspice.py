"""A circuit as a part of a PySpice circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netgen.emit.render import render
from netgen.errors import NetgenError
from netgen.values.circuit import Circuit


def place(host: Any, instance: str, nodes: Sequence[object], circuit: Circuit, name: str) -> Any:
    """Define the subcircuit in the host's own text, once, and return a new instance of it.

    No file is included: after a failed include PySpice returns an earlier run's results.
    """
    if len(nodes) != len(circuit.pins):
        cause = f"{name} has {len(circuit.pins)} pins, and {len(nodes)} nodes were given."
        raise NetgenError(f"{cause} Give one for each of {' '.join(circuit.pins)}.")
    definition = render(circuit, name, dialect="ngspice")
    host_text = host.raw_spice or ""
    if definition not in host_text:
        as_object = name.lower() in {taken.lower() for taken in host.subcircuit_names}
        as_text = f".subckt {name} ".lower() in " ".join(host_text.lower().split())
        if as_object or as_text:
            cause = f"the circuit already has another subcircuit called {name}."
            raise NetgenError(f"{cause} Build this one with another name.")
        host.raw_spice = f"{host_text}\n{definition}"
    return host.X(instance, name, *nodes)
