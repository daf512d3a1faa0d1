"""Balanced truncation of a whole model, which is balanced in parts if it is large.

`gramians` has the method, whose time is cubic in the states. So the terms are split into *parts*:
first by the groups of ports that no term joins, and then into windows of neighbouring poles. The
time is then linear in the number of poles, and uncoupled ports stay uncoupled. The Hankel values of
all parts are ranked together, and a truncation keeps the states with the largest.

A window cannot drop what cancels between it and its neighbour. So a model with windows is balanced
in two *passes*. The first drops what is negligible, and the second has its seams elsewhere.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netgen.numerics.cutting import cut_into_windows
from netgen.numerics.modes import Modes, count_states, joined
from netgen.numerics.port_groups import port_groups
from netgen.numerics.realise import from_residues, residues_of
from netgen.numerics.reciprocal import SAME_POLE_TOLERANCE
from netgen.numerics.samples import Samples
from netgen.numerics.stability import confine
from netgen.reduction.gramians import BalancedTerms, Gramians, sample_density
from netgen.support.arrays import Indices, Reals
from netgen.support.threads import side_by_side

# The states in a window: wide against its poles' overlap, and few enough to balance in 0.1 s.
WINDOW_STATES = 280
# With more ports than this, windows widen in proportion, so that they span enough poles when each
# pole has a term for every port.
PORTS_PER_WINDOW = 7
FEWEST_WINDOWS = 3  # two would save too little time to be worth their seam
# A pole whose damping is more than this share of a window's width overlaps several windows.
# Leaving such poles out of the balancing saves about 3 % of the elements.
BROADEST_POLE = 1 / 2
THREADED_STATES = 560  # from here on, the parts are worth several cores
# The Hankel value that is given to states which are not balanced, so that they always rank first.
# Its square still fits a float.
ALWAYS_KEPT = 1e100
# The copies of a repeated pole are moved apart by this share: safely more than counts as repeated.
SEPARATION = 3 * SAME_POLE_TOLERANCE


class Balancing:
    """A balanced model, from which a truncation to any number of states can be taken.

    Attributes:
        hankel: the weighted Hankel singular values, falling, in the units of `Samples.error`.
    """

    def __init__(self, modes: Modes, samples: Samples, negligible_error: float) -> None:
        """Balance the model. The first pass over a long one may add about `negligible_error`."""
        self._omega = samples.omega
        density = sample_density(modes, samples.omega)
        self._last_pass = _balance_in_parts(modes, samples, density, shifted=True)
        if _has_seams(modes) and not samples.out_of_time():
            needed_states = int(np.sum(self._last_pass.errors() > negligible_error))
            # Mirroring an unstable pole is no small change, so that waits until the end.
            modes = self._last_pass.truncated(needed_states)
            self._last_pass = _balance_in_parts(modes, samples, density, shifted=False)
        self.hankel = self._last_pass.hankel

    def errors(self) -> Reals:
        """Return about the error that truncation adds if 0, 1, 2 … states are kept."""
        return self._last_pass.errors()

    def truncated(self, states: int) -> Modes:
        """Return a stable model with this many states, whose vectors should then be refitted.

        Terms that were not balanced are always kept, even if they alone have more states.
        """
        modes = self._last_pass.truncated(states)
        return replace(modes, poles=confine(modes.poles, self._omega))


@dataclass(frozen=True, eq=False)
class _Pass:
    """A model that is balanced in parts, with the states of all parts in one ranking.

    Attributes:
        states: those of the model before balancing.
        unbalanced: the terms that are in no part, with d and e.
        parts: the balanced parts.
        hankel: (n,), the Hankel values of all states, falling.
        source: (n,), where each of those states is: 0 in `unbalanced`, and k + 1 in part k.
    """

    states: int
    unbalanced: Modes
    parts: list[BalancedTerms]
    hankel: Reals
    source: Indices

    def errors(self) -> Reals:
        """Return √(2·Σ σ²) over the Hankel values σ that are dropped, for 0, 1, 2 … states kept."""
        dropped = np.cumsum(self.hankel[::-1] ** 2)[::-1]
        return np.sqrt(2 * np.append(dropped, 0))

    def truncated(self, states: int) -> Modes:
        """Return the model of the first states in the ranking. Its poles may be unstable."""
        kept = np.bincount(self.source[:states], minlength=1 + len(self.parts))[1:]

        def truncated_part(k: int) -> Modes:
            return self.parts[k].truncated(int(kept[k]))

        threaded = self.states > THREADED_STATES
        truncations = side_by_side(truncated_part, range(len(self.parts)), threaded)
        return joined([self.unbalanced, *truncations])


def _balance_in_parts(modes: Modes, samples: Samples, density: Reals, shifted: bool) -> _Pass:
    """Balance each part of the model, and rank the states of all."""
    terms_of_parts = _split_into_parts(modes, shifted)
    balanced_terms = np.concatenate([np.zeros(0, int), *terms_of_parts])
    unbalanced = _with_distinct_poles(modes.without(balanced_terms))
    balance = partial(BalancedTerms, Gramians(modes, samples, density))
    parts = side_by_side(balance, terms_of_parts, modes.states > THREADED_STATES)

    by_source = [np.full(unbalanced.states, ALWAYS_KEPT), *(part.hankel for part in parts)]
    hankel = np.concatenate(by_source)
    source = np.repeat(np.arange(len(by_source)), [len(values) for values in by_source])
    falling = np.argsort(-hankel, kind="stable")
    return _Pass(modes.states, unbalanced, parts, hankel[falling], source[falling])


def _split_into_parts(modes: Modes, shifted: bool) -> list[Indices]:
    """Return the terms of each part. Shifted windows have their middles at the others' seams.

    An unstable pole is in no part, nor is one that is too broad for a window. Either would spoil
    the balancing of the rest.
    """
    touches = (modes.b != 0) | (modes.c != 0)  # (M, P)
    coupled = touches.T.astype(float) @ touches > 0
    parts = []
    for ports in port_groups(coupled):
        terms = np.flatnonzero(touches[:, ports].any(axis=1))
        window_states = WINDOW_STATES * max(len(ports) / PORTS_PER_WINDOW, 1)
        count = round(count_states(modes.poles[terms]) / window_states)
        damping = -modes.poles[terms].real
        suitable = damping > 0
        if count >= FEWEST_WINDOWS:
            suitable &= damping * count < BROADEST_POLE  # a window is about 1/count wide
        else:
            count = 1
        terms = terms[suitable]
        windows = cut_into_windows(modes.poles[terms], count, shifted=shifted)
        parts += [terms[window] for window in windows]
    return parts


def _has_seams(modes: Modes) -> bool:
    """Say whether any group of ports is cut into windows, in which case shifting adds a part."""
    return len(_split_into_parts(modes, False)) != len(_split_into_parts(modes, True))


def _with_distinct_poles(modes: Modes) -> Modes:
    """Give each term a pole of its own, as the balanced terms have, and as tying them needs.

    The response changes slightly, which the refit after a truncation makes up for.
    """
    if not modes.terms_by_pole:
        return modes
    modes = from_residues(*residues_of(modes), modes.d, modes.e)
    poles = modes.poles.copy()
    for group in modes.terms_by_pole:
        poles[group] *= 1 - SEPARATION * np.arange(1, 1 + len(group))
    return replace(modes, poles=poles)
