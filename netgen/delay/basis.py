"""The rational functions from which the two ends of a line are built.

An end is a symmetric matrix H with the outer ports of its side, and one more port for each ideal
line. Its poles are fixed, so each entry is a real combination of the same M functions φₘ:

    Hᵢⱼ(f) = Hⱼᵢ(f) = Σₘ xᵢⱼₘ·φₘ(f)

The poles are many and overlap, so that they can follow any response of limited duration. They do
not reach the netlist, as each end is compiled to a small model afterwards.

Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

import numpy as np

from netgen.delay.samples import LineSamples
from netgen.numerics.basis import as_pairs, partial_fractions
from netgen.passivity.grid import adapted_grid
from netgen.support.arrays import Complexes, Indices, Reals

# The ratio between neighbouring real poles, which follow the skin effect and the dielectric.
REAL_POLE_RATIO = 2.8
# The slowest pole is this many times below the first sample: a blocking capacitor has one there.
BELOW_FIRST_SAMPLE = 10.0
# It is no slower than this, however low the data starts, which bounds the number of poles.
SLOWEST_REAL_POLE = 1e-8
# A faster real pole looks like a constant within the band.
FASTEST_REAL_POLE = 8.0
# A complex pole's damping over the spacing between them, so that together they are smooth.
PAIR_OVERLAP = 1.2
# The complex poles go on to this frequency, so that the top of the band is no edge to them.
HIGHEST_PAIR = 1.3

# Frequencies count as above the band from here on. Just beyond its top, the data still decides.
ABOVE_BAND = 1.1
# The weight of the response above the band in the norm that makes the functions orthonormal.
# Without it, a combination that is small at the samples could be huge above them.
ABOVE_BAND_WEIGHT = 1e-2
# Of the largest singular value. Weaker combinations are mostly rounding, and are not scaled to 1.
LEAST_SINGULAR_VALUE = 1e-9


def end_poles(duration: float, frequency: Reals) -> Complexes:
    """Return real poles for a slow tail, then pairs for any response that lasts this long.

    By the sampling theorem, such a response is fixed by its values at frequencies 1/duration apart,
    so that is the spacing of the pairs. `frequency` (K,) holds the samples.
    """
    first_sample = frequency[frequency > 0][0]
    slowest = max(first_sample / BELOW_FIRST_SAMPLE, SLOWEST_REAL_POLE)
    count = int(np.log(FASTEST_REAL_POLE / slowest) / np.log(REAL_POLE_RATIO)) + 2
    real_poles = -np.geomspace(slowest, FASTEST_REAL_POLE, count)
    harmonics = np.arange(1, HIGHEST_PAIR * duration + 1)
    pairs = (1j * harmonics - PAIR_OVERLAP) / duration
    return np.concatenate([real_poles, pairs])


class EndBasis:
    """The M functions of one end with n ports: partial fractions and 1, made orthonormal.

    The end's coefficients are a flat vector, with M of them for each of the E = n(n + 1)/2 entries
    of the upper triangle in turn.

    Attributes:
        ports: (n,), the end's places among the ports of `EndPair.core`.
        rows, columns: (E,), the entries of the upper triangle.
        shape: E and M.
        grid: (G,), frequencies from 0 to ∞ at which passivity is checked.
        on_samples, on_grid: (M, K) and (M, G), the values of the functions.
        above_band_gram: (M, M), the form that gives an entry's mean square above the band.
    """

    def __init__(self, ports: Indices, poles: Complexes, samples: LineSamples) -> None:
        self.ports = ports
        self.poles = poles
        self.rows, self.columns = np.triu_indices(len(ports))
        self.grid = adapted_grid(poles, len(ports))

        high_frequency = self.grid[self.grid > ABOVE_BAND]
        in_band = self._fractions(samples.frequency) * samples.weight
        above_band = self._fractions(high_frequency) / np.sqrt(len(high_frequency))
        weighted = as_pairs(np.hstack([in_band, ABOVE_BAND_WEIGHT * above_band]))
        u, singular_values, _ = np.linalg.svd(weighted, full_matrices=False)
        norms = np.maximum(singular_values, LEAST_SINGULAR_VALUE * singular_values[0])
        self._orthonormaliser = (u / norms).T

        self.shape = len(self.rows), len(norms)
        self.on_samples = self.functions(samples.frequency)
        self.on_grid = self.functions(self.grid)
        functions_above = self._orthonormaliser @ as_pairs(above_band)
        self.above_band_gram = functions_above @ functions_above.T

    @property
    def size(self) -> int:
        """The number of coefficients, E·M."""
        return self.shape[0] * self.shape[1]

    def _fractions(self, frequency: Reals) -> Complexes:
        """Return the partial fractions, each scaled to peak at about 1, and then 1; (M, K)."""
        pairs = self.poles[self.poles.imag > 0]
        dampings = -np.concatenate([self.poles, pairs]).real
        fractions = partial_fractions(self.poles, frequency) * dampings[:, None]
        return np.vstack([fractions, np.ones(len(frequency))])

    def functions(self, frequency: Reals) -> Complexes:
        """Return every function at these frequencies, shape (M, K)."""
        return self._orthonormaliser @ self._fractions(frequency)

    def matrices(self, coefficients: Reals, functions: Complexes) -> Complexes:
        """Return H (K, n, n) for these coefficients (E·M,) and values of the functions (M, K)."""
        entries = (coefficients.reshape(self.shape) @ as_pairs(functions)).view(complex).T
        matrices = np.empty((len(entries), len(self.ports), len(self.ports)), complex)
        matrices[:, self.rows, self.columns] = entries
        matrices[:, self.columns, self.rows] = entries
        return matrices

    def project(self, values: Complexes, weight: Reals) -> Reals:
        """Return Re Σₖ weightₖ²·φ̄ₘ(fₖ)·valuesₖ for each row of values (V, K), shape (V, M).

        Under the samples' own weights the functions are nearly orthonormal, so these are then about
        the coefficients of the best fit to the values.
        """
        return as_pairs(values * weight**2) @ as_pairs(self.on_samples).T

    def by_entry(self, factors: Complexes) -> Complexes:
        """Return the derivative of Σᵢⱼ factorsᵢⱼ·Hᵢⱼ by each entry of the upper triangle.

        `factors` is (K, n, n) and the result (K, E). An entry off the diagonal stands twice in H.
        """
        both = factors[:, self.rows, self.columns] + factors[:, self.columns, self.rows]
        return both * np.where(self.rows == self.columns, 0.5, 1)


class EndPair:
    """The bases of both ends. Their coefficients form one vector, with the near end's first.

    Attributes:
        ends: the near and the far basis.
        slices: where each end's coefficients stand in that vector.
        size: its length.
    """

    def __init__(self, near: EndBasis, far: EndBasis) -> None:
        self.ends = near, far
        self.size = near.size + far.size
        self.slices = slice(0, near.size), slice(near.size, self.size)

    def core(self, coefficients: Reals, frequency: Reals | None = None) -> Complexes:
        """Return both ends as one matrix, at these frequencies or else at the samples.

        The shape is (K, P + 2N, P + 2N), with the ports in the order of `numerics.ideal_lines`.
        """
        if frequency is None:
            functions = [end.on_samples for end in self.ends]
        else:
            functions = [end.functions(frequency) for end in self.ends]
        ports = sum(len(end.ports) for end in self.ends)
        core = np.zeros((functions[0].shape[1], ports, ports), complex)
        for end, part, values in zip(self.ends, self.slices, functions, strict=True):
            core[:, end.ports[:, None], end.ports] = end.matrices(coefficients[part], values)
        return core
