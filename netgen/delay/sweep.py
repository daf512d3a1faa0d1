"""The samples that the joint fit works on. Frequency is in units of the top of the band."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.diagnosis.dc import extrapolate_dc
from netgen.scorecard.checks import DC_TOL
from netgen.support.arrays import Complexes, Reals
from netgen.values.network import Network

# The lowest samples are all kept: the slow poles, and a step's final value, depend on them alone.
LOWEST, FEWEST = 40, 800
GOLDEN = (5**0.5 - 1) / 2  # thinning by this keeps in step with no echo
CLOSEST = 4e-5  # an extrapolated value at 0 Hz is trusted no further than this
DOUBT = 4.0  # nor than this many times what leaving out the first sample changes
MOST_LEAKAGE = 0.05  # in S, or 1 kΩ across a line of 50 Ω: more is taken for a real resistor


@dataclass(frozen=True, eq=False)
class Sweep:
    """Frequencies (K,), symmetric S (K, P, P), and weights (K,) that make a norm an rms.

    `dc_tol` is how closely the first sample is to be kept if it is at 0 Hz, else infinite.
    """

    frequency: Reals
    s: Complexes
    weight: Reals
    dc_tol: float

    def thinned(self, count: int) -> Sweep:
        """Return about this many samples, each with the weight of those that it stands for."""
        index = np.arange(len(self.frequency))
        kept = (index * GOLDEN % 1 < max(count, FEWEST) / len(index)) | (index < LOWEST)
        kept[-1] = True
        squared = np.add.reduceat(self.weight**2, np.flatnonzero(kept))
        return Sweep(self.frequency[kept], self.s[kept], np.sqrt(squared), self.dc_tol)


def _insulated(dc: Reals, doubt: float) -> Reals:
    """Return S at 0 Hz without any leakage that is within its doubt, as a line insulates."""
    values, vectors = np.linalg.eigh((dc + dc.T) / 2)
    return vectors * np.where(values > 1 - min(doubt, MOST_LEAKAGE), 1, values) @ vectors.T


def sweep_of(network: Network, floor: float) -> Sweep:
    """Return all samples, with one at 0 Hz unless the data starts far above it."""
    frequency, s, tol = network.frequency / network.frequency[-1], network.s, np.inf
    if frequency[0] == 0:
        s, tol = np.concatenate([s[:1].real, s[1:]]), max(DC_TOL, floor)
    elif network.reaches_dc:
        dc = extrapolate_dc(network)
        rest = replace(network, frequency=network.frequency[1:], s=s[1:])
        tol = max(DOUBT * abs(dc - extrapolate_dc(rest)).max(), 2 * floor, CLOSEST)
        frequency, s = np.append(0, frequency), np.concatenate([_insulated(dc, tol)[None], s])
    weight = np.full(len(frequency), len(frequency) ** -0.5)
    return Sweep(frequency, (s + s.swapaxes(1, 2)) / 2, weight, float(tol))
