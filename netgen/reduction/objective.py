"""The cost that `descent` lowers: the error of the fit, plus a penalty on gain above the limit.

    F(H) = Σₖ ‖Wₖ ∘ (H(jωₖ) − Hₖ)‖² + Σₗ wₗ² Σᵢ max(0, gᵢ(H(jνₗ)) − limit)²

The first sum is over the samples Hₖ with their weights Wₖ. The second is over a grid of
frequencies νₗ from 0 to ∞, and over the P gains gᵢ of the matrix at each, which for S are its
singular values.

A gain is not linear in H, so each one that exceeds the limit is replaced by a *cut*: Re uᴴH(jν)v,
with the vectors u and v for which that equals the gain. A cut is linear in H and never exceeds the
largest gain, so it remains useful after the model has moved.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netgen.numerics.basis import Basis
from netgen.numerics.gain import violations
from netgen.numerics.leastsq import (
    OutputProblem,
    basis_of,
    gradient,
    outputs,
    response,
    with_outputs,
)
from netgen.numerics.modes import Modes
from netgen.numerics.nnls import multipliers
from netgen.numerics.samples import Samples
from netgen.passivity.cuts import cut_rows, leverage
from netgen.passivity.grid import adapted_grid
from netgen.support.arrays import Complexes, Indices, Mask, Reals

# Where no sample holds the model, an excess gain of 1 at one point of the grid costs as much as
# this many times the error aimed at.
OUT_OF_BAND_PENALTY = 8.0
# Among the samples, an excess gain costs this many times the error that its removal would add.
IN_BAND_PENALTY = 2.0
# Half the usual density of the grid is enough, as enforcement removes the peaks between its points.
GRID_FINENESS = 1 / 2
# Of the fit's error: a cut whose weighted excess is smaller need not enter the solution.
NEGLIGIBLE_EXCESS = 0.02
# The outputs are solved at most this many times, each time with the cuts that the last one broke.
CUT_ROUNDS = 3
# The cuts describe the penalty well enough when the true cost is within this share of theirs.
CUT_ACCURACY = 0.03


class GridCuts(NamedTuple):
    """L cuts Re uᴴH(jν)v ≤ limit.

    Attributes:
        points: (L,), the index of each cut's frequency ν in the objective's grid.
        u, v: (L, P), unit vectors.
    """

    points: Indices
    u: Complexes
    v: Complexes

    def take(self, chosen: Mask) -> GridCuts:
        return GridCuts(self.points[chosen], self.u[chosen], self.v[chosen])

    def joined(self, other: GridCuts) -> GridCuts:
        return GridCuts(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.u, other.u]),
            np.concatenate([self.v, other.v]),
        )

    def regridded(self, old_grid: Reals, new_grid: Reals) -> GridCuts:
        """Return the cuts, each moved to the nearest frequency of another grid."""
        midpoints = (new_grid[1:] + new_grid[:-1]) / 2
        nearest = np.searchsorted(midpoints, old_grid)
        return GridCuts(nearest[self.points], self.u, self.v)


@dataclass(frozen=True, eq=False)
class Objective:
    """The samples, and where and how heavily an excess gain is penalised.

    Attributes:
        grid: (G,), the angular frequencies ν. It is empty where no limit is enforced.
        penalty: (G,), the weight w at each.
        fixed_response: (G, P, P) or 0, what the terms that take no part in the descent add there.
    """

    samples: Samples
    grid: Reals
    penalty: Reals
    fixed_response: Complexes | float = 0.0


def objective_for(
    modes: Modes, problem: OutputProblem, error: float, fixed: Modes | None
) -> Objective:
    """Return the objective whose grid resolves this model's poles.

    `problem` is the least squares for the model's outputs, and `error` is the error aimed at.
    The weight at each frequency follows the error that it takes to change the response there by 1.
    The penalty is thus an estimate of what enforcing passivity would add to the error.
    """
    samples = problem.samples
    if not np.isfinite(samples.gain_limit):
        return Objective(samples, np.zeros(0), np.zeros(0))
    grid = adapted_grid(modes.poles, modes.ports, GRID_FINENESS)
    error_per_change = leverage(modes, problem.factors, grid) ** -0.5
    penalty = np.hypot(OUT_OF_BAND_PENALTY * error, IN_BAND_PENALTY * error_per_change)
    if fixed is None:
        return Objective(samples, grid, penalty)
    return Objective(samples, grid, penalty, fixed.at(grid))


class Evaluation:
    """A model, and what it costs under an objective.

    Attributes:
        basis: the model's partial fractions at the samples.
        weighted_residual: (P, P, K), the samples less the model, times the squared weights.
        squared_error: the first sum of the cost.
        cost: both sums.
        violated: a cut for each gain that exceeds the limit on the grid.
    """

    def __init__(
        self, modes: Modes, objective: Objective, same_poles: Evaluation | None = None
    ) -> None:
        """`same_poles` is an evaluation with these poles and this objective, to lend its bases."""
        samples = objective.samples
        self.modes = modes
        self.objective = objective
        if same_poles is None:
            self.basis: Basis = basis_of(modes, samples.omega, samples.powers)
            self._grid_basis: Basis = basis_of(modes, objective.grid)
        else:
            self.basis = same_poles.basis
            self._grid_basis = same_poles._grid_basis

        residual = (samples.values - response(modes, self.basis)) * samples.weight
        self.weighted_residual = residual * samples.weight
        self.squared_error = np.vdot(residual, residual).real

        on_grid = np.moveaxis(response(modes, self._grid_basis), 2, 0)
        self._on_grid = on_grid + objective.fixed_response
        if samples.envelope:
            limit = samples.gain_limit
            (points, excess), u, v = samples.envelope.violations(
                objective.grid, self._on_grid, limit
            )
        else:
            (points, excess), u, v = violations(self._on_grid, samples.domain, samples.gain_limit)
        self.violated = GridCuts(points, u, v)
        self.cost = self.squared_error + np.sum((objective.penalty[points] * excess) ** 2)

    def penalised_move(self, free_move: Reals, rows: Reals, cuts: GridCuts) -> tuple[Reals, Reals]:
        """Return the best move (n,) under the penalty on these cuts, and their multipliers (L,).

        Moves are whitened: a move m changes the squared error by ‖m − f‖² − ‖f‖², where f is
        `free_move`, and the values g of the cuts by R·m, where R (L, n) is `rows`. The minimum of

            ‖m − f‖² + Σ w²·max(0, g + R·m − limit)²

        is at m = f − Rᵀμ, where μ ≥ 0 minimises ½μᵀ(RRᵀ + diag w⁻²)μ − μᵀ(g + R·f − limit).
        Each cut is then left with a penalty of (μ/w)².
        """
        if not len(cuts.points):
            return free_move, np.zeros(0)
        gains = np.einsum("ki,kij,kj->k", cuts.u.conj(), self._on_grid[cuts.points], cuts.v).real
        excess = gains - self.objective.samples.gain_limit + rows @ free_move
        softness = self.objective.penalty[cuts.points] ** -2.0
        gram = rows @ rows.T + np.diag(softness)
        tolerance = NEGLIGIBLE_EXCESS * np.sqrt(self.squared_error * softness)

        # The solver expects a unit diagonal.
        norms = np.sqrt(gram.diagonal())
        unit_gram = gram / np.outer(norms, norms)
        start = np.zeros(len(norms))
        dual = multipliers(unit_gram, excess / norms, start, tolerance / norms) / norms
        return free_move - dual @ rows, dual


class Projection(NamedTuple):
    """A model with its best outputs, the cuts to carry on with, and the problem that was solved."""

    evaluation: Evaluation
    cuts: GridCuts
    problem: OutputProblem


def with_best_outputs(
    start: Evaluation, problem: OutputProblem, cuts: GridCuts, cost_to_beat: float = np.inf
) -> Projection:
    """Return the model with the c, d and e that cost least. `problem` is that of `start`.

    With the poles and inputs fixed, H is linear in the outputs and the problem is convex. It is
    solved by cutting planes (Kelley 1960), from the given cuts on. The search is given up once the
    cuts so far predict more than `cost_to_beat`, since further cuts only add to the cost.
    """
    modes = start.modes
    objective = start.objective
    start_outputs = outputs(modes, objective.samples.powers)
    free_move = problem.whitened(gradient(modes, start.basis, start.weighted_residual))

    best = start
    for _ in range(CUT_ROUNDS):
        rows = cut_rows(modes, problem.factors, objective.grid[cuts.points], cuts.u, cuts.v)
        move, dual = start.penalised_move(free_move, rows, cuts)
        binding = dual > 0
        cuts = cuts.take(binding)
        predicted_cost = start.squared_error + move @ (move - 2 * free_move)
        predicted_cost += np.sum((dual[binding] / objective.penalty[cuts.points]) ** 2)
        if predicted_cost > cost_to_beat:
            break

        moved = with_outputs(modes, start_outputs + problem.unwhitened(move))
        evaluation = Evaluation(moved, objective, same_poles=start)
        if evaluation.cost < best.cost:
            best = evaluation
        if evaluation.cost < (1 + CUT_ACCURACY) * predicted_cost:
            break
        cuts = cuts.joined(evaluation.violated)
    return Projection(best, cuts, problem)
