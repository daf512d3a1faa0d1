"""Passivity by the least weighted in-band change of the outputs.

Each violation adds a cut, so the loop closes in on the optimum of a convex problem. What it leaves
is removed by shrinking S, or by adding loss to Y or Z: the result is passive in every case, and
only its error can suffer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.gain import violations
from netgen.numerics.leastsq import OutputProblem, outputs, response
from netgen.numerics.modes import CHUNK, Modes
from netgen.numerics.samples import Samples
from netgen.passivity.cuts import LEAST_MARGIN, MARGIN_COST, Cuts
from netgen.passivity.sampling import REFINEMENTS
from netgen.passivity.scan import ROUNDING, Scan
from netgen.passivity.splitting import nearly_passive
from netgen.support.arrays import Mask, Reals

ROUNDS = 25  # of cuts; each about halves the excess that is left
MANY_CUTS = 200  # with more at once, alternating directions are quicker
# Of the error: a shrinking of this size is as good as free. It adds to an optimum's error in
# quadrature, but gathers in the large entries, so it is counted as adding MARGIN_COST.
SHRINKING = 0.1
CLOSE = 0.1  # a gain this near its limit may be pushed over it, so those watch it too


def passive_s_term(modes: Modes) -> Modes:
    """Return the model with the nearest symmetric, positive semidefinite e."""
    e = (modes.e + modes.e.T) / 2
    values, vectors = np.linalg.eigh(e)
    values[values < ROUNDING] = 0
    if not values.all():
        used = e.any(axis=0)
        e = (vectors * values) @ vectors.T * np.outer(used, used)
    return replace(modes, e=(e + e.T) / 2)


class _Loop:
    """Rounds of cuts, which remember the model that is best once shrunk."""

    def __init__(self, scan: Scan, samples: Samples, bulk: float) -> None:
        """`bulk` is the error that shrinking adds for each unit of excess gain."""
        self._scan, self._samples, self._bulk = scan, samples, bulk
        self._best: Modes | None = None
        self._least, self._peak = np.inf, np.nan
        self._violated = np.zeros(0)
        self._close = (scan.omega > 1) | (scan.omega < samples.omega[samples.measured][0])
        self.total = 0.0

    def points(self) -> Reals:
        """Return the grid, with the peaks that the last round found between its points."""
        return np.union1d(self._scan.omega[self._close], self._violated)

    def run(self, cuts: Cuts, modes: Modes, error: float, quick: bool) -> bool:
        """Cut until shrinking is cheap, and say whether it got there."""
        scan, limit = self._scan, self._samples.limit
        # The cuts of one round, for the sake of memory and of a solve whose time is cubic in them.
        self.total, most = error, min(8 * CHUNK // cuts.width + MANY_CUTS // 4, 2 * MANY_CUTS)
        for attempt in range(ROUNDS):
            gains = scan.gain(modes)
            self._close |= gains > limit - CLOSE
            scale = max(self.total, self._samples.expected)
            near = limit + max(SHRINKING * scale / self._bulk, LEAST_MARGIN)
            depth = REFINEMENTS if gains.max() < near else 1
            place, height = scan.peaks(modes, gains, depth, limit - LEAST_MARGIN)
            added = self._bulk * max(height.max() - limit, 0) * np.sqrt(2 * MARGIN_COST) / SHRINKING
            shrunk_error = np.hypot(self.total, added)
            if shrunk_error < self._least or self._best is None:
                self._best, self._least = modes, shrunk_error
                self._peak = height.max() if depth > 1 else np.nan
            # More cuts can only raise the error, so they may be beaten already.
            beaten = self.total > min(self._least, self._samples.hopeless)
            if height.max() < near or beaten or self._samples.hurried():
                return True
            self._violated = place[height > limit]
            place = np.union1d(self._violated, scan.omega[gains > limit][::3])
            (k, excess), u, v = violations(scan.matrices(modes, place), self._samples.domain, limit)
            expected = len(cuts) + len(k) * (1 + attempt / 4)  # a loop that is slow stays so
            if quick and expected > min(most, MANY_CUTS):
                break
            worst = np.argsort(-excess)[:most]
            cuts.add(place[k[worst]], u[worst], v[worst])
            # A slow loop pays for wider margins, and ends sooner.
            modes, distance = cuts.solve(MARGIN_COST * 4 ** (attempt / ROUNDS), scale)
            self.total = float(np.hypot(error, distance))
        return False

    def result(self) -> Modes:
        assert self._best is not None
        scan, limit, peak = self._scan, self._samples.limit, self._peak
        if np.isnan(peak):
            peak = scan.highest(self._best, limit)
        return shrunk(self._best, self._samples.domain, peak, limit)


def enforce(
    modes: Modes,
    samples: Samples,
    ridge: float = 0.0,
    scan: Scan | None = None,
    movable: Mask | None = None,
) -> Modes:
    """Return the best fit with these poles, inputs and sparsity whose gain stays within the limit.

    A `ridge` also holds the outputs near where they are. Only d and the `movable` terms change.
    """
    if not np.isfinite(samples.limit):
        return OutputProblem(modes, samples).refit(modes)
    if samples.domain != "s":
        modes = passive_s_term(OutputProblem(modes, samples).refit(modes))
    free = outputs(modes, samples.powers) != 0
    if movable is not None:
        free[:, : modes.states] &= np.concatenate([movable, movable[modes.paired]])
    if samples.domain != "s":
        free[:, modes.states + modes.ports :] = False
        free[:, modes.states : modes.states + modes.ports] |= np.eye(modes.ports, dtype=bool)
    elif not free.any():
        return modes
    problem = OutputProblem(modes, samples, free=free, ridge=ridge)
    modes = problem.refit(modes)
    error = samples.error(response(modes, problem.basis))
    unit = samples.values if samples.domain == "s" else np.eye(modes.ports)[:, :, None]
    bulk = max(samples.error(samples.values + unit), 1e-300)
    loop = _Loop(scan or Scan(modes, samples.domain), samples, bulk)
    if not loop.run(Cuts(modes, problem.factors, samples.limit), modes, error, True):
        near, factors = nearly_passive(modes, problem, free, loop.points(), loop.total)
        error = samples.error(response(near, problem.basis))
        loop.run(Cuts(near, factors, samples.limit), near, error, False)
    return loop.result()


def shrunk(modes: Modes, domain: str, gain: float, limit: float) -> Modes:
    """Return the model with a peak gain of `gain` brought just under the limit."""
    if gain <= limit - LEAST_MARGIN / 2:  # as much as the cuts promise
        return modes
    if domain != "s":
        return replace(modes, d=modes.d + (gain + LEAST_MARGIN) * np.eye(modes.ports))
    factor = limit / (gain + LEAST_MARGIN)
    return replace(modes, c=modes.c * factor**0.5, b=modes.b * factor**0.5, d=modes.d * factor)
