"""Three ways to form the history h of b[n] = D a[n] + h[n], where a and b are the port waves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from netgen.support.arrays import Complexes, Reals
from netgen.transient.spectrum import fast_size
from netgen.transient.train import Train

Memory = Callable[[Reals], Reals]

SERIES_BELOW = 1e-2  # |pole · step| under which (eˣ − 1 − x)/x² would cancel


class Engine(Protocol):
    """A causal network in discrete time."""

    z0: Reals
    span: int  # the fewest steps that a block may have

    def taps(self, count: int) -> Reals:
        """Return the first impulses, shape (at most count, P, P). The first is D."""

    def by_steps(self) -> Memory:
        """Return a function that takes each step's a (P,) and gives the next step's history."""

    def by_blocks(self, block: int) -> Memory:
        """Return a function that takes each block's a (P, block) and gives the next's history."""


class Direct:
    """The convolution sum over every impulse."""

    def __init__(self, train: Train) -> None:
        self.z0, self.span, self._taps = train.z0, len(train.taps), train.taps

    def taps(self, count: int) -> Reals:
        return self._taps[:count]

    def by_steps(self) -> Memory:
        weights = self._taps[1:].transpose(1, 0, 2).reshape(len(self.z0), -1)
        past = self._delay_line()
        return lambda a: weights @ past(a)

    def by_blocks(self, block: int) -> Memory:
        span, size = self.span, fast_size(2 * self.span)
        spectrum = np.fft.rfft(self._taps.transpose(1, 2, 0), size)

        def carry(a: Reals) -> Reals:
            product = np.einsum("ijf,jf->if", spectrum, np.fft.rfft(a[:, -span:], size))
            return np.fft.irfft(product)[:, span : 2 * span]

        return carry

    def _delay_line(self) -> Memory:
        """Return a function that stores a and gives the last span − 1 of them, newest first."""
        ports, depth = len(self.z0), max(self.span - 1, 1)
        ring, at = np.zeros((2, depth, ports)), 0  # twice over, so that no window wraps
        flat, width = ring.reshape(-1), (self.span - 1) * ports

        def push(a: Reals) -> Reals:
            nonlocal at
            at = (at - 1) % depth
            ring[:, at] = a
            return flat[at * ports : at * ports + width]

        return push


class Fast(Direct):
    """The sum over the few impulses that are not zero: (20) of Schutt-Ainé et al. (2011)."""

    def by_steps(self) -> Memory:
        ports = len(self.z0)
        lag, row, column = np.nonzero(self._taps[1:])
        weights, where = self._taps[1:][lag, row, column], lag * ports + column
        past = self._delay_line()
        return lambda a: np.bincount(row, weights * past(a)[where], ports)


class Recursive:
    """One first-order recursion per pole, exact where a is linear between the steps.

    S(s) = Re Σₘ cₘbₘᵀ/(s − pₘ) + d, with ``c`` and ``b`` of shape (M, P). A state follows
    x[n] = φ x[n−1] + β₀ u[n] + β₁ u[n−1] for u = bᵀa; what is stored is x − β₀u.
    """

    span = 1

    def __init__(
        self, poles: Complexes, c: Complexes, b: Complexes, d: Reals, z0: Reals, step: float
    ) -> None:
        x = poles * step
        small = abs(x) < SERIES_BELOW
        safe = np.where(small, 1, x)
        ramp = np.polyval([1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], x)
        ramp = np.where(small, ramp, (np.expm1(safe) - safe) / safe**2)  # β₀/step
        self.z0, self._x, self._c = z0, x, c
        self._instant = d + ((c.T * (step * ramp)) @ b).real
        # φβ₀ + β₁ = step·((eˣ − 1)/x)²
        self._b = b * (step * np.where(small, 1 + x * ramp, np.expm1(safe) / safe) ** 2)[:, None]

    def taps(self, count: int) -> Reals:
        powers = self._powers(count - 1)
        later = [(powers * row @ self._b).real for row in self._c.T]
        return np.concatenate([self._instant[None], np.stack(later, axis=1)])

    def by_steps(self) -> Memory:
        decay, state = np.exp(self._x), np.zeros(len(self._x), complex)

        def advance(a: Reals) -> Reals:
            state[:] = decay * state + self._b @ a
            return (state @ self._c).real

        return advance

    def by_blocks(self, block: int) -> Memory:
        # Complex numbers as pairs of reals: half the work of complex products.
        powers = self._powers(block).view(float)
        decay, state = np.exp(self._x * block), np.zeros(len(self._x), complex)

        def carry(a: Reals) -> Reals:
            gathered = (np.ascontiguousarray(a[:, ::-1]) @ powers).view(complex)
            state[:] = decay * state + (gathered * self._b.T).sum(axis=0)
            return np.ascontiguousarray((self._c.T * state).conj()).view(float) @ powers.T

        return carry

    def _powers(self, count: int) -> Complexes:
        """Return φᵏ, shape (count, M)."""
        exponent = np.arange(count)[:, None] * self._x
        return np.where(exponent.real > -70, np.exp(exponent), 0)  # subnormal numbers are slow
