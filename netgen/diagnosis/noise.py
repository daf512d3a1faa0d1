"""The level of sample-to-sample noise in sampled responses.

Over a short stretch of any sweep, a clean response is close to a sum of a few exponentials in the
sample index, however fast they turn. Its sliding windows then span few dimensions, and white noise
alone fills the rest, evenly. So the noise is the flat floor of the windows' covariance spectrum,
and a spectrum that keeps falling has none.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals, adjoint

WINDOW = 9  # samples: room for several delays or resonances at once, and a floor beside them
STRETCH = 36  # samples: enough for a steady floor, and few enough to fit between resonances
STRETCHES = 16
RESPONSES = 16
FEWEST_SAMPLES = 16  # with fewer, noise cannot be told from detail
FLAT_WITHIN, FLAT_COUNT = 15.0, 3  # a floor has this many eigenvalues within this ratio
BIAS = 4.0  # taken off the floor's dimension, so that white noise reads true at these small sizes
CEILING = 2.0  # times what the roughness of the total power shows
RESOLUTION = 1e-14  # of the largest eigenvalue: rounding in the covariance itself
# Noise is everywhere, but a resonance narrower than the step, or a seam between sweeps, is local.
# So no stretch counts for more than this many times the power of the lower quartile.
OUTLIER = 5.0

REGULAR_WITHIN = (
    1e-3  # steps that are even or grow evenly, so that the index can stand for frequency
)
DIFFERENCE_POINTS = (6, 9)
# White noise is the same size in both differences, and a smooth curve is not.
LARGEST_WHITE_RATIO = 3.0


def noise_level(frequency: Reals, s: Complexes) -> float:
    """Return the rms of the white noise in a stack of matrices, shape (K, P, P)."""
    count, flat = len(s), s.reshape(len(s), -1)
    if count < FEWEST_SAMPLES:
        return 0.0
    length = min(STRETCH, count)
    starts = np.linspace(0, count - length, min(STRETCHES, -(-2 * count // length) - 1)).astype(int)
    stretches = starts[:, None] + np.arange(length)
    chosen = np.arange(flat.shape[1])
    if len(chosen) > RESPONSES:
        # Steps of the golden ratio sample the entries without falling in with the diagonal.
        chosen = (np.arange(RESPONSES) * (np.sqrt(5) - 1) / 2 % 1 * len(chosen)).astype(int)
    values = flat[stretches, chosen[:, None, None]]
    regular = abs(np.diff(np.log(np.diff(frequency[stretches])), 2)).max(axis=1) < REGULAR_WITHIN
    power = np.zeros(len(starts))
    if regular.any():
        power[regular] = _floor_power(values[:, regular])
    if not regular.all():
        power[~regular] = _rough_power(frequency[stretches[~regular]], values[:, ~regular])
    cap = OUTLIER * np.sort(power)[(len(power) - 1) // 4]
    return min(float(np.sqrt(np.minimum(power, cap).mean())), _ceiling(flat[stretches]))


def _ceiling(values: Complexes) -> float:
    """Bound the noise by the roughness of the total power, which lossless detail leaves flat."""
    bends = np.sort(abs(np.diff(np.linalg.norm(values, axis=-1), 2)), axis=None)
    # Noise of rms 1 moves the norm by 1/√2, and its second difference by √3, of median size 1.17.
    return float(CEILING * bends[len(bends) // 2] / 1.17)


def _floor_power(values: Complexes) -> Reals:
    """Return each stretch's noise power, for values of shape (responses, stretches, samples)."""
    window = min(WINDOW, values.shape[-1] // 4 + 1)
    rows = np.arange(values.shape[-1] - window + 1)
    windows = values[..., rows[:, None] + np.arange(window)]
    spectrum = np.linalg.eigvalsh(adjoint(windows) @ windows)
    least = spectrum[..., 0]
    floor = (spectrum <= FLAT_WITHIN * least[..., None]).sum(axis=-1)
    is_noise = (floor >= FLAT_COUNT) & (least > RESOLUTION * spectrum[..., -1])
    # The least eigenvalue of white noise in n × m is near (√n − √m)², by Marchenko and Pastur.
    edge = (np.sqrt(len(rows) - window + floor) - np.sqrt(np.maximum(floor - BIAS, 0))) ** 2
    return (least * is_noise / edge).mean(axis=0)


def _rough_power(frequency: Reals, values: Complexes) -> Reals:
    """The same for uneven steps: the size of high divided differences, if it no longer falls."""
    powers = []
    for points in DIFFERENCE_POINTS:
        rows = np.arange(frequency.shape[1] - points + 1)[:, None] + np.arange(points)
        x = frequency[:, rows]
        gaps = (x[..., None] - x[..., None, :]) / (x[..., -1] - x[..., 0])[..., None, None]
        weights = 1 / (gaps + np.eye(points)).prod(axis=-1)
        weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
        squares = np.sort(abs((values[..., rows] * weights).sum(axis=-1)) ** 2)
        powers.append(squares[..., len(rows) // 2] / np.log(2))  # the mean, from the median
    coarse, fine = powers
    return np.where(coarse < LARGEST_WHITE_RATIO * fine, fine, 0).mean(axis=0)
