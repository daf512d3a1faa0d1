"""The evidence, in the data alone, of how far the data is from any causal, passive network.

Only such a *witness* may excuse a model that is over a limit. What a fit fails to follow is none,
since an echo that it has missed would then excuse itself. Each fault has a local size: the rms
error, shape (K, P, P), that it leaves in each entry of S at each sample.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from netgen.diagnosis.early_energy import early_energy
from netgen.diagnosis.local_errors import asymmetry, excess_gain_part
from netgen.diagnosis.rounding import rounding_error
from netgen.support.arrays import Reals, rms, running
from netgen.values.network import Network

GAIN_WINDOW = 3  # samples: a smooth model that avoids the gain at one is off at its neighbours too
# One fault shows in the measure of another: rounding is white like noise, and noise makes S differ
# from its transpose. So the second counts only where it is this many times what the first explains.
OVER_EXPLAINED = 1.5
PEAK_OF_NOISE = 3.0  # noise alone gives a lossless network a gain of up to this many times its rms
NEGLIGIBLE = 1e-6  # in S: less gain or asymmetry is the rounding of a file with six digits
LEAST_RANDOM = 1e-8  # rms in S: less noise or rounding than this limits no check
ON_TREND = 0.1  # a sample at 0 Hz continues the others if they predict it to this share of itself
ONE_WAY_RATIO = 3.0  # a path this many times as strong as its reverse is meant to be one-way


class Fault(Enum):
    """A fault of the data that a witness can measure. Each value is its field of `Witnesses`."""

    NOISE = "noise"
    ROUNDING = "rounding"
    GAIN = "gain"
    ASYMMETRY = "asymmetry"
    NON_CAUSAL = "non_causal"


# These take a few milliseconds each. The test of causality takes 30 to 150.
QUICK_FAULTS = (Fault.NOISE, Fault.ROUNDING, Fault.GAIN, Fault.ASYMMETRY)


@dataclass(frozen=True, eq=False)
class Witnesses:
    """The local size (K, P, P) of each fault of some data. Each is measured when first asked for.

    Only gain counts at 0 Hz, since a model can meet that one sample whatever else is wrong with it.

    Attributes:
        network: the data.
        floor: its `noise_floor`, which holds both noise and rounding.
        is_resolved: False if the sweep is too coarse for the delay, so that late looks like early.
    """

    network: Network
    floor: Reals
    is_resolved: bool = True

    @cached_property
    def noise(self) -> Reals:
        """The floor of the entries in which it is more than their rounding."""
        if rms(self.floor) < LEAST_RANDOM:
            return np.zeros(self.floor.shape)
        of_floor = np.linalg.norm(self.floor, axis=0)
        of_rounding = np.linalg.norm(self.rounding, axis=0)
        return self.floor * (of_floor > OVER_EXPLAINED * of_rounding)

    @cached_property
    def rounding(self) -> Reals:
        """The error that the printed digits leave."""
        errors = self._zero_at_dc(rounding_error(self.network.s[self._above_dc]))
        return errors * (rms(errors) >= LEAST_RANDOM)

    @cached_property
    def gain(self) -> Reals:
        """The least change that makes S passive. All entries get the largest at their sample."""
        s = self.network.s
        change = abs(excess_gain_part(s, 1.0)).max(axis=(1, 2), keepdims=True)
        random = self._random.max(axis=(1, 2), keepdims=True)
        change *= (change > PEAK_OF_NOISE * random) & (change.max() > NEGLIGIBLE)
        change[self._above_dc] = running(change[self._above_dc], GAIN_WINDOW, np.max)
        return np.broadcast_to(change, s.shape)

    @cached_property
    def asymmetry(self) -> Reals:
        """The error of calibration: (S − Sᵀ)/2, where neither noise nor a one-way path makes it.

        A reflection cannot show its error in this way, and is given the largest of its row.
        """
        s = self.network.s
        if rms(s - s.swapaxes(1, 2)) <= NEGLIGIBLE:
            return np.zeros(s.shape)
        errors = asymmetry(s)
        from_noise = np.hypot(self.floor, self.floor.swapaxes(1, 2)) / 2
        errors *= np.linalg.norm(errors, axis=0) > OVER_EXPLAINED * np.linalg.norm(
            from_noise, axis=0
        )
        strength = np.linalg.norm(s, axis=0)
        errors *= np.maximum(strength, strength.T) < ONE_WAY_RATIO * np.minimum(
            strength, strength.T
        )
        ports = np.arange(self.network.ports)
        errors[:, ports, ports] = 0
        errors[:, ports, ports] = errors.max(axis=2)
        return self._zero_at_dc(errors[self._above_dc])

    @cached_property
    def non_causal(self) -> Reals:
        """The part of S that comes before time zero, where that is more than noise or rounding."""
        data = self.network
        if not self.is_resolved:
            return np.zeros(data.s.shape)
        above_dc = self._above_dc
        is_measured = bool(self.noise.any() or self.asymmetry.any())
        early = early_energy(data.frequency[above_dc], data.s[above_dc], is_measured)
        early = self._zero_at_dc(early)
        early *= np.linalg.norm(early, axis=0) > np.linalg.norm(self._random, axis=0)
        early[above_dc] = np.maximum(early[above_dc], _imaginary_at_dc(data))
        return early

    def local_size(self, fault: Fault) -> Reals:
        """Return a fault's local size (K, P, P) at the data's own samples."""
        return getattr(self, fault.value)

    def size(self, fault: Fault, data: Network, gain_limit: float) -> Reals:
        """Return a fault's local size (K, P, P) at the samples of `data`.

        Args:
            fault: which one.
            data: these samples or some of them, perhaps with an extrapolation to 0 Hz before them.
            gain_limit: the gain to which a model is held. Above 1, the data's gain is no fault.
        """
        if fault is Fault.GAIN and gain_limit > 1:
            return np.zeros(data.s.shape)
        hertz = self.network.frequency
        nearest = np.searchsorted((hertz[1:] + hertz[:-1]) / 2, data.frequency)
        size = np.broadcast_to(self.local_size(fault)[nearest], data.s.shape).copy()
        if data.frequency[0] == 0 < hertz[0]:
            # An extrapolation can have more gain than the samples, but it is no evidence of any.
            has_gain = fault is Fault.GAIN and self.gain.any()
            size[0] = abs(excess_gain_part(data.s[:1], 1.0)).max() if has_gain else 0.0
        return size

    def total(self, data: Network, gain_limit: float, faults: Iterable[Fault] = Fault) -> Reals:
        """Return the root sum of squares (K, P, P) of the `size` of these faults."""
        squares = np.zeros(data.s.shape)
        for fault in faults:
            squares += self.size(fault, data, gain_limit) ** 2
        return np.sqrt(squares)

    @property
    def _random(self) -> Reals:
        """The error that differs from each sample to the next: the floor, or at least rounding."""
        return np.maximum(self.floor, self.rounding)

    @property
    def _above_dc(self) -> slice:
        return slice(1 if self.network.frequency[0] == 0 else 0, None)

    def _zero_at_dc(self, size_above_dc: Reals) -> Reals:
        size = np.zeros(self.network.s.shape)
        size[self._above_dc] = size_above_dc
        return size


def _imaginary_at_dc(data: Network) -> float:
    """Return the size of the error that an imaginary part at 0 Hz shows, or 0.

    A real response has none there. So one to which the samples above lead is an error of the
    solver, which is taken to have as large a real part, and to be as large over the whole band. A
    row that is only a placeholder is off that trend, and shows nothing.
    """
    hertz = data.frequency
    if hertz[0] > 0 or len(hertz) < 3:
        return 0.0
    at_dc, first, second = data.s[:3].imag
    led_to = first - (second - first) * hertz[1] / (hertz[2] - hertz[1])
    is_on_trend = abs(led_to - at_dc) < ON_TREND * abs(at_dc)
    if abs(at_dc).max() > ON_TREND * abs(first).max():  # the row may be a copy of the next one
        return 0.0
    return float(np.sqrt(2) * abs(at_dc * is_on_trend).max())


# For samples that netgen has computed itself. Its sizes are 0 at any samples of any network.
NO_WITNESSES = Witnesses(Network([1.0], [0.0]), floor=np.zeros((1, 1, 1)))
