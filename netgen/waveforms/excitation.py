"""The band that the experiments excite, and the refusal of those that cannot give a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Reals
from netgen.support.units import with_unit
from netgen.waveforms.traces import Trace, resampled

# The band is read from the spectrum of the incident wave's slope, which is that of its edges, for
# steps, pulses and bit patterns alike. It reaches to the knee, which is just above the side lobes
KNEE = 0.2  # of a straight edge, and on while the spectrum keeps falling,
FAINT, BEYOND = 0.03, 2.0  # down to this level, or up to this many times the knee.
NOTHING = 3e-3  # of the slope's peak: no band that a user asks for may reach below this
CLEAR = 3.0  # a spectrum counts where it is this many times that of the noise
NYQUIST = 0.4  # of the sampling rate: the highest frequency that samples can be trusted for
SILENT = 15.0  # a swing below this many times the noise is that of the noise itself
MOST_POINTS = 1 << 19
PER_OCTAVE = 24  # points of the smoothed spectrum's grid
SMOOTHING_RATIO = 1.3  # it smooths over this ratio of frequencies to either side
DEPENDENT = 2e-3  # smallest over largest singular value of the experiments' incident waves
OUTWARD = 0.1  # of the incident energy: more than noise or a skew of the probes explains


@dataclass(frozen=True)
class Reach:
    """Frequencies in Hz: the band that an experiment excites, and the most that it could serve."""

    low: float
    top: float
    utmost: float


def slope_spectrum(values: Reals, size: int) -> Complexes:
    """Return the FFT of the columns' steps, faded out so that the record's end is no edge."""
    steps = np.diff(values, axis=0)
    fade = np.sin(np.pi / 2 * np.minimum(np.linspace(5, 0, len(steps)), 1)) ** 2
    return np.fft.rfft(steps * fade[:, None], size, axis=0)


def reach(trace: Trace, label: str) -> Reach:
    """Return the band of the strongest incident wave."""
    wave = trace.incident[:, [np.ptp(trace.incident, axis=0).argmax()]]
    silent = NetgenError(
        "no port is excited: the incident waves hold only a constant or noise. "
        "Drive a port with a pulse or a step.",
        label,
    )
    if trace.swing <= SILENT * trace.noise or len(wave) < 8:
        raise silent
    widths = np.diff(trace.time)
    step = max(float(np.percentile(widths, 25)), trace.time[-1] / MOST_POINTS)
    even = resampled(trace.time, wave, step)
    size = 1 << int(np.log2(4 * len(even)) + 1)
    spectrum, bins = abs(slope_spectrum(even, size)[:, 0]), np.fft.rfftfreq(size, step)
    count = int(PER_OCTAVE * np.log2(NYQUIST / step / bins[1]))
    hertz = np.geomspace(bins[1], NYQUIST / step, count)
    around = hertz[:, None] * np.geomspace(1 / SMOOTHING_RATIO, SMOOTHING_RATIO, 101)
    # The median passes over the nulls of a pulse and the resonances of a mismatched bench.
    level = np.median(np.interp(around, bins, spectrum), axis=1)
    level[level < CLEAR * trace.density * 2 * np.pi * hertz] = 0
    if not level.any():
        raise silent
    level /= level.max()
    knee = top = int(np.flatnonzero(level >= KNEE)[-1])
    for k in range(knee, count):
        if level[k] < FAINT or level[k] > 1.1 * level[top] or hertz[k] > BEYOND * hertz[knee]:
            break
        top = k if level[k] < level[top] else top
    wave_level = level / hertz  # the wave's own spectrum: a modulated pulse has none near 0 Hz
    lowest = int(np.argmax(wave_level >= FAINT * wave_level.max()))
    low = hertz[lowest] if hertz[lowest] * trace.time[-1] > 1 else 0.0
    return Reach(float(low), float(hertz[top]), float(hertz[level >= NOTHING][-1]))


def common_band(
    reaches: list[Reach], ports: int, wanted: tuple[float, float] | None
) -> tuple[float, float]:
    """Return the band in Hz that enough experiments excite, or the wanted one if they do."""
    low = sorted(band.low for band in reaches)[ports - 1]
    top = sorted(band.top for band in reaches)[-ports]
    utmost = sorted(band.utmost for band in reaches)[-ports]
    if low >= top:
        raise NetgenError("the experiments excite no band in common. Use one pulse for all.")
    if wanted is None:
        return low, top
    start, stop = wanted[0], wanted[1] if np.isfinite(wanted[1]) else top
    if stop > utmost or stop <= max(low, start):
        asked = with_unit(max(start, stop), "Hz", 3)
        raise NetgenError(
            f"the excitation has no energy at {asked}: it covers {with_unit(low, 'Hz', 2)} to "
            f"{with_unit(top, 'Hz', 2)}. Ask for a band inside that, or drive with another pulse."
        )
    return max(low, start), stop


def check_count(experiments: int, ports: int) -> None:
    if experiments < ports:
        raise NetgenError(
            f"too few experiments: {ports} ports need {ports} independent ones, not {experiments}. "
            "Drive each port in turn, and give all the files."
        )


def check_independent(incident: list[Reals], low: float, top: float, noise: Reals) -> None:
    """Refuse incident waves (N, P) that leave some combination of the ports undriven.

    `low` and `top` are in radians a sample, and `noise` (E,) is each spectrum's scatter.
    """
    size = 1 << int(np.log2(max(map(len, incident))) + 2)
    bins = np.unique(np.ceil(np.linspace(low, top, 42)[1:-1] * size / (2 * np.pi)).astype(int))
    spectra = np.stack([slope_spectrum(a, size)[bins] for a in incident], axis=2)
    sizes = np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300
    u, sigma, _ = np.linalg.svd(spectra / sizes, full_matrices=False)
    scatter = np.linalg.norm(noise / sizes[:, 0], axis=1) * 2 * np.pi * bins / size
    strong = sigma > np.maximum(DEPENDENT * sigma[:, 0], 2 * scatter)[:, None]
    rank, ports = int(np.percentile(strong.sum(axis=1), 75)), sigma.shape[1]
    if rank < ports:
        port = 1 + int((abs(u[:, :, -1]) ** 2).sum(axis=0).argmax())
        raise NetgenError(
            f"too few independent experiments: {ports} ports need {ports}, and these "
            f"{len(incident)} amount to {max(rank, 1)}. Add one that drives port {port}."
        )


def check_direction(trace: Trace, label: str) -> None:
    """Refuse a record in which the first port to move gives out energy that nothing put in."""
    power = trace.waves**2
    total = power.sum(axis=1)
    end = int(np.argmax(total >= total.max() / 2)) + 1
    into, out = np.split(np.gradient(trace.time)[:end] @ power[:end], 2)
    port, ports = int(out.argmax()), len(out)
    incident, outgoing = power[:, :ports].sum(axis=1), power[:, ports + port]
    # An amplifier gives out more than it takes, too, but at another port and no sooner.
    leads = (
        np.argmax(outgoing >= outgoing.max() / 4) < np.argmax(incident >= incident.max() / 4) - 1
    )
    if out.sum() > (1 + OUTWARD) * into.sum() and (leads or port == into.argmax()):
        raise NetgenError(
            f"energy leaves port {port + 1} before any has entered, so its current seems to be "
            "counted outwards. Change its sign, or give --passivity off if that is gain.",
            label,
        )
