"""When to stop raising the order: the rule that the fitters share.

Each round is judged by its error on samples that it has not seen. That error stops falling when
the fit turns to noise, threads poles between the samples, or meets data that is not causal.
"""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from netgen.scorecard.card import RMS_EXPONENT
from netgen.scorecard.uncertainty import WINDOW, noise
from netgen.support.arrays import Complexes, Mask, Reals, rms, running

FALLING = 0.98  # an error that keeps more than this share for twice the order has stopped falling
PATIENCE = 1.3  # a search ends at this many times the order of its best round: one round later
SMALL = 24  # orders count as this much higher: small rounds are cheap, and their errors erratic
COHERENT = 0.65  # neighbouring samples that are this much alike are signal, not noise
LEFT_OUT = 5  # one sample in this many: enough to judge by, and too few to be missed
# Noise is as strong in each stretch of time. What stands out from that is all that more poles can
# remove, and from a large order on, this share of it is not worth a round.
STRETCHES, LARGE, FLAT = 32, 500, 0.12

Found = TypeVar("Found")


def left_out(omega: Reals) -> Mask:
    """Return which samples to leave out: in step with no echo, and none beside an end or a gap."""
    golden = (np.sqrt(5) - 1) / 2
    chosen = np.arange(len(omega)) * golden % 1 * LEFT_OUT < 1
    steps = np.diff(omega, prepend=-np.inf, append=np.inf)
    return chosen & (np.maximum(steps[1:], steps[:-1]) * LEFT_OUT < omega)


def delay_order(values: Complexes) -> float:
    """Return the order that the delay in responses (V, K) needs: two poles for each turn."""
    steps = np.einsum("vk,vk->k", values[:, 1:], values[:, :-1].conj())
    power = np.einsum("vk,vk->k", values[:, 1:], values[:, 1:].conj()).real
    steps, power = running(steps, WINDOW, np.mean), running(power, WINDOW, np.mean)
    return float(np.maximum(-np.angle(steps), 0) @ (abs(steps) > COHERENT * power) / np.pi)


class Round(NamedTuple, Generic[Found]):
    """A fit, its order, its error on unseen samples over the tolerance, and what that error is.

    Attributes:
        white: whether it is noise.
        echo: whether it is an echo, which no order short of its own begins to fit.
        spent: whether it is so plainly noise that no further round need show it.
    """

    found: Found
    order: int
    error: float
    white: bool
    echo: bool
    spent: bool

    @property
    def enough(self) -> float:
        """The error at which it ends the search: a little above 1, where rounds are dear."""
        return PATIENCE ** (self.order / (self.order + 2 * SMALL))


def round_of(found: Found, order: int, error: float, residual: Complexes) -> Round[Found]:
    """Return the record of a fit whose weighted residual at all the samples is (V, K).

    The residual's transform shows when in time it lies. Noise lies as much before 0 as after.
    """
    count = residual.shape[1]
    power = (abs(np.fft.ifft(residual * np.sin(np.linspace(0, np.pi, count)))) ** 2).sum(axis=0)
    turns = np.arange(count // 2)
    late = (power[turns] - power[-turns]) / (power.sum() + 1e-300)
    # The order's poles reach half as many turns, and a small error is not worth many more.
    echo = late[(order < 2 * turns) & (2 * turns < error**2 * order)].sum() > COHERENT
    white = rms(noise(residual.T)) > COHERENT * rms(residual)
    levels = np.array([part.mean() for part in np.array_split(power, min(count, STRETCHES))])
    standing_out = np.maximum(levels - np.median(levels), 0).sum()
    spent = white and standing_out < FLAT * order / (order + LARGE) * levels.sum()
    return Round(found, order, error, white, echo, bool(spent))


def best_round(rounds: list[Round[Found]], strict: bool) -> Round[Found]:
    """Return the round from which no larger one gains enough: anything at all, if `strict`."""
    noisy = min(rounds, key=lambda one: one.error).white  # then a small fall is a large gain
    power = -np.log2(FALLING) if strict or noisy else 1 / RMS_EXPONENT
    return min(rounds, key=lambda one: max(one.error, one.enough) * (one.order + SMALL) ** power)


def is_done(rounds: list[Round[Found]], strict: bool) -> bool:
    last = rounds[-1]
    idle = last.order + SMALL >= PATIENCE * (best_round(rounds, strict).order + SMALL)
    return last.error <= last.enough or last.spent or (idle and not last.echo)
