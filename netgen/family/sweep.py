"""A family's circuit at every value of its parameter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.family.lossless import Layout
from netgen.family.spline import Spline
from netgen.support.arrays import Reals

DIGITS = 12  # of a coefficient, here as in the netlist


@dataclass(frozen=True, eq=False)
class Sweep:
    """A layout, with its numbers as the coefficients (F, N) of a spline's terms."""

    layout: Layout
    spline: Spline
    coefficients: Reals

    def at(self, value: float) -> Reals:
        """Return the numbers at this value, or at the nearest end."""
        return self.spline.terms(np.clip(value, *self.spline.values[[0, -1]])) @ self.coefficients


def sweep_through(layout: Layout, spline: Spline, numbers: Reals) -> Sweep:
    """Return the circuit that has these numbers (F, N) at the spline's values."""
    rounded = [float(f"{x:.{DIGITS}g}") for x in spline.through(numbers).ravel()]
    return Sweep(layout, spline, np.reshape(rounded, numbers.shape))
