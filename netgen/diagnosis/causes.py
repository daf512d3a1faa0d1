"""The sentences that name a fault of the data which would make a fit poor, and its repair.

``netgen check`` and ``netgen build`` both print these, so the two cannot disagree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from netgen.diagnosis.repairs import CONJUGATED, DELAYED
from netgen.diagnosis.time_direction import TimeDirection
from netgen.support.units import with_unit
from netgen.values.network import Network

# The advance is a lower bound, at which a passive fit is only just possible. The delay to add is
# longer by this share of a period of the band's width, but by no more than this many times itself.
MARGIN_PERIODS = 0.3
MARGIN_TIMES = 2.0
STEPS_PER_TURN = 4  # a sweep with this many steps to each turn of the phase leaves no doubt


class Repair(Enum):
    """A change to the data that a flag can make."""

    CONJUGATE = auto()
    ADD_DELAY = auto()
    CUT_BAND = auto()


class Trial(NamedTuple):
    """A repair that has helped: its flag, and a trial fit's rms error without it and with it."""

    repair: Repair
    flag: str
    before: float
    after: float

    def __str__(self) -> str:
        errors = f"from {size_figure(self.before)} to {size_figure(self.after)} rms"
        return f"{self.flag} took the error of a trial fit {errors}"


def size_figure(size: float) -> str:
    """Return a size in S to two digits, like ``3.1e-4``."""
    mantissa, exponent = f"{size:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def gain_figure(gain: float) -> str:
    """Return a gain above 1 with two digits of its excess, like ``1.0042``."""
    decimals = 1 - math.floor(math.log10(gain - 1)) if 1 < gain < 2 else 2
    return f"{gain:.{decimals}f}".rstrip("0").rstrip(".")


def as_typed(value: float, unit: str, digits: int) -> str:
    """Return a value as it is typed after a flag, like ``12ps``."""
    return with_unit(value, unit, digits).replace(" ", "")


def delay_to_add(advance: float, network: Network) -> float:
    """Return the seconds that leave room for a fit of data which is this far ahead of time."""
    width = network.frequency[-1] - network.frequency[0]
    return advance + min(MARGIN_TIMES * advance, MARGIN_PERIODS / width)


def delay_flag(delay: float, network: Network) -> str:
    """Return the flag that adds this delay to any that the user has added already."""
    is_delayed = any(change.endswith(DELAYED) for change in network.changes)
    return f"--add-delay {as_typed(delay, 's', 2)}{' more' if is_delayed else ''}"


def conjugate_flag(network: Network) -> str:
    """Return the change to the command that conjugates this data."""
    return "leaving out --conjugate" if CONJUGATED in network.changes else "--conjugate"


def suspected_causes(timing: TimeDirection, network: Network) -> list[str]:
    """Return the sentence on a fault of timing whose repairs have not been tried, if it has one."""
    repairs = {}
    if timing.conjugated:
        repairs[Repair.CONJUGATE] = f"{conjugate_flag(network)} may repair that"
    if timing.advance:
        flag = delay_flag(delay_to_add(timing.advance, network), network)
        repairs[Repair.ADD_DELAY] = f"{flag} may repair that"
    return _timing_causes(timing, repairs)


def tried_causes(timing: TimeDirection, trials: Sequence[Trial]) -> list[str]:
    """Return the sentences on the repairs that have helped, and on a sweep that is too coarse."""
    causes = _timing_causes(timing, {trial.repair: str(trial) for trial in trials})
    for trial in trials:
        if trial.repair is Repair.CUT_BAND:
            causes.append(f"one end of the band is hard to fit: {trial}.")
    return causes


def _timing_causes(timing: TimeDirection, repairs: dict[Repair, str]) -> list[str]:
    """Return one sentence with each reading of the timing, given what to say of their repairs."""
    step = with_unit(timing.step, "Hz", 3)
    readings = []
    if Repair.CONJUGATE in repairs:
        readings.append(("conjugated", repairs[Repair.CONJUGATE]))
    if Repair.ADD_DELAY in repairs:
        fault = "not causal, as if over-de-embedded"
        # A trial alone shows that the delay helps, but not why.
        readings.append(
            (fault if timing.advance else f"probably {fault}", repairs[Repair.ADD_DELAY])
        )
    if timing.wrapped:
        delay = with_unit(timing.wrapped, "s", 2)
        fault = f"undersampled, with a delay of {delay} that a step of {step} cannot follow"
        finer_step = with_unit(1 / (STEPS_PER_TURN * timing.wrapped), "Hz", 2)
        is_likeliest = timing.delay == timing.wrapped  # the pulses' tails have settled on it
        place = 0 if is_likeliest else len(readings)
        readings.insert(place, (fault, f"export a step under {finer_step}"))

    if len(readings) == 1:
        fault, repair = readings[0]
        return [f"the data is {fault}: {repair}."]
    if readings:
        either = ", or ".join(f"{fault} ({repair})" for fault, repair in readings)
        return [
            f"the phase rises with frequency, so the data is either {either}."
            " Choose by what you know of the part."
        ]
    if timing.undersampled:
        return [
            f"the data is undersampled: a step of {step} is too coarse for its delays, so a model"
            " would be wrong between the samples. Export a finer sweep."
        ]
    return []


def gain_cause(gain: float, passivity_floor: float) -> str:
    """Return the sentence on data that is far from passive, and yet no amplifier."""
    return (
        f"the data is not passive, with a gain of up to {gain_figure(gain)}, so a passive model"
        f" must miss it by {size_figure(passivity_floor)} rms. Check the calibration."
    )


def noise_cause(noise: float) -> str:
    """Return the sentence on data that is too noisy for a useful model."""
    return (
        f"the data is noisy, at {size_figure(noise)} rms, and no model can come closer than that."
        " Measure with more averaging."
    )
