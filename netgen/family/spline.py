"""Cubic splines of a family's parameter, in a form that any simulator can evaluate.

A simulator's formulas have `max` but no table of pieces, so a spline is written in the truncated
power basis (de Boor, 1978):

    x(t) = c₀ + c₁t + c₂t² + c₃t³ + Σₖ c₃₊ₖ max(t − knotₖ, 0)³

The position t runs from 0 at the first value of the parameter to 1 at the last, on a linear or a
logarithmic scale. Through F values there are F terms: the knots are at all values but the first two
and the last two (the not-a-knot condition), and fewer than four values give a lower degree.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.support.arrays import Reals

DEGREE = 3
# A logarithmic scale may start below the first value, by these multiples of the first step.
ORIGIN_DISTANCES = np.array([0.1, 1, 4, 16])
ORIGIN_DIGITS = 12  # such an origin is rounded, so that it has no stray digits from the subtraction
# Condition numbers of the basis. Below the first, a spline keeps at least three of the twelve
# digits that its coefficients have in a netlist. From the second on, it keeps none even without
# rounding.
WELL_CONDITIONED = 1e9
SINGULAR = 1e15


@dataclass(frozen=True, eq=False)
class Spline:
    """The basis of the cubic splines through some values of the parameter, on one scale.

    Attributes:
        values: (F,), rising.
        origin: the scale is log10(value − origin), or for None the value itself.
    """

    values: Reals
    origin: float | None

    def _on_scale(self, values: ArrayLike) -> Reals:
        linear = np.asarray(values, float)
        if self.origin is None:
            return linear
        return np.log10(linear - self.origin)

    @property
    def start_and_span(self) -> tuple[float, float]:
        """On the spline's scale, the first value and the distance from there to the last."""
        first, last = self._on_scale(self.values[[0, -1]]).tolist()
        return first, last - first

    def position(self, values: ArrayLike) -> Reals:
        """Return t: 0 at the first value, 1 at the last, and beyond those if the values are."""
        start, span = self.start_and_span
        return (self._on_scale(values) - start) / span

    @property
    def knots(self) -> Reals:
        """The positions at which the third derivative may jump, shape (max(F − 4, 0),)."""
        return self.position(self.values[2:-2])

    @property
    def midpoints(self) -> Reals:
        """The values that are halfway between neighbours on the spline's scale, shape (F − 1,)."""
        scaled = self._on_scale(self.values)
        halfway = (scaled[1:] + scaled[:-1]) / 2
        if self.origin is None:
            return halfway
        return self.origin + 10**halfway

    @property
    def bends(self) -> Reals:
        """The matrix (F − 2, F) from a function's values to its bend at each inner value.

        The bend is h²·x″, where x″ is the second derivative of the parabola through three
        neighbours and h is the wider of their two steps. For even steps it is x₋ − 2x + x₊.
        """
        count = len(self.values)
        steps = np.diff(self.position(self.values))
        matrix = np.zeros((count - 2, count))
        for k, (before, after) in enumerate(pairwise(steps)):
            change_of_slope = np.array([1 / before, -1 / before - 1 / after, 1 / after])
            factor = 2 * max(before, after) ** 2 / (before + after)
            matrix[k, k : k + 3] = change_of_slope * factor
        return matrix

    def terms(self, values: ArrayLike) -> Reals:
        """Return the basis functions at these values of the parameter, shape (…, F)."""
        t = self.position(values)[..., None]
        powers = t ** np.arange(min(len(self.values), DEGREE + 1))
        truncated_powers = np.maximum(t - self.knots, 0) ** DEGREE
        return np.concatenate([powers, truncated_powers], axis=-1)

    @property
    def condition(self) -> float:
        """The factor by which an error in the coefficients may be magnified in the function."""
        with np.errstate(all="ignore"):
            terms = self.terms(self.values)
            if not np.isfinite(terms).all():
                return np.inf
            return float(np.linalg.cond(terms))

    def coefficients(self, x: Reals) -> Reals:
        """Return the coefficients (F, N) of the N splines that pass through x (F, N)."""
        return np.linalg.solve(self.terms(self.values), x)


def splines(values: Reals) -> list[Spline]:
    """Return the splines through these rising values that a family may choose from.

    They are in the order of preference, for where nothing else decides:

    1. on the logarithm of the value, if all are positive, since most parts follow power laws;
    2. on the value itself;
    3. on a logarithm that starts below the first value. That suits a bias from 0 V, whose effect
       sets in at some knee. Telling it from the others takes at least four values.

    On some scales, values that span many decades fall together. Those splines are left out. If that
    leaves none, the best conditioned of all is returned, unless it is singular.
    """
    plain = [Spline(values, None)]
    if values[0] > 0:
        plain.insert(0, Spline(values, 0.0))
    shifted = [Spline(values, origin) for origin in _origins_below(values)]

    offered = plain + shifted if len(values) > DEGREE else plain
    well_conditioned = [spline for spline in offered if spline.condition < WELL_CONDITIONED]
    if well_conditioned:
        return well_conditioned
    best = min(plain + shifted, key=lambda spline: spline.condition)
    if not best.condition < SINGULAR:
        cause = "the values are spread too unevenly for a formula, even on a logarithmic scale."
        raise NetgenError(f"{cause} Give them on another scale, or split the range.")
    return [best]


def _origins_below(values: Reals) -> list[float]:
    """Return the origins of the shifted logarithmic scales."""
    first_step = values[1] - values[0]
    exact = values[0] - first_step * ORIGIN_DISTANCES
    rounded = [float(f"{origin:.{ORIGIN_DIGITS}g}") for origin in exact]
    # Rounding may move an origin onto the first value, whose logarithm would then be infinite.
    return [origin for origin in rounded if origin < values[0]]
