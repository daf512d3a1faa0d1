"""How finely the data was printed, inferred from its values.

A file holds each entry as two numbers: real and imaginary part, magnitude and angle, or dB and
angle. If all values of such a column are multiples of a quantum q, in decimal places or in
significant digits, each is off by up to q/2, which is q/√12 rms.

Exact values can be round too, such as the 0.5 of an attenuator or the 3.6° a step of an ideal line.
So digits count only as far as a column shows them that takes many values, in unequal steps.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.support.arrays import Complexes, Mask, Reals

MOST_DIGITS = 8  # finer rounding limits no check, and is hard to tell from that of the arithmetic
ON_GRID_WITHIN = 1e-4  # of a quantum: a chance value comes this close once in 5,000 times
TESTED_SAMPLES = 32  # the chance that so many all end in a zero is nil
FEWEST_VALUES = 5  # different ones in a column: fewer may be the levels of an ideal mask
LEAST_UNEVEN_SHARE = 0.25  # of its steps differ from the step before: fewer may be its corners
ZERO_WITHIN = 1e-12  # a smaller entry is what arithmetic leaves of zero, and its digits are chance
SMALLEST_MAGNITUDE = 1e-30  # stands in for zero, which has no logarithm
NEPERS_PER_DB = np.log(10) / 20


def rounding_error(s: Complexes) -> Reals:
    """Return the rms error (K, P, P) that the printed digits leave in S; 0 if they do not show."""
    if len(s) < FEWEST_VALUES:
        return np.zeros(s.shape)
    responses = np.where(abs(s) < ZERO_WITHIN, 0, s).reshape(len(s), -1)
    in_parts = np.hypot(_quantum(responses, np.real), _quantum(responses, np.imag))
    magnitude = abs(responses)
    radial = np.maximum(
        _quantum(responses, np.abs), magnitude * NEPERS_PER_DB * _quantum(responses, _decibels)
    )
    tangential = magnitude * np.radians(_quantum(responses, _degrees, period=360.0))
    quantum = np.maximum(in_parts, np.hypot(radial, tangential))
    return (quantum / np.sqrt(12)).reshape(s.shape)


def _decibels(values: Complexes) -> Reals:
    return 20 * np.log10(np.maximum(abs(values), SMALLEST_MAGNITUDE))


def _degrees(values: Complexes) -> Reals:
    return np.angle(values, deg=True)


def _quantum(
    responses: Complexes, column_of: Callable[[Complexes], Reals], period: float | None = None
) -> Reals | float:
    """Return the unit (K, M) of the last digit in one kind of column, or 0 where none shows.

    `period` is the step after which the column's values repeat, if they do.
    """
    stride = -(-len(responses) // TESTED_SAMPLES)
    tested = column_of(responses[::stride])
    in_decimals = _coarsest_grid(tested)
    in_significant_digits = _coarsest_grid(tested / _decade(tested))
    if not (in_decimals.any() or in_significant_digits.any()):
        return 0.0
    tested_quantum = np.maximum(in_decimals, in_significant_digits * _decade(tested))
    is_rounded = _varies_unevenly(tested, tested_quantum, period)
    if not is_rounded.any():
        return 0.0
    # A column that hardly varies, such as a magnitude of 1.000, is printed like the others.
    in_decimals = np.minimum(in_decimals, in_decimals[is_rounded].max())
    in_significant_digits = np.minimum(
        in_significant_digits, in_significant_digits[is_rounded].max()
    )
    return np.maximum(in_decimals, in_significant_digits * _decade(column_of(responses)))


def _decade(values: Reals) -> Reals:
    """Return the least power of ten that no value exceeds in size."""
    return 10 ** np.ceil(np.log10(np.maximum(abs(values), SMALLEST_MAGNITUDE)) - 1e-12)


def _coarsest_grid(columns: Reals) -> Reals:
    """Return for each column of (K, M) the largest 10⁻ⁿ ≤ 1 that divides all its values, or 0."""
    grid = np.zeros(columns.shape[1])
    for digits in range(MOST_DIGITS, -1, -1):
        multiples = columns * 10.0**digits
        is_on_grid = (abs(multiples - multiples.round()) < ON_GRID_WITHIN).all(axis=0)
        if not is_on_grid.any():
            break
        grid[is_on_grid] = 10.0**-digits
    return grid


def _varies_unevenly(columns: Reals, quantum: Reals, period: float | None) -> Mask:
    """Say for each column of (K, M) whether it takes many values, in steps that differ."""
    half_quantum = quantum.min(axis=0) / 2
    values = 1 + (np.diff(np.sort(columns, axis=0), axis=0) > half_quantum).sum(axis=0)
    bends = np.diff(columns, 2, axis=0)
    if period is not None:
        bends = (bends + period / 2) % period - period / 2
    uneven_share = (abs(bends) > quantum[1:-1] / 2).mean(axis=0)
    return (values >= FEWEST_VALUES) & (uneven_share >= LEAST_UNEVEN_SHARE)
