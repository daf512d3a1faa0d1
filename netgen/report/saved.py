"""A saved model with its report, and the checks that it must pass to be used again."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, get_type_hints

import numpy as np

from netgen.differential.checks import OF_PAIRS
from netgen.differential.figures import Reading
from netgen.emit.dialects import XYCE_LINES
from netgen.errors import NetgenError
from netgen.formats import store
from netgen.numerics.domains import REFERENCE_EXPONENT
from netgen.numerics.gain import gain, passive_limit
from netgen.passivity.check import check_passivity
from netgen.report.report import Report
from netgen.scorecard.grades import LIMITED, MET, MISSED, Grade
from netgen.search.outcome import ANALYSIS_ROUNDING, AS_GOOD_AS_INFINITE, PEAKS
from netgen.stamping.nodal import NodalAnalysis
from netgen.support.files import PathLike
from netgen.values.circuit import Circuit
from netgen.values.model import Model, as_modes

# What format 1 keeps of a report. A tuple stands for a list of that type.
KEPT: dict[str, Any] = {
    "source": str,
    "changes": (str,),
    "names": (str,),
    "samples": int,
    "band": (float,),
    "z0": (float,),
    "method": str,
    "route": str,
    "tol": float,
    "rms": float,
    "max": float,
    "z_rel": float,
    "passive": bool,
    "gain": float,
    "dc": (str,),
    "warnings": (str,),
    "problems": (str,),
}
# The scorecard is kept too, but a file need not have one.
GRADE: dict[str, Any] = {
    "check": str,
    "value": float,
    "limit": float,
    "unit": str,
    "status": str,
    "entry": (int,),
    "frequency": float,
    "cause": str,
}
PAIRS = "pairs", "pairing", "mixed_mode"  # kept only where there are pairs
PROBES = 64  # frequencies at which the new circuit is compared with the model
SAME = 1e-6  # in S: a circuit this close to the model has the model's errors


@dataclass(frozen=True, eq=False)
class Saved:
    """The content of a file that ``--save`` wrote."""

    path: str
    model: Model
    name: str
    report: Report


def saved_text(model: Model, name: str, report: Report) -> str:
    """Return the file. It holds no time or folder, so equal builds are equal bytes."""
    figures = replace(report.leniently(), source=PurePath(report.source).name).to_dict()
    kept = {key: figures[key] for key in (*KEPT, "scorecard", *PAIRS * bool(report.pairs))}
    kept["warnings"] = [text for text in kept["warnings"] if text != XYCE_LINES]  # of one netlist
    return store.dumps(model, {"name": name, "report": kept})


def load_saved(path: PathLike) -> Saved:
    model, content = store.load_with_notes(path)
    try:
        name = _typed(content["name"], str)
        kept = {key: _typed(content["report"][key], kind) for key, kind in KEPT.items()}
        kept["scorecard"] = tuple(map(_grade, _typed(content["report"].get("scorecard", []), list)))
        kept |= _pairs(content["report"], model.ports) if "pairs" in content["report"] else {}
        (low, high), z0 = kept["band"], kept["z0"]
        if not (0 <= low < high < math.inf and all(0 < ohms < math.inf for ohms in z0)):
            raise ValueError
        if not len(z0) == len(kept["names"]) == model.ports:
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise NetgenError(f"the model's report is malformed. {store.AGAIN}", path) from None
    kept |= {"ports": model.ports, "order": model.order, "states": model.states, "elements": 0}
    report = Report(**kept, domain=model.domain, passivity_test="", delays=model.delays)
    return Saved(str(path), model, name, report)


def _pairs(stored: Any, ports: int) -> dict[str, Any]:
    pairs, kinds = _typed(stored["pairs"], ((int,),)), get_type_hints(Reading)
    if not all(len(pair) == 2 and 1 <= min(pair) < max(pair) <= ports for pair in pairs):
        raise ValueError
    found = tuple(
        Reading(*(_typed(one[key], kind) for key, kind in kinds.items()))
        for one in _typed(stored["mixed_mode"], list)
    )
    return {"pairs": pairs, "pairing": _typed(stored["pairing"], str), "mixed_mode": found}


def _grade(stored: Any) -> Grade:
    one = Grade(**{key: _typed(stored[key], kind) for key, kind in GRADE.items()})
    if (
        one.status not in (MET, LIMITED, MISSED)
        or len(one.entry) not in (0, 4 if one.check in OF_PAIRS else 2)
        or one.value < 0
        or one.limit < 0
    ):
        raise ValueError
    return one


def _typed(value: Any, kind: Any) -> Any:
    if isinstance(kind, tuple):
        return tuple(_typed(item, kind[0]) for item in _typed(value, list))
    if kind is float and (value is None or isinstance(value, int)):
        return math.inf if value is None else float(value)  # JSON has no infinity
    if not isinstance(value, kind):
        raise TypeError
    return value


def reassess(circuit: Circuit, saved: Saved) -> Report:
    """Return the saved figures for a new circuit, having tested its passivity and its response."""
    model = saved.model
    report = saved.report
    low, top = report.band
    core = model.core
    modes = as_modes(core).in_units(
        1 / (2 * np.pi * top), core.z0 ** -REFERENCE_EXPONENT[model.domain]
    )
    verdict = check_passivity(modes, model.domain)
    analysis = NodalAnalysis(circuit, np.array(report.z0))
    peaks = top * np.minimum(verdict.omega[:PEAKS], AS_GOOD_AS_INFINITE)
    peak = float(gain(analysis.core(peaks), "s").max())
    within = verdict.within(passive_limit(model.domain))
    if report.passive and not within:
        cause = f"the file calls this model passive, but it is not (gain {peak:.6g})."
        raise NetgenError(f"{cause} {store.AGAIN}", saved.path)
    passive = within and peak <= 1 + ANALYSIS_ROUNDING
    problems = []
    if not passive and (report.passive or not report.warnings):
        problems.append(f"the circuit is not passive (gain {peak:.12g}). Try another --form.")
    hertz = np.linspace(low, top, PROBES)
    off = float(abs(analysis.s(hertz) - model.s(hertz, report.z0)).max())
    if not off <= max(SAME, report.rms / 10):
        problems.append(
            f"the circuit differs from the saved model by {off:.2g} in S. Try another --form."
        )
    return replace(
        report,
        elements=len(circuit.elements),
        passive=passive,
        gain=peak,
        passivity_test=verdict.test,
    ).with_problems(*problems)
