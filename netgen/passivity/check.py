"""The verdict on a model's passivity, from 0 Hz to infinity."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from netgen.numerics.gain import passive_limit
from netgen.numerics.linalg import RIDGE
from netgen.numerics.modes import Modes
from netgen.passivity.bounds import OutOfReachError, exceeding
from netgen.passivity.hamiltonian import crossings
from netgen.passivity.sampling import REFINEMENTS
from netgen.passivity.scan import ROUNDING, Scan
from netgen.support.arrays import Reals

# The states up to which eigenvalues are the quicker proof, and up to which they are bearable.
HAMILTONIAN_FIRST, HAMILTONIAN_LAST = 100, 700
LOOKS = 3  # at the peaks, each time with the places where the bounds have found more gain
FINER = 2.3  # the grid of the test against that of enforcement; no multiple, so they share no point
# Each test in words. The last is the weakest.
TESTS = {
    "construction": "by construction",
    "hamiltonian": "Hamiltonian test",
    "bounds": "proved by bounds",
    "sampling": "adaptive sampling, no proof",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a passivity test found.

    Attributes:
        test: ``hamiltonian`` or ``bounds``, which are proofs, or ``sampling``.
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
    """Find the peaks of the gain, and prove that none is missed where that is within reach."""
    limit, extra = passive_limit(domain) if limit is None else limit, np.zeros(0)
    with suppress(OutOfReachError):
        for _ in range(LOOKS * (modes.states > HAMILTONIAN_FIRST)):
            verdict = _peaks("bounds", modes, domain, limit, extra)
            level = (limit if verdict.within(limit) else verdict.gain[0]) + ROUNDING
            if not verdict.well_posed or not len(found := exceeding(modes, domain, level)):
                return verdict
            extra = np.union1d(extra, found)
    if modes.states > HAMILTONIAN_LAST:
        return _peaks("sampling", modes, domain, limit, extra)
    # A violation lies between two crossings, or between one and an end of the axis.
    found = crossings(modes, domain, limit + ROUNDING)
    extra = np.concatenate([(found[1:] + found[:-1]) / 2, found[:1] / 2, found[-1:] * 2])
    return _peaks("hamiltonian", modes, domain, limit, extra)


def _peaks(test: str, modes: Modes, domain: str, limit: float, extra: Reals) -> Verdict:
    scan = Scan(modes, domain, extra, FINER if test == "sampling" else 1)
    gains = scan.gain(modes)
    omega, height = scan.peaks(modes, gains, REFINEMENTS, min(limit, gains.max()) - ROUNDING)
    order = np.argsort(-height, kind="stable")
    e = modes.e
    stores = np.array_equal(e, e.T) and np.linalg.eigvalsh(e)[0] >= -RIDGE * abs(e).max()
    well_posed = bool(stores and np.all(modes.poles.real < 0))
    return Verdict(test, omega[order], height[order], well_posed)
