"""Weighted samples: the least-squares objective that fitting, reduction and passivation share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.modes import count_states
from netgen.support.arrays import Complexes, Indices, Mask, Reals

FEWEST, PER_POLE = 280, 3  # thinning keeps this many samples, and this many more for each pole,
PER_NEPER = 8  # this many for each factor e in frequency,
PER_WIDTH = 2  # and this many over the distance to a sharp pole


@dataclass(frozen=True, eq=False)
class Samples:
    """The objective Σ weight²·|H(jω) − values|², dimensionless.

    Attributes:
        omega: (K,), rising, with the top of the band at 1.
        values: (P, P, K).
        weight: (P, P, K), or (1, 1, K) where all entries share it.
        measured: (K,), False for the rows that only steer the model outside the band.
        domain: ``s``, ``y`` or ``z``.
        limit: what Re uᴴHv may reach: 1 for a passive S, 0 for a passive Y or Z, more for an
            amplifier, and infinity where nothing is enforced.
        hurried: says whether a long enforcement is to end now, at whatever error.
        hopeless: the error beyond which an enforcement is not worth finishing.
        expected: the error that a passive model may have anyway, however close its fit is.
        smooth: (P, P, K), the values without their noise, where a fit has shown them.
    """

    omega: Reals
    values: Complexes
    weight: Reals
    measured: Mask
    domain: str
    limit: float
    hurried: Callable[[], bool] = lambda: False
    hopeless: float = np.inf
    expected: float = 0.0
    smooth: Complexes | None = None

    @property
    def ports(self) -> int:
        return len(self.values)

    @property
    def powers(self) -> int:
        """How many powers of s a model has beside its poles: S is bounded, Y and Z are not."""
        return 1 if self.domain == "s" else 2

    @property
    def shared(self) -> bool:
        return len(self.weight) == 1

    @property
    def reciprocal(self) -> bool:
        """Whether the measured samples are of a reciprocal S with several ports."""
        some = self.values[..., np.flatnonzero(self.measured & (self.omega > 0))[::7]]
        return (
            self.domain == "s"
            and self.ports > 1
            and bool(abs(some - some.swapaxes(0, 1)).max() < 1e-12)
        )

    def take(self, chosen: Mask | Indices) -> Samples:
        values, weight = (np.ascontiguousarray(x[..., chosen]) for x in (self.values, self.weight))
        omega, measured = self.omega[chosen], self.measured[chosen]
        return replace(
            self, omega=omega, values=values, weight=weight, measured=measured, smooth=None
        )

    def thinned(self, poles: Complexes, times: int = 1) -> Samples:
        """Return the samples that these poles need, or `times` as many, each for a stretch.

        With `smooth`, each is the mean of its stretch, so that no noise is gained by thinning.
        """
        starts, kept = self.stretches(poles, times)
        if len(kept) == len(self.omega):
            return self
        fewer, squared = self.take(kept), np.add.reduceat(self.weight**2, starts, axis=2)
        if self.smooth is not None:
            pull = np.add.reduceat((self.values - self.smooth) * self.weight**2, starts, axis=2)
            fewer = replace(fewer, values=self.smooth[..., kept] + pull / (squared + 1e-300))
        return replace(fewer, weight=np.sqrt(squared))

    def stretches(self, poles: Complexes, times: int = 1) -> tuple[Indices, Indices]:
        """Return the first and the middle sample of each stretch that `thinned` makes one."""
        omega, alone = self.omega, ~self.measured | (self.omega == 0)
        count = times * (FEWEST + PER_POLE * count_states(poles))
        if np.sum(~alone) < 1.5 * count:
            return np.arange(len(omega)), np.arange(len(omega))
        # A share of the samples is spread over log frequency, where the lowest ones matter.
        step = np.gradient(omega)
        share = count / len(omega) + PER_NEPER * step / np.maximum(omega, step)
        sharp = poles[-poles.real * count < PER_WIDTH * 4]
        for pole in sharp[:: 1 + len(sharp) // count]:
            share = np.maximum(share, PER_WIDTH * step / abs(1j * omega - pole))
        alone[np.flatnonzero(~alone)[[0, -1]]] = True
        begins = np.diff(np.floor(np.cumsum(np.minimum(share, 1)) + 1e-9), prepend=-1) > 0
        starts = np.flatnonzero(begins | alone | np.roll(alone, 1))
        return starts, (starts + np.append(starts[1:], len(omega))) // 2

    def without_dc(self) -> Samples:
        """Return the samples whose `error` leaves out the one at 0 Hz."""
        return replace(self, measured=self.measured & (self.omega > 0))

    def transposed(self) -> Samples:
        values, weight = self.values.swapaxes(0, 1), self.weight.swapaxes(0, 1)
        return replace(self, values=values, weight=weight, smooth=None)

    def error(self, response: Complexes) -> float:
        """Return the norm of the weighted error of a response (P, P, K) at the measured samples."""
        residual = (response - self.values) * (self.weight * self.measured)
        return float(np.sqrt(np.vdot(residual, residual).real))
