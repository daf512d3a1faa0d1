"""Block complex frequency hopping, with expansion points placed by the truncation error.

About a point α, a wave has the moments μₙ = ∫ (−t)ⁿ/n! x(t) exp(−αt) dt. Those of all experiments
form the series A(s) and B(s), and B = SA gives the block moments of S by division. These are

    Mₙ = −C (A − α)⁻ⁿ⁻¹ B,

so a pencil of block Hankel matrices of them has the eigenvalues 1/(p − α): the poles of the block
Padé approximant. Those near α are the network's. A pole counts where two hops agree on it, and
hops are added between neighbours that agree on none. The record's end T limits how near the axis
the points may lie (Grivet-Talocia, Maio et al., 2002, equations 2 to 4).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Reals
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.waveforms.choice import best_of, distance, of_order, stable
from netgen.waveforms.evidence import Evidence, Trial
from netgen.waveforms.impulse import fit_by_impulse
from netgen.waveforms.records import STEP, Records

# A small truncation error drives the points far from the axis, where Padé converges badly. These
# compromises, of the highest moment and the error allowed in it, are tried in turn.
COMPROMISES = ((10, 1e-5), (8, 1e-3), (6, 3e-2), (14, 1e-8))
# Damped poles show best from afar and sharp ones from nearby, so where the record allows, there
# are lines of points at these real parts too.
DAMPINGS = (0.5, 0.15, 0.05, 0.015, 0.005)
NEAREST = 4.0  # over T: closer to the axis, the moments would weigh mostly the noise of the tail
RANK = 1e-7  # of the largest singular value of a Hankel matrix: the rest is rounding
CONFIRMED = 0.02  # the `distance` within which two hops have surely found the same pole
# The same for a pole to be used, and the distance within which two are one; tried in turn.
AGREEMENTS = ((CONFIRMED, 0.05), (0.15, 0.3), (0.5, 0.5), (0.5, 0.25), (0.8, 0.35))
MOST_HOPS = 400


def dominant_decay(records: Records) -> float:
    """Return σ₀ ≤ 0 of equation (3), from a logarithmic fit of the energy that is yet to come."""
    count = min(map(len, records.b))
    # Differences over a quarter period: a step's final value is no ringing.
    power = sum(((b[6:count] - b[: count - 6]) ** 2).sum(axis=1) for b in records.b)
    left = np.cumsum(np.asarray(power)[::-1])[::-1] + 1e-300
    falling = np.flatnonzero((left < 0.5 * left[0]) & (left > 1e-10 * left[0]))
    falling = falling[falling < 0.8 * count]
    if len(falling) < 4:
        return 0.0
    return min(float(np.polyfit(STEP * falling, np.log(left[falling]), 1)[0]) / 2, 0.0)


def truncation_error(exponent: Reals, moment: int) -> Reals:
    """Return δₙ = exp(−x) Σ xʳ/r! for x = (Re α − σ₀)T: equation (4), with its missing T."""
    terms = np.cumprod(exponent[:, None] / np.arange(1, moment + 1), axis=1)
    return np.exp(-exponent) * (1 + terms.sum(axis=1))


def least_damping(decay: float, duration: float, moment: int, allowed: float) -> float:
    """Return the smallest Re α at which truncation spoils the moment by no more than `allowed`."""
    exponents = np.linspace(0, 100, 1001)
    needed = exponents[np.argmax(truncation_error(exponents, moment) <= allowed)]
    return float(max(needed / duration + decay, NEAREST / duration))


@dataclass(frozen=True)
class Hop:
    """The poles of the Padé approximant about one point."""

    point: complex
    poles: Complexes


class Moments:
    """The block moments of S about points on the line Re s = damping."""

    def __init__(self, records: Records, damping: float, highest: int) -> None:
        self.damping, self._ports = damping, records.ports
        count = min(*map(len, records.a), int((3 * highest + 25) / (damping * STEP)))
        waves = [
            np.hstack([a[:count], b[:count]]) for a, b in zip(records.a, records.b, strict=True)
        ]
        # Slopes obey the same relation as the waves, and a step's slope comes to an end.
        slopes = np.diff(np.stack(waves, axis=2), axis=0)
        slopes /= np.linalg.norm(slopes[:, : self._ports], axis=(0, 1)) + 1e-300
        self._slopes, self._time = slopes.reshape(count - 1, -1), STEP * np.arange(count - 1)
        power = (slopes[:, : self._ports] ** 2).sum(axis=(1, 2)) * np.exp(-2 * damping * self._time)
        centre = power @ self._time / (power.sum() + 1e-300)
        # In powers of (s − α)/damping, and with time counted from the pulse, all are of one size.
        factors = -damping * (self._time - centre) / np.arange(1, highest + 1)[:, None]
        self._kernel = np.cumprod(np.vstack([np.exp(-damping * self._time), factors]), axis=0)

    def of_s(self, omega: float) -> Complexes:
        """Return M₀ … Mₙ about damping + jω, shape (n + 1, P, P)."""
        cosine, sine = (
            self._kernel * f(omega * self._time) @ self._slopes for f in (np.cos, np.sin)
        )
        a, b = np.split((cosine - 1j * sine).reshape(len(cosine), 2 * self._ports, -1), 2, axis=1)
        inverse = np.linalg.pinv(a[0])
        moments = np.zeros((len(a), self._ports, self._ports), complex)
        for n in range(len(a)):
            moments[n] = (b[n] - (moments[:n] @ a[n:0:-1]).sum(axis=0)) @ inverse
        return moments

    def hop(self, omega: float) -> Hop:
        """Return the approximant's stable poles. M₀ holds D, and is left out."""
        moments, point = self.of_s(omega)[1:], complex(self.damping, omega)
        half = len(moments) // 2
        first, second = (
            np.block([[moments[i + j + shift] for j in range(half)] for i in range(half)])
            for shift in (0, 1)
        )
        u, sigma, vh = np.linalg.svd(first)
        rank = int(np.sum(sigma > max(RANK * sigma[0], 1e-12)))
        roots = np.linalg.eigvals(u[:, :rank].conj().T @ second @ vh[:rank].conj().T / sigma[:rank])
        poles = point + self.damping / roots[roots != 0]
        return Hop(point, poles[poles.real < 0])


