"""Where poles start, and where more are added."""

from __future__ import annotations

import numpy as np

from netgen.numerics.stability import confine
from netgen.support.arrays import Complexes, Reals


def tidy(roots: Complexes, omega: Reals) -> Complexes:
    """Return one of each conjugate pair, confined and in order of frequency."""
    poles = confine(roots[roots.imag >= 0], omega)
    return poles[np.lexsort((-poles.real, poles.imag))]


def spread(omega: Reals, order: int) -> Complexes:
    """Return starting poles at quantiles of the samples, which suits any kind of sweep."""
    omega = omega[omega > 0]
    pairs = order // 2
    edges = np.interp(np.linspace(0, 1, 2 * pairs + 1), np.linspace(0, 1, len(omega)), omega)
    centres = edges[1::2]
    damping = np.minimum(np.diff(edges[::2]) / 2, centres / 2) + 1e-6 * centres
    return np.concatenate([[-np.median(omega)] * (order % 2), -damping + 1j * centres])


def at_peaks(omega: Reals, misfit: Reals, pairs: int) -> Complexes:
    """Return new pairs where the error is: at quantiles of its size along the samples."""
    lowest = omega[omega > 0][0]
    omega = np.maximum(omega, lowest / 3)
    # The power below 1 keeps a single bad sample from drawing every new pole.
    mass = np.cumsum(misfit**0.7 + 1e-300)
    index = np.arange(len(omega) + 1) - 0.5
    places = np.interp(np.linspace(0, mass[-1], 4 * pairs + 1), np.append(0, mass), index)
    edges = np.interp(places, index[1:] - 0.5, omega)
    centres = edges[2::4]
    spacing = np.interp(centres, omega, np.gradient(omega))
    damping = np.minimum(np.maximum((edges[3::4] - edges[1::4]) / 2, spacing), centres / 2)
    stagger = 1 + 1e-3 * np.arange(pairs) / pairs  # equal poles would make the basis singular
    return (-np.maximum(damping, 1e-6 * centres) * stagger + 1j * centres).astype(complex)
