"""The choice between a model with delays and a plain one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.delay.line import LineSearch, Search, size
from netgen.delay.paths import NoLineError
from netgen.diagnosis.findings import Findings
from netgen.errors import NetgenError
from netgen.options import Options
from netgen.scorecard.card import Scorecard
from netgen.scorecard.checks import DEFAULT_TOL
from netgen.search.outcome import Outcome, with_time_noted
from netgen.support.arrays import rms
from netgen.support.clock import Clock
from netgen.values.network import Network

SAME_ERROR = 1.1  # errors within this ratio count as the same
# Noise makes S and its transpose differ by √2 times itself, in the entries off the diagonal.
ASYMMETRY = 3.0
FAR_SMALLER = 2  # times the estimate, which errs on the large side


def search_with_delays(
    network: Network,
    card: Scorecard,
    findings: Findings,
    options: Options,
    clock: Clock,
    search: Search,
) -> Outcome:
    """Return the model with delays if it is passive and smaller, else the plain one and why."""
    tol = options.tol or DEFAULT_TOL
    try:
        line = _line_search(network, findings, options, clock, search).smallest()
    except NoLineError as why:
        return _instead(search(card, findings, options, clock), str(why))
    except np.linalg.LinAlgError:
        echoes = "the echoes between the ends of the line do not die away"
        return _instead(search(card, findings, options, clock), echoes)
    if line.won:
        return with_time_noted(line.outcome, clock)
    plain = search(card, findings, options, clock)
    error = rms(plain.model.s(network.frequency, network.z0) - network.s)
    elements = size(plain.model)
    if not line.outcome.passive:
        return _instead(plain, "the ends of the line could not be made passive")
    if line.error > max(tol, SAME_ERROR * error):
        return _instead(plain, f"with them the error is {line.error:.2g} rms, not {error:.2g}")
    if line.elements >= elements and error <= max(tol, SAME_ERROR * line.error):
        return _instead(plain, f"with them it has {line.elements:,} elements, not {elements:,}")
    return with_time_noted(line.outcome, clock)


def hints(
    network: Network, findings: Findings, options: Options, elements: int, search: Search
) -> tuple[str, ...]:
    """Return the advice to try delays, if they should make a netlist of this size far smaller."""
    try:
        options = replace(options, delay="auto")
        expected = _line_search(network, findings, options, Clock(), search).expected_size()
    except (NetgenError, NoLineError):  # the other options rule delays out, or the data does
        return ()
    if elements < FAR_SMALLER * expected:
        return ()
    return ("this is a long line: --delay auto should give a far smaller netlist",)


def _line_search(
    network: Network, findings: Findings, options: Options, clock: Clock, search: Search
) -> LineSearch:
    tol = options.tol or DEFAULT_TOL
    floor = float(np.hypot(findings.noise, findings.passivity_floor))
    if findings.active:
        raise NoLineError("the data has gain, so echoes along a line might grow")
    if findings.undersampled or findings.conjugated or findings.advance:
        raise NoLineError("the timing of the data is at fault, so its delay is in doubt")
    if findings.reciprocity > ASYMMETRY * max(floor, tol):
        raise NoLineError("the data is not reciprocal, as a line is")
    method = "vf" if options.method == "auto" else options.method
    return LineSearch(network, tol, floor, method, clock, search)


def _instead(plain: Outcome, why: str) -> Outcome:
    return replace(plain, remarks=(f"the model has no delays: {why}.", *plain.remarks))
