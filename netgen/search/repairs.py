"""Trials of the repairs that a flag can make, so that only one which has helped is advised.

A trial is a plain fit of a few ports and samples, made passive. The passivity matters: data that is
a few picoseconds ahead of time has a close fit, but only one with gain above the band.

The trials depend on the data alone, and not on a build's fit or options. So ``netgen check`` and
``netgen build`` give the same advice, with the same figures.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netgen.diagnosis.causes import (
    Repair,
    Trial,
    as_typed,
    conjugate_flag,
    delay_flag,
    delay_to_add,
    tried_causes,
)
from netgen.diagnosis.findings import Findings
from netgen.diagnosis.noise import noise_floor
from netgen.diagnosis.repairs import prepare
from netgen.diagnosis.witnesses import Fault, Witnesses
from netgen.errors import NetgenError
from netgen.options import Options
from netgen.scorecard.card import scorecard
from netgen.scorecard.common_checks import DEFAULT_TOL
from netgen.search.failures import losing_on_failure
from netgen.search.fits import plain_fit_of
from netgen.search.loop import search
from netgen.search.passivate import passivated
from netgen.search.task import Task
from netgen.support.arrays import Complexes, Indices, rms
from netgen.support.clock import Clock
from netgen.values.network import Network

# A repair has helped if it divides the error of a fit by this. One that the diagnosis does not
# suspect must do better, so that the luck of a fit cannot pass for it.
HELPFUL_IF_SUSPECTED = 1.6
HELPFUL = 2.5

FEWEST_SAMPLES = 8  # a fit of fewer says more about the fitter than about the data
TRIAL_SAMPLES = 120  # a trial keeps at least this many, which takes about a tenth of a second
SAMPLES_PER_TURN = 8  # and this many for each turn of the phase that the longest delay makes
TRIAL_PORTS = 2
# Where that leaves more samples than this, a trial is too slow to make without a suspicion. Such a
# network is long and lossy enough for an advance to do harm only at a size that the diagnosis sees.
MOST_SAMPLES_UNSUSPECTED = 2 * TRIAL_SAMPLES

# Delays are in periods of the highest frequency. The diagnosis sees any advance above the longest.
LONGEST_UNSUSPECTED_DELAY = 0.1
SHORTEST_DELAY = 5e-4  # less turns the phase by under 0.2°, which costs under the default tolerance
DELAY_WITHIN = 1.5  # a delay changes the part, so the least that will do is found to this factor
AS_GOOD = 1.3  # a shorter delay will do if its error is within this factor of the longest one's

CUT_SHARES = (0.05, 0.1, 0.2, 0.3)  # of the samples: a band without more is another band
ERROR_LEFT_BY_CUT = 0.6  # a cut is tried if the other samples have at most this share of the rms


class _Residuals(NamedTuple):
    """The errors (K, P, P) of a plain fit before and after it is made passive; NaN if it failed."""

    fitted: Complexes
    passive: Complexes


def confirmed(findings: Findings, network: Network) -> Findings:
    """Return the findings with the repairs that have helped, and without any that have not."""
    trials = _Bench(findings, network).helpful_trials()
    repairs = {trial.repair for trial in trials}
    has_timing_cause = findings.conjugated or findings.advance or findings.undersampled
    other_causes = findings.causes[1:] if has_timing_cause else findings.causes
    return replace(
        findings,
        conjugated=Repair.CONJUGATE in repairs,
        advance=findings.advance if Repair.ADD_DELAY in repairs else 0.0,
        causes=(*tried_causes(findings.timing, trials), *other_causes),
        trials=tuple(trials),
    )


@dataclass(frozen=True, eq=False)
class _Bench:
    """The part of some data on which repairs are tried, and the fits of that part."""

    findings: Findings
    network: Network

    def helpful_trials(self) -> list[Trial]:
        """Return the repairs that help. The band is cut only if no repair of the timing does."""
        if not self._is_worth_trying():
            return []
        trials = [trial for trial in (self._conjugation(), self._delay()) if trial]
        if not trials and (cut := self._cut()):
            trials.append(cut)
        return trials

    def _is_worth_trying(self) -> bool:
        findings = self.findings
        if len(self.network.frequency) < FEWEST_SAMPLES:
            return False
        is_suspected = findings.conjugated or findings.advance
        is_long = findings.undersampled or len(self._samples) > MOST_SAMPLES_UNSUSPECTED
        if is_long and not is_suspected:
            return False
        floor = findings.witnesses.floor[:, self._ports[:, None], self._ports]
        return max(DEFAULT_TOL, HELPFUL_IF_SUSPECTED * rms(floor)) < self._error < math.inf

    # The repairs

    def _conjugation(self) -> Trial | None:
        """Try conjugation, if the diagnosis suspects it or the data mostly turns anticlockwise."""
        changes = np.diff(self._part.s, axis=0)
        turns_backwards = np.vdot(changes[:-1], changes[1:]).imag > 0
        if not (self.findings.conjugated or turns_backwards):
            return None
        error = self._error_with(conjugate=True)
        flag = conjugate_flag(self.network)
        return self._if_helpful(Repair.CONJUGATE, flag, error, self.findings.conjugated)

    def _delay(self) -> Trial | None:
        """Try a delay that is surely enough. If it helps, bisect for the least that does as well.

        An advance that the diagnosis cannot see is so small that a fit follows it, and only
        passivity does not. So without a suspicion, it is tried only if passivity has cost much.
        """
        findings = self.findings
        passivity_costs = HELPFUL * _finite_rms(self._residuals.fitted) < self._error
        if not findings.advance and (findings.conjugated or not passivity_costs):
            return None
        period = 1 / self.network.frequency[-1]
        too_short = findings.advance or SHORTEST_DELAY * period
        enough = max(delay_to_add(too_short, self.network), LONGEST_UNSUSPECTED_DELAY * period)
        enough = _rounded(enough)
        error = self._error_with(add_delay=enough)
        trial = self._if_helpful(Repair.ADD_DELAY, "", error, bool(findings.advance))
        if trial is None:
            return None

        acceptable = max(AS_GOOD * error, min(DEFAULT_TOL, trial.before / HELPFUL))
        while enough > DELAY_WITHIN * too_short:
            between = _rounded(math.sqrt(enough * too_short))
            error_between = self._error_with(add_delay=between)
            if error_between <= acceptable:
                enough = between
                error = error_between
            else:
                too_short = between
        flag = delay_flag(enough, self.network)
        return trial._replace(flag=flag, after=error)

    def _cut(self) -> Trial | None:
        """Try the band without the shortest end that holds most of the error, if there is one.

        If that still misses the default tolerance, a longer cut is taken where it helps again.
        """
        hertz = self._part.frequency
        best: Trial | None = None
        largest_left = ERROR_LEFT_BY_CUT * self._error
        for share in CUT_SHARES:
            count = math.ceil(share * len(hertz))
            if rms(self._residuals.passive[:-count]) < largest_left:
                top = _rounded(hertz[-count - 1], 3)
                band = (0.0, top)
                flag = f"--band :{as_typed(top, 'Hz', 3)}"
            elif rms(self._residuals.passive[count:]) < largest_left:
                bottom = _rounded(hertz[count], 3)
                band = (bottom, math.inf)
                flag = f"--band {as_typed(bottom, 'Hz', 3)}:"
            else:
                continue
            error = self._error_with(band=band)
            if best and HELPFUL * error > best.after:
                break
            best = self._if_helpful(Repair.CUT_BAND, flag, error, is_suspected=False) or best
            if best and best.after <= DEFAULT_TOL:
                break
        return best

    def _if_helpful(
        self, repair: Repair, flag: str, error: float, is_suspected: bool
    ) -> Trial | None:
        """Return the trial of a repair that has left this error, or None if that is no real gain.

        A whole search can do far better than a plain fit. So a repair that nothing else points to
        must beat that too, which is slow, but is needed only once the repair has looked helpful.
        """
        if is_suspected:
            has_helped = HELPFUL_IF_SUSPECTED * error < self._error
            return Trial(repair, flag, self._error, error) if has_helped else None
        if HELPFUL * error > self._error:
            return None
        if self._error_of_search < max(HELPFUL * error, DEFAULT_TOL):
            return None
        return Trial(repair, flag, self._error_of_search, error)

    # The part of the data

    @cached_property
    def _ports(self) -> Indices:
        """The ports, from 0, of the entry that is the least causal, or else the strongest."""
        if self.network.ports <= TRIAL_PORTS:
            return np.arange(self.network.ports)
        strength = np.linalg.norm(self.network.s, axis=0)
        early = np.linalg.norm(self.findings.witnesses.local_size(Fault.NON_CAUSAL), axis=0)
        suspicion = early if early.any() else strength
        row, column = np.unravel_index(suspicion.argmax(), suspicion.shape)
        if row == column:
            np.fill_diagonal(strength, -1)
            column = strength[row].argmax()
        return np.unique([row, column])

    @cached_property
    def _samples(self) -> Indices:
        """Evenly chosen samples, with the first and the last, that still resolve the delay."""
        hertz = self.network.frequency
        turns_per_step = self.findings.delay * np.diff(hertz).max()
        count = max(TRIAL_SAMPLES, math.ceil(SAMPLES_PER_TURN * turns_per_step * len(hertz)))
        stride = max(len(hertz) // count, 1)
        return np.union1d(np.arange(0, len(hertz), stride), [len(hertz) - 1])

    def _on_samples(self, samples: Indices | slice) -> Network:
        data = self.network
        s = data.s[samples][:, self._ports[:, None], self._ports]
        return Network(data.frequency[samples], s, data.z0[self._ports])

    @cached_property
    def _part(self) -> Network:
        return self._on_samples(self._samples)

    # The fits

    @cached_property
    def _residuals(self) -> _Residuals:
        return self._residuals_of(self._part)

    @cached_property
    def _error(self) -> float:
        return _finite_rms(self._residuals.passive)

    @cached_property
    def _error_of_search(self) -> float:
        """The rms error of a whole search on all samples of these ports, or 0 if it breaks down."""
        data = self._on_samples(slice(None))
        try:
            model = search(self._task(data)).model
        except NetgenError:
            return 0.0
        return rms(model.s(data.frequency, data.z0) - data.s)

    def _error_with(self, **repair: Any) -> float:
        """Return the rms error of a trial with these arguments of `prepare`."""
        try:
            repaired = prepare(self._part, **repair)
        except NetgenError:  # a delay or a band that this sweep cannot hold
            return math.inf
        return _finite_rms(self._residuals_of(repaired).passive)

    def _residuals_of(self, data: Network) -> _Residuals:
        task = self._task(data)
        with suppress(NetgenError), losing_on_failure():
            plain = plain_fit_of(task.thinned_card, task.gain_limit, task.clock)
            models = plain.model, passivated(plain, task.clock).model
            return _Residuals(*(model.s(data.frequency, data.z0) - data.s for model in models))
        failed = np.full(data.s.shape, np.nan)
        return _Residuals(failed, failed)

    def _task(self, data: Network) -> Task:
        card = scorecard(data, weighting="uniform")
        findings = replace(self.findings, witnesses=_witnesses_of(data))
        return Task(data, card, findings, Options(weight="uniform"), Clock())


def _witnesses_of(data: Network) -> Witnesses:
    return Witnesses(data, noise_floor(data.frequency, data.s))


def _finite_rms(residual: Complexes) -> float:
    """Return the rms of a residual, or infinity for that of a fit which has failed."""
    return rms(residual) if np.isfinite(residual).all() else math.inf


def _rounded(value: float, digits: int = 2) -> float:
    """Return the value as the advice prints it, so that the very flag advised has been tried."""
    return float(f"{value:.{digits}g}")
