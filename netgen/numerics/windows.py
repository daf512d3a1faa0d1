"""Least squares with many poles, in a time that grows as their number.

Poles far apart in frequency hardly interact. So the sum of the solutions in overlapping windows of
poles is nearly the whole solution, and conjugate gradients make up for the rest in a few steps.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.numerics.cutting import cut_into_windows
from netgen.numerics.modes import count_states
from netgen.support.arrays import Complexes, Mask, Reals

STRIDE, OVERLAP = 160, 0.25  # states from one window to the next, and its reach into that one
FEWEST = 4  # windows: fewer are slower than one factorisation of the whole
STEPS = 10
SETTLED = 2e-3  # of the squared error that is left: a step that gains less is the last

Linear = Callable[[Reals], Reals]


def windows_of(poles: Complexes, inputs: int, overlap: float) -> list[Mask]:
    """Return the poles of each window. With more inputs to share them, windows are wider."""
    count = int(count_states(poles) / (STRIDE * max(inputs / 4, 1)))
    if count < FEWEST:
        return [np.ones(len(poles), bool)]
    windows = cut_into_windows(poles, count, overlap)
    return [np.isin(np.arange(len(poles)), window) for window in windows]


def conjugate_gradients(gram: Linear, nearly: Linear, right: Reals, squared: float) -> Reals:
    """Return gram⁻¹·right for each row, given `nearly` that inverse and the squared error at 0."""
    x, direction, before = np.zeros_like(right), np.zeros_like(right), np.ones((len(right), 1))
    for _ in range(STEPS):
        guess = nearly(right)
        pull = np.sum(guess * right, axis=1, keepdims=True)
        direction = guess + pull / before * direction
        pushed, before = gram(direction), pull + 1e-300
        length = pull / (abs(np.sum(direction * pushed, axis=1, keepdims=True)) + 1e-300)
        x, right = x + length * direction, right - length * pushed
        gained = float(np.sum(length * pull))
        squared -= gained
        if gained < SETTLED * abs(squared):
            break
    return x