def matched(first: Hop, second: Hop) -> tuple[Complexes, Reals]:
    """Return the poles, each as the nearer hop sees it, and how far the two hops disagree."""
    if not (len(first.poles) and len(second.poles)):
        return np.zeros(0, complex), np.zeros(0)
    apart = distance(first.poles[:, None], second.poles)
    mine, theirs = first.poles, second.poles[apart.argmin(axis=1)]
    nearer = abs(mine - first.point) < abs(theirs - second.point)
    return np.where(nearer, mine, theirs), apart.min(axis=1)


def agreed(matches: list[tuple[Complexes, Reals]], within: float, same: float) -> Complexes:
    """Return the poles on which hops agree, and of those that are the same, the best agreed."""
    poles, apart = (np.concatenate(part) for part in zip(*matches, strict=True))
    poles = poles.real + 1j * abs(poles.imag)
    poles = np.where(distance(poles, poles.conj()) < same, poles.real, poles)
    poles, chosen = poles[np.argsort(apart)[: np.sum(apart < within)]], []
    while len(poles):
        chosen.append(poles[0])
        poles = poles[distance(poles, poles[0]) > same]
    return np.array(chosen, complex)


def hops_over(moments: Moments, low: float) -> list[Hop]:
    """Bisect the band until neighbours share a pole beyond their midpoint or lie close together."""
    hops = [moments.hop(omega) for omega in np.linspace(low, 1, 5)]
    while len(hops) < MOST_HOPS:
        middles = []
        for first, second in pairwise(hops):
            poles, apart = matched(first, second)
            gap, shared = abs(second.point - first.point), poles[apart < CONFIRMED]
            # Each hop has found all poles that are nearer to it than one which is confirmed.
            reach = sum(abs(shared - hop.point).max(initial=0) for hop in (first, second))
            covered = gap < 4 * moments.damping and reach > 2 * np.hypot(gap, moments.damping)
            if not covered and gap > moments.damping:
                middles.append((first.point + second.point).imag / 2)
        if not middles:
            break
        hops = sorted([*hops, *map(moments.hop, middles)], key=lambda hop: hop.point.imag)
    return hops


def _estimates(records: Records, evidence: Evidence) -> Iterator[Complexes]:
    """Yield the poles that agree, for each compromise between truncation and convergence."""
    decay, duration = dominant_decay(records), STEP * min(map(len, records.a))
    lines: dict[tuple[int, float], list[tuple[Complexes, Reals]]] = {}
    for highest, allowed in COMPROMISES:
        least = least_damping(decay, duration, highest, allowed)
        for damping in sorted({max(usual, least) for usual in DAMPINGS}, reverse=True):
            hops = hops_over(Moments(records, damping, highest), records.low)
            line = lines[highest, damping] = [matched(*pair) for pair in pairwise(hops)]
            for matches in (line, list(chain(*lines.values()))):
                for within, same in AGREEMENTS:
                    yield stable(agreed(matches, within, same), evidence)


def identify(records: Records, evidence: Evidence, order: int | None, clock: Clock) -> Trial:
    """Return the fit with the set of agreed poles that explains the evidence best."""
    best = best_of(_estimates(records, evidence), evidence, clock)
    return best if order is None else of_order(best.poles, order, evidence)


def fit(target: Target, order: int | None, clock: Clock) -> Model:
    """Return the model of samples of S, with poles from their band-limited impulse response."""
    return fit_by_impulse(identify, "bcfh", target, order, clock)
