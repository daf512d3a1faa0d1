"""The gain of a model over all frequencies: on a grid, and at its refined peaks."""

from __future__ import annotations

import numpy as np

from netgen.numerics.gain import gain
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.passivity.grid import adapted_grid
from netgen.passivity.peaks import FULL_REFINEMENT, refined_peaks
from netgen.support.arrays import Complexes, Reals

# The tolerance of passivity: a gain may exceed its limit by this much, since evaluating a lossless
# model can be that far off.
GAIN_TOLERANCE = 1e-10


class Scan:
    """A grid that resolves a model's poles, with the partial fractions on it.

    Enforcement changes a model many times but never its poles, so one scan serves all the
    versions. Each method takes the version to evaluate.

    Attributes:
        omega: (K,), the grid, from 0 to ∞.
    """

    def __init__(
        self, modes: Modes, domain: str, extra: Reals | None = None, fineness: float = 1
    ) -> None:
        """Make the grid, with its density times `fineness` and any `extra` frequencies added."""
        self._domain = domain
        self.omega = adapted_grid(modes.poles, modes.ports, fineness)
        if extra is not None:
            self.omega = np.union1d(self.omega, extra)
        self._basis = basis_of(modes, self.omega)

    def matrices(self, modes: Modes, omega: Reals | None = None) -> Complexes:
        """Return H(jω) on the grid or at `omega`, shape (K, P, P).

        The s-term is left out. With a symmetric e it is lossless, and adds nothing to the gain.
        """
        basis = self._basis if omega is None else basis_of(modes, omega)
        return np.moveaxis(response(modes, basis), 2, 0)

    def gain(self, modes: Modes, omega: Reals | None = None) -> Reals:
        """Return the gain on the grid or at `omega`, shape (K,)."""
        return gain(self.matrices(modes, omega), self._domain)

    def peaks(self, modes: Modes, gains: Reals, rounds: int, floor: float) -> tuple[Reals, Reals]:
        """Return the frequency and the height of each peak, given the `gains` on the grid.

        Peaks that may be higher than `floor` are refined, for up to so many `rounds`.
        """
        return refined_peaks(lambda at: self.gain(modes, at), self.omega, gains, rounds, floor)

    def highest(self, modes: Modes, limit: float, stop_above: float = np.inf) -> float:
        """Return the highest gain. It is exact if it reaches the limit, and else may be too low.

        If the grid alone shows a gain above `stop_above`, that is returned without refinement.
        """
        gains = self.gain(modes)
        if gains.max() > stop_above:
            return float(gains.max())
        _, heights = self.peaks(modes, gains, FULL_REFINEMENT, limit - GAIN_TOLERANCE)
        return float(heights.max())
