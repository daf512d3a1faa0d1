"""Where poles start, and where more are added."""

from __future__ import annotations

import numpy as np

from netgen.numerics.stability import confine
from netgen.support.arrays import Complexes, Mask, Reals

LOWEST = 4  # pairs that `evened` leaves, since they hold what is slow
SMOOTHED = 24  # pairs on either side, over which it evens out the density
DEEP = 1.5  # spacings: what a lattice holds comes back after its delay, e^(−2π·DEEP) as large


def tidy(roots: Complexes, omega: Reals) -> Complexes:
    """Return one of each conjugate pair, confined and in order of frequency."""
    poles = confine(roots[roots.imag >= 0], omega)
    return poles[np.lexsort((-poles.real, poles.imag))]


def widened(poles: Complexes, chosen: Mask, omega: Reals) -> Complexes:
    """Return the poles, with the chosen ones at least as wide as the samples there are apart."""
    least = chosen * np.interp(poles.imag, omega, np.gradient(omega)) / 2
    return np.minimum(poles.real, -least) + 1j * poles.imag


def evened(poles: Complexes) -> Complexes:
    """Return sorted poles as a smooth lattice of the same density, but for those at either end.

    Such a lattice holds any response up to the delay that its spacing allows. Relocation finds it
    only slowly, and not at all in noise.
    """
    inner = np.flatnonzero((poles.imag > 0) & (poles.imag < 1))[LOWEST:]
    if len(inner) < SMOOTHED:
        return poles
    places, index = poles.imag[inner], np.arange(len(inner))
    reach = np.minimum(np.minimum(index // 2, index[::-1]), SMOOTHED)
    for _ in range(2):
        sums = np.append(0, np.cumsum(places))
        places = (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)
    low, high = np.maximum(index - LOWEST, 0), np.minimum(index + LOWEST, index[-1])
    poles = poles.copy()
    poles[inner] = 1j * places - DEEP * (places[high] - places[low]) / (high - low)
    return poles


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
