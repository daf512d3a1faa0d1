"""A basis for many poles and samples, in which the fractions of distant poles are interpolated.

Over a short stretch of frequencies, the fraction of a distant pole is a polynomial of low degree to
the last digit. So each stretch needs its own samples only for the poles nearby. All other fractions
are summed at a few Chebyshev nodes, and that sum is interpolated:

    f(ω) = Σ_near xₙ·φₙ(ω) + Σ_nodes Wᵢ(ω)·Σ_far xₙ·φₙ(ωᵢ).

This is the idea of the fast multipole method (Greengard and Rokhlin, 1987), on a single level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.basis import Basis, as_pairs, for_each_state, partial_fractions
from netgen.numerics.chebyshev import ellipse_through, interpolation, nodes
from netgen.numerics.cutting import cut_into_windows
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.threads import side_by_side

# A pole is distant from a stretch if its Bernstein ellipse has at least this ρ.
DISTANT_ELLIPSE = 5.0
# The nodes of a stretch. They interpolate a distant pole to 5⁻²² = 4e-16.
NODES = 22
# The poles that a stretch spans. The nearby poles then cost about as much as the nodes.
POLES_PER_STRETCH = 72


class _Stretch(NamedTuple):
    """The tables for k neighbouring samples. Values of fractions are stored by `as_pairs`.

    Attributes:
        samples: (k,), their indices in the grid.
        near: the indices of the nearby poles' functions.
        near_at_samples: (len(near), 2k), the values of those functions.
        far_at_nodes: (N, 2·NODES), the values of all functions, with zero for the nearby ones.
        weights: (NODES, k), from values at the nodes to values at the samples.
    """

    samples: Indices
    near: Indices
    near_at_samples: Reals
    far_at_nodes: Reals
    weights: Complexes


class InterpolatedBasis(Basis):
    """A `Basis` with the same results to rounding, in a fraction of the time and memory."""

    def __init__(self, poles: Complexes, omega: Reals, powers: int = 1) -> None:
        super().__init__(poles, omega, powers)
        samples_by_stretch = _cut_into_stretches(poles, omega)
        self._stretches = side_by_side(self._tabulate, samples_by_stretch, True)

        # The samples that are in no stretch get all fractions, as in a plain basis.
        left_over = np.ones(len(omega), bool)
        for samples in samples_by_stretch:
            left_over[samples] = False
        self._plain_samples = np.flatnonzero(left_over)
        self._plain_fractions = as_pairs(partial_fractions(poles, omega[left_over]))

    def _tabulate(self, samples: Indices) -> _Stretch:
        omega = self.omega[samples]
        low = omega.min()
        high = omega.max()
        near_poles = ellipse_through(self.poles, low, high) < DISTANT_ELLIPSE
        near = np.flatnonzero(for_each_state(near_poles, self.paired))
        near_at_samples = as_pairs(partial_fractions(self.poles[near_poles], omega))
        far_at_nodes = as_pairs(partial_fractions(self.poles, nodes(low, high, NODES)))
        far_at_nodes[near] = 0
        weights = interpolation(omega, low, high, NODES).astype(complex)
        return _Stretch(samples, near, near_at_samples, far_at_nodes, weights)

    def _evaluate_fractions(self, coefficients: Reals) -> Complexes:
        values = np.empty((len(coefficients), len(self.omega)), complex)
        values[:, self._plain_samples] = (coefficients @ self._plain_fractions).view(complex)

        def fill(stretch: _Stretch) -> None:
            near = (coefficients[:, stretch.near] @ stretch.near_at_samples).view(complex)
            far_at_nodes = (coefficients @ stretch.far_at_nodes).view(complex)
            values[:, stretch.samples] = near + far_at_nodes @ stretch.weights

        side_by_side(fill, self._stretches, True)
        return values

    def _correlate_fractions(self, values: Complexes) -> Reals:
        def sum_over(stretches: list[_Stretch]) -> Reals:
            products = np.zeros((len(values), self.size))
            for stretch in stretches:
                at_samples = values[:, stretch.samples]
                at_nodes = at_samples @ stretch.weights.T
                products += as_pairs(at_nodes) @ stretch.far_at_nodes.T
                products[:, stretch.near] += as_pairs(at_samples) @ stretch.near_at_samples.T
            return products

        # Always two halves, so that the order of the sum does not depend on the number of cores.
        even, odd = side_by_side(sum_over, [self._stretches[::2], self._stretches[1::2]], True)
        plain = as_pairs(values[:, self._plain_samples]) @ self._plain_fractions.T
        return plain + (even + odd)


def _cut_into_stretches(poles: Complexes, omega: Reals) -> list[Indices]:
    """Return the samples of each stretch that is worth interpolating. `omega` may be unsorted.

    Each stretch ends at the highest pole of a window. Samples beyond the last pole are in none,
    since they are few and far apart.
    """
    windows = cut_into_windows(poles, len(poles) // POLES_PER_STRETCH)
    tops = poles.imag[[window[-1] for window in windows]]
    stretch_of_sample = np.searchsorted(tops, omega)
    stretches = []
    for stretch in range(len(tops)):
        samples = np.flatnonzero(stretch_of_sample == stretch)
        if len(samples) > NODES and np.ptp(omega[samples]) > 0:
            stretches.append(samples)
    return stretches
