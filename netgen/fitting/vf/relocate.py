"""One step of relaxed vector fitting with common poles, by Gram matrices in closed form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.fitting.vf.poles import tidy
from netgen.numerics.basis import Basis, to_complex
from netgen.numerics.grams import WORTH_A_CORE
from netgen.numerics.leastsq import basis_at
from netgen.numerics.linalg import DIGITS, Triangular, cholesky, invert_lower, scrambled
from netgen.numerics.modes import CHUNK, Modes, count_states
from netgen.numerics.realise import from_residues
from netgen.numerics.samples import Samples
from netgen.numerics.stability import blunted
from netgen.numerics.zeros import zeros_of
from netgen.scorecard.uncertainty import FINEST, local_rms
from netgen.support.arrays import Complexes, Indices, Mask, Reals
from netgen.support.threads import side_by_side

COMBINATIONS = 12  # this many principal responses place the poles as well as all P² do


@dataclass(frozen=True)
class Responses:
    """Scalar responses (V, K) with weights (V, K) or (1, K), to be fitted with common poles."""

    omega: Reals
    values: Complexes
    weight: Reals
    powers: int

    def reweighted(self, samples: Samples) -> Responses:
        """Return the responses with the samples' weights on the regularising rows."""
        return replace(self, weight=np.where(samples.measured, self.weight, samples.weight[0, 0]))

    def take(self, chosen: Mask | Indices) -> Responses:
        return Responses(
            self.omega[chosen], self.values[:, chosen], self.weight[:, chosen], self.powers
        )

    def thinned(self, starts: Indices, kept: Indices) -> Responses:
        """Return one sample of each stretch, with the weight of all of it."""
        return replace(self.take(kept), weight=np.sqrt(np.add.reduceat(self.weight**2, starts, 1)))


def _distinct(samples: Samples) -> tuple[Responses, Indices]:
    """Return the entries, those of a reciprocal network once, and each entry's index among them."""
    index = np.arange(samples.ports**2).reshape(samples.ports, -1)
    if np.array_equal(samples.values, samples.values.swapaxes(0, 1)):
        index = np.minimum(index, index.T)
        samples = replace(samples, weight=np.maximum(samples.weight, samples.weight.swapaxes(0, 1)))
    kept, index = np.unique(index.ravel(), return_inverse=True)
    values, weight = (x.reshape(-1, len(samples.omega)) for x in (samples.values, samples.weight))
    weight = weight if samples.shared else weight[kept]
    return Responses(samples.omega, values[kept], weight, samples.powers), index


