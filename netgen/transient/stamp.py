"""One time step of a network and its bench: (13) to (16) of Schutt-Ainé et al. (2011)."""

from __future__ import annotations

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Reals
from netgen.transient.bench import Bench

TOLERANCE = 1e-9  # of Newton's method, in volts and relative
PROBE = 1e-7  # the change of voltage that gives a load's slope, in volts and relative
MOST_ITERATIONS = 200  # from above, an exponential comes down by only 26 mV an iteration
MOST_HALVINGS = 60


class Stamp:
    """Solves (Y_bench + Y_stamp) v = i_bench + i_stamp − i_load(v) for b = D a + h.

    Y_stamp = (I + D)⁻¹(I − D), normalised, does not exist for an ideal short or through, so the
    equation is multiplied by I + D and kept in waves: a = Γb + launched − drawn · i_load.
    """

    def __init__(self, instant: Reals, z0: Reals, bench: Bench) -> None:
        one, gamma, root = np.eye(len(z0)), bench.reflection(z0), np.sqrt(z0)
        self.loaded = list(bench.nonlinear)
        self._loads = list(bench.nonlinear.values())
        self._one = np.eye(len(self.loaded))
        try:
            closed = np.linalg.inv(one - gamma[:, None] * instant)
        except np.linalg.LinAlgError:
            raise NetgenError("the bench shorts a source. Give the ports a resistance.") from None
        # The waves a and b, one above the other, from each cause.
        both = np.vstack([closed, instant @ closed])
        self.from_history = both * gamma + np.vstack([0 * one, one])
        self.from_sources = both @ bench.launch(z0)
        self.from_loads = -(both * (root * bench.ohms / (bench.ohms + z0)))[:, self.loaded]
        self._voltage = np.hstack([np.diag(root)] * 2)[self.loaded]
        self._impedance = -self._voltage @ self.from_loads
        self.volts = np.zeros(len(self.loaded))
        self.amperes = self._drawn(self.volts)
        self._offset = self._rest = np.zeros(len(self.loaded))

    def start_from(self, other: Stamp) -> None:
        """Count all waves from here on as departures from another stamp's solution."""
        self.volts = self._offset = other.volts
        self.amperes = self._rest = other.amperes

    def solve(self, history: Reals, sources: Reals) -> Reals:
        """Return a and b, shape (2P,), by Newton's method from the last solution."""
        waves = self.from_history @ history + self.from_sources @ sources
        if not self.loaded:
            return waves
        free = self._voltage @ waves + self._offset + self._impedance @ self._rest
        residual = self.volts + self._impedance @ self.amperes - free
        for _ in range(MOST_ITERATIONS):
            scale = 1 + abs(self.volts)
            slope = (self._drawn(self.volts + PROBE * scale) - self.amperes) / (PROBE * scale)
            move = self._newton_step(self._one + self._impedance * slope, residual)
            if (abs(move) < TOLERANCE * scale).all():
                return waves + self.from_loads @ (self.amperes - slope * move - self._rest)
            residual = self._descend(move, free, abs(residual).max())
        raise _no_solution(self.loaded)

    def _newton_step(self, jacobian: Reals, residual: Reals) -> Reals:
        if len(residual) == 1:
            return residual / jacobian[0]
        try:
            return np.linalg.solve(jacobian, residual)
        except np.linalg.LinAlgError:
            raise _no_solution(self.loaded) from None

    def _descend(self, move: Reals, free: Reals, size: float) -> Reals:
        """Take as much of the move as makes the residual smaller, and return that residual."""
        for _ in range(MOST_HALVINGS):
            volts = self.volts - move
            amperes = self._drawn(volts)
            residual = volts + self._impedance @ amperes - free
            if abs(residual).max() < size:
                self.volts, self.amperes = volts, amperes
                return residual
            move = move / 2
        raise _no_solution(self.loaded)

    def _drawn(self, volts: Reals) -> Reals:
        try:
            return np.array([i(v) for i, v in zip(self._loads, volts.tolist(), strict=True)], float)
        except OverflowError:
            return np.full(len(volts), np.inf)


def _no_solution(loaded: list[int]) -> NetgenError:
    ports = ", ".join(str(port + 1) for port in loaded)
    return NetgenError(
        f"Newton's method found no voltage for the nonlinear load at port {ports}. "
        "Make its current finite and continuous, or shorten the step."
    )
