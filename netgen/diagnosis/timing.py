"""Where in time the data's energy lies, and three signs that some of it comes too early.

Band-limited samples cannot prove causality, so each test looks for evidence against it:

- `Profile`: the windowed impulse response, which shows anything a few periods of the band's
  width from zero, out to what the frequency step can hold.
- `causal_misfit`: what no causal response of moderate size outside the band can explain. It
  resolves a fraction of such a period.
- `phase_excess`: phase that rises faster than the loss allows a passive network. It sees the
  smallest advances, on any sweep, but only where the loss is low.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Complexes, Reals

RESPONSES = 8  # the strongest few tell the story, and bound the time
MAX_GRID = 1 << 15
GAP = 8.0  # a first step this many times the next is a hole above a lone DC sample

WINDOW_BETA = 10.0  # Kaiser: side lobes below −70 dB
LOBE = 3.5  # that window's main lobe, in periods of the band's width

FIT_POINTS = 48
FIT_SPAN = 0.45  # of the period of the decimated grid, so that late is never taken for early
GATE_WIDTH, GATE_REACH = 1.0, 3.5  # the Gaussian's σ in decimated steps, and its reach in σ
OUT_OF_BAND_PENALTY = 1e-6  # a misfit of 1e-3 costs as much as a gain near 1 outside the band

STRONG = 0.2  # below this size a response may be passing a zero, where its phase jumps
SMOOTH = np.pi / 3  # a larger phase step between samples cannot be unwrapped with confidence
SPIKE, SPIKE_NOISES = 0.01, 8.0  # radians, and times the noise, by which a step stands out
LEAST_SIZE = 0.02  # loss beyond this may be the noise floor, and is not counted
BAND_RATIO, MAX_BANDS = 2.5, 20  # nested bands that reach down through eight decades
BASEBAND = 0.06  # a sweep that starts below this share of its top also stands for its mirror image


class EvenSamples(NamedTuple):
    """Responses on an even grid: `frequency` (N,) in Hz and `values` (N, M)."""

    frequency: Reals
    values: Complexes

    @property
    def width(self) -> float:
        return float(self.frequency[-1] - self.frequency[0])


class Profile(NamedTuple):
    """Each response's power (T, M) against `time` (T,), over one period centred on zero.

    The sum over time is the response's mean square over the band, under the window. A lone pulse
    of size 1 has the power `unit` at its peak, and none further than `resolution` from there.
    """

    time: Reals
    power: Reals
    resolution: float
    unit: float

    @property
    def period(self) -> float:
        return float(-2 * self.time[0])

    @property
    def early(self) -> float:
        return self.size(-np.inf, -self.resolution)

    @property
    def late(self) -> float:
        return self.size(self.resolution, np.inf)

    def arrivals(self, least: float) -> Reals:
        """Return the times of the pulses whose size is at least this, rising."""
        level = np.log(self.power.max(axis=1) / self.unit + 1e-300)
        before, after = np.roll(level, 1), np.roll(level, -1)
        k = np.flatnonzero((level > before) & (level >= after) & (level > 2 * np.log(least)))
        vertex = (before[k] - after[k]) / (2 * (before[k] + after[k] - 2 * level[k]))
        return self.time[k] + vertex * (self.time[1] - self.time[0])

    def tails(self) -> tuple[float, float]:
        """Return the sizes just before and after the largest early main pulse, over its own."""
        heights = self.power.max(axis=0) * (self.time[self.power.argmax(axis=0)] < -self.resolution)
        if not heights.any():
            return 0.0, 0.0
        response = heights.argmax()
        k = self.power[:, response].argmax()
        offset = (self.time - self.time[k] + self.period / 2) % self.period - self.period / 2
        near = (abs(offset) > self.resolution) & (abs(offset) < 2 * self.resolution)
        # A pulse at time zero is the port's own mismatch, and no tail of this one.
        near &= abs(offset) < -self.time[k] - self.resolution
        sides = (self.power[near & side, response].sum() for side in (offset < 0, offset > 0))
        before, after = (np.sqrt(side / self.power[k, response]) for side in sides)
        return float(before), float(after)

    def size(self, start: float, stop: float) -> float:
        """Return the rms size in the band of what the worst response holds between two times."""
        return float(np.sqrt(self.power[(self.time > start) & (self.time < stop)].sum(0).max()))


def strongest(s: Complexes) -> Complexes:
    """Return a few large reflections and transmissions, shape (K, M)."""
    ports = s.shape[1]
    power = (abs(s[:: 1 + len(s) // 64]) ** 2).mean(axis=0)
    reflecting = np.argsort(-np.diag(power), kind="stable")[: RESPONSES // 2 - 1]
    # Of two directions the larger is enough: they are equal in most networks.
    pairs = np.triu(np.maximum(power, power.T), 1).ravel()
    count = min(RESPONSES - len(reflecting), ports * (ports - 1) // 2)
    i, j = np.divmod(np.argsort(-pairs, kind="stable")[:count], ports)
    i, j = np.where(power[i, j] >= power[j, i], (i, j), (j, i))
    return s[:, np.r_[reflecting, i], np.r_[reflecting, j]]


def even_sweep(frequency: Reals, values: Complexes) -> EvenSamples:
    """Return the responses at the step that covers most of the band, by cubic interpolation."""
    if frequency[0] == 0 and frequency[1] > GAP * (frequency[2] - frequency[1]):
        frequency, values = frequency[1:], values[1:]
    steps, width = np.sort(np.diff(frequency)), frequency[-1] - frequency[0]
    if steps[-1] < 1.01 * steps[0] and len(frequency) <= MAX_GRID:
        return EvenSamples(frequency, values)
    step = steps[np.searchsorted(np.cumsum(steps), width / 2)]
    grid = np.linspace(frequency[0], frequency[-1], min(round(width / step) + 1, MAX_GRID))
    first = np.clip(np.searchsorted(frequency, grid) - 2, 0, len(frequency) - 4)
    near = first[:, None] + np.arange(4)
    knots, apart = frequency[near], ~np.eye(4, dtype=bool)
    gaps = np.where(apart, knots[:, :, None] - knots[:, None, :], 1)
    weights = np.where(apart, (grid[:, None] - knots)[:, None, :] / gaps, 1).prod(axis=2)
    # Across a hole in the sweep a cubic swings wide, and the nearest sample is the safer guess.
    wild = abs(weights).sum(axis=1) > 3
    weights[wild] = np.eye(4)[abs(grid[:, None] - knots).argmin(axis=1)[wild]]
    return EvenSamples(grid, np.einsum("nk,nkm->nm", weights, values[near]))


def profile(sweep: EvenSamples) -> Profile:
    count = len(sweep.frequency)
    window, length = np.kaiser(count, WINDOW_BETA), 1 << (count - 1).bit_length()
    pulse = np.fft.ifft(sweep.values.T * window, length)
    power = (pulse.real**2 + pulse.imag**2).T * (length / (window @ window))
    time = (np.arange(length) / length - 0.5) * (count - 1) / sweep.width
    unit = window.sum() ** 2 / (length * (window @ window))
    return Profile(time, np.roll(power, length // 2, axis=0), LOBE / sweep.width, float(unit))


def causal_misfit(sweep: EvenSamples, delays: Reals) -> tuple[Reals, float]:
    """Return the worst response's rms misfit after each added delay, and after conjugation.

    The fit is kernel ridge regression on impulse responses that start at zero. A long sweep is
    first smoothed along frequency. That multiplies the impulse response by a gate, which removes
    late echoes and keeps a causal response causal.
    """
    frequency, values = _decimated(sweep)
    span = FIT_SPAN * (len(frequency) - 1) / (frequency[-1] - frequency[0])
    phase = np.pi * span * (frequency[:, None] - frequency)
    # The transform of a box from 0 to the span, a spike at 0, and a decay faster than the band.
    kernel = np.exp(-1j * phase) * np.sinc(phase / np.pi) + 1
    kernel += 1 / (1 + 1j * (frequency[:, None] - frequency) / (frequency[-1] - frequency[0]))
    leftover = np.linalg.inv(np.eye(len(frequency)) + kernel / OUT_OF_BAND_PENALTY)
    turned = np.exp(-2j * np.pi * np.outer(delays, frequency))[:, :, None] * values
    residual = leftover @ np.concatenate([turned, values.conj()[None]])
    misfit = np.sqrt((abs(residual) ** 2).mean(axis=1).max(axis=1))
    return misfit[:-1], float(misfit[-1])


def _decimated(sweep: EvenSamples) -> EvenSamples:
    stride = len(sweep.frequency) // FIT_POINTS
    if stride < 2:
        return sweep
    reach = int(GATE_REACH * GATE_WIDTH * stride)
    offsets = np.arange(-reach, reach + 1)
    taps = np.exp(-0.5 * (offsets / (GATE_WIDTH * stride)) ** 2)
    taps -= taps[0]
    centres = np.arange(reach, len(sweep.frequency) - reach, stride)
    smoothed = (taps / taps.sum()) @ sweep.values[centres[:, None] + offsets]
    return EvenSamples(sweep.frequency[centres], smoothed)


def channels(s: Complexes) -> Complexes:
    """Return responses vᵀSv for real unit v, and entries: none exceeds 1 if S is passive."""
    middle = s[len(s) // 2] + s[-1]
    _, modes = np.linalg.eigh((middle + middle.T).real)
    modes = modes[:, np.linspace(0, len(modes) - 1, min(len(modes), RESPONSES // 2)).astype(int)]
    weights = (modes[:, None, :] * modes).reshape(-1, modes.shape[1])
    return np.hstack([s.reshape(len(s), -1) @ weights, strongest(s)])


def phase_excess(frequency: Reals, values: Complexes, noise: float) -> tuple[Reals, Reals, Reals]:
    """Return the radians by which phase outruns loss, over each of some nested bands.

    The three arrays are for the data as given, for its conjugate, and the radians that one second
    of added delay takes away.

    A passive response exp(−α + jθ) is a minimum-phase factor times an all-pass. The all-pass, and
    any loss outside the sweep, only add delay. With a band mapped to −1 < x < 1, the Hilbert
    transform between θ and α then gives ∫ √(1 − x²) dθ ≤ ∫ α d(x − Re √(x² − 1)).
    """
    low, high = frequency[frequency > 0][0], frequency[-1]
    tops = high / BAND_RATIO ** np.arange(MAX_BANDS)
    tops = tops[low < BASEBAND * tops]
    size = abs(values)
    steps = np.angle(values[1:] * values[:-1].conj())
    loss = -np.log(size.clip(LEAST_SIZE, 1))
    most, least = np.maximum(loss[1:], loss[:-1]), np.minimum(loss[1:], loss[:-1])
    doubtful = (most > -np.log(STRONG)) | (abs(steps) > SMOOTH)
    if len(tops):
        # These bands reach from −top to top. Below the sweep, the phase came from 0 or π.
        x, per_second = frequency / tops[:, None], np.pi**2 * tops / 2
        unseen = abs(np.angle(values[0] ** 2)) / 2 + x[:, :1] * loss[0]
    else:
        x = (2 * frequency[None] - frequency[0] - high) / (high - frequency[0])
        per_second, unseen = np.array([np.pi**2 * (high - frequency[0]) / 2]), np.zeros((1, 1))
    bump = np.diff(_semicircle_area(x)) / np.maximum(np.diff(x), 1e-300)
    lowest, highest = _without_spikes(steps, np.diff(frequency)[:, None], noise)
    weight = np.diff(x - np.sqrt(np.maximum(x**2 - 1, 0)))
    allowed = np.maximum(weight, 0) @ most + np.minimum(weight, 0) @ least + unseen
    allowed[(x[:, :-1] < 1).astype(float) @ doubtful > 0] = np.inf
    return (
        (bump @ lowest - allowed).max(axis=1),
        (-bump @ highest - allowed).max(axis=1),
        per_second,
    )


def _without_spikes(steps: Reals, widths: Reals, noise: float) -> tuple[Reals, Reals]:
    """Return low and high readings of the phase steps, which differ where one stands out.

    A resonance between two samples turns the phase by nearly a circle, which looks like one small
    step the wrong way.
    """
    slopes = steps / widths
    before, after = np.r_[slopes[1:2], slopes[:-1]], np.r_[slopes[1:], slopes[-2:-1]]
    low, high = np.minimum(before, after) * widths, np.maximum(before, after) * widths
    spike = SPIKE + SPIKE_NOISES * noise
    return np.where(steps > high + spike, low, steps), np.where(steps < low - spike, high, steps)


def _semicircle_area(x: Reals) -> Reals:
    x = x.clip(-1, 1)
    return (x * np.sqrt(1 - x**2) + np.arcsin(x)) / 2
