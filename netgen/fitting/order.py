"""The rule that tells a fitter when to stop raising the order.

A fitter works in rounds of rising order, and judges each round by its error on samples that it
did not fit (hold-out validation). Unlike the error on the fitted samples, that error stops falling
when the fit starts to follow noise, puts resonances between the samples, or meets data that is not
causal. Errors here are relative to the tolerance, so that a fit with an error of 1 just meets it.

The search ends when the last round meets the tolerance, when its residual is nothing but noise,
or when it is no better than an earlier round, given its greater order. It goes on through a level
error for as long as the residual is an echo that the poles do not yet reach.
"""

from __future__ import annotations

import math
from enum import Enum
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.scorecard.price import RMS_EXPONENT
from netgen.scorecard.uncertainty import noise
from netgen.support.arrays import Complexes, Mask, Reals, rms, running

# One sample in this many is held out: enough to judge a fit by, and too few for it to miss them.
HOLD_OUT_ONE_IN = 5
# A sample is held out only if its frequency is over this many times the step to either neighbour.
FEWEST_STEPS = 5

# Phase steps are averaged over this many samples, so that noise does not count as delay.
PHASE_WINDOW = 21
# Neighbouring samples that correlate less than this are noise, and their phase says nothing.
LEAST_CORRELATION = 0.65

# A residual is white if this share of its rms changes at random from one sample to the next.
WHITE_SHARE = 0.65
# A residual is an echo if this share of its energy arrives later than the poles can reach. The
# floor of its noise is left out of that, but only up to the second share of the energy.
ECHO_SHARE = 0.65
MOST_NOISE_SHARE = 0.55
# Noise hardly ever has more than this many times its median energy at any one delay.
ABOVE_NOISE = 8.0
# Energy in this last share of the sweep's period is early, and no echo: it spreads back from 0.
EARLY_SHARE = 0.12
# An echo's delay is that by which this share of its energy has arrived.
ARRIVED_SHARE = 0.9
# A round that divides the error on held-out samples by this has begun to fit an echo.
ECHO_FALL = 1.1
# To see whether a residual is equally strong at all times, time is cut into this many slots.
TIME_SLOTS = 32
# More poles can remove only the energy that stands out from the median slot. For a very large fit,
# this share of the energy is not worth another round. The share is halved at the order below, and
# vanishes for small fits, whose rounds cost little.
NEGLIGIBLE_ENERGY = 0.12
COSTLY_ORDER = 500

# Orders are compared with this offset added. Small rounds are cheap and their errors are erratic,
# so the step from 2 to 4 poles must not count as a doubling.
ORDER_OFFSET = 24
# The search ends at this multiple of the best round's order, which is about one round later.
LAST_ORDER_FACTOR = 1.3
# Where every improvement counts, twice the order must still cut the error to this share.
ERROR_SHARE_PER_DOUBLING = 0.98

FitT = TypeVar("FitT")


class Pursuit(Enum):
    """How much order a lower error is worth. Twice the order must divide the error by 2^value."""

    # The user has given the tolerance, so every improvement counts.
    STRICT = -math.log2(ERROR_SHARE_PER_DOUBLING)
    # The rate at which the scorecard trades size against the rms error.
    ORDINARY = 1 / RMS_EXPONENT
    # A fit that has its rms error goes on to the checks of directions. Their weights reach down to
    # the finest errors of the data, which poles follow only slowly, and a true response quickly.
    FURTHER = 1.0


def pursuit_of(card: Scorecard, unless_strict: Pursuit = Pursuit.ORDINARY) -> Pursuit:
    """Return the strict pursuit if the user has given the tolerance, and else the other one."""
    return Pursuit.STRICT if card.tol_is_given else unless_strict


def samples_to_hold_out(omega: Reals) -> Mask:
    """Choose the samples that validate a fit instead of entering it. Both arrays have shape (K,).

    Sample k is chosen if the fractional part of k·φ is below 1/5, where φ is the golden ratio.
    Taking every fifth sample instead would always meet the same phase of an echo with that period.
    A sample at an end of the sweep or beside a gap is never chosen, since no fit could predict it.
    """
    golden_ratio = (np.sqrt(5) - 1) / 2
    fraction = np.arange(len(omega)) * golden_ratio % 1
    chosen = fraction * HOLD_OUT_ONE_IN < 1
    steps = np.diff(omega, prepend=-np.inf, append=np.inf)
    wider_step = np.maximum(steps[1:], steps[:-1])
    return chosen & (omega > FEWEST_STEPS * wider_step)


def delay_order(values: Complexes) -> float:
    """Estimate the order that the delay in the responses (V, K) needs.

    A stable pole turns the phase back by at most π over the whole axis. So the order is at least
    the total phase lag over π, or two poles for each turn. The lag from one sample to the next is
    −arg Σᵥ H(k + 1)·H̄(k), to which the strongest responses contribute most.
    """
    if values.shape[1] < 2:
        return 0.0
    products = np.einsum("vk,vk->k", values[:, 1:], values[:, :-1].conj())
    power = np.einsum("vk,vk->k", values[:, 1:], values[:, 1:].conj()).real
    products = running(products, PHASE_WINDOW, np.mean)
    power = running(power, PHASE_WINDOW, np.mean)
    lag = np.maximum(-np.angle(products), 0)
    is_signal = abs(products) > LEAST_CORRELATION * power
    return float(lag @ is_signal / np.pi)


