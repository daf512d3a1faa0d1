"""From records to a model, the band in which it can be trusted, and how far."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.errors import NetgenError
from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Reals, rms
from netgen.support.clock import Clock
from netgen.waveforms import bcfh, subspace, zdvf
from netgen.waveforms.choice import better
from netgen.waveforms.evidence import Evidence, Trial, from_records
from netgen.waveforms.records import PER_PERIOD, Records

METHODS = ("auto", "zdvf", "4sid", "bcfh")
TRUSTED = 1.5e-2  # the standard error of S at which the trusted band ends
SAMPLES = 300  # over that band, and more at sharp poles
EXACT_DC = 2e-4  # a value at 0 Hz that is known to within this is worth keeping exactly
RECIPROCAL = 1.5  # an asymmetry within this many standard errors is noise, and is averaged away
# A record whose last tenth still holds this share of its largest movement is identified again
UNSETTLED, SHORTER = 0.02, 0.92  # from this share of it, to see how much hangs on its end.


@dataclass(frozen=True, eq=False)
class Identified:
    """What the records say about S, in their unit of frequency.

    Attributes:
        modes: S at the references of the records' waves.
        method, route: the method that gave the poles, and the whole way in words.
        omega: (K,), samples of the band in which the model can be trusted.
        uncertainty: the standard error of S, as an rms over that band and all entries.
        drift: how much S changes there if the records end a little sooner; 0 if they have settled.
    """

    modes: Modes
    method: str
    route: str
    omega: Reals
    uncertainty: float
    drift: float


def check_method(method: str) -> None:
    if method not in METHODS:
        cause = f"{method} fits frequency data. For waveforms, choose from {', '.join(METHODS)}."
        raise NetgenError(cause)


def identify(
    records: Records, method: str, order: int | None, tol: float, clock: Clock, *, whole: bool
) -> Identified:
    """Identify S. With `whole`, keep the records' band even where the model is uncertain."""
    trial, chosen, route = _by_method(records, method, order, tol, clock)
    low, top = (records.low, 1.0) if whole else _trusted(trial, records.low, max(TRUSTED, tol))
    omega = _samples(trial.poles, low, top)
    if omega[0] == 0 and trial.uncertainty(omega[:1])[0] > EXACT_DC:
        omega = omega[1:]
    even = np.linspace(low, top, SAMPLES)
    uncertainty, s = rms(trial.uncertainty(even)), trial.modes().at(even)
    drift = 0.0
    if _unsettled(records) and not clock.must_end(0.3):
        sooner = _by_method(records.shortened(SHORTER), method, order, tol, clock)[0]
        drift = rms(sooner.modes().at(even) - s)
    if rms(s - s.swapaxes(1, 2)) / 2 < RECIPROCAL * uncertainty:
        x = trial.coefficients
        trial = replace(trial, coefficients=(x + x.swapaxes(0, 2)) / 2)
    return Identified(trial.modes(), chosen, route, omega, uncertainty, drift)


def _by_method(
    records: Records, method: str, order: int | None, tol: float, clock: Clock
) -> tuple[Trial, str, str]:
    evidence = from_records(records, tol)
    if method == "zdvf":
        return zdvf.identify(evidence, order, clock), method, method
    if method == "bcfh":
        return bcfh.identify(records, evidence, order, clock), method, method
    trial = subspace.identify(records, evidence, order, clock)
    route = "column-wise 4sid" if subspace.column_wise(records) else "4sid"
    if method == "4sid":
        return trial, method, route
    best = _polished(trial, evidence, order, clock), "4sid", f"{route}, polished"
    if not subspace.column_wise(records) and not clock.must_end(0.3):
        other = zdvf.identify(evidence, order, clock)
        smaller = other.order < best[0].order and other.score < evidence.enough
        if smaller or better(other, best[0], evidence):
            return other, "zdvf", "zdvf"
    return best


def _polished(trial: Trial, evidence: Evidence, order: int | None, clock: Clock) -> Trial:
    """Move the poles towards the least error on the waveforms, and add any that are missing."""
    if order is None:
        return zdvf.grown(evidence, trial.poles, clock)
    return zdvf.Circle(evidence).settled(trial, zdvf.FINAL_RELOCATIONS)


def _trusted(trial: Trial, low: float, limit: float) -> tuple[float, float]:
    """Return the band about the best-known frequency in which the standard error is small."""
    omega = np.linspace(low, 1, SAMPLES)
    # Smoothed, so that a narrow resonance or a null of the pulse does not end the band.
    padded = np.pad(trial.uncertainty(omega) ** 2, 10, "edge")
    error = np.sqrt(np.convolve(padded, np.ones(21) / 21, "valid"))
    best = int(error.argmin())
    doubtful = np.flatnonzero(error > max(limit, 3 * error[best]))
    first = doubtful[doubtful < best].max(initial=-1) + 1
    last = doubtful[doubtful > best].min(initial=SAMPLES) - 1
    return float(omega[min(first, SAMPLES - 2)]), float(omega[max(last, first + 1)])


def _samples(poles: Complexes, low: float, top: float) -> Reals:
    """Return frequencies that resolve every pole."""
    count = SAMPLES + 4 * len(poles)
    even, step = np.linspace(low, top, count + 1), (top - low) / count
    sharp = poles[-poles.real < 2 * step]
    near = (sharp.imag[:, None] - sharp.real[:, None] * np.sinh(np.arange(-3, 3.1, 0.5))).ravel()
    omega = np.unique(np.append(even, near[(near > low) & (near < top)]))
    return omega[np.diff(omega, prepend=-1) > 1e-9]


def _unsettled(records: Records) -> bool:
    for a, b in zip(records.a, records.b, strict=True):
        span = min(PER_PERIOD // 2, len(a) // 4)
        moved_a, moved_b = (abs(x[span:] - x[:-span]).max(axis=1) for x in (a, b))
        if moved_b[-len(b) // 10 :].max() > UNSETTLED * moved_a.max():
            return True
    return False
