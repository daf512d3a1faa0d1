"""Moving the poles to where they fit best: all at once, or a stretch of the band at a time."""

from __future__ import annotations

from functools import partial

import numpy as np

from netgen.fitting.order import PATIENCE
from netgen.fitting.vf.poles import evened, tidy
from netgen.fitting.vf.relocate import Fit, Responses
from netgen.numerics.cutting import cut_into_windows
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


def _around(poles: Complexes, at: Indices, data: Responses) -> tuple[Complexes, Responses]:
    """Return the poles beside these, ever fewer with distance, and the samples among them."""
    away = np.append(np.arange(BESIDE), BESIDE << np.arange(len(poles).bit_length()))
    others = np.append(at[0] - 1 - away, at[-1] + 1 + away)
    ends = np.pad(poles.imag, BESIDE, constant_values=(-np.inf, np.inf))
    near = (data.omega >= ends[at[0]]) & (data.omega <= ends[at[-1] + 2 * BESIDE])
    return poles[others[(others >= 0) & (others < len(poles))]], data.take(near)


def _start(poles: Complexes, lattice: Complexes, at: Indices, data: Responses) -> Complexes:
    """Return a stretch of the lattice, unless the poles there are clearly better: resonances."""
    fixed, near = _around(poles, at, data)
    if len(near.omega) < len(at):
        return poles[at]
    own = Fit(np.append(fixed, poles[at]), near).misfit.sum()
    even = Fit(np.append(_around(lattice, at, data)[0], lattice[at]), near).misfit.sum()
    return (poles if own * PATIENCE**2 < even else lattice)[at]


def _stretch(poles: Complexes, at: Indices, data: Responses, band: Reals | None) -> Complexes:
    fixed, near = _around(poles, at, data)
    enough = len(near.omega) >= len(at)  # to tell where they belong
    return _settled(fixed, poles[at], near, band) if enough else poles[at]


def moved(poles: Complexes, data: Responses, band: Reals | None) -> Complexes:
    """Return better poles, blunted beyond the `band`'s samples."""
    count = len(poles) // STRETCH
    if count < 3:
        return _settled(poles[:0], poles, data, band)
    poles = tidy(poles, data.omega)
    lattice, places = evened(poles), cut_into_windows(poles, count)
    parts = side_by_side(lambda at: _start(poles, lattice, at, data), places, True)
    for first in (0, 1):  # neighbours never move together
        now = np.concatenate(parts)
        places = np.split(np.arange(len(now)), np.cumsum(list(map(len, parts))))[first:count:2]
        parts[first::2] = side_by_side(partial(_stretch, now, data=data, band=band), places, True)
    return tidy(np.concatenate(parts), data.omega)
