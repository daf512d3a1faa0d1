"""The gain of a model over frequency."""

from __future__ import annotations

import numpy as np

from netgen.numerics.gain import gain
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.passivity import sampling
from netgen.support.arrays import Complexes, Reals

ROUNDING = 1e-10  # an excess gain below this is the arithmetic's, not the model's


class Scan:
    """The gain of models that share their poles, on a grid that resolves them."""

    def __init__(
        self, modes: Modes, domain: str, extra: Reals | None = None, fineness: float = 1
    ) -> None:
        self._domain = domain
        self.omega = sampling.grid(modes.poles, modes.ports, fineness)
        if extra is not None:
            self.omega = np.union1d(self.omega, extra)
        self._basis = basis_of(modes, self.omega)

    def matrices(self, modes: Modes, omega: Reals | None = None) -> Complexes:
        """Return H without its s-term, which a symmetric e keeps out of the Hermitian part."""
        basis = self._basis if omega is None else basis_of(modes, omega)
        return np.moveaxis(response(modes, basis), 2, 0)

    def gain(self, modes: Modes, omega: Reals | None = None) -> Reals:
        return gain(self.matrices(modes, omega), self._domain)

    def peaks(self, modes: Modes, gains: Reals, rounds: int, floor: float) -> tuple[Reals, Reals]:
        return sampling.peaks(lambda at: self.gain(modes, at), self.omega, gains, rounds, floor)

    def highest(self, modes: Modes, limit: float, enough: float = np.inf) -> float:
        """Return the highest gain if it is near the limit, or any gain found above `enough`."""
        gains = self.gain(modes)
        if gains.max() > enough:
            return float(gains.max())
        return float(self.peaks(modes, gains, sampling.REFINEMENTS, limit - ROUNDING)[1].max())
