"""Closed-form networks at 50 ohms, and writers of their files, for the tests of this folder."""

import numpy as np


def from_chain(a, b, c, d):
    a, b, c, d = np.broadcast_arrays(a, b / 50, c * 50, d)
    s = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, b + d - a - c]]) / (a + b + c + d)
    return s.transpose(2, 0, 1).astype(complex)


def series(z):
    return from_chain(1, z, 0, 1)


def line(hertz, delay, ohms=50.0, nepers=0.0):
    """A line with causal skin loss of this many nepers at the top frequency."""
    gamma = 2j * np.pi * hertz * delay + nepers * np.sqrt(2j * hertz / hertz[-1])
    return from_chain(np.cosh(gamma), ohms * np.sinh(gamma), np.sinh(gamma) / ohms, np.cosh(gamma))


def ladder(hertz, sections, ohms, henries, farads):
    jw = 2j * np.pi * hertz
    z, y = ohms + jw * henries, jw * farads
    section = np.array([[1 + z * y, z], [y, 1 + 0 * z]]).transpose(2, 0, 1)
    return from_chain(*np.linalg.matrix_power(section, sections).reshape(-1, 4).T)


def resonators(hertz, centres, q):
    """A one-port of parallel resonators in series."""
    x = 1j * hertz[:, None] / np.asarray(centres)
    z = (2 * x / q / (1 + x / q + x**2)).sum(axis=1)
    return ((z - 1) / (z + 1))[:, None, None]


def noise(shape, level, seed=0):
    return level * np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def planted(ports, samples=5, seed=0):
    """Frequencies, and passive matrices with no symmetry that could hide a mix-up."""
    return 1e9 * np.arange(1, samples + 1), noise((samples, ports, ports), 0.3 / ports, seed)


def pairs(values, form="ri"):
    first = {"ri": values.real, "ma": abs(values), "db": 20 * np.log10(abs(values) + 1e-99)}[form]
    second = values.imag if form == "ri" else np.angle(values, deg=True)
    return np.stack([first, second], axis=-1).reshape(*values.shape[:-1], -1)


def rows(hertz, matrices, form="ri"):
    """A two-port by columns on one line, and the others by rows, four pairs a line."""
    if matrices.shape[1] == 2:
        matrices = matrices.swapaxes(1, 2).reshape(-1, 1, 4)
    text = ""
    for frequency, matrix in zip(hertz, pairs(matrices, form), strict=True):
        lines = [row[k : k + 8] for row in matrix for k in range(0, len(row), 8)]
        body = "\n ".join(" ".join(f"{x:.14e}" for x in numbers) for numbers in lines)
        text += f"{frequency:.12g} {body}\n"
    return text


def touchstone(hertz, s, form="ri"):
    return f"# Hz S {form.upper()} R 50\n" + rows(hertz, s, form)
