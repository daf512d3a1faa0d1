"""A family's model: one circuit whose design variables are splines of the parameter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.family.lossless import Layout
from netgen.family.spline import Spline
from netgen.support.arrays import Reals
from netgen.values.model import Model

# The significant digits of a spline's coefficient in the netlist. The model is rounded to them too,
# so that the report describes the circuit that is written.
COEFFICIENT_DIGITS = 12


@dataclass(frozen=True, eq=False)
class FamilyModel:
    """The circuit at every value of the parameter.

    Attributes:
        layout: the circuit's topology.
        spline: the F basis functions of the parameter.
        coefficients: (F, N), of each basis function in each design variable.
    """

    layout: Layout
    spline: Spline
    coefficients: Reals

    def at(self, value: float) -> Reals:
        """Return the design variables (N,) at this value, or at the range's nearest end."""
        clamped = np.clip(value, self.spline.values[0], self.spline.values[-1])
        return self.spline.terms(clamped) @ self.coefficients

    def model_at(self, value: float, z0: Reals) -> Model:
        """Return the rational model of S at this value, for the reference impedances z0 (P,)."""
        return self.layout.model(self.at(value), z0)


def model_through(layout: Layout, spline: Spline, x: Reals) -> FamilyModel:
    """Return the model that has the design variables x (F, N) at the spline's values."""
    exact = spline.coefficients(x)
    rounded = [float(f"{coefficient:.{COEFFICIENT_DIGITS}g}") for coefficient in exact.ravel()]
    return FamilyModel(layout, spline, np.reshape(rounded, exact.shape))
