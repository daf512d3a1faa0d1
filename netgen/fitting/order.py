"""When to stop raising the order: the rule that all fitters share."""

from __future__ import annotations

import numpy as np

from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Reals

# A fit goes this far below the aim, which leaves reduction and passivation their share.
DEPTH = 0.4
NEAR_ENOUGH = 0.75  # or this far, where one more round gains little
SLOW_ROUND = 0.75  # the error over that of the round before
STALLED = 0.8  # the error after nearly doubling the size, over that before
LARGE, FLAT_ROUND = 120, 0.92  # past this size, one round as flat as this is evidence enough
CROWDED = 0.5  # with more poles a sample, a slowly falling error is the fit threading the samples
WHITE = 0.3  # the correlation of neighbouring residuals below which they are noise
SLOW_NOISE = 0.85  # two rounds that only fit noise leave more than this share of the error
FAR_OFF = 8.0  # times the aim and the noise
SMALL = 14  # a search may idle up to this size without having stalled
# An error above this share of the data is no floor but resonances that have not been found yet,
UNRESOLVED = 0.04
PATIENCE = 400  # up to this size
SUSPECT_SIZE = 40  # faulty data is followed no further: more poles would only thread its samples


def turns(values: Complexes, least: float = 0) -> Reals:
    """Return the clockwise turns of responses (V, K) at each coherent step; (K − 1,)."""
    product = np.einsum("vk,vk->k", values[:, 1:], values[:, :-1].conj())
    power = np.einsum("vk,vk->k", values[:, 1:], values[:, 1:].conj()).real
    if not len(power):
        return power
    window = np.ones(min(9, len(power)))
    product, power = (np.convolve(x, window / len(window), "same") for x in (product, power))
    coherent = (abs(product) > 0.6 * power) & (power > least**2)
    return np.where(coherent, np.maximum(-np.angle(product), 0), 0) / (2 * np.pi)


class History:
    """The size and error of each round. Size counts real numbers for each response, as poles do."""

    def __init__(self, target: Target) -> None:
        self._target = target
        samples = target.samples()
        self._bulk = samples.take(samples.omega > 0).error(np.zeros(1))
        self._noisy = False
        self.sizes: list[int] = []
        self.errors: list[float] = []

    def add(self, size: int, error: float) -> None:
        self.sizes.append(size)
        self.errors.append(error)

    def best(self) -> int:
        """Return the first round that is as good as any."""
        good = min(self.errors) * (1 / SLOW_NOISE if self._noisy else 1.03)
        return next(k for k, error in enumerate(self.errors) if error <= good)

    def _fits_noise(self, residual: Complexes) -> bool:
        """Say whether what is left is white, and two rounds have done little to it."""
        if len(self.errors) < 3 or self.errors[-1] > UNRESOLVED * self._bulk:
            return False
        alike = abs(np.vdot(residual[:, 1:], residual[:, :-1])) / np.vdot(residual, residual).real
        return bool(alike < WHITE and self.errors[-1] > SLOW_NOISE * self.errors[-3])

    def done(self, residual: Complexes) -> bool:
        """Say whether to stop, given the last round's weighted residual (V, K)."""
        target, size, error = self._target, self.sizes[-1], self.errors[-1]
        level, least = error / target.budget, min(self.errors)
        slow = len(self.errors) > 1 and error > SLOW_ROUND * self.errors[-2]
        if level < DEPTH or (slow and level < NEAR_ENOUGH):
            return True
        self._noisy = self._fits_noise(residual)
        if self._noisy or size > target.most_states:
            return True
        crowded = size > CROWDED * residual.shape[1] and len(self.errors) > 1
        if crowded and level < 2.5 and error > 0.4 * self.errors[-2]:
            return True
        if target.suspect and (size >= SUSPECT_SIZE or (slow and size >= SMALL)):
            return True
        earlier = [e for n, e in zip(self.sizes, self.errors, strict=True) if n <= 0.6 * size]
        stalled = size >= SMALL and bool(earlier) and least > STALLED * min(earlier)
        grown = len(self.errors) > 1 and size > max(LARGE, 1.25 * self.sizes[-2])
        stalled |= grown and error > FLAT_ROUND * self.errors[-2]
        stalled &= least < UNRESOLVED * self._bulk or size > PATIENCE
        if not stalled and not (slow and level * target.tol < 1.15 * target.floor):
            return False
        # A residual that still turns like a delay is signal which this size cannot reach yet.
        needed = 2 * turns(residual, target.budget / np.sqrt(residual.shape[1])).sum()
        worth = (level / max(1, target.floor / target.tol)) ** 2
        # A fit's own residual turns up to 2.5 times as often, which is doubt enough near the aim.
        return not (1 if worth > FAR_OFF**2 else 2.5) * size < needed < worth * size
