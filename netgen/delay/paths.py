"""What the impulse response shows of a line: its two sides, its modes and its connectors.

Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.support.arrays import Complexes, Indices, Reals

OVERSAMPLING = 8  # points in a period of the band's width
MOST_BINS = 1 << 14  # an uneven sweep is resampled to no more
SHORTEST = 3.0  # periods: a shorter delay costs fewer poles than the two ends of a line do
# Heights of a pulse: above any crosstalk, enough to be timed, and enough to be a path at all. A
# lossy line is looked at in ever lower halves of the band until its pulses are as high.
CLEAR, FAINT, WEAKEST = 0.1, 5e-3, 1e-3
FEWEST_SAMPLES = 32  # fewer cannot show a delay that is worth a line
MOST_PORTS = 8  # the unknowns of the fit grow as the square of this, and its time as their cube
LEAST_STRETCH = 0.25  # of the delay: taking out less saves less than the two ends cost
NOISE_MARGIN = 1.5  # times the noise's power: below this, chance could pass for a reflection
BLUR = 2.0  # periods of the band's width by which the window widens a pulse to each side


class NoLineError(Exception):
    """The data is not that of a long line. The message says why, as a clause."""


@dataclass(frozen=True, eq=False)
class Paths:
    """N waves that cross from the ports of one side to those of the other.

    Attributes:
        sides: the ports of each side.
        shapes: for each side, how the waves show at its ports: orthonormal columns, (ports, N).
        delays: (N,), when each wave's pulse peaks.
        ends: how far the reflections of each side reach into the line, one way.
        period: that of the width of the band in which the waves are strong enough to be timed.
    """

    sides: tuple[Indices, Indices]
    shapes: tuple[Reals, Reals]
    delays: Reals
    ends: tuple[float, float]
    period: float


def find_paths(frequency: Reals, s: Complexes, allowed: float, noise: float) -> Paths:
    """Return the paths. Reflections along the line may add up to an rms of `allowed` in S."""
    if len(frequency) < FEWEST_SAMPLES:
        raise NoLineError(f"{len(frequency)} samples are too few to find one")
    if s.shape[1] < 2:
        raise NoLineError("a one-port has no path from one port to another")
    if s.shape[1] > MOST_PORTS:
        raise NoLineError(f"lines are sought in data of up to {MOST_PORTS} ports")
    bands = [_pulses(frequency, s)]
    count = len(frequency)
    while _weakest_port(bands[-1][1]) < CLEAR and count >= 2 * FEWEST_SAMPLES:
        count = max(int(np.searchsorted(frequency, frequency[[0, count - 1]].mean())), 2)
        bands.append(_pulses(frequency[:count], s[:count]))
    sides = _sides(*max(bands, key=lambda band: _weakest_port(band[1])))
    across = [(time, pulses[:, sides[0]][:, :, sides[1]]) for time, pulses in bands]
    seen = next((one for one in across if _weakest_path(one[1]) > FAINT), across[-1])
    shapes, delays = _modes(*seen)
    if delays.min() < SHORTEST:
        raise NoLineError(f"a path is shorter than {SHORTEST:g} periods of the highest frequency")
    # The steeper window blurs more, but a strong reflection's side lobes end sooner.
    seen_with = (_reflections(frequency, s, sides, noise, steepness) for steepness in (1, 2))
    ends = min((_ends(*one, float(delays.min()), allowed**2) for one in seen_with), key=sum)
    if delays.min() - sum(ends) < max(LEAST_STRETCH * delays.min(), SHORTEST):
        raise NoLineError(
            "the data has reflections all along its length, which only a larger --tol could ignore"
        )
    return Paths(sides, shapes, delays, ends, float(seen[0][1] * OVERSAMPLING))


def _weakest_port(pulses: Complexes) -> float:
    """Return the height of the strongest pulse to another port, for the port where it is least."""
    return float((abs(pulses).max(axis=0) * (1 - np.eye(pulses.shape[1]))).max(axis=1).min())


def _weakest_path(across: Complexes) -> float:
    heights = abs(across).max(axis=0)
    return float(heights.max(axis=int(heights.shape[0] <= heights.shape[1])).min())


def _pulses(frequency: Reals, s: Complexes, steepness: int = 1) -> tuple[Reals, Complexes]:
    """Return times (T,) and the analytic impulse response (T, P, P). S = 1 peaks at 0.29.

    The window also removes the lowest frequencies, and with them the slow tails of the skin effect.
    """
    width = frequency[-1] - frequency[0]
    count = int(np.clip(width / np.median(np.diff(frequency)) + 1.5, FEWEST_SAMPLES, MOST_BINS))
    even = np.linspace(frequency[0], frequency[-1], count)
    at = np.interp(even, frequency, np.arange(len(frequency)))
    below = np.minimum(at.astype(int), len(frequency) - 2)
    part = (at - below)[:, None, None]
    window, size = np.hanning(count + 2)[1:-1] ** steepness, OVERSAMPLING * count
    spectrum = ((1 - part) * s[below] + part * s[below + 1]) * window[:, None, None]
    pulses = np.fft.ifft(spectrum, size, axis=0) * np.sqrt(size / (window @ window))
    time = np.arange(size) / (size * (even[1] - even[0]))
    kept = time < time[-1] - 2 * BLUR / width  # the rest is the front of the pulses at 0
    return time[kept], (pulses * np.exp(2j * np.pi * even[0] * time)[:, None, None])[kept]


def _sides(time: Reals, pulses: Complexes) -> tuple[Indices, Indices]:
    """Split the ports in two: those that a pulse reaches at once, and those it reaches late."""
    ports = pulses.shape[1]
    power = abs(pulses) ** 2 * (1 - np.eye(ports))
    if power.max(initial=0) < WEAKEST**2:
        raise NoLineError("no pulse passes from one port to another")
    through = time[power.max(axis=2).argmax(axis=0)]
    early = time[:, None, None] < np.minimum.outer(through, through) / 2
    echo = time[:, None, None] > 1.5 * np.maximum.outer(through, through)
    kinship = (power * early).sum(axis=0) - (power * ~(early | echo)).sum(axis=0)
    side = np.zeros(ports)
    side[0] = 1
    while not side.all():  # grow a tree along the clearest evidence
        known, rest = np.flatnonzero(side), np.flatnonzero(side == 0)
        links = kinship[np.ix_(known, rest)]
        i, j = np.unravel_index(abs(links).argmax(), links.shape)
        side[rest[j]] = side[known[i]] * (1 if links[i, j] >= 0 else -1)
    if side.min() > 0:
        raise NoLineError("no delay divides the ports into two ends")
    return np.flatnonzero(side > 0), np.flatnonzero(side < 0)


def _modes(time: Reals, across: Complexes) -> tuple[tuple[Reals, Reals], Reals]:
    """Take the strongest pulse of the transmission (T, near, far), then the strongest besides."""
    bases = [np.eye(size) for size in across.shape[1:]]
    near, far, delays = [], [], []
    for _ in range(min(across.shape[1:])):
        rest = bases[0].T @ across @ bases[1]
        power = (abs(rest) ** 2).sum(axis=(1, 2))
        strong = np.flatnonzero(power >= power.max() / len(bases[0]))
        peak = strong[np.linalg.norm(rest[strong], 2, axis=(1, 2)).argmax()]
        if power[peak] < WEAKEST**2:
            break
        # A lossy pulse has a phase of its own, which is no part of its shape.
        real = (rest[peak] * np.exp(-0.5j * np.angle((rest[peak] ** 2).sum()))).real
        u, _, vh = np.linalg.svd(real)
        near.append(bases[0] @ u[:, 0])
        far.append(bases[1] @ vh[0])
        delays.append(time[peak])
        bases = [bases[0] @ u[:, 1:], bases[1] @ vh[1:].T]
    if not delays:
        raise NoLineError("no pulse passes from one end to the other")
    return (np.array(near).T, np.array(far).T), np.array(delays)


def _reflections(
    frequency: Reals, s: Complexes, sides: tuple[Indices, Indices], noise: float, steepness: int
) -> tuple[Reals, list[Reals], float]:
    """Return times (T,), what each side's reflections add to the mean square of S at each of
    them beyond the noise, and the time by which the window widens a pulse."""
    power = []
    for side in sides:
        time, pulses = _pulses(frequency, s[:, side][:, :, side], steepness)
        hiss = NOISE_MARGIN * noise**2 * time[1] * float(np.median(np.diff(frequency)))
        power.append((abs(pulses) ** 2 - hiss).sum(axis=(1, 2)) / s.shape[1] ** 2)
    return time, power, (BLUR + steepness - 1) / (1 - frequency[0])


def _ends(
    time: Reals, power: list[Reals], blur: float, delay: float, allowed: float
) -> tuple[float, float]:
    """Return what lies before and after the longest stretch that reflects next to nothing."""
    count = int(np.searchsorted(time, 2 * delay))
    seen = [np.pad(one[:count], (0, count - len(one[:count]))) for one in power]
    along = np.maximum.accumulate(np.cumsum(seen[0] + seen[1][::-1]))
    stops = np.searchsorted(along, along + allowed, side="right")
    start = int((stops - np.arange(count)).argmax())
    first, last = (max(steps * time[1] - blur, 0) / 2 for steps in (start, count - stops[start]))
    return float(first), float(last)
