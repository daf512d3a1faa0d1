"""Cholesky factors of the Gram matrices of `grams`, and solves with them.

Each row of H has its own normal equations G·x = g. A row's unknowns may fall apart into sets that
share no input, and those of a long model are cut into windows. Each such piece is factorised as
G = LLᵀ. Small pieces are stacked, so that many of them cost one call of LAPACK.

A change x of the unknowns changes the weighted response by ‖Lᵀx‖. So z = Lᵀx is called the
*whitened* change: its Euclidean norm is the error that it adds to an optimal fit. With the
*whitener* W = L⁻¹, a gradient g becomes W·g in those coordinates, and x = Wᵀz.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netgen.numerics.grams import Grams
from netgen.numerics.linalg import Triangular, cholesky, invert_lower
from netgen.support.arrays import Indices, Mask, Reals
from netgen.support.threads import side_by_side

# The entries of all Gram matrices in one stack, which bounds the temporary arrays.
STACK_ENTRIES = 250**2
# From this many unknowns on, a solve substitutes instead of inverting L. STACK_ENTRIES must be too
# few for two matrices of this size, since substitution takes only one.
SUBSTITUTE_FROM = 250
# A factorisation of more unknowns than this takes long enough to be given its own thread.
PARALLEL_FROM = 250
# Rows with different unknowns are padded to one size and stacked if they have at most this many
# between them. For such small matrices, a call costs more than the padding.
MOST_PADDED_UNKNOWNS = 31
# Under a shared weight, rows that all differ in their unknowns are stacked up to this many each.
MOST_STACKED_UNKNOWNS = 250


@dataclass(frozen=True)
class Factor:
    """The Cholesky factors for n of the unknowns in R of the rows of H.

    Attributes:
        rows: (R,), the rows of H.
        columns: (n,), the unknowns, as columns of an array shaped like `leastsq.outputs`.
        lower: L, shape (R, n, n), or (1, n, n) where the rows share it.
        free: (R, n) or (1, n), which of the unknowns may change. Any other is padding, and has a
            row of the identity in `lower`.
    """

    rows: Indices
    columns: Indices
    lower: Reals
    free: Mask

    @property
    def index(self) -> tuple[Indices, Indices]:
        """The index that picks this factor's (R, n) from an array shaped like `leastsq.outputs`."""
        return self.rows[:, None], self.columns

    @property
    def size(self) -> int:
        """The number of whitened coordinates, R·n."""
        return len(self.rows) * len(self.columns)

    @cached_property
    def whitener(self) -> Reals:
        """W = L⁻¹, shaped like `lower`, with zero columns for the unknowns that are not free."""
        inverse = invert_lower(self.lower)
        if self.free.all():
            return inverse
        return inverse * self.free[:, None]

    @cached_property
    def _triangular(self) -> Triangular:
        return Triangular(self.lower[0])

    def whitened(self, gradients: Reals) -> Reals:
        """Return W·g for each row's gradient g, shape (R, n)."""
        return _row_by_row(gradients, self.whitener.swapaxes(1, 2))

    def unwhitened(self, move: Reals) -> Reals:
        """Return the change Wᵀz of the unknowns for each row's whitened move z, shape (R, n)."""
        return _row_by_row(move, self.whitener)

    def solved(self, right: Reals) -> Reals:
        """Return G⁻¹·g for each row's right side g, shape (R, n)."""
        already_inverted = "whitener" in vars(self)
        if already_inverted or len(self.columns) < SUBSTITUTE_FROM:
            return self.unwhitened(self.whitened(right))
        return self._triangular.solved(right)

    def inverses(self) -> Iterator[tuple[Indices, Indices, Reals]]:
        """Yield, for each Gram matrix, the rows that share it, their free unknowns, and G⁻¹."""
        rows_by_matrix = self.rows.reshape(len(self.free), -1)
        for rows, free, whitener in zip(rows_by_matrix, self.free, self.whitener, strict=True):
            if not free.all():
                whitener = whitener[:, free]
            yield rows, self.columns[free], whitener.T @ whitener


def _row_by_row(vectors: Reals, matrices: Reals) -> Reals:
    """Return each row vector (R, n) times its matrix (R, n, n), or times a shared one (1, n, n)."""
    by_matrix = vectors.reshape(len(matrices), -1, vectors.shape[1])
    return (by_matrix @ matrices).reshape(vectors.shape)


