"""Moving the poles to where they fit best: all at once, or a stretch of the band at a time."""

from __future__ import annotations

import numpy as np

from netgen.fitting.order import PATIENCE
from netgen.fitting.vf.poles import evened, tidy
from netgen.fitting.vf.relocate import Fit, Responses
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.threads import side_by_side

RELOCATIONS = 3  # in a round; its poles go on moving in the next
STRETCH, BESIDE = 80, 22  # poles that move together, and poles on either side that stay


def _settled(fixed: Complexes, poles: Complexes, data: Responses, band: Reals | None) -> Complexes:
    fit = best = Fit(np.append(fixed, poles), data)
    for done in range(RELOCATIONS if len(poles) and fit.misfit.any() else 0):
        before, fit = best.misfit.sum(), fit.relocated(band, len(fixed))
        best, now = min(best, fit, key=lambda one: one.misfit.sum()), fit.misfit.sum()
        # A stretch starts from a lattice, which its first relocation may show to be good already.
        if before / PATIENCE**2 < now and (len(fixed) or (done and now < before)):
            break
    return best.poles[len(fixed) :]


def _stretch(
    poles: Complexes, first: int, last: int, data: Responses, band: Reals | None
) -> Complexes:
    """Return new places for poles[first:last]. Ever fewer of the others stand in for them all."""
    away: Indices = np.append(
        np.arange(BESIDE), BESIDE * 2 ** np.arange(np.log2(len(poles)))
    ).astype(int)
    others = np.append(first - 1 - away, last + away)
    ends = np.concatenate([[-np.inf] * BESIDE, poles.imag, [np.inf] * BESIDE])
    low, high = ends[first], ends[last + 2 * BESIDE - 1]
    near = data.take((data.omega >= low) & (data.omega <= high))
    if len(near.omega) < last - first:  # too few to tell where they belong
        return poles[first:last]
    fixed = poles[others[(others >= 0) & (others < len(poles))]]
    return _settled(fixed, poles[first:last], near, band)


def moved(poles: Complexes, data: Responses, band: Reals | None) -> Complexes:
    """Return better poles, blunted beyond the `band`'s samples."""
    count = len(poles) // STRETCH
    if count < 3:
        return _settled(poles[:0], poles, data, band)
    parts = np.array_split(evened(tidy(poles, data.omega)), count)
    for chosen in (range(0, count, 2), range(1, count, 2)):  # neighbours never move together
        now, ends = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
        jobs = [(now, ends[k], ends[k + 1], data, band) for k in chosen]
        parts[chosen.start :: 2] = side_by_side(lambda job: _stretch(*job), jobs, True)
    return tidy(np.concatenate(parts), data.omega)
