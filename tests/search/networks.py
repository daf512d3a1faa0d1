"""Random small networks of resistors, inductors and capacitors, and sweeps that are hard on them.

Each is drawn from a numpy generator, so a seed names a case. Their S comes from `tests.truth`.
"""

import numpy as np

from tests import systems

BRANCHES = ("R", "L", "C", "RL", "RC", "LC", "RLC")
LOSSLESS_BRANCHES = ("L", "C", "LC")
SWEEPS = ("linear", "logarithmic", "narrow")


def spread(rng, low, high):
    """Return a number whose logarithm is uniform between those of the bounds."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_part(rng, centre, ports, lossless=False):
    """Return a few series branches between random nodes, each near 50 Ω at `centre` Hz.

    A port that no branch touches is an open, and now and then a port is shorted.
    """
    omega = 2 * np.pi * centre
    pins = [str(k + 1) for k in range(ports)]
    nodes = ["0", *pins]
    branches = []
    for k in range(rng.integers(1, 3 + ports)):
        start, end = map(str, rng.choice(nodes, 2, replace=False))
        if rng.random() < 0.25:  # a new node, which hangs on one that is there
            end = f"n{k}"
            nodes.append(end)
        chain = []
        for kind in rng.choice(LOSSLESS_BRANCHES if lossless else BRANCHES):
            ohms = spread(rng, 2, 1000)
            chain += [kind, {"R": ohms, "L": ohms / omega, "C": 1 / (ohms * omega)}[kind]]
        branches.append((start, end, *chain))
    if rng.random() < 0.1:
        branches.append((pins[-1], "0", "R", 0.0))
    return systems.part(pins, *branches)


def resonator(centre, q, ports, ohms=25.0):
    """Return a series resonator across the ports, which makes a notch in their transmission."""
    omega = 2 * np.pi * centre
    reactance = q * (ohms + 50 / ports)
    notch = ("1", "0", "R", ohms, "L", reactance / omega, "C", 1 / (reactance * omega))
    pins = [str(k + 1) for k in range(ports)]
    return systems.part(pins, notch, *(("1", pin, "R", 0.0) for pin in pins[1:]))


def sweep(kind, centre, samples, q=1e3):
    """Return frequencies around the centre. A narrow sweep spans twenty widths of a resonance."""
    if kind == "linear":
        return np.linspace(3 * centre / samples, 3 * centre, samples)
    if kind == "logarithmic":
        return np.geomspace(centre / 1e4, centre * 100, samples)
    return centre * (1 + np.linspace(-10, 10, samples) / q)


def sampled(part, hertz, from_dc=False):
    """Return the part's network on the sweep, with a sample at 0 Hz if asked."""
    s = part.s(hertz)
    if not from_dc:
        return systems.Network(hertz, s, 50.0)
    # At 0 Hz itself a node between capacitors floats, and a loop of inductors has no current.
    at_dc = part.s(hertz[0] * 1e-7).real
    return systems.Network(np.append(0, hertz), np.concatenate([at_dc, s]), 50.0)
