"""Parts in closed form, whose behaviour at DC is known."""

import numpy as np

DECADES = np.geomspace(100, 6e9, 201)
RF = np.geomspace(5e8, 6e9, 101)


def in_series(z):
    z = np.atleast_1d(z)[:, None, None]
    return (z * np.eye(2) + 100 * (1 - np.eye(2))) / (z + 100)


def in_shunt(z):
    z = np.atleast_1d(z)[:, None, None]
    return z / (z + 25) - np.eye(2)


def parallel(first, second):
    return first * second / (first + second)


def ceramic(hertz, farads):
    """Return the impedance of a capacitor with a loss tangent of 1.2 %, an ESR and an ESL."""
    s = 2j * np.pi * hertz
    return 1 / (s * farads * (s / 1e4) ** -0.008) + 5e-3 + s * 4e-10


def lane(hertz, farads, leak=1e30):
    """Return S of a capacitor in series, and then a matched line of 0.3 ns with skin effect."""
    s = 2j * np.pi * hertz
    one_way = np.stack([np.ones(len(s)), np.exp(-s * 3e-10 - 1e-6 * np.sqrt(s))], axis=1)
    return in_series(parallel(1 / (s * farads), leak)) * one_way[:, None] * one_way[:, :, None]
