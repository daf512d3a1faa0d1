"""Sums and differences of ports: the even and odd modes in which a symmetric structure falls apart.

A *mixing* is an orthogonal matrix T (P, P) whose columns are such combinations of the ports. In
those combinations a matrix H becomes TᵀHT, which has the same gains and so is equally passive. A
state that belongs to only one of them needs one coupling there, in place of one to each port.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from netgen.support.arrays import Complexes, Reals

# What the difference of two equal couplings leaves, as a share of the largest in their row.
CANCELLATION = 1e-14
# The sources that join a port to each combination that it has a part in.
SOURCES_PER_PORT = 4

Pairs = tuple[tuple[int, int], ...]


def sum_and_difference(ports: int, pairs: Iterable[tuple[int, int]]) -> Reals:
    """Return the mixing that, for each pair (i, j), puts (i + j)/√2 at i and (i − j)/√2 at j.

    No port may be in two pairs. The matrix is symmetric, and its own inverse.
    """
    mixing = np.eye(ports)
    for pair in pairs:
        mixing[np.ix_(pair, pair)] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return mixing


def mixed_matrices(values: Complexes, mixing: Reals) -> Complexes:
    """Return TᵀHT for each matrix H in `values` (K, P, P)."""
    # Each product sums over the first port axis and appends the new one, so two restore the order.
    rows_mixed = np.tensordot(values, mixing, (1, 0))
    return np.tensordot(rows_mixed, mixing, (1, 0))


def without_cancelled(couplings: Reals, size: Reals | float) -> Reals:
    """Return mixed couplings with exact zeros where couplings of this size have cancelled."""
    return np.where(abs(couplings) > CANCELLATION * size, couplings, 0)


def best_mixing(couplings: Reals) -> Reals:
    """Return a mixing T with which the couplings (n, P), as couplings·T, need few sources.

    The search is greedy. It replaces pairs of columns by their sums and differences for as long as
    that saves sources, so it also finds symmetries within symmetries.
    """
    row_size = abs(couplings).max(axis=1, keepdims=True)
    ports = couplings.shape[1]
    mixing = np.eye(ports)
    while True:
        magnitudes = abs(without_cancelled(couplings @ mixing, row_size))
        pairs = _best_disjoint_pairs(_sources_saved(magnitudes, row_size, mixing))
        if not pairs:
            return mixing
        mixing = without_cancelled(mixing @ sum_and_difference(ports, pairs), 1.0)


def _sources_saved(magnitudes: Reals, row_size: Reals, mixing: Reals) -> Reals:
    """Return, at [i, j] with i < j, the sources saved by mixing these two columns; shape (P, P).

    A row with equal magnitudes in both columns saves one coupling. A row that uses only one of the
    columns needs one more, and a port that is in only one of them must be joined to the other.
    """
    saved = -_rows_in_only_one(magnitudes) - SOURCES_PER_PORT * _rows_in_only_one(mixing)
    for i, column in enumerate(magnitudes.T):
        rows = column != 0
        difference = abs(magnitudes[rows, i + 1 :] - column[rows, None])
        equal = difference <= CANCELLATION * row_size[rows]
        saved[i, i + 1 :] += equal.sum(axis=0)
    return saved


def _rows_in_only_one(matrix: Reals) -> Reals:
    """Count, for each pair of columns, the rows that are zero in exactly one of the two."""
    used = (matrix != 0).astype(float)
    unused = 1 - used
    return used.T @ unused + unused.T @ used


def _best_disjoint_pairs(saved: Reals) -> Pairs:
    """Return the pairs of columns that save anything, best first, using no column twice."""
    saved = saved.copy()
    pairs = []
    while saved.max() > 0:
        i, j = divmod(int(saved.argmax()), len(saved))
        pairs.append((i, j))
        saved[[i, j], :] = 0
        saved[:, [i, j]] = 0
    return tuple(pairs)
