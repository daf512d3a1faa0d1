"""Sums and differences of ports: the modes in which a symmetric structure falls apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from netgen.support.arrays import Complexes, Reals

MOST_PORTS = 12  # the search tries every pair of ports at each step

Pairs = tuple[tuple[int, int], ...]


def sum_and_difference(ports: int, pairs: Iterable[tuple[int, int]]) -> Reals:
    """Return the orthogonal matrix that replaces each pair of ports by its sum and difference."""
    turn = np.eye(ports)
    for i, j in pairs:
        turn[[i, i, j, j], [i, j, i, j]] = np.array([1, 1, 1, -1]) / np.sqrt(2)
    return turn


def turned(values: Complexes, turn: Reals) -> Complexes:
    """Return turnᵀ·H·turn for each matrix (K, P, P)."""
    return (values.reshape(len(values), -1) @ np.kron(turn, turn)).reshape(values.shape)


def best_mixing(ports: int, cost: Callable[[Reals], float]) -> Reals:
    """Return T (P, P), whose columns are modes, by mixing pairs while that lowers the cost."""
    mixing = np.eye(ports)
    least = cost(mixing) if ports <= MOST_PORTS else 0
    while least:
        trials = [
            mixing @ sum_and_difference(ports, [pair]) for pair in combinations(range(ports), 2)
        ]
        costs = [cost(trial) for trial in trials]
        if not costs or min(costs) >= least:
            break
        mixing, least = trials[int(np.argmin(costs))], min(costs)
    return np.where(abs(mixing) < 1e-9, 0, mixing)
