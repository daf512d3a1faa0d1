"""The joint fit of a line's two ends, each a passive and reciprocal matrix with fixed poles.

    near ports ── end ══ one ideal line for each mode ══ end ── far ports

Both ends together are a matrix H that is linear in its coefficients x (see `basis`). The S of the
whole is not, because of the echoes between the ends. But with a as the waves that enter the ports
of H when each outer port is driven in turn, reciprocity gives

    dS = aᵀ·dH·a

Levenberg–Marquardt steps on that linearisation minimise Σₖ wₖ²·‖S(fₖ) − Sₖ‖², each within the cuts
that keep the ends passive (see `cuts`). A fit that is too far off under load or in its loss goes on
with more weight where loads magnify its errors, and a term for the dissipated power (see
`dissipation`).

Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netgen.delay.basis import EndBasis, EndPair, end_poles
from netgen.delay.cuts import PassivityCuts
from netgen.delay.dissipation import Dissipation
from netgen.delay.guess import first_guess
from netgen.delay.paths import Paths
from netgen.delay.samples import LineSamples
from netgen.numerics.basis import as_pairs
from netgen.numerics.ideal_lines import incident_waves, outer_response
from netgen.numerics.levenberg import LevenbergMarquardt, Trial
from netgen.numerics.modes import count_states
from netgen.support.arrays import Complexes, Reals, adjoint
from netgen.support.clock import Clock

# Times an end's one-way delay: how long it answers, before any ringing. A round trip, with margin.
ROUND_TRIP = 2.3
# Of the error that matters: what an entry of 1 above the band costs. No sample holds it there.
ABOVE_BAND_PENALTY = 0.15
# Of the error that matters: the excess gain that is left for the compiling of the ends to remove.
EXCESS_SHARE = 0.05
# The largest weight at 0 Hz. The Gram matrix holds its square, and must keep some digits.
MOST_DC_WEIGHT = 1e3
# Of the error that matters: what it costs if the loss is off by its tolerance at every sample.
LOSS_WEIGHT = 2.0
# The same for the errors under load. It is higher, as they gather at a few resonant samples.
LOAD_WEIGHT = 4.0

# The functions are orthonormal, so a damping of 1 weighs a change of an end like an error in S.
FIRST_DAMPING = 1e-2
# Many pairs of ends give nearly the same S, and with less damping the steps wander among them.
LEAST_DAMPING = 1e-4
# Dampings that one step tries.
TRIES = 2
# A step may raise the error by this factor, as new cuts come to bind.
ALLOWED_RISE = 1.05
# The descent ends after this many steps,
MOST_STEPS = 14
# or after this many in a row that each leave more than `SLOW_RATIO` of the error,
SLOW_STEPS = 2
SLOW_RATIO = 0.96
# or at this share of a time limit, which leaves the rest for compiling the ends.
TIME_SHARE = 0.4


class EndLayout(NamedTuple):
    """The delay that each end keeps, one way, and the further time for which it may ring."""

    lengths: tuple[float, float]
    ringing: float

    def poles(self, frequency: Reals) -> list[Complexes]:
        """Return the poles of each end, for samples at these frequencies."""
        return [end_poles(ROUND_TRIP * length + self.ringing, frequency) for length in self.lengths]

    def counts(self, paths: Paths, frequency: Reals) -> tuple[int, int]:
        """Return the number of coefficients of both ends, and of functions of the longer one."""
        coefficients = 0
        most_functions = 0
        for side, poles in zip(paths.sides, self.poles(frequency), strict=True):
            ports = len(side) + len(paths.delays)
            functions = count_states(poles) + 1
            coefficients += ports * (ports + 1) // 2 * functions
            most_functions = max(most_functions, functions)
        return coefficients, most_functions


class Demands(NamedTuple):
    """What the checks under load and on loss ask of a joint fit, beyond its rms error.

    Attributes:
        frequency: (K,).
        weight: (K,), one over the error in S that the check under load allows at each frequency.
        dissipation: the term for the loss.
    """

    frequency: Reals
    weight: Reals
    dissipation: Dissipation


class JointModel:
    """Both ends for given lengths, and the lines that are left between them.

    The ends are a first guess until `fit` has fitted them.

    Attributes:
        lengths: the one-way delay that each end keeps.
        delays: (N,), those of the ideal lines.
        ends: the functions and the ports of each end.
    """

    def __init__(self, samples: LineSamples, paths: Paths, layout: EndLayout) -> None:
        self.lengths = layout.lengths
        self.delays = paths.delays - sum(layout.lengths)
        self._samples = samples

        near_poles, far_poles = layout.poles(samples.frequency)
        near_inner = samples.ports + np.arange(len(self.delays))
        far_inner = near_inner + len(self.delays)
        near = EndBasis(np.append(paths.sides[0], near_inner), near_poles, samples)
        far = EndBasis(np.append(paths.sides[1], far_inner), far_poles, samples)
        self._pair = EndPair(near, far)
        self.ends = self._pair.ends
        self._coefficients = first_guess(self._pair, samples, paths, layout.lengths)
        self._problem: _Problem | None = None  # the one that `fit` has solved

    def end_s(self, side: int, frequency: Reals) -> Complexes:
        """Return the S of the near end (side 0) or the far one (1), shape (K, n, n)."""
        end = self.ends[side]
        return end.matrices(self._coefficients[self._pair.slices[side]], end.functions(frequency))

    def s(self, frequency: Reals) -> Complexes:
        """Return the S of the whole, shape (K, P, P)."""
        core = self._pair.core(self._coefficients, frequency)
        return outer_response(core, _phases(frequency, self.delays))

    def waves_into(self, side: int, frequency: Reals) -> Complexes:
        """Return the waves into an end's n ports for a unit wave into each outer one, (K, n, P)."""
        core = self._pair.core(self._coefficients, frequency)
        return incident_waves(core, _phases(frequency, self.delays))[:, self.ends[side].ports]

    def fit(self, aim: float, enough: float, clock: Clock) -> None:
        """Fit the ends until the rms error is below `enough`, or stops falling.

        `aim` is the rms error that matters in the end, and sets the tolerances on the way.
        """
        samples = self._samples
        problem = _Problem(
            self._pair,
            samples,
            self.delays,
            PassivityCuts(self._pair, EXCESS_SHARE * aim, EXCESS_SHARE * samples.dc_tolerance),
            above_band_weight=ABOVE_BAND_PENALTY * aim * samples.ports,
        )
        # The guess is not passive, so the first step is taken whatever its error.
        fit = _descend(problem, _Fit(self._coefficients, np.inf), enough, clock)

        # At 0 Hz many pairs of ends give the same S. Held there from the start, they would stay
        # with a pair that does not suit the other frequencies.
        dc_weight = min(enough / samples.dc_tolerance, MOST_DC_WEIGHT)
        if dc_weight > samples.weight[0]:
            weight = np.append(dc_weight, samples.weight[1:])
            problem = replace(problem, samples=replace(samples, weight=weight))
            # The earlier error stays in, as it holds the excess gain.
            error = float(np.hypot(fit.error, problem.misfit(fit.coefficients)))
            fit = _descend(problem, _Fit(fit.coefficients, error), enough, clock)
        self._coefficients = fit.coefficients
        self._problem = problem

    def refitted(self, demands: Demands, aim: float, enough: float, clock: Clock) -> JointModel:
        """Return a copy of this fitted model, fitted on to meet these demands as well."""
        assert self._problem is not None
        dissipation = demands.dissipation
        samples = self._problem.samples
        emphasis = (
            LOAD_WEIGHT * aim * np.interp(samples.frequency, demands.frequency, demands.weight)
        )
        weight = np.maximum(samples.weight, emphasis * self._samples.weight)
        tolerances = EXCESS_SHARE * aim, EXCESS_SHARE * self._samples.dc_tolerance
        problem = replace(
            self._problem,
            samples=replace(samples, weight=weight),
            cuts=PassivityCuts(self._pair, *tolerances, dissipation),
            dissipation=dissipation,
            loss_weight=LOSS_WEIGHT * aim * self._samples.ports / len(dissipation.frequency) ** 0.5,
        )
        refitted = copy(self)
        start = _Fit(self._coefficients, np.inf)
        refitted._coefficients = _descend(problem, start, enough, clock).coefficients
        return refitted


