"""A rational matrix as a sum of rank-one terms: the form in which all the numerics work.

Vector fitting gives a model with a residue matrix Rₘ (P, P) for each pole:

    H(s) = Σₘ Rₘ/(s − pₘ) + d + s·e.

A residue of rank r needs r states, so netgen splits it into r products c·bᵀ, and lists the pole r
times. Reduction can then remove states one by one. These words are used throughout the project:

term, rank-one term
    c·bᵀ/(s − p), for one pole p, an *input vector* b and an *output vector* c. In time it is
    z′ = p·z + bᵀu, y = c·z. Only the product counts: c·α and b/α give the same term.
paired
    A term with a complex pole stands for itself plus its complex conjugate, so that the model is
    real. Only the pole with Im p > 0 is listed. A paired term has two real states, any other one.
coupling
    A real number in b or c that is not zero. It becomes a controlled source in the circuit.
    Refits leave a zero at zero.
common poles
    The model as vector fitting gives it: all entries of H share the poles, and the residues have
    full rank. Each pole is then listed P times, and the model has P times as many states as its
    *order*, which counts each distinct pole once, or twice for a pair.
unit input
    A term scaled so that one entry of b is exactly 1, which saves a pair one coupling. The r terms
    of a repeated pole can be mixed until their b hold an r×r identity. With common poles each term
    then has a single input, and its c is a column of the residue.
tied term
    A term whose b is its c times ±1, or ±j for a pair, so that its residue is symmetric. See
    `reciprocal`.
real form, complex form
    The two ways to list one coefficient for each term. See `basis`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Indices, Mask, Reals

# With at least this many terms for each distinct pole, it is quicker to sum their residues first.
COMMON_POLE_TERMS = 2


@dataclass(frozen=True, eq=False)
class Modes:
    """H(s) = Σₘ [cₘ·bₘᵀ/(s − pₘ) + its conjugate term, where pₘ is complex] + d + s·e.

    Attributes:
        poles: (M,), each term's pole, with an imaginary part ≥ 0. A pole whose residue has rank r
            is listed r times.
        c: (M, P), each term's output vector; real for a real pole.
        b: (M, P), each term's input vector; real for a real pole.
        d: (P, P), real, the constant term.
        e: (P, P), real, the s-term. It is zero for S, which is bounded.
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
        """Which terms stand for a conjugate pair, shape (M,)."""
        return self.poles.imag > 0

    @property
    def states(self) -> int:
        """The number of real states: two for each paired term, and one for each other."""
        return count_states(self.poles)

    @property
    def order(self) -> int:
        """The degree of the entries' common denominator, in which a repeated pole counts once."""
        return count_states(self.distinct[0])

    @cached_property
    def distinct(self) -> tuple[Complexes, Indices]:
        """The different poles, and each term's index (M,) among them.

        They are in the order of the terms if no pole is repeated, and else sorted.
        """
        if len(set(self.poles.tolist())) == len(self.poles):
            return self.poles, np.arange(len(self.poles))
        poles, pole_index = np.unique(self.poles, return_inverse=True)
        return poles, pole_index

    @cached_property
    def terms_by_pole(self) -> list[Indices]:
        """The terms of each distinct pole. The list is empty if no pole is repeated."""
        poles, pole_index = self.distinct
        if len(poles) == len(pole_index):
            return []
        return _terms_by_pole(pole_index)

    @cached_property
    def terms_by_rank(self) -> list[Indices]:
        """The same groups, for numpy: all G groups of r terms are one array (G, r)."""
        groups = self.terms_by_pole
        sizes = sorted({len(group) for group in groups})
        return [np.array([group for group in groups if len(group) == size]) for size in sizes]

    def residues(self) -> Complexes:
        """Return Σ c·bᵀ over the terms of each distinct pole, shape (P, P, distinct poles)."""
        if not self.terms_by_pole:
            return self.c.T[:, None, :] * self.b.T
        poles, pole_index = self.distinct
        residues = np.empty((self.ports, self.ports, len(poles)), complex)
        by_pole = np.moveaxis(residues, 2, 0)  # a view
        for terms in self.terms_by_rank:
            by_pole[pole_index[terms[:, 0]]] = self.c[terms].swapaxes(1, 2) @ self.b[terms]
        return residues

    def take(self, chosen: Mask | Indices) -> Modes:
        """Return the model of the chosen terms, with the same d and e."""
        return replace(self, poles=self.poles[chosen], c=self.c[chosen], b=self.b[chosen])

    def without(self, terms: Indices) -> Modes:
        """Return the model of all other terms, with the same d and e."""
        return self.take(np.setdiff1d(np.arange(len(self.poles)), terms))

    def transposed(self) -> Modes:
        """Return the model of Hᵀ, in which inputs and outputs have changed places."""
        return Modes(self.poles, c=self.b, b=self.c, d=self.d.T, e=self.e.T)

    def mixed(self, mixing: Reals) -> Modes:
        """Return the model of T·H·Tᵀ, for a real matrix T with P columns."""
        e = mixing @ self.e @ mixing.T
        if np.array_equal(self.e, self.e.T):
            e = (e + e.T) / 2  # a passive s-term must stay symmetric to the last bit
        d = mixing @ self.d @ mixing.T
        return Modes(self.poles, self.c @ mixing.T, self.b @ mixing.T, d, e)

    def unfolded(self) -> tuple[Complexes, Complexes, Complexes]:
        """Return poles (n,), c (n, P) and b (n, P) with the conjugate terms appended."""
        paired = self.paired
        return (
            with_conjugates(self.poles, paired),
            with_conjugates(self.c, paired),
            with_conjugates(self.b, paired),
        )

    def at(self, omega: Reals) -> Complexes:
        """Return H(jω), shape (K, P, P). An infinite ω gives d."""
        finite = np.isfinite(omega)
        s = 1j * np.where(finite, omega, 0)
        values = sum_of_terms(*self.unfolded(), s)
        values[~finite] = 0
        values += self.d
        if self.e.any():
            values += s[:, None, None] * self.e
        return values

    def in_units(self, omega: float, scale: Reals | None = None) -> Modes:
        """Return the model of K·H(s/omega)·K, with K = diag(scale), or the identity by default.

        With the top of the band in rad/s as `omega`, this makes a dimensionless model physical.
        """
        if scale is None:
            scale = np.ones(self.ports)
        entry_scale = np.outer(scale, scale)
        return Modes(
            poles=self.poles * omega,
            c=self.c * (scale * omega),
            b=self.b * scale,
            d=self.d * entry_scale,
            e=self.e * entry_scale / omega,
        )


