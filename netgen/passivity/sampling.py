"""Frequency grids on which the peaks of a gain can be found, and their refinement."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from netgen.numerics.gain import PEAK_ROUNDING
from netgen.numerics.linalg import DIGITS, RIDGE
from netgen.numerics.modes import CHUNK
from netgen.numerics.stability import FARTHEST
from netgen.support.arrays import Complexes, Reals, frozen

DENSITY = 3.0  # grid points over the distance to the nearest pole, and for each radian of a gain
SHARED = 4  # with its turns shared by this many, a gain still has nine points for each
REFINEMENTS = 16  # of a step: a peak that still hides in it then is lower than the rounding


def grid(poles: Complexes, ports: int, fineness: float = 1.0) -> Reals:
    """Return frequencies from 0 to ∞ that resolve every feature these poles can make."""
    return _grid(poles.astype(complex).tobytes(), ports, fineness)


@lru_cache(maxsize=2)
def _grid(packed: bytes, ports: int, fineness: float) -> Reals:
    poles = np.frombuffer(packed, complex)
    poles, repeats = np.unique(poles[poles.imag >= 0], return_counts=True)
    if not len(poles):
        return np.array([0, np.inf])
    # The P gains share the turns of a pole, unless it is repeated for each of them.
    shares = np.clip(ports / repeats, min(ports, SHARED), ports) ** -0.5
    size, alpha = abs(poles), np.maximum(abs(poles.real), RIDGE * abs(poles))
    low, high = size.min() / FARTHEST, size.max() * FARTHEST  # beyond, the gain is monotonic
    # Probes at growing distances from each pole, so that the density can be integrated over them.
    reach = np.append(0, DENSITY ** np.arange(1 - np.log(RIDGE) / np.log(DENSITY)))
    offsets = alpha[:, None] * reach
    gap = np.minimum(np.gradient(np.sort(poles.imag)) if len(poles) > 1 else size, size.max())
    near = offsets < DENSITY * gap[np.argsort(np.argsort(poles.imag)), None] + 1e-300
    probes = [abs(poles.imag[:, None] + sign * offsets)[near] for sign in (1, -1)]
    decades = np.geomspace(low, high, int(6 * np.log10(high / low)))
    probe = np.unique(np.concatenate([[0], decades, *probes]))
    density = np.empty(len(probe))
    step = max(CHUNK // len(poles), 1)
    for k in range(0, len(probe), step):
        squared = (probe[k : k + step, None] - poles.imag) ** 2 + alpha**2
        local = DENSITY / np.sqrt(squared.min(axis=1))
        turning = DENSITY * (alpha / squared) @ shares
        density[k : k + step] = np.maximum(local, turning)
    count = np.append(0, np.cumsum(np.diff(probe) * (density[1:] + density[:-1]) / 2)) * fineness
    points = np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, probe)
    # One port's peak can hide behind the others' gain but for its very top.
    centres = poles.imag if fineness > 1 else np.zeros(0)
    # The first step can hide a peak that the slope at 0 Hz and the curvature there make together.
    first = points[1] / 2.0 ** np.arange(1, REFINEMENTS)
    return frozen(np.unique(np.concatenate([points, first, centres, [np.inf]])))


def local_maxima(values: Reals) -> Reals:
    """Return the indices at which the values peak, the ends included."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))


def vertex(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """Return the top of the parabola through each row's three points, which bracket a peak."""
    left, right = (np.diff(y) / np.diff(x)).T
    bend = np.minimum((right - left) / (x[:, 2] - x[:, 0]), -1e-300)
    top = np.clip((x[:, 0] + x[:, 1] - left / bend) / 2, x[:, 0], x[:, 2])
    return top, y[:, 0] + (top - x[:, 0]) * (left + bend * (top - x[:, 1]))


def peaks(
    gain_at: Callable[[Reals], Reals], omega: Reals, values: Reals, rounds: int, floor: float
) -> tuple[Reals, Reals]:
    """Return the place and height of the peaks of the gain, refining those that may pass `floor`.

    Each round probes a peak's estimated top and both its sides, then narrows the bracket.
    """
    index = local_maxima(values)
    place, height = omega[index], values[index]
    live = np.flatnonzero((index > 0) & (index < len(omega) - 2))
    around = index[live, None] + np.arange(-1, 2)
    x, y = omega[around], values[around]
    for _ in range(rounds):
        # The parabola is trusted only as far as the values around it differ.
        spread = 2 * y[:, 1] - y[:, 0] - y[:, 2]
        resolved = (spread > PEAK_ROUNDING) & (np.diff(x) > DIGITS * x[:, 1:]).all(axis=1)
        worth = resolved & (y[:, 1] + spread > floor)
        live, x, y = live[worth], x[worth], y[worth]
        if not len(live):
            break
        top = vertex(x, y)[0]
        new = np.column_stack([top, (2 * top + x[:, 0]) / 3, (2 * top + x[:, 2]) / 3])
        x = np.hstack([x, new])
        y = np.hstack([y, gain_at(new.ravel()).reshape(new.shape)])
        x, y = _bracket(x, y)
        place[live], height[live] = x[:, 1], y[:, 1]
    return place, height


def _bracket(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """Return each row's highest point with its nearest distinct neighbours."""
    rows = np.arange(len(x))
    best = y.argmax(axis=1)
    offset = x - x[rows, best, None]
    apart = 1e-3 * np.ptp(x, axis=1, keepdims=True)
    below = np.where(offset < -apart, offset, -np.inf).argmax(axis=1)
    above = np.where(offset > apart, offset, np.inf).argmin(axis=1)
    chosen = np.column_stack([below, best, above])
    return np.take_along_axis(x, chosen, 1), np.take_along_axis(y, chosen, 1)
