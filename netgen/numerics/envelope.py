"""The limits on an active model, which take the place of passivity.

There are two kinds:

1. Its gain stays under a *ceiling* that depends on frequency: σ_max(S(jω)) ≤ ceiling(ω).
2. On each ray of resistive terminations (see `loops`), no eigenvalue of S(jω)Γ crosses the positive
   real axis beyond that ray's *loop limit*, at any frequency from 0 to ∞. So the model is stable
   wherever its data shows the network to be.

A broken limit of either kind gives a cut Re uᴴS(jω)v ≤ 1, which is linear in S like those of
passivity. Here u and v are no unit vectors: the limit is divided into them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netgen.numerics.gain import violations
from netgen.numerics.loops import crossings, eigenvalue_directions
from netgen.support.arrays import Complexes, Indices, Reals

# A crossing between two frequencies is interpolated, and may be higher between two rays. So it must
# stay under this share of its limit.
CROSSING_MARGIN = 0.99
# A limit counts as kept up to this share, since a circuit with an open port sits exactly on it.
ROUNDING = 1e-9


class Breaches(NamedTuple):
    """L broken limits of a model on a grid of frequencies, each with its cut Re uᴴSv ≤ 1.

    Attributes:
        point: (L,), the index of the nearest frequency.
        step: (L,), the share of the way from there to the next one, negative for the one before.
        excess: (L,), the share by which the limit is exceeded.
        u, v: (L, P).
    """

    point: Indices
    step: Reals
    excess: Reals
    u: Complexes
    v: Complexes


@dataclass(frozen=True, eq=False)
class Envelope:
    """The limits on an active model of H = MᵀSM, with the top of the band at ω = 1.

    Attributes:
        omega, ceiling: (N,), the ceiling at rising frequencies above 0. It is interpolated on
            logarithmic axes, and is constant beyond both ends.
        lowest_sample: the frequency at which the band starts.
        rays: (R, P), the terminations at the ports.
        loop_limit, loop_limit_in_band: (R,), outside the band and in it. Each is at least 1, and
            is 1 where the whole ray is to be stable.
        mixing: M (P, P), orthogonal, from the model's modes to the ports.
    """

    omega: Reals
    ceiling: Reals
    lowest_sample: float
    rays: Reals
    loop_limit: Reals
    loop_limit_in_band: Reals
    mixing: Reals

    def ceiling_at(self, omega: Reals) -> Reals:
        """Return the highest gain allowed at each frequency (K,), which may be 0 or ∞."""
        inside = np.clip(omega, self.omega[0], self.omega[-1])
        return np.exp(np.interp(np.log(inside), np.log(self.omega), np.log(self.ceiling)))

    def violations(
        self, omega: Reals, matrices: Complexes, limit: float
    ) -> tuple[tuple[Indices, Reals], Complexes, Complexes]:
        """Return the `breaches` as `gain.violations` would, with cuts Re uᴴHv ≤ `limit`."""
        breaches = self.breaches(omega, matrices)
        return (breaches.point, limit * breaches.excess), limit * breaches.u, breaches.v

    def breaches(self, omega: Reals, matrices: Complexes) -> Breaches:
        """Return all limits that H (K, P, P) breaks on a grid that rises from 0 to ∞."""
        of_gain = self.gain_breaches(omega, matrices)
        of_loops = self.loop_breaches(omega, matrices)
        return Breaches(*map(np.concatenate, zip(of_gain, of_loops, strict=True)))

    def gain_breaches(self, omega: Reals, matrices: Complexes) -> Breaches:
        """Return the singular values of H (K, P, P) that are above the ceiling."""
        ceiling = self.ceiling_at(omega)
        (point, excess), u, v = violations(matrices / ceiling[:, None, None], "s", 1 + ROUNDING)
        return Breaches(point, np.zeros(len(point)), excess, u / ceiling[point, None], v)

    def loop_breaches(self, omega: Reals, matrices: Complexes) -> Breaches:
        """Return the crossings beyond a loop limit, on a grid that rises from 0 to ∞."""
        at_ports = self.mixing @ matrices @ self.mixing.T
        floor = CROSSING_MARGIN * np.minimum(self.loop_limit, self.loop_limit_in_band)
        point, ray, step, value = crossings(at_ports, self.rays, floor)
        in_band = (omega[point] >= self.lowest_sample) & (omega[point] <= 1)
        limit = np.where(in_band, self.loop_limit_in_band[ray], self.loop_limit[ray])
        limit[step != 0] *= CROSSING_MARGIN
        excess = value / limit - 1
        broken = excess > ROUNDING

        point = point[broken]
        step = step[broken]
        neighbour = point + np.sign(step).astype(int)
        change = at_ports[neighbour] - at_ports[point]
        at_crossing = at_ports[point] + abs(step)[:, None, None] * change
        u, v = eigenvalue_directions(at_crossing, self.rays[ray[broken]], value[broken])
        scaled_u = u / limit[broken, None]
        return Breaches(point, step, excess[broken], scaled_u @ self.mixing, v @ self.mixing)