def _phases(frequency: Reals, delays: Reals) -> Reals:
    """Return ωτ of each line, shape (K, N)."""
    return 2 * np.pi * np.outer(frequency, delays)


class _Fit(NamedTuple):
    """Coefficients (X,), and their error: that of S, that of the loss and the excess gain."""

    coefficients: Reals
    error: float


@dataclass(frozen=True, eq=False)
class _Problem:
    """The least-squares problem for the coefficients x of both ends.

    Its cost is Σₖ wₖ²·‖S(fₖ) − Sₖ‖², which is P² times the mean square error, plus
    `above_band_weight`² times the mean square of each entry of the ends above the band, plus
    `loss_weight`² times the squared residual of the `dissipation`, if that is given.
    """

    pair: EndPair
    samples: LineSamples
    delays: Reals
    cuts: PassivityCuts
    above_band_weight: float
    dissipation: Dissipation | None = None
    loss_weight: float = 0.0

    @property
    def phases(self) -> Reals:
        return _phases(self.samples.frequency, self.delays)

    def norm(self, residual: Complexes) -> float:
        """Return the weighted rms of an error in S, shape (K, P, P)."""
        weighted = residual * self.samples.weight[:, None, None]
        return float(np.linalg.norm(weighted) / self.samples.ports)

    def misfit(self, coefficients: Reals) -> float:
        """Return the weighted rms error in S with these coefficients."""
        return self.norm(self.samples.s - outer_response(self.pair.core(coefficients), self.phases))

    def loss_residual(self, coefficients: Reals) -> Reals:
        """Return the weighted errors of the dissipated power, which are none without that term."""
        if self.dissipation is None:
            return np.zeros(0)
        frequency = self.dissipation.frequency
        core = self.pair.core(coefficients, frequency)
        s = outer_response(core, _phases(frequency, self.delays))
        return self.loss_weight * self.dissipation.residual(s)

    def loss_jacobian(self, coefficients: Reals) -> Reals:
        """Return the derivative of `loss_residual`, with a column for each coefficient."""
        if self.dissipation is None:
            return np.zeros((0, self.pair.size))
        frequency = self.dissipation.frequency
        core = self.pair.core(coefficients, frequency)
        waves = incident_waves(core, _phases(frequency, self.delays))
        s = core[:, : self.samples.ports] @ waves
        return self.loss_weight * self.dissipation.jacobian(self.pair, s, waves)

    def loss_norm(self, residual: Reals) -> float:
        """Return the size of a `loss_residual`, on the scale of an rms error in S."""
        return float(np.linalg.norm(residual) / self.samples.ports)


