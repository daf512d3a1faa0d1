"""What is connected to the ports."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from netgen.support.arrays import Reals

OPEN = 1e12  # ohms: SPICE's own least conductance, which keeps a floating port solvable
SATURATION = 1e-14  # amperes, and
THERMAL_VOLTAGE = 0.025864917  # volts at 27 °C: SPICE's default diode

Load = Callable[[float], float]


@dataclass(frozen=True)
class Clamp:
    """SPICE's default diode from a port to a rail at ``high`` volts, and from one at ``low``."""

    low: float = -math.inf
    high: float = math.inf

    def __call__(self, volts: float) -> float:
        """Return the amperes that flow from the port into the diodes."""
        above, below = volts - self.high, self.low - volts
        return SATURATION * (math.exp(above / THERMAL_VOLTAGE) - math.exp(below / THERMAL_VOLTAGE))


@dataclass(frozen=True, eq=False)
class Bench:
    """At each port a voltage source behind a resistor, and perhaps a nonlinear load beside them.

    Attributes:
        ohms: (P,), from 0 to ``OPEN``.
        driven: the S ports, counted from 0, whose source is not 0 V.
        volts: (S, N), those sources at each step.
        nonlinear: the current out of a port as a function of its voltage.
    """

    ohms: Reals
    driven: list[int]
    volts: Reals
    nonlinear: Mapping[int, Load] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return self.volts.shape[1]

    def reflection(self, z0: Reals) -> Reals:
        """Return Γ of a = Γb + (launched wave), shape (P,)."""
        return (self.ohms - z0) / (self.ohms + z0)

    def launch(self, z0: Reals) -> Reals:
        """Return the wave into each port for 1 V of each source, shape (P, S)."""
        return np.diag(np.sqrt(z0) / (self.ohms + z0))[:, self.driven]
