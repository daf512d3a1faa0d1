"""A circuit that is passive whatever its numbers: gyrators and capacitors, and P resistors.

Every passive P-port is a lossless 2P-port with P of its ports ended in resistors (Darlington), and
a lossless network is a sum of resonators (Foster). So there is a hub of 2P nodes, and n states in
pairs, each with a capacitor. Gyrators join the hub's nodes to each other and to the states, and the
two states of a pair. All is dimensionless, with the top of the band at ω = 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Complexes, Indices, Reals
from netgen.values.model import Model

LEAK = 1e-9  # each state's conductance, which gives a simulator its path at DC


class Numbers(NamedTuple):
    """A vector of numbers by its parts. Each may have further axes after those given here.

    Attributes:
        hub: (P(2P − 1),), the gyrators within the hub, by the upper triangle.
        couplings: (n, 2P), those from the hub to the states.
        pairs: (n // 2,), those within the pairs.
        logarithms: (n,), of the capacitors.
    """

    hub: Reals
    couplings: Reals
    pairs: Reals
    logarithms: Reals

    def flat(self) -> Reals:
        return np.concatenate([one.ravel() for one in self])


@dataclass(frozen=True, eq=False)
class Layout:
    """What all members of a family share.

    Attributes:
        states: n.
        ohms: (P,), the impedance that is 1 at each port.
        signs: (P,), −1 where a further gyrator leads from the port to the hub.
        unit: the angular frequency that is 1.
    """

    states: int
    ohms: Reals
    signs: Reals
    unit: float

    @property
    def ports(self) -> int:
        return len(self.ohms)

    @cached_property
    def triangle(self) -> tuple[Indices, ...]:
        return np.triu_indices(2 * self.ports, 1)

    def parts(self, x: Reals) -> Numbers:
        count, width = self.states, 2 * self.ports
        ends = np.cumsum([len(self.triangle[0]), count * width, count // 2])
        hub, couplings, pairs, logarithms = np.split(x, ends)
        return Numbers(hub, couplings.reshape(count, width, *x.shape[1:]), pairs, logarithms)

    def _terminated(self, numbers: Numbers, z0: Reals) -> tuple[Reals, Reals]:
        """Return the hub's conductances with the ports matched, and the currents of unit waves."""
        ends = (self.ohms / z0) ** self.signs
        hub = np.zeros((2 * self.ports,) * 2)
        hub[self.triangle] = numbers.hub
        hub += np.diag(np.append(ends, np.ones(self.ports))) - hub.T
        return hub, np.eye(len(hub), self.ports) * np.sqrt(2 * ends)

    def _beside(self, numbers: Numbers) -> tuple[Indices, Reals]:
        """Return each state's partner, which an odd last one is itself, and the gyrator to it."""
        index = np.arange(self.states)
        gyrators = np.append(np.outer(numbers.pairs, [1, -1]), np.zeros(self.states % 2))
        return np.minimum(index ^ 1, self.states - 1), gyrators

    def _voltages(self, numbers: Numbers, points: Complexes, z0: Reals) -> tuple[Complexes, ...]:
        """Return S, and the voltages that each wave makes: hub (K, 2P, P), states (K, n, P)."""
        (hub, drive), (partner, gyrators) = self._terminated(numbers, z0), self._beside(numbers)
        own, g = points[:, None] * np.exp(numbers.logarithms) + LEAK, numbers.couplings
        scale = 1 / (own * own[:, partner] + gyrators**2)
        follow = (scale * own[:, partner])[..., None] * g - (scale * gyrators)[..., None] * g[
            partner
        ]
        at_hub = np.linalg.solve(hub + g.T @ follow, drive[None])
        s = self.signs[:, None] * (drive.T @ at_hub - np.eye(self.ports))
        return s, at_hub, follow @ at_hub

    def s(self, x: Reals, points: Complexes, z0: Reals) -> Complexes:
        """Return S at complex frequencies, shape (K, P, P)."""
        return self._voltages(self.parts(x), points, z0)[0]

    def slopes(self, x: Reals, points: Complexes, z0: Reals) -> Complexes:
        """Return the derivative of S by each number, shape (len(x), K, P, P)."""
        numbers = self.parts(x)
        reversed_ = Numbers(-numbers.hub, -numbers.couplings, -numbers.pairs, numbers.logarithms)
        # Tellegen: dS = −(voltages of the transposed circuit)ᵀ·dY·(voltages).
        left, right = (
            np.concatenate(self._voltages(one, points, z0)[1:], axis=1).swapaxes(0, 1)
            for one in (reversed_, numbers)
        )
        left = np.repeat(-(left * self.signs)[..., None], self.ports, axis=3)
        right = np.repeat(right[..., None, :], self.ports, axis=2)
        (rows, columns), states = self.gyrators, slice(2 * self.ports, None)
        slopes = np.empty((len(x), len(points), self.ports, self.ports), complex)
        for slope, i, j in zip(slopes, rows, columns, strict=False):  # each stays in the cache
            np.subtract(left[i] * right[j], left[j] * right[i], out=slope)
        stored = np.exp(numbers.logarithms)[:, None, None, None] * points[:, None, None]
        slopes[len(rows) :] = left[states] * right[states] * stored
        return slopes

    @cached_property
    def gyrators(self) -> tuple[Indices, Indices]:
        """The nodes of each gyrator in the numbers' order, with the hub's counted first."""
        width = 2 * self.ports
        state, node = np.divmod(np.arange(self.states * width), width)
        first = width + 2 * np.arange(self.states // 2)
        rows = np.concatenate([self.triangle[0], node, first])
        return rows, np.concatenate([self.triangle[1], width + state, first + 1])

    def model(self, x: Reals, z0: Reals) -> Model:
        """Return the state space of S."""
        numbers = self.parts(x)
        (hub, drive), (partner, gyrators) = self._terminated(numbers, z0), self._beside(numbers)
        g, inverse = numbers.couplings, np.linalg.inv(hub)
        own = LEAK * np.eye(self.states) + gyrators[:, None] * np.eye(self.states)[partner]
        root, out = np.exp(-numbers.logarithms / 2), self.signs[:, None] * drive.T @ inverse
        a = -self.unit * root[:, None] * (own + g @ inverse @ g.T) * root
        b, c = self.unit * root[:, None] * (g @ inverse @ drive), -out @ g.T * root
        d = out @ drive - np.diag(self.signs)
        return Model((a,) if self.states else (), b, c, d, 0 * d, "s", z0)
