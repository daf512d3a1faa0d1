"""Frequency-limited balanced truncation, with Gramians summed over the weighted samples.

A large model is balanced in parts: groups of ports that no term joins, and windows of neighbouring
poles. The cost is then linear in the number of poles, and uncoupled ports stay uncoupled.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from netgen.numerics.basis import to_complex, to_real
from netgen.numerics.cutting import cut_into_windows
from netgen.numerics.grams import Grams
from netgen.numerics.groups import port_groups
from netgen.numerics.leastsq import basis_of
from netgen.numerics.linalg import RIDGE, cholesky
from netgen.numerics.modes import Modes, count_states, joined
from netgen.numerics.realise import diagonalise, from_residues, gains, residues_of
from netgen.numerics.reciprocal import REPEATED
from netgen.numerics.samples import Samples
from netgen.numerics.stability import confine
from netgen.support.arrays import Indices, Reals
from netgen.support.threads import side_by_side

WINDOW = 280  # states: wide against its poles' overlap, and small enough to balance in 0.1 s
LONG = 20 * WINDOW  # beyond this, a third sweep takes seconds and saves a hundredth of the states


def _density(modes: Modes, omega: Reals) -> Reals:
    """Return each sample's share of the Gramians.

    A Hankel value measures a resonance's height. With √(spacing × distance to the nearest pole) it
    measures the resonance's norm over the samples, which is what the error is.
    """
    poles, blocks = modes.distinct[0], np.array_split(omega, 1 + len(omega) // 64)
    nearest = [abs(1j * block[:, None] - poles).min(axis=1, initial=1e150) for block in blocks]
    spacing = np.gradient(np.maximum(omega, omega[omega > 0][0] / 2))
    return np.sqrt(spacing * np.concatenate(nearest))


def _gramians(modes: Modes, samples: Samples, density: Reals) -> tuple[Grams, Grams]:
    """Return what gives any terms' Gramians: of reaching their states, and of seeing them."""
    basis, weight = basis_of(modes, samples.omega), samples.weight * density
    reach = Grams(modes, basis, np.sqrt(weight.max(axis=0, keepdims=True)))
    return reach, Grams(modes.transposed(), basis, np.sqrt(weight.max(axis=1)[None]))


