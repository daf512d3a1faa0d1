"""One experiment as incident and reflected waves: its rest level, its noise, and an even grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.support.arrays import Reals
from netgen.values.waveforms import Run

STIR = 6.0  # times the noise: a departure from rest that chance does not explain
LEAST_STIR = 1e-6  # of the swing: the same for a record without noise
EVEN = 1.01  # steps within this ratio of each other are one step, rounded in print


@dataclass(frozen=True, eq=False)
class Trace:
    """An experiment from the moment at which it leaves rest, less its level at rest.

    Attributes:
        time: (N,) in seconds, from 0.
        waves: (N, 2P): a = (v + z0·i)/2√z0 of each port, then b = (v − z0·i)/2√z0.
        noise: the standard deviation of a sample, as an rms over the waves.
        resting: how many samples the level at rest was measured on.
        origin: the experiment's own time at 0.
    """

    time: Reals
    waves: Reals
    noise: float
    resting: int
    origin: float

    @property
    def incident(self) -> Reals:
        return self.waves[:, : self.waves.shape[1] // 2]

    @property
    def swing(self) -> float:
        return float(np.ptp(self.incident, axis=0).max())

    @property
    def density(self) -> float:
        """The standard deviation of the noise's Fourier integral over the record."""
        return self.noise * float(np.linalg.norm(np.diff(self.time)))


def trace_of(run: Run, z0: Reals) -> Trace:
    """Return the waves at the references z0 (P,), without the lead-in and any DC offset."""
    drop = run.current * z0
    waves = np.hstack([run.voltage + drop, run.voltage - drop]) / np.tile(2 * np.sqrt(z0), 2)
    noise = _noise(run.time, waves)
    moved = abs(waves - waves[0]).max(axis=1)
    stir = max(STIR * np.sqrt(2) * noise.max(), LEAST_STIR * moved.max())
    first, foot, half = (
        int(np.argmax(moved > max(level * moved.max(), stir))) for level in (0, 0.01, 0.5)
    )
    # A smooth edge begins below the noise, about as long before its foot as it takes to rise.
    quiet = int(np.searchsorted(run.time, 1.7 * run.time[foot] - 0.7 * run.time[half]))
    start = max(min(first, quiet) - 1, 0)
    waves = waves[start:] - waves[: start + 1].mean(axis=0)
    waves[0] = 0
    origin = float(run.time[start])
    spread = float(np.sqrt(np.mean(noise**2)))
    return Trace(run.time[start:] - origin, waves, spread, start + 1, origin)


def _noise(time: Reals, values: Reals) -> Reals:
    """Return each column's scatter about the cubic through the four neighbours of a sample."""
    count = len(time) - 4
    nodes = np.array([time[k : k + count] for k in range(5)])
    nodes = (nodes - nodes[0]) / (nodes[4] - nodes[0])
    weights = 1 / np.prod(nodes[:, None] - nodes + np.eye(5)[:, :, None], axis=1)
    weights /= np.linalg.norm(weights, axis=0)
    scatter = abs(sum(weights[k, :, None] * values[k : k + count] for k in range(5)))
    return np.median(scatter, axis=0) / 0.6745  # the median size of a unit Gaussian


def resampled(time: Reals, values: Reals, step: float) -> Reals:
    """Return the mean of each column over the step before each time k·step, shape (N, C).

    The mean is one linear filter on every wave, so it keeps the relation between them, and it
    uses every sample, so it averages noise where picking points would not.
    """
    widths = np.diff(time)
    edges = step * np.arange(int(time[-1] / step * (1 + 1e-12)) + 1)
    cell = np.minimum(np.searchsorted(time, edges, "right") - 1, len(widths) - 1)
    into, width = (edges - time[cell])[:, None], widths[cell, None]

    def means(left: Reals, right: Reals) -> Reals:
        areas = (left + right) / 2 * widths[:, None]
        total = (np.cumsum(areas, axis=0) - areas)[cell]
        total += into * (left[cell] + (right - left)[cell] * into / (2 * width))
        return np.diff(total, axis=0, prepend=0) / step

    even = means(values[:-1], values[1:])
    if widths.max() < EVEN * widths.min():
        return even
    # A chord of width h lies h²y″/12 off its arc. Unlike a spline's, this y″ is safe in noise.
    squares = means(widths[:, None] ** 2, widths[:, None] ** 2)
    span = np.clip(np.ceil(np.sqrt(abs(squares[:, 0])) / step).astype(int), 1, len(even) // 3 + 1)
    middle = np.clip(np.arange(len(even)), span, len(even) - 1 - span)
    bend = even[middle - span] - 2 * even[middle] + even[middle + span]
    return even - squares / 12 * bend / (span[:, None] * step) ** 2
