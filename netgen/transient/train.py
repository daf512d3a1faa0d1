"""The impulse train of sampled data: equation (19) of Schutt-Ainé et al. (2011)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.diagnosis.causality import KEPT, causal_train
from netgen.support.arrays import Complexes, Reals
from netgen.transient.spectrum import Spectrum, fade, fast_size
from netgen.values.convert import renormalise

SETTLED = 3e-4  # the train ends where every step response stays this near its final value
SHORTEST = 32  # periods of the band's top: the room that making the train causal needs
MOST_ENTRIES = 1 << 21  # in the transform that looks for the end of the response: 16 MB
KNEE = 0.05  # above this part of the band, errors count less, as a pulse's spectrum falls
EDGE_FALL = 12.0  # nepers by which the weight falls around the top; a sharper edge would ring
REFERENCES = (1, 0.5, 2, 0.25, 4)  # times the data's own; one further off magnifies its errors
ROUGH = 2e-3  # references are compared by the time they take to settle this far
WORTHWHILE = 0.8  # another reference must shorten the response to this part of the best so far


@dataclass(frozen=True, eq=False)
class Train:
    """b[n] = Σₖ taps[k] a[n − k], for power waves at the references z0.

    Attributes:
        taps: (L, P, P).
        z0: (P,) in ohms.
        change: how far S moved to become causal and passive: the worst entry's weighted rms.
        cut: whether the response was still moving at the end of the train, within the run.
    """

    taps: Reals
    z0: Reals
    change: float
    cut: bool

    @property
    def terms(self) -> int:
        return int(np.count_nonzero(self.taps))


def impulse_train(spectrum: Spectrum, step: float, steps: int, shortest: bool = False) -> Train:
    """Return the causal train that holds for ``steps`` steps, passive unless the data is active.

    With ``shortest``, it is at the reference impedance at which it dies soonest.
    """
    band, own = min(spectrum.top, 0.25 / step), spectrum.network.z0
    room, sampled = SHORTEST / (band * step), 2 / (spectrum.spacing(KNEE * band) * step)
    z0, size = own, 0
    # The samples hold nothing later than 1/spacing, but a slow pole below them may.
    for span in (sampled, 8 * steps):
        wanted = fast_size(max(min(span, MOST_ENTRIES / len(own) ** 2), 4 * room))
        if wanted <= size:
            break
        hertz = np.fft.rfftfreq(wanted, step)
        s = spectrum(hertz[hertz <= band])
        if shortest and not size and not spectrum.active:
            z0 = _best_reference(s, own)
        size, settling = wanted, _settling(renormalise(s, own, z0), wanted, SETTLED)
        if settling < size / 4:
            break
    length = fast_size(min((settling + room) / KEPT, size // 2))

    hertz = np.fft.rfftfreq(2 * length, step)
    s = renormalise(spectrum(hertz[hertz <= band]), own, z0)
    s[0] = _dc_within_reach(s, 2 * length)
    # Above the band, start from a constant: exact for a network without memory.
    guess = s[-1].real + 1j * s[-1].imag * fade(hertz[len(s) :] / band - 1)[:, None, None]
    edge = np.exp(-EDGE_FALL * (1 - fade((hertz / band - 0.6) / 0.6)))
    weight = edge * (hertz < 1.2 * band) / (1 + (hertz / (KNEE * band)) ** 2)
    taps = causal_train(np.concatenate([s, guess]), weight, length, not spectrum.active)
    misfit = abs(np.fft.rfft(taps, 2 * length, axis=0)[1 : len(s)] - s[1:]) ** 2
    change = np.sqrt(np.average(misfit, axis=0, weights=weight[1 : len(s)]).max())
    return Train(taps, z0, float(change), KEPT * length < min(settling, steps))


def response_time(spectrum: Spectrum, band: float, tolerance: float, longest: float) -> float:
    """Return the seconds, up to ``longest``, that a step below ``band`` Hz takes to settle."""
    count = min(4 * band * longest, MOST_ENTRIES / spectrum.network.ports**2)
    s = spectrum(np.linspace(0, band, fast_size(count) + 1))
    size = 2 * len(s) - 2
    s[0] = _dc_within_reach(s, size)
    return min(_settling(s, size, tolerance) / (2 * band), longest)


def thinned(train: Train, quantum: float) -> Train:
    """Return the train with few impulses, and every step response within ``quantum``.

    Dropping small impulses, as the paper does, loses their sum, which in a slow tail is large.
    Here each run of them is merged into one, so a step response becomes a staircase.
    """
    response = np.cumsum(train.taps, axis=0).reshape(len(train.taps), -1).T.copy()
    level = np.round(response / quantum)
    starts = np.flatnonzero(np.diff(level, axis=1, prepend=np.nan) != 0)
    counts = np.diff(starts, append=response.size)
    stairs = np.repeat(np.add.reduceat(response.ravel(), starts) / counts, counts)
    stairs = stairs.reshape(response.shape)
    stairs[np.logical_and.accumulate(level == 0, axis=1)] = 0
    last = np.logical_and.accumulate((level == level[:, -1:])[:, ::-1], axis=1)[:, ::-1]
    stairs = np.where(last, response[:, -1:], stairs)  # DC stays exact
    taps = np.diff(stairs, axis=1, prepend=0).T.reshape(train.taps.shape)
    return replace(train, taps=taps[: np.flatnonzero(taps.any(axis=(1, 2))).max(initial=0) + 1])


def _smooth_impulses(s: Complexes, size: int) -> Reals:
    """Return the impulse response with the band's edge faded, so that it does not ring."""
    return np.fft.irfft(s * fade(np.linspace(0, 1, len(s)))[:, None, None], size, axis=0)


def _dc_within_reach(s: Complexes, size: int) -> Reals:
    """Return the DC value at which the response is quiet just before time 0.

    A time constant far beyond the transform's period shows in the DC sample alone, which would
    spread it over all times, the negative ones too.
    """
    quiet = _smooth_impulses(s, size)[7 * size // 8 : 15 * size // 16]
    if len(quiet) == 0:  # a very narrow band has no step in that stretch
        return s[0].real
    shift = size * quiet.mean(axis=0)
    return s[0].real - (shift if abs(shift).max() > 100 * SETTLED else 0)


def _settling(s: Complexes, size: int, tolerance: float) -> int:
    """Return the steps after which every step response stays within the tolerance of its end."""
    coarse = min(fast_size(2 * len(s)), size)
    remainder = np.cumsum(_smooth_impulses(s, coarse)[: 3 * coarse // 4][::-1], axis=0)[::-1]
    late = np.flatnonzero(abs(remainder).max(axis=(1, 2)) > tolerance)
    return int((late.max(initial=0) + 1) * size / coarse)


def _best_reference(s: Complexes, own: Reals) -> Reals:
    best, least = own, np.inf
    for multiple in REFERENCES:
        steps = _settling(renormalise(s, own, multiple * own), 2 * len(s), ROUGH)
        if steps < WORTHWHILE * least:
            best, least = multiple * own, steps
    return best
