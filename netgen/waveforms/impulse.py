"""Samples of S as experiments: the responses to a band-limited impulse at each port."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.fitting.vf.entries import fit_residues
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes
from netgen.support.clock import Clock
from netgen.support.units import with_unit
from netgen.values.model import Model
from netgen.waveforms.evidence import Evidence, Trial, from_target
from netgen.waveforms.records import MOST_PERIODS, PER_PERIOD, Records

SHAPE = 9.0  # of the Kaiser window: the impulse's side lobes lie at 5e-4 of its peak
LEAD = 1.6  # periods of the window's half width: how long the impulse takes to rise
FEWEST_SAMPLES = 16
GAP = 3  # steps: a sweep that starts within this of 0 Hz is continued down to it
# The widest step over the median one: beyond this, an even grid loses the detail at the fine end.
UNEVEN = 8.0


def impulse_records(target: Target, method: str) -> Records:
    """Return one period of the responses to a Kaiser impulse, or say why there is none."""
    from scipy.interpolate import CubicSpline

    omega, ports = target.view.omega[target.card.measured], target.view.network.ports
    step = _even_step(target, method)
    count = round(1 / step)
    grid = np.arange(count + 1) / count
    s = target.view.network.renormalised(target.view.z0).s[target.card.measured]
    low = 0.0 if omega[0] <= GAP * step else float(omega[0])
    if not low:
        above = omega > 0
        omega = np.concatenate([-omega[above][::-1], omega])
        s = np.concatenate([s[above][::-1].conj(), s])
    width = (1 - low) / 2 if low else 1.0
    place = (grid - (1 - width)) / width
    inside = abs(place) <= 1 + 1e-9
    window = np.i0(SHAPE * np.sqrt(np.maximum(1 - place[inside] ** 2, 0))) - 1
    pulse = window / window.max() * np.exp(-2j * np.pi * LEAD / width * grid[inside])
    values = CubicSpline(omega, s)(grid[inside])
    # The last tenth of the period holds what comes before the impulse.
    size, kept = count * PER_PERIOD, int(0.9 * min(count, MOST_PERIODS) * PER_PERIOD)

    def in_time(spectra: Complexes) -> Complexes:
        whole = np.zeros((count + 1, ports), complex)
        whole[inside] = spectra * pulse[:, None]
        return np.fft.irfft(whole, size, axis=0)[:kept] * count

    a = [in_time(np.eye(ports)[port]) for port in range(ports)]
    b = [in_time(values[:, :, port]) for port in range(ports)]
    return Records(a, b, np.zeros(ports), np.ones(ports), target.view.omega_unit, low)


def _even_step(target: Target, method: str) -> float:
    measured = target.card.measured
    steps, hertz = np.diff(target.view.omega[measured]), target.view.network.frequency[measured]
    if len(hertz) < FEWEST_SAMPLES:
        why = f"{len(hertz)} samples are too few to compute it"
    elif steps.max() > UNEVEN * np.percentile(steps, 25):
        least, most = (with_unit(x * hertz[-1], "Hz", 2) for x in (steps.min(), steps.max()))
        why = f"that needs even steps of frequency, where these go from {least} to {most}"
    elif np.median(steps) * MOST_PERIODS < 1 and not target.view.network.reaches_dc:
        why = "that of so narrow a band would be too long to fit"
    else:
        return float(np.median(steps))
    cause = f"{method} works on the impulse response, and {why}. Use --method vf or zdvf."
    raise NetgenError(cause, target.view.network.source)


def model_of(trial: Trial, target: Target) -> Model:
    """Return the model with the trial's poles, and residues fitted to all the samples of S."""
    samples = target.samples(trial.order, trial.error)
    return target.view.model(fit_residues(trial.poles, samples))


def fit_by_impulse(
    identify: Callable[[Records, Evidence, int | None, Clock], Trial],
    method: str,
    target: Target,
    order: int | None,
    clock: Clock,
) -> Model:
    """Return the model of samples of S, with the poles that a waveform method finds."""
    target = replace(
        target, view=replace(target.view, domain="s")
    )  # Y and Z need not have a response that dies away
    records = impulse_records(target, method)
    return model_of(identify(records, from_target(target), order, clock), target)
