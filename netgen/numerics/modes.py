"""A rational matrix as a sum of rank-one terms: the form in which the numerics work."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.support.arrays import Complexes, Indices, Mask, Reals

CHUNK = 1 << 20  # complex numbers in one temporary array: 16 MB


@dataclass(frozen=True, eq=False)
class Modes:
    """H(s) = Σₘ [cₘ bₘᵀ/(s − pₘ) + its conjugate term, where pₘ is complex] + d + s·e.

    Attributes:
        poles: (M,), one of each conjugate pair, imaginary part ≥ 0. A pole whose residue has
            rank r stands r times.
        c: (M, P), each term's output vector; real for a real pole.
        b: (M, P), each term's input vector; real for a real pole.
        d: (P, P), real.
        e: (P, P), real.
    """

    poles: Complexes
    c: Complexes
    b: Complexes
    d: Reals
    e: Reals

    @property
    def ports(self) -> int:
        return len(self.d)

    @property
    def paired(self) -> Mask:
        return self.poles.imag > 0

    @property
    def states(self) -> int:
        return count_states(self.poles)

    @property
    def order(self) -> int:
        return count_states(self.distinct[0])

    @cached_property
    def distinct(self) -> tuple[Complexes, Indices]:
        """The different poles, and each term's index among them. Unsorted if none repeats."""
        if len(set(self.poles.tolist())) == len(self.poles):
            return self.poles, np.arange(len(self.poles))
        poles, index = np.unique(self.poles, return_inverse=True)
        return poles, index

    @cached_property
    def groups(self) -> list[Indices]:
        """The terms of each distinct pole, or nothing where no pole is repeated."""
        poles, index = self.distinct
        return [] if len(poles) == len(index) else _groups(index)

    @cached_property
    def stacks(self) -> list[Indices]:
        """The groups, with those of each size r as the rows of one array (G, r)."""
        sizes = sorted({len(group) for group in self.groups})
        return [np.array([group for group in self.groups if len(group) == size]) for size in sizes]

    def residues(self) -> Complexes:
        """Return the residue of each distinct pole, shape (P, P, M)."""
        if not self.groups:
            return self.c.T[:, None, :] * self.b.T
        poles, index = self.distinct
        residues = np.empty((self.ports, self.ports, len(poles)), complex)
        for at in self.stacks:
            np.moveaxis(residues, 2, 0)[index[at[:, 0]]] = self.c[at].swapaxes(1, 2) @ self.b[at]
        return residues

    def take(self, chosen: Mask | Indices) -> Modes:
        """Return the chosen terms, with d and e."""
        return replace(self, poles=self.poles[chosen], c=self.c[chosen], b=self.b[chosen])

    def without(self, terms: Indices) -> Modes:
        return self.take(np.setdiff1d(np.arange(len(self.poles)), terms))

    def transposed(self) -> Modes:
        return Modes(self.poles, self.b, self.c, self.d.T, self.e.T)

    def mixed(self, turn: Reals) -> Modes:
        """Return turn·H·turnᵀ."""
        e = turn @ self.e @ turn.T
        e = (e + e.T) / 2 if np.array_equal(self.e, self.e.T) else e
        return Modes(self.poles, self.c @ turn.T, self.b @ turn.T, turn @ self.d @ turn.T, e)

    def unfolded(self) -> tuple[Complexes, Complexes, Complexes]:
        """Return poles (n,), c (n, P) and b (n, P) with the conjugate terms appended."""
        pair = self.paired
        poles, c, b = (np.concatenate([x, x[pair].conj()]) for x in (self.poles, self.c, self.b))
        return poles, c, b

    def at(self, omega: Reals) -> Complexes:
        """Return H(jω), shape (K, P, P). An infinite ω gives d."""
        finite = np.isfinite(omega)
        s = 1j * np.where(finite, omega, 0)
        value = sum_of_terms(*self.unfolded(), s)
        value[~finite] = 0
        value += self.d
        if self.e.any():
            value += s[:, None, None] * self.e
        return value

    def in_units(self, omega: float, scale: Reals | None = None) -> Modes:
        """Return G(s) = K·H(s/omega)·K with K = diag(scale)."""
        k = np.ones(self.ports) if scale is None else scale
        both = np.outer(k, k)
        return Modes(
            self.poles * omega,
            self.c * (k * omega),
            self.b * k,
            self.d * both,
            self.e * both / omega,
        )


def _groups(index: Indices) -> list[Indices]:
    """Return the places at which each of 0, 1, 2 … stands."""
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def joined(parts: list[Modes]) -> Modes:
    """Return all the terms of these models, with the first one's d and e."""
    poles, c, b = (
        np.concatenate(x) for x in zip(*((m.poles, m.c, m.b) for m in parts), strict=True)
    )
    return Modes(poles, c, b, parts[0].d, parts[0].e)


def count_states(poles: Complexes) -> int:
    """Count a real pole once and a complex one, which stands for its pair, twice."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def sum_of_terms(poles: Complexes, c: Complexes, b: Complexes, s: Complexes) -> Complexes:
    """Return Σₘ cₘbₘᵀ/(s − pₘ), shape (K, I, J), for c (n, I) and b (n, J)."""
    count, rows, columns = len(poles), c.shape[1], b.shape[1]
    value = np.zeros((len(s), rows, columns), complex)
    if not value.size or not count:
        return value
    distinct, index = np.unique(poles, return_inverse=True)
    if 2 * len(distinct) <= count:  # common poles: each needs one fraction
        residues = np.array([(c[group].T @ b[group]).ravel() for group in _groups(index)])
        for at in np.array_split(np.arange(len(s)), 1 + len(s) * len(distinct) // CHUNK):
            value[at] = (1 / (s[at, None] - distinct) @ residues).reshape(-1, rows, columns)
        return value
    samples, height = max(CHUNK // count, 1), max(CHUNK // (count * columns), 1)
    for k in range(0, len(s), samples):
        gain = np.reciprocal(s[k : k + samples, None] - poles)
        for i in range(0, rows, height):
            residues = (c[:, i : i + height, None] * b[:, None, :]).reshape(count, -1)
            value[k : k + samples, i : i + height] = (gain @ residues).reshape(
                len(gain), -1, columns
            )
    return value
