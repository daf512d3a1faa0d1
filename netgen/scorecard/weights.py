"""Weights on the entries of S, as the fit can use them."""

from __future__ import annotations

import numpy as np

from netgen.numerics.domains import View
from netgen.support.arrays import Complexes, Reals
from netgen.values import convert

WEIGHT_RANGE = 1e5  # Gram matrices square the weights, and must keep some digits
OWN_WEIGHTS_UP_TO = 8  # ports; beyond, a factorisation for each row costs more than it saves
ALIKE = 3.0  # weights that differ by less than this are not worth telling apart


def carried(weight: Reals, s: Complexes, z0: Reals, view: View) -> Reals:
    """Return the weights on H in this view that act like these weights on S (K, P, P) at z0."""
    domain, new = view
    if domain == "s" and np.array_equal(z0, new):
        return weight
    one, gamma = np.eye(len(z0)), (z0 - new) / (z0 + new)
    working = convert.renormalise(s, z0, new)
    levers = []
    for matrices in (working, working.swapaxes(1, 2)):  # dS = U dH Vᵀ
        lever = np.sqrt(1 - gamma**2)[:, None] * np.linalg.inv(one - matrices * gamma)
        if domain != "s":
            lever = lever @ (one + matrices * (1 if domain == "y" else -1)) / np.sqrt(2)
        levers.append(abs(lever) ** 2)
    return np.sqrt(levers[0].swapaxes(1, 2) @ np.broadcast_to(weight**2, s.shape) @ levers[1])


def simplified(weight: Reals) -> Reals:
    """Bound the range of the weights (K, P, P), and share them where that loses little."""
    typical = np.median(weight.min(axis=(1, 2)))
    weight = np.clip(weight, typical / WEIGHT_RANGE, typical * WEIGHT_RANGE)
    largest = weight.max(axis=(1, 2), keepdims=True)
    if weight.shape[1] > OWN_WEIGHTS_UP_TO:
        return np.sqrt(np.einsum("kii->ki", weight**2).mean(axis=1))[:, None, None]
    spread = largest[:, 0, 0] / weight.min(axis=(1, 2))
    return largest if np.mean(spread > ALIKE) < 0.05 else weight
