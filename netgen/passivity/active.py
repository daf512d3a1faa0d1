"""Enforcement for an active model: the least change that keeps it within its `Envelope`.

It uses the cutting planes of passivity enforcement, with the envelope's cuts. Those on the gain are
exact. Those on a loop gain are linearised eigenvalues, so this problem is not convex, and no final
scaling is cheap enough to end it with. Whether it has succeeded is for `terminated` to test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.envelope import Breaches, Envelope
from netgen.numerics.leastsq import OutputProblem, response
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.passivity.cuts import MARGIN_COST, Cuts, leverage
from netgen.passivity.scan import Scan
from netgen.support.arrays import Reals

MOST_ROUNDS = 30  # of cuts; most models need under ten
MOST_NEW_CUTS = 60  # in one round, the worst first: neighbouring rays give nearly the same cut
GRID_FINENESS = 2.0  # an eigenvalue turns faster than a gain changes, and must be followed


class Enforced(NamedTuple):
    """The result of `enforce_envelope`.

    Attributes:
        modes: the model that came nearest to keeping the envelope.
        excess: the largest share by which it still exceeds a limit, or 0.
        costliest: the frequency whose breach cost the most error to remove, or None without any.
    """

    modes: Modes
    excess: float
    costliest: float | None


def enforce_envelope(modes: Modes, samples: Samples, envelope: Envelope) -> Enforced:
    """Return about the best fit with these poles, inputs and zeros that keeps the envelope."""
    problem = OutputProblem(modes, samples)
    modes = problem.refit(modes)
    start_error = samples.error(response(modes, problem.basis))
    scan = Scan(modes, "s", envelope.omega, GRID_FINENESS)
    cuts = Cuts(modes, problem.factors, limit=1.0)

    best = Enforced(modes, np.inf, None)
    error = start_error
    costliest = None
    for _ in range(MOST_ROUNDS):
        breaches = envelope.breaches(scan.omega, scan.matrices(modes))
        if len(breaches.excess) == 0:
            return Enforced(modes, 0.0, costliest)
        omega = _frequencies(scan.omega, breaches)
        if costliest is None:
            # Removing a breach alone adds about (excess / ‖u‖‖v‖)² / leverage to the squared error.
            scale = np.linalg.norm(breaches.u, axis=1) * np.linalg.norm(breaches.v, axis=1)
            added = (breaches.excess / scale) ** 2 / leverage(modes, problem.factors, omega)
            costliest = float(omega[added.argmax()])
        if breaches.excess.max() < best.excess:
            best = Enforced(modes, float(breaches.excess.max()), costliest)

        worst = np.argsort(-breaches.excess)[:MOST_NEW_CUTS]
        cuts.add(omega[worst], breaches.u[worst], breaches.v[worst])
        modes, distance = cuts.solve(MARGIN_COST, max(error, samples.acceptable_error))
        error = float(np.hypot(start_error, distance))
    return best


def keeps_loop_limits(modes: Modes, envelope: Envelope) -> bool:
    """Say whether no eigenvalue of the model crosses the real axis beyond its ray's limit."""
    scan = Scan(modes, "s", envelope.omega, GRID_FINENESS)
    return len(envelope.loop_breaches(scan.omega, scan.matrices(modes)).excess) == 0


def _frequencies(grid: Reals, breaches: Breaches) -> Reals:
    """Return the frequency (L,) of each breach, between the points of the grid.

    Between the last finite point and ∞, the response is linear in 1/ω rather than in ω. So all are
    interpolated in arctan ω, which is as good as either at its own end.
    """
    place = breaches.point + breaches.step
    angle = np.interp(place, np.arange(len(grid)), np.arctan(grid))
    return np.where(breaches.step == 0, grid[breaches.point], np.tan(angle))
