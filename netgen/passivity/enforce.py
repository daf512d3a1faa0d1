"""Passivity enforcement by the least weighted change of a model's outputs.

With the poles and the inputs b fixed, H is linear in the outputs c and d, and

    minimise Σₖ ‖weightₖ ∘ (H(jωₖ) − dataₖ)‖²   subject to   gain(H(jω)) ≤ limit for all ω

is a convex problem. It is solved in up to three steps.

1. Rounds of cutting planes (`cuts`) approach its optimum from outside: each round finds the
   violations, adds a cut for each, and solves again.
2. If that needs too many cuts or rounds, alternating directions (`splitting`) come close to the
   limit instead, and new rounds of cuts start from there.
3. A *final correction* removes the excess gain that is left. It scales S down, or adds loss to Y
   or Z. So the result keeps the limit however the rounds end, and only its error can suffer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.gain import violations
from netgen.numerics.leastsq import OutputProblem, outputs, response
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.passivity.cuts import LEAST_MARGIN, MARGIN_COST, Cuts
from netgen.passivity.peaks import FULL_REFINEMENT
from netgen.passivity.scan import Scan
from netgen.passivity.splitting import nearly_passive
from netgen.support.arrays import Complexes, Mask, Reals

MOST_ROUNDS = 25  # of cuts; each about halves the excess gain that is left
# By the last round, margins may cost this much more. A slow loop then ends in a quarter fewer
# rounds.
MARGIN_GROWTH = 4
# A wide violation is cut at its peaks, and at one in so many points of the grid. With the peaks
# alone, a nearly lossless model needs two to eight times as many rounds.
GRID_STRIDE = 3

# One round adds at most this many cuts, since the time of a solve is cubic in them.
MOST_NEW_CUTS = 400
# For a model with many unknowns it adds only as many as fit this memory, and a few more.
NUMBERS_IN_NEW_CUTS = 1 << 23  # 64 MB
CUTS_BEYOND_MEMORY = 50
# Where more cuts than this are expected in all, alternating directions are quicker.
MANY_CUTS = 200
# A loop that is slow stays so. After this many rounds, as many cuts again are expected to follow.
# Counting those saves up to 40 % of the rounds.
ROUNDS_TO_DOUBLE = 4

# The rounds end once the final correction changes the response by less than this share of the
# error. At an optimum, such a change adds to the error in quadrature, and so by only 0.5 %.
CHEAP_CORRECTION = 0.1
# But it gathers in the large entries, so it is counted as raising the error by this share.
CHEAP_CORRECTION_COST = 0.03

# A gain this near its limit may be pushed over it, so alternating directions watch it too.
WATCHED_HEADROOM = 0.1
# An eigenvalue of e below this is taken for zero: it adds no more than that to H in the band.
NEGLIGIBLE_S_TERM = 1e-10


def enforce(
    modes: Modes,
    samples: Samples,
    ridge: float = 0.0,
    scan: Scan | None = None,
    movable: Mask | None = None,
) -> Modes:
    """Return about the best fit with these poles, inputs and zeros whose gain keeps the limit.

    The gain is judged by a scan, which is not a proof. `check_passivity` gives that.

    Args:
        modes: a stable model.
        samples: the objective, with the domain and the limit. An infinite limit gives a refit.
        ridge: holds the outputs near where they are, as in `OutputProblem`.
        scan: a scan of these poles, if the caller has one or needs more frequencies in it.
        movable: (M,), the terms whose outputs may change, besides d. The default is all.
    """
    if not np.isfinite(samples.gain_limit):
        return OutputProblem(modes, samples).refit(modes)
    if samples.domain != "s":
        modes = passive_s_term(OutputProblem(modes, samples).refit(modes))
    free = _free_outputs(modes, samples, movable)
    if not free.any():
        return modes

    problem = OutputProblem(modes, samples, free=free, ridge=ridge)
    optimum = problem.refit(modes)
    error = samples.error(response(optimum, problem.basis))
    rounds = _CuttingRounds(scan or Scan(optimum, samples.domain), samples)
    cuts = Cuts(optimum, problem.factors, samples.gain_limit)
    finished = rounds.run(cuts, optimum, error, stop_at_many_cuts=True)
    if not finished:
        start, factors = nearly_passive(optimum, problem, rounds.watched_omega(), rounds.error)
        error = samples.error(response(start, problem.basis))
        rounds.run(Cuts(start, factors, samples.gain_limit), start, error, stop_at_many_cuts=False)
    return rounds.best_corrected()


def corrected_to_limit(modes: Modes, domain: str, gain: float, limit: float) -> Modes:
    """Apply the final correction to a model whose highest gain is `gain`.

    S is scaled by limit/gain, and Y or Z gets gain·I added, both with the least margin. A model
    that is inside the limit already is returned as it is.
    """
    if gain <= limit - LEAST_MARGIN / 2:  # the cuts promise only half of their margin
        return modes
    if domain != "s":
        # Less than its last digits would leave a huge constant term as it is, and so the gain too.
        last_digits = 2 * np.spacing(abs(modes.d.diagonal()))
        return replace(modes, d=modes.d + np.diag(np.maximum(gain + LEAST_MARGIN, last_digits)))
    factor = limit / (gain + LEAST_MARGIN)
    # Scaling both vectors alike keeps a tied term tied.
    return replace(modes, c=modes.c * factor**0.5, b=modes.b * factor**0.5, d=modes.d * factor)


def passive_s_term(modes: Modes) -> Modes:
    """Return the model with the nearest symmetric, positive semidefinite e."""
    e = (modes.e + modes.e.T) / 2
    eigenvalues, vectors = np.linalg.eigh(e)
    dropped = eigenvalues < NEGLIGIBLE_S_TERM
    if dropped.any():
        eigenvalues[dropped] = 0
        has_s_term = e.any(axis=0)  # rounding must not give one to the other ports
        e = (vectors * eigenvalues) @ vectors.T * np.outer(has_s_term, has_s_term)
    return replace(modes, e=(e + e.T) / 2)


def _free_outputs(modes: Modes, samples: Samples, movable: Mask | None) -> Mask:
    """Return which unknowns enforcement may change, in the shape of `outputs`."""
    free = outputs(modes, samples.powers) != 0
    first_of_d = modes.states
    first_of_e = modes.states + modes.ports
    if movable is not None:
        free[:, :first_of_d] &= np.concatenate([movable, movable[modes.paired]])
    if samples.domain != "s":
        # Any port may need loss, and e has been made passive already.
        free[:, first_of_d:first_of_e] |= np.eye(modes.ports, dtype=bool)
        free[:, first_of_e:] = False
    return free


class _CuttingRounds:
    """Rounds of cuts, which remember the model that is best after its final correction.

    That need not be the last one: each round lowers the excess gain, but raises the error.

    Attributes:
        error: the weighted error of the latest model, before any correction.
    """

    def __init__(self, scan: Scan, samples: Samples) -> None:
        self._scan = scan
        self._samples = samples
        self._error_per_excess = _correction_error_per_excess(samples)
        self.error = 0.0

        self._best: Modes | None = None
        self._best_error = np.inf  # with its final correction
        self._best_peak: float | None = None  # its highest gain, if that was fully refined

        lowest_sample = samples.omega[samples.measured][0]
        self._watched = (scan.omega > 1) | (scan.omega < lowest_sample)
        self._violating_peaks = np.zeros(0)

    def run(self, cuts: Cuts, modes: Modes, start_error: float, stop_at_many_cuts: bool) -> bool:
        """Add cuts round by round, from a model with this error. Say whether that has finished.

        It has if the final correction has become cheap, or if going on would be of no use. It has
        not if the rounds ran out, or were stopped because they would need many cuts.
        """
        limit = self._samples.gain_limit
        most_new = min(NUMBERS_IN_NEW_CUTS // cuts.unknowns + CUTS_BEYOND_MEMORY, MOST_NEW_CUTS)
        self.error = start_error
        for round_number in range(MOST_ROUNDS):
            # A fit that is far closer than it needs to be can afford more than its own error.
            affordable = max(self.error, self._samples.acceptable_error)
            cheap_excess = CHEAP_CORRECTION * affordable / self._error_per_excess
            acceptable_gain = limit + max(cheap_excess, LEAST_MARGIN)

            gains = self._scan.gain(modes)
            self._watched |= gains > limit - WATCHED_HEADROOM
            # Exact heights matter only in a round that may be the last.
            exact = bool(gains.max() < acceptable_gain)
            refinement = FULL_REFINEMENT if exact else 1
            peaks, heights = self._scan.peaks(modes, gains, refinement, limit - LEAST_MARGIN)
            self._remember_if_best(modes, heights.max(), exact)
            if heights.max() < acceptable_gain or self._is_pointless():
                return True

            self._violating_peaks = peaks[heights > limit]
            omega, u, v = self._violations(modes, gains)
            expected_cuts = len(cuts) + len(omega) * (1 + round_number / ROUNDS_TO_DOUBLE)
            if stop_at_many_cuts and expected_cuts > min(most_new, MANY_CUTS):
                return False
            cuts.add(omega[:most_new], u[:most_new], v[:most_new])
            margin_cost = MARGIN_COST * MARGIN_GROWTH ** (round_number / MOST_ROUNDS)
            modes, distance = cuts.solve(margin_cost, affordable)
            self.error = float(np.hypot(start_error, distance))
        return False

    def watched_omega(self) -> Reals:
        """Return the frequencies at which alternating directions should hold the gain.

        These are the points of the grid that lie outside the band or have been near the limit in
        any round, and the peaks that violated it in the last one.
        """
        return np.union1d(self._scan.omega[self._watched], self._violating_peaks)

    def best_corrected(self) -> Modes:
        """Return the best model of all rounds, with its final correction applied."""
        assert self._best is not None
        limit = self._samples.gain_limit
        peak = self._best_peak
        if peak is None:
            peak = self._scan.highest(self._best, limit)
        return corrected_to_limit(self._best, self._samples.domain, peak, limit)

    def _remember_if_best(self, modes: Modes, peak: float, peak_is_exact: bool) -> None:
        correction = self._error_per_excess * max(peak - self._samples.gain_limit, 0)
        # With this factor, a cheap correction raises the error by CHEAP_CORRECTION_COST.
        counted = correction * np.sqrt(2 * CHEAP_CORRECTION_COST) / CHEAP_CORRECTION
        corrected_error = np.hypot(self.error, counted)
        if self._best is None or corrected_error < self._best_error:
            self._best = modes
            self._best_error = corrected_error
            self._best_peak = peak if peak_is_exact else None

    def _is_pointless(self) -> bool:
        """Say whether time is up, or the error, which more cuts only raise, is too high already."""
        beaten = self.error > min(self._best_error, self._samples.error_ceiling)
        return beaten or self._samples.out_of_time()

    def _violations(self, modes: Modes, gains: Reals) -> tuple[Reals, Complexes, Complexes]:
        """Return ω (L,), u and v (L, P) of the cuts that the model violates, the worst first.

        A frequency gives one cut for each of its P gains that is over the limit.
        """
        limit = self._samples.gain_limit
        on_grid = self._scan.omega[gains > limit][::GRID_STRIDE]
        omega = np.union1d(self._violating_peaks, on_grid)
        matrices = self._scan.matrices(modes, omega)
        (index, excess), u, v = violations(matrices, self._samples.domain, limit)
        worst_first = np.argsort(-excess)
        return omega[index[worst_first]], u[worst_first], v[worst_first]


def _correction_error_per_excess(samples: Samples) -> float:
    """Return the weighted norm of the change that the final correction makes, per unit of excess.

    Scaling changes S by about excess·S, and added loss changes Y or Z by excess·I.
    """
    change = samples.values if samples.domain == "s" else np.eye(samples.ports)[:, :, None]
    return max(samples.error(samples.values + change), 1e-300)
