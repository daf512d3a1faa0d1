"""The words of a report: why a check is not met, what to try, and what to know about gain.

The scorecard grades a circuit without asking what is wrong with the data. Here its grades meet the
diagnosis, after the fit, so that a fault of the data is named only if it has done harm.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from netgen.diagnosis.dc import doubts_about_dc
from netgen.diagnosis.findings import Findings
from netgen.options import Options
from netgen.report.report import Report
from netgen.report.text import amount, place
from netgen.scorecard.grades import ACAUSAL, ASYMMETRY, GAIN, LIMITED, MET, MISSED, NOISE, Grade
from netgen.search.outcome import Outcome
from netgen.values.network import Network

# A gain of the data up to this is ordinary measurement error, and not worth a warning.
ORDINARY_GAIN = 1.02
# The scorecard takes any rough residual for noise. If the diagnosis has measured less noise than
# this share of the rms error, the report says "scatter" instead.
LEAST_NOISE_SHARE = 0.1
# An rms error in S above this misleads a simulation, so it fails the build unless --tol allows it.
POOR_FIT_RMS = 2e-2


def gain_warnings(
    report: Report, findings: Findings, options: Options, can_keep_gain: bool
) -> tuple[list[str], list[str]]:
    """Return the remarks on passivity, and the problems that make the model unfit to use.

    `can_keep_gain` says whether this kind of circuit can be built with ``--passivity off``.
    """
    remarks = []
    problems = []
    if findings.active:
        remarks.append(
            f"the data is active, with a gain of {findings.gain:.3g}. The model keeps that gain: "
            "it is stable between matched ports, but not passive."
        )
    elif not report.passive and options.passivity == "off":
        remarks.append(
            f"the model is not passive (gain 1 + {report.gain - 1:.2g}), as enforcement is off. "
            "It may make a transient simulation diverge."
        )
    elif not report.passive:
        problems.append(f"the circuit is not passive (gain {report.gain:.12g}). Try --domain s.")
    elif findings.gain > ORDINARY_GAIN:
        remark = f"the data has a gain of up to {findings.gain:.3g}, which the model leaves out."
        if can_keep_gain:
            remark += " If that gain is real, use --passivity off."
        remarks.append(remark)
    return remarks, problems


def explained(
    report: Report,
    grades: list[Grade],
    network: Network,
    outcome: Outcome,
    findings: Findings,
    options: Options,
) -> Report:
    """Return the report with its scorecard in words, and the warnings that follow from it.

    The first of the `grades` is that of the rms error.
    """
    data_faults: tuple[str, ...] = ()
    timing_fault = ""
    if findings.undersampled or any(grade.status != MET for grade in grades):
        findings = _with_timing_confirmed(findings, network, outcome)
        data_faults = findings.causes
        timing_fault = _timing_fault(findings)

    advice = _advice(outcome, options)
    # A search that was not free to finish says nothing about the data when it misses a check.
    search_was_free = not outcome.cut_short and options.order is None
    scorecard = []
    for grade in grades:
        unexplained = grade.status == MISSED and search_was_free
        if timing_fault and (unexplained or grade.cause == ACAUSAL):
            scorecard.append(replace(grade, status=LIMITED, cause=timing_fault))
        elif grade.status == LIMITED:
            scorecard.append(replace(grade, cause=_fault_in_words(grade.cause, report, findings)))
        elif grade.status == MISSED:
            scorecard.append(replace(grade, cause=advice))
        else:
            scorecard.append(grade)

    rms_grade, *other_grades = scorecard
    problems = _rms_problems(report, _reason_for(rms_grade, data_faults), options)
    unreported = other_grades if problems else scorecard
    warnings = (
        *report.warnings,
        *data_faults,
        *_missed_check_warnings(unreported, report, advice),
        *doubts_about_dc(network),
    )
    return replace(report, scorecard=tuple(scorecard), warnings=warnings).with_problems(*problems)


def _with_timing_confirmed(findings: Findings, network: Network, outcome: Outcome) -> Findings:
    """Return the findings without a suspected fault of timing whose repair does not help a fit."""
    if not (findings.conjugated or findings.advance):
        return findings
    from netgen.search.repairs import confirmed

    return confirmed(findings, network, outcome.fitted)


def _timing_fault(findings: Findings) -> str:
    """Return what keeps any causal model from following the data, or an empty string."""
    if findings.undersampled:
        return "its coarse sweep"
    if findings.conjugated or findings.advance:
        return "its timing"
    return ""


def _fault_in_words(fault: str, report: Report, findings: Findings) -> str:
    """Return the end of the sentence "the data is limited by", for a fault of `grades`."""
    if fault == NOISE and findings.noise < LEAST_NOISE_SHARE * min(report.rms, report.tol):
        return "its scatter from sample to sample"
    words = {
        NOISE: "its noise",
        GAIN: f"its gain of up to 1 + {findings.gain - 1:.1e}",
        ASYMMETRY: "its calibration, as S differs from its transpose",
        ACAUSAL: "errors that no causal model follows",
    }
    return words[fault]


def _advice(outcome: Outcome, options: Options) -> str:
    """Return what to try about a missed check. The likeliest cause is tested first."""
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


def _reason_for(grade: Grade, data_faults: Sequence[str]) -> str:
    """Return why a check is not met, for a message that follows the warnings about the data."""
    if data_faults and grade.status != MET:
        return "see the fault of the data above"
    if grade.status == LIMITED:
        return f"the data is limited by {grade.cause}"
    return grade.cause


def _rms_problems(report: Report, reason: str, options: Options) -> list[str]:
    """Return the problem with an rms error that is poor, or above a tolerance that the user set."""
    if report.rms > max(POOR_FIT_RMS, report.tol):
        return [f"the fit is poor, at {report.rms:.2g} rms: {reason}."]
    if report.rms > report.tol and options.tol is not None:
        return [
            f"the error of {report.rms:.2g} rms misses the tolerance of {report.tol:g}: {reason}."
        ]
    return []


def _missed_check_warnings(grades: Sequence[Grade], report: Report, advice: str) -> list[str]:
    """Return one warning that lists all missed checks, or none if there are none."""
    missed = [
        f"{grade.check} ({amount(grade.value, grade.unit)}, most {place(grade, report)})"
        for grade in grades
        if grade.status == MISSED
    ]
    if not missed:
        return []
    return [f"the model misses the limit on {', '.join(missed)}: {advice}."]
