"""The aim for an inductor or a capacitor: its L or C, and its Q or ESR, below self-resonance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.scorecard.aims import Aim, running
from netgen.support.arrays import Complexes, Reals
from netgen.values.network import Network

REACTANCE = 0.9e-2  # 1 % in L or C, with room for what lies between samples
RESISTANCE = 3.8e-2  # with the reactance's error, 5 % in Q
USEFUL_BAND = 0.8  # of the self-resonant frequency
HIGHEST_Q = 1e4  # beyond this the resistance in a file is its rounding
LOWEST_Q = 0.02  # below this the reactance is
ROUGHNESS = 10.0  # a measurement's slow errors are about this many times its scatter
LUMPED = 0.2  # how nearly the lowest sample must look like one element in series or in shunt


def _series(s: Complexes) -> Complexes:
    """1/Y₁₁ and 1/Y₂₂, normalised."""
    a, d, loop = s[:, 0, 0], s[:, 1, 1], s[:, 0, 1] * s[:, 1, 0]
    below = np.column_stack([(1 - a) * (1 + d), (1 + a) * (1 - d)]) + loop[:, None]
    return ((1 + a) * (1 + d) - loop)[:, None] / below


def _shunt(s: Complexes) -> Complexes:
    """Z₂₁, normalised."""
    return (2 * s[:, 1, 0] / ((1 - s[:, 0, 0]) * (1 - s[:, 1, 1]) - s[:, 0, 1] * s[:, 1, 0]))[
        :, None
    ]


def _one_port(s: Complexes) -> Complexes:
    return (1 + s[:, 0]) / (1 - s[:, 0])


def _view(s: Complexes) -> Callable[[Complexes], Complexes] | None:
    """Return how designers read this part's impedance, judged from its lowest samples."""
    if s.shape[1] != 2:
        return _one_port if s.shape[1] == 1 else None
    low = s[: max(len(s) // 20, 1)]
    own, through = (low[:, 0, 0] + low[:, 1, 1]) / 2, (low[:, 0, 1] + low[:, 1, 0]) / 2
    # An element in series has S₁₁ + S₂₁ = 1, one in shunt S₂₁ − S₁₁ = 1.
    series, shunt = np.median(abs(own + through - 1)), np.median(abs(through - own - 1))
    if min(series, shunt) > LUMPED:
        return None
    return _series if series < shunt else _shunt


def scatter(s: Complexes) -> Reals:
    """Return how far each sample is from a smooth curve through its neighbours, shape (K,)."""
    if len(s) < 12:
        return np.zeros(len(s))
    rough = abs(np.diff(s, 6, axis=0)).max(axis=(1, 2)) / np.sqrt(924)  # Σ binomial(6, k)²
    return running(np.pad(rough, 3, "edge"), 15, np.median)


def part_aim(network: Network, scale: float, noise: float) -> Aim | None:
    """Return the aim, or None unless the network is one reactive part with one or two ports."""
    data, hertz = network.s, network.frequency
    read = _view(data[hertz > 0])
    if read is None:
        return None
    with np.errstate(all="ignore"):
        z = np.nan_to_num(read(data), nan=0.0, posinf=0.0, neginf=0.0)
        step = 1e-10 * np.eye(network.ports**2).reshape(-1, network.ports, network.ports)
        slope = np.array([abs(read(data + one) - z) / 1e-10 for one in step])
    slope = np.nan_to_num(slope, nan=0.0, posinf=0.0).transpose(1, 2, 0)
    reactive = (abs(z.imag) > LOWEST_Q * abs(z)) & (hertz > 0)[:, None]
    if not np.any(abs(z.imag) > abs(z.real)):
        return None
    first = reactive[:, 0].argmax()
    turned = reactive[:, 0] & (z.imag[:, 0] * z.imag[first, 0] < 0)
    resonance = hertz[turned.argmax()] if turned.any() else np.inf
    useful = ((hertz > 0) & (hertz <= USEFUL_BAND * resonance))[:, None]
    reactance = np.where(useful & reactive, REACTANCE * abs(z.imag), np.inf)
    resistance = np.where(useful & (z.real * HIGHEST_Q > abs(z)), RESISTANCE * z.real, np.inf)

    def deviation(s: Complexes) -> Reals:
        error = read(s) - z
        return np.stack([abs(error.real), abs(error.imag)], axis=2)

    def pull(allowed: Reals) -> Reals:
        return (slope / allowed.min(axis=2, keepdims=True)).max(axis=1).reshape(data.shape)

    aim = Aim(
        "L, C or Q",
        f"{scale:.2g} % in L or C and {5 * scale:.2g} % in Q",
        deviation,
        scale * np.stack([resistance, reactance], axis=2),
        pull,
        np.linalg.norm(slope, axis=2, keepdims=True),
    )
    return aim.within(ROUGHNESS * np.maximum(scatter(data), noise))
