"""The Gram matrices of the least squares for a model's outputs, one for each row of H.

With the poles and the input vectors b held, row i of H is linear in its *unknowns*: c[:, i] in real
form, then d[i], then e[i] where the basis has an s-term. The Gram matrix of the row is the matrix
of its normal equations, summed over the inputs j and the samples k with the weights wᵢⱼ(ωₖ)².

No design matrix is formed. As in `basis`, the part of the terms is the real matrix of

    hermitianₘₗ = −Σⱼ b̄ₘⱼ·bₗⱼ·(σ̄ᵢⱼ(pₘ) + σᵢⱼ(pₗ)) / (p̄ₘ + pₗ)
    symmetricₘₗ = −Σⱼ bₘⱼ·bₗⱼ·(σᵢⱼ(pₘ) + σᵢⱼ(pₗ)) / (pₘ + pₗ)

where σᵢⱼ(p) = Σ wᵢⱼ²/(s − p) over s = ±jωₖ. The same matrices are the model's weighted,
frequency-limited Gramians, which balanced truncation uses.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netgen.numerics.basis import (
    Basis,
    cauchy_kernels,
    fill_real_matrix,
    for_each_state,
    to_complex,
    to_real,
)
from netgen.numerics.cutting import cut_into_windows
from netgen.numerics.modes import Modes, count_states
from netgen.numerics.port_groups import port_groups
from netgen.support.arrays import Complexes, Indices, Mask, Reals

# From this many states on, it saves time to look for sets of unknowns that share no input.
SEPARATE_FROM = 250
# For fewer terms than this, the Cauchy kernels are quicker to compute than to pick from a table.
TABULATE_FROM = 32

# The states from one window to the next, not counting the overlap.
WINDOW_STATES = 160
# That width serves up to this many ports. With more, terms of distinct poles share the band among
# the ports, so a window grows in proportion in order to span as many resonances of each.
WINDOW_PORTS = 4
# Fewer windows than this are slower than one factorisation of the whole.
FEWEST_WINDOWS = 4


class Grams:
    """The Gram matrices of a model's rows, made on demand from sums that are made once."""

    def __init__(self, modes: Modes, basis: Basis, weight: Reals) -> None:
        """Take the basis of the model's distinct poles, and a weight (P or 1, P or 1, K)."""
        self._modes = modes
        self._basis = basis
        self._squared_weight = (weight**2).reshape(-1, weight.shape[2])

        def for_each_entry(values: Complexes) -> Complexes:
            by_weight = values.reshape(*weight.shape[:2], -1)
            return np.broadcast_to(by_weight, (modes.ports, modes.ports, values.shape[1]))

        # σᵢⱼ at each distinct pole, shape (P, P, distinct poles).
        self._sums = for_each_entry(basis.cauchy_sums(self._squared_weight))
        # For 1 and for s, the weighted product with each function of the basis.
        self._power_products = [
            for_each_entry(basis.correlate(self._squared_weight * power))
            for power in basis.polynomial
        ]

    @property
    def states(self) -> int:
        """The number of a row's unknowns, the first ones, that belong to the terms."""
        return self._modes.states

    def of(self, rows: Indices, unknowns: Mask | None = None) -> Reals:
        """Return the Gram matrix of these n unknowns (default: all) in R rows, shape (R, n, n)."""
        modes = self._modes
        powers = self._basis.powers
        states = modes.states
        paired = modes.paired
        if unknowns is None:
            unknowns = np.ones(states + powers * modes.ports, bool)

        # The closed form gives whole terms, and d and e at every input that is involved.
        terms = to_complex(unknowns[:states].astype(float), paired) != 0
        direct = unknowns[states:].reshape(powers, modes.ports)
        inputs = modes.b[terms].any(axis=0) | direct.any(axis=0)
        gram = self._of_terms(rows, terms, np.flatnonzero(inputs))

        computed = np.concatenate([terms, terms[paired], *[inputs] * powers])
        wanted = np.flatnonzero(unknowns[computed])
        if len(wanted) == gram.shape[1]:
            return gram
        return gram.take(wanted, axis=1).take(wanted, axis=2)

    def _of_terms(self, rows: Indices, terms: Mask, inputs: Indices) -> Reals:
        """Return the rows' Gram matrices of these terms, and of d and e at these inputs."""
        modes = self._modes
        basis = self._basis
        entries = np.ix_(rows, inputs)
        b = modes.b[terms][:, inputs]
        paired = modes.paired[terms]
        pole_index = modes.distinct[1][terms]
        states = len(b) + np.count_nonzero(paired)
        size = states + basis.powers * len(inputs)
        gram = np.zeros((len(rows), size, size))

        # Terms with terms. Each numerator is one matrix product, [σb, b]·[b, σb]ᵀ.
        sigma_b = self._sums[entries][..., pole_index].swapaxes(1, 2) * b
        plain_b = np.broadcast_to(b, sigma_b.shape)
        left = np.concatenate([sigma_b, plain_b], axis=2)
        right = np.concatenate([plain_b, sigma_b], axis=2).swapaxes(1, 2)
        hermitian, symmetric = self._kernels_of(pole_index)
        hermitian = hermitian * (left.conj() @ right)
        symmetric = symmetric * (left @ right)
        fill_real_matrix(hermitian, symmetric, paired, out=gram[:, :states, :states])

        # d and e with the terms, and with themselves. The rest is zero, since different inputs
        # belong to different entries of H, and Re(1·jω) = 0.
        for degree, all_products in enumerate(self._power_products):
            products = all_products[entries]
            direct = states + degree * len(inputs) + np.arange(len(inputs))
            with_poles = to_complex(products[..., : basis.size], basis.paired)
            with_terms = to_real(with_poles[..., pole_index] * b.T.conj(), paired)
            gram[:, direct, :states] = with_terms
            gram[:, :states, direct] = with_terms.swapaxes(1, 2)
            gram[:, direct, direct] = products[..., basis.size + degree]
        return gram

    @cached_property
    def _all_kernels(self) -> tuple[Complexes, Complexes]:
        return cauchy_kernels(self._basis.poles)

    def _kernels_of(self, pole_index: Indices) -> tuple[Complexes, Complexes]:
        """Return the Cauchy kernels of these poles, from the table of all where that is quicker."""
        poles = self._basis.poles
        under_half = 2 * len(pole_index) < len(poles)
        if under_half or len(pole_index) < TABULATE_FROM:
            return cauchy_kernels(poles[pole_index])
        hermitian, symmetric = self._all_kernels
        if np.array_equal(pole_index, np.arange(len(poles))):
            return hermitian, symmetric
        hermitian = hermitian.take(pole_index, axis=0).take(pole_index, axis=1)
        symmetric = symmetric.take(pole_index, axis=0).take(pole_index, axis=1)
        return hermitian, symmetric

    @cached_property
    def norms(self) -> Reals:
        """The weighted norm of each state's partial fraction, shape (states,).

        The squared weight is the mean of all entries', and both states of a pair get the norm of
        φ′. A sample at 0 Hz is left out: it may be pinned by a huge weight, but d can make up for
        any change there.
        """
        modes = self._modes
        poles = self._basis.poles
        squared_weight = self._squared_weight.mean(axis=0) * (self._basis.omega > 0)
        sums = self._basis.cauchy_sums(squared_weight[None])[0]
        # This is the diagonal of `Basis.gram`, whose kernels halve a real pole twice.
        diagonal = -(sums.real / poles.real + (sums / poles).real) / np.where(poles.imag > 0, 1, 4)
        of_terms = np.sqrt(abs(diagonal))[modes.distinct[1]]
        return for_each_state(of_terms, modes.paired)

    def independent(self, width: int) -> list[Mask]:
        """Split a row's first `width` unknowns into sets that share no input, each a mask (width,).

        The Gram matrix is zero between such sets. Where every term has a single input, each entry
        of H is thus a problem of its own. A small model is left as one set.
        """
        modes = self._modes
        if modes.states < SEPARATE_FROM:
            return [np.ones(width, bool)]
        of_terms = modes.b != 0
        of_direct = [np.eye(modes.ports, dtype=bool)] * self._basis.powers
        uses_input = np.vstack([of_terms, of_terms[modes.paired], *of_direct])  # (unknowns, P)
        coupled = uses_input.T.astype(float) @ uses_input > 0
        return [uses_input[:width, inputs].sum(axis=1) > 0 for inputs in port_groups(coupled)]

    def windows(self, width: int, overlap: float) -> list[Mask]:
        """Cut a row's first `width` unknowns into windows, each a mask (width,).

        A window holds the terms of neighbouring poles, and all of d and e. `overlap` is as in
        `cut_into_windows`. A small model has one window.
        """
        modes = self._modes
        poles, pole_index = modes.distinct
        window_states: float = WINDOW_STATES
        if not modes.terms_by_pole:
            window_states *= max(modes.ports / WINDOW_PORTS, 1)
        count = int(count_states(poles) / window_states)
        if count < FEWEST_WINDOWS:
            return [np.ones(width, bool)]

        direct = np.ones(width - modes.states, bool)
        masks = []
        for window in cut_into_windows(poles, count, overlap):
            terms = np.isin(pole_index, window)
            masks.append(np.concatenate([for_each_state(terms, modes.paired), direct]))
        return masks
