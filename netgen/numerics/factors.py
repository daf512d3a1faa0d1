"""Cholesky factors of the rows' Gram matrices, in stacks: many small problems cost one call."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netgen.numerics.grams import WORTH_A_CORE, Grams
from netgen.numerics.linalg import Triangular, cholesky, invert_lower
from netgen.support.arrays import Indices, Mask, Reals
from netgen.support.threads import side_by_side


@dataclass(frozen=True)
class Factor:
    """The factors of some unknowns in some rows of H.

    Attributes:
        rows, columns: (R,) and (n,), into an array shaped like `outputs`.
        lower: (R, n, n), or (1, n, n) where the rows share it.
        free: (R or 1, n). An unknown that is not free has a row of the identity in `lower`.
    """

    rows: Indices
    columns: Indices
    lower: Reals
    free: Mask

    @property
    def at(self) -> tuple[Indices, Indices]:
        return self.rows[:, None], self.columns

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    @cached_property
    def whitener(self) -> Reals:
        inverse = invert_lower(self.lower)
        return inverse if self.free.all() else inverse * self.free[:, None]

    @cached_property
    def _triangular(self) -> Triangular:
        return Triangular(self.lower[0])

    def whitened(self, inner: Reals) -> Reals:
        """Return gradients (R, n) in the coordinates in which the error is the Euclidean norm."""
        return _each_by(inner, self.whitener.swapaxes(1, 2))

    def unwhitened(self, move: Reals) -> Reals:
        return _each_by(move, self.whitener)

    def solved(self, right: Reals) -> Reals:
        """Return right·gram⁻¹. A large factor is not inverted for that alone."""
        if len(self.columns) < WORTH_A_CORE or "whitener" in vars(self):
            return self.unwhitened(self.whitened(right))
        return self._triangular.solved(right)

    def inverses(self) -> Iterator[tuple[Indices, Indices, Reals]]:
        """Yield the rows that share a Gram matrix, their free unknowns, and its inverse."""
        each = zip(self.rows.reshape(len(self.free), -1), self.free, self.whitener, strict=True)
        for rows, free, whitener in each:
            own = whitener if free.all() else whitener[:, free]
            yield rows, self.columns[free], own.T @ own


def _each_by(vectors: Reals, matrices: Reals) -> Reals:
    """Return each vector (R, n) times its matrix (R or 1, n, n)."""
    return (vectors.reshape(len(matrices), -1, vectors.shape[1]) @ matrices).reshape(vectors.shape)


def _stacks(free: Mask, shared: bool) -> list[tuple[Indices, Mask]]:
    """Return rows to factorise at once, with their free unknowns: one pattern if they share it."""
    rows, size = np.flatnonzero(free.any(axis=1)), free.sum(axis=1).max()
    alike: dict[bytes, list[int]] = {}
    for row in rows.tolist():
        alike.setdefault(free[row].tobytes(), []).append(row)
    if shared and (len(alike) < len(rows) or size > WORTH_A_CORE):
        return [(np.array(some), free[some[:1]]) for some in alike.values()]
    # Rows with different unknowns go together only where their matrices are tiny.
    tiny = np.count_nonzero(free.any(axis=0)) < WORTH_A_CORE / 8
    stacks = []
    for some in [rows] if tiny and len(rows) else map(np.array, alike.values()):
        width = int(np.count_nonzero(free[some].any(axis=0)))
        height = max(WORTH_A_CORE**2 // width**2, 1)
        stacks += np.split(some, range(height, len(some), height))
    return [(some, free[some]) for some in stacks]


def factorise(
    grams: Grams, free: Mask, shared: bool, ridge: float = 0.0, windows: list[Mask] | None = None
) -> list[Factor]:
    """Factorise once for each different row problem. `free` has the shape of `outputs`."""
    parts = grams.independent(free.shape[1])
    parts = [part & window for part in parts for window in windows] if windows else parts
    stacks = [stack for part in parts for stack in _stacks(free & part, shared)]

    def factor(stack: tuple[Indices, Mask]) -> Factor:
        rows, patterns = stack
        unknowns = np.asarray(patterns.any(axis=0))
        gram, own = grams.of(rows[: len(patterns)], unknowns), patterns[:, unknowns]
        if ridge:
            terms = np.arange(np.count_nonzero(unknowns[: grams.states]))
            gram[:, terms, terms] += ridge * grams.norms[unknowns[: grams.states]]
        if not own.all():
            gram = np.where(own[:, None] & own[..., None], gram, np.eye(own.shape[1]))
        return Factor(rows, np.flatnonzero(unknowns), cholesky(gram), own)

    largest = max((patterns[0].sum() for _, patterns in stacks), default=0)
    windowed = len(windows or ()) > 1
    factors = side_by_side(factor, stacks, largest > WORTH_A_CORE or windowed)
    if windowed:  # conjugate gradients solve with each of them many times
        side_by_side(lambda one: one.whitener, factors, True)
    return factors


def solve(factors: list[Factor], right: Reals) -> Reals:
    """Return gram⁻¹·right for every row, and zero for the fixed unknowns."""
    x = np.zeros_like(right)
    for factor in factors:
        x[factor.at] += factor.solved(right[factor.at])
    return x


def unwhitened(factors: list[Factor], move: Reals, shape: tuple[int, ...]) -> Reals:
    """Return the change of the outputs that a move in whitened coordinates stands for."""
    x, first = np.zeros(shape), 0
    for factor in factors:
        part = move[first : first + factor.size].reshape(len(factor.rows), -1)
        x[factor.at] += factor.unwhitened(part)
        first += factor.size
    return x
