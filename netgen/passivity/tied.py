"""Passivity for a model that is reciprocal term by term, and is to stay so.

Enforcement moves the outputs alone. The mean of a passive model and its transpose is passive too,
and moving both vectors of each term halfway gives that mean, but for a term of second order. So
the two steps alternate, with ever smaller moves, until the margin covers that term.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import basis_of, error_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import averaged, is_tied, tied_terms
from netgen.numerics.samples import Samples
from netgen.numerics.tiedfit import DAMPING, REFITS
from netgen.passivity.cuts import MARGIN_COST, WIDEST_MARGIN
from netgen.passivity.enforce import SHRINKING, enforce, shrunk
from netgen.passivity.scan import ROUNDING, Scan
from netgen.support.arrays import Mask

NEAR = 6  # terms for each port: those that shape the gain at one frequency


def near(modes: Modes, omega: float) -> Mask:
    """Return which terms shape the gain at this frequency."""
    distance = abs(1j * min(omega, 2) - modes.poles)
    nearest = np.sort(distance)[: NEAR * modes.ports].max(initial=0)
    return (distance <= nearest) | (distance < -np.sqrt(2) * modes.poles.real)


def enforce_tied(modes: Modes, samples: Samples) -> Modes:
    """Return a passive model of S, with as many terms still tied as can be.

    Where the violations are few and large, only the terms near them move, and lose their tie.
    """
    if not np.isfinite(samples.limit):
        return modes
    scan, basis, limit = Scan(modes, "s"), basis_of(modes, samples.omega), samples.limit
    place, height = scan.peaks(modes, scan.gain(modes), 2, limit - WIDEST_MARGIN)
    movable = np.any([~tied_terms(modes), *(near(modes, at) for at in place[height > limit])], 0)
    few = 2 * movable.sum() < len(movable) and height.max() > limit + WIDEST_MARGIN / 2
    if few or not is_tied(modes):
        local = enforce(modes, samples, scan=scan, movable=movable)
        if error_of(local, samples) < samples.hopeless or not is_tied(modes):
            return local
        movable[:] = True
    bulk, start, untied = samples.error(np.zeros(1)), modes, modes
    for attempt in range(REFITS):
        error = samples.error(response(modes, basis))
        if samples.omega[0] == 0 and samples.measured[0]:
            # Only d can keep what a pinned DC value lacks of reciprocity, and the second order.
            wanted = untied.at(np.zeros(1))[0] if attempt else samples.values[..., 0]
            lacking = (wanted - modes.at(np.zeros(1))[0]).real
            kept = replace(modes, d=modes.d + lacking * (modes.d != 0))
            if (with_dc := samples.error(response(kept, basis))) <= error:
                modes, error = kept, with_dc
        spare = (SHRINKING + attempt * MARGIN_COST) * max(error, samples.expected)
        enough = limit + spare / bulk + ROUNDING
        peak = scan.highest(modes, limit, enough)
        if peak < enough or samples.hurried():
            return shrunk(modes, "s", peak, limit)
        if attempt < REFITS - 1:
            ridge = DAMPING * 2**attempt * samples.error(response(untied, basis))
            untied = enforce(modes, samples, ridge, scan)
            modes = averaged(untied)
    return untied if movable.all() else enforce(start, samples, scan=scan, movable=movable)
