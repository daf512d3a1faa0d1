"""A large basis, in which the functions of distant poles are interpolated.

Over a short stretch of frequencies, a distant pole's fraction is a polynomial to the last digit. So
each stretch needs its own samples only for the poles nearby, and a few nodes for all the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.basis import Basis, as_pairs, partial_fractions
from netgen.numerics.chebyshev import ellipse_through, interpolation, nodes
from netgen.numerics.cutting import cut_into_windows
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.threads import side_by_side

NODES, DISTANT = 22, 5.0  # beyond this ellipse, so many nodes leave an error of 5⁻²² = 4e-16
POLES = 72  # in a stretch: the nearby poles then cost about as much as the nodes


class _Stretch(NamedTuple):
    """Its samples; the nearby functions and their values; the rest at the nodes, and weights."""

    samples: Indices
    near: Indices
    values: Reals
    far: Reals
    weights: Complexes


class InterpolatedBasis(Basis):
    """The same products as `Basis` gives, in a fraction of its time and memory."""

    def __init__(self, poles: Complexes, omega: Reals, powers: int = 1) -> None:
        super().__init__(poles, omega, powers)
        windows = cut_into_windows(poles, len(poles) // POLES)
        tops = poles.imag[[window[-1] for window in windows]]
        cell = np.searchsorted(tops, omega)
        # Beyond the last pole lie few samples, and far apart.
        counts = np.bincount(cell[omega <= tops[-1]])
        cells = [at for k in np.flatnonzero(counts > NODES) if np.ptp(omega[at := cell == k])]
        self._plain = np.flatnonzero(~np.any([np.zeros(len(omega), bool), *cells], axis=0))
        self._stretches = side_by_side(lambda at: self._stretch(np.flatnonzero(at)), cells, True)
        self._rest = as_pairs(partial_fractions(poles, omega[self._plain]))

    def _stretch(self, samples: Indices) -> _Stretch:
        here = self.omega[samples]
        ends = here.min(), here.max()
        near = ellipse_through(self.poles, *ends) < DISTANT
        rows = np.flatnonzero(np.append(near, near[self.paired]))
        far = as_pairs(partial_fractions(self.poles, nodes(*ends, NODES)))
        far[rows] = 0
        values = as_pairs(partial_fractions(self.poles[near], here))
        return _Stretch(samples, rows, values, far, interpolation(here, *ends, NODES) + 0j)

    def _combined(self, coefficients: Reals) -> Complexes:
        value = np.empty((len(coefficients), len(self.omega)), complex)
        value[:, self._plain] = (coefficients @ self._rest).view(complex)

        def fill(one: _Stretch) -> None:
            near = (coefficients[:, one.near] @ one.values).view(complex)
            value[:, one.samples] = near + (coefficients @ one.far).view(complex) @ one.weights

        side_by_side(fill, self._stretches, True)
        return value

    def _products(self, values: Complexes) -> Reals:
        def part(stretches: list[_Stretch]) -> Reals:
            inner = np.zeros((len(values), self.size))
            for one in stretches:
                here = values[:, one.samples]
                inner += as_pairs(here @ one.weights.T) @ one.far.T
                inner[:, one.near] += as_pairs(here) @ one.values.T
            return inner

        halves = side_by_side(part, [self._stretches[::2], self._stretches[1::2]], True)
        return as_pairs(values[:, self._plain]) @ self._rest.T + sum(halves)