class _Part:
    """Some terms, with their states in the order of their effect on the samples."""

    def __init__(self, whole: Modes, terms: Indices, reach: Grams, sight: Grams) -> None:
        chosen, first = np.isin(np.arange(len(whole.poles)), terms), np.zeros(1, int)
        unknowns = np.concatenate([chosen, chosen[whole.paired], np.zeros(whole.ports, bool)])
        modes = self._modes = whole.take(chosen)
        twice = np.concatenate([1.0 + modes.paired, -2 * np.ones(modes.paired.sum())])
        self._reach = cholesky(reach.of(first, unknowns)[0]) / twice[:, None]
        self._sight = cholesky(sight.of(first, unknowns)[0])
        self._product = self._sight.T @ self._reach
        energy, right = np.linalg.eigh(self._product.T @ self._product)
        resolved = energy[energy > RIDGE * energy[-1]]  # rounding hides the smaller ones
        self.hankel, self._right = np.sqrt(resolved[::-1]), right[:, ::-1]
        self._reduced = np.zeros((0, 0)), np.zeros((0, modes.ports)), np.zeros((modes.ports, 0))
        self._known: dict[int, Modes] = {0: modes.take(np.zeros(0, int)), modes.states: modes}

    def truncated(self, states: int) -> Modes:
        if states not in self._known:
            if states > len(self._reduced[0]):
                self._project(min(states + states // 8, len(self.hankel)))
            (a, b, c), whole = self._reduced, self._modes
            self._known[states] = diagonalise(
                a[:states, :states], b[:states], c[:, :states], whole.d, whole.e
            )
        return self._known[states]

    def _project(self, states: int) -> None:
        modes, right = self._modes, self._right[:, :states]
        into = self._reach @ right / np.sqrt(self.hankel[:states])
        out = self._sight @ (self._product @ right / self.hankel[:states] ** 1.5)
        out = np.linalg.solve(out.T @ into, out.T)  # the identity, but for the smallest values
        moved = to_real(to_complex(into.T, modes.paired) * modes.poles, modes.paired).T
        b, c = gains(modes)
        self._reduced = out @ moved, out @ b, c @ into


def _windows(modes: Modes, shifted: bool) -> list[Indices]:
    """Return the terms of each part. Shifted windows have their middles at the others' seams.

    A pole that is broader than a window is in none, nor is an unstable one: both spoil a balancing.
    """
    touched = (modes.b != 0) | (modes.c != 0)
    parts = []
    for ports in port_groups(touched.T.astype(float) @ touched > 0):
        terms = np.flatnonzero(touched[:, ports].any(axis=1))
        states = count_states(modes.poles[terms])
        count = round(states / (WINDOW * max(len(ports) / 7, 1)))
        count *= count > 2
        damping = -modes.poles[terms].real
        near = (damping > 0) & (damping * count < 1 / 2)
        terms = terms[near]
        windows = cut_into_windows(modes.poles[terms], count, shifted=shifted)
        parts += [terms[window] for window in windows]
    return parts


def _apart(modes: Modes) -> Modes:
    """Return the terms with poles of their own, which a tie needs. A refit mends the change."""
    if not modes.groups:
        return modes
    modes = from_residues(*residues_of(modes), modes.d, modes.e)
    poles = modes.poles.copy()
    for group in modes.groups:
        poles[group] *= 1 - 3 * REPEATED * np.arange(1, 1 + len(group))
    return replace(modes, poles=poles)


class Balancing:
    """The truncations of a model.

    Attributes:
        hankel: the weighted Hankel singular values, falling.
    """

    def __init__(self, modes: Modes, samples: Samples, error: float) -> None:
        """`error` is the size of `Samples.error` that is negligible beside the truncation's."""
        self._omega, self._band = samples.omega, samples.omega[samples.measured]
        self._sharpest = (abs(modes.poles.real) / abs(modes.poles)).min(initial=1)
        density = _density(modes, samples.omega)
        # A window cannot drop what cancels across its seams, so the seams move between sweeps.
        sweeps = (False, False), (True, False), (False, True)
        for shifted, last in sweeps[modes.states > LONG :]:
            windows = _windows(modes, shifted)
            self._large = modes.states > 2 * WINDOW
            self._kept = _apart(modes.without(np.concatenate([np.zeros(0, int), *windows])))
            reach, sight = _gramians(modes, samples, density)
            part = partial(_Part, modes, reach=reach, sight=sight)
            self._parts = side_by_side(part, windows, self._large)
            values = [np.full(self._kept.states, 1e100), *(one.hankel for one in self._parts)]
            owners = np.repeat(np.arange(len(values)), list(map(len, values)))
            order = np.argsort(-np.concatenate(values), kind="stable")
            self.hankel, self._owners = np.concatenate(values)[order], owners[order]
            if (
                last
                or samples.hurried()
                or len(_windows(modes, False)) == len(_windows(modes, True))
            ):
                break
            # Mirroring a pole is no small change, so that waits until the end. The second sweep
            # is bolder, since what it leaves at the first one's seams is there to stay.
            modes = self._joined(int(np.sum(self.errors() > error * (1 + 2 * shifted))))

    def errors(self) -> Reals:
        """Return about the error that keeping 0, 1, 2 … states adds."""
        return np.sqrt(2 * np.append(np.cumsum(self.hankel[::-1] ** 2)[::-1], 0))

    def truncated(self, states: int) -> Modes:
        """Return the model of the first states, with any unstable pole mirrored."""
        modes = self._joined(states)
        poles = confine(modes.poles, self._omega)
        if self._large:  # no descent follows that could mend a pole which hides between samples
            step = np.interp(poles.imag, self._band, np.gradient(self._band))
            poles.real = np.minimum(poles.real, -np.minimum(self._sharpest * poles.imag, step))
        return replace(modes, poles=poles)

    def _joined(self, states: int) -> Modes:
        counts = np.bincount(self._owners[:states], minlength=1 + len(self._parts))[1:]
        asked = list(zip(self._parts, counts.tolist(), strict=True))
        parts = side_by_side(lambda each: each[0].truncated(each[1]), asked, self._large)
        return joined([self._kept, *parts])
