"""Systems of known degree, and the circuits of everyday parts."""

from typing import NamedTuple

import numpy as np

from netgen import Model, Network
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from tests import truth

TOP = 4e9
UNIT = 2 * np.pi * TOP
HERTZ = np.linspace(TOP / 160, TOP, 160)


def blocks_of(rng, pairs, reals):
    """Return well-separated resonances and real poles within the band, whose top is 1."""
    centres = (np.arange(pairs) + rng.uniform(0.6, 1, pairs)) / (pairs + 0.3)
    widths = rng.uniform(0.1, 0.3, pairs) / max(pairs, 2)
    corners = (np.arange(reals) + rng.uniform(0.4, 0.7, reals)) ** 2 / max(reals, 1) ** 2
    resonances = (np.array([[-a, -w], [w, -a]]) for a, w in zip(widths, centres, strict=True))
    return [*resonances, *(np.array([[-w]]) for w in corners)]


def immittance(blocks, ports, rng, domain="y", stored=0, reciprocal=False):
    """Return Y or Z with C = Bᵀ and A + Aᵀ < 0, which is passive. `stored` is the rank of E."""
    damping = np.concatenate([-block.diagonal() for block in blocks])
    b = rng.normal(size=(len(damping), ports)) * np.sqrt(damping / ports)[:, None]
    root, skew = rng.normal(size=(2, ports, ports)) / 3
    if reciprocal:
        b[np.cumsum([len(block) for block in blocks])[[len(x) == 2 for x in blocks]] - 1] = 0
    d = root @ root.T + 0.3 * np.eye(ports) + (skew - skew.T) * (not reciprocal)
    e = rng.normal(size=(ports, stored))
    scale, z0 = 50.0 if domain == "z" else 1 / 50, np.full(ports, 50.0)
    blocks = tuple(UNIT * block for block in blocks)
    return Model(blocks, UNIT * b, scale * b.T, scale * d, scale / UNIT * e @ e.T, domain, z0)


def random_passive(ports, pairs, reals, seed=0, **more):
    rng = np.random.default_rng(seed)
    return immittance(blocks_of(rng, pairs, reals), ports, rng, **more)


def contraction(blocks, ports, seed=0, gain=0.9):
    """Return S with these blocks as its A, and this peak gain."""
    rng = np.random.default_rng(seed)
    damping = np.concatenate([-block.diagonal() for block in blocks])
    b, c = rng.normal(size=(2, len(damping), ports)) * np.sqrt(damping)[:, None]
    d, z0 = rng.normal(size=(ports, ports)) / 2, np.full(ports, 50.0)
    blocks = tuple(UNIT * block for block in blocks)
    scale = gain / truth.peak_gain(Model(blocks, UNIT * b, c.T, d, 0 * d, "s", z0))
    return Model(blocks, UNIT * b, scale * c.T, scale * d, 0 * d, "s", z0)


def sampled(model, hertz=HERTZ):
    return Network(hertz, truth.scattering(model, hertz), model.z0)


def random_modes(ports=2, pairs=3, reals=2, seed=0, stored=False, repeats=0):
    """Return stable terms with no structure. The first `repeats` poles stand twice."""
    rng = np.random.default_rng(seed)
    poles = np.array(
        [complex(x[0, 0], x[-1, 0] * (len(x) - 1)) for x in blocks_of(rng, pairs, reals)]
    )
    poles = rng.permutation(np.append(poles, poles[:repeats]))
    real, imaginary = rng.normal(size=(2, 2, len(poles), ports))
    c, b = (real + 1j * imaginary * (poles.imag > 0)[:, None]) * np.sqrt(-poles.real)[:, None]
    d, e = rng.normal(size=(2, ports, ports))
    return Modes(poles, c, b, d, e @ e.T * stored)


def samples_of(modes, omega, domain="s", weight=None):
    weight = np.ones((1, 1, len(omega))) if weight is None else weight
    values = np.ascontiguousarray(np.moveaxis(truth.summed(modes, omega), 0, 2))
    return Samples(omega, values, weight, np.ones(len(omega), bool), domain, float(domain == "s"))


class Part(NamedTuple):
    """A circuit: its pins, and elements for `truth.solve`."""

    pins: tuple
    elements: list

    def s(self, hertz, z0=50.0):
        return truth.solve(self.elements, self.pins, hertz, z0)

    def network(self, hertz, z0=50.0):
        return Network(hertz, self.s(hertz, z0), z0)


