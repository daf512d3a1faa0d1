"""Descent on the poles and both vectors of every term, with a penalty on gain.

This is Levenberg–Marquardt with variable projection. Only the poles and inputs are damped, and
after each step the outputs, in which the problem is convex, are solved again. The penalty keeps
the model so nearly passive that enforcement has little left to do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.basis import Basis
from netgen.numerics.dual import multipliers
from netgen.numerics.gain import violations
from netgen.numerics.leastsq import (
    OutputProblem,
    basis_of,
    gradient,
    outputs,
    response,
    with_outputs,
)
from netgen.numerics.linalg import Triangular, cholesky
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.numerics.stability import confine
from netgen.numerics.tangent import Tangent
from netgen.passivity import sampling
from netgen.passivity.cuts import MARGIN_COST, cut_rows, leverage
from netgen.support.arrays import Complexes, Indices, Reals

OUTSIDE = 8.0  # an excess gain of 1 at one point outside the band costs this many times the error
INSIDE = 2.0  # and one inside this many times an error of its size at the samples around it
DAMPING = 1e-6  # at first: nearly a Gauss–Newton step, as the start is a good one
STEPS = 6  # for one size of model; later ones gain little
# Effort is counted, not timed, so that equal input gives equal output.
EFFORT = 60.0  # steps on a small model: about half a second
DOUBLE_COST = 270  # parameters at which a step takes twice as long as on a small model

CutSet = tuple[Indices, Complexes, Complexes]  # each cut's point of the grid, and its u and v


@dataclass(frozen=True, eq=False)
class _Objective:
    samples: Samples
    grid: Reals
    penalty: Reals  # the weight of an excess gain at each point of the grid
    rest: Complexes | float = 0.0  # what the terms that stay fixed add there


def _objective(modes: Modes, samples: Samples, error: float, rest: Modes | None) -> _Objective:
    if not np.isfinite(samples.limit):
        return _Objective(samples, np.zeros(0), np.zeros(0))
    grid = sampling.grid(modes.poles, modes.ports, 1 / 2)  # enforcement sees to the rest
    stiffness = leverage(modes, OutputProblem(modes, samples).factors, grid) ** -0.5
    penalty = np.hypot(OUTSIDE * error, INSIDE * stiffness)
    return _Objective(samples, grid, penalty, rest.at(grid) if rest else 0.0)


class _Point:
    """A model with its residual, its response on the grid, and the violations there."""

    def __init__(self, modes: Modes, objective: _Objective, like: _Point | None = None) -> None:
        """`like` is a point with the same poles and objective, whose bases serve again."""
        samples = objective.samples
        self.modes, self.objective = modes, objective
        self.basis: Basis = like.basis if like else basis_of(modes, samples.omega, samples.powers)
        self.grid_basis: Basis = like.grid_basis if like else basis_of(modes, objective.grid)
        residual = (samples.values - response(modes, self.basis)) * samples.weight
        self.weighted, self.fit = residual * samples.weight, np.vdot(residual, residual).real
        self.on_grid = np.moveaxis(response(modes, self.grid_basis), 2, 0) + objective.rest
        (at, excess), u, v = violations(self.on_grid, samples.domain, samples.limit)
        self.cuts: CutSet = at, u, v
        self.cost = self.fit + np.sum((objective.penalty[at] * excess) ** 2)

    def constrained(self, free: Reals, rows: Reals, cuts: CutSet) -> tuple[Reals, Reals]:
        """Return the whitened move that weighs the cuts in, and their multipliers.

        `free` is the best move without them, and `rows` (L, …) are their whitened gradients.
        """
        at, u, v = cuts
        if not len(at):
            return free, np.zeros(0)
        gains = np.einsum("ki,kij,kj->k", u.conj(), self.on_grid[at], v).real
        give = self.objective.penalty[at] ** -2.0
        gram = rows @ rows.T + np.diag(give)
        length = np.sqrt(gram.diagonal())
        violation = (gains - self.objective.samples.limit + rows @ free) / length
        enough = 0.02 * np.sqrt(self.fit * give) / length
        dual = multipliers(gram / np.outer(length, length), violation, 0 * length, enough) / length
        return free - dual @ rows, dual


def _chosen(cuts: CutSet, kept: Reals) -> CutSet:
    return cuts[0][kept], cuts[1][kept], cuts[2][kept]


def _joined(first: CutSet, second: CutSet) -> CutSet:
    at, u, v = (np.concatenate(pair) for pair in zip(first, second, strict=True))
    return at, u, v


def _projected(start: _Point, cuts: CutSet, hope: float) -> tuple[_Point, CutSet]:
    """Return the point with the best outputs, and its cuts. Gives up above a cost of `hope`."""
    modes, samples = start.modes, start.objective.samples
    x = outputs(modes, samples.powers)
    problem = OutputProblem(modes, samples, start.basis)
    free = problem.whitened(gradient(modes, start.basis, start.weighted))
    best = start
    for _ in range(STEPS // 2):
        rows = cut_rows(modes, problem.factors, start.objective.grid[cuts[0]], *cuts[1:])
        move, dual = start.constrained(free, rows, cuts)
        cuts = _chosen(cuts, dual > 0)
        bound = start.fit + move @ (move - 2 * free)
        bound += np.sum((dual[dual > 0] / start.objective.penalty[cuts[0]]) ** 2)
        if bound > hope:
            break
        point = _Point(with_outputs(modes, x + problem.unwhitened(move)), start.objective, start)
        best = min(best, point, key=lambda one: one.cost)
        if point.cost < (1 + MARGIN_COST) * bound:
            break
        cuts = _joined(cuts, point.cuts)
    return best, cuts


@dataclass(frozen=True)
class Step:
    """A model on the way down.

    Attributes:
        left: its cost over that of the model before.
        surcharge: the factor that its penalty puts on its error: about what passivation will.
    """

    modes: Modes
    left: float
    surcharge: float


def _step(here: _Point, cuts: CutSet, damping: float) -> tuple[_Point, CutSet, float]:
    """Return a better point, or the same, with its cuts and the damping for the next step."""
    objective, modes = here.objective, here.modes
    tangent = Tangent(modes, objective.samples)
    normal, pull = tangent.normal(), tangent.pull(here.weighted)
    scale = normal.diagonal().copy()
    damped = scale * (np.arange(len(scale)) >= tangent.linear)
    cuts = _joined(cuts, here.cuts)
    gradients = tangent.rows(objective.grid[cuts[0]], *cuts[1:]) if len(cuts[0]) else normal[:0]
    for _ in range(STEPS // 2):
        np.fill_diagonal(normal, scale * (1 + DAMPING**2 / 10) + damping * damped)
        factor = Triangular(cholesky(normal))
        free = factor.forward(pull)
        move, dual = here.constrained(free, factor.forward(gradients.T).T, cuts)
        step = factor.backward(move)
        expected = here.fit + move @ (move - 2 * free) - damping * step @ (damped * step)
        expected += np.sum((dual / objective.penalty[cuts[0]]) ** 2)
        moved = tangent.moved(step)
        poles = moved.poles.real + 1j * np.maximum(moved.poles.imag, 0.1 * modes.poles.imag)
        raw = _Point(replace(moved, poles=confine(poles, objective.samples.omega)), objective)
        point, held = _projected(raw, _chosen(cuts, dual > 0), here.cost)
        if point.cost < here.cost:
            achieved = (here.cost - point.cost) / max(here.cost - expected, 1e-300)
            # Nielsen's rule: the better the step kept its promise, the less the next is damped.
            change = max(1 - (2 * min(achieved, 1) - 1) ** 3 * 2, 0.1)
            return point, held, max(damping * change, 10 * DAMPING**2)
        damping *= 30
    return here, cuts, damping


def descend(
    modes: Modes, samples: Samples, error: float, rest: Modes | None = None
) -> Iterator[Step]:
    """Yield the model with the best outputs, then a better one for each step, while steps gain.

    `error` is the size of error aimed at. Each pole must stand once. `rest` is a fixed part of
    the model, which is not in what is yielded.
    """
    if rest:
        fixed = response(rest, basis_of(rest, samples.omega, samples.powers))
        samples = replace(samples, values=samples.values - fixed)
    here = _Point(modes, _objective(modes, samples, error, rest))
    here, cuts = _projected(here, here.cuts, np.inf)
    damping, left = DAMPING, 0.0
    while True:
        yield Step(here.modes, left, float(np.sqrt(here.cost / max(here.fit, 1e-300))))
        before, previous = here, damping
        here, cuts, damping = _step(here, cuts, damping)
        left = here.cost / max(before.cost, 1e-300)
        if here is before:
            return
        if left > 1 - MARGIN_COST and damping >= previous:
            yield Step(here.modes, left, float(np.sqrt(here.cost / max(here.fit, 1e-300))))
            return
        objective = _objective(here.modes, samples, error, rest)  # the grid follows the poles
        middles = (objective.grid[1:] + objective.grid[:-1]) / 2
        nearest = np.searchsorted(middles, here.objective.grid)
        here, cuts = _Point(here.modes, objective), (nearest[cuts[0]], *cuts[1:])


def step_cost(modes: Modes) -> float:
    """Return the effort of one step on this model: infinite where a pole is repeated."""
    if not len(modes.poles) or modes.groups:
        return np.inf
    parameters = (2 * np.count_nonzero(modes.b) / len(modes.poles) + 1) * modes.states
    return 1 + (parameters / DOUBLE_COST) ** 2


def can_descend(modes: Modes, effort: float = EFFORT) -> bool:
    return 2 * step_cost(modes) < effort
