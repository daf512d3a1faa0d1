"""All experiments on one even grid, in units in which the top of the band is ω = 1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Reals
from netgen.support.units import with_unit
from netgen.values.waveforms import Waveforms
from netgen.waveforms import excitation
from netgen.waveforms.traces import resampled, trace_of

PER_PERIOD = 24  # samples at the top of the band: straight lines between them are then accurate
STEP = 2 * np.pi / PER_PERIOD
MOST_PERIODS = 4000  # of the top of the band: a longer record is used up to here
FEWEST_PERIODS = 1.5  # a shorter one ends with its edge


@dataclass(frozen=True, eq=False)
class Records:
    """Incident and reflected waves at the times k·STEP, from rest at k = 0.

    Attributes:
        a, b: (N, P) for each experiment; N may differ.
        noise: (E,), the standard deviation of the noise's Fourier integral over each record.
        level_known: (E,), the weight of each record's mean, which shares its error with the level
            at rest.
        unit: the angular frequency that is called 1.
        low: the lowest excited frequency, in that unit.
        remarks: what the user should know, in words.
    """

    a: list[Reals]
    b: list[Reals]
    noise: Reals
    level_known: Reals
    unit: float
    low: float
    remarks: tuple[str, ...] = ()

    @property
    def ports(self) -> int:
        return self.a[0].shape[1]

    def shortened(self, share: float) -> Records:
        """Return this first share of each record."""
        a, b = ([x[: round(share * len(x))] for x in waves] for waves in (self.a, self.b))
        return replace(self, a=a, b=b, noise=self.noise * np.sqrt(share))


def records_of(
    waves: Waveforms,
    z0: Reals,
    band: tuple[float, float] | None = None,
    *,
    passive: bool = True,
    complete: bool = True,
) -> Records:
    """Return the records up to the top of the excited band, or of `band` (Hz), or refuse them.

    `passive` refuses currents of the wrong sign, and `complete` experiments that cannot give all S.
    """
    ports = waves.ports
    if complete:
        excitation.check_count(len(waves.runs), ports)
    traces = [trace_of(run, z0) for run in waves.runs]
    for k, trace in enumerate(traces):
        if passive and trace.swing + np.ptp(trace.waves) > 2 * excitation.SILENT * trace.noise:
            excitation.check_direction(trace, waves.label(k))
    reaches = [excitation.reach(trace, waves.label(k)) for k, trace in enumerate(traces)]
    low, top = excitation.common_band(reaches, min(ports, len(reaches)), band)
    unit, remarks, even, noise, known = 2 * np.pi * top, [], [], [], []
    for k, trace in enumerate(traces):
        if trace.time[-1] * top < FEWEST_PERIODS:
            length = with_unit(trace.time[-1], "s", 2)
            cause = (
                f"the record ends {length} after its signal starts, too soon to show a response."
            )
            raise NetgenError(f"{cause} Record for longer, or drive a faster edge.", waves.label(k))
        count = int(np.searchsorted(trace.time, MOST_PERIODS / top)) + 1
        if count < len(trace.time):
            length = with_unit(MOST_PERIODS / top, "s", 2)
            remarks.append(f"only the first {length} of each record is used.")
        time = trace.time[:count]
        even.append(resampled(time, trace.waves[:count], STEP / unit))
        noise.append(trace.noise * np.linalg.norm(np.diff(time)) * unit)
        known.append((1 + len(time) / trace.resting) ** -0.5)
    a, b = [x[:, :ports] for x in even], [x[:, ports:] for x in even]
    if complete:
        excitation.check_independent(a, low / top * STEP, STEP, np.array(noise) / STEP)
    return Records(a, b, np.array(noise), np.array(known), unit, low / top, tuple(remarks[:1]))


def low_passed(values: Reals, cutoff: float, periods: float, shape: float) -> Reals:
    """Return the columns through a causal Kaiser filter that is `periods` of ω = 1 long."""
    time = STEP * np.arange(-(half := round(periods * PER_PERIOD / 2)), half + 1)
    taps = np.sinc(cutoff * time / np.pi) * np.kaiser(len(time), shape)
    size = 1 << int(np.log2(len(values) + len(taps)) + 1)
    gain = np.fft.rfft(taps / taps.sum(), size)[:, None]
    return np.fft.irfft(np.fft.rfft(values, size, axis=0) * gain, size, axis=0)[: len(values)]
