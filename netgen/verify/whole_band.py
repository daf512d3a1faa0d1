"""A transient over the whole band, for a network whose other benches had to use a slower stimulus.

A long channel needs hundreds of steps in a period of its top frequency before ngspice's waveform is
the true one, which would take many minutes. But at a *fixed* step h the error of the trapezoidal
rule is known exactly: a circuit of lumped elements answers the frequency f as it should answer

    f′ = tan(πfh) / (πh)

So this bench runs at a long, fixed step, and its reference is the data at f′. That does not hold
for a subcircuit with transmission lines, which gets a shorter step and the data as it is.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Reals
from netgen.transient.spectrum import Spectrum, fast_size
from netgen.values.network import Network
from netgen.verify.plan import (
    FEWEST_SAMPLES,
    GOOD_FIT,
    MOST_ENTRIES,
    POINTS,
    USELESS,
    Plan,
    Trial,
    port_drive,
)
from netgen.verify.stimulus import Burst
from netgen.verify.subcircuit import Subcircuit

WORK = 6e7  # elements times steps that ngspice gets through in about eight seconds
STEPS = (1500, 100000)  # the least and the most that are afforded, whatever the size
SUBSTEPS_WITH_LINES = 16  # of ngspice, for each point of the reference
SILENT = 2e-3  # of the height, a fifth of the limit: a response that stays below this has ended
# The transform is periodic. This last part of its period stands for the time before the burst.
PRECURSOR_SHARE = 0.2


def plan_whole_band(network: Network, subcircuit: Subcircuit) -> Plan | None:
    """Return a tone burst over the whole band between matched ports, or None if none is possible.

    None means that the sweep is too coarse to decide the waveform, or the band too narrow to run.
    """
    if len(network.frequency) < FEWEST_SAMPLES:
        return None
    spectrum = Spectrum(network)
    burst = Burst(spectrum.bottom, spectrum.top)
    width = burst.high - burst.low
    # At this interval f′ exceeds f by at most 5 % of the band's width, so the burst stays inside.
    interval = float(np.sqrt(width / burst.high) / (POINTS * burst.high))
    step = interval / SUBSTEPS_WITH_LINES if subcircuit.has_lines else interval
    longest_run = step * np.clip(WORK / max(subcircuit.elements, 1), *STEPS)

    # The samples tell delays apart up to the reciprocal of their spacing.
    period = 1 / spectrum.spacing(burst.low + width / 2) + 2 * burst.end
    size = fast_size(period / interval)
    if longest_run < burst.end or size * network.ports > MOST_ENTRIES:
        return None
    time = interval * np.arange(size)

    reference, doubt = _reference(spectrum, burst, time, step, subcircuit.has_lines)
    before_burst = int((1 - PRECURSOR_SHARE) * size)
    audible = np.flatnonzero(abs(reference[:before_burst]).max(axis=1) > SILENT)
    response_end = time[audible.max(initial=0)] + burst.end
    count = min(int(min(response_end, longest_run) / interval) + 1, before_burst)
    # A response before the burst has wrapped around, or is not causal.
    allowance = float(doubt[:count].max() + abs(reference[before_burst:]).max())
    if allowance > USELESS:
        return None

    trial = Trial(
        label="whole_band",
        words="all ports matched, over the whole band",
        ohms=network.z0,
        reference=reference[:count],
        doubt=allowance + GOOD_FIT,
        step=step,
        fixed_step=not subcircuit.has_lines,
    )
    cut_short = bool(longest_run < response_end)
    return Plan(burst, port_drive(network), str(burst), time[:count], (trial,), cut_short)


def _reference(
    spectrum: Spectrum, burst: Burst, time: Reals, step: float, has_lines: bool
) -> tuple[Reals, Reals]:
    """Return the port voltages (N, P) that ngspice should give at this step, and their doubt."""
    network = spectrum.network
    reference = _response(spectrum, network, burst, time, 0.0 if has_lines else step)

    # The same data with every other sample shows what interpolation is worth. All of the difference
    # counts, since a sweep that misses a resonance does not come closer with twice the samples.
    thinned = Spectrum(Network(network.frequency[::2], network.s[::2], network.z0))
    rough = _response(thinned, network, burst, time, 0.0 if has_lines else step)
    doubt = abs(rough - reference)
    if has_lines:
        # At worst the lines carry none of the delay, and all of the response is warped.
        doubt += abs(_response(spectrum, network, burst, time, step) - reference)
    return reference, doubt


def _response(
    spectrum: Spectrum, network: Network, burst: Burst, time: Reals, step: float
) -> Reals:
    """Return the matched ports' voltages (N, P) by the trapezoidal rule; exactly for a step of 0.

    A source V behind the reference z launches the wave a = V / 2√z, and a port shows √z·(a + Sa).
    """
    hertz = np.fft.rfftfreq(len(time), time[1])
    inside = (hertz >= burst.low) & (hertz <= burst.high)
    warped = np.tan(np.pi * hertz[inside] * step) / (np.pi * step) if step else hertz[inside]

    incident = port_drive(network) / (2 * np.sqrt(network.z0))
    volts_per_volt = np.sqrt(network.z0) * (incident + spectrum(warped) @ incident)
    volts = np.zeros((len(hertz), network.ports), complex)
    volts[inside] = volts_per_volt * np.fft.rfft(burst(time))[inside, None]
    return np.fft.irfft(volts, len(time), axis=0)
