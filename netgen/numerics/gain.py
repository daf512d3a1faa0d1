"""The gain of a matrix, and the directions in which it passes a limit.

The *gain* at a frequency is σ_max(S), or for Y and Z the negated least eigenvalue of the Hermitian
part. A stable model is passive if its gain nowhere exceeds 1 for S, or 0 for Y and Z.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.numerics.groups import port_groups
from netgen.support.arrays import Complexes, Indices, Reals, adjoint
from netgen.support.threads import Value, side_by_side

PEAK_ROUNDING = 2e-15  # of the largest entry of Y or Z
WORTH_A_CORE = 20_000  # entries, of all matrices together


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


def _blockwise(
    work: Callable[[Complexes], Value], hermitian: Complexes
) -> list[tuple[slice, Indices, Value]]:
    """Return `work` of the matrices (K, P, P) in parts: some of them, and one group of ports."""
    count, ports = hermitian.shape[:2]
    apart = ports > 2 and not hermitian[:1].all()
    groups = port_groups(np.asarray(hermitian.any(axis=0))) if apart else [np.arange(ports)]
    large = hermitian.size > WORTH_A_CORE
    halves = [slice(count // 2), slice(count // 2, None)] if large else [slice(None)]
    places = [(some, group) for group in groups for some in halves]

    def part(place: tuple[slice, Indices]) -> tuple[slice, Indices, Value]:
        some, group = place
        return (
            some,
            group,
            work(hermitian[some, group[:, None], group] if apart else hermitian[some]),
        )

    return side_by_side(part, places, large)


def largest_eigenvalue(hermitian: Complexes) -> Reals:
    largest = np.full(len(hermitian), -np.inf)
    for some, _, values in _blockwise(_largest, hermitian):
        largest[some] = np.maximum(largest[some], values)
    return largest


def _largest(hermitian: Complexes) -> Reals:
    if hermitian.shape[-1] != 2:
        return np.linalg.eigvalsh(hermitian)[:, -1]
    first, second = hermitian[:, 0, 0].real, hermitian[:, 1, 1].real
    return (first + second) / 2 + np.hypot((first - second) / 2, abs(hermitian[:, 0, 1]))


def _eigh(hermitian: Complexes) -> tuple[Reals, Complexes]:
    """Return eigenvalues and vectors. Two ports need only a rotation, which is far quicker."""
    if hermitian.shape[-1] != 2:
        return np.linalg.eigh(hermitian)
    first, second, cross = hermitian[:, 0, 0].real, hermitian[:, 1, 1].real, hermitian[:, 0, 1]
    mean, half, size = (first + second) / 2, (first - second) / 2, abs(cross)
    angle, phase = np.arctan2(size, half) / 2, np.exp(-1j * np.angle(cross))
    cosine, sine, radius = np.cos(angle), np.sin(angle), np.hypot(half, size)
    vectors = np.array([[-sine, cosine], [phase * cosine, phase * sine]]).transpose(2, 0, 1)
    return np.column_stack([mean - radius, mean + radius]), vectors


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
    return (u * excess[:, None, :]) @ adjoint(v), excess.max(axis=1)


def _directions(matrices: Complexes, domain: str) -> tuple[Reals, Complexes, Complexes]:
    """Return all gains (K, P), with their u and v as columns."""
    values, v = np.empty(matrices.shape[:2]), np.zeros(matrices.shape, complex)
    for some, group, found in _blockwise(_eigh, hermitian(matrices, domain)):
        values[some, group], v[some, group[:, None], group] = found
    if domain != "s":
        return values, -v, v
    gains = np.sqrt(np.maximum(values, 1e-300))
    return gains, matrices @ v / gains[:, None, :], v


def passive_limit(domain: str) -> float:
    return 1.0 if domain == "s" else 0.0
