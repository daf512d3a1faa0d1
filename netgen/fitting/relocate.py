"""One step of relaxed vector fitting with common poles, by Gram matrices in closed form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.fitting.poles import blunted, tidy
from netgen.numerics.basis import Basis, to_complex
from netgen.numerics.leastsq import WORTH_A_CORE
from netgen.numerics.linalg import scrambled, whitener
from netgen.numerics.modes import CHUNK
from netgen.numerics.samples import Samples
from netgen.numerics.zeros import zeros_of
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.threads import side_by_side

COMBINATIONS = 12  # this many principal responses place the poles as well as all P² do
# The relocation's matrix is a difference of Gram matrices; this covers what the difference loses.
CANCELLATION = 1e-13


@dataclass(frozen=True)
class Responses:
    """Scalar responses (V, K) with weights (V, K) or (1, K), to be fitted with common poles."""

    omega: Reals
    values: Complexes
    weight: Reals
    powers: int

    def reweighted(self, samples: Samples) -> Responses:
        """Return the responses with the samples' weights."""
        weight = samples.weight.reshape(-1, len(self.omega))
        return replace(self, weight=weight if len(weight) == len(self.weight) else _shape(weight))

    def thinned(self, kept: Indices, scale: Reals) -> Responses:
        return Responses(
            self.omega[kept], self.values[:, kept], self.weight[:, kept] * scale, self.powers
        )


def _shape(weight: Reals) -> Reals:
    return np.exp(np.log(weight).mean(axis=0, keepdims=True))


def entries(samples: Samples) -> Responses:
    """Return all P² entries."""
    values, weight = (x.reshape(-1, len(samples.omega)) for x in (samples.values, samples.weight))
    return Responses(samples.omega, values, weight, samples.powers)


def principal(samples: Samples, count: int = COMBINATIONS) -> Responses:
    """Return a few real combinations of the entries that hold what decides the poles."""
    whole = entries(samples)
    values, weight = whole.values, whole.weight
    if not samples.shared:
        if samples.ports <= 2:
            return whole
        # Combinations need one weight: take the product of a level per entry and a common shape.
        shape = _shape(weight)
        values = values * np.exp(np.log(weight / shape).mean(axis=1, keepdims=True))
        weight = shape
    scaled = np.ascontiguousarray(values * weight).view(float)
    leading = scaled
    if len(scaled) > 20 * count:  # a sketch finds the leading directions of many
        leading = np.linalg.qr(scaled @ scrambled(scaled.shape[1], 2 * count))[0].T @ scaled
    energy, directions = np.linalg.eigh(leading @ leading.T)
    kept = np.flatnonzero(energy >= 1e-14 * energy[-1])
    combined = directions[:, kept[-count:]].T @ leading
    if len(kept) > count:
        # Half of them are mixtures of all the rest, so that the error over them is the whole error.
        top = combined[count // 2 :]
        own = top @ scaled.T / energy[-len(top) :, None]
        mixing = scrambled(count // 2, len(scaled)) / np.sqrt(count // 2)
        combined[: count // 2] = mixing @ scaled - (mixing @ own.T) @ top
    combined = combined.view(complex) / weight
    return Responses(samples.omega, combined, weight, samples.powers)


class Fit:
    """The best residues for given poles, and from them the next poles."""

    def __init__(self, poles: Complexes, data: Responses) -> None:
        self.poles, self.data = poles, data
        self.basis = Basis(poles, data.omega, data.powers)
        self._squared = data.weight**2
        self._whitener = whitener(self.basis.gram(self._squared))
        self.coefficients = self._project(data.values)
        self.residual = data.values - self.basis.evaluate(self.coefficients)

    def _project(self, values: Complexes) -> Reals:
        inner, w = self.basis.correlate(values * self._squared), self._whitener
        if len(w) == 1:
            return inner @ w[0].T @ w[0]
        return (inner[:, None, :] @ w.swapaxes(1, 2) @ w)[:, 0]

    def refined(self) -> Reals:
        """Return the coefficients after a second solve, which wins back lost digits."""
        return self.coefficients + self._project(self.residual)

    @cached_property
    def misfit(self) -> Reals:
        """The weighted squared error at each sample, summed over the responses; shape (K,)."""
        return ((self.residual.real**2 + self.residual.imag**2) * self._squared).sum(axis=0)

    def weakest(self) -> int:
        """Return the pole whose removal adds the least error for each state saved."""
        size, paired = self.basis.size, self.basis.paired
        variance = (self._whitener**2).sum(axis=1)
        cost = to_complex((self.coefficients**2 / variance).sum(axis=0)[:size], paired)
        return int(np.argmin((cost.real + cost.imag) / (1 + paired)))

    def denominator(self) -> tuple[Complexes, float]:
        """Return the residues (M,) and constant of the σ that brings σ·f nearest the basis.

        σ = 1 + Σ xₐ(ψₐ − mean Re ψₐ) keeps the mean of Re σ at 1, which is the relaxed constraint.
        """
        basis, values, squared = self.basis, self.data.values, self._squared
        size = basis.size
        power = ((values.real**2 + values.imag**2) * squared).sum(axis=0, keepdims=True)
        gram = basis.gram(power)[0, : size + 1, : size + 1]
        diagonal = gram.diagonal().copy()
        group = max(min(CHUNK // (size + 2) ** 2, 2 if size > WORTH_A_CORE else len(values)), 1)

        def explained(first: int) -> Reals:
            some = slice(first, first + group)
            own = some if len(squared) > 1 else slice(None)
            inside = self._whitener[own] @ basis.gram(values[some] * squared[own])[..., : size + 1]
            return inside.reshape(-1, size + 1).T @ inside.reshape(-1, size + 1)

        gram -= sum(side_by_side(explained, range(0, len(values), group), size > WORTH_A_CORE))
        # The column of the constant is known to full precision from the residual itself.
        pull = (self.residual * values.conj() * squared).sum(axis=0, keepdims=True)
        gram[size] = gram[:, size] = basis.correlate(pull)[0, : size + 1]
        gram[size, size] = self.misfit.sum()
        mean, slope = basis.fractions.real.mean(axis=1), gram[size, :size]
        right = mean * gram[size, size] - slope
        matrix = gram[:size, :size] + np.outer(mean, right) - np.outer(slope, mean)
        matrix[np.diag_indices(size)] += CANCELLATION * diagonal[:size] + 1e-300
        x = np.linalg.solve(matrix, right)
        return to_complex(x, basis.paired), float(1 - mean @ x)

    def relocated(self, band: Reals | None = None) -> Fit:
        """Return the fit with the zeros of σ as its poles, blunted beyond the `band`'s samples."""
        zeros = zeros_of(self.poles, *self.denominator())
        poles = tidy(zeros, self.data.omega)
        return Fit(poles if band is None else blunted(poles, band), self.data)
