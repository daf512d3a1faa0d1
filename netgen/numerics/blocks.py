"""Evaluation of a block-diagonal state space."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netgen.numerics.modes import sum_of_terms
from netgen.support.arrays import Complexes, Reals

# Eigenvectors worse conditioned than this lose more digits than evaluation can spare.
DEFECTIVE = 1e6


class Resolvent:
    """C (sI − A)⁻¹ B for a block-diagonal A, diagonalised once where that is safe."""

    def __init__(self, blocks: Sequence[Reals], b: Reals, c: Reals) -> None:
        sizes = np.array([len(block) for block in blocks], int)
        starts = np.cumsum(sizes) - sizes
        self.poles = np.zeros(len(b), complex)
        self._b, self._c = b.astype(complex), c.T.astype(complex)
        self._modal = np.ones(len(b), bool)
        self._defective: list[tuple[Reals, Reals, Reals]] = []
        for size in set(sizes.tolist()):
            chosen = np.flatnonzero(sizes == size)
            at = starts[chosen, None] + np.arange(size)
            self.poles[at], vectors = np.linalg.eig(np.array([blocks[k] for k in chosen.tolist()]))
            spread = np.linalg.svd(vectors, compute_uv=False)
            safe = spread[:, 0] < DEFECTIVE * spread[:, -1]
            self._b[at[safe]] = np.linalg.solve(vectors[safe], b[at[safe]])
            self._c[at[safe]] = vectors[safe].swapaxes(1, 2) @ c.T[at[safe]]
            for k, rows in zip(chosen[~safe], at[~safe], strict=True):
                self._modal[rows] = False
                self._defective.append((blocks[k], b[rows], c[:, rows]))

    def __call__(self, s: Complexes) -> Complexes:
        """Return the transfer matrix at each s, shape (K, outputs, inputs)."""
        modal = self._modal
        value = sum_of_terms(self.poles[modal], self._c[modal], self._b[modal], s)
        for a, b, c in self._defective:
            for k, point in enumerate(s):
                value[k] += c @ np.linalg.solve(point * np.eye(len(a)) - a, b)
        return value


def block_diagonal(blocks: Sequence[Reals]) -> Reals:
    """Return the dense matrix with these blocks on its diagonal."""
    size = sum(len(block) for block in blocks)
    matrix, start = np.zeros((size, size)), 0
    for block in blocks:
        matrix[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return matrix
