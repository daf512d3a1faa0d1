"""The cutting planes of passivity enforcement.

For any unit u and v, Re uᴴS(jω)v ≤ 1 holds for every passive S, and is linear in c and d. So does
−Re vᴴY(jω)v ≤ 0 for every passive Y or Z. A cut therefore stays valid for ever.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import as_pairs, partial_fractions
from netgen.numerics.dual import multipliers
from netgen.numerics.factors import Factor, unwhitened
from netgen.numerics.leastsq import outputs, with_outputs
from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Mask, Reals

LEAST_MARGIN = 1e-11  # above the rounding of a netlist's 17 digits and of its analysis
WIDEST_MARGIN = 2e-2  # far outside the band, where margin costs nothing
MARGIN_COST = 0.03  # of the error: what the margins may add


def state_responses(modes: Modes, omega: Reals, v: Complexes) -> Complexes:
    """Return what each unknown of a row adds to Hv, for one v (P,) per frequency; (K, n + P)."""
    count, paired = len(modes.poles), modes.paired
    points, index = np.unique(omega, return_inverse=True)
    fractions = partial_fractions(modes.poles, points).T[index]
    first, second = fractions[:, :count], np.zeros((len(omega), count), complex)
    second[:, paired] = fractions[:, count:]
    real, imaginary = v @ modes.b.real.T, v @ modes.b.imag.T
    turned = (second * real - first * imaginary)[:, paired]
    return np.hstack([first * real + second * imaginary, turned, v])


def leverage(modes: Modes, factors: list[Factor], omega: Reals) -> Reals:
    """Return the squared change of an entry of H at each frequency that one unit of error buys."""
    v = np.exp(2j * scrambled(len(omega), modes.ports))
    states = np.hstack([state_responses(modes, omega, v / np.sqrt(modes.ports)), 0 * v])
    rows = np.unique([factors[0].rows[0], factors[-1].rows[-1]])  # two speak for all
    total = np.full(len(omega), 1e-300)
    for one in factors:
        for k in np.flatnonzero(np.isin(one.rows, rows)):
            parts = as_pairs(states[:, one.columns].T).T  # (2K, n): real and imaginary in turn
            whitened = parts @ one.whitener[k % len(one.whitener)].T
            total += (whitened**2).sum(axis=1).reshape(-1, 2).sum(axis=1)
    return total / len(rows)


class Cuts:
    """The cuts so far, as unit rows in coordinates where the error is the Euclidean norm."""

    def __init__(self, modes: Modes, factors: list[Factor], limit: float) -> None:
        self._modes, self._factors, self._limit = modes, factors, limit
        self._start = outputs(modes, 1)
        self.width = sum(factor.size for factor in factors)
        self._rows, self._gram = np.zeros((0, self.width)), np.zeros((0, 0))
        self._excess, self._length, self._dual, self._idle = np.zeros((4, 0))

    def __len__(self) -> int:
        return len(self._dual)

    def add(self, omega: Reals, u: Complexes, v: Complexes) -> None:
        """Add the cuts at these frequencies (L,) and directions (L, P)."""
        states = state_responses(self._modes, omega, v)
        excess = ((states @ self._start.T) * u.conj()).real.sum(axis=1) - self._limit
        rows = np.hstack([_whitened(states, u, factor) for factor in self._factors])
        length = np.maximum(np.linalg.norm(rows, axis=1), 1e-150)
        rows /= length[:, None]
        cross = rows @ self._rows.T
        self._gram = np.block([[self._gram, cross.T], [cross, rows @ rows.T]])
        self._rows = np.concatenate([self._rows, rows])
        self._excess = np.append(self._excess, excess)
        self._length = np.append(self._length, length)
        self._dual, self._idle = (np.append(x, 0 * length) for x in (self._dual, self._idle))

    def solve(self, share: float, error: float) -> tuple[Modes, float]:
        """Return the nearest model within the cuts, and its distance from the start.

        The cuts aim inside the limit, by margins that together add about `share` to `error`. Each
        moves the model equally far, so it is tiny beside a pinned DC value or a milliohm, and wide
        far outside the band.
        """
        move = share * error**2 / (self._dual.sum() + error * np.sqrt(share * len(self)) + 1e-300)
        margin = np.clip(move * self._length, LEAST_MARGIN, WIDEST_MARGIN)
        violation, tolerance = (self._excess + margin) / self._length, margin / self._length / 2
        self._dual = multipliers(self._gram, violation, self._dual, tolerance)
        step = -self._dual @ self._rows
        # A cut that has not bound for a while is dropped.
        self._idle = (self._idle + 1) * (self._dual == 0)
        self._keep(self._idle <= 2)
        x = self._start + unwhitened(self._factors, step, self._start.shape)
        return with_outputs(self._modes, x), float(np.linalg.norm(step))

    def _keep(self, kept: Mask) -> None:
        self._rows, self._gram = self._rows[kept], self._gram[kept][:, kept]
        self._excess, self._length = self._excess[kept], self._length[kept]
        self._dual, self._idle = self._dual[kept], self._idle[kept]


def cut_rows(
    modes: Modes, factors: list[Factor], omega: Reals, u: Complexes, v: Complexes
) -> Reals:
    """Return the whitened gradient of Re uᴴH(jω)v in the outputs, one row for each cut."""
    states = state_responses(modes, omega, v)
    states = np.hstack([states, np.zeros_like(v)])  # a symmetric e adds nothing to the gain
    return np.hstack([_whitened(states, u, factor) for factor in factors])


def _whitened(states: Complexes, u: Complexes, factor: Factor) -> Reals:
    some, out, turn = states[:, factor.columns], u[:, factor.rows], factor.whitener.swapaxes(1, 2)
    if len(turn) == len(factor.rows):
        both = ((some * out.T.conj()[..., None]).real.copy() @ turn).swapaxes(0, 1)
    else:
        real, imaginary = (x.copy() @ turn[0] for x in (some.real, some.imag))
        both = out.real[..., None] * real[:, None] + out.imag[..., None] * imaginary[:, None]
    return both.reshape(len(u), factor.size)
