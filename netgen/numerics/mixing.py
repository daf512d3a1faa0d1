"""Sums and differences of ports: the modes in which a symmetric structure falls apart."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from netgen.support.arrays import Complexes, Reals

ROUNDING = 1e-14  # of a row's largest gain: what a sum or difference of equal gains leaves
PORT_COUPLINGS = 4  # the sources that join a port to each mode that it has a part in

Pairs = tuple[tuple[int, int], ...]


def sum_and_difference(ports: int, pairs: Iterable[tuple[int, int]]) -> Reals:
    """Return the orthogonal matrix that replaces each pair of ports by its sum and difference."""
    turn = np.eye(ports)
    for i, j in pairs:
        turn[[i, i, j, j], [i, j, i, j]] = np.array([1, 1, 1, -1]) / np.sqrt(2)
    return turn


def turned(values: Complexes, turn: Reals) -> Complexes:
    """Return turnᵀ·H·turn for each matrix (K, P, P)."""
    half = np.tensordot(values, turn, (1, 0))
    return np.tensordot(half, turn, (1, 0))


def without_residue(gains: Reals, size: Reals | float) -> Reals:
    """Return mixed gains with exact zeros where gains of this size have cancelled."""
    return np.where(abs(gains) > ROUNDING * size, gains, 0)


def best_mixing(gains: Reals) -> Reals:
    """Return T (P, P), whose columns are modes, such that gains·T (n, P) has few entries."""
    ports = gains.shape[1]
    mixing, size = np.eye(ports), abs(gains).max(axis=1, keepdims=True)
    while pairs := _gainful_pairs(abs(without_residue(gains @ mixing, size)), size, mixing):
        mixing = without_residue(mixing @ sum_and_difference(ports, pairs), 1.0)
    return mixing


def _gainful_pairs(gains: Reals, size: Reals, mixing: Reals) -> Pairs:
    """Return pairs of modes, no two with one in common, whose sum and difference save sources."""

    def in_one_only(values: Reals) -> Reals:
        used = (values != 0).astype(float)
        return used.T @ (1 - used) + (1 - used).T @ used

    saved = -in_one_only(gains) - PORT_COUPLINGS * in_one_only(mixing)
    for i, column in enumerate(gains.T):
        rows = column != 0
        equal = abs(gains[rows, i + 1 :] - column[rows, None]) <= ROUNDING * size[rows]
        saved[i, i + 1 :] += equal.sum(axis=0)
    pairs = []
    while saved.max() > 0:
        i, j = divmod(int(saved.argmax()), len(saved))
        pairs.append((i, j))
        saved[[i, j]] = saved[:, [i, j]] = 0
    return tuple(pairs)
