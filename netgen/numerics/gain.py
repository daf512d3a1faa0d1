"""The gain of a matrix, and the directions in which it passes a limit.

The *gain* at a frequency is σ_max(S), or for Y and Z the negated least eigenvalue of the Hermitian
part. A stable model is passive if its gain nowhere exceeds 1 for S, or 0 for Y and Z.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Indices, Reals, adjoint

PEAK_ROUNDING = 2e-15  # of the largest entry of Y or Z


def hermitian(matrices: Complexes, domain: str) -> Complexes:
    """Return the matrices whose eigenvalues are the gains: for S, their squares."""
    return adjoint(matrices) @ matrices if domain == "s" else -(matrices + adjoint(matrices)) / 2


def gain(matrices: Complexes, domain: str) -> Reals:
    """Return the gain of each matrix (K, P, P), shape (K,)."""
    largest = largest_eigenvalue(hermitian(matrices, domain))
    if domain == "s":
        return np.sqrt(np.maximum(largest, 0))
    # Beside a sharp pole, any analysis of the circuit loses this much in the other directions.
    return largest + PEAK_ROUNDING * abs(matrices).max(axis=(1, 2)) * (matrices.shape[1] > 1)


def largest_eigenvalue(hermitian: Complexes) -> Reals:
    if hermitian.shape[-1] != 2:
        return np.linalg.eigvalsh(hermitian)[:, -1]
    first, second = hermitian[:, 0, 0].real, hermitian[:, 1, 1].real
    return (first + second) / 2 + np.hypot((first - second) / 2, abs(hermitian[:, 0, 1]))


def violations(
    matrices: Complexes, domain: str, limit: float
) -> tuple[tuple[Indices, Reals], Complexes, Complexes]:
    """Return the index and excess of each gain above the limit, and u, v (L, P) with Re uᴴHv.

    A matrix has P gains, of which `gain` gives the largest.
    """
    gains, u, v = _directions(matrices, domain)
    k, j = np.nonzero(gains > limit)
    return (k, gains[k, j] - limit), u[k, :, j], v[k, :, j]


def overshoot(matrices: Complexes, domain: str, limit: Reals) -> tuple[Complexes, Reals]:
    """Return the least that must be taken from each matrix to keep its limit (K,), and its size."""
    gains, u, v = _directions(matrices, domain)
    excess = np.maximum(gains - limit[:, None], 0)
    return (u * excess[:, None, :]) @ adjoint(v), excess[:, -1]


def _directions(matrices: Complexes, domain: str) -> tuple[Reals, Complexes, Complexes]:
    """Return all gains (K, P), rising, with their u and v as columns."""
    values, v = np.linalg.eigh(hermitian(matrices, domain))
    if domain != "s":
        return values, -v, v
    gains = np.sqrt(np.maximum(values, 1e-300))
    return gains, matrices @ v / gains[:, None, :], v


def passive_limit(domain: str) -> float:
    return 1.0 if domain == "s" else 0.0
