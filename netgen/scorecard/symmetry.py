"""Reciprocity, uncoupled groups of ports, and mirror symmetries that uncouple even from odd."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netgen.numerics.groups import port_groups
from netgen.numerics.mixing import Pairs, sum_and_difference, turned
from netgen.support.arrays import Complexes, Indices, Mask, Reals

MOST_TRIES = 20_000  # exchanges of two ports, in the search for one mirror: enough for 200 ports


@dataclass(frozen=True, eq=False)
class Structure:
    """A model is of mixingᵀ·H·mixing (P, P), and has only the `coupled` entries of that."""

    mixing: Reals
    coupled: Mask
    reciprocal: bool = False

    @staticmethod
    def none(ports: int) -> Structure:
        return Structure(np.eye(ports), np.ones((ports, ports), bool))

    @property
    def mixed(self) -> bool:
        return bool(np.count_nonzero(self.mixing) > len(self.mixing))

    def imposed(self, values: Complexes) -> Complexes:
        """Return the nearest matrices (K, P, P) with this structure, in its modes."""
        values = (values + values.swapaxes(1, 2)) / 2 if self.reciprocal else values
        return (turned(values, self.mixing) if self.mixed else values) * self.coupled


def _mirrors(
    s: Complexes, rest: list[int], pairs: Pairs, slack: float, tries: Iterator[int]
) -> Iterator[Pairs]:
    """Yield the exchanges of ports in pairs that leave the matrices (K, P, P) as they are."""
    if not rest:
        yield pairs
        return
    first, *others = rest
    placed = [k for k in range(s.shape[1]) if k not in rest]
    image = {i: j for pair in pairs for i, j in (pair, pair[::-1])}
    for twin, _ in zip([*others, first], tries, strict=False):
        here = [*placed, first, twin]
        there = [*(image.get(k, k) for k in placed), twin, first]
        if abs(s[:, first, here] - s[:, twin, there]).max() < slack:
            joined = (*pairs, (first, twin)) if twin != first else pairs
            yield from _mirrors(s, [k for k in others if k != twin], joined, slack, tries)


def _groups(energy: Reals, budget: float) -> list[Indices]:
    """Return the finest groups whose couplings to each other cost at most this squared error."""
    order = np.argsort(energy, axis=None, kind="stable")
    weak = np.zeros(energy.size, bool)
    weak[order[np.cumsum(energy.ravel()[order]) <= budget]] = True
    return port_groups(~weak.reshape(energy.shape))


def find_structure(values: Complexes, weight: Reals, error: float, reciprocal: bool) -> Structure:
    """Return the finest structure that changes the values by no more than this weighted error.

    Both arrays are (K, P, P). A mirror symmetry must hold under the largest weight of each sample.
    """
    ports = values.shape[1]
    mixing = np.eye(ports)
    groups = _groups((abs(values * weight) ** 2).sum(axis=0), error**2)
    scaled = values * weight.max(axis=(1, 2), keepdims=True)
    pending = list(groups)
    while pending:
        group = pending.pop()
        probes = scaled[:: 1 + len(scaled) // 24][:, group[:, None], group]
        tries = iter(range(MOST_TRIES))
        pairs = next(_mirrors(probes, list(range(len(group))), (), error, tries), ())
        turn = sum_and_difference(ports, [(group[i], group[j]) for i, j in pairs])
        modes = turned(scaled, turn) if pairs else scaled
        finer = _groups((abs(modes) ** 2).sum(axis=0), error**2) if pairs else groups
        if len(finer) > len(groups):
            mixing, scaled, groups = mixing @ turn, modes, finer
            pending += [one for one in finer if one[0] in group]
    coupled = np.zeros((ports, ports), bool)
    for group in groups:
        coupled[group[:, None], group] = True
    return Structure(mixing, coupled, reciprocal)
