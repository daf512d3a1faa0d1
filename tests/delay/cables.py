"""Lines and connectors from their chain matrices."""

import functools

import numpy as np

import netgen
from tests.parts import from_chain

HERTZ = np.linspace(1e7, 6e9, 600)


def line(seconds, ohms, skin=4.0, hertz=HERTZ):
    """`skin` is the ohms that the skin effect adds at 1 GHz."""
    jw = 2j * np.pi * np.maximum(hertz, 1e-3)
    series = jw * ohms * seconds + skin * np.sqrt(1e-3 + 2j * hertz / 1e9)
    shunt = jw * seconds / ohms
    turn = np.sqrt(series) * np.sqrt(shunt)
    z = series / turn
    return np.array([[np.cosh(turn), z * np.sinh(turn)], [np.sinh(turn) / z, np.cosh(turn)]])


def plug(farads):
    one = np.ones(len(HERTZ))
    return np.array([[one, 0 * one], [2j * np.pi * HERTZ * farads, one]])


def chain(*parts):
    total = functools.reduce(np.matmul, (part.transpose(2, 0, 1) for part in parts))
    return from_chain(*total.reshape(-1, 4).T)


def pair(even, odd):
    """Return the 4-port with these modes, ports 1 and 2 at the near end."""
    return np.kron(even, np.full((2, 2), 0.5)) + np.kron(odd, [[0.5, -0.5], [-0.5, 0.5]])


def build(s, hertz=HERTZ, z0=50, **options):
    return netgen.build((hertz, s, z0), delay="auto", name="part", **options)


def error(result, s, hertz=HERTZ):
    return np.sqrt(np.mean(abs(result.model.s(hertz, 50) - s) ** 2))


CABLE = chain(line(6e-9, 60))
