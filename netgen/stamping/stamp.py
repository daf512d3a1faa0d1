"""From a block-diagonal model to resistors, capacitors and VCCS.

Every internal node sums currents into a small resistor and carries several times the port's
signal, so that the resistors' thermal noise is negligible at the ports. Internal nodes refer to
node 0 and touch the ports only through VCCS, so no port current returns through node 0.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.mixing import best_mixing
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import tied_terms
from netgen.stamping.states import (
    SharedTerm,
    States,
    Terminals,
    shared_term,
    stamp_shared,
    stamp_states,
)
from netgen.stamping.wiring import NODE_OHMS, Pair, Wiring
from netgen.support.arrays import Reals
from netgen.values.circuit import GROUND, Circuit
from netgen.values.model import Model

NODE_GAIN = 10.0  # an internal node's voltage over the signal that it stands for
FALSE_NOISE = 1e-3  # of a port's own thermal noise: 0.004 dB
# A pin's real resistor, over its reference: it gives simulators their DC path and adds no noise.
PIN_LEAK = 1e6
IDEAL = 1e13  # the same for a node that should have no resistor at all
FLOATING_OHMS = 1e11  # from a minus pin to node 0, so that a floating port has an operating point
ROUNDING = 1e-14  # of a row's largest gain: what a sum or difference of equal gains leaves


def count_elements(modes: Modes, domain: str) -> int:
    """Return about how many elements the stamp of these terms has, once each has a unit input."""
    paired, ports = modes.paired, modes.ports
    inputs, outputs = (np.count_nonzero([x.real, x.imag], axis=(0, 2)) for x in (modes.b, modes.c))
    couplings = inputs.sum() + outputs.sum()
    alone = paired & (np.count_nonzero(modes.b.imag, axis=1) == np.count_nonzero(modes.b, axis=1))
    saved = max(
        np.count_nonzero(alone), (inputs[tied_terms(modes)].sum() - 2 * ports) * (domain == "s")
    )
    direct = np.count_nonzero(modes.d) + (np.count_nonzero(modes.e) + ports * modes.e.any()) // 2
    blocks = 2 * len(paired) + 4 * np.count_nonzero(paired)
    return int(couplings - saved + direct + blocks + ports * {"s": 7, "y": 1, "z": 5}[domain])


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
        wiring.add("R", (node, GROUND), FLOATING_OHMS)
    leak = 1 / (PIN_LEAK * model.z0)
    for port, siemens in zip(ports, leak, strict=True):
        wiring.add("R", port, 1 / siemens)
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

    def mixed(values: Reals, size: Reals) -> Reals:
        return np.where(abs(values) > ROUNDING * size, values, 0)

    size = abs(rows).max(axis=1, keepdims=True)

    def cost(turn: Reals) -> float:
        return float(np.count_nonzero(mixed(rows @ turn, size)) + 4 * np.sum(abs(turn) > 1e-9))

    mixing = best_mixing(model.ports, cost)
    if np.array_equal(mixing, np.eye(model.ports)):
        return mixing, States(model.blocks, model.b, model.c), model.d
    b, c = np.split(mixed(rows @ mixing, size), 2)
    return mixing, States(model.blocks, b, c.T), mixed(mixing.T @ model.d @ mixing, np.ones(1))


def _split(states: States, form: str) -> tuple[list[SharedTerm], States]:
    """Return the reciprocal terms, if sharing their couplings saves elements, and the rest."""
    spans = states.spans if form == "gyrator" else []
    terms = [
        shared_term(a, states.b[at], states.c[:, at])
        for a, at in zip(states.blocks, spans, strict=False)
    ]
    shared = [term for term in terms if term]
    separate = states.take(np.array([bool(term) for term in terms], bool)) if shared else states
    needed = sum(np.count_nonzero(term.k) for term in shared) + 2 * len(states.c)
    if not shared or needed >= np.count_nonzero(separate.b) + np.count_nonzero(separate.c):
        return [], states
    return shared, states.take(np.array([not term for term in terms], bool))


def _false_noise(terms: list[SharedTerm]) -> float:
    """Return a bound on the noise that shared terms bring to a wave's node, over its own."""
    poles = np.array(
        [complex(term.a[0, 0], abs(term.a[-1, 0]) * (len(term.a) - 1)) for term in terms]
    )
    power = np.array(
        [(term.k**2).sum(axis=0).max() * (1 + abs(term.k.sum(axis=1)).max()) for term in terms]
    )
    probes = poles.imag[:: 1 + len(poles) // 100, None]
    return float((power * poles.real**2 / abs(1j * probes - poles) ** 2).sum(axis=1).max(initial=0))


def _scattering(wiring: Wiring, model: Model, ports: list[Pair], leak: Reals, form: str) -> None:
    """Stamp b = S·a with a = v/√z0 − b and i = v/z0 − 2b/√z0. Nodes a and b hold the waves."""
    mixing, states, direct = _in_modes(model)
    shared, rest = _split(states, form)
    volts = max(_level(model.z0), np.sqrt(NODE_OHMS * _false_noise(shared) / FALSE_NOISE))
    ohms, one = np.full(model.ports, NODE_OHMS), np.ones(model.ports)
    incident, reflected = wiring.nodes("a", ohms), wiring.nodes("b", ohms)
    waves = mixing / np.sqrt(model.z0)[:, None]
    wiring.draw(ports, ports, np.diag(1 / model.z0 - leak))
    wiring.draw(ports, reflected, -2 / volts * waves)
    wiring.draw(incident, ports, -volts / NODE_OHMS * waves.T)
    wiring.draw(incident, reflected, np.diag(1 / ohms))
    if shared:
        negated = wiring.nodes("m", ohms)
        wiring.draw(negated, incident, np.diag(1 / ohms))
        direct = direct - np.diag(stamp_shared(wiring, shared, (incident, negated, reflected)))
    wiring.draw(reflected, incident, -direct / NODE_OHMS)
    at = Terminals(incident, one / volts, reflected, -volts / ohms, one, _level(model.z0))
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
            wiring.add("C", pair, value)
        for i, j in zip(*np.nonzero(mutual), strict=True):
            wiring.add("C", (nodes[i][0], nodes[j][0]), mutual[i, j])
        return
    # Otherwise each singular direction gets a capacitor behind two gyrators: an ideal transformer.
    left, values, right = np.linalg.svd(farads)
    kept = np.flatnonzero(values > 1e-14 * values[0])
    ohms = float(np.median(z0))
    middle, far = (wiring.nodes(name, np.full(len(kept), IDEAL * ohms)) for name in "tu")
    for pair, value in zip(far, values[kept], strict=True):
        wiring.add("C", pair, value)
    one = np.eye(len(kept)) / ohms
    wiring.draw(nodes, middle, left[:, kept] / ohms)
    wiring.draw(middle, nodes, -right[kept] / ohms)
    wiring.draw(middle, far, one)
    wiring.draw(far, middle, -one)
