"""The verdict on a model's passivity, from 0 Hz to infinity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.gain import passive_limit
from netgen.numerics.linalg import RIDGE
from netgen.numerics.modes import Modes
from netgen.passivity.hamiltonian import crossings
from netgen.passivity.sampling import REFINEMENTS
from netgen.passivity.scan import ROUNDING, Scan
from netgen.support.arrays import Reals

# Beyond this many states the eigenvalue problem would take longer than the rest of the build.
HAMILTONIAN_STATES = 220
FINER = 2.3  # the grid of the test against that of enforcement; no multiple, so they share no point


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a passivity test found.

    Attributes:
        test: ``hamiltonian`` or ``sampling``.
        omega, gain: the place and height of each peak of the gain, highest first.
        well_posed: whether the poles are stable and the s-term stores energy.
    """

    test: str
    omega: Reals
    gain: Reals
    well_posed: bool

    def within(self, limit: float) -> bool:
        return self.well_posed and bool(self.gain[0] <= limit + ROUNDING)


def check(modes: Modes, domain: str, limit: float | None = None) -> Verdict:
    """Find the peaks of the gain, by sampling and, where the size allows, by the Hamiltonian."""
    limit = passive_limit(domain) if limit is None else limit
    exact = modes.states <= HAMILTONIAN_STATES
    extra = np.zeros(0)
    if exact:
        # A violation lies between two crossings, or between one and an end of the axis.
        found = crossings(modes, domain, limit + ROUNDING)
        extra = np.concatenate([(found[1:] + found[:-1]) / 2, found[:1] / 2, found[-1:] * 2])
    scan = Scan(modes, domain, extra, 1 if exact else FINER)
    gains = scan.gain(modes)
    omega, height = scan.peaks(modes, gains, REFINEMENTS, min(limit, gains.max()) - ROUNDING)
    order = np.argsort(-height, kind="stable")
    e = modes.e
    stores = np.array_equal(e, e.T) and np.linalg.eigvalsh(e)[0] >= -RIDGE * abs(e).max()
    well_posed = bool(stores and np.all(modes.poles.real < 0))
    return Verdict("hamiltonian" if exact else "sampling", omega[order], height[order], well_posed)
