"""Vector fitting in z (Mekonnen and Schutt-Ainé), on samples of S or on waveforms.

The bilinear map z = (α + s)/(α − s) takes the jω axis to the unit circle and a rational function
to one of the same degree, so the poles q map back exactly: p = α(q − 1)/(q + 1). Each relocation
finds σ(z) = 1 + Σ c/(z − q) for which σ·output is nearest to Σ r/(z − q)·input + d·input, and
takes the zeros of σ as the new poles.
"""

from __future__ import annotations

import numpy as np

from netgen.fitting.order import delay_order
from netgen.fitting.vf.entries import COMBINATIONS
from netgen.fitting.vf.poles import poles_at_error
from netgen.numerics.basis import to_complex
from netgen.numerics.linalg import whitener
from netgen.numerics.zeros import zeros_of
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.waveforms.choice import affordable, better, stable
from netgen.waveforms.evidence import Evidence, Trial, from_target
from netgen.waveforms.impulse import model_of
from netgen.waveforms.signals import Signals

RADIUS = 0.9  # of the starting poles, as in the paper; closer to 1 where they are crowded
GROWTH = 0.36  # of the order, each round
PATIENCE = 3  # rounds without gain, after which the error is that of the data
SLOW = 0.9  # a round that leaves more than this share of the error has gained nothing
RELOCATIONS, FINAL_RELOCATIONS = 4, 12  # at most: in each round, and at a given order
UNRESOLVED = 0.04  # an error above this share of the data is resonances that are yet to be found


class Circle:
    """The evidence in the z plane."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self._few = evidence, evidence.compressed(COMBINATIONS)
        self._band = evidence.omega[evidence.omega <= 1]
        self.alpha = 2 * float(np.median(self._band))  # an even sweep fills half the circle

    def to_z(self, s: Complexes) -> Complexes:
        return (self.alpha + s) / (self.alpha - s)

    def to_s(self, z: Complexes) -> Complexes:
        return self.alpha * (z - 1) / np.where(z == -1, 1e-12, z + 1)

    def start(self, order: int) -> Complexes:
        """Return, in s, pairs at even angles just inside the band's arc of the circle."""
        low, high = 2 * np.arctan(np.percentile(self._band, [0, 100]) / self.alpha)
        spacing = (high - low) / max(order // 2, 1)
        radius = max(RADIUS, 1 - spacing / 2)
        pairs = radius * np.exp(1j * (low + spacing * (np.arange(order // 2) + 0.5)))
        return self.to_s(np.append(pairs, [RADIUS] * (order % 2)))

    def _basis(self, signals: Signals, poles: Complexes) -> Complexes:
        s = 1j * signals.omega

        def fraction(p: Complexes, ends: Complexes) -> Complexes:
            """Filter by 1/(z − q), less the part that would come after the record's end."""
            late = ends * (self.alpha - p) / (self.alpha - s) if signals.steps else 0
            return (signals.values - late) * (1 / (self.to_z(s) - self.to_z(p)))

        return signals.basis(poles, fraction)

    def relocated(self, now: Trial) -> Trial:
        """Return the fit with the zeros of σ as its poles, mirrored into the circle."""
        few, size, paired = self._few, now.order, now.poles.imag > 0
        level = few.level(now.error)
        known = few.rows(self._basis(few.inputs, now.poles), level)
        known = whitener(known @ known.T) @ known
        rest = few.rows(self._basis(few.outputs, now.poles), level)
        rest = (rest - (rest @ known.T) @ known).reshape(size + 1, -1)
        gram = rest @ rest.T
        w = whitener(gram[:size, :size])
        c = to_complex(-w.T @ (w @ gram[:size, size]), paired)
        zeros = zeros_of(self.to_z(now.poles), c, 1.0)  # equation (11)
        zeros = zeros / np.maximum(abs(zeros) ** 2, 1)
        return self.evidence.trial(stable(self.to_s(zeros), self.evidence))

    def settled(self, now: Trial, most: int) -> Trial:
        """Relocate until the error stops changing; return the best fit on the way."""
        best = now
        for done in range(most if now.order and now.error else 0):
            before, now = now, self.relocated(now)
            best = now if now.score < best.score else best
            if done >= most // 4 and abs(np.log(now.score / before.score + 1e-300)) < 0.05:
                break
        return best


def grown(evidence: Evidence, start: Complexes, clock: Clock) -> Trial:
    """Settle these poles, then add pairs where the error is for as long as that helps."""
    circle, ranked = Circle(evidence), np.argsort(evidence.omega, kind="stable")
    omega, first = np.unique(evidence.omega[ranked], return_index=True)
    bulk = evidence.trial(start[:0]).error
    best = now = circle.settled(evidence.trial(start), RELOCATIONS)
    idle = 0
    while best.score > evidence.enough and idle < PATIENCE and not clock.must_end(0.4):
        misfit = np.add.reduceat((abs(now.residual) ** 2).sum(axis=0)[ranked], first)
        poles = np.append(
            now.poles, poles_at_error(omega, misfit, round(GROWTH * now.order / 2) or 1)
        )
        if now.order >= evidence.highest_order or not affordable(poles, evidence):
            break
        now = circle.settled(evidence.trial(poles), RELOCATIONS)
        clock.tell(f"fitting: order {now.order}")
        # A large error that falls slowly is no floor, but resonances that are yet to be found.
        searching = best.error > UNRESOLVED * bulk and now.score < best.score
        idle = 0 if now.score < SLOW * best.score or searching else idle + 1
        best = now if better(now, best, evidence) else best
    return best


def identify(evidence: Evidence, order: int | None, clock: Clock, least: int = 2) -> Trial:
    """Return the fit of the given order, or of the lowest from `least` up that meets the aim."""
    circle = Circle(evidence)
    if order is not None:
        return circle.settled(evidence.trial(circle.start(order)), FINAL_RELOCATIONS)
    return grown(evidence, circle.start(least), clock)


def fit(target: Target, order: int | None, clock: Clock) -> Model:
    """Return the common-pole fit of samples of S."""
    evidence = from_target(target)
    delay = delay_order(evidence.outputs.values[:, : evidence.measured])
    return model_of(identify(evidence, order, clock, max(2 * int(0.45 * delay), 2)), target)
