"""The checks that every network gets. Each is a name, a limit and a function of the model's S.

A check also knows how strongly an error in each entry of S acts on it. From that the scorecard
learns how far each entry may be off at each sample, which is all that the numerics need.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from netgen.scorecard.uncertainty import FINEST, local_rms
from netgen.support.arrays import Complexes, Indices, Reals, rms, running

DEFAULT_TOL = 1e-3  # rms in S: far below what a connector or a process corner changes
PERCENTILE = 95.0  # a relative error is unbounded at a null, so the worst few samples are excused


class Limit(NamedTuple):
    """A limit on a relative error, and the size below which it is taken of that size instead."""

    share: float
    floor: float


WORST_ENTRY = 1e-2  # 1 % of the incident wave: visible in a waveform
WEAK_PATHS = Limit(0.1, 1e-3)  # about 1 dB, down to −60 dB: how isolation is read from a plot
EVERY_ENTRY = Limit(0.03, 1e-7)  # --weight relative: a quarter of a dB, down to −140 dB
IMPEDANCE = 1e-2  # of a port, a rail or a reactance: the tolerance of a good component
DC_TOL = 1e-6  # in S: a tenth of a milliohm between 50 Ω ports, so that bias points are right


class Statistic(NamedTuple):
    """How errors (K, E) become one value, and that value for Gaussian errors of rms 1."""

    of: Callable[[Reals], float]
    crest: float


def _most(errors: Reals) -> Reals:
    """Return the percentile of each column, rounded up to a sample."""
    rank = int(np.ceil(PERCENTILE / 100 * (len(errors) - 1)))
    return np.partition(errors, rank, axis=0)[rank]


RMS = Statistic(rms, 1.0)
WORST = Statistic(lambda errors: float(errors.max()), 3.5)
MOST = Statistic(lambda errors: float(_most(errors.ravel())), 2.0)
MOST_OF_EACH = Statistic(lambda errors: float(_most(errors).max()), MOST.crest)


@dataclass(frozen=True, eq=False)
class Check:
    """A limit on some error of the model.

    Attributes:
        name: the quantity, as the report shows it.
        unit: how the report shows an error: as it is (empty), in ``%`` or in ``dB``.
        limit: on the statistic of the errors.
        samples, entries: where it looks: K samples, and E indices into the flattened S.
        sensitivity: (K, E), the error that a small unit error in that entry of S makes.
        errors: from S at those samples (K, P, P) to the errors (K, E), where they are not simply
            the sensitivity times the distance from the data.
        together: from the errors (K, E) that entries make alone to those they make together,
            where one error comes of several entries.
        partners: (P,), each port's partner, where it looks at pairs of ports.
    """

    name: str
    unit: str
    limit: float
    statistic: Statistic
    samples: slice
    entries: Indices | slice
    sensitivity: Reals | float = 1.0
    errors: Callable[[Complexes], Reals] | None = None
    together: Callable[[Reals], Reals] | None = None
    partners: Indices | None = None

    def part(self, field: Reals) -> Reals:
        """Return the part (K, E) of an array over all samples and entries that it looks at."""
        return field.reshape(len(field), -1)[self.samples][:, self.entries]

    def made_by(self, uncertainty: Reals) -> Reals:
        """Return the rms errors (K, E) that these of the entries of S (K, P, P) make."""
        alone = self.sensitivity * self.part(uncertainty)
        return alone if self.together is None else self.together(alone)

    def measure(self, s: Complexes, distance: Reals) -> Reals:
        """Return the errors (K, E) of a model's S, which is this far from the data."""
        if self.errors is None:
            return self.part(distance) * self.sensitivity
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.errors(s[self.samples]), nan=0.0, posinf=1 / FINEST)


ALL = slice(None)


def rms_error(samples: slice, tol: float) -> Check:
    return Check("rms", "", tol, RMS, samples, ALL)


def worst_entry(samples: slice, scale: float) -> Check:
    return Check("worst entry", "", scale * WORST_ENTRY, WORST, samples, ALL)


def at_dc(tol: float) -> Check:
    return Check("DC", "", tol, WORST, slice(1), ALL)


def path_sizes(paths: Complexes) -> Reals:
    """Return each path's size (K, …), averaged over 2 % of the sweep to span its nulls."""
    return np.maximum(local_rms(paths, 1 + len(paths) // 100 * 2), WEAK_PATHS.floor)


def weak_paths(s: Complexes, samples: slice, scale: float) -> Check:
    """Hold each transmission to its own size."""
    entries = np.flatnonzero(1 - np.eye(s.shape[1]))
    size, limit = path_sizes(s.reshape(len(s), -1)[samples][:, entries]), scale * WEAK_PATHS.share
    return Check("weak paths", "dB", limit, MOST_OF_EACH, samples, entries, 1 / size)


def every_entry(s: Complexes, samples: slice, scale: float) -> Check:
    """Hold every entry at every sample to its own size, which its neighbours keep above a null."""
    size = np.maximum(local_rms(s.reshape(len(s), -1)[samples], 3), EVERY_ENTRY.floor)
    return Check("each entry", "dB", scale * EVERY_ENTRY.share, WORST, samples, ALL, 1 / size)


def reflections(s: Complexes) -> Complexes:
    return np.einsum("kii->ki", s)


def impedance_error(s: Complexes, data: Complexes) -> Reals:
    """Return the relative error of the impedance into each port, the others matched; (K, P)."""
    got, wanted = reflections(s), reflections(data)
    return 2 * abs(got - wanted) / np.maximum(abs((1 - got) * (1 + wanted)), 1e-12)


def port_impedance(s: Complexes, samples: slice, scale: float) -> Check:
    data, entries = s[samples], np.flatnonzero(np.eye(s.shape[1]))
    # The median leaves out the few samples at which a lossless port is exactly open or short.
    slope = running(2 / np.maximum(abs(1 - reflections(data) ** 2), FINEST), 5, np.median)
    limit, errors = scale * IMPEDANCE, partial(impedance_error, data=data)
    return Check("port impedance", "%", limit, MOST, samples, entries, slope, errors)
