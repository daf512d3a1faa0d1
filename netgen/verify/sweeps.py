"""Any list of frequencies as the linear sweeps that ngspice can run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Indices, Reals

EVEN = 1e-4  # of a step: how far a file's rounding may move a sample from an even grid
NEAR_DC = 1e-9  # of the next frequency: stands for 0 Hz, where floating nodes have no solution


class LinearSweep(NamedTuple):
    """``ac lin points low high``, of whose rows every ``stride``-th is wanted."""

    points: int
    low: float
    high: float
    stride: int = 1


def linear_sweeps(frequency: Reals) -> list[LinearSweep]:
    """Return few sweeps that hold these rising frequencies, in order."""
    hertz, sweeps, start = frequency.tolist(), [], 0
    if hertz[0] == 0:
        low, start = NEAR_DC * (hertz[1] if len(hertz) > 1 else 1), 1
        sweeps.append(LinearSweep(1, low, low))
    while start < len(hertz):
        count = _even_run(frequency[start:])
        low, high = hertz[start], hertz[start + count - 1]
        # Asked for two points, ngspice gives one.
        sweeps.append(LinearSweep(3, low, high, 2) if count == 2 else LinearSweep(count, low, high))
        start += count
    return sweeps


def wanted_rows(sweeps: list[LinearSweep]) -> Indices:
    """Return which rows of the sweeps, one after the other, are the frequencies asked for."""
    return np.flatnonzero([k % sweep.stride == 0 for sweep in sweeps for k in range(sweep.points)])


def _even_run(hertz: Reals) -> int:
    """Return how many of the first frequencies lie on one even grid, by bisection."""
    good, bad = min(len(hertz), 2), len(hertz) + 1
    while bad - good > 1:
        count = (good + bad) // 2
        grid, step = np.linspace(hertz[0], hertz[count - 1], count, retstep=True)
        even = abs(grid - hertz[:count]).max() <= EVEN * step
        good, bad = (count, bad) if even else (good, count)
    return good
