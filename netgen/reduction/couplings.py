"""The order in which a model's output couplings can be spared, and what each removal costs.

Each row of H is a least-squares problem of its own, so each row gets its own sequence of removals,
by the rule that `prune` describes. The sequences are then merged by cost.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netgen.numerics.leastsq import OutputProblem, outputs, with_outputs
from netgen.numerics.modes import Modes
from netgen.support.arrays import Indices, Reals

# A diagonal entry of G⁻¹ falls by subtraction with each removal. Below this share of its first
# value it is only rounding, and might turn negative, so it is held there.
LEAST_DIAGONAL = 1e-13


@dataclass(frozen=True)
class _Removals:
    """The sequence of L removals among n unknowns of one row of H.

    Attributes:
        row: the row of `outputs`.
        columns: (n,), the unknowns' columns in `outputs`.
        order: (L,), the unknown that each step removes, as an index into `columns`.
        costs: (L,), the squared error that each step adds.
        changes: (L, n), what each step subtracts from the unknowns.
    """

    row: int
    columns: Indices
    order: Indices
    costs: Reals
    changes: Reals


class OutputRemovals:
    """The removals of a model's output couplings, worked out once for any budget up to a limit."""

    def __init__(self, modes: Modes, problem: OutputProblem, budget: float) -> None:
        """Follow each row of the optimum `modes` until it alone has added `budget` to error²."""
        self._modes = modes
        self._outputs = outputs(modes, problem.samples.powers)
        self._sequences: list[_Removals] = []
        for factor in problem.factors:
            for rows, columns, inverse in factor.inverses():
                for row in rows:
                    order, costs, changes = _eliminate(inverse, self._outputs[row, columns], budget)
                    self._sequences.append(_Removals(row, columns, order, costs, changes))

    def applied(self, budget: float) -> Modes:
        """Return the model without the cheapest couplings that add up to `budget` to error²."""
        if not self._sequences:
            return self._modes
        steps = list(zip(self._sequences, self._affordable_steps(budget), strict=True))
        x = self._outputs.copy()
        for sequence, count in steps:
            x[sequence.row, sequence.columns] -= sequence.changes[:count].sum(axis=0)
        # The zeros are set last. A long model's row has a sequence for each window, and all of
        # them change d.
        for sequence, count in steps:
            x[sequence.row, sequence.columns[sequence.order[:count]]] = 0
        return with_outputs(self._modes, x)

    def _affordable_steps(self, budget: float) -> Indices:
        """Return how many steps of each sequence to take, if the cheapest of all go first."""
        costs = [sequence.costs for sequence in self._sequences]
        # A step needs those before it in its sequence, so it ranks as the costliest up to it.
        ranks = np.concatenate([np.maximum.accumulate(sequence) for sequence in costs])
        cheapest_first = np.argsort(ranks, kind="stable")
        total_cost = np.cumsum(np.concatenate(costs)[cheapest_first])
        taken = cheapest_first[total_cost <= budget]
        sequence_of_step = np.repeat(np.arange(len(costs)), [len(sequence) for sequence in costs])
        return np.bincount(sequence_of_step[taken], minlength=len(costs))


def _eliminate(inverse: Reals, x: Reals, budget: float) -> tuple[Indices, Reals, Reals]:
    """Remove the cheapest of the unknowns x (n,) in turn, until the budget would be exceeded.

    Returns the order, costs and changes of `_Removals`. The updates of G⁻¹ are those of a pivoted
    Cholesky factorisation. So only its diagonal is kept current, and a column is formed from the
    factor when it is needed: L removals take O(nL²) rather than O(n²L).
    """
    size = len(x)
    x = x.copy()
    diagonal = inverse.diagonal().copy()
    least_diagonal = LEAST_DIAGONAL * diagonal
    factor = np.empty((size, size))  # one row for each removal
    barrier = np.zeros(size)  # infinite for the unknowns that are gone
    order = []
    step_lengths = []
    for done in range(size):
        costs = x * x / diagonal + barrier
        cheapest = int(costs.argmin())
        budget -= costs[cheapest]
        if budget < 0:
            break
        pivot = np.sqrt(diagonal[cheapest])
        column = (inverse[cheapest] - factor[:done, cheapest] @ factor[:done]) / pivot
        step_length = x[cheapest] / pivot
        x -= step_length * column
        diagonal = np.maximum(diagonal - column * column, least_diagonal)
        factor[done] = column
        barrier[cheapest] = np.inf
        order.append(cheapest)
        step_lengths.append(step_length)
    lengths = np.array(step_lengths)
    return np.array(order, int), lengths**2, lengths[:, None] * factor[: len(order)]
