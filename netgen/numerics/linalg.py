"""Cholesky factors and triangular solves, which numpy lacks or does too strictly.

scipy has them, but importing it would double the time of a small build.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Reals

# The share by which a Gram matrix's diagonal is raised: just above its rounding errors.
CHOLESKY_RIDGE = 1e-14
# The factor by which that share grows after each factorisation that fails.
RIDGE_GROWTH = 30
# The floor under a diagonal entry, for an unknown without effect. Its square does not underflow.
LEAST_DIAGONAL = np.finfo(float).tiny ** 0.5

# Up to this size, LAPACK's general inverse is quicker than recursion on a triangular matrix.
LARGEST_DIRECT_INVERSE = 32
# The rows that one step of a blocked substitution solves for.
SUBSTITUTION_BLOCK = 32


def cholesky(gram: Reals, ridge: float = CHOLESKY_RIDGE) -> Reals:
    """Return the lower triangular L with LLᵀ = G + ridge·diag(G), for one matrix or a stack.

    Only the lower triangle of G is read. Where rounding has made G indefinite, the ridge grows
    until the factorisation succeeds, for the whole stack.

    Raises:
        numpy.linalg.LinAlgError: if even a ridge above 1 is not enough.
    """
    raised = gram.copy()
    diagonal = np.einsum("...ii->...i", raised)  # a view that can be written to
    original_diagonal = np.maximum(diagonal, LEAST_DIAGONAL)
    while True:
        diagonal[:] = original_diagonal * (1 + ridge)
        try:
            return np.linalg.cholesky(raised)
        except np.linalg.LinAlgError:
            if ridge > 1:
                raise
            ridge *= RIDGE_GROWTH


def invert_lower(lower: Reals) -> Reals:
    """Return the inverse of a lower triangular matrix, or of each in a stack.

    It recurses on halves: the inverse of [[A, 0], [B, C]] is [[A⁻¹, 0], [−C⁻¹BA⁻¹, C⁻¹]].
    """
    size = lower.shape[-1]
    if size <= LARGEST_DIRECT_INVERSE:
        # Transposed, the matrix needs no row exchanges, which would spoil a badly scaled one.
        return np.linalg.inv(lower.swapaxes(-1, -2)).swapaxes(-1, -2)
    half = size // 2
    top = invert_lower(lower[..., :half, :half])
    bottom = invert_lower(lower[..., half:, half:])
    inverse = np.zeros_like(lower)
    inverse[..., :half, :half] = top
    inverse[..., half:, half:] = bottom
    inverse[..., half:, :half] = -bottom @ (lower[..., half:, :half] @ top)
    return inverse


def whitener(gram: Reals, ridge: float = CHOLESKY_RIDGE) -> Reals:
    """Return W = L⁻¹ for the factor L of `cholesky`, so that G⁻¹ = WᵀW."""
    return invert_lower(cholesky(gram, ridge))


class Triangular:
    """A Cholesky factor L (n, n), ready for solves with a few right sides.

    Only the blocks on its diagonal are inverted, so substitution is a short loop of matrix products
    and costs O(n²) for each right side. Inverting all of L would cost O(n³).
    """

    def __init__(self, lower: Reals) -> None:
        self._lower = lower
        self._inverted_blocks = []
        for start in range(0, len(lower), SUBSTITUTION_BLOCK):
            block = slice(start, start + SUBSTITUTION_BLOCK)
            self._inverted_blocks.append((block, invert_lower(lower[block, block])))

    def solved(self, rows: Reals) -> Reals:
        """Return rows·(LLᵀ)⁻¹, for right sides that are the rows of an array (V, n)."""
        return self.backward(self.forward(rows.T)).T

    def forward(self, right: Reals) -> Reals:
        """Return L⁻¹·right, for right sides (n,) or (n, V)."""
        x = right.copy()
        for block, inverse in self._inverted_blocks:
            known = self._lower[block, : block.start] @ x[: block.start]
            x[block] = inverse @ (x[block] - known)
        return x

    def backward(self, right: Reals) -> Reals:
        """Return L⁻ᵀ·right, for right sides (n,) or (n, V)."""
        x = right.copy()
        for block, inverse in reversed(self._inverted_blocks):
            known = self._lower[block.stop :, block].T @ x[block.stop :]
            x[block] = inverse.T @ (x[block] - known)
        return x


def scrambled(rows: int, columns: int) -> Reals:
    """Return a fixed matrix of pseudo-random numbers, uniform with mean 0 and variance 1.

    They are the same on every platform, and spare the import of numpy.random. The constants and
    shifts are those of the generator SplitMix64 (Steele, Lea and Flood, 2014), less its last shift.
    """
    state = np.arange(1, rows * columns + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    centred = state / 2.0**64 - 0.5  # its variance is 1/12
    return (centred * np.sqrt(12)).reshape(rows, columns)
