"""The explicit sums against which the closed forms are tested."""

import numpy as np

OMEGA = np.linspace(0, 1, 61)


def explicit_basis(poles, omega, powers):
    s, paired = 1j * omega, poles[poles.imag > 0]
    first = [1 / (s - p) + (1 / (s - p.conjugate()) if p.imag else 0) for p in poles]
    second = [1j / (s - p) - 1j / (s - p.conjugate()) for p in paired]
    return np.array([*first, *second, *[s**0, s][:powers]])


def assert_same_gram(got, wanted, tolerance=1e-9):
    scale = np.sqrt(abs(wanted.diagonal()))
    assert abs((got - wanted) / np.outer(scale, scale)).max() < tolerance


def weights(ports, shared):
    shape = (1, 1) if shared else (ports, ports)
    return np.random.default_rng(5).uniform(0.3, 3, (*shape, len(OMEGA)))
