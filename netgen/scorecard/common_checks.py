"""The checks that apply to any network, and their default limits.

Each function returns a check that looks at the given `samples`. Where it takes `s`, that is the
data at all samples (K, P, P). `scale` multiplies the default limit.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from netgen.scorecard.check import ALL, ENTRY_PERCENTILE, LARGEST, POOLED_PERCENTILE, RMS, Check
from netgen.scorecard.uncertainty import S_RESOLUTION, local_rms
from netgen.support.arrays import Complexes, Reals, running

WORST_ENTRY_CHECK = "worst entry"

DEFAULT_TOL = 1e-3  # rms in S: far below what a connector or a process corner changes
MISLEADING_RMS = 2e-2  # rms in S: a larger error misleads a simulation
WORST_ENTRY = 1e-2  # 1 % of the incident wave, which is visible in a waveform
DC_TOL = 1e-6  # in S: a tenth of a milliohm between 50 Ω ports, so that bias points are right
IMPEDANCE_LIMIT = 1e-2  # of a port, a rail or a reactance: the tolerance of a good component

# Isolation is read from a plot to about 1 dB, down to −60 dB.
WEAK_PATH_LIMIT = 0.1
WEAK_PATH_FLOOR = 1e-3

# --weight relative holds every entry to a quarter of a dB, down to −140 dB.
RELATIVE_LIMIT = 0.03
RELATIVE_FLOOR = 1e-7
RELATIVE_WINDOW = 3  # samples: its two neighbours keep the size of a sample at a null above zero

# A median over this many samples leaves out those at which a port is exactly open or short.
IMPEDANCE_WINDOW = 5
TINY_DENOMINATOR = 1e-12  # keeps the relative error of an exact open or short finite


def rms_error(samples: slice, tol: float) -> Check:
    """Return the check on the rms of |ΔS| over all samples and entries."""
    return Check("rms", "", tol, RMS, samples, ALL)


def worst_entry(samples: slice, scale: float) -> Check:
    """Return the check on the largest |ΔS| at any sample and entry."""
    return Check(WORST_ENTRY_CHECK, "", scale * WORST_ENTRY, LARGEST, samples, ALL)


def at_dc(limit: float) -> Check:
    """Return the check on the largest |ΔS| at the first sample, which must lie at 0 Hz."""
    return Check("DC", "", limit, LARGEST, slice(1), ALL, is_dc=True)


def path_sizes(paths: Complexes) -> Reals:
    """Return the size against which the error of each path (K, …) is measured.

    It is the rms over 2 % of the sweep, which spans the path's nulls, and at least the floor.
    """
    half_width = len(paths) // 100
    return np.maximum(local_rms(paths, 2 * half_width + 1), WEAK_PATH_FLOOR)


def weak_paths(s: Complexes, samples: slice, scale: float) -> Check:
    """Return the check on |ΔSᵢⱼ| / size(Sᵢⱼ) for i ≠ j, which keeps crosstalk right in dB."""
    transmissions = np.flatnonzero(1 - np.eye(s.shape[1]))
    flat = s.reshape(len(s), -1)
    size = path_sizes(flat[samples][:, transmissions])
    limit = scale * WEAK_PATH_LIMIT
    return Check("weak paths", "dB", limit, ENTRY_PERCENTILE, samples, transmissions, 1 / size)


def every_entry(s: Complexes, samples: slice, scale: float) -> Check:
    """Return the check on the largest |ΔSᵢⱼ| / |Sᵢⱼ| at any sample and entry."""
    flat = s.reshape(len(s), -1)
    size = np.maximum(local_rms(flat[samples], RELATIVE_WINDOW), RELATIVE_FLOOR)
    return Check("each entry", "dB", scale * RELATIVE_LIMIT, LARGEST, samples, ALL, 1 / size)


def diagonals(matrices: Complexes) -> Complexes:
    """Return the diagonal (K, P) of each matrix (K, P, P). Those of S are the reflections."""
    return np.einsum("kii->ki", matrices)


def impedance_error(s: Complexes, data: Complexes) -> Reals:
    """Return the relative error (K, P) of the impedance into each port, the others matched.

    That impedance is Z = z0 (1 + Γ) / (1 − Γ) with Γ = Sᵢᵢ, so

        |Z_model / Z_data − 1| = 2 |Γ_model − Γ_data| / |(1 − Γ_model)(1 + Γ_data)|.
    """
    of_model = diagonals(s)
    of_data = diagonals(data)
    denominator = abs((1 - of_model) * (1 + of_data))
    return 2 * abs(of_model - of_data) / np.maximum(denominator, TINY_DENOMINATOR)


def port_impedance(s: Complexes, samples: slice, scale: float) -> Check:
    """Return the check on `impedance_error`, whose sensitivity is 2 / |1 − Γ²|."""
    data = s[samples]
    sensitivity = 2 / np.maximum(abs(1 - diagonals(data) ** 2), S_RESOLUTION)
    return Check(
        name="port impedance",
        unit="%",
        limit=scale * IMPEDANCE_LIMIT,
        statistic=POOLED_PERCENTILE,
        samples=samples,
        entries=np.flatnonzero(np.eye(s.shape[1])),
        sensitivity=running(sensitivity, IMPEDANCE_WINDOW, np.median),
        exact_errors=partial(impedance_error, data=data),
    )
