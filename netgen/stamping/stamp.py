"""From a block-diagonal model to resistors, capacitors and VCCS.

Every internal node sums currents into a small resistor and carries several times the port's
signal, so that the resistors' thermal noise is negligible at the ports. Internal nodes refer to
node 0 and touch the ports only through VCCS, so no port current returns through node 0.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.mixing import best_mixing, without_residue
from netgen.stamping.shared import false_noise, split, stamp_shared
from netgen.stamping.states import States, Terminals, stamp_states
from netgen.stamping.wiring import NODE_OHMS, PIVOT, Pair, Wiring
from netgen.support.arrays import Reals
from netgen.values.circuit import GROUND, Circuit
from netgen.values.model import Model

NODE_GAIN = 40.0  # an internal node's voltage over the signal that it stands for
FALSE_NOISE = 1e-3  # of a port's own thermal noise: 0.004 dB
# A pin's real resistor, over its reference: it gives simulators their DC path and adds no noise.
PIN_LEAK = 1e6
IDEAL = 1e13  # the same for a node that should have no resistor at all
FLOATING_OHMS = 1e11  # from a minus pin to node 0, so that a floating port has an operating point


def pin_layout(count: int, pins: str) -> tuple[tuple[str, ...], list[Pair]]:
    """Return the pins in order, and each port's plus and minus node."""
    plus = [f"p{k + 1}" for k in range(count)]
    if pins == "pairs":
        ports = [(name, f"n{k + 1}") for k, name in enumerate(plus)]
        return tuple(node for port in ports for node in port), ports
    if pins == "common":
        return (*plus, "ref"), [(name, "ref") for name in plus]
    return tuple(plus), [(name, GROUND) for name in plus]


def stamp(model: Model, form: str = "gyrator", pins: str = "ground") -> Circuit:
    """Return the circuit whose port behaviour is exactly the model's."""
    names, ports = pin_layout(model.ports, pins)
    wiring = Wiring()
    for node in dict.fromkeys(minus for _, minus in ports if minus != GROUND):
        wiring.resistor((node, GROUND), FLOATING_OHMS)
    leak = 1 / (PIN_LEAK * model.z0)
    for port, siemens in zip(ports, leak, strict=True):
        wiring.resistor(port, 1 / siemens)
    if model.domain == "s":
        _scattering(wiring, model, ports, leak, form)
    elif model.domain == "y":
        _admittance(wiring, model, ports, np.ones(model.ports), leak, form)
    else:
        # A gyrator at each port turns the impedance into an admittance between inner nodes.
        gyration = 1 / model.z0
        inner = wiring.nodes("i", PIN_LEAK * model.z0)
        wiring.draw(ports, ports, np.diag(-leak))
        wiring.draw(ports, inner, np.diag(gyration))
        wiring.draw(inner, ports, np.diag(-gyration))
        _admittance(wiring, model, inner, gyration, leak, form)
    return Circuit(names, tuple(ports), tuple(wiring.elements))


def _level(z0: Reals) -> float:
    """Return the volts at an internal node for one unit of wave."""
    return NODE_GAIN * np.sqrt(max(z0.max(), 1))


def _in_modes(model: Model) -> tuple[Reals, States, Reals]:
    """Return the sums and differences T (P, P) of ports that need the fewest elements, and with
    them the states and D."""
    rows = np.vstack([model.b, model.c.T])
    mixing = best_mixing(rows)
    if np.array_equal(mixing, np.eye(model.ports)):
        return mixing, States(model.blocks, model.b, model.c), model.d
    b, c = np.split(without_residue(rows @ mixing, abs(rows).max(axis=1, keepdims=True)), 2)
    return mixing, States(model.blocks, b, c.T), without_residue(mixing.T @ model.d @ mixing, 1.0)


def _scattering(wiring: Wiring, model: Model, ports: list[Pair], leak: Reals, form: str) -> None:
    """Stamp b = S·a with a = v/√z0 − b and i = v/z0 − 2b/√z0. Nodes a and b hold the waves."""
    mixing, states, direct = _in_modes(model)
    shared, rest = split(states) if form == "gyrator" else ([], states)
    volts = max(_level(model.z0), np.sqrt(NODE_OHMS * false_noise(shared) / FALSE_NOISE))
    waves, one = mixing / np.sqrt(model.z0)[:, None], np.ones(model.ports)
    # A pin's pivot is 1/z0, or the 1 of an ideal source. Node a must draw little beside that.
    drawn = volts * abs(waves * np.maximum(model.z0, 1)[:, None]).max(axis=0)
    ohms = np.maximum(drawn / PIVOT, NODE_OHMS)
    incident, reflected = wiring.nodes("a", ohms), wiring.nodes("b", NODE_OHMS * one)
    wiring.draw(ports, ports, np.diag(1 / model.z0 - leak))
    wiring.draw(ports, reflected, -2 / volts * waves)
    wiring.draw(incident, ports, -volts / ohms[:, None] * waves.T)
    wiring.draw(incident, reflected, np.diag(1 / ohms))
    direct = direct - np.diag(stamp_shared(wiring, shared, incident, reflected))
    wiring.draw(reflected, incident, -direct / NODE_OHMS)
    at = Terminals(
        incident, one / volts, reflected, -volts / NODE_OHMS * one, one, _level(model.z0)
    )
    stamp_states(wiring, rest, at, form, 1 + model.states - len(rest.b))


def _admittance(
    wiring: Wiring, model: Model, nodes: list[Pair], scale: Reals, leak: Reals, form: str
) -> None:
    """Stamp i = K·H·K·v with K = diag(scale), less the conductance that the nodes already have."""
    both = np.outer(scale, scale)
    wiring.draw(nodes, nodes, model.d * both - np.diag(leak))
    _capacitance(wiring, model.e * both, nodes, model.z0)
    at = Terminals(nodes, scale, nodes, scale, scale * np.sqrt(model.z0), _level(model.z0))
    stamp_states(wiring, States(model.blocks, model.b, model.c), at, form)


def _capacitance(wiring: Wiring, farads: Reals, nodes: list[Pair], z0: Reals) -> None:
    """Stamp i = farads·dv/dt, with positive capacitors wherever the matrix stores energy."""
    mutual, own = np.triu(-farads, 1), farads.sum(axis=1)
    one_return = len({minus for _, minus in nodes}) == 1 or not mutual.any()
    if one_return and np.array_equal(farads, farads.T) and mutual.min() >= 0 and own.min() >= 0:
        for pair, value in zip(nodes, own, strict=True):
            wiring.capacitor(pair, value)
        for i, j in zip(*np.nonzero(mutual), strict=True):
            wiring.capacitor((nodes[i][0], nodes[j][0]), mutual[i, j])
        return
    # Otherwise each singular direction gets a capacitor behind two gyrators: an ideal transformer.
    left, values, right = np.linalg.svd(farads)
    kept = np.flatnonzero(values > 1e-14 * values[0])
    ohms = float(np.median(z0))
    middle, far = (wiring.nodes(name, np.full(len(kept), IDEAL * ohms)) for name in "tu")
    for pair, value in zip(far, values[kept], strict=True):
        wiring.capacitor(pair, value)
    one = np.eye(len(kept)) / ohms
    wiring.draw(nodes, middle, left[:, kept] / ohms)
    wiring.draw(middle, nodes, -right[kept] / ohms)
    wiring.draw(middle, far, one)
    wiring.draw(far, middle, -one)
