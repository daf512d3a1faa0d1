"""The data between and below its samples, as the Fourier transform needs it."""

from __future__ import annotations

import numpy as np

from netgen.diagnosis.dc import extrapolate_down
from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Reals
from netgen.values.network import Network

ACTIVE = 1.25  # more gain than any error of measurement explains
BASEBAND = 0.06  # data that starts above this part of its top leaves too much to extrapolate
STENCILS = (6, 4, 2)  # samples in the interpolating polynomial, the best first
MOST_GROWTH = 4.0  # a stencil that can amplify noise more than this gives way to a shorter one


class Spectrum:
    """S at any frequency from 0 Hz to the last sample, without a fit."""

    def __init__(self, network: Network) -> None:
        if len(network.frequency) < 2:
            cause = "a transient needs more than one frequency. Give a sweep."
            raise NetgenError(cause, network.source)
        self.network = network
        self.bottom, self.top = float(network.frequency[0]), float(network.frequency[-1])
        self.active = bool(np.linalg.norm(network.s, 2, axis=(1, 2)).max() > ACTIVE)
        self._delay = _bulk_delay(network.frequency, network.s)
        self._flat = network.s * np.exp(2j * np.pi * network.frequency[:, None, None] * self._delay)

    @property
    def baseband(self) -> bool:
        """Whether the data starts low enough for a pulse to mean something."""
        return self.bottom <= BASEBAND * self.top

    def spacing(self, frequency: float) -> float:
        """Return the step between the samples near a frequency, in Hz."""
        hertz = self.network.frequency
        return float(np.interp(frequency, hertz[1:], np.diff(hertz)))

    def __call__(self, frequency: Reals) -> Complexes:
        """Return S, shape (K, P, P). Above the band it stays at the last sample."""
        value = np.empty((len(frequency), *self._delay.shape), complex)
        below, above = frequency < self.bottom, frequency > self.top
        inside = frequency[~below & ~above]
        turn = np.exp(-2j * np.pi * inside[:, None, None] * self._delay)
        value[~below & ~above] = interpolate(self.network.frequency, self._flat, inside) * turn
        value[above] = self.network.s[-1]
        if below.any():
            value[below] = extrapolate_down(self.network, frequency[below])
        return value


def fade(x: Reals) -> Reals:
    """Return 1 up to x = 0 and 0 from x = 1, and a smooth descent between."""
    x = np.clip(x, 0, 1)
    return 1 - x + np.sin(2 * np.pi * x) / (2 * np.pi)


def fast_size(least: float) -> int:
    """Return the smallest even size from ``least`` up for which the FFT is quick."""
    return min(odd << max(int(np.ceil(np.log2(max(least, 1) / odd))), 1) for odd in (1, 3, 5))


def _bulk_delay(hertz: Reals, s: Complexes) -> Reals:
    """Return the delay in each entry, shape (P, P): without it, the entry turns least."""
    step = 2 * np.pi * np.diff(hertz)
    turn = s[:-1] * s[1:].conj()
    if np.ptp(step) < 0.1 * step.mean():
        # On an even grid a delay of up to nearly a whole turn per step can be told from a lead.
        return (np.angle(turn.sum(axis=0) * np.exp(-2j)) + 2) / step.mean()
    weight = abs(turn) * step[:, None, None]
    spread = np.einsum("kij,k->ij", weight, step)
    return (weight * np.angle(turn)).sum(axis=0) / np.maximum(spread, 1e-300)


def interpolate(x: Reals, y: Complexes, at: Reals) -> Complexes:
    """Return y at each point, by the longest local polynomial that is safe on this grid."""
    value = np.zeros((len(at), *y.shape[1:]), y.dtype)
    left = np.arange(len(at))
    for count in (count for count in STENCILS if count <= len(x)):
        first = np.clip(np.searchsorted(x, at[left]) - count // 2, 0, len(x) - count)
        nodes = x[first[:, None] + np.arange(count)]
        weights = np.ones_like(nodes)
        for j in range(count):
            others = np.arange(count) != j
            offset = at[left, None] - nodes[:, j, None]
            weights[:, others] *= offset / (nodes[:, others] - nodes[:, j, None])
        safe = abs(weights).sum(axis=1) < MOST_GROWTH
        value[left[safe]] = sum((weights[safe, j] * y[first[safe] + j].T).T for j in range(count))
        left = left[~safe]
    return value
