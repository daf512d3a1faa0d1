"""Why a check is not met, and what to try. Only here is the diagnosis consulted, after the fit."""

from __future__ import annotations

from dataclasses import replace

from netgen.diagnosis.dc import doubts_about_dc
from netgen.diagnosis.findings import Findings
from netgen.options import Options
from netgen.report.report import Report
from netgen.report.text import amount, place
from netgen.scorecard.grades import ACAUSAL, ASYMMETRY, GAIN, LIMITED, MET, MISSED, NOISE, Grade
from netgen.scorecard.uncertainty import POOR
from netgen.search.outcome import Outcome
from netgen.values.network import Network

PASSIVE_DATA = 1.02  # gain up to this is ordinary measurement error, and not worth a word
NOISY = 0.1  # of the rms error: with less noise than this, a rough residual is something else


def gain_warnings(
    report: Report, findings: Findings, options: Options
) -> tuple[list[str], list[str]]:
    """Return the remarks on passivity, and the problems that make the model unfit to use."""
    if findings.active:
        return [
            f"the data is active, with a gain of {findings.gain:.3g}. The model keeps that gain: "
            "it is stable between matched ports, but not passive."
        ], []
    if not report.passive and options.passivity == "off":
        return [
            f"the model is not passive (gain 1 + {report.gain - 1:.2g}), as enforcement is off. "
            "It may make a transient simulation diverge."
        ], []
    if not report.passive:
        return [], [f"the circuit is not passive (gain {report.gain:.12g}). Try --domain s."]
    if findings.gain > PASSIVE_DATA:
        note = f"the data has a gain of up to {findings.gain:.3g}, which the model leaves out."
        optional = report.passivity_test != "construction"
        return [note + " If that gain is real, use --passivity off." * optional], []
    return [], []


def _limited_by(fault: str, report: Report, findings: Findings) -> str:
    if fault == NOISE and findings.noise < NOISY * min(report.rms, report.tol):
        return "its scatter from sample to sample"
    return {
        NOISE: "its noise",
        GAIN: f"its gain of up to 1 + {findings.gain - 1:.1e}",
        ASYMMETRY: "its calibration, as S differs from its transpose",
        ACAUSAL: "errors that no causal model follows",
    }[fault]


def _advice(outcome: Outcome, options: Options) -> str:
    if outcome.cut_short:
        return "the search was cut short. Give it more time"
    if options.order is not None:
        return f"order {options.order} may not be enough. Leave out --order"
    if outcome.model.delays:
        return "ideal lines came no closer. Try a smaller --tol, or leave out --delay"
    if options.method != "auto" or options.domain != "auto":
        return "try it without --method and --domain"
    if options.tol is None:
        return "more poles lowered the error too little. Try a smaller --tol, or a narrower --band"
    return "more poles do not help. Narrow --band, or run 'netgen check' on the data"


def explained(
    report: Report,
    grades: list[Grade],
    network: Network,
    outcome: Outcome,
    findings: Findings,
    options: Options,
) -> Report:
    """Return the report with its scorecard in words, and the warnings that follow from it."""
    notes, timing = list[str](), ""
    if findings.undersampled or any(one.status != MET for one in grades):
        if findings.conjugated or findings.advance:
            from netgen.search.repairs import confirmed

            findings = confirmed(findings, network, outcome.fitted)
        notes = list(findings.causes)
        timing = "its timing" if findings.conjugated or findings.advance else ""
        timing = "its coarse sweep" if findings.undersampled else timing
    advice, told = _advice(outcome, options), []
    held_back = outcome.cut_short or options.order is not None  # then a miss is not the data's
    for one in grades:
        if timing and ((one.status == MISSED and not held_back) or one.cause == ACAUSAL):
            one = replace(one, status=LIMITED, cause=timing)
        elif one.status != MET:
            cause = advice if one.status == MISSED else _limited_by(one.cause, report, findings)
            one = replace(one, cause=cause)
        told.append(one)
    problems, first = [], told[0]
    why = f"the data is limited by {first.cause}" if first.status == LIMITED else first.cause
    why = "see the fault of the data above" if notes and first.status != MET else why
    if report.rms > max(POOR, report.tol):
        problems.append(f"the fit is poor, at {report.rms:.2g} rms: {why}.")
    elif report.rms > report.tol and options.tol is not None:
        problems.append(
            f"the error of {report.rms:.2g} rms misses the tolerance of {report.tol:g}: {why}."
        )
    missed = [one for one in told[len(problems) :] if one.status == MISSED]
    if missed:
        each = (
            f"{one.check} ({amount(one.value, one.unit)}, most {place(one, report)})"
            for one in missed
        )
        notes.append(f"the model misses the limit on {', '.join(each)}: {advice}.")
    warnings = (*report.warnings, *notes, *doubts_about_dc(network))
    return replace(report, scorecard=tuple(told), warnings=warnings).with_problems(*problems)
