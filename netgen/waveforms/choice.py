"""From estimates of poles to a set that fits: merging, completing above the band, and choosing."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from netgen.numerics.stability import confine
from netgen.support.arrays import Complexes, Reals
from netgen.support.clock import Clock
from netgen.waveforms.evidence import Evidence, Trial

WORTH = 0.03  # a larger model must bring the score down by this share
# A residual within this factor of the noise is mostly noise: that of the incident waves adds to it.
AT_THE_NOISE, PATIENCE = 1.6, 20  # The search then ends after this many sets without a gain.
FAR_REAL, MOST_ABOVE = -3.0, 8  # above the band goes one real pole, or up to this many pairs
MOST_UNKNOWNS = 2600  # for one output; the residue fit costs their cube


def stable(poles: Complexes, evidence: Evidence) -> Complexes:
    """Return one of each pair, in the left half plane."""
    poles = poles[np.isfinite(poles) & (poles.imag >= 0)].astype(complex)
    return confine(poles, evidence.omega)


def distance(first: Complexes, second: Complexes) -> Reals:
    """Return the sine of the angle between the impulse responses of stable poles: 0 to 1."""
    return abs(first - second) / abs(first + second.conj())


def clustered(poles: Complexes, within: float) -> Complexes:
    """Merge the closest poles into their mean until none are `within` that `distance`."""
    poles, counts = poles.copy(), np.ones(len(poles))
    poles = np.where(distance(poles, poles.conj()) < within / 2, poles.real, poles)
    apart = distance(poles[:, None], poles) + 2 * np.eye(len(poles))
    while len(poles) and apart.min() < within:
        kept, gone = np.unravel_index(apart.argmin(), apart.shape)
        both = [kept, gone]
        poles[kept] = np.average(poles[both], weights=counts[both])
        if distance(poles[kept], poles[kept].conj()) < within / 2:
            poles[kept] = poles[kept].real
        counts[kept], counts[gone] = counts[both].sum(), 0
        apart[kept] = apart[:, kept] = np.where(counts > 0, distance(poles[kept], poles), 2)
        apart[gone] = apart[:, gone] = apart[kept, kept] = 2
    return poles[counts > 0]


def affordable(poles: Complexes, evidence: Evidence) -> bool:
    order = len(poles) + np.count_nonzero(poles.imag)
    return bool(order * len(evidence.inputs.values) <= MOST_UNKNOWNS)


def better(new: Trial, old: Trial | None, evidence: Evidence) -> bool:
    """Say whether the new trial is to be preferred, its size considered."""
    if old is None:
        return True
    # Where noise makes the score, a small fall of it is a large gain in S.
    margin = min(WORTH * evidence.enough**2 + 1 / new.residual.size, WORTH)
    return new.score < old.score * (1 - margin * (new.order > old.order))


def completed(poles: Complexes, evidence: Evidence) -> Trial:
    """Add fixed poles above the band while they help.

    A network's poles up there leave no ringing that a method could find, only a smooth trace in
    the band, which any few poles in their neighbourhood reproduce.
    """
    best, failures = evidence.trial(poles), 0
    for pairs in range(MOST_ABOVE + 1):
        height = 1 + np.geomspace(0.6 / max(pairs, 1), 1 + pairs / 3, pairs)
        more = np.append(poles, height * 1j - 0.7 * (height - 1) - 0.1 if pairs else FAR_REAL)
        if best.score < evidence.enough or failures == 2 or not affordable(more, evidence):
            break
        trial = evidence.trial(more)
        best, failures = (
            (trial, 0) if better(trial, best, evidence) else (best, failures + bool(pairs))
        )
    return best


def best_of(candidates: Iterable[Complexes], evidence: Evidence, clock: Clock) -> Trial:
    """Return the first set of poles that meets the aim once completed, or else the best."""
    best, seen, idle = None, set(), 0
    for poles in candidates:
        if poles.tobytes() in seen or not affordable(poles, evidence):
            continue
        seen.add(poles.tobytes())
        trial = completed(poles, evidence)
        clock.tell(f"fitting: order {trial.order}")
        best, idle = (best, idle + 1) if best and not better(trial, best, evidence) else (trial, 0)
        stalled = idle >= PATIENCE and best.error < AT_THE_NOISE * evidence.noise
        if stalled or best.score < evidence.enough or clock.must_end(0.4):
            break
    return best or completed(np.zeros(0, complex), evidence)


def of_order(poles: Complexes, order: int, evidence: Evidence) -> Trial:
    """Return the fit with the `order` poles that do most for it, or with all if they are fewer."""
    trial = evidence.trial(poles)
    while trial.order > order:
        paired, count = trial.poles.imag > 0, len(trial.poles)
        # Dropping an unknown adds its square over its variance to the squared error.
        variance = (trial.spread**2).sum(axis=0).reshape(trial.coefficients.shape[1:])
        added_error = (trial.coefficients**2 / variance).sum(axis=(0, 2))[:-1]
        worth = added_error[:count].copy()
        worth[paired] += added_error[count:]
        dropped = np.argsort(worth)[: max((trial.order - order) // 6, 1)]
        trial = evidence.trial(np.delete(trial.poles, dropped))
    return trial