class Round(NamedTuple, Generic[FitT]):
    """One round of a search for the order.

    Attributes:
        fit: whatever the fitter wants back if this round wins.
        order: the size of the fit.
        error: the validation error over the tolerance.
        is_white: whether the residual is mostly noise.
        is_echo: whether the residual is mostly a late echo. The error then stays level until the
            order reaches the echo's delay, so a level error is no reason to stop.
        at_noise_floor: whether the residual is so plainly noise that no further round need show it.
        unseen_error: the error on held-out samples alone, where there are any, and else `error`.
    """

    fit: FitT
    order: int
    error: float
    is_white: bool
    is_echo: bool
    at_noise_floor: bool
    unseen_error: float


def round_of(
    fit: FitT, order: int, error: float, residual: Complexes, held_out_error: float = 0.0
) -> Round[FitT]:
    """Return the record of a fit, given its weighted residual (V, K) at all measured samples."""
    energy = _energy_in_time(residual)
    is_white = rms(noise(residual.T)) > WHITE_SHARE * rms(residual)
    is_echo = _is_echo(energy, order, error)
    at_noise_floor = is_white and _is_level(energy, order)
    return Round(fit, order, error, is_white, is_echo, at_noise_floor, held_out_error or error)


def _energy_in_time(residual: Complexes) -> Reals:
    """Return the energy (K,) of the residual's impulse response, under a sine window.

    Entry m belongs to the delay whose phase turns m times over the sweep, and entry −m to the
    same time before 0.
    """
    window = np.sin(np.linspace(0, np.pi, residual.shape[1]))
    return (abs(np.fft.ifft(residual * window)) ** 2).sum(axis=0)


def _is_echo(energy: Reals, order: int, error: float) -> bool:
    """Say whether most of a residual's energy comes later than the poles reach, yet not too late.

    Noise is as strong before time 0 as after it, so only the surplus after 0 counts. An echo that
    needs more than error² times the present order is too weak to be worth its poles.
    """
    turns = np.arange(len(energy) // 2)
    causal_share = (energy[turns] - energy[-turns]) / (energy.sum() + 1e-300)
    order_needed = 2 * turns
    worth_fitting = (order < order_needed) & (order_needed < error**2 * order)
    noise_share = min(np.median(energy) / (energy.mean() + 1e-300), MOST_NOISE_SHARE)
    return bool(causal_share[worth_fitting].sum() > ECHO_SHARE * (1 - noise_share))


def late_echo(residual: Complexes, tol: float) -> float:
    """Return the delay of the echoes in a residual (V, K) on an even sweep, in turns for each step.

    It is 0 unless they make up most of what is not noise, and exceed `tol` in rms. Otherwise it is
    the delay by which nearly all of their energy has arrived, which is less than 1.
    """
    energy = _energy_in_time(residual)
    delay = np.arange(len(energy)) / len(energy)
    standing_out = energy * (energy > ABOVE_NOISE * np.median(energy))
    echoes = standing_out * (delay < 1 - EARLY_SHARE)
    echo_rms = rms(residual) * np.sqrt(echoes.sum() / (energy.sum() + 1e-300))
    if echo_rms <= tol or echoes.sum() < ECHO_SHARE * standing_out.sum():
        return 0.0
    return float(delay[np.searchsorted(np.cumsum(echoes), ARRIVED_SHARE * echoes.sum())])


def _is_level(energy: Reals, order: int) -> bool:
    """Say whether a residual's energy is spread evenly over time, as only that of noise is."""
    slots = np.array_split(energy, min(len(energy), TIME_SLOTS))
    levels = np.array([slot.mean() for slot in slots])
    standing_out = np.maximum(levels - np.median(levels), 0).sum()
    negligible_share = NEGLIGIBLE_ENERGY * order / (order + COSTLY_ORDER)
    return bool(standing_out < negligible_share * levels.sum())


def best_round(rounds: list[Round[FitT]], pursuit: Pursuit) -> Round[FitT]:
    """Return the round that minimises error·(order + ORDER_OFFSET)^exponent.

    An error below the tolerance earns nothing more. The exponent is that of the `pursuit`, but
    nearly 0 if the residual is noise: a small fall of the total is then a large fall of the part
    that is the model's own error. On noisy data that lowers the true error by about 15 %.
    """
    most_accurate = min(rounds, key=lambda round_: round_.error)
    exponent = Pursuit.STRICT.value if most_accurate.is_white else pursuit.value

    def cost(round_: Round[FitT]) -> float:
        return max(round_.error, 1) * (round_.order + ORDER_OFFSET) ** exponent

    return min(rounds, key=cost)


def _is_reaching_echo(rounds: list[Round[FitT]]) -> bool:
    """Say whether the error has been falling in each round since the residual was an echo.

    The first round that reaches an echo fits only a part of it. After a long plateau that does not
    yet pay for its order, but the next one or two rounds do.
    """
    for before, after in reversed(list(pairwise(rounds))):
        if ECHO_FALL * after.unseen_error > before.unseen_error:
            return False
        if before.is_echo:
            return True
    return False


def is_done(rounds: list[Round[FitT]], pursuit: Pursuit) -> bool:
    """Say whether the search should end after the last of these rounds."""
    last = rounds[-1]
    if last.error <= 1 or last.at_noise_floor:
        return True
    if last.is_echo or _is_reaching_echo(rounds):
        return False
    best = best_round(rounds, pursuit)
    return last.order + ORDER_OFFSET >= LAST_ORDER_FACTOR * (best.order + ORDER_OFFSET)
