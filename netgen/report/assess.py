"""The report of a circuit, from its own nodal analysis against the data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.findings import Findings
from netgen.diagnosis.resistance import describe_dc
from netgen.differential.figures import readings
from netgen.numerics.gain import gain
from netgen.options import Options
from netgen.report.explain import explained, gain_warnings
from netgen.report.report import Report
from netgen.scorecard.card import Scorecard
from netgen.scorecard.checks import DEFAULT_TOL, impedance_error
from netgen.scorecard.grades import grade
from netgen.search.outcome import Outcome
from netgen.stamping.nodal import Analysis
from netgen.support.arrays import Complexes, rms
from netgen.values.circuit import Circuit
from netgen.values.network import Network

ANALYSIS_ROUNDING = 5e-10  # an excess gain of the written circuit below this is the analysis's own


def assess(
    circuit: Circuit,
    outcome: Outcome,
    network: Network,
    card: Scorecard,
    findings: Findings,
    options: Options,
) -> Report:
    """Measure the circuit, fill in the scorecard, and say in words where it falls short."""
    hertz, limit = card.network.frequency, findings.gain_limit(options.passivity)
    analysis = Analysis(circuit, network.z0)
    s = analysis.s(hertz)
    report = measured(analysis, s[card.measured], outcome, network, findings, options)
    grades = grade(card, s, lambda: outcome.fitted.s(hertz, network.z0), limit, outcome.stalled)
    return explained(report, grades, network, outcome, findings, options)


def measured(
    analysis: Analysis,
    s: Complexes,
    outcome: Outcome,
    network: Network,
    findings: Findings,
    options: Options,
) -> Report:
    """Return the figures of a circuit whose S at the data's samples this is."""
    hertz, model = network.frequency, outcome.model
    peak = float(gain(analysis.core(np.minimum(outcome.peaks, 1e9 * hertz[-1])), "s").max())
    report = Report(
        source=network.source,
        changes=network.changes,
        names=network.names,
        ports=network.ports,
        samples=len(hertz),
        band=(float(hertz[0]), float(hertz[-1])),
        z0=tuple(network.z0.tolist()),
        method=outcome.method,
        domain=model.domain,
        route=outcome.route,
        order=model.order,
        states=model.states,
        elements=analysis.elements,
        tol=options.tol or DEFAULT_TOL,
        rms=rms(s - network.s),
        max=float(abs(s - network.s).max()),
        z_rel=float(np.percentile(impedance_error(s, network.s), 95)),
        passive=outcome.passive and peak <= 1 + ANALYSIS_ROUNDING,
        gain=peak,
        passivity_test=outcome.test,
        dc=describe_dc(analysis.s([0.0])[0].real, network.z0) if network.reaches_dc else (),
        delays=model.delays,
        pairs=network.pairs,
        mixed_mode=readings(network, s),
        warnings=(*network.warnings, *outcome.remarks),
        problems=(),
    )
    notes, problems = gain_warnings(report, findings, options)
    return replace(report, warnings=(*report.warnings, *notes)).with_problems(*problems)
