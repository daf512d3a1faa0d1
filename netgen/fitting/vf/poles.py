"""Where the poles of a fit start, and where more are added."""

from __future__ import annotations

import numpy as np

from netgen.numerics.stability import confine
from netgen.support.arrays import Complexes, Reals

# A new pole's damping is at least this share of its frequency, however close the samples are.
LEAST_NEW_DAMPING = 1e-6
# New poles follow the squared error raised to this power. Being below 1, it keeps a single bad
# sample from drawing all of them.
MISFIT_EXPONENT = 0.7
# When new poles are placed, a sample at 0 Hz counts as lying this many times below the next.
DC_STAND_IN = 3
# The dampings of new poles differ by up to this share. Equal poles would make the basis singular.
STAGGER = 1e-3

# The lowest pairs stay out of a lattice, since they hold the slow part of the response.
SLOW_PAIRS = 4
# A lattice's frequencies are averaged over this many pairs on either side.
SMOOTHING_PAIRS = 24
# Its local spacing is measured over this many pairs on either side.
SPACING_PAIRS = 4
# Its damping, in spacings. The impulse response of evenly spaced poles repeats after 2π/spacing,
# and this damping makes the repetition e^(−2π·1.5) = 8e-5 times as large.
LATTICE_DAMPING = 1.5


def sorted_poles(roots: Complexes, omega: Reals) -> Complexes:
    """Return the real roots and the upper one of each pair, made stable, by rising frequency."""
    poles = confine(roots[roots.imag >= 0], omega)
    return poles[np.lexsort((-poles.real, poles.imag))]


def starting_poles(omega: Reals, order: int) -> Complexes:
    """Return starting poles of this order, with equally many samples around each pair.

    This suits linear, logarithmic and segmented sweeps alike. Each pair is as wide as its share of
    the sweep, but has a Q of at least 1. An odd order adds a real pole at the median frequency.
    """
    omega = omega[omega > 0]
    pairs = order // 2
    quantiles = np.interp(np.linspace(0, 1, 2 * pairs + 1), np.linspace(0, 1, len(omega)), omega)
    centres = quantiles[1::2]
    widths = np.diff(quantiles[::2])
    damping = np.minimum(widths / 2, centres / 2) + LEAST_NEW_DAMPING * centres
    poles = -damping + 1j * centres
    if order % 2:
        return np.append(-np.median(omega), poles)
    return poles


def poles_at_error(omega: Reals, misfit: Reals, pairs: int) -> Complexes:
    """Return new pairs of poles where the error is, given its square (K,) at the samples.

    The sweep is cut into one part for each pair, all with the same sum of error. A pair lies at
    the median of its part's error, and spans its quartiles. It is no sharper than the samples can
    resolve, and has a Q of at least 1.
    """
    lowest_sample = omega[omega > 0][0]
    omega = np.maximum(omega, lowest_sample / DC_STAND_IN)

    # Sample k spreads its error over the positions from k − ½ to k + ½.
    cumulative = np.append(0, np.cumsum(misfit**MISFIT_EXPONENT + 1e-300))
    boundaries = np.arange(len(omega) + 1) - 0.5
    positions = np.interp(np.linspace(0, cumulative[-1], 4 * pairs + 1), cumulative, boundaries)
    quartiles = np.interp(positions, np.arange(len(omega)), omega)
    centres = quartiles[2::4]
    half_widths = (quartiles[3::4] - quartiles[1::4]) / 2

    steps = np.gradient(omega) if len(omega) > 1 else omega
    spacing = np.interp(centres, omega, steps)
    damping = np.minimum(np.maximum(half_widths, spacing), centres / 2)
    damping = np.maximum(damping, LEAST_NEW_DAMPING * centres)
    stagger = 1 + STAGGER * np.arange(pairs) / pairs
    return -damping * stagger + 1j * centres


def as_lattice(poles: Complexes) -> Complexes:
    """Return sorted poles with their in-band pairs evened out into a lattice of the same density.

    Evenly spaced, well damped poles can represent any response up to the delay 2π/spacing, which
    is what a long channel needs. Relocation approaches such a lattice only slowly, and in noise
    not at all. Real poles, the lowest pairs and those above the band stay as they are.
    """
    in_band = np.flatnonzero((poles.imag > 0) & (poles.imag < 1))
    members = in_band[SLOW_PAIRS:]
    if len(members) < SMOOTHING_PAIRS:
        return poles

    # Two passes of a moving average, which narrows towards the ends so that those stay in place.
    frequencies = poles.imag[members]
    index = np.arange(len(members))
    reach = np.minimum(np.minimum(index // 2, index[::-1]), SMOOTHING_PAIRS)
    for _ in range(2):
        sums = np.append(0, np.cumsum(frequencies))
        frequencies = (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)

    below = np.maximum(index - SPACING_PAIRS, 0)
    above = np.minimum(index + SPACING_PAIRS, index[-1])
    damping = LATTICE_DAMPING * (frequencies[above] - frequencies[below]) / (above - below)
    lattice = poles.copy()
    lattice[members] = 1j * frequencies - damping
    return lattice
