"""Relocating poles several times over: all at once, or in windows if there are many.

A relocation costs the cube of the order. But poles far apart in frequency hardly interact, so a
long model is cut into windows of neighbouring poles, and each window is relocated on the samples
around it. The cost is then linear in the order.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from netgen.fitting.vf.iteration import Fit, Responses
from netgen.fitting.vf.poles import as_lattice, sorted_poles
from netgen.numerics.cutting import cut_into_windows
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.threads import side_by_side

# The most relocations in one round. The poles go on moving in the next round anyway, but with only
# two, netlists are 1 to 2 % larger.
RELOCATIONS = 3
# A relocation that divides the squared error by less than this has about converged.
CONVERGED_FALL = 1.69

# The poles that move together in one window, counting a pair once.
WINDOW_POLES = 80
# With fewer windows than this, moving all poles at once is as quick.
FEWEST_WINDOWS = 3
# A window's fit includes this many fixed poles on either side, and the samples among them.
MARGIN_POLES = 22
# A window starts from a lattice unless that has this many times the squared error of its own poles.
LATTICE_PREFERENCE = 1.69


def relocated_poles(poles: Complexes, data: Responses, band: Reals | None) -> Complexes:
    """Return poles of the same order that fit the data better.

    If the measured frequencies are given as `band`, no pole may resonate away from them.
    """
    window_count = len(poles) // WINDOW_POLES
    if window_count < FEWEST_WINDOWS:
        return _iterated(poles[:0], poles, data, band)
    return _relocated_in_windows(poles, window_count, data, band)


def _iterated(fixed: Complexes, poles: Complexes, data: Responses, band: Reals | None) -> Complexes:
    """Relocate `poles` a few times beside the `fixed` ones, and return the best set seen.

    Vector fitting does not lower the error at every step, so the last set need not be the best.
    """
    fit = Fit(np.append(fixed, poles), data)
    if len(poles) == 0 or fit.squared_error == 0:
        return poles
    best = fit
    for step in range(RELOCATIONS):
        error_before = fit.squared_error
        fit = fit.relocated(band, len(fixed))
        if fit.squared_error < best.squared_error:
            best = fit
        if fit.squared_error <= error_before / CONVERGED_FALL:
            continue
        # A window starts from a lattice, which one relocation can show to be good already. A whole
        # model has new poles to place, so it gets a second step, and a third if that one did harm.
        is_window = len(fixed) > 0
        if is_window or (step > 0 and fit.squared_error < error_before):
            break
    return best.poles[len(fixed) :]


def _relocated_in_windows(
    poles: Complexes, window_count: int, data: Responses, band: Reals | None
) -> Complexes:
    """Relocate the even windows and then the odd ones, so that neighbours never move together."""
    poles = sorted_poles(poles, data.omega)
    choose_start = partial(_window_start, poles, as_lattice(poles), data=data)
    groups = side_by_side(choose_start, cut_into_windows(poles, window_count), True)
    for parity in (0, 1):
        # A pair can split into two real poles, so the windows' indices are found anew.
        poles = np.concatenate(groups)
        ends = np.cumsum([len(group) for group in groups])
        windows = np.split(np.arange(len(poles)), ends[:-1])
        relocate = partial(_relocated_window, poles, data=data, band=band)
        groups[parity::2] = side_by_side(relocate, windows[parity::2], True)
    return sorted_poles(np.concatenate(groups), data.omega)


def _window_start(
    poles: Complexes, lattice: Complexes, window: Indices, data: Responses
) -> Complexes:
    """Return the lattice's poles in a window, unless the present ones fit clearly better.

    They do where the data has true resonances, rather than delay.
    """
    nearby = _samples_around(poles, window, data)
    if len(nearby.omega) < len(window):
        return poles[window]

    def squared_error(candidate: Complexes) -> float:
        fixed = _poles_around(candidate, window)
        return Fit(np.append(fixed, candidate[window]), nearby).squared_error

    if squared_error(poles) * LATTICE_PREFERENCE < squared_error(lattice):
        return poles[window]
    return lattice[window]


def _relocated_window(
    poles: Complexes, window: Indices, data: Responses, band: Reals | None
) -> Complexes:
    """Return a window's poles, relocated if there are enough samples to say where they belong."""
    nearby = _samples_around(poles, window, data)
    if len(nearby.omega) < len(window):
        return poles[window]
    return _iterated(_poles_around(poles, window), poles[window], nearby, band)


def _poles_around(poles: Complexes, window: Indices) -> Complexes:
    """Return the poles that stand in for all those outside a window.

    These are all poles in its margins, and beyond them one for each doubling of the distance.
    Distant poles add only a smooth background, which those few can represent.
    """
    doublings = np.arange(len(poles).bit_length())
    distances = np.append(np.arange(MARGIN_POLES), MARGIN_POLES * 2**doublings)
    index = np.append(window[0] - 1 - distances, window[-1] + 1 + distances)
    return poles[index[(index >= 0) & (index < len(poles))]]


def _samples_around(poles: Complexes, window: Indices, data: Responses) -> Responses:
    """Return the samples among the poles of a window and of its margins."""
    first = window[0] - MARGIN_POLES
    last = window[-1] + MARGIN_POLES
    low = poles[first].imag if first >= 0 else -np.inf
    high = poles[last].imag if last < len(poles) else np.inf
    return data.take((data.omega >= low) & (data.omega <= high))