def principal(samples: Samples) -> Responses:
    """Return a few real combinations of the entries that hold what decides the poles."""
    whole, index = _distinct(samples)
    values, weight = whole.values * np.sqrt(np.bincount(index))[:, None], whole.weight
    if samples.shared:
        return replace(whole, values=_combined(values, weight, COMBINATIONS))
    if len(values) <= COMBINATIONS:
        return replace(whole, values=values)
    # Entries can be combined only under one weight: that of a group of entries that are alike.
    logarithm, parts, weights = np.log(weight + 1e-300), [], []
    level = logarithm[:, samples.measured].mean(axis=1, keepdims=True)
    for group in np.array_split(np.argsort(level[:, 0], kind="stable"), COMBINATIONS // 3):
        shape = np.exp(logarithm[group].mean(axis=0, keepdims=True))
        levelled = values[group] * np.exp(level[group] - level[group].mean())
        parts.append(_combined(levelled, shape, 3))
        weights.append(shape.repeat(len(parts[-1]), axis=0))
    return replace(whole, values=np.vstack(parts), weight=np.vstack(weights))


def calibrated(few: Responses, samples: Samples, poles: Complexes) -> Responses:
    """Return combinations with weights under which these poles fit them as they fit the entries.

    An entry's own weight is highest in its nulls, which the weight of its group smooths over.
    """
    whole, index = _distinct(samples)
    if samples.shared or len(whole.values) <= COMBINATIONS:
        return few
    copies = np.sqrt(np.bincount(index))[:, None]
    fits = _fits(poles, replace(whole, values=whole.values * copies), lambda fit: fit.misfit)
    misfits = np.sum(fits, axis=0), Fit(poles, few).misfit
    true, seen = (local_rms(np.sqrt(x[samples.measured])) for x in misfits)
    factor = np.ones(len(samples.omega))
    factor[samples.measured] = np.maximum(true / (seen + FINEST), 1)
    return replace(few, weight=few.weight * factor)


def _combined(values: Complexes, weight: Reals, count: int) -> Complexes:
    """Return up to `count` responses whose error is about that of all these together."""
    scaled = np.ascontiguousarray(values * weight).view(float)
    leading = np.eye(len(scaled))
    if len(scaled) > count**2:  # a sketch finds the leading directions of many
        leading = np.linalg.qr(scaled @ scrambled(scaled.shape[1], 2 * count))[0].T
    sketch = leading @ scaled
    energy, directions = np.linalg.eigh(sketch @ sketch.T)
    kept = np.flatnonzero(energy >= DIGITS * energy[-1])
    mixing = directions[:, kept[-count:]].T @ leading
    if len(kept) > count:  # half of them are random mixtures of all the rest
        top, rest = mixing[count // 2 :], scrambled(count // 2, len(scaled)) / np.sqrt(count // 2)
        mixing[: count // 2] = rest - rest @ top.T @ top
    return (mixing @ np.ascontiguousarray(values).view(float)).view(complex)


def _fits(poles: Complexes, data: Responses, result: Callable[[Fit], Reals]) -> list[Reals]:
    """Return a result of the fits of many responses, as many at a time as memory allows."""
    basis, size = basis_at(poles, data.omega, data.powers), count_states(poles)
    step = len(data.values) if len(data.weight) == 1 else CHUNK // (size + 2) ** 2 + 1

    def solved(first: int) -> Reals:
        values, weight = data.values[first : first + step], data.weight[first : first + step]
        return result(Fit(poles, replace(data, values=values, weight=weight), basis))

    return side_by_side(solved, range(0, len(data.values), step), size > WORTH_A_CORE)


def residues(poles: Complexes, samples: Samples) -> Modes:
    """Return the model with these poles whose residues, d and e fit the samples best."""
    (whole, index), ports, size = _distinct(samples), samples.ports, count_states(poles)
    x = np.vstack(_fits(poles, whole, Fit.refined))
    direct = np.zeros((2, ports, ports))
    direct[: samples.powers] = x[index, size:].T.reshape(-1, ports, ports)
    matrices = to_complex(x[index, :size], poles.imag > 0).T.reshape(-1, ports, ports)
    return from_residues(poles, matrices, *direct)


class Fit:
    """The best residues for given poles, and from them the next poles."""

    def __init__(self, poles: Complexes, data: Responses, basis: Basis | None = None) -> None:
        self.poles, self.data, self._squared = poles, data, data.weight**2
        self._large = count_states(poles) > WORTH_A_CORE
        self.basis = basis or (basis_at if self._large else Basis)(poles, data.omega, data.powers)
        parts = np.array_split(self._squared, len(self._squared) if self._large else 1)
        self._lower = side_by_side(lambda w: cholesky(self.basis.gram(w)), parts, self._large)
        self.coefficients = self._project(data.values)
        self.residual = data.values - self.basis.evaluate(self.coefficients)

    @cached_property
    def _whitener(self) -> Reals:
        return np.concatenate(side_by_side(invert_lower, self._lower, self._large))

    def _project(self, values: Complexes) -> Reals:
        inner = self.basis.correlate(values * self._squared)
        rows = inner.reshape(len(self._squared), -1, inner.shape[1])  # those of each weight
        if not self._large:
            return (rows @ self._whitener.swapaxes(1, 2) @ self._whitener).reshape(inner.shape)
        each = zip(self._lower, rows, strict=True)
        return np.vstack([Triangular(lower[0]).solved(right) for lower, right in each])

    def refined(self) -> Reals:
        """Return the coefficients after a second solve, which wins back lost digits."""
        return self.coefficients + self._project(self.residual)

    @cached_property
    def misfit(self) -> Reals:
        """The weighted squared error at each sample, summed over the responses; shape (K,)."""
        return ((self.residual.real**2 + self.residual.imag**2) * self._squared).sum(axis=0)

    def denominator(self, movable: Mask) -> tuple[Complexes, float]:
        """Return the movable poles' residues, and the constant, of the σ that best fits σ·f.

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
        slope = gram[size, :size]
        mean = basis.correlate(np.ones((1, len(basis.omega))))[0, :size] / len(basis.omega)
        right = mean * gram[size, size] - slope
        matrix = gram[:size, :size] + np.outer(mean, right) - np.outer(slope, mean)
        # The matrix is a difference of Gram matrices; this covers what the difference loses.
        matrix[np.diag_indices(size)] += DIGITS * diagonal[:size] + 1e-300
        at = np.append(movable, movable[basis.paired])
        x = np.linalg.solve(matrix[at][:, at], right[at])
        return to_complex(x, basis.paired[movable]), float(1 - mean[at] @ x)

    def relocated(self, band: Reals | None = None, fixed: int = 0) -> Fit:
        """Return the fit with the zeros of σ as its poles, blunted beyond the `band`'s samples.

        The first `fixed` poles stay.
        """
        movable = np.arange(len(self.poles)) >= fixed
        zeros = zeros_of(self.poles[movable], *self.denominator(movable))
        poles = tidy(zeros, self.data.omega)
        poles = poles if band is None else blunted(poles, band)
        return Fit(np.append(self.poles[:fixed], poles), self.data)
