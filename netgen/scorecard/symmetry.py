"""Uncoupled groups of ports, and the mirror symmetries that uncouple even from odd modes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netgen.numerics.groups import port_groups
from netgen.numerics.mixing import MOST_PORTS, Pairs, sum_and_difference
from netgen.support.arrays import Complexes, Indices, Mask, Reals

PROBES = 24  # samples on which symmetries are looked for


def _mirrors(s: Complexes, rest: list[int], pairs: Pairs, slack: float) -> Iterator[Pairs]:
    """Yield the exchanges of ports in pairs that leave the matrices (K, P, P) as they are."""
    if not rest:
        yield pairs
        return
    first, *others = rest
    placed = [k for k in range(s.shape[1]) if k not in rest]
    image = {i: j for pair in pairs for i, j in (pair, pair[::-1])}
    for twin in [*others, first]:
        here = [*placed, first, twin]
        there = [*(image.get(k, k) for k in placed), twin, first]
        if abs(s[:, first, here] - s[:, twin, there]).max() < slack:
            joined = (*pairs, (first, twin)) if twin != first else pairs
            yield from _mirrors(s, [k for k in others if k != twin], joined, slack)


def _groups(energy: Reals, budget: float) -> list[Indices]:
    """Return the finest groups whose couplings to each other cost at most this squared error."""
    order = np.argsort(energy, axis=None, kind="stable")
    weak = np.zeros(energy.size, bool)
    weak[order[np.cumsum(energy.ravel()[order]) <= budget]] = True
    return port_groups(~weak.reshape(energy.shape))


def structure(values: Complexes, weight: Reals, error: float, mix: bool) -> tuple[Reals, Mask]:
    """Return modes T (P, P), and which entries of Tᵀ·values·T (K, P, P) a model must have.

    Leaving out the others adds no more than `error` under these weights (K, 1 or P, 1 or P).
    """
    ports = values.shape[1]
    mixing = np.eye(ports)
    groups = _groups((abs(values * weight) ** 2).sum(axis=0), error**2)
    scaled = values * weight.max(axis=(1, 2), keepdims=True)
    pending = list(groups) if mix and ports <= MOST_PORTS else []
    while pending:
        group = pending.pop()
        probes = scaled[:: 1 + len(scaled) // PROBES][:, group[:, None], group]
        pairs = next(
            _mirrors(probes, list(range(len(group))), (), 10 * error / len(scaled) ** 0.5), ()
        )
        if not pairs:
            continue
        turn = sum_and_difference(ports, [(group[i], group[j]) for i, j in pairs])
        turned = turn.T @ scaled @ turn
        finer = _groups((abs(turned) ** 2).sum(axis=0), error**2)
        if len(finer) > len(groups):
            mixing, scaled, groups = mixing @ turn, turned, finer
            pending += [one for one in finer if one[0] in group]
    coupled = np.zeros((ports, ports), bool)
    for group in groups:
        coupled[group[:, None], group] = True
    return mixing, coupled
