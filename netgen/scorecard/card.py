"""The scorecard: the checks that some data gets, how far each is pursued, and the one weight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netgen.diagnosis.dc import trusted_dc
from netgen.scorecard import checks, parts
from netgen.scorecard.checks import DC_TOL, DEFAULT_TOL, RMS, WORST, Check
from netgen.scorecard.uncertainty import FINEST, NO_ERROR, WINDOW, excess, local_rms, noise
from netgen.support.arrays import Complexes, Indices, Reals, rms
from netgen.values.network import Network

MARGIN = 0.93  # of each limit is aimed at: the rest is for what lies between the samples
SLACK = 1.05  # over what the best fit reaches, where that is not the limit: room to reduce it
LAWSON_STEP = 1.7  # the most that one reweighting changes a weight, lest it oscillate
# What a check is worth, in logarithms of a simulator's time. Missing a limit that the data allows
# costs as much as three times the time. Beyond that, twice the time must cut the rms error, which
# speaks for all samples, by 11 %, and any other to a sixth.
MISSED, RMS_EXPONENT, OTHER_EXPONENT = 1.2, 6.0, 0.4

# From the data, its measured samples and the factor on all limits, to further checks.
Further = Callable[[Network, slice, float], list[Check]]


class Score(NamedTuple):
    """How a model meets its tolerances.

    Attributes:
        ratio: the largest of the `ratios`.
        shortfall: what it misses, DC included, in logarithms of time; 0 where all is met.
        ratios: each check's value over its tolerance, but 0 for DC, which is held last.
    """

    ratio: float
    shortfall: float
    ratios: Reals

    def times(self, factor: float) -> Score:
        """Return the score with its errors, but for DC, multiplied by this factor."""
        return self._replace(ratio=self.ratio * factor, ratios=self.ratios * factor)


@dataclass(frozen=True, eq=False)
class Scorecard:
    """What a model must get right.

    Attributes:
        network: the data. A sample at 0 Hz is real, and may be an extrapolation.
        measured: the samples that are not.
        checks: the rms error first.
        strict: whether the user gave the limit on the rms error.
        kind: the value of ``--weight`` that chose the checks.
        further: what gives it checks besides those of every network.
        tolerances: for each check, the errors that are pursued: (K, E), or one for all.
        weights: for each check, the reciprocal of the error in S that it allows, likewise.
        exponent: of the rms error in the shortfall.
    """

    network: Network
    measured: slice
    checks: tuple[Check, ...]
    strict: bool
    kind: str
    further: Further | None
    tolerances: tuple[Reals | float, ...] = ()
    weights: tuple[Reals | float, ...] = ()
    exponent: float = RMS_EXPONENT

    def errors(self, s: Complexes) -> list[Reals]:
        """Return each check's errors for a model's S (K, P, P)."""
        distance = abs(s - self.network.s)
        return [check.measure(s, distance) for check in self.checks]

    def ratios(self, errors: Sequence[Reals]) -> Reals:
        """Return each check's value over its tolerance."""
        each = zip(self.checks, errors, self.tolerances, strict=True)
        return np.array([check.statistic.of(error / tolerance) for check, error, tolerance in each])

    def score(self, s: Complexes) -> Score:
        ratios = self.ratios(self.errors(s))
        in_band = ratios * self._in_band
        return Score(float(in_band.max()), self.shortfall(ratios), in_band)

    def shortfall(self, ratios: Reals) -> float:
        """Return what these values over their tolerances are worth, in logarithms of time."""
        total = 0.0
        for check, tolerance, ratio in zip(self.checks, self.tolerances, ratios, strict=True):
            over, is_rms = np.log(max(ratio, 1)), check.statistic is RMS
            total += (self.exponent if is_rms else OTHER_EXPONENT) * over
            # A check counts as missed from its limit on or, beyond reach, from twice its tolerance.
            if isinstance(tolerance, float) and tolerance < check.limit:
                total += MISSED * min(over / np.log(check.limit / tolerance), 1)
            elif not is_rms:
                total += MISSED * min(over / np.log(2), 1)
        return float(total)

    @property
    def _in_band(self) -> list[bool]:
        return [check.name != "DC" for check in self.checks]

    @property
    def dc_tolerance(self) -> float | None:
        """How closely the first sample is to be kept, if it is at 0 Hz."""
        return None if self._in_band[-1] else float(np.max(self.tolerances[-1]))

    @cached_property
    def weight(self) -> Reals:
        """The strictest check's weight, (K, P, P): it makes tolerable errors about 1."""
        s = self.network.s
        weight = np.full((len(s), s[0].size), np.mean(self.weights[0]))
        for check, own, in_band in zip(self.checks, self.weights, self._in_band, strict=True):
            if in_band:
                weight[check.samples, check.entries] = np.maximum(check.part(weight), own)
        return weight.reshape(s.shape)

    def _pursuing(self, tolerances: Sequence[Reals | float], every: bool = False) -> Scorecard:
        weights = tuple(
            one.statistic.crest * one.sensitivity / allowed * (every or one.partners is None)
            for one, allowed in zip(self.checks, tolerances, strict=True)
        )
        return replace(self, tolerances=tuple(tolerances), weights=weights)

    def strictest(self) -> Scorecard:
        """Return the card whose weights do not count on errors that cancel within a pair."""
        return self._pursuing(self.tolerances, every=True)

    def within(self, share: float, uncertainty: Reals | float = 0.0) -> Scorecard:
        """Return the card that pursues this share of each limit, or the data's uncertainty.

        `uncertainty` is the rms by which each entry (K, P, P) may be wrong.
        """
        field, tolerances = np.broadcast_to(uncertainty + FINEST, self.network.s.shape), []
        for check in self.checks:
            forced = check.statistic.crest * check.made_by(field)
            least = rms(forced) - FINEST if check.statistic is RMS else forced
            tolerances.append(np.maximum(share * check.limit, SLACK * least))
        return self._pursuing(tolerances)

    def within_reach(
        self, fits: Sequence[tuple[Complexes, float]], uncertainty: Reals
    ) -> Scorecard:
        """Return the card that pursues each limit that one of these responses meets.

        It pursues the others as far as the uncertainty and the best response allow. With each S
        comes the factor by which its errors would be larger had it not followed the noise.
        """
        errors, relaxed = [self.errors(s) for s, _ in fits], self.within(MARGIN, uncertainty)
        nominal = self._pursuing([check.limit for check in self.checks])
        reached, nearest = (
            np.array([card.ratios(one) for one in errors]) for card in (nominal, relaxed)
        )
        expected = (reached * [[optimism] for _, optimism in fits]).min(axis=0)
        mean = (fits[-1][0] + fits[-1][0].swapaxes(1, 2)) / 2  # a reciprocal model must have room
        reciprocal = np.minimum(SLACK * relaxed.ratios(self.errors(mean)), 1)
        tolerances, exponent = list[Reals | float](), RMS_EXPONENT
        for k, check in enumerate(self.checks):
            if check.name == "DC":
                tolerances.append(check.limit * MARGIN)
            elif expected[k] < 1:
                tolerances.append(check.limit * max(MARGIN, (1 + expected[k]) / 2))
            elif check.statistic is RMS:
                tolerance, exponent = self._rms_goal(*fits[int(reached[:, k].argmin())])
                tolerances.append(tolerance)
            else:
                least = SLACK * nearest[:, k].min()  # below 1, reduction gets half of the rest
                loose = relaxed.tolerances[k] * max(least, np.sqrt(max(least, reciprocal[k])))
                tolerances.append(np.maximum(loose, MARGIN * check.limit))
        return replace(self._pursuing(tolerances), exponent=exponent)

    def _rms_goal(self, s: Complexes, optimism: float) -> tuple[float, float]:
        """Return the tolerance and the exponent of an rms error that this best S does not meet.

        What is systematic in its error may grow by SLACK. Noise hides errors that matter, so there
        only what a model adds to it counts, and the noise that the fit took along is allowed for.
        """
        residual = (s - self.network.s)[self.measured]
        whole, white = rms(residual) ** 2, rms(noise(residual)) ** 2
        added = (SLACK**2 - 1) * (whole - white) + white / whole * self.tol**2 / 2
        goal = whole + white * (optimism - 1) + added
        exponent = max(RMS_EXPONENT, goal / added)
        return max(float(np.sqrt(goal)), MARGIN * self.tol), exponent

    def reweighted(self, s: Complexes) -> Scorecard:
        """Return the card with more weight where this S is furthest from its tolerances.

        This is Lawson's way from least squares to limits on single samples.
        """
        errors, weights = self.errors(s), []
        ratios = self.ratios(errors)
        worst = max(ratios[self._in_band].max(), FINEST)
        for k, check in enumerate(self.checks):
            local = ratios[k] if check.statistic is RMS else errors[k] / self.tolerances[k]
            if check.statistic is not RMS:
                local = local_rms(local, 3 if check.statistic is WORST else WINDOW)
                local = np.minimum(local / (check.statistic.of(local) + 1e-300), 1) * ratios[k]
            step = np.clip(LAWSON_STEP * (local / worst) ** 1.5, 1 / LAWSON_STEP, LAWSON_STEP)
            # Where a check fails, it takes over from whichever has set the weight so far.
            takes_over = (step > 1) & (check.statistic is not RMS)
            in_force = check.part(self.weight) if takes_over.any() else 0
            weights.append(step * (np.where(takes_over, in_force, self.weights[k])))
        weight = replace(self, weights=tuple(weights)).weight[self.measured]
        scale = worst / max(rms(weight * (s - self.network.s)[self.measured]), FINEST)
        return replace(self, weights=tuple(scale * one for one in weights))

    def on_samples(self, kept: Indices) -> Scorecard:
        """Return the card of these samples, among which is the first."""
        data, dc = self.network, [check for check in self.checks if check.name == "DC"]
        fewer = replace(data, frequency=data.frequency[kept], s=data.s[kept])
        return _with_checks(replace(self, network=fewer), self.tol, dc)

    def without_extrapolation(self) -> Scorecard:
        """Return the card that does not pursue a value at 0 Hz which is only extrapolated."""
        if not self.measured.start:
            return self
        return replace(self, tolerances=(*self.tolerances[:-1], 1 / FINEST))

    def with_dc_of(self, s: Complexes) -> Scorecard:
        """Return the card that takes an extrapolated value at 0 Hz from a fit that knows better.

        An exact fit is the circuit. A merely close one need not be: skin effect is fitted nearly as
        well, but with a false value. It is taken at its word only where it agrees anyway.
        """
        data, residual = self.network.s, s - self.network.s
        if not self.measured.start:
            return self
        exact = rms(residual[1:]) < NO_ERROR and not excess(s[:1], 1 + DC_TOL).any()
        if not (exact or abs(residual[0]).max() < self.checks[-1].limit * (1 - MARGIN)):
            return self
        s = np.concatenate([s[:1].real, data[1:]])
        return replace(self, network=replace(self.network, s=s))

    def with_dc_within(self, limit: float) -> Scorecard:
        """Return the card whose sample at 0 Hz, which a model keeps closely, has no more gain."""
        s = self.network.s
        if self.dc_tolerance:
            s = np.concatenate([s[:1] - excess(s[:1], limit).real, s[1:]])
        return replace(self, network=replace(self.network, s=s))

    def uniform(self) -> Scorecard:
        """Return the card with the weight of the rms error alone."""
        return replace(self, weights=(self.weights[0], *[0.0] * len(self.checks[1:])))

    @property
    def tol(self) -> float:
        return self.checks[0].limit


