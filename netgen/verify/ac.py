"""ngspice's S-parameters of a subcircuit against the data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.differential.figures import readings
from netgen.support.arrays import Complexes, Indices, Reals, rms
from netgen.values.network import Network
from netgen.verify.ngspice import Ngspice
from netgen.verify.sweeps import linear_sweeps
from netgen.verify.verdict import AcCheck
from netgen.verify.watchdog import PROBE_COST

WORK = 2e7  # elements times solutions that ngspice gets through in about two seconds
SWEEP_COST = 30  # solutions: what setting a sweep up costs
FEWEST_SAMPLES = 24  # however large the subcircuit
NOISE_FACTOR = 3.0  # an error within this many times the data's roughness is not the netlist's
QUANTILE = 0.75  # of the impedance errors: sharp resonances must not decide


def check_ac(network: Network, simulator: Ngspice, elements: int) -> AcCheck:
    """Drive every port at the data's own frequencies: all, or as many as are quick."""
    chosen = _affordable(network, elements)
    hertz, data = network.frequency[chosen], network.s[chosen]
    s = simulator.s_parameters(linear_sweeps(hertz), network.z0)
    error = abs(s - data)
    by_entry = np.sqrt(np.mean(error**2, axis=0))
    row, column = np.unravel_index(by_entry.argmax(), by_entry.shape)
    return AcCheck(
        samples=len(chosen),
        rms=rms(error),
        max=float(error.max()),
        entry=(int(row) + 1, int(column) + 1),
        entry_rms=float(by_entry.max()),
        impedance=_impedance_error(s, data, _doubt(network, chosen)),
        mixed_mode=readings(replace(network, frequency=hertz, s=data), s),
    )


def _affordable(network: Network, elements: int) -> Indices:
    """Return every n-th sample, with the first and the last."""
    count, stride = len(network.frequency), 1
    solutions = WORK / (network.ports * (elements + PROBE_COST * network.ports))
    while True:
        chosen = np.unique(np.r_[0:count:stride, count - 1])
        sweeps = linear_sweeps(network.frequency[chosen])
        cost = sum(sweep.points + SWEEP_COST for sweep in sweeps)
        if cost <= solutions or len(chosen) < 2 * FEWEST_SAMPLES:
            return chosen
        stride = int(np.ceil(1.4 * stride))


def _doubt(network: Network, chosen: Indices) -> Reals:
    """Return how far each reflection may be from any passive, smooth curve, shape (K, P)."""
    reflections = np.einsum("kii->ki", network.s)
    roughness = np.zeros(reflections.shape)
    if len(reflections) > 4:
        fourth = abs(np.diff(reflections, 4, axis=0)) / np.sqrt(70)  # white noise keeps its size
        roughness = np.pad(fourth, ((2, 2), (0, 0)), "edge")
    excess = max(np.linalg.norm(network.s[chosen], 2, axis=(1, 2)).max() - 1, 0)
    return NOISE_FACTOR * (roughness[chosen] + excess)


def _impedance_error(s: Complexes, data: Complexes, doubt: Reals) -> float:
    """Return the worst port's relative error of impedance, which S hides near a short or open."""
    got, wanted = (np.einsum("kii->ki", one) for one in (s, data))
    beyond = np.maximum(abs(got - wanted) - doubt - 1e-6, 0)  # files have about six digits
    relative = 2 * beyond / np.maximum(abs((1 - got) * (1 + wanted)), 1e-12)
    return float(np.quantile(relative, QUANTILE, axis=0).max())
