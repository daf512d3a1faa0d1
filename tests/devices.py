"""Families of parts whose weak paths matter. Each draws a sweep, and its S at any frequency."""

import numpy as np

from tests.systems import Part, part


def spread(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def coupler(rng):
    """Return quarter-wave coupled microstrips: input, through, coupled and isolated port.

    The odd mode is the faster, and that is what leaks into the isolated port.
    """
    centre, coupling = spread(rng, 1e9, 1e10), 10 ** (-rng.uniform(10, 25) / 20)
    ohms, ratio = rng.uniform(48, 52), np.sqrt((1 + coupling) / (1 - coupling))
    faster, nepers = spread(rng, 0.003, 0.03), spread(rng, 0.003, 0.03)

    def mode(hertz, z, length):
        x = 1j * hertz / centre
        gamma = length * np.pi / 2 * x + nepers * np.sqrt(2 * x)
        mismatch, once = (z - 50) / (z + 50), np.exp(-gamma)
        back, through = mismatch * (1 - once**2), once * (1 - mismatch**2)
        return np.moveaxis([[back, through], [through, back]] / (1 - (mismatch * once) ** 2), 2, 0)

    def s(hertz):
        even, odd = mode(hertz, ohms * ratio, 1), mode(hertz, ohms / ratio, 1 - faster)
        return np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2

    return np.linspace(centre / 50, rng.uniform(2, 4) * centre, 201), s


def switch(rng):
    """Return a series-shunt switch behind bond wires: the pole, the throw that is on, the rest."""
    top, throws = spread(rng, 3e9, 1.2e10), rng.integers(2, 5)
    omega, pins, branches = 2 * np.pi * top, [str(k + 1) for k in range(throws + 1)], []
    for pin in pins:
        branches.append((pin, f"die{pin}", "R", 0.2, "L", rng.uniform(8, 20) / omega))
        branches.append((pin, "0", "C", rng.uniform(0.05, 0.2) / (50 * omega)))
    branches += [("die1", "die2", "R", rng.uniform(2, 5)), ("die2", "0", "C", 0.1 / (50 * omega))]
    for pin in pins[2:]:
        # At the top of the band, the open transistor and the closed shunt divide by this much.
        leak, shunt = 10 ** (-rng.uniform(30, 55) / 20), rng.uniform(3, 7)
        branches.append(("die1", f"die{pin}", "C", leak / (omega * shunt)))
        branches.append((f"die{pin}", "0", "R", shunt, "L", rng.uniform(0.5, 2) / omega))
    return np.linspace(top / 300, top, 201), part(pins, *branches).s


def transformer(rng):
    """Return a wideband transformer on a lossy core: the primary, and both ends of a secondary."""
    henries, turns = spread(rng, 5e-6, 2e-4), rng.choice([1, np.sqrt(2), 2])
    leakage, ohms, farads = spread(rng, 5e-4, 5e-3), spread(rng, 0.1, 1), spread(rng, 5e-13, 4e-12)
    pins, elements = part(
        "123",
        ("1", "0", "R", ohms, "L", henries),
        ("2", "3", "R", ohms * turns, "L", henries * turns**2),
        ("1", "0", "R", spread(rng, 1e3, 1e4)),
        *(("1", "0", "C", farads), ("2", "3", "C", farads * rng.uniform(0.5, 2))),
        *(("1", pin, "C", farads * rng.uniform(0.1, 0.6)) for pin in "23"),
    )
    return np.geomspace(1e4, 1e9, 251), Part(pins, [*elements, ("K", (0, 1), 1 - leakage)]).s


def choke(rng):
    """Return a common-mode choke from ports 1 and 3 to 2 and 4, with slightly unequal windings.

    The ferrite is a third winding, closed by a resistor: it takes loss from the common mode only.
    """
    henries, ohms = spread(rng, 1e-6, 2e-4), spread(rng, 0.05, 1)
    leakage, farads = spread(rng, 5e-4, 5e-3), spread(rng, 2e-13, 3e-12)
    pins, elements = part(
        "1234",
        ("1", "2", "R", ohms, "L", henries),
        ("3", "4", "R", ohms * rng.uniform(0.95, 1.05), "L", henries * rng.uniform(0.99, 1.01)),
        ("core", "0", "L", henries),
        ("core", "0", "R", spread(rng, 500, 8e3)),
        *((*ends, "C", farads * rng.uniform(0.9, 1.1)) for ends in ("12", "34", "13", "24")),
        *((pin, "0", "C", farads * rng.uniform(0.1, 0.3)) for pin in "1234"),
    )
    mutual = [("K", (0, 1), 1 - leakage), *(("K", (k, 2), 0.98) for k in (0, 1))]
    return np.geomspace(1e5, 2e9, 251), Part(pins, elements + mutual).s
