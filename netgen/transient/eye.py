"""The eye diagram of a received bit pattern."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Reals
from netgen.transient.sources import Source
from netgen.transient.spectrum import fast_size

PHASES = 64  # samples in a bit
ALIGNED_BITS = 2048  # enough to find the channel's delay
NEAR_PEAK = 0.9  # a pattern repeats, so the first peak of correlation this high is the delay


@dataclass(frozen=True, eq=False)
class Eye:
    """A waveform folded on its bits.

    Attributes:
        time: (T,) in seconds, two bits centred on the eye.
        traces: (B, T) in volts, one for each bit.
        height: the largest gap between all ones and all zeros, in volts; 0 if closed.
        width: the seconds for which all ones and zeros keep to their sides of that gap's middle.
    """

    time: Reals = field(repr=False)
    traces: Reals = field(repr=False)
    height: float
    width: float


def fold(time: Reals, volts: Reals, source: Source) -> Eye:
    """Return the eye of ``volts`` (N,), received from a source made by ``Source.prbs``."""
    if source.bit is None:
        raise NetgenError("an eye needs a bit pattern. Use a PRBS source.")
    bit = source.bit
    delay, sign = _delay(time, volts, source, bit)
    # The first bit has no past, and the last no future.
    count = min(round(source.time[-1] / bit) - 1, int((time[-1] - delay) / bit) - 1)
    centres = bit * (np.arange(1, count) + 0.5) + source.edge / 2
    ones = sign * (source(centres) - (source.voltage.min() + source.voltage.max()) / 2) > 0
    if ones.all() or not ones.any():
        raise NetgenError("too few bits arrive for an eye. Give more bits or a later stop.")
    offsets = bit * np.linspace(-1, 1, 2 * PHASES + 1)
    traces = np.interp(centres[:, None] + delay + offsets, time, volts)
    top, bottom = traces[ones].min(axis=0), traces[~ones].max(axis=0)
    best = (top - bottom).argmax()
    middle = (top[best] + bottom[best]) / 2
    clear = np.count_nonzero((top > middle) & (bottom < middle))
    return Eye(
        offsets, traces, float(max(top[best] - bottom[best], 0)), float(clear * bit / PHASES)
    )


def _delay(time: Reals, volts: Reals, source: Source, bit: float) -> tuple[float, float]:
    """Return the lag at which the waveform is most like the source, and 1, or −1 if inverted."""
    count = np.searchsorted(time, ALIGNED_BITS * bit)
    sent, received = source(time[:count]), volts[:count]
    sent = (sent - (sent.min() + sent.max()) / 2) * (time[:count] <= source.time[-1])
    size = fast_size(2 * len(sent))
    spectrum = np.fft.rfft(received - received.mean(), size) * np.fft.rfft(sent, size).conj()
    likeness = np.fft.irfft(spectrum)[: len(sent)]
    first = np.argmax(abs(likeness) >= NEAR_PEAK * abs(likeness).max())
    lag = first + abs(likeness[first : first + int(bit / time[1]) + 1]).argmax()
    return float(time[lag]), float(np.sign(likeness[lag]))
