"""Passivity for a model that is reciprocal term by term, and is to stay so.

Enforcement moves the outputs alone. The mean of a passive model and its transpose is passive too,
and moving both vectors of each term halfway gives that mean, but for a term of second order. So
the two steps alternate, with ever smaller moves, until the margin covers that term.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import averaged, is_tied, tied_terms
from netgen.numerics.samples import Samples
from netgen.numerics.tiedfit import DAMPING
from netgen.passivity.enforce import SHRINK_COST, enforce, shrunk
from netgen.passivity.scan import Scan
from netgen.support.arrays import Mask

ROUNDS = 4
SLIGHT = 0.01  # an excess gain whose removal moves the terms so little that two rounds do
# In a large model only the terms near a violation move, and lose their tie: these many states a
# port for each violation.
LARGE, NEAR_PER_PORT = 160, 12


def around_violations(modes: Modes, scan: Scan, limit: float) -> list[Mask]:
    """Return, for each peak of the gain above the limit, highest first, the terms that shape it."""
    place, height = scan.peaks(modes, scan.gain(modes), 2, limit - 1e-3)
    around = []
    for omega in np.minimum(place[np.argsort(-height)[: np.sum(height > limit)]], 2):
        distance = abs(1j * omega - modes.poles)
        nearest = np.sort(distance)[: NEAR_PER_PORT * modes.ports // 2][-1]
        around.append((distance <= nearest) | (distance < -1.5 * modes.poles.real))
    return around


def enforce_tied(modes: Modes, samples: Samples) -> Modes:
    """Return a passive model of S: with as many terms still tied as can be."""
    if not np.isfinite(samples.limit):
        return modes
    scan, basis = Scan(modes, "s"), basis_of(modes, samples.omega)
    bulk, untied = samples.error(np.zeros(1)), modes
    for attempt in range(ROUNDS + 1):
        values = response(modes, basis)
        error = samples.error(values)
        if attempt and samples.omega[0] == 0 and samples.measured[0]:
            # Only d can take the second-order term out of a pinned DC value.
            drift = (untied.at(np.zeros(1)) - modes.at(np.zeros(1)))[0].real
            drift *= modes.d != 0
            modes, error = (
                replace(modes, d=modes.d + drift),
                samples.error(values + drift[:, :, None]),
            )
        near = samples.limit + (1 + attempt) * SHRINK_COST * error / bulk + 1e-10
        peak = scan.highest(modes, samples.limit, near)
        if peak < near:
            return shrunk(modes, "s", peak, samples.limit)
        if (
            modes.states > LARGE
            and not attempt
            and (peak > samples.limit + SLIGHT or not is_tied(modes))
        ):
            movable = np.any(
                [~tied_terms(modes), *around_violations(modes, scan, samples.limit)], axis=0
            )
            if movable.mean() < 0.4 or not is_tied(modes):
                return enforce(modes, samples, scan=scan, movable=movable)
        if attempt < ROUNDS:
            untied = enforce(
                modes,
                samples,
                DAMPING
                * 2**attempt
                * (error if attempt == 0 else samples.error(response(untied, basis))),
                scan,
            )
            modes = averaged(untied)
    return untied
