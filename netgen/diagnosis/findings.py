"""What is odd about a network's data, found quickly enough to run before every fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netgen.diagnosis.noise import noise_floor
from netgen.diagnosis.repairs import CONJUGATED, DELAYED
from netgen.diagnosis.time_direction import TimeDirection, time_direction
from netgen.diagnosis.unmeasured import ACTIVE_GAIN
from netgen.diagnosis.witnesses import NO_WITNESSES, Witnesses
from netgen.support.arrays import Complexes, adjoint, rms
from netgen.support.units import with_unit
from netgen.values.network import Network, require_network

HEADROOM = 1.15  # an amplifier's model may have this much more gain than its data
POOR_FIT = 0.02  # an rms error in S from which a model is of little use
# Singular values cost about P³ a sample, but never less than LEAST_COST. The budget is under 1 s.
GAIN_BUDGET, LEAST_COST = 300_000_000, 3000
# The advance is a lower bound, at which a passive fit is only just possible. The delay to add is
# longer by this share of a period of the band's width, but by no more than this many times itself.
MARGIN_PERIODS, MARGIN_TIMES = 0.3, 2.0


@dataclass(frozen=True)
class Findings:
    """The state of the data. Sizes are in S, and rms is over all samples and entries.

    Where the samples cannot tell `conjugated`, `advance` and `undersampled` apart, each that would
    explain them is set, and one sentence of `causes` names them all.

    Attributes:
        gain: the largest singular value.
        passivity_floor: the rms distance to the nearest passive matrices, sample by sample.
        reciprocity: the rms of S − Sᵀ.
        noise: the rms of the sample-to-sample noise, near 0 for clean data.
        delay: seconds to the last pulse of 3 % or more in the impulse response.
        conjugated: the data follows the exp(−jωt) convention.
        advance: the least delay in seconds that the data lacks to be causal, or 0.
        undersampled: the frequency step is too coarse for the delay.
        causes: a sentence for each fault that would make a fit poor, with its repair.
        witnesses: the size of each fault, for each entry at each sample.
    """

    gain: float
    passivity_floor: float
    reciprocity: float
    noise: float
    delay: float
    conjugated: bool
    advance: float
    undersampled: bool
    causes: tuple[str, ...]
    witnesses: Witnesses = field(default=NO_WITNESSES, repr=False, compare=False)

    @property
    def active(self) -> bool:
        """Whether the data has real gain."""
        return self.gain > ACTIVE_GAIN

    def gain_limit(self, passivity: str) -> float:
        """Return the gain of S that a model of this data may have, under this ``--passivity``."""
        return math.inf if passivity == "off" else HEADROOM * self.gain if self.active else 1.0


def diagnose(network: Network) -> Findings:
    """Return the findings. For huge data, gain and reciprocity come from part of the samples."""
    require_network(network)
    cost = len(network.s) * max(network.ports**3, LEAST_COST)
    part = network.s[:: math.ceil(cost / GAIN_BUDGET)]
    gain, floor = _gain_and_floor(part)
    local_noise = noise_floor(network.frequency, network.s)
    noise = rms(local_noise)
    timing = time_direction(network.frequency, network.s, noise, gain > ACTIVE_GAIN)
    causes = _timing_causes(timing, network)
    if floor > POOR_FIT and gain <= ACTIVE_GAIN:
        causes.append(
            f"the data is not passive (gain {gain:.3g}), so a passive model must miss it by"
            f" {floor:.2g} rms. Check the calibration, or leave out the worst part with --band."
        )
    if noise > POOR_FIT and not timing.undersampled:
        causes.append(
            f"the data is noisy ({noise:.2g} rms), and no model can come closer than that."
            " Measure with more averaging, or leave out the worst part with --band."
        )
    return Findings(
        gain=gain,
        passivity_floor=floor,
        reciprocity=rms(part - part.swapaxes(1, 2)),
        noise=noise,
        delay=timing.delay,
        conjugated=timing.conjugated,
        advance=timing.advance,
        undersampled=timing.undersampled,
        causes=tuple(causes),
        witnesses=Witnesses(network, local_noise, is_resolved=not timing.undersampled),
    )


def _gain_and_floor(s: Complexes) -> tuple[float, float]:
    gram = adjoint(s) @ s
    # Gershgorin's bound spares the samples that can be neither the peak nor above 1.
    bound = abs(gram).sum(axis=2).max(axis=1)
    known = np.linalg.eigvalsh(gram[bound.argmax()])[-1]
    near = bound >= min(known, 1, bound.max())
    gains = np.sqrt(np.linalg.eigvalsh(gram[near]).clip(min=0))
    return float(gains.max()), float(np.sqrt(np.sum((gains - 1).clip(min=0) ** 2) / s.size))


def _delay_to_add(advance: float, network: Network) -> float:
    """Return the seconds that leave room for a fit."""
    width = network.frequency[-1] - network.frequency[0]
    return advance + min(MARGIN_TIMES * advance, MARGIN_PERIODS / width)


def _delay_flag(advance: float, network: Network) -> str:
    return f"--add-delay {with_unit(_delay_to_add(advance, network), 's', 2).replace(' ', '')}"


def repairs_for(findings: Findings, network: Network) -> list[dict[str, Any]]:
    """Return the arguments of `prepare` for each repair that the causes advise."""
    repairs: list[dict[str, Any]] = [{"conjugate": True}] if findings.conjugated else []
    delay = _delay_to_add(findings.advance, network)
    return repairs + [{"add_delay": delay}] * bool(findings.advance)


def _timing_causes(timing: TimeDirection, network: Network) -> list[str]:
    step, wrapped = with_unit(timing.step, "Hz", 3), with_unit(timing.wrapped, "s", 2)
    conjugate = "leave out --conjugate" if CONJUGATED in network.changes else "give --conjugate"
    more = " more" if any(change.endswith(DELAYED) for change in network.changes) else ""
    ahead = f"not causal, {with_unit(timing.advance, 's', 2)} or more ahead, as if over-de-embedded"
    sparse = f"undersampled, with a delay of {wrapped} that a step of {step} cannot follow"
    delay = f"give {_delay_flag(timing.advance, network)}{more}" if timing.advance else ""
    finer = (
        f"export a step under {with_unit(0.25 / timing.wrapped, 'Hz', 2)}" if timing.wrapped else ""
    )
    readings = [("conjugated", conjugate)] if timing.conjugated else []
    readings += [(ahead, delay)] if timing.advance else []
    if timing.wrapped:  # first, if the pulses' tails have settled on that delay
        readings.insert(0 if timing.delay == timing.wrapped else len(readings), (sparse, finer))
    if len(readings) == 1:
        return ["the data is {}: {}.".format(*readings[0])]
    if readings:
        either = ", or ".join(f"{fault} ({cure})" for fault, cure in readings)
        return [f"the phase turns backwards, so the data is either {either}."]
    if timing.undersampled:
        return [
            f"the data is undersampled: a step of {step} is too coarse for its delays, so a model"
            " would be wrong between the samples. Export a finer sweep, or cut it with --band."
        ]
    return []
