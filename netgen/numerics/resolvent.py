"""The frequency response of a real state space whose A is block-diagonal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netgen.numerics.modes import sum_of_terms
from netgen.support.arrays import Complexes, Reals

# A block counts as defective if its eigenvectors have this condition number or more.
# Diagonalising it would lose more digits than an evaluation can spare.
DEFECTIVE_CONDITION = 1e6


class Resolvent:
    """The function C·(sI − A)⁻¹·B for a block-diagonal A.

    Each block is diagonalised once, as VΛV⁻¹, which turns its share of the response into
    Σₘ (CV)ₘ(V⁻¹B)ₘ/(s − λₘ). A defective block, such as that of a multiple pole, is instead solved
    at each frequency.

    Attributes:
        poles: (n,), all eigenvalues of A, block by block.
    """

    def __init__(self, blocks: Sequence[Reals], b: Reals, c: Reals) -> None:
        """Take the square blocks of A, with B (n, inputs) and C (outputs, n)."""
        self.poles = np.zeros(len(b), complex)
        self._inputs = b.astype(complex)
        self._outputs = c.T.astype(complex)
        self._diagonalised = np.ones(len(b), bool)
        self._defective: list[tuple[Reals, Reals, Reals]] = []

        sizes = np.array([len(block) for block in blocks], int)
        starts = np.cumsum(sizes) - sizes
        for size in set(sizes.tolist()):  # blocks of one size go to LAPACK in one call
            chosen = np.flatnonzero(sizes == size)
            states = starts[chosen, None] + np.arange(size)
            values, vectors = np.linalg.eig(np.array([blocks[k] for k in chosen.tolist()]))
            self.poles[states] = values

            singular_values = np.linalg.svd(vectors, compute_uv=False)
            safe = singular_values[:, 0] < DEFECTIVE_CONDITION * singular_values[:, -1]
            safe_states = states[safe]
            self._inputs[safe_states] = np.linalg.solve(vectors[safe], b[safe_states])
            self._outputs[safe_states] = vectors[safe].swapaxes(1, 2) @ c.T[safe_states]
            for k, rows in zip(chosen[~safe], states[~safe], strict=True):
                self._diagonalised[rows] = False
                self._defective.append((blocks[k], b[rows], c[:, rows]))

    def __call__(self, s: Complexes) -> Complexes:
        """Return the transfer matrix at each s (K,), shape (K, outputs, inputs)."""
        terms = self._diagonalised
        values = sum_of_terms(self.poles[terms], self._outputs[terms], self._inputs[terms], s)
        for a, b, c in self._defective:
            identity = np.eye(len(a))
            for k, point in enumerate(s):
                values[k] += c @ np.linalg.solve(point * identity - a, b)
        return values


def block_diagonal(blocks: Sequence[Reals]) -> Reals:
    """Return the dense matrix with these blocks on its diagonal."""
    size = sum(len(block) for block in blocks)
    matrix = np.zeros((size, size))
    start = 0
    for block in blocks:
        stop = start + len(block)
        matrix[start:stop, start:stop] = block
        start = stop
    return matrix
