"""Where the loss in one direction of S is heading as the frequency falls to 0 Hz.

A real unit wave u gives the ports the voltages (I + S)·u and loses the power 1 − ‖S·u‖². So it
meets the conductance, in units of the reference,

    G(ω) = (1 − ‖S·u‖²) / ‖(I + S)·u‖².

A leak is the constant part of G. The loss of a dielectric falls with ω, and that of a resistance in
series with a capacitor with ω², so a polynomial through the lowest samples tells them apart. With
−S in place of S the same gives the resistance in series that the wave meets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Complexes, Mask, Reals

WINDOW_RATIO = 4.0  # the samples up to this many times the lowest frequency give the trend,
FEWEST_ROWS = 7  # but at least so many, which leaves three equations to judge the fit by
DEGREE = 3  # of the polynomial
STANDARD_ERRORS = 4.0  # the doubt of the constant, in standard errors of the fit
POWER_ROUNDING = 1e-11  # of the incident power: less loss than this is a file's last digits
# An offset of S changes the power by twice itself, and those that cannot be seen may be as large.
POWER_PER_OFFSET = 4.0
NO_LOSS = 1e-9  # a conductance or resistance under this, over the reference, is none at all
LEAST_SQUARED_VOLTAGE = 1e-30  # keeps the conductance of an exact short finite

# A loss that goes as ω^0.8 leaves this share of its lowest value as a false constant. No dielectric
# or core departs further from ω¹.
FALSE_CONSTANT = 0.2
# The samples decide between a constant and a lower power of ω if one fits this many times better.
# The powers that are tried are √ω, and ω·ln ω, which stands for those near ω¹.
BETTER_FIT = 4.0


class Trend(NamedTuple):
    """The conductance or the resistance that each of n waves meets. All are arrays (n,).

    Attributes:
        at_first: its value at the first sample.
        reactive, whole: the size there of the susceptance or the reactance, and of the whole
            admittance or impedance.
        at_dc: the constant of the polynomial.
        doubt: by how much that may be wrong.
        advantage: how many times better the samples fit with a constant than with a power of ω.
    """

    at_first: Reals
    reactive: Reals
    whole: Reals
    at_dc: Reals
    doubt: Reals
    advantage: Reals

    @property
    def levels_off(self) -> Mask:
        """Whether the samples show that some of it stays at 0 Hz."""
        considerable = self.at_dc > FALSE_CONSTANT * self.at_first
        needed = self.advantage > np.where(considerable, 1 / BETTER_FIT, BETTER_FIT)
        return (np.minimum(self.at_dc, self.at_first) > self.doubt) & needed

    @property
    def falls(self) -> Mask:
        """Whether the samples resolve a loss and its fall, and it does not level off."""
        resolved = self.doubt < self.at_first
        fall_is_resolved = self.doubt / 2 < self.at_first - self.at_dc
        return resolved & fall_is_resolved & ~self.levels_off

    @property
    def vanishes(self) -> Mask:
        """Whether the samples also show that next to nothing of it can stay."""
        most_that_stays = np.maximum(self.at_dc, 0) + self.doubt
        return self.falls & (most_that_stays < FALSE_CONSTANT * self.at_first)

    @property
    def is_absent(self) -> Mask:
        """Whether there is no loss at all, as in the ideal wiring of a maker's model."""
        return abs(self.at_dc) + self.doubt < NO_LOSS


def trend_of(hertz: Reals, s: Complexes, directions: Reals, signs: Reals) -> Trend:
    """Return the trend for each column of `directions` (P, n), from samples above 0 Hz.

    It is that of the conductance where `signs` (n,) has OPEN, and of the resistance where it has
    SHORT. There must be at least FEWEST_ROWS samples.
    """
    count = max(int(np.searchsorted(hertz, WINDOW_RATIO * hertz[0], "right")), FEWEST_ROWS)
    reflected = signs * (s[:count] @ directions)
    squared_voltage = (abs(directions + reflected) ** 2).sum(axis=1) + LEAST_SQUARED_VOLTAGE
    lost_power = 1 - (abs(reflected) ** 2).sum(axis=1)
    loss = lost_power / squared_voltage
    reactive = 2 * np.linalg.norm(reflected[0].imag, axis=0) / squared_voltage[0]
    whole = np.linalg.norm(directions - reflected[0], axis=0) / np.sqrt(squared_voltage[0])

    x = hertz[:count, None] / hertz[count - 1]
    rising = x ** np.arange(1, DEGREE + 1)
    constant, misfit, standard_error = _first_coefficient(np.hstack([x**0, rising]), loss)
    powers = (np.sqrt(x), x * np.log(x))
    rivals = [_first_coefficient(np.hstack([power, rising]), loss) for power in powers]
    rival_misfit = np.min([misfit_of_rival for _, misfit_of_rival, _ in rivals], axis=0)
    rounding = POWER_ROUNDING / squared_voltage[0]
    advantage = (rival_misfit + rounding) / (misfit + rounding)
    power_error = POWER_ROUNDING + POWER_PER_OFFSET * _calibration_offset(s[:count])
    doubt = STANDARD_ERRORS * standard_error + power_error / squared_voltage[0]
    return Trend(loss[0], reactive, whole, constant, doubt, advantage)


def _calibration_offset(s: Complexes) -> float:
    """Return the steady error that samples (K, P, P) of a passive, reciprocal part show to have.

    It is how far S is from its transpose, or its gain from 1. Averaging takes out the noise.
    """
    asymmetry = abs((s - s.swapaxes(1, 2)).mean(axis=0)).max()
    excess_gain = np.linalg.norm(s[:FEWEST_ROWS], 2, axis=(1, 2)).mean() - 1
    return float(max(asymmetry, excess_gain))


def _first_coefficient(basis: Reals, values: Reals) -> tuple[Reals, Reals, Reals]:
    """Fit each column of values (K, n) with the basis (K, T), by least squares.

    Returns:
        The first coefficient, the rms misfit, and that coefficient's standard error, each (n,).
    """
    inverse = np.linalg.pinv(basis)
    coefficients = inverse @ values
    spare_equations = basis.shape[0] - basis.shape[1]
    misfit = np.linalg.norm(values - basis @ coefficients, axis=0) / np.sqrt(spare_equations)
    return coefficients[0], misfit, misfit * np.linalg.norm(inverse[0])
