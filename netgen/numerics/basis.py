"""The real partial-fraction basis of a set of poles, and its Gram matrices in closed form.

A complex coefficient ρ stands for ρ/(s − p) + ρ̄/(s − p̄), a real one of a real pole for ρ/(s − p).
Real vectors list the real parts of all coefficients, then the imaginary parts of the paired ones.

The Gram matrix of such functions is a Cauchy-like matrix, because

    1/((−s − p)(s − q)) = −[1/(−s − p) + 1/(s − q)] / (p + q).

It follows from one sum over the samples for each pole, in O(KN + N²) instead of O(KN²).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netgen.support.arrays import Complexes, Mask, Reals

IN_CACHE = 1 << 14  # numbers in each temporary of an elementwise pass


def to_real(values: Complexes, paired: Mask) -> Reals:
    """Return the real form (..., N) of complex coefficients (..., M)."""
    return np.concatenate([values.real, values.imag[..., paired]], axis=-1)


def to_complex(values: Reals, paired: Mask) -> Complexes:
    """Return the complex form (..., M) of real coefficients (..., N)."""
    result = values[..., : len(paired)].astype(complex)
    result.imag[..., paired] = values[..., len(paired) :]
    return result


def as_pairs(values: Complexes) -> Reals:
    """View complex samples (..., K) as (..., 2K) reals, whose dot product is Re Σ x̄y."""
    return np.ascontiguousarray(values, complex).view(float)


def partial_fractions(poles: Complexes, omega: Reals) -> Complexes:
    """Return the N real-coefficient functions at s = jω, shape (N, K). They vanish at ω = ∞."""
    omega, seconds = np.minimum(omega, 1e60), len(poles) + np.append(0, np.cumsum(poles.imag > 0))
    functions = np.empty((seconds[-1], len(omega)), complex)
    height = max(IN_CACHE // max(len(omega), 1), 1)
    for first in range(0, len(poles), height):
        last = min(first + height, len(poles))
        _fill(
            poles[first:last],
            omega,
            functions[first:last],
            functions[seconds[first] : seconds[last]],
        )
    return functions


def _fill(poles: Complexes, omega: Reals, first: Complexes, second: Complexes) -> None:
    """With q = (s − p)(s − p̄) they are 2(s + α)/q and −2β/q: one division serves both."""
    paired, alpha, beta = poles.imag > 0, -poles.real[:, None], poles.imag[:, None]
    real = (beta - omega) * (beta + omega)
    real += alpha**2
    imaginary = (2 * alpha) * omega
    size = real * real
    size += imaginary * imaginary
    np.divide(1 + paired[:, None], size, out=size)
    real *= size
    imaginary *= size
    np.add(alpha * real, omega * imaginary, out=first.real)
    np.subtract(omega * real, alpha * imaginary, out=first.imag)
    np.multiply(real[paired], -beta[paired], out=second.real)
    np.multiply(imaginary[paired], beta[paired], out=second.imag)


class Basis:
    """Partial fractions, then the powers 1 and (where asked for) s, on a grid of frequencies."""

    def __init__(self, poles: Complexes, omega: Reals, powers: int = 1) -> None:
        self.poles, self.paired, self.omega, self.powers = poles, poles.imag > 0, omega, powers
        self.size = len(poles) + int(self.paired.sum())
        s = 1j * np.where(np.isfinite(omega), omega, 0)
        self.polynomial = np.array([np.ones_like(s), s][:powers]).reshape(powers, len(s))

    @cached_property
    def fractions(self) -> Complexes:
        return partial_fractions(self.poles, self.omega)

    def _combined(self, coefficients: Reals) -> Complexes:
        return (coefficients @ as_pairs(self.fractions)).view(complex)

    def _products(self, values: Complexes) -> Reals:
        return as_pairs(values) @ as_pairs(self.fractions).T

    def evaluate(self, coefficients: Reals) -> Complexes:
        """Return the functions (V, K) with these coefficients (V, N + powers)."""
        value = self._combined(coefficients[:, : self.size])
        value += (coefficients[:, self.size :] @ as_pairs(self.polynomial)).view(complex)
        return value

    def correlate(self, values: Complexes) -> Reals:
        """Return Re Σₖ ψ̄(k)·values(k) for every function ψ, shape (V, N + powers)."""
        values = np.ascontiguousarray(values, complex)
        return np.hstack([self._products(values), as_pairs(values) @ as_pairs(self.polynomial).T])

    def sums(self, values: Complexes) -> Complexes:
        """Return Σ h(s)/(s − p) over s = ±jω for each pole, where h(−jω) = h̄(jω); shape (V, M)."""
        both = to_complex(self._products(values.conj()), self.paired)
        return both.conj() * np.where(self.paired, 1, 2)

    def gram(self, multiplier: Complexes) -> Reals:
        """Return Re Σₖ ψ̄ₐ h ψ_b for each multiplier h (V, K), shape (V, N + powers, N + powers)."""
        p, size = self.poles, self.size
        right, left = self.sums(multiplier), self.sums(multiplier.conj())
        gram = np.empty((len(multiplier), size + self.powers, size + self.powers))
        hermitian, symmetric = cauchy_kernels(p)
        hermitian = (left.conj()[:, :, None] + right[:, None, :]) * hermitian
        symmetric = (left[:, :, None] + right[:, None, :]) * symmetric
        real_form(hermitian, symmetric, self.paired, gram[:, :size, :size])
        for k, power in enumerate(self.polynomial):
            gram[:, :, size + k] = self.correlate(multiplier * power)
            gram[:, size + k, :] = self.correlate(multiplier.conj() * power)
        return gram


def cauchy_kernels(poles: Complexes) -> tuple[Complexes, Complexes]:
    """Return −1/(p̄ₘ + pₗ) and −1/(pₘ + pₗ), halved for each real pole, which has no twin."""
    half = np.where(poles.imag > 0, 1.0, 0.5)
    scale = -np.outer(half, half)
    return scale / (poles.conj()[:, None] + poles), scale / (poles[:, None] + poles)


def real_form(hermitian: Complexes, symmetric: Complexes, paired: Mask, out: Reals) -> None:
    """Fill `out` with the real matrix of the bilinear form Re(xᴴ·hermitian·y + xᵀ·symmetric·y)."""
    count = len(paired)
    total, difference = hermitian + symmetric, (hermitian - symmetric)[..., paired, :]
    out[..., :count, :count] = total.real
    out[..., :count, count:] = -total.imag[..., paired]
    out[..., count:, :count] = difference.imag
    out[..., count:, count:] = difference.real[..., paired]
    # Each entry is a difference that loses this much, which must not make a Gram matrix indefinite.
    rounding = 2e-15 * abs(np.einsum("...ii->...i", hermitian))
    np.einsum("...ii->...i", out)[:] += np.concatenate([rounding, rounding[..., paired]], axis=-1)