def _descend(problem: _Problem, fit: _Fit, enough: float, clock: Clock) -> _Fit:
    """Step from this fit on, until the error is below `enough` or stops falling."""
    stepper = LevenbergMarquardt(FIRST_DAMPING, LEAST_DAMPING, TRIES, allowed_rise=ALLOWED_RISE**2)
    slow_steps = 0
    for _ in range(MOST_STEPS):
        trial = stepper.step(_Linearisation(problem, fit))
        if trial is None:
            break
        if trial.point.error > SLOW_RATIO * fit.error:
            slow_steps += 1
        else:
            slow_steps = 0
        fit = trial.point
        clock.tell(f"fitting the ends of a line: error {fit.error:.1e}")
        if slow_steps == SLOW_STEPS or fit.error < enough or clock.must_end(TIME_SHARE):
            break
    return fit


class _Linearisation:
    """The normal equations G·δ = g about one fit. Steps are judged by the square of its error."""

    def __init__(self, problem: _Problem, fit: _Fit) -> None:
        self.cost = fit.error**2
        self._problem = problem
        self._start = fit.coefficients
        core = problem.pair.core(fit.coefficients)
        self._waves = incident_waves(core, problem.phases)
        self._residual = problem.samples.s - core[:, : problem.samples.ports] @ self._waves

        penalty = self._above_band_penalty()
        self._gram = self._data_gram() + penalty
        self._right_side = self._data_right_side() - penalty @ fit.coefficients

        self._loss_residual = problem.loss_residual(fit.coefficients)
        self._loss_jacobian = problem.loss_jacobian(fit.coefficients)
        if problem.dissipation is not None:
            self._gram += self._loss_jacobian.T @ self._loss_jacobian
            self._right_side -= self._loss_residual @ self._loss_jacobian

    def trial(self, damping: float) -> Trial[_Fit]:
        """Take the damped step, as far as the ends stay passive."""
        problem = self._problem
        inverse = np.linalg.inv(self._gram + damping * np.eye(len(self._gram)))
        target = self._start + inverse @ self._right_side
        coefficients, excess = problem.cuts.nearest_passive(target, inverse)
        of_loss = problem.loss_norm(problem.loss_residual(coefficients))
        error = math.hypot(problem.misfit(coefficients), of_loss, excess)

        step = coefficients - self._start
        change_of_ends = problem.pair.core(step)
        change_of_s = self._waves.swapaxes(1, 2) @ change_of_ends @ self._waves
        predicted_misfit = problem.norm(self._residual - change_of_s)
        predicted_of_loss = problem.loss_norm(self._loss_residual + self._loss_jacobian @ step)
        predicted = math.hypot(predicted_misfit, predicted_of_loss, excess)
        return Trial(_Fit(coefficients, error), error**2, predicted**2)

    def _data_gram(self) -> Reals:
        """Return JᵀJ, shape (X, X)."""
        near, far = self._problem.pair.ends
        weight = self._problem.samples.weight
        near_block = _gram_block(near, near, self._waves, weight)
        cross_block = _gram_block(near, far, self._waves, weight)
        far_block = _gram_block(far, far, self._waves, weight)
        return np.block([[near_block, cross_block], [cross_block.T, far_block]])

    def _data_right_side(self) -> Reals:
        """Return Jᵀr, shape (X,), for the residual r of the data less the model."""
        parts = []
        for end in self._problem.pair.ends:
            waves = self._waves[:, end.ports]
            by_entry = end.by_entry(waves.conj() @ self._residual @ adjoint(waves))
            parts.append(end.project(by_entry.T, self._problem.samples.weight).ravel())
        return np.concatenate(parts)

    def _above_band_penalty(self) -> Reals:
        """Return the matrix Q (X, X) with which the response above the band costs xᵀQx."""
        pair = self._problem.pair
        penalty = np.zeros((pair.size, pair.size))
        for end, part in zip(pair.ends, pair.slices, strict=True):
            of_an_entry = self._problem.above_band_weight**2 * end.above_band_gram
            penalty[part, part] = np.kron(np.eye(end.shape[0]), of_an_entry)
        return penalty


