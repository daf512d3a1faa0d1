"""Mixed-mode S-parameters, with a pair's differential mode at 2·z0 and its common mode at z0/2."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netgen.numerics.mixing import mixed_matrices, sum_and_difference
from netgen.support.arrays import Complexes, Indices, Mask
from netgen.values.network import Pairs


@dataclass(frozen=True)
class MixedModes:
    """A mode in the place of each port: common for a plus, differential for a minus port."""

    ports: int
    pairs: Pairs

    def of(self, s: Complexes) -> Complexes:
        """Return the mixed-mode matrices (K, P, P)."""
        return mixed_matrices(s, sum_and_difference(self.ports, np.array(self.pairs) - 1))

    @cached_property
    def partners(self) -> Indices:
        """Each port's partner from 0, and itself for a single-ended port."""
        partners, pairs = np.arange(self.ports), np.array(self.pairs) - 1
        partners[pairs] = pairs[:, ::-1]
        return partners

    @cached_property
    def kinds(self) -> list[str]:
        """Each mode's letter: d, c or s."""
        letters = {port: kind for pair in self.pairs for port, kind in zip(pair, "cd", strict=True)}
        return [letters.get(port + 1, "s") for port in range(self.ports)]

    @cached_property
    def numbers(self) -> list[int]:
        """Each mode's mixed-mode port from 1: the pairs in their order, then the other ports."""
        singles = [(port + 1,) for port, kind in enumerate(self.kinds) if kind == "s"]
        number = {
            port: k for k, members in enumerate([*self.pairs, *singles], 1) for port in members
        }
        return [number[port + 1] for port in range(self.ports)]

    def between(self, *kinds: str) -> Mask:
        """Return the entries (P, P) of these kinds, such as ``dd``."""
        return np.isin([[row + column for column in self.kinds] for row in self.kinds], kinds)

    def name(self, row: int, column: int) -> str:
        """Return ``Sdd21`` and the like."""
        numbers = self.numbers[row], self.numbers[column]
        joint = "," if max(self.numbers) > 9 else ""
        return f"S{self.kinds[row]}{self.kinds[column]}{joint.join(map(str, numbers))}"
