"""What an active model is held to outside its band: its extra rows, and its `Envelope`.

Passivity keeps any other model harmless where there is no data. An amplifier must keep its gain, so
it is held by what its data shows instead:

- Below the band each entry continues its trend, and the gain may rise as far as that asks.
- Above the band the gain stays under that at the top, and then falls until the model is passive.
- On both sides, a reverse path stays as weak as its forward path is strong, and a reflection stays
  about 1. So the loop gains between resistors stay small.
- No loop gain encircles 1 between resistors for which the samples show the network stable.

Frequencies are dimensionless, with the top of the band at ω = 1.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.unmeasured import ACTIVE_GAIN
from netgen.numerics.envelope import Envelope
from netgen.numerics.gain import gain
from netgen.numerics.loops import rays_for, stable_shares
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST_POLE
from netgen.support.arrays import Complexes, Reals

# The trend is that of the first octave, or of this share of a narrower band,
TREND_SHARE = 1 / 3
TREND_SAMPLES = 4  # but of at least so many samples.
# An entry that falls as 1/ω does not show where it levels off. It is taken to do so at this many
# times its first sample.
MOST_GROWTH = 30.0
# Where the trend rises, the true gain may be up to this many times as high,
TREND_DOUBT = 2.0
MOST_POLES_BELOW = 3  # and rise with up to so many poles.
# A band that starts above this share of its top is too far from DC for its trend to lead there.
NARROW_BAND = 0.5
TINY_POWER = 1e-30  # stands in for |S|² = 0

# The gain's slope at the top is taken over this share of the band. As far above the band, the
# ceiling has come down from the limit in the band.
TOP_SHARE = 0.05
RISES_ABOVE = 10  # a gain that rises there may rise as much again this often: for half a bandwidth
# The ceiling stays level up to this many times the top of the band at least, and then falls as 1/ω.
LEAST_KNEE = 2.0
# Gain that falls from a knee at ω delays the band by about 1/ω. The knee lies this many times
# farther out than the data's own delay asks, so that a model has room to follow the phase.
KNEE_ROOM = 2.0
PASSIVE_BEYOND_KNEE = 30.0  # from this many times the knee on, a model is passive
CEILING_POINTS = 25  # on each side of the band

# Where the data shows only part of a ray stable, the model may oscillate up to this factor sooner.
# The network's own loop gain may well go on rising just outside the band.
LOOP_SLACK = 1.05


def held_as_amplifier(rows: Samples, gain_limit: float, mixing: Reals) -> Samples:
    """Return the result of `regularise.with_rows` with an amplifier's rows and its envelope.

    Args:
        rows: samples of H = MᵀSM and their extra rows.
        gain_limit: the highest gain allowed in the band.
        mixing: M (P, P).
    """
    # A sample at 0 Hz may be only an extrapolation, so it shows neither a trend nor instability.
    in_band = rows.measured & (rows.omega > 0)
    omega = rows.omega[in_band]
    data = np.moveaxis(rows.values[..., in_band], 2, 0)

    below = ~rows.measured & (rows.omega < omega[0])
    trend = trend_below(omega, data, rows.omega[below])
    values = rows.values.copy()
    has_dc_sample = bool(rows.measured[0] and rows.omega[0] == 0)
    if omega[0] < NARROW_BAND and not has_dc_sample:
        values[..., below] = np.moveaxis(trend, 0, 2)

    peaks = abs(data).max(axis=0)
    weight = np.where(rows.measured, 1, 1 / _full_size(peaks)[..., None])
    peaks_with_trend = np.maximum(peaks, abs(trend).max(axis=0, initial=0))
    weight[..., below] = 1 / _full_size(peaks_with_trend)[..., None]

    dc_gain = float(np.linalg.norm(rows.values[..., 0], 2)) if has_dc_sample else 0.0
    envelope = _envelope(omega, data, gain_limit, dc_gain, mixing)
    return replace(rows, values=values, weight=weight, envelope=envelope)


def _full_size(peaks: Reals) -> Reals:
    """Return the size (P, P) that each entry may reasonably have where there is no data.

    That is its own peak, or else the size at which its loop with the opposite entry has a gain
    of 1. An entry whose opposite has no gain gets the size 1, as in a passive network.
    """
    return np.maximum(peaks, 1 / np.maximum(peaks.T, 1))


def trend_below(omega: Reals, data: Complexes, lower: Reals) -> Complexes:
    """Return a guess (G, P, P) of the data (K, P, P) at G frequencies below its first sample.

    It is the `_one_pole_trend`, in which only a negative resistance's reflection grows beyond 1.
    """
    trend = _one_pole_trend(omega, data, lower)
    ports = np.arange(data.shape[1])
    reflection = abs(data[0].diagonal())
    largest_reflection = np.where(reflection > ACTIVE_GAIN, np.inf, np.maximum(reflection, 1))
    trend[:, ports, ports] /= np.maximum(abs(trend[:, ports, ports]) / largest_reflection, 1)
    return trend


def _one_pole_trend(omega: Reals, data: Complexes, lower: Reals) -> Complexes:
    """Continue each entry of the data (K, P, P) to G lower frequencies, shape (G, P, P).

    An entry is taken for A·(1 + jω/ω_c)^±1·exp(−jωτ) with a real A: one pole or one zero, and a
    delay. The corner ω_c comes from a straight line through |S|^±2 against ω², and the delay from
    the phase that is then left.
    """
    count = _trend_samples(omega)
    x = omega[:count, None, None] / omega[0]
    x_lower = lower[:, None, None] / omega[0]
    window = data[:count]

    power = abs(window) ** 2 + TINY_POWER
    _, log_slope = _straight_line(np.log(x), np.log(power))
    exponent = np.where(log_slope < 0, -1, 1)
    at_first, slope = _straight_line(x**2 - 1, (power / power[0]) ** exponent)
    # The factor is √(1 − q) + jx√q, which is 1 in size at the first sample. q is 0 where the corner
    # is far above that sample, and 1 where it is far below.
    q = np.clip(slope / np.maximum(at_first, TINY_POWER), 0, 1 - MOST_GROWTH**-2)

    def factor(at: Reals) -> Complexes:
        return (np.sqrt(1 - q) + 1j * at * np.sqrt(q)) ** exponent

    phase = np.unwrap(np.angle(window / factor(x)), axis=0)
    extrapolated, _ = _straight_line(x, phase)
    phase_at_dc = np.pi * np.round(extrapolated / np.pi)
    phase_lower = phase_at_dc + (phase[0] - phase_at_dc) * x_lower
    return abs(window[0]) * factor(x_lower) * np.exp(1j * phase_lower)


def evidence_of_stability(omega: Reals, data: Complexes) -> Complexes:
    """Return the samples (K, P, P) by which to judge where the network is stable.

    They are the data, but for a negative resistance whose reflection still rises towards the first
    sample. That has a larger loop gain at DC than any sample shows, so its first sample is raised
    by the square of the trend's growth, which leaves room for the trend's own error.
    """
    reflection = abs(data[0].diagonal())
    negative = np.flatnonzero(reflection > ACTIVE_GAIN)
    if omega[0] == 0 or len(negative) == 0:
        return data
    # A capacitor beside the resistance takes |S| to 1, so it is √(|S|² − 1) that has one pole.
    surplus = np.sqrt(np.maximum(abs(data) ** 2 - 1, TINY_POWER)).astype(complex)
    surplus_at_dc = abs(_one_pole_trend(omega, surplus, np.zeros(1))[0].diagonal())
    growth = np.maximum(np.hypot(1, surplus_at_dc[negative]) / reflection[negative], 1)
    evidence = data.copy()
    evidence[0, negative, negative] *= growth**2
    return evidence


def _trend_samples(omega: Reals) -> int:
    """Return how many of the lowest samples show the trend."""
    top_of_window = min(2 * omega[0], omega[0] + TREND_SHARE * (1 - omega[0]))
    return max(int(np.searchsorted(omega, top_of_window, "right")), TREND_SAMPLES)


def _straight_line(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """Return the intercept and the slope of the best line through y (K, …) against x."""
    centred = x - x.mean()
    slope = (centred * y).sum(axis=0) / max(float((centred**2).sum()), TINY_POWER)
    return y.mean(axis=0) - slope * x.mean(), slope


def _envelope(
    omega: Reals, data: Complexes, gain_limit: float, dc_gain: float, mixing: Reals
) -> Envelope:
    """Return the limits for a model of these samples (K, P, P) above 0 Hz.

    `gain_limit` is the ceiling in the band. Outside it, the ceiling leaves the same headroom over
    the gain that is to be expected there. `dc_gain` is that of a sample at 0 Hz, or 0.
    """
    gains = gain(data, "s")
    headroom = max(gain_limit / max(gains.max(), dc_gain), 1)
    evidence = evidence_of_stability(omega, mixing @ data @ mixing.T)
    reflection_at_dc = abs(evidence[0].diagonal()).max()
    lower, gain_below = _gain_below(omega, data, gains)
    ceiling_below = headroom * np.maximum(gain_below, max(dc_gain, reflection_at_dc, 1))
    level_above = min(headroom * _gain_above(omega, gains), gain_limit)
    higher, ceiling_above = _ceiling_above(omega, data, level_above)

    rays = rays_for(len(mixing))
    shown_limit = 1 / stable_shares(evidence, rays)
    return Envelope(
        omega=np.concatenate([lower, omega[[0, -1]], higher]),
        ceiling=np.concatenate([ceiling_below, [gain_limit, gain_limit], ceiling_above]),
        lowest_sample=float(omega[0]),
        rays=rays,
        # The square keeps the slack small for a limit near 1, which is often mere noise.
        loop_limit=np.minimum(LOOP_SLACK * shown_limit, shown_limit**2),
        # In the band the slack is whole, so that a fit's own small error never breaks a limit.
        loop_limit_in_band=1 / stable_shares(evidence, LOOP_SLACK * rays),
        mixing=mixing,
    )


def _gain_below(omega: Reals, data: Complexes, gains: Reals) -> tuple[Reals, Reals]:
    """Return frequencies below the band, and the most gain that the data's trend asks for there.

    `gains` (K,) are those of the data. The frequencies start half a bandwidth below the first
    sample, or an octave if that is nearer, so that a model has room to come down from a peak.
    """
    start = max(omega[0] - (1 - omega[0]) / 2, omega[0] / 2)
    lower = start * np.geomspace(MOST_GROWTH**-2, 1, CEILING_POINTS)
    growth = gain(trend_below(omega, data, lower), "s") / max(gains[0], TINY_POWER)
    growth = np.maximum(growth, 1)
    # The trend has one pole. A gain that falls faster than 1/ω has more.
    count = _trend_samples(omega)
    _, slope = _straight_line(np.log(omega[:count]), np.log(gains[:count] + TINY_POWER))
    poles = np.clip(-slope, 1, MOST_POLES_BELOW)
    return lower, gains[0] * growth**poles * np.minimum(growth, TREND_DOUBT)


def _gain_above(omega: Reals, gains: Reals) -> float:
    """Return the gain at the top of the band, or if that still rises, where it may rise to."""
    before_top = np.interp(1 - TOP_SHARE * (1 - omega[0]), omega, gains)
    rise = max(gains[-1] / max(before_top, TINY_POWER), 1)
    return float(gains[-1] * rise**RISES_ABOVE)


def _ceiling_above(omega: Reals, data: Complexes, level: float) -> tuple[Reals, Reals]:
    """Return frequencies above the band, and the ceiling there.

    The ceiling is `level` up to a knee. From there its excess over 1 falls as 1/ω does, less a
    constant with which it ends at PASSIVE_BEYOND_KNEE times the knee. A gain cannot fall without
    delaying the band (Bode), so the less delay the data's strongest path has, the later the knee.
    """
    flat = data.reshape(len(data), -1)
    strongest = flat[:, abs(flat[-1]).argmax()]
    phase = np.unwrap(np.angle(strongest))
    bandwidth = max(omega[-1] - omega[0], TINY_POWER)
    delay = (phase[0] - phase[-1]) / bandwidth
    past_band = 1 + TOP_SHARE * bandwidth
    if delay < KNEE_ROOM / FARTHEST_POLE:  # an ideal gain block, whose gain no pole can turn down
        return np.array([past_band]), np.array([max(level, 1)])
    knee = max(KNEE_ROOM / delay, LEAST_KNEE)

    beyond_knee = np.geomspace(1, PASSIVE_BEYOND_KNEE, CEILING_POINTS)
    remaining = (PASSIVE_BEYOND_KNEE / beyond_knee - 1) / (PASSIVE_BEYOND_KNEE - 1)
    ceiling = 1 + max(level - 1, 0) * remaining
    return np.append(past_band, knee * beyond_knee), np.append(ceiling[0], ceiling)
