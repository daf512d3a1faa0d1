"""Numbers as a smooth function of the parameter, in a form that any simulator can evaluate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netgen.support.arrays import Reals

DEGREE = 3


@dataclass(frozen=True, eq=False)
class Spline:
    """The cubic spline through some values of the parameter, with not-a-knot ends.

    Attributes:
        values: (F,), rising.
        logarithmic: whether it is a function of their logarithm.
    """

    values: Reals
    logarithmic: bool

    def _warped(self, values: ArrayLike) -> Reals:
        return np.log10(values) if self.logarithmic else np.asarray(values, float)

    @property
    def ends(self) -> tuple[float, float]:
        """The first value, or its logarithm, and the distance from there to the last."""
        low, high = self._warped(self.values[[0, -1]]).tolist()
        return low, high - low

    def place(self, values: ArrayLike) -> Reals:
        """Return t: 0 at the first value, 1 at the last, and beyond them if the values are."""
        return (self._warped(values) - self.ends[0]) / self.ends[1]

    @property
    def knots(self) -> Reals:
        return self.place(self.values[2:-2])

    def terms(self, values: ArrayLike) -> Reals:
        """Return 1, t, t², t³, and then max(t − knot, 0)³ for each knot; shape (…, F)."""
        t = self.place(values)[..., None]
        powers = t ** np.arange(min(len(self.values), DEGREE + 1))
        return np.concatenate([powers, np.maximum(t - self.knots, 0) ** DEGREE], axis=-1)

    def through(self, numbers: Reals) -> Reals:
        """Return the terms' coefficients (F, N) with which it has these numbers (F, N)."""
        return np.linalg.solve(self.terms(self.values), numbers)

    def at(self, value: float, numbers: Reals) -> Reals:
        return self.terms(value) @ self.through(numbers)
