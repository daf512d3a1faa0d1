"""A large basis, in which the functions of distant poles are interpolated.

Over a short stretch of frequencies, a distant pole's fraction is a polynomial to the last digit. So
each stretch needs its own samples only for the poles nearby, and a few nodes for all the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.basis import Basis, as_pairs, partial_fractions
from netgen.numerics.chebyshev import ellipse_through, interpolation, nodes
from netgen.support.arrays import Complexes, Indices, Reals

NODES, DISTANT = 22, 5.0  # beyond this ellipse, so many nodes leave an error of 5⁻²² = 4e-16
POLES = 48  # in a stretch: the nearby poles then cost about as much as the nodes


class _Stretch(NamedTuple):
    """Its samples, the nearby functions with their values there, and weights (NODES, samples)."""

    samples: Indices
    near: Indices
    values: Reals
    weights: Reals


class InterpolatedBasis(Basis):
    """The same products as `Basis` gives, in a fraction of its time and memory."""

    def __init__(self, poles: Complexes, omega: Reals, powers: int = 1) -> None:
        super().__init__(poles, omega, powers)
        rising = np.sort(poles.imag)
        cell = np.searchsorted(np.append(rising[POLES:-POLES:POLES], rising[-1]), omega)
        self._stretches: list[_Stretch] = []
        # Beyond the last pole lie few samples, and far apart.
        counts = np.bincount(cell[omega <= rising[-1]])
        cells = [at for k in np.flatnonzero(counts > NODES) if np.ptp(omega[at := cell == k])]
        self._plain = np.flatnonzero(~np.any([np.zeros(len(omega), bool), *cells], axis=0))
        places = [nodes(omega[at].min(), omega[at].max(), NODES) for at in cells]
        self._far = partial_fractions(poles, np.concatenate([*places, omega[self._plain]]))
        for k, at in enumerate(cells):
            here = omega[at]
            near = ellipse_through(poles, here.min(), here.max()) < DISTANT
            rows = np.flatnonzero(np.append(near, near[self.paired]))
            self._far[rows, k * NODES : (k + 1) * NODES] = 0
            values = as_pairs(partial_fractions(poles[near], here))
            weights = interpolation(here, here.min(), here.max(), NODES)
            self._stretches.append(_Stretch(np.flatnonzero(at), rows, values, weights))

    def _combined(self, coefficients: Reals) -> Complexes:
        far = (coefficients @ as_pairs(self._far)).view(complex)
        value = np.empty((len(far), len(self.omega)), complex)
        value[:, self._plain] = far[:, NODES * len(self._stretches) :]
        for k, one in enumerate(self._stretches):
            near = (coefficients[:, one.near] @ one.values).view(complex)
            value[:, one.samples] = near + far[:, k * NODES : (k + 1) * NODES] @ one.weights
        return value

    def _products(self, values: Complexes) -> Reals:
        inner, far = np.zeros((len(values), self.size)), []
        for one in self._stretches:
            here = values[:, one.samples]
            inner[:, one.near] += as_pairs(here) @ one.values.T
            far.append(here @ one.weights.T)
        return inner + as_pairs(np.hstack([*far, values[:, self._plain]])) @ as_pairs(self._far).T