def scorecard(
    network: Network, tol: float | None = None, weight: str = "auto", further: Further | None = None
) -> Scorecard:
    """Choose the checks for this data. A `tol` above the default loosens all in proportion."""
    hertz, s, dc, measured = network.frequency, network.s.copy(), [], slice(0, None)
    if hertz[0] == 0:
        s[0], dc = s[0].real, [checks.at_dc(DC_TOL)]
    elif (extrapolated := trusted_dc(network)) is not None:
        hertz, s = np.append(0, hertz), np.concatenate([extrapolated.s[None], s])
        dc, measured = [checks.at_dc(extrapolated.doubt)], slice(1, None)
    data = replace(network, frequency=hertz, s=s)
    blank = Scorecard(data, measured, (), tol is not None, weight, further)
    return _with_checks(blank, tol or DEFAULT_TOL, dc)


def _with_checks(card: Scorecard, tol: float, dc: list[Check]) -> Scorecard:
    data, measured, kind, scale = card.network, card.measured, card.kind, max(tol / DEFAULT_TOL, 1)
    s, above, chosen = data.s, slice(len(dc), None), [checks.rms_error(measured, tol)]
    if kind != "uniform":
        chosen.append(checks.worst_entry(measured, scale))
        chosen += [checks.weak_paths(s, measured, scale)] if data.ports > 1 else []
        chosen += card.further(data, measured, scale) if card.further else []
        chosen += [checks.every_entry(s, measured, scale)] if kind == "relative" else []
        chosen.append(checks.port_impedance(s, above, scale))
        chosen += parts.impedance_matrix(s, above, data.z0, scale, kind == "impedance")
        if data.reaches_dc:
            chosen += parts.reactive_part(data.frequency, s, above, data.z0, scale)
    card = replace(card, checks=(*chosen, *dc))
    return card._pursuing([check.limit for check in card.checks])
