"""Weighted samples: the least-squares objective that fitting, reduction and passivation share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netgen.support.arrays import Complexes, Indices, Mask, Reals

PER_NEPER = 8  # thinning keeps this many samples for each factor e in frequency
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
        tick: called between the rounds of a long enforcement, which it may end by raising.
    """

    omega: Reals
    values: Complexes
    weight: Reals
    measured: Mask
    domain: str
    limit: float
    tick: Callable[[], None] = lambda: None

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
        return replace(self, omega=omega, values=values, weight=weight, measured=measured)

    def thinned(self, count: int, poles: Complexes | None = None) -> Samples:
        """Return about `count` samples, denser at these poles, of the same total weight."""
        kept, scale = self.thinning(count, poles)
        if len(kept) == len(self.omega):
            return self
        fewer = self.take(kept)
        return replace(fewer, weight=fewer.weight * scale)

    def thinning(self, count: int, poles: Complexes | None) -> tuple[Indices, Reals]:
        """Return the samples that `thinned` keeps, and the factors on their weights."""
        scale = np.ones(len(self.omega))
        inside = np.flatnonzero(self.measured & (self.omega > 0))
        if len(inside) < 1.5 * count:
            return np.arange(len(scale)), scale
        omega = self.omega[inside]
        # A share of the samples is spread over log frequency, where the lowest ones matter.
        step = np.gradient(omega)
        share = count / len(inside) + PER_NEPER * step / omega
        if poles is not None and len(poles):
            sharp = poles[-poles.real * count < PER_WIDTH * 4]
            for pole in sharp[:: 1 + len(sharp) // count]:
                share = np.maximum(share, PER_WIDTH * step / abs(1j * omega - pole))
        total = np.cumsum(np.minimum(share, 1))
        starts = np.flatnonzero(np.diff(np.floor(total + 1e-9), prepend=-1))
        middles = (starts + np.append(starts[1:], len(inside))) // 2
        middles[[0, -1]] = 0, len(inside) - 1
        scale[inside] = 0
        scale[inside[middles]] = np.sqrt(np.diff(starts, append=len(inside)))
        return np.flatnonzero(scale), scale[scale > 0]

    def transposed(self) -> Samples:
        return replace(self, values=self.values.swapaxes(0, 1), weight=self.weight.swapaxes(0, 1))

    def error(self, response: Complexes) -> float:
        """Return the norm of the weighted error of a response (P, P, K) at the measured samples."""
        residual = (response - self.values) * (self.weight * self.measured)
        return float(np.sqrt(np.vdot(residual, residual).real))