def part(pins, *branches):
    """Return a part from branches (node, node, kind, value, kind, value, …), each in series."""
    elements = []
    for k, (start, end, *chain) in enumerate(branches):
        nodes = [start, *(f"{k}.{j}" for j in range(1, len(chain) // 2)), end]
        for j, (kind, value) in enumerate(zip(chain[::2], chain[1::2], strict=True)):
            elements.append((kind, (nodes[j], nodes[j + 1]), value))
    return Part(tuple(pins), elements)


def ladder(henries, farads, ohms=0.0):
    """Return series inductors, each with this resistance, between shunt capacitors (0: none)."""
    nodes = ["1", *(f"n{k}" for k in range(1, len(henries))), "2"]
    along = ((*nodes[k : k + 2], "R", ohms, "L", value) for k, value in enumerate(henries))
    across = ((node, "0", "C", value) for node, value in zip(nodes, farads, strict=True) if value)
    return part("12", *along, *across)


def trace(sections, ohms, delay, line_ohms=50.0):
    """Return a line of this total resistance and delay, in π sections."""
    farads = np.array([0.5, *[1] * (sections - 1), 0.5]) * delay / sections / line_ohms
    return ladder([delay / sections * line_ohms] * sections, farads, ohms / sections)


def prototype(order):
    return 2 * np.sin((2 * np.arange(order) + 1) * np.pi / (2 * order))


def low_pass(order, corner, ohms=0.0):
    """Return a Butterworth filter of odd order."""
    values = prototype(order) / (2 * np.pi * corner)
    return ladder(50 * values[1::2], values[::2] / 50, ohms)


def band_pass(order, centre, share, q=np.inf):
    """Return a Butterworth filter of odd order whose width is this share of its centre."""
    omega, branches = 2 * np.pi * centre, []
    nodes = ["1", *(f"n{k}" for k in range(1, order // 2)), "2"]
    for k, value in enumerate(prototype(order) / share):
        x, here = 50 * value if k % 2 else 50 / value, nodes[k // 2]
        coil, capacitor = ("R", x / q, "L", x / omega), ("C", 1 / (x * omega))
        if k % 2:
            branches.append((here, nodes[k // 2 + 1], *coil, *capacitor))
        else:
            branches += [(here, "0", *coil), (here, "0", *capacitor)]
    return part("12", *branches)


def inductor(henries, ohms, resonance):
    """Return a coil between two ports, with skin effect and lossy pads."""
    farads = 1 / (henries * (2 * np.pi * resonance) ** 2)
    substrate = 0.3 * np.sqrt(henries / farads)
    return part(
        "12",
        ("1", "a", "L", henries, "R", ohms),
        *(("a", "b", "R", ohms), ("a", "b", "L", henries / 25)),
        *(("b", "2", "R", 3 * ohms), ("b", "2", "L", henries / 90)),
        ("1", "2", "C", 0.6 * farads),
        ("1", "0", "C", 0.4 * farads, "R", substrate / 5),
        ("2", "0", "C", 0.5 * farads, "R", substrate / 4),
    )


def capacitor(farads, esr, esl, mount="series"):
    """Return a capacitor with a lossy dielectric: in series, in shunt, or as a one-port."""
    end = "2" if mount == "series" else "0"
    body = [("1", "a", "R", esr, "L", esl), ("a", end, "C", farads)]
    body.append(("a", end, "C", farads / 60, "R", 900 * np.sqrt(esl / farads)))
    if mount == "shunt":
        body.append(("1", "2", "R", 0.0))
    return part("1" if mount == "alone" else "12", *body)


def rail(ohms, ports=2):
    """Return a regulator and three banks of capacitors, at an impedance of about `ohms`."""
    pins = [str(k + 1) for k in range(ports)]
    return part(
        pins,
        *((pin, "n", "R", ohms * (0.3 + 0.2 * k), "L", ohms * 2e-8) for k, pin in enumerate(pins)),
        ("n", "0", "R", 0.8 * ohms, "L", 3e-5 * ohms),
        ("n", "0", "R", 1.7 * ohms, "L", 7e-7 * ohms, "C", 3.3e-6 / ohms),
        ("n", "0", "R", 1.1 * ohms, "L", 5e-8 * ohms, "C", 4.7e-8 / ohms),
        ("1", "0", "R", 9 * ohms, "C", 6e-11 / ohms),
    )


def package(leads, henries=1.2e-9, farads=0.25e-12, coupling=0.25):
    """Return unequal coupled leads as a 2N-port, the inner ends first."""
    branches = []
    for k in range(leads):
        size, inner, outer = 1 + 0.13 * k, f"i{k}", f"o{k}"
        branches += [(inner, outer, "R", 0.15 * size, "L", henries * size)]
        branches += [(inner, "0", "C", farads / 2), (outer, "0", "C", farads * size)]
        branches += [(outer, f"o{k - 1}", "C", farads / 5)] * (k > 0)
    pins, elements = part([f"{side}{k}" for side in "io" for k in range(leads)], *branches)
    mutual = [("K", (i, j), coupling ** (i - j)) for i in range(leads) for j in range(i)]
    return Part(pins, elements + mutual)


def amplifier(siemens, corner):
    """Return two stages with a coupling capacitor between them, and a little feedback."""
    farads = 1 / (2 * np.pi * corner * 40)
    pins, elements = part(
        "12",
        *(("1", "0", "R", 80.0), ("1", "0", "C", farads), ("1", "2", "C", farads / 90)),
        *(("a", "0", "R", 120.0), ("a", "b", "C", 40 * farads), ("b", "0", "R", 300.0)),
        *(("b", "0", "C", farads / 3), ("2", "0", "R", 65.0), ("2", "0", "C", farads / 2)),
    )
    stages = [("G", ("a", "0", "1", "0"), 0.015), ("G", ("0", "2", "b", "0"), siemens)]
    return Part(pins, elements + stages)


def with_noise(network, level, seed=0):
    """Return the network with complex noise of this rms on every sample above 0 Hz."""
    noise = np.random.default_rng(seed).normal(size=(*network.s.shape, 2)) @ [1, 1j] / np.sqrt(2)
    s = network.s + level * noise * (network.frequency > 0)[:, None, None]
    return Network(network.frequency, s, network.z0)
