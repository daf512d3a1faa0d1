"""Removal of the terms and couplings that buy the least accuracy.

Setting unknown x of a least-squares optimum to zero and solving for the rest again adds
x²/(G⁻¹)ₓₓ to the squared error. Each removal updates G⁻¹, so neighbours that stand in for one
another are not both taken.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.leastsq import OutputProblem, basis_of, outputs, response, with_outputs
from netgen.numerics.linalg import DIGITS, RIDGE
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import averaged, is_tied
from netgen.numerics.samples import Samples
from netgen.support.arrays import Indices, Reals


def weakest_terms(
    modes: Modes, problem: OutputProblem, most: int, budget: float = np.inf
) -> tuple[Indices, Reals]:
    """Return terms in the order of their removal, and the squared error added up to each."""
    count, paired = len(modes.poles), modes.paired
    x = outputs(modes, problem.samples.powers)
    size = x.shape[1]
    each = [one for factor in problem.factors for one in factor.inverses()]
    inverse, owner = np.zeros((len(each), size + 1, size + 1)), np.zeros(modes.ports, int)
    for k, (rows, columns, own) in enumerate(each):
        inverse[k][columns[:, None], columns], owner[rows] = own, k
    x = np.hstack([x, np.zeros((len(x), 1))])  # a real pole's missing second state is this zero
    first, second = np.arange(count), np.where(paired, count + np.cumsum(paired) - 1, size)
    order, costs, alive = [], [], np.ones(count, bool)
    for _ in range(min(most, count)):
        own, cross, other = (
            inverse[:, i, j][owner] for i, j in ((first, first), (first, second), (second, second))
        )
        own = np.maximum(own, 1e-300)
        rest = x[:, second] - x[:, first] * cross / own
        left = np.maximum(other - cross**2 / own, RIDGE * other + 1e-300)
        cost = x[:, first] ** 2 / own + rest**2 / left
        cost = np.where(alive, cost.sum(axis=0), np.inf)
        term = int(np.argmin(cost / (1 + paired)))
        for state in (first[term], second[term]):
            column = inverse[:, state].copy()
            ratio = column / np.maximum(column[:, state, None], 1e-300)
            x -= x[:, state, None] * ratio[owner]
            inverse -= ratio[:, :, None] * column[:, None, :]
            x[:, state] = inverse[:, state] = inverse[:, :, state] = 0
        alive[term] = False
        order.append(term)
        costs.append(cost[term])
        if sum(costs) > budget:
            break
    return np.array(order, int), np.cumsum(costs)


@dataclass(frozen=True)
class _Removals:
    """One row's couplings in the order of their removal, with the change that each makes."""

    row: int
    columns: Indices
    order: Indices
    costs: Reals
    changes: Reals


class Couplings:
    """The removals of output couplings, up to a budget of squared error for each row."""

    def __init__(self, modes: Modes, problem: OutputProblem, budget: float) -> None:
        self._modes, self._x = modes, outputs(modes, problem.samples.powers)
        self._rows: list[_Removals] = []
        for factor in problem.factors:
            for rows, columns, inverse in factor.inverses():
                for row in rows:
                    found = _eliminate(inverse, self._x[row, columns], budget)
                    self._rows.append(_Removals(row, columns, *found))

    def without(self, budget: float) -> Modes:
        """Return the model without the cheapest couplings that together cost up to the budget."""
        if not self._rows:
            return self._modes
        # A row's removals come in a fixed order, so each ranks as the dearest one up to it.
        ranks = [np.maximum.accumulate(one.costs) for one in self._rows]
        order = np.argsort(np.concatenate(ranks), kind="stable")
        spent = np.cumsum(np.concatenate([one.costs for one in self._rows])[order])
        owners = np.repeat(np.arange(len(ranks)), [len(rank) for rank in ranks])
        counts = np.bincount(owners[order[spent <= budget]], minlength=len(ranks))
        x = self._x.copy()
        for one, count in zip(self._rows, counts, strict=True):
            x[one.row, one.columns] -= one.changes[:count].sum(axis=0)
        for one, count in zip(self._rows, counts, strict=True):  # windows share d
            x[one.row, one.columns[one.order[:count]]] = 0
        return with_outputs(self._modes, x)


def _eliminate(inverse: Reals, x: Reals, budget: float) -> tuple[Indices, Reals, Reals]:
    x, diagonal = x.copy(), inverse.diagonal().copy()
    least = DIGITS * diagonal
    factors, blocked = np.empty((len(x), len(x))), np.zeros(len(x))
    order: list[int] = []
    steps: list[float] = []
    while len(order) < len(x):
        cost = x * x / diagonal + blocked
        at, done = int(cost.argmin()), len(order)
        budget -= cost[at]
        if budget < 0:
            break
        root = np.sqrt(diagonal[at])
        column = factors[done] = (inverse[at] - factors[:done, at] @ factors[:done]) / root
        order.append(at)
        steps.append(x[at] / root)
        x -= steps[-1] * column
        diagonal = np.maximum(diagonal - column * column, least)
        blocked[at] = np.inf
    sizes = np.array(steps)
    return np.array(order, int), sizes**2, sizes[:, None] * factors[: len(order)]


class Pruning:
    """A model without its least useful couplings, for up to `budget` in squared error.

    A tied model stays tied.
    """

    def __init__(self, modes: Modes, samples: Samples, budget: float) -> None:
        self._modes, self._samples, self._budget = modes, samples, budget
        self._basis = basis_of(modes, samples.omega, samples.powers)
        self._tied = is_tied(modes) and samples.domain == "s"
        self._two_sided = not self._tied and np.count_nonzero(modes.b) > len(modes.b)
        if self._two_sided:
            modes, samples = modes.transposed(), samples.transposed()
        # Both vectors of a tied term move, so the moves must be small to add up linearly.
        problem = OutputProblem(
            modes, samples, self._basis, ridge=self._tied * budget**0.5 / 2, overlap=0
        )
        # Each side gets half of the budget. In a tied model the inputs repeat what the outputs do.
        self._share = 0.5 if self._tied or self._two_sided else 1.0
        modes = modes if self._tied else problem.refit(modes)
        self._first = Couplings(modes, problem, self._share * budget)

    def at(self, share: float) -> Modes:
        """Return the model that uses this share of the budget."""
        budget = share * self._budget
        modes = self._first.without(self._share * budget)
        if self._tied:
            kept = (modes.d != 0) | (modes.d.T != 0)
            modes = averaged(replace(modes, d=np.where(kept, self._modes.d, 0)), 1.0)
        elif self._two_sided:
            modes, samples = modes.transposed(), self._samples
            problem = OutputProblem(modes, samples, self._basis, overlap=0)
            modes = problem.refit(modes)
            before, now = (
                samples.error(response(x, self._basis)) ** 2 for x in (self._modes, modes)
            )
            left = max(before + budget - now, 0)
            modes = Couplings(modes, problem, left).without(left)
        return modes.take(np.flatnonzero(modes.b.any(axis=1) & modes.c.any(axis=1)))