def joined(parts: list[Modes]) -> Modes:
    """Return the model with the terms of all these models, and the d and e of the first."""
    poles = np.concatenate([part.poles for part in parts])
    c = np.concatenate([part.c for part in parts])
    b = np.concatenate([part.b for part in parts])
    return Modes(poles, c, b, parts[0].d, parts[0].e)


def count_states(poles: Complexes) -> int:
    """Count a real pole once and a complex one, which stands for its pair, twice."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def with_conjugates(values: Complexes, paired: Mask) -> Complexes:
    """Return the terms' values (M, ...), followed by the conjugates of the paired ones."""
    return np.concatenate([values, values[paired].conj()])


def _terms_by_pole(pole_index: Indices) -> list[Indices]:
    """Return the terms whose pole has the index 0, those whose pole has the index 1, and so on."""
    terms = np.argsort(pole_index, kind="stable")
    ends = np.cumsum(np.bincount(pole_index))
    return np.split(terms, ends[:-1])


def sum_of_terms(poles: Complexes, c: Complexes, b: Complexes, s: Complexes) -> Complexes:
    """Return Σₘ cₘ·bₘᵀ/(s − pₘ) at each s (K,), shape (K, I, J), for c (n, I) and b (n, J).

    No conjugate terms are added. The sum is a matrix product of the fractions with the residues.
    """
    values = np.zeros((len(s), c.shape[1], b.shape[1]), complex)
    if values.size == 0 or len(poles) == 0:
        return values
    distinct, pole_index = np.unique(poles, return_inverse=True)
    if len(poles) >= COMMON_POLE_TERMS * len(distinct):
        groups = _terms_by_pole(pole_index)
        residues = np.array([(c[terms].T @ b[terms]).ravel() for terms in groups])
        _fill_pole_by_pole(distinct, residues, s, out=values)
    else:
        _fill_term_by_term(poles, c, b, s, out=values)
    return values


def _fill_pole_by_pole(poles: Complexes, residues: Complexes, s: Complexes, out: Complexes) -> None:
    """Write the sum into `out` (K, I, J), given the flat residue of each pole (poles, I·J)."""
    pieces = 1 + len(s) * len(poles) // CHUNK_ENTRIES
    for samples in np.array_split(np.arange(len(s)), pieces):
        fractions = 1 / (s[samples, None] - poles)
        out[samples] = (fractions @ residues).reshape(-1, *out.shape[1:])


def _fill_term_by_term(
    poles: Complexes, c: Complexes, b: Complexes, s: Complexes, out: Complexes
) -> None:
    """Write the sum into `out` (K, I, J), forming the terms' residues a few rows at a time."""
    count = len(poles)
    _, rows, columns = out.shape
    samples_at_once = max(CHUNK_ENTRIES // count, 1)
    rows_at_once = max(CHUNK_ENTRIES // (count * columns), 1)
    for first_sample in range(0, len(s), samples_at_once):
        samples = slice(first_sample, first_sample + samples_at_once)
        fractions = np.reciprocal(s[samples, None] - poles)
        for first_row in range(0, rows, rows_at_once):
            block = slice(first_row, first_row + rows_at_once)
            residues = (c[:, block, None] * b[:, None, :]).reshape(count, -1)
            out[samples, block] = (fractions @ residues).reshape(len(fractions), -1, columns)
