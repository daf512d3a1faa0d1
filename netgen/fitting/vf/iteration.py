"""One iteration of vector fitting: the residues for given poles, and from them better poles.

The method is that of Gustavsen and Semlyen (1999), with the relaxed constraint of Gustavsen (2006).
As in the fast variant of Deschrijver et al. (2008), each response's own unknowns are eliminated
first. That is done here on the normal equations rather than by QR, because the Gram matrix of
partial fractions has a closed form (see `numerics.basis`) that costs O(KN + N²) and not O(KN²).

Shapes: V responses, K samples, M poles counting a pair once, and N counting it twice.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.fitting.vf.poles import sorted_poles
from netgen.numerics.basis import Basis, to_complex
from netgen.numerics.factors import PARALLEL_FROM, SUBSTITUTE_FROM, Factor
from netgen.numerics.leastsq import basis_at
from netgen.numerics.linalg import cholesky
from netgen.numerics.modes import count_states
from netgen.numerics.samples import Samples
from netgen.numerics.stability import blunted
from netgen.numerics.zeros import zeros_of
from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Indices, Mask, Reals
from netgen.support.threads import side_by_side

# The matrix of σ's problem is a difference of Gram matrices. This share of the first one's diagonal
# is added to it, which covers the rounding errors of the difference.
SIGMA_RIDGE = 1e-13


@dataclass(frozen=True)
class Responses:
    """Scalar responses that are to be fitted with common poles.

    Attributes:
        omega: (K,), the frequencies.
        values: (V, K).
        weight: (V, K), or (1, K) where all responses share it.
        powers: 1 if the model has a constant beside its poles, 2 if it also has a term in s.
    """

    omega: Reals
    values: Complexes
    weight: Reals
    powers: int

    def regularised_like(self, samples: Samples) -> Responses:
        """Return the responses with these samples' weights on the rows that are not measured."""
        on_rows = samples.weight[0, 0]
        if samples.envelope:  # an amplifier's entries differ, and combinations take the weakest
            on_rows = samples.weight.reshape(-1, len(self.omega))
            if len(on_rows) != len(self.values):
                on_rows = on_rows.min(axis=0)
        return replace(self, weight=np.where(samples.measured, self.weight, on_rows))

    def responses_per_weight(self) -> int:
        """Return the largest r for which the responses share their weights in runs of r."""
        differs = (self.weight[1:] != self.weight[:-1]).any(axis=1)
        run_starts = np.flatnonzero(differs) + 1
        return math.gcd(len(self.values), *run_starts.tolist())

    def take(self, chosen: Mask | Indices) -> Responses:
        """Return the responses at the chosen samples."""
        return Responses(
            self.omega[chosen], self.values[:, chosen], self.weight[:, chosen], self.powers
        )

    def thinned(self, starts: Indices, kept: Indices) -> Responses:
        """Return one sample for each run of samples, with the weight of the whole run.

        `starts` and `kept` are the first sample of each run and the one that stands for it.
        """
        squared_weight = np.add.reduceat(self.weight**2, starts, axis=1)
        return replace(self.take(kept), weight=np.sqrt(squared_weight))