class _Stack(NamedTuple):
    """Rows (R,) to factorise in one call, and their free unknowns: one mask if they share G."""

    rows: Indices
    free: Mask


def factorise(
    grams: Grams, free: Mask, shared: bool, ridge: float = 0.0, windows: list[Mask] | None = None
) -> list[Factor]:
    """Return factors that cover all free unknowns. Rows with the same G share one.

    Args:
        grams: the Gram matrices.
        free: which unknowns may change, shaped like `leastsq.outputs`.
        shared: whether all entries of H have the same weight.
        ridge: adds ridge·`grams.norms` to the diagonal of the terms. See `leastsq.OutputProblem`.
        windows: sets of a row's unknowns to factorise apart, from `Grams.windows`.
    """
    pieces = grams.independent(free.shape[1])
    if windows:
        pieces = [piece & window for piece in pieces for window in windows]
    stacks = [stack for piece in pieces for stack in _stacks(free & piece, shared)]

    largest = max((stack.free[0].sum() for stack in stacks), default=0)
    windowed = windows is not None and len(windows) > 1
    in_parallel = windowed or largest > PARALLEL_FROM
    factors = side_by_side(lambda stack: _factor(grams, stack, ridge), stacks, in_parallel)
    if windowed:
        # Conjugate gradients solve with each factor many times, which pays for inverting it.
        side_by_side(lambda factor: factor.whitener, factors, True)
    return factors


def _stacks(free: Mask, shared: bool) -> list[_Stack]:
    """Sort the rows that have any free unknown into stacks."""
    rows = np.flatnonzero(free.any(axis=1))
    if len(rows) == 0:
        return []
    rows_by_pattern: dict[bytes, list[int]] = {}
    for row in rows.tolist():
        rows_by_pattern.setdefault(free[row].tobytes(), []).append(row)
    batches = [np.array(alike) for alike in rows_by_pattern.values()]

    if shared:
        patterns_repeat = len(batches) < len(rows)
        if patterns_repeat or free.sum(axis=1).max() > MOST_STACKED_UNKNOWNS:
            return [_Stack(batch, free[batch[:1]]) for batch in batches]

    if np.count_nonzero(free.any(axis=0)) <= MOST_PADDED_UNKNOWNS:
        batches = [rows]
    stacks = []
    for batch in batches:
        unknowns = int(np.count_nonzero(free[batch].any(axis=0)))
        height = max(STACK_ENTRIES // unknowns**2, 1)
        for start in range(0, len(batch), height):
            stacked_rows = batch[start : start + height]
            stacks.append(_Stack(stacked_rows, free[stacked_rows]))
    return stacks


def _factor(grams: Grams, stack: _Stack, ridge: float) -> Factor:
    """Make the Gram matrices of one stack, and factorise them."""
    unknowns = np.asarray(stack.free.any(axis=0))
    free = stack.free[:, unknowns]
    gram = grams.of(stack.rows[: len(free)], unknowns)
    if ridge:
        states = unknowns[: grams.states]
        diagonal = np.arange(np.count_nonzero(states))
        gram[:, diagonal, diagonal] += ridge * grams.norms[states]
    if not free.all():
        both_free = free[:, None, :] & free[:, :, None]
        gram = np.where(both_free, gram, np.eye(free.shape[1]))
    return Factor(stack.rows, np.flatnonzero(unknowns), cholesky(gram), free)


def solve(factors: list[Factor], right: Reals) -> Reals:
    """Return G⁻¹·g for every row, shaped like `leastsq.outputs`, with 0 for the fixed unknowns.

    With the factors of windows this is the sum of the windows' solutions, which only approximates
    G⁻¹·g.
    """
    solution = np.zeros_like(right)
    for factor in factors:
        solution[factor.index] += factor.solved(right[factor.index])
    return solution


def unwhitened(factors: list[Factor], move: Reals, shape: tuple[int, ...]) -> Reals:
    """Return the change of the unknowns, in this shape, for a move in whitened coordinates.

    `move` is flat, and lists the coordinates of one factor after another.
    """
    change = np.zeros(shape)
    start = 0
    for factor in factors:
        stop = start + factor.size
        change[factor.index] += factor.unwhitened(move[start:stop].reshape(len(factor.rows), -1))
        start = stop
    return change