def _gram_block(left: EndBasis, right: EndBasis, waves: Complexes, weight: Reals) -> Reals:
    """Return the block of JᵀJ for the coefficients of two ends, without forming the Jacobian J.

    With aᵢ as the row of the waves (K, P + 2N, P) for port i, the coefficient of φₘ in Hᵢⱼ changes
    S by φₘ·aᵢᵀaⱼ. The inner product of two such changes is

        Re Σₖ wₖ²·φ̄ₘ·φₙ·Oᵢₚ·Oⱼᵣ,   with the overlaps Oᵢₚ = āᵢ·aₚ,

    so the sum over the entries of S is done once, in O.
    """
    overlaps = waves[:, left.ports].conj() @ waves[:, right.ports].swapaxes(1, 2)
    left_functions = as_pairs(left.on_samples * weight**2)
    block = np.empty((*left.shape, *right.shape))
    for entry, (i, j) in enumerate(zip(left.rows, left.columns, strict=True)):
        couplings = right.by_entry(overlaps[:, i, :, None] * overlaps[:, j, None, :])
        if i != j:  # the entry stands twice in H
            couplings *= 2
        right_functions = as_pairs(couplings.T[:, None, :] * right.on_samples)
        products = left_functions @ right_functions.reshape(right.size, -1).T
        block[entry] = products.reshape(block.shape[1:])
    return block.reshape(left.size, right.size)