class Fit:
    """The weighted least-squares fit of responses f with given poles.

    For each response it minimises Σₖ w²·|f − Σₐ cₐψₐ|², where ψ are the real partial fractions of
    the poles, followed by 1 and, for Y or Z, by s.

    Attributes:
        coefficients: c, shape (V, N + powers).
        residual: f minus the fit, not weighted, shape (V, K).
    """

    def __init__(self, poles: Complexes, data: Responses, basis: Basis | None = None) -> None:
        self.poles = poles
        self.data = data
        self._squared_weight = data.weight**2
        self._run = data.responses_per_weight()
        self._is_large = count_states(poles) > PARALLEL_FROM
        if basis is None:
            # A small basis is quick to make, and would only push others out of the cache.
            make_basis = basis_at if self._is_large else Basis
            basis = make_basis(poles, data.omega, data.powers)
        self.basis = basis
        self._factors = self._factorise()
        self.coefficients = self._solve(data.values)
        self.residual = data.values - basis.evaluate(self.coefficients)

    def _factorise(self) -> list[Factor]:
        """Return the Cholesky factors of the weights' Gram matrices, with the responses they serve.

        Small ones form a single stack. Large ones are kept apart, and made on several cores.
        """
        responses = np.arange(len(self.data.values))
        unknowns = np.arange(self.basis.size + self.basis.powers)

        def factor_of(rows: Indices) -> Factor:
            squared_weight = self._squared_weight[rows[:: self._run]]
            all_free = np.ones((len(squared_weight), len(unknowns)), bool)
            return Factor(rows, unknowns, cholesky(self.basis.gram(squared_weight)), all_free)

        if len(unknowns) < SUBSTITUTE_FROM:
            return [factor_of(responses)]
        return side_by_side(factor_of, list(responses.reshape(-1, self._run)), True)

    @cached_property
    def _whiteners(self) -> Reals:
        """L⁻¹ for each run of responses that share a weight; each is (N + powers, N + powers)."""
        inverses = side_by_side(lambda factor: factor.whitener, self._factors, self._is_large)
        return np.concatenate(inverses)

    def _solve(self, values: Complexes) -> Reals:
        """Return the coefficients (V, N + powers) that fit these values (V, K) best."""
        right = self.basis.correlate(values * self._squared_weight)
        return np.vstack([factor.solved(right[factor.rows]) for factor in self._factors])

    def refined_coefficients(self) -> Reals:
        """Return the coefficients after a step of iterative refinement.

        That wins back most of the digits that the normal equations lose.
        """
        return self.coefficients + self._solve(self.residual)

    @cached_property
    def misfit(self) -> Reals:
        """The weighted squared error at each sample, summed over the responses; shape (K,)."""
        squared_residual = self.residual.real**2 + self.residual.imag**2
        return (squared_residual * self._squared_weight).sum(axis=0)

    @cached_property
    def squared_error(self) -> float:
        """The weighted squared error of all samples and responses."""
        return float(self.misfit.sum())

    def relocated(self, band: Reals | None = None, fixed: int = 0) -> Fit:
        """Return the next iteration's fit, whose poles are the zeros of σ.

        Args:
            band: the measured frequencies. If they are given, no pole may resonate away from them.
            fixed: this many poles at the start of the array stay where they are.
        """
        movable = np.arange(len(self.poles)) >= fixed
        residues, constant = self._sigma(movable)
        zeros = zeros_of(self.poles[movable], residues, constant)
        poles = sorted_poles(zeros, self.data.omega)
        if band is not None:
            poles = blunted(poles, band)
        return Fit(np.append(self.poles[:fixed], poles), self.data)

    def _sigma(self, movable: Mask) -> tuple[Complexes, float]:
        """Return the residues at the movable poles, and the constant, of the scaling function σ.

        σ is chosen so that the present poles fit σ·f as well as possible. The relaxed constraint
        rules out σ = 0 by holding the mean of Re σ over the samples at 1. It is built in by writing

            σ = 1 + Σₐ xₐ·(ψₐ − mₐ),   where mₐ is the mean of Re ψₐ.

        With `_sigma_gram` split into [[G, g], [gᵀ, γ]], the best x solves

            (G − m·gᵀ − g·mᵀ + γ·m·mᵀ)·x = γ·m − g.
        """
        basis = self.basis
        size = basis.size
        sample_count = len(basis.omega)
        gram, ridge = self._sigma_gram()
        cross = gram[size, :size]
        mean = basis.correlate(np.ones((1, sample_count)))[0, :size] / sample_count

        right = mean * gram[size, size] - cross
        matrix = gram[:size, :size] + np.outer(mean, right) - np.outer(cross, mean)
        matrix[np.diag_indices(size)] += ridge

        unknowns = np.append(movable, movable[basis.paired])
        x = np.linalg.solve(matrix[unknowns][:, unknowns], right[unknowns])
        constant = float(1 - mean[unknowns] @ x)
        return to_complex(x, basis.paired[movable]), constant

    def _sigma_gram(self) -> tuple[Reals, Reals]:
        """Return the matrix (N + 1, N + 1) of the error in fitting σ·f, and a ridge (N,) for it.

        That error is a quadratic form in the coefficients of σ, whose last one is the constant.
        With ⟨·,·⟩ the weighted inner product over the samples, it is the Schur complement

            Σᵥ ⟨fψ, fψ⟩ − ⟨fψ, ψ⟩·⟨ψ, ψ⟩⁻¹·⟨ψ, fψ⟩.
        """
        basis = self.basis
        size = basis.size
        values = self.data.values
        power = (values.real**2 + values.imag**2) * self._squared_weight
        gram = basis.gram(power.sum(axis=0, keepdims=True))[0, : size + 1, : size + 1]
        ridge = SIGMA_RIDGE * gram.diagonal()[:size] + 1e-300
        gram -= self._fitted_part()

        # For σ = 1 the error is this fit's own, so the constant's column follows from the residual
        # without cancellation. That is what lets exact data converge to full precision.
        products = self.residual * values.conj() * self._squared_weight
        column = basis.correlate(products.sum(axis=0, keepdims=True))[0, : size + 1]
        gram[size] = column
        gram[:, size] = column
        gram[size, size] = self.squared_error
        return gram, ridge

    def _fitted_part(self) -> Reals:
        """Return Σᵥ ⟨fψ, ψ⟩·⟨ψ, ψ⟩⁻¹·⟨ψ, fψ⟩, taking as many responses at a time as fit memory."""
        values = self.data.values
        columns = self.basis.size + 1
        most_at_once = 2 if self._is_large else len(values)  # small batches keep all cores busy
        batch_size = max(min(CHUNK_ENTRIES // (columns + 1) ** 2, most_at_once), 1)
        weighted = values * self._squared_weight
        run_of_response = np.arange(len(values)) // self._run

        def of_batch(first: int) -> Reals:
            batch = slice(first, first + batch_size)
            mixed = self.basis.gram(weighted[batch])[..., :columns]
            whiteners = self._whiteners
            if len(whiteners) > 1:
                whiteners = whiteners[run_of_response[batch]]
            whitened = (whiteners @ mixed).reshape(-1, columns)
            return whitened.T @ whitened

        parts = side_by_side(of_batch, range(0, len(values), batch_size), self._is_large)
        return sum(parts[1:], start=parts[0])
