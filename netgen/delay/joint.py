"""The joint fit of a line's two ends, each a passive and reciprocal matrix with fixed poles.

    near ports ── end ══ one ideal line for each mode ══ end ── far ports

Both ends together are a matrix H that is linear in its coefficients x (see `basis`). The S of the
whole is not, because of the echoes between the ends. But with a as the waves that enter the ports
of H when each outer port is driven in turn, reciprocity gives

    dS = aᵀ·dH·a

Damped Gauss–Newton steps on that linearisation minimise Σₖ wₖ²·‖S(fₖ) − Sₖ‖², each within the cuts
that keep the ends passive (see `cuts`).

Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netgen.delay.basis import EndBasis, EndPair, end_poles
from netgen.delay.cuts import PassivityCuts
from netgen.delay.guess import first_guess
from netgen.delay.paths import Paths
from netgen.delay.sweep import LineSamples
from netgen.numerics.basis import as_pairs
from netgen.numerics.delays import closed, incident_waves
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

# The functions are orthonormal, so a damping of 1 weighs a change of an end like an error in S.
FIRST_DAMPING = 1e-2
# Many pairs of ends give nearly the same S, and with less damping the steps wander among them.
LEAST_DAMPING = 1e-4
# A step may raise the error by this factor, as new cuts come to bind.
ALLOWED_RISE = 1.05
# The descent ends after this many steps,
MOST_STEPS = 14
# or after this many in a row that each leave more than `SLOW_RATIO` of the error,
SLOW_STEPS = 2
SLOW_RATIO = 0.96
# or at this share of a time limit, which leaves the rest for compiling the ends.
TIME_SHARE = 0.4


class Layout(NamedTuple):
    """The delay that each end keeps, one way, and the further time for which it may ring."""

    lengths: tuple[float, float]
    ringing: float

    def poles(self, frequency: Reals) -> list[Complexes]:
        """Return the poles of each end, for samples at these frequencies."""
        return [end_poles(ROUND_TRIP * length + self.ringing, frequency) for length in self.lengths]

    def size(self, paths: Paths, frequency: Reals) -> tuple[int, int]:
        """Return the number of coefficients of both ends, and of functions of the longer one."""
        coefficients = 0
        most_functions = 0
        for side, poles in zip(paths.sides, self.poles(frequency), strict=True):
            ports = len(side) + len(paths.delays)
            functions = count_states(poles) + 1
            coefficients += ports * (ports + 1) // 2 * functions
            most_functions = max(most_functions, functions)
        return coefficients, most_functions


class Joint:
    """Both ends for given lengths, and the lines that are left between them.

    The ends are a first guess until `settle` has fitted them.

    Attributes:
        lengths: the one-way delay that each end keeps.
        delays: (N,), those of the ideal lines.
        ends: the functions and the ports of each end.
    """

    def __init__(self, samples: LineSamples, paths: Paths, layout: Layout) -> None:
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

    def at(self, side: int, frequency: Reals) -> Complexes:
        """Return the S of the near end (side 0) or the far one (1), shape (K, n, n)."""
        end = self.ends[side]
        return end.matrices(self._coefficients[self._pair.slices[side]], end.functions(frequency))

    def s(self, frequency: Reals) -> Complexes:
        """Return the S of the whole, shape (K, P, P)."""
        core = self._pair.core(self._coefficients, frequency)
        return closed(core, _phases(frequency, self.delays))

    def settle(self, aim: float, enough: float, clock: Clock) -> None:
        """Fit the ends until the rms error is below `enough`, or stops falling.

        `aim` is the rms error that matters in the end, and sets the tolerances on the way.
        """
        samples = self._samples
        problem = _Problem(
            self._pair,
            samples,
            _phases(samples.frequency, self.delays),
            PassivityCuts(self._pair, EXCESS_SHARE * aim, EXCESS_SHARE * samples.dc_tol),
            above_band_weight=ABOVE_BAND_PENALTY * aim * samples.ports,
        )
        # The guess is not passive, so the first step is taken whatever its error.
        fit = _descend(problem, _Fit(self._coefficients, np.inf), enough, clock)

        # At 0 Hz many pairs of ends give the same S. Held there from the start, they would stay
        # with a pair that does not suit the other frequencies.
        dc_weight = min(enough / samples.dc_tol, MOST_DC_WEIGHT)
        if dc_weight > samples.weight[0]:
            weight = np.append(dc_weight, samples.weight[1:])
            problem = replace(problem, samples=replace(samples, weight=weight))
            # The earlier error stays in, as it holds the excess gain.
            error = float(np.hypot(fit.error, problem.misfit(fit.coefficients)))
            fit = _descend(problem, _Fit(fit.coefficients, error), enough, clock)
        self._coefficients = fit.coefficients


def _phases(frequency: Reals, delays: Reals) -> Reals:
    """Return ωτ of each line, shape (K, N)."""
    return 2 * np.pi * np.outer(frequency, delays)


class _Fit(NamedTuple):
    """Coefficients (X,), and their error: the rms misfit and the rms excess gain, in quadrature."""

    coefficients: Reals
    error: float


@dataclass(frozen=True, eq=False)
class _Problem:
    """The least-squares problem for the coefficients x of both ends.

    Its cost is Σₖ wₖ²·‖S(fₖ) − Sₖ‖², which is P² times the mean square error, plus
    `above_band_weight`² times the mean square of each entry of the ends above the band.
    """

    pair: EndPair
    samples: LineSamples
    phases: Reals
    cuts: PassivityCuts
    above_band_weight: float

    def misfit(self, coefficients: Reals) -> float:
        """Return the weighted rms error in S."""
        residual = closed(self.pair.core(coefficients), self.phases) - self.samples.s
        norm = np.linalg.norm(residual * self.samples.weight[:, None, None])
        return float(norm / self.samples.ports)

    def normal_equations(self, coefficients: Reals) -> tuple[Reals, Reals]:
        """Return G (X, X) and g (X,), for which the Gauss–Newton step solves G·δ = g."""
        samples = self.samples
        core = self.pair.core(coefficients)
        waves = incident_waves(core, self.phases)
        residual = samples.s - core[:, : samples.ports] @ waves
        near, far = self.pair.ends
        near_waves = waves[:, near.ports]
        far_waves = waves[:, far.ports]

        right_sides = []
        for end, a in ((near, near_waves), (far, far_waves)):
            by_entry = end.by_entry(a.conj() @ residual @ adjoint(a))
            right_sides.append(end.project(by_entry.T, samples.weight).ravel())

        near_block = _gram_block(near, near_waves, near, near_waves, samples.weight)
        cross_block = _gram_block(near, near_waves, far, far_waves, samples.weight)
        far_block = _gram_block(far, far_waves, far, far_waves, samples.weight)
        gram = np.block([[near_block, cross_block], [cross_block.T, far_block]])

        penalty = np.zeros_like(gram)
        for end, part in zip(self.pair.ends, self.pair.slices, strict=True):
            of_an_entry = self.above_band_weight**2 * end.above_band_gram
            penalty[part, part] = np.kron(np.eye(end.shape[0]), of_an_entry)
        return gram + penalty, np.concatenate(right_sides) - penalty @ coefficients


def _gram_block(
    left: EndBasis, left_waves: Complexes, right: EndBasis, right_waves: Complexes, weight: Reals
) -> Reals:
    """Return the block of JᵀJ for the coefficients of two ends, without forming the Jacobian J.

    With aᵢ as the row of the waves (K, n, P) for port i, the coefficient of φₘ in Hᵢⱼ changes S by
    φₘ·aᵢᵀaⱼ. The inner product of two such changes is

        Re Σₖ wₖ²·φ̄ₘ·φₙ·Oᵢₚ·Oⱼᵣ,   with the overlaps Oᵢₚ = āᵢ·aₚ,

    so the sum over the entries of S is done once, in O.
    """
    overlaps = left_waves.conj() @ right_waves.swapaxes(1, 2)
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


def _descend(problem: _Problem, fit: _Fit, enough: float, clock: Clock) -> _Fit:
    """Step from this fit on, until the error is below `enough` or stops falling."""
    damping = FIRST_DAMPING
    slow_steps = 0
    equations = None
    for _ in range(MOST_STEPS):
        if equations is None:
            equations = problem.normal_equations(fit.coefficients)
        gram, right_side = equations
        inverse = np.linalg.inv(gram + damping * np.eye(len(gram)))
        target = fit.coefficients + inverse @ right_side
        coefficients, excess = problem.cuts.nearest_passive(target, inverse)
        error = float(np.hypot(problem.misfit(coefficients), excess))
        slow_steps = slow_steps + 1 if error > SLOW_RATIO * fit.error else 0
        if error < ALLOWED_RISE * fit.error:
            fit = _Fit(coefficients, error)
            equations = None
            damping = max(damping / 5, LEAST_DAMPING)
        else:
            damping *= 10
        clock.tell(f"fitting the ends of a line: error {fit.error:.1e}")
        if slow_steps == SLOW_STEPS or fit.error < enough or clock.must_end(TIME_SHARE):
            break
    return fit
