"""What the impulse response shows of a line: its two sides, its modes and its connectors.

This is time-domain reflectometry on the data. The transmitted pulses tell which ports are at which
end, and give the shape and the delay of each mode. The reflected pulses tell how far the connectors
reach, and so which stretch between them can be replaced by ideal lines.

Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Complexes, Indices, Reals

# Periods. A shorter delay costs fewer poles than the two ends of a line do.
SHORTEST_DELAY = 3.0
# Of the delay. Ideal lines that take out less save less than the two ends cost.
LEAST_STRETCH = 0.25
# Fewer samples cannot show a delay that is worth a line.
FEWEST_SAMPLES = 32
# The unknowns of the fit grow as the square of the ports, and its time as the cube of the unknowns.
MOST_PORTS = 8

# Points of the impulse response in the time 1/bandwidth, so that a peak is timed well.
OVERSAMPLING = 8
# An uneven sweep is resampled to no more frequencies than this, which bounds the memory.
MOST_BINS = 1 << 14
# In units of 1/bandwidth: how far the Hann window widens a pulse to each side. Each further power
# of the window adds 1.
HANN_HALF_WIDTH = 2.0

# Heights of pulses, on the scale of `_impulse_response`, where a lossless line has 0.29.
CLEAR_HEIGHT = 0.1  # above any crosstalk
TIMING_HEIGHT = 5e-3  # enough to tell a mode's delay
LEAST_HEIGHT = 1e-3  # enough to count as a path at all

# As shares of the delay through the line: a pulse before the first has stayed on its own side, and
# one after the second is an echo. Each is halfway to the next time at which a pulse is due.
EARLY_SHARE = 0.5
ECHO_SHARE = 1.5
# Times the power of the noise. Below this, chance could pass for a reflection.
NOISE_MARGIN = 1.5

Sides = tuple[Indices, Indices]


class NoLineError(Exception):
    """The data is not that of a long line. The message says why, as a clause."""


@dataclass(frozen=True, eq=False)
class Paths:
    """N modes that cross from the ports of one side to those of the other.

    Attributes:
        sides: the ports of each side.
        shapes: for each side, how the modes show at its ports: orthonormal columns, (ports, N).
        delays: (N,), when each mode's pulse peaks.
        reflection_reach: how far each side's reflections reach into the line, as a one-way delay.
        resolution: the resolution of the delays: 1/bandwidth of the band in which they were timed.
    """

    sides: Sides
    shapes: tuple[Reals, Reals]
    delays: Reals
    reflection_reach: tuple[float, float]
    resolution: float


class _Impulse(NamedTuple):
    """An analytic impulse response: even times (T,) from 0 on, and the values (T, I, J) then."""

    time: Reals
    values: Complexes

    @property
    def step(self) -> float:
        return self.time[1]

    def across(self, sides: Sides) -> _Impulse:
        """Return the transmission between the sides, with values (T, near ports, far ports)."""
        return _Impulse(self.time, self.values[:, sides[0]][:, :, sides[1]])


def find_paths(frequency: Reals, s: Complexes, allowed: float, noise: float) -> Paths:
    """Return the paths of the line that S (K, P, P) describes, or raise `NoLineError`.

    The reflections that are left along the line, between its ends, may add up to an rms of
    `allowed` in S. `noise` is the rms of the noise in S.
    """
    _check_size(len(frequency), s.shape[1])
    responses = _ever_lower_bands(frequency, s)
    sides = _split_ports(max(responses, key=_weakest_port))
    transmission = _widest_to_time([response.across(sides) for response in responses])
    shapes, delays = _find_modes(transmission)
    delay = float(delays.min())
    if delay < SHORTEST_DELAY:
        raise NoLineError(
            f"a path's delay is under {SHORTEST_DELAY:g} periods of the highest frequency"
        )

    # The squared window widens a pulse more, but a strong reflection's side lobes end sooner.
    estimates = [
        _end_lengths(_reflections(frequency, s, sides, noise, window_power), delay, allowed)
        for window_power in (1, 2)
    ]
    ends = min(estimates, key=sum)
    if delay - sum(ends) < max(LEAST_STRETCH * delay, SHORTEST_DELAY):
        raise NoLineError(
            "the data has reflections all along its length, which only a larger --tol could ignore"
        )
    return Paths(sides, shapes, delays, ends, resolution=float(transmission.step * OVERSAMPLING))


def _check_size(samples: int, ports: int) -> None:
    if samples < FEWEST_SAMPLES:
        raise NoLineError(f"{samples} samples are too few to find a delay")
    if ports < 2:
        raise NoLineError("a one-port has no path from one port to another")
    if ports > MOST_PORTS:
        raise NoLineError(f"--delay auto handles at most {MOST_PORTS} ports")


def _impulse_response(frequency: Reals, s: Complexes, window_power: int = 1) -> _Impulse:
    """Return h(t) ∝ Σₖ wₖ·S(fₖ)·exp(2πj·fₖ·t), where w is a power of the Hann window.

    Only positive frequencies enter, so |h| is the envelope of the pulses. The scale is such that
    Σₜ|h|² is the mean of |S|² under the weights w², and S = 1 then peaks at 0.29. The window also
    removes the lowest frequencies, and with them the slow tails of the skin effect.
    """
    even_frequency, even_s = _resampled(frequency, s)
    window = np.hanning(len(even_frequency) + 2)[1:-1] ** window_power
    size = OVERSAMPLING * len(even_frequency)
    scale = np.sqrt(size / (window @ window))
    baseband = np.fft.ifft(even_s * window[:, None, None], size, axis=0) * scale
    time = np.arange(size) / (size * (even_frequency[1] - even_frequency[0]))
    # The transform takes its first bin for 0 Hz.
    carrier = np.exp(2j * np.pi * even_frequency[0] * time)
    values = baseband * carrier[:, None, None]

    # Time is periodic, so its last part holds the leading edges of the pulses at t = 0.
    bandwidth = frequency[-1] - frequency[0]
    kept = time < time[-1] - 2 * HANN_HALF_WIDTH / bandwidth
    return _Impulse(time[kept], values[kept])


def _resampled(frequency: Reals, s: Complexes) -> tuple[Reals, Complexes]:
    """Return even frequencies at about the median step, and S interpolated linearly to them."""
    steps = (frequency[-1] - frequency[0]) / np.median(np.diff(frequency))
    count = int(np.clip(steps + 1.5, FEWEST_SAMPLES, MOST_BINS))  # rounds steps + 1
    even_frequency = np.linspace(frequency[0], frequency[-1], count)
    position = np.interp(even_frequency, frequency, np.arange(len(frequency)))
    below = np.minimum(position.astype(int), len(frequency) - 2)
    fraction = (position - below)[:, None, None]
    return even_frequency, (1 - fraction) * s[below] + fraction * s[below + 1]


def _ever_lower_bands(frequency: Reals, s: Complexes) -> list[_Impulse]:
    """Return the responses of the band, its lower half and so on, until all pulses are clear.

    A lossy line passes only the lowest frequencies, and its pulse over the whole band may be lower
    than the crosstalk.
    """
    responses = [_impulse_response(frequency, s)]
    count = len(frequency)
    while _weakest_port(responses[-1]) < CLEAR_HEIGHT and count >= 2 * FEWEST_SAMPLES:
        middle = (frequency[0] + frequency[count - 1]) / 2
        count = max(int(np.searchsorted(frequency, middle)), 2)
        responses.append(_impulse_response(frequency[:count], s[:count]))
    return responses


def _weakest_port(response: _Impulse) -> float:
    """Return the height of the strongest pulse to another port, for the port where it is least."""
    heights = abs(response.values).max(axis=0)
    np.fill_diagonal(heights, 0)
    return float(heights.max(axis=1).min())


def _widest_to_time(transmissions: list[_Impulse]) -> _Impulse:
    """Return the first transmission whose pulses are all high enough to be timed, else the last."""
    for transmission in transmissions:
        heights = abs(transmission.values).max(axis=0)
        # Only the ports of the smaller side are sure to have a path each.
        if heights.shape[0] > heights.shape[1]:
            heights = heights.T
        if heights.max(axis=1).min() > TIMING_HEIGHT:
            return transmission
    return transmissions[-1]


def _split_ports(response: _Impulse) -> Sides:
    """Return the ports on the side of the first port, and those on the other side.

    The ports are placed one by one, each by the clearest evidence that links it to a port which is
    placed already. That is Prim's algorithm for the maximum spanning tree.
    """
    evidence = _same_side_evidence(response)
    side = np.zeros(len(evidence))  # 1 for near, −1 for far, and 0 until it is known
    side[0] = 1
    while not side.all():
        placed = np.flatnonzero(side)
        unplaced = np.flatnonzero(side == 0)
        links = evidence[np.ix_(placed, unplaced)]
        i, j = np.unravel_index(abs(links).argmax(), links.shape)
        if links[i, j] >= 0:
            side[unplaced[j]] = side[placed[i]]
        else:
            side[unplaced[j]] = -side[placed[i]]
    if side.min() > 0:
        raise NoLineError("the ports do not fall into a near and a far end")
    return np.flatnonzero(side > 0), np.flatnonzero(side < 0)


def _same_side_evidence(response: _Impulse) -> Reals:
    """Return for each pair of ports the energy that passes at once, less that which crosses.

    The result is (P, P), and positive for ports on the same side. The time that a pulse takes to
    cross is taken from each port's strongest pulse to another port.
    """
    ports = response.values.shape[1]
    power = abs(response.values) ** 2 * (1 - np.eye(ports))
    if power.max(initial=0) < LEAST_HEIGHT**2:
        raise NoLineError("no pulse passes from one port to another")
    delays = response.time[power.max(axis=2).argmax(axis=0)]
    time = response.time[:, None, None]
    early = time < EARLY_SHARE * np.minimum.outer(delays, delays)
    echo = time > ECHO_SHARE * np.maximum.outer(delays, delays)
    crossing = ~(early | echo)
    return np.where(early, power, 0).sum(axis=0) - np.where(crossing, power, 0).sum(axis=0)


def _find_modes(transmission: _Impulse) -> tuple[tuple[Reals, Reals], Reals]:
    """Return the modes' shapes on each side, (ports, N), and their delays (N,).

    A mode adds u·vᵀ times a pulse to the transmission. The strongest is at the time where the
    matrix has its largest singular value, and u and v are the singular vectors there. The next is
    sought in the directions that are orthogonal to those, and so on.
    """
    _, near_ports, far_ports = transmission.values.shape
    near_basis = np.eye(near_ports)
    far_basis = np.eye(far_ports)
    near_shapes = []
    far_shapes = []
    delays = []
    for _ in range(min(near_ports, far_ports)):
        remainder = near_basis.T @ transmission.values @ far_basis
        power = (abs(remainder) ** 2).sum(axis=(1, 2))
        # σ_max² lies between power / rank and power, so only these times need an SVD.
        strong = np.flatnonzero(power >= power.max() / near_ports)
        peak = strong[np.linalg.norm(remainder[strong], 2, axis=(1, 2)).argmax()]
        if power[peak] < LEAST_HEIGHT**2:
            break
        u, _, vh = np.linalg.svd(_without_phase(remainder[peak]))
        near_shapes.append(near_basis @ u[:, 0])
        far_shapes.append(far_basis @ vh[0])
        delays.append(transmission.time[peak])
        near_basis = near_basis @ u[:, 1:]
        far_basis = far_basis @ vh[1:].T
    if not delays:
        raise NoLineError("no pulse passes from one end to the other")
    return (np.array(near_shapes).T, np.array(far_shapes).T), np.array(delays)


def _without_phase(matrix: Complexes) -> Reals:
    """Return the real R for which R·exp(jφ) is nearest to the matrix.

    A lossy pulse has a phase of its own, which is no part of the mode's shape.
    """
    twice_the_phase = np.angle((matrix**2).sum())
    return (matrix * np.exp(-0.5j * twice_the_phase)).real


class _Reflections(NamedTuple):
    """What comes back to each side.

    Attributes:
        time: (T,), even, from 0 on.
        near, far: (T,), what that side's reflections add to the mean square of S at each time,
            beyond the noise.
        blur: the time by which the window widens a pulse to each side.
    """

    time: Reals
    near: Reals
    far: Reals
    blur: float


def _reflections(
    frequency: Reals, s: Complexes, sides: Sides, noise: float, window_power: int
) -> _Reflections:
    frequency_step = float(np.median(np.diff(frequency)))
    powers = []
    for side in sides:
        response = _impulse_response(frequency, s[:, side][:, :, side], window_power)
        # White noise spreads its power evenly over the time 1 / frequency_step.
        noise_power = NOISE_MARGIN * noise**2 * response.step * frequency_step
        power = (abs(response.values) ** 2 - noise_power).sum(axis=(1, 2))
        powers.append(power / s.shape[1] ** 2)
    blur = (HANN_HALF_WIDTH + window_power - 1) / (1 - frequency[0])
    return _Reflections(response.time, powers[0], powers[1], blur)


def _end_lengths(reflections: _Reflections, delay: float, allowed: float) -> tuple[float, float]:
    """Return the one-way delays before and after the longest stretch that hardly reflects.

    The reflections within that stretch, as seen from both sides, add up to an rms of at most
    `allowed` in S.
    """
    # A place that the near side sees at the time t is seen by the far side at 2·delay − t.
    count = int(np.searchsorted(reflections.time, 2 * delay))
    power = reflections.near[:count] + reflections.far[:count][::-1]
    # Where only noise was subtracted the sum falls, and the search needs it sorted.
    accumulated = np.maximum.accumulate(np.cumsum(power))
    stops = np.searchsorted(accumulated, accumulated + allowed**2, side="right")
    start = int((stops - np.arange(count)).argmax())

    def one_way(steps: int) -> float:
        round_trip = steps * reflections.time[1] - reflections.blur
        return float(max(round_trip, 0) / 2)

    return one_way(start), one_way(count - stops[start])
