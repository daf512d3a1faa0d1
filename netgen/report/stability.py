"""The stability of an active model between resistors: its line of the scorecard, and its words."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.options import Options
from netgen.passivity.terminated import HIGHEST_OHMS, LOWEST_OHMS, Stability, check_stability
from netgen.report.report import Report
from netgen.scorecard.grades import MET, MISSED, Grade
from netgen.support.units import with_unit
from netgen.values.model import Model
from netgen.values.network import Network

STABILITY = "stability"
# The check's value is the share of the tested terminations at which the model is at fault. This
# limit is less than one of them.
STABILITY_LIMIT = 1e-3


def where_stable(model: Model, data: Network) -> str:
    """Return sentences that say between which resistive terminations the model is stable."""
    stability = check_stability(model, data)
    if not stability.oscillates.any():
        lowest = with_unit(LOWEST_OHMS, "ohm")
        highest = with_unit(HIGHEST_OHMS, "ohm")
        return f"It is stable between resistive terminations from {lowest} to {highest}."

    first = int(stability.oscillates.argmax())
    closer = stability.mismatch < stability.mismatch[first] * (1 - 1e-9)
    if not closer.any():
        return f"It is unstable even between matched ports, {_at(stability, first)}."
    safe = _range_of_ohms(float(stability.mismatch[closer].max()), data)
    unstable = f"It is stable {safe}, but not {_between(stability, first)}"
    if stability.at_fault.any():
        return f"{unstable}."
    return f"{unstable}, where the data is unstable too or has no margin."


def with_stability(report: Report, model: Model, data: Network, options: Options) -> Report:
    """Return the report of an active model with its grade for stability, and any warning."""
    stability = check_stability(model, data)
    if not stability.at_fault.any():
        grade = Grade(STABILITY, 0.0, STABILITY_LIMIT, "%", MET, (), 0.0)
        return replace(report, scorecard=(*report.scorecard, grade))

    first = int(stability.at_fault.argmax())
    cause = (
        f"the model is unstable {_between(stability, first)}, {_at(stability, first)}, "
        f"although the data is stable there. {_advice(options)}"
    )
    share = float(stability.at_fault.mean())
    hertz = float(np.nan_to_num(stability.hertz[first], posinf=0))
    grade = Grade(STABILITY, share, STABILITY_LIMIT, "%", MISSED, (), hertz, cause)
    warnings = (*report.warnings, f"{cause}.")
    return replace(report, scorecard=(*report.scorecard, grade), warnings=warnings)


def _range_of_ohms(mismatch: float, data: Network) -> str:
    """Return the terminations that are within this factor of the references, in words."""
    if np.isclose(mismatch, 1):
        return "between matched ports"
    if np.ptp(data.z0) > 0:
        return f"while each port sees a resistance within a factor of {mismatch:.3g} of its own"
    lowest = with_unit(data.z0[0] / mismatch, "ohm", 3)
    highest = with_unit(data.z0[0] * mismatch, "ohm", 3)
    return f"while each port sees {lowest} to {highest}"


def _between(stability: Stability, index: int) -> str:
    """Return one termination in words."""
    ohms = [with_unit(resistance, "ohm", 3) for resistance in stability.ohms[index]]
    if len(ohms) == 1:
        return f"with {ohms[0]} at its port"
    if len(set(ohms)) == 1:
        return f"with {ohms[0]} at every port"
    *others, last = (f"{value} at port {port}" for port, value in enumerate(ohms, 1))
    return f"with {', '.join(others)} and {last}"


def _at(stability: Stability, index: int) -> str:
    """Return the frequency at which the model is unstable between one termination, in words."""
    hertz = stability.hertz[index]
    if hertz == 0:
        return "with no oscillation but a runaway voltage"
    if np.isinf(hertz):
        return "far above the band"
    return f"at {with_unit(hertz, 'Hz', 3)}"


def _advice(options: Options) -> str:
    """Return what to do about a model that is at fault."""
    if options.passivity == "off":
        return "Leave out --passivity off, which also turns off the enforcement of stability"
    if options.domain in ("y", "z"):
        return "Leave out --domain, since stability is enforced only in S"
    if options.order is not None:
        return "Leave out --order, which allows no further poles"
    return "Keep the model away from those terminations"
