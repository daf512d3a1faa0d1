"""The real partial-fraction basis of a set of poles, and its Gram matrices in closed form.

This is the basis of vector fitting (Gustavsen and Semlyen, 1999). Of each conjugate pair of poles
only the upper one is listed, and is called *paired*. M listed poles give N functions:

    a real pole:     φ  = 1/(s − p)
    a paired pole:   φ′ = 1/(s − p) + 1/(s − p̄)   and   φ″ = j/(s − p) − j/(s − p̄)

The coefficients of a sum of these functions have two forms.

    complex form (M,)   The residue ρ of each listed pole, which is real for a real pole. For a
                        pair it stands for ρ/(s − p) + ρ̄/(s − p̄) = Re ρ·φ′ + Im ρ·φ″.
    real form (N,)      The real parts of all M residues, then the imaginary parts of the paired
                        ones. Least squares are solved in this form, so that the model is real.

The Gram matrix of the functions is Cauchy-like, because

    1/((−s − p)(s − q)) = −[1/(−s − p) + 1/(s − q)] / (p + q).

So it follows from one sum over the K samples for each pole, in O(KN + N²) instead of O(KN²).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netgen.support.arrays import Complexes, Mask, Reals

# The numbers in each temporary array of an elementwise pass, so that all stay in the CPU's cache.
FITS_IN_CACHE = 1 << 14
# This stands in for ω = ∞. Every fraction is negligible there, and ω⁴ does not yet overflow.
HIGHEST_OMEGA = 1e60
# The relative rounding error of a Gram entry in closed form, which is a difference of two terms.
GRAM_ROUNDING = 2e-15


def to_real(values: Complexes, paired: Mask) -> Reals:
    """Return the real form (..., N) of coefficients in complex form (..., M)."""
    return np.concatenate([values.real, values.imag[..., paired]], axis=-1)


def to_complex(values: Reals, paired: Mask) -> Complexes:
    """Return the complex form (..., M) of coefficients in real form (..., N)."""
    count = len(paired)
    result = values[..., :count].astype(complex)
    result.imag[..., paired] = values[..., count:]
    return result


def for_each_state(values: Reals, paired: Mask) -> Reals:
    """Lay out one value for each pole (..., M) like a real form (..., N): twice for a pair."""
    return np.concatenate([values, values[..., paired]], axis=-1)


def as_pairs(values: Complexes) -> Reals:
    """View complex samples (..., K) as reals (..., 2K), with real and imaginary parts in turn.

    The dot product of two such views is Re Σ x̄y, at half the cost of a complex product.
    """
    return np.ascontiguousarray(values, complex).view(float)


def partial_fractions(poles: Complexes, omega: Reals) -> Complexes:
    """Return the N functions at s = jω in the order of the real form, shape (N, K).

    They are negligible at ω = ∞, which is allowed.
    """
    omega = np.minimum(omega, HIGHEST_OMEGA)
    count = len(poles)
    # The row of each pole's φ″, or of the next one if the pole is real. The last is N.
    second_row = count + np.append(0, np.cumsum(poles.imag > 0))
    functions = np.empty((second_row[-1], len(omega)), complex)
    poles_at_once = max(FITS_IN_CACHE // max(len(omega), 1), 1)
    for start in range(0, count, poles_at_once):
        stop = min(start + poles_at_once, count)
        first = functions[start:stop]
        second = functions[second_row[start] : second_row[stop]]
        _fill_fractions(poles[start:stop], omega, first, second)
    return functions


def _fill_fractions(poles: Complexes, omega: Reals, first: Complexes, second: Complexes) -> None:
    """Write φ or φ′ of every pole into `first`, and φ″ of the paired poles into `second`.

    With p = −α + jβ and q = (s − p)(s − p̄) = α² + β² − ω² + 2jαω,

        φ = (s + α)/q,   φ′ = 2(s + α)/q,   φ″ = −2β/q,

    so one real division serves both functions of a pair. The arithmetic is in place, for speed.
    """
    paired = poles.imag > 0
    alpha = -poles.real[:, None]
    beta = poles.imag[:, None]

    # The parts of q. The product keeps the digits of β² − ω² at a sharp resonance.
    real = (beta - omega) * (beta + omega)
    real += alpha**2
    imaginary = (2 * alpha) * omega

    # After this, real − j·imaginary is 2/q for a pair and 1/q for a real pole.
    scale = real * real
    scale += imaginary * imaginary
    np.divide(np.where(paired, 2.0, 1.0)[:, None], scale, out=scale)
    real *= scale
    imaginary *= scale

    np.add(alpha * real, omega * imaginary, out=first.real)
    np.subtract(omega * real, alpha * imaginary, out=first.imag)
    np.multiply(real[paired], -beta[paired], out=second.real)
    np.multiply(imaginary[paired], beta[paired], out=second.imag)


class Basis:
    """The functions ψ on a grid of frequencies: N partial fractions, then the powers of s.

    Every method works on V scalar responses at once.

    Attributes:
        poles: (M,), the real ones and the upper one of each pair.
        paired: (M,), which poles stand for a pair.
        omega: (K,), the grid.
        powers: 0 for the fractions alone, 1 to add the constant, and 2 to add s as well.
        size: N, the number of partial fractions.
        polynomial: (powers, K), the powers of s on the grid. At ω = ∞, s is taken as 0.
    """

    def __init__(self, poles: Complexes, omega: Reals, powers: int = 1) -> None:
        self.poles = poles
        self.paired = poles.imag > 0
        self.omega = omega
        self.powers = powers
        self.size = len(poles) + int(self.paired.sum())
        s = 1j * np.where(np.isfinite(omega), omega, 0)
        self.polynomial = np.array([np.ones_like(s), s][:powers]).reshape(powers, len(s))

    @cached_property
    def fractions(self) -> Complexes:
        """The partial fractions on the grid, shape (N, K)."""
        return partial_fractions(self.poles, self.omega)

    def _evaluate_fractions(self, coefficients: Reals) -> Complexes:
        """Do `evaluate` for the fractions alone: (V, N) to (V, K)."""
        return (coefficients @ as_pairs(self.fractions)).view(complex)

    def _correlate_fractions(self, values: Complexes) -> Reals:
        """Do `correlate` for the fractions alone: (V, K) to (V, N)."""
        return as_pairs(values) @ as_pairs(self.fractions).T

    def evaluate(self, coefficients: Reals) -> Complexes:
        """Return Σₙ xₙψₙ on the grid, shape (V, K), for coefficients x (V, N + powers)."""
        values = self._evaluate_fractions(coefficients[:, : self.size])
        values += (coefficients[:, self.size :] @ as_pairs(self.polynomial)).view(complex)
        return values

    def correlate(self, values: Complexes) -> Reals:
        """Return Re Σₖ ψ̄ₙ(jωₖ)·valuesₖ for every function, shape (V, N + powers).

        This is the transpose of `evaluate`, and gives the right side of the normal equations.
        """
        values = np.ascontiguousarray(values, complex)
        with_fractions = self._correlate_fractions(values)
        with_powers = as_pairs(values) @ as_pairs(self.polynomial).T
        return np.hstack([with_fractions, with_powers])

    def cauchy_sums(self, values: Complexes) -> Complexes:
        """Return σ(p) = Σ h(s)/(s − p) over s = ±jωₖ for each pole, shape (V, M).

        `values` (V, K) holds h(jω), and h(−jω) is its conjugate.
        """
        products = to_complex(self._correlate_fractions(values.conj()), self.paired)
        # The functions of a pair cover both signs of ω. That of a real pole covers only one.
        return products.conj() * np.where(self.paired, 1, 2)

    def gram(self, multiplier: Complexes) -> Reals:
        """Return Gₘₙ = Re Σₖ ψ̄ₘ·h·ψₙ for each multiplier h (V, K).

        With squared weights as h, this is the matrix of the normal equations. With σ the
        `cauchy_sums` of h and τ those of its conjugate, the fractions' part is the real matrix
        (see `fill_real_matrix`) of

            hermitian = −(τ̄ₘ + σₗ)/(p̄ₘ + pₗ),   symmetric = −(τₘ + σₗ)/(pₘ + pₗ).

        The shape is (V, N + powers, N + powers).
        """
        size = self.size
        sigma = self.cauchy_sums(multiplier)
        is_real = np.isrealobj(multiplier)  # squared weights are, and then τ = σ
        tau = sigma if is_real else self.cauchy_sums(multiplier.conj())
        hermitian, symmetric = cauchy_kernels(self.poles)
        hermitian = (tau.conj()[:, :, None] + sigma[:, None, :]) * hermitian
        symmetric = (tau[:, :, None] + sigma[:, None, :]) * symmetric

        gram = np.empty((len(multiplier), size + self.powers, size + self.powers))
        fill_real_matrix(hermitian, symmetric, self.paired, out=gram[:, :size, :size])
        for degree, power in enumerate(self.polynomial):
            column = self.correlate(multiplier * power)
            row = column if is_real else self.correlate(multiplier.conj() * power)
            gram[:, :, size + degree] = column
            gram[:, size + degree, :] = row
        return gram


def cauchy_kernels(poles: Complexes) -> tuple[Complexes, Complexes]:
    """Return the matrices −1/(p̄ₘ + pₗ) and −1/(pₘ + pₗ), each (M, M).

    The rows and columns of real poles are halved, since such a pole is its own conjugate and the
    formulas for pairs would count it twice.
    """
    share = np.where(poles.imag > 0, 1.0, 0.5)
    scale = -np.outer(share, share)
    hermitian = scale / (poles.conj()[:, None] + poles)
    symmetric = scale / (poles[:, None] + poles)
    return hermitian, symmetric


def fill_real_matrix(hermitian: Complexes, symmetric: Complexes, paired: Mask, out: Reals) -> None:
    """Write into `out` (..., N, N) the matrix G that does for real forms what these two do:

        to_real(x)ᵀ·G·to_real(y) = Re(xᴴ·hermitian·y + xᵀ·symmetric·y).

    The diagonal is raised by its rounding error, which could else make a Gram matrix indefinite.
    """
    count = len(paired)
    total = hermitian + symmetric
    difference = (hermitian - symmetric)[..., paired, :]
    out[..., :count, :count] = total.real
    out[..., :count, count:] = -total.imag[..., paired]
    out[..., count:, :count] = difference.imag
    out[..., count:, count:] = difference.real[..., paired]

    rounding = GRAM_ROUNDING * abs(np.einsum("...ii->...i", hermitian))
    diagonal = np.einsum("...ii->...i", out)  # a view that can be written to
    diagonal += for_each_state(rounding, paired)
