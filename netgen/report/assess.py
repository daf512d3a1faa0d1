"""The report of a circuit, from its own nodal analysis against the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.diagnosis.dc import doubts_about_dc
from netgen.diagnosis.findings import Findings
from netgen.diagnosis.resistance import describe_dc
from netgen.numerics.gain import gain
from netgen.options import Options
from netgen.report.report import Report
from netgen.scorecard.aims import impedance_error
from netgen.scorecard.target import BAND_PASS, DC_TOL, DEFAULT_TOL
from netgen.search.driver import Outcome
from netgen.stamping.nodal import Analysis
from netgen.support.arrays import rms
from netgen.values.circuit import Circuit
from netgen.values.network import Network

POOR = 2e-2  # an rms error above this misleads a simulation
ANALYSIS_ROUNDING = 5e-10  # an excess gain of the written circuit below this is the analysis's own
PASSIVE_DATA = 1.02  # gain up to this is ordinary measurement error, and not worth a word


@dataclass(frozen=True)
class _Figures:
    rms: float
    tol: float
    dc: float
    passive: bool
    gain: float


def assess(
    circuit: Circuit, outcome: Outcome, network: Network, findings: Findings, options: Options
) -> Report:
    """Measure the circuit, and say in words where it falls short."""
    analysis, hertz, model = Analysis(circuit, network.z0), network.frequency, outcome.model
    s = analysis.s(hertz)
    error, at_dc = s - network.s, analysis.s([0.0])[0].real
    peak = float(gain(analysis.core(np.minimum(outcome.peaks, 1e9 * hertz[-1])), "s").max())
    passive = outcome.passive and peak <= 1 + ANALYSIS_ROUNDING
    dc_error = float(abs(error[0].real).max()) if hertz[0] == 0 else 0.0
    figures = _Figures(rms(error), options.tol or DEFAULT_TOL, dc_error, passive, peak)
    notes, problems = _judgement(figures, outcome, findings, options)
    notes += doubts_about_dc(network)
    dc = describe_dc(at_dc, network.z0) if hertz[0] <= BAND_PASS * hertz[-1] else ()
    return Report(
        source=network.source,
        changes=network.changes,
        ports=network.ports,
        samples=len(hertz),
        band=(float(hertz[0]), float(hertz[-1])),
        z0=tuple(network.z0.tolist()),
        method=outcome.method,
        domain=model.domain,
        route=outcome.route,
        order=model.order,
        states=model.states,
        elements=len(circuit.elements),
        tol=figures.tol,
        rms=figures.rms,
        max=float(abs(error).max()),
        z_rel=float(np.percentile(impedance_error(s, network.s), 95)),
        passive=passive,
        gain=peak,
        passivity_test=outcome.test,
        dc=dc,
        delays=model.delays,
        warnings=(*network.warnings, *notes, *problems),
        problems=tuple(problems),
    )


def _judgement(
    figures: _Figures, outcome: Outcome, findings: Findings, options: Options
) -> tuple[list[str], list[str]]:
    """Return the remarks, and the problems that make the model unfit to use as it is."""
    notes, problems = list(outcome.remarks), []
    if findings.active:
        notes.append(
            f"the data is active, with a gain of {findings.gain:.3g}. The model keeps that gain: "
            "it is stable between matched ports, but not passive."
        )
    elif not figures.passive and options.passivity == "off":
        notes.append(
            f"the model is not passive (gain 1 + {figures.gain - 1:.2g}), as enforcement is off. "
            "It may make a transient simulation diverge."
        )
    elif not figures.passive:
        problems.append(f"the circuit is not passive (gain {figures.gain:.12g}). Try --domain s.")
    elif findings.gain > PASSIVE_DATA:
        notes.append(
            f"the data has a gain of up to {findings.gain:.3g}, which the model leaves out. "
            "If that gain is real, use --passivity off."
        )
    if figures.rms > figures.tol:
        notes += findings.causes
        error, why = f"{figures.rms:.2g} rms", _why(figures, findings, options)
        why = "the search was cut short." if outcome.cut_short else why
        if figures.rms > max(POOR, figures.tol):
            problems.append(f"the fit is poor, at {error}: {why}")
        elif options.tol is not None:
            problems.append(f"the error of {error} misses the tolerance of {figures.tol:g}: {why}")
        else:
            notes.append(f"the fit stops at {error}, above the aim of {figures.tol:g}: {why}")
    elif findings.undersampled:
        notes += findings.causes
    if figures.dc > DC_TOL:
        notes.append(
            f"the model is off by {figures.dc:.2g} at 0 Hz: the sample there has gain, or does not "
            "agree with a passive model of the others."
        )
    return notes, problems


def _why(figures: _Figures, findings: Findings, options: Options) -> str:
    if findings.causes:
        return "see the fault of the data above."
    if options.order is not None:
        return f"order {options.order} may not be enough. Leave out --order."
    if findings.noise > 0.6 * figures.rms:
        return (
            f"the data's noise is about {findings.noise:.2g}, and more poles would only fit that."
        )
    if findings.passivity_floor > 0.5 * figures.rms and not findings.active:
        return f"the data itself is {findings.passivity_floor:.2g} away from passive."
    if figures.rms > POOR:
        return (
            "more poles do not help. The data may be slightly non-causal: try a small --add-delay."
        )
    if options.tol is not None:
        return "more poles do not help. Run 'netgen check' on the data, or narrow --band."
    return "a circuit twice the size would gain little. Use --tol to go further."
