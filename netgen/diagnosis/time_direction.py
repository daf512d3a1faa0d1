"""Weigh the evidence of `timing`: is the data conjugated, ahead of time, or sampled too coarsely?

The three look alike. Each makes phase rise with frequency, and for an ideal matched line they are
the same samples. What tells them apart is the direction in which the pulses' tails point.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.diagnosis import timing
from netgen.diagnosis.timing import EvenSamples, Profile
from netgen.support.arrays import Complexes, Reals

FEWEST_SAMPLES = 8  # for the test of phase, which needs least
FEWEST_GRID = 20  # for a profile to have any time beyond its main lobe
FEWEST_FITTED = 32
ZOOM, ZOOMS = 6.0, 3  # a lossy channel's energy is all at the low end, which a window would hide

# Evidence counts from the size at which it would spoil a fit, and from this many times the noise.
EARLY_SIZE, ARRIVAL_SIZE, MISFIT, EXCESS, OVER_NOISE = 0.03, 0.03, 3e-3, 0.04, 3.0
MISFIT_FLOOR = 2e-4  # what the ridge leaves of causal data
TAIL_FLOOR = 2e-4  # above the window's side lobes
CLEARLY = 3.0  # one size must be this many times another to decide between two readings
ADVANCE_REACH = 1 / 6  # of the period: anything earlier is more likely a long delay, wrapped round
TRIAL_DELAYS = np.arange(0, 5.01, 0.125)  # in periods of the band's width
# Undersampled data jumps about over a good part of its band, not just at a resonance or two.
ROUGH_SHARE, ROUGH_COUNT, ROUGH_SIZE = 0.25, 6, 0.05


class TimeDirection(NamedTuple):
    """The verdict. Where the samples allow several readings, it holds each of them.

    Attributes:
        delay: the latest significant pulse in seconds, once the fault is allowed for.
        advance: seconds by which the data is ahead of time.
        wrapped: where the phase turns backwards as a whole, the delay that is too long for the
            step and would do the same, or 0 if the data rules that out.
        step: the frequency step in Hz to which `undersampled` and `wrapped` refer.
    """

    delay: float = 0.0
    conjugated: bool = False
    advance: float = 0.0
    undersampled: bool = False
    wrapped: float = 0.0
    step: float = 0.0


class _Pulses(NamedTuple):
    """What the impulse responses show. Times are in seconds."""

    first: float = 0.0  # how long before zero the first pulse comes
    last: float = 0.0
    early: bool = False  # much of the energy comes before zero
    far: bool = False  # too long before for an advance
    late: bool = False  # much of it comes after zero
    wash: float = 0.0  # the size of what lies in the earliest quarter of the period
    period: float = np.inf  # of the view that shows most early energy
    top: float = 0.0  # that view's highest frequency


class _Reading(NamedTuple):
    """How the data fares near time zero: as given, conjugated, and with the best added delay."""

    given: float
    conjugated: float
    delayed: float
    delay: float


def time_direction(frequency: Reals, s: Complexes, noise: float, active: bool) -> TimeDirection:
    """Return the verdict on samples of shape (K, P, P) whose noise has this rms."""
    if len(frequency) < FEWEST_SAMPLES:
        return TimeDirection()
    stride = -(-len(frequency) // timing.MAX_GRID)
    frequency, s = frequency[::stride], s[::stride]
    slack, responses = OVER_NOISE * noise, timing.strongest(s)
    sweep = timing.even_sweep(frequency, responses)
    views = _views(frequency, responses, sweep)
    pulses = _pulse_reading(views, slack)
    fit = _fit_reading(sweep, pulses.first if pulses.early and not pulses.far else 0.0)
    phase = _phase_reading(frequency, s, noise, active)
    # Ringing that outlasts the period wraps round into all negative time, and is no advance.
    doubt = max(fit.delayed, pulses.wash)
    unfit = fit.given > max(MISFIT + slack, CLEARLY * min(fit.conjugated, doubt))
    if not (pulses.early or unfit or phase.given):
        return TimeDirection(pulses.last)

    floor, step = MISFIT_FLOOR + slack, 1 / pulses.period
    advance = 0.0 if pulses.far else max(fit.delay if pulses.early or unfit else 0, phase.delay)
    wrapped = pulses.period - pulses.first if pulses.early and pulses.first > 0 else 0.0
    wrapped *= not pulses.late
    mirror_fits = fit.conjugated < CLEARLY * min(fit.given, fit.delayed) + floor
    mirror_passive = CLEARLY * phase.conjugated <= phase.given
    forward, backward = _tail_directions([view for view, _ in views])
    if not pulses.late and mirror_fits and mirror_passive and (pulses.far or not forward):
        if backward or min(fit.given, fit.delayed) > CLEARLY * fit.conjugated + floor:
            return TimeDirection(pulses.first, conjugated=True)
        advance *= advance <= pulses.first + TRIAL_DELAYS[-1] / sweep.width
        delay = wrapped if forward else pulses.first
        return TimeDirection(delay, True, advance, wrapped > 0, wrapped, step)
    if pulses.far:
        undersampled = wrapped > 0 or _is_rough(frequency, responses, pulses.top, slack)
        return TimeDirection(wrapped or pulses.last, False, 0.0, undersampled, wrapped, step)
    return TimeDirection(pulses.last + advance, False, advance, wrapped > 0, wrapped, step)


def _pulse_reading(views: list[tuple[Profile, float]], slack: float) -> _Pulses:
    if not views:
        return _Pulses()
    times = np.concatenate([[0.0], *(view.arrivals(ARRIVAL_SIZE + slack) for view, _ in views)])
    first, last = abs(float(times.min())), float(times.max())
    view, top = max(views, key=lambda candidate: candidate[0].early)
    early = view.early > max(EARLY_SIZE + slack, view.late / CLEARLY)
    late = view.late > max(EARLY_SIZE + slack, view.early / CLEARLY)
    reach = ADVANCE_REACH * view.period
    far = early and (first > reach or view.size(-np.inf, -reach - view.resolution) > view.early / 2)
    whole = views[0][0]
    wash = whole.size(-np.inf, -max(whole.period / 4, whole.resolution))
    return _Pulses(first, last, early, far, late, wash, view.period, top)


def _views(
    frequency: Reals, responses: Complexes, whole: EvenSamples
) -> list[tuple[Profile, float]]:
    """Return the profiles of the whole band and of ever lower parts, each with its top."""
    sweeps = [whole]
    for zoom in range(1, ZOOMS):
        count = np.searchsorted(frequency, frequency[-1] / ZOOM**zoom, "right")
        if count >= FEWEST_GRID:
            sweeps.append(timing.even_sweep(frequency[:count], responses[:count]))
    usable = [sweep for sweep in sweeps if len(sweep.frequency) >= FEWEST_GRID]
    return [(timing.profile(sweep), float(sweep.frequency[-1])) for sweep in usable]


def _fit_reading(sweep: EvenSamples, first: float) -> _Reading:
    """Try delays about that of the earliest pulse, and take the least that does nearly as well."""
    if len(sweep.frequency) < FEWEST_FITTED:
        return _Reading(0.0, 0.0, 0.0, first)
    delays = max(first - 1 / sweep.width, 0) + TRIAL_DELAYS / sweep.width
    misfit, conjugated = timing.causal_misfit(sweep, np.r_[0, delays])
    best = misfit[1:].min()
    delay = delays[np.argmax(misfit[1:] <= 2 * best + MISFIT_FLOOR)]
    return _Reading(float(misfit[0]), conjugated, float(best), float(max(delay, first)))


def _phase_reading(frequency: Reals, s: Complexes, noise: float, active: bool) -> _Reading:
    if active:  # with gain, phase may do anything
        return _Reading(0.0, 0.0, 0.0, 0.0)
    given, conjugated, per_second = timing.phase_excess(frequency, timing.channels(s), noise)
    given, conjugated = (
        np.where(x > EXCESS + OVER_NOISE * noise, x, 0) for x in (given, conjugated)
    )
    delay = (given / per_second).max()
    return _Reading(float(given.max()), float(conjugated.max()), 0.0, float(delay))


def _tail_directions(views: list[Profile]) -> tuple[bool, bool]:
    """Say whether the largest early pulse trails into the future, and whether into the past."""
    before, after = max(
        (view.tails() for view in views), key=lambda t: abs(_lean(*t)), default=(0, 0)
    )
    return _lean(before, after) > np.log(CLEARLY), _lean(after, before) > np.log(CLEARLY)


def _lean(before: float, after: float) -> float:
    return float(np.log((after + TAIL_FLOOR) / (before + TAIL_FLOOR)))


def _is_rough(frequency: Reals, responses: Complexes, top: float, slack: float) -> bool:
    """Say whether the samples turn by over a right angle a step, through much of the band."""
    kept = frequency <= top
    steps = np.diff(responses[kept], axis=0)
    turned = (steps[1:] * steps[:-1].conj()).real < 0
    rough = turned & (np.minimum(abs(steps[1:]), abs(steps[:-1])) > ROUGH_SIZE + slack)
    share = np.diff(frequency[kept])[1:] @ rough / (top - frequency[0])
    return bool(np.any((share > ROUGH_SHARE) & (rough.sum(axis=0) >= ROUGH_COUNT)))
