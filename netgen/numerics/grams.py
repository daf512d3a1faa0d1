"""The Gram matrices of the least squares for a model's outputs, one for each row of H.

A row's unknowns are c[:, i] in real form, then d[i], then e[i] where the basis has an s-term.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netgen.numerics.basis import Basis, cauchy_kernels, real_form, to_complex, to_real
from netgen.numerics.groups import port_groups
from netgen.numerics.modes import Modes
from netgen.numerics.windows import windows_of
from netgen.support.arrays import Complexes, Indices, Mask, Reals

WORTH_A_CORE = 250  # unknowns in one factorisation


class Grams:
    """The Gram matrices under a weight (P or 1, P or 1, K), made on demand."""

    def __init__(self, modes: Modes, basis: Basis, weight: Reals) -> None:
        self._modes, self._basis = modes, basis
        squared = self._squared = (weight**2).reshape(-1, weight.shape[2])

        def by_entry(values: Complexes) -> Complexes:
            shape = modes.ports, modes.ports, values.shape[1]
            return np.broadcast_to(values.reshape(*weight.shape[:2], -1), shape)

        self._sums = by_entry(basis.sums(squared))
        self._powers = [by_entry(basis.correlate(squared * power)) for power in basis.polynomial]

    @property
    def states(self) -> int:
        return self._modes.states

    @cached_property
    def _kernels(self) -> tuple[Complexes, Complexes]:
        return cauchy_kernels(self._basis.poles)

    def _kernels_of(self, index: Indices) -> tuple[Complexes, Complexes]:
        if 2 * len(index) < len(self._basis.poles) or len(index) < WORTH_A_CORE / 8:
            return cauchy_kernels(self._basis.poles[index])
        if np.array_equal(index, np.arange(len(self._basis.poles))):
            return self._kernels
        hermitian, symmetric = (one.take(index, 0).take(index, 1) for one in self._kernels)
        return hermitian, symmetric

    def of(self, rows: Indices, unknowns: Mask | None = None) -> Reals:
        """Return the Gram matrix of these unknowns (default: all) in each row, shape (R, n, n)."""
        modes, basis = self._modes, self._basis
        if unknowns is None:
            unknowns = np.ones(modes.states + basis.powers * modes.ports, bool)
        terms = to_complex(unknowns[: modes.states].astype(float), modes.paired) != 0
        direct = unknowns[modes.states :].reshape(basis.powers, modes.ports)
        inputs = modes.b[terms].any(axis=0) | direct.any(axis=0)
        gram = self._of_terms(np.ix_(rows, inputs), terms)
        listed = np.concatenate([terms, terms[modes.paired], *[inputs] * basis.powers])
        kept = np.flatnonzero(unknowns[listed])
        return gram if len(kept) == gram.shape[1] else gram.take(kept, 1).take(kept, 2)

    def _of_terms(self, entries: tuple[Indices, ...], terms: Mask) -> Reals:
        """Return the matrices for some rows and inputs: of these terms, and of d and e there."""
        modes, basis, inputs = self._modes, self._basis, entries[1][0]
        b, paired, index = modes.b[terms][:, inputs], modes.paired[terms], modes.distinct[1][terms]
        weighted = self._sums[entries][..., index].swapaxes(1, 2) * b
        plain = np.broadcast_to(b, weighted.shape)
        left = np.concatenate([weighted, plain], axis=2)
        right = np.concatenate([plain, weighted], axis=2).swapaxes(1, 2)
        states = len(b) + np.count_nonzero(paired)
        gram = np.zeros((len(left), *[states + basis.powers * len(inputs)] * 2))
        hermitian, symmetric = self._kernels_of(index)
        hermitian, symmetric = hermitian * (left.conj() @ right), symmetric * (left @ right)
        real_form(hermitian, symmetric, paired, gram[:, :states, :states])
        for k, power in enumerate(self._powers):
            at, inner = states + k * len(inputs) + np.arange(len(inputs)), power[entries]
            cross = to_complex(inner[..., : basis.size], basis.paired)[..., index] * b.T.conj()
            gram[:, at, :states] = cross = to_real(cross, paired)
            gram[:, :states, at] = cross.swapaxes(1, 2)
            gram[:, at, at] = inner[..., basis.size + k]  # 1 and jω are orthogonal
        return gram

    @cached_property
    def norms(self) -> Reals:
        """The weighted norm of each state's partial fraction, without a pinned 0 Hz; shape (n,)."""
        modes, squared = self._modes, self._squared.mean(axis=0)
        squared *= self._basis.omega > 0  # d makes up for that much
        sums, poles = self._basis.sums(squared[None])[0], self._basis.poles
        own = -(sums.real / poles.real + (sums / poles).real) / np.where(poles.imag > 0, 1, 4)
        norms = np.sqrt(abs(own))[modes.distinct[1]]
        return np.concatenate([norms, norms[modes.paired]])

    def independent(self, width: int) -> list[Mask]:
        """Return the sets of a row's unknowns that share no input, where that saves time."""
        modes = self._modes
        if modes.states < WORTH_A_CORE:
            return [np.ones(width, bool)]
        used = np.vstack([modes.b != 0, (modes.b != 0)[modes.paired]])
        used = np.vstack([used, *[np.eye(modes.ports, dtype=bool)] * self._basis.powers])
        return [
            used[:width, ports].sum(axis=1) > 0
            for ports in port_groups(used.T.astype(float) @ used > 0)
        ]

    def windows(self, width: int, overlap: float) -> list[Mask]:
        """Return overlapping sets of a row's unknowns, each with d and e. A small model has one."""
        modes, (poles, index) = self._modes, self._modes.distinct
        rest = np.ones(width - modes.states, bool)
        terms = (one[index] for one in windows_of(poles, modes.ports * (not modes.groups), overlap))
        return [np.concatenate([one, one[modes.paired], rest]) for one in terms]
