"""The initial quality figures of IEEE 370-2020, in percent, where 100 is best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Complexes, Reals, adjoint

# The standard's constants: what is tolerated, and the excess at which a sample counts as lost.
TOLERATED_GAIN, TOLERATED_ASYMMETRY, FULL_PENALTY = 1.00001, 1e-6, 0.1
GRADES = ("poor", "inconclusive", "acceptable", "good")
_GRADE_LIMITS = {
    "passivity": (80, 99, 99.9),
    "reciprocity": (80, 99, 99.9),
    "causality": (20, 50, 80),
}


class Quality(NamedTuple):
    """PQMi, RQMi and CQMi. None where there are too few ports or samples to define one."""

    passivity: float
    reciprocity: float | None
    causality: float | None


def ieee370_quality(s: Complexes) -> Quality:
    """Return the figures for samples of shape (K, P, P)."""
    ports = s.shape[1]
    gain = np.sqrt(np.linalg.eigvalsh(adjoint(s) @ s)[:, -1].clip(min=0))
    asymmetry = abs(s - s.swapaxes(1, 2)).sum(axis=(1, 2)) / max(ports * (ports - 1), 1)
    return Quality(
        _score(gain - TOLERATED_GAIN),
        _score(asymmetry - TOLERATED_ASYMMETRY) if ports > 1 else None,
        _clockwise_share(s) if len(s) > 2 else None,
    )


def grade(figure: str, percent: float) -> str:
    """Return the standard's word for a value of the passivity, reciprocity or causality figure."""
    return GRADES[sum(percent > limit for limit in _GRADE_LIMITS[figure])]


def _score(excess: Reals) -> float:
    return max(100 * (1 - float(excess.clip(min=0).mean()) / FULL_PENALTY), 0.0)


def _clockwise_share(s: Complexes) -> float:
    """Return how much of its turning in the complex plane the worst entry does clockwise."""
    steps = np.diff(s, axis=0)
    turn = (steps[:-1] * steps[1:].conj()).imag
    total, clockwise = abs(turn).sum(axis=0), turn.clip(min=0).sum(axis=0)
    return 100 * float(np.min(clockwise[total > 0] / total[total > 0], initial=1))
