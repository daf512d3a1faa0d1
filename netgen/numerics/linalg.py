"""Dense kernels that numpy lacks. Importing scipy for them would double a small build's time."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Reals

DIGITS = 1e-13  # of its largest term: what is left of a sum or a difference below this is rounding
# Added to a Gram matrix's unit diagonal: just above its rounding errors.
RIDGE = 1e-14
_LEAF = 32  # below this size LAPACK's general inverse beats recursion


def cholesky(gram: Reals, ridge: float = RIDGE) -> Reals:
    """Return lower triangular L with LLᵀ = gram, for one matrix or a stack.

    The diagonal grows by the fraction `ridge`, or by as much more as rounding makes necessary.
    """
    work = gram.copy()
    diagonal = np.einsum("...ii->...i", work)
    start = np.maximum(diagonal, np.finfo(float).tiny ** 0.5)
    while True:
        diagonal[:] = start * (1 + ridge)
        try:
            return np.linalg.cholesky(work)
        except np.linalg.LinAlgError:
            if ridge > 1:
                raise
            ridge *= 30


def invert_lower(lower: Reals) -> Reals:
    """Return the inverse of a lower triangular matrix, or of each in a stack."""
    size = lower.shape[-1]
    if size <= _LEAF:
        # Transposed, the matrix needs no row exchanges, which would spoil a graded one.
        return np.linalg.inv(lower.swapaxes(-1, -2)).swapaxes(-1, -2)
    half = size // 2
    inverse = np.zeros_like(lower)
    top = inverse[..., :half, :half] = invert_lower(lower[..., :half, :half])
    bottom = inverse[..., half:, half:] = invert_lower(lower[..., half:, half:])
    inverse[..., half:, :half] = -bottom @ (lower[..., half:, :half] @ top)
    return inverse


def whitener(gram: Reals, ridge: float = RIDGE) -> Reals:
    """Return W = L⁻¹, so that gram⁻¹ = WᵀW."""
    return invert_lower(cholesky(gram, ridge))


def scrambled(rows: int, columns: int) -> Reals:
    """Return fixed, patternless numbers of mean 0 and variance 1, without numpy.random."""
    state = np.arange(1, rows * columns + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((state / 2.0**64 - 0.5) * np.sqrt(12)).reshape(rows, columns)


class Triangular:
    """A Cholesky factor L, for solves with a few right-hand sides."""

    def __init__(self, lower: Reals) -> None:
        self._lower = lower
        parts = [slice(k, k + _LEAF) for k in range(0, len(lower), _LEAF)]
        self._leaves = [(part, invert_lower(lower[part, part])) for part in parts]

    def solved(self, rows: Reals) -> Reals:
        """Return rows·(LLᵀ)⁻¹."""
        return self.backward(self.forward(rows.T)).T

    def forward(self, right: Reals) -> Reals:
        """Return L⁻¹·right."""
        x = right.copy()
        for part, inverse in self._leaves:
            x[part] = inverse @ (x[part] - self._lower[part, : part.start] @ x[: part.start])
        return x

    def backward(self, right: Reals) -> Reals:
        """Return L⁻ᵀ·right."""
        x = right.copy()
        for part, inverse in reversed(self._leaves):
            x[part] = inverse.T @ (x[part] - self._lower[part.stop :, part].T @ x[part.stop :])
        return x
