"""The samples to which the ends of a line are fitted: symmetric, weighted, and with one at 0 Hz.

Frequency is in units of the top of the band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.diagnosis.dc import dc_point, extrapolate_dc
from netgen.scorecard.at_dc import dc_check
from netgen.scorecard.common_checks import DC_TOL
from netgen.support.arrays import Complexes, Reals
from netgen.values.network import Network

# Thinning keeps all of this many lowest samples: the slow poles, and so the final value of a step
# response, depend on them alone.
LOWEST_KEPT = 40
# Thinning aims at no fewer samples than this, which cost little.
FEWEST_KEPT = 800
# The multiples of this number, modulo 1, are spread evenly but never repeat. Samples that are
# chosen by them cannot keep in step with the ripple of an echo, as every n-th sample could.
GOLDEN_RATIO = (5**0.5 - 1) / 2

# An extrapolated S at 0 Hz is taken to be uncertain by the largest of three amounts: this one,
LEAST_DC_UNCERTAINTY = 4e-5
# this many times the change that leaving out the lowest sample makes,
EXTRAPOLATION_MARGIN = 4.0
# and this many times the error that the data's noise and gain force on any model.
FLOOR_MARGIN = 2
# In S, or 1 kΩ across a line of 50 Ω. More leakage at 0 Hz is taken for a real resistor.
MOST_LEAKAGE = 0.05


@dataclass(frozen=True, eq=False)
class LineSamples:
    """Weighted samples of a reciprocal S.

    Attributes:
        frequency: (K,), rising to 1.
        s: (K, P, P), symmetric.
        weight: (K,), about 1/√K, so that a weighted norm is an rms over the band.
        dc_tolerance: how closely the first sample is to be kept if it is at 0 Hz, else infinity.
    """

    frequency: Reals
    s: Complexes
    weight: Reals
    dc_tolerance: float

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    def thinned(self, count: int) -> LineSamples:
        """Return about this many samples. Each also has the weight of those dropped after it."""
        index = np.arange(len(self.frequency))
        share = max(count, FEWEST_KEPT) / len(index)
        kept = index * GOLDEN_RATIO % 1 < share
        kept[:LOWEST_KEPT] = True
        kept[-1] = True
        squared_weight = np.add.reduceat(self.weight**2, np.flatnonzero(kept))
        return LineSamples(
            self.frequency[kept], self.s[kept], np.sqrt(squared_weight), self.dc_tolerance
        )


def line_samples(network: Network, floor: float) -> LineSamples:
    """Return all samples, equally weighted, with one at 0 Hz unless the data starts far above it.

    `floor` is the rms error that the data's noise and gain force on any model.
    """
    frequency = network.frequency / network.frequency[-1]
    s = network.s
    dc_tolerance = np.inf
    if frequency[0] == 0:
        s = np.concatenate([s[:1].real, s[1:]])
        dc_tolerance = max(DC_TOL, floor)
    elif (point := dc_point(network)) is not None:
        dc_tolerance = dc_check(point, network.z0).limit
        frequency = np.append(0, frequency)
        s = np.concatenate([point.s[None], s])
    elif network.reaches_dc:
        dc, dc_tolerance = _extrapolated_dc(network, floor)
        frequency = np.append(0, frequency)
        s = np.concatenate([dc[None], s])
    symmetric = (s + s.swapaxes(1, 2)) / 2
    weight = np.full(len(frequency), len(frequency) ** -0.5)
    return LineSamples(frequency, symmetric, weight, float(dc_tolerance))


def _extrapolated_dc(network: Network, floor: float) -> tuple[Reals, float]:
    """Return S at 0 Hz, shape (P, P), and its uncertainty."""
    dc = extrapolate_dc(network)
    without_lowest = replace(network, frequency=network.frequency[1:], s=network.s[1:])
    change = abs(dc - extrapolate_dc(without_lowest)).max()
    uncertainty = max(LEAST_DC_UNCERTAINTY, EXTRAPOLATION_MARGIN * change, FLOOR_MARGIN * floor)
    return _without_leakage(dc, uncertainty), uncertainty


def _without_leakage(dc: Reals, uncertainty: float) -> Reals:
    """Return S at 0 Hz without any leakage that is within its uncertainty, as a line insulates.

    A drive that draws no current is an eigenvector of S with the eigenvalue 1, so the eigenvalues
    that are close to 1, or above it, are set to 1.
    """
    reflections, drives = np.linalg.eigh((dc + dc.T) / 2)
    insulated = reflections > 1 - min(uncertainty, MOST_LEAKAGE)
    reflections[insulated] = 1
    return (drives * reflections) @ drives.T
