"""Spectra of records of finite length, and of those records after a filter.

A record y on [0, T] from rest has the Fourier integrals Y(ω) at ω = 2πk/T. The state of
x′ = px + y has, exactly,

    X(ω) = (Y(ω) − x(T)) / (jω − p).

So least squares on the bins of the band is least squares on the waveforms, with few rows, and it
does not matter whether the response has died by the end of the record.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netgen.support.arrays import Complexes, Indices, Reals
from netgen.waveforms.records import PER_PERIOD, STEP

# Bins above the band show how a record ends, which is much of what a short one has to tell.
EXTRA_BINS = 10
# From poles (M, 1, 1) and the states' values at the record's end (M, C, K) to spectra (M, C, K).
Filter = Callable[[Complexes, Complexes], Complexes]


@dataclass(frozen=True, eq=False)
class Signals:
    """C signals, over the bins of all experiments in turn.

    Attributes:
        omega: (K,).
        values: (C, K).
        run: (K,), each bin's experiment, or −1 for a steady state, which has no end.
        steps: for each experiment, the differences of its samples (N − 1, C).
    """

    omega: Reals
    values: Complexes
    run: Indices
    steps: tuple[Reals, ...] = ()

    def mixed(self, matrix: Reals) -> Signals:
        """Return the real combinations (V, C) of the signals."""
        steps = tuple(step @ matrix.T for step in self.steps)
        return replace(self, values=matrix @ self.values, steps=steps)

    def extended(self, omega: Reals, values: Complexes) -> Signals:
        """Return the signals with steady-state bins appended."""
        run = np.append(self.run, np.full(len(omega), -1))
        return Signals(
            np.append(self.omega, omega), np.hstack([self.values, values]), run, self.steps
        )

    def ends(self, poles: Complexes) -> Complexes:
        """Return x(T) for each pole, signal and experiment, and 0 last; shape (M, C, E + 1)."""
        ends = np.zeros((len(poles), len(self.values), len(self.steps) + 1), complex)
        p = poles[:, None]
        longest = max(map(len, self.steps), default=0)
        gains = np.exp(p * (STEP * np.arange(longest)[::-1])) * (np.expm1(p * STEP) / (p * STEP))
        gains = (gains - 1) / p
        real, imaginary = np.ascontiguousarray(gains.real), np.ascontiguousarray(gains.imag)
        for k, steps in enumerate(self.steps):
            last = slice(longest - len(steps), None)
            ends[:, :, k] = real[:, last] @ steps + 1j * (imaginary[:, last] @ steps)
        return ends

    def basis(self, poles: Complexes, through: Filter | None = None) -> Complexes:
        """Return the signals through the real basis of the poles, then as they are; (N + 1, C, K).

        The basis is that of `netgen.numerics.basis`: partial fractions, unless a filter is given.
        """
        through = through or self._fraction
        paired, count = poles.imag > 0, len(poles)
        ends = self.ends(poles)[:, :, self.run] if self.steps else np.zeros((count, 1, 1))
        upper = through(poles[:, None, None], ends)
        lower = through(poles[paired, None, None].conj(), ends[paired].conj())
        odd = 1j * (upper[paired] - lower)
        upper[paired] += lower
        return np.concatenate([upper, odd, self.values[None]])

    def _fraction(self, poles: Complexes, ends: Complexes) -> Complexes:
        return (self.values - ends) * (1 / (1j * self.omega - poles))


def signals_of(records: list[Reals]) -> Signals:
    """Return the exact spectra, to just past ω = 1, of samples (N, C) joined by lines."""
    omegas, spectra, runs = [], [], []
    steps = tuple(np.diff(record, axis=0) for record in records)
    for k, (record, step) in enumerate(zip(records, steps, strict=True)):
        bins = np.arange(1, min(len(step) // PER_PERIOD + EXTRA_BINS, len(step) // 6) + 1)
        s = 2j * np.pi * bins[:, None] / (len(step) * STEP)
        slope = np.fft.rfft(step, axis=0)[bins] * -np.expm1(-s * STEP) / (s * STEP)
        mean = STEP * (record.sum(axis=0) - record[-1] / 2)
        spectra.append(np.vstack([mean, (slope - record[-1]) / s]))
        omegas.append(np.append(0, s.imag))
        runs.append(np.full(len(bins) + 1, k))
    values = np.ascontiguousarray(np.vstack(spectra).T)
    return Signals(np.concatenate(omegas), values, np.concatenate(runs), steps)
