"""Removal of the terms and the couplings that contribute least to a model's accuracy.

Let x be the optimum of a least-squares problem with the Gram matrix G. Setting the unknown xᵢ to
zero, and solving for the others again, adds xᵢ²/(G⁻¹)ᵢᵢ to the squared error. With g the column i
of G⁻¹, the new optimum and the new inverse are

    x ← x − g·xᵢ/gᵢ,        G⁻¹ ← G⁻¹ − g·gᵀ/gᵢ.

The cheapest unknown is removed in turn. This is backward elimination in regression, and the
"optimal brain surgeon" of Hassibi and Stork (1993). Because of the updates, two neighbours that can
stand in for one another are not both taken.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import OutputProblem, basis_of, outputs, response
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import is_tied, retied
from netgen.numerics.samples import Samples
from netgen.reduction.couplings import OutputRemovals
from netgen.support.arrays import Indices, Reals

# The pivot of a pair's second state is a difference. It is held above this share of the value that
# it is subtracted from, below which it is only rounding.
LEAST_SECOND_PIVOT = 1e-14


def weakest_terms(
    modes: Modes, problem: OutputProblem, most_terms: int, budget: float = np.inf
) -> tuple[Indices, Reals]:
    """Return terms in the order of their removal, and the squared error added up to each.

    A term is removed by setting its outputs to zero in every row of H. The next one to go is the
    one that adds the least error for each state that it saves.

    Args:
        modes: the optimum of `problem`.
        problem: the least squares for its outputs. It must not be cut into windows.
        most_terms: the most terms to return.
        budget: the list ends with the term that takes the added squared error past this.
    """
    elimination = _TermElimination(modes, problem)
    states = np.where(modes.paired, 2, 1)
    removed = np.zeros(len(modes.poles), bool)
    order = []
    added = []
    for _ in range(min(most_terms, len(modes.poles))):
        costs = np.where(removed, np.inf, elimination.costs())
        term = int(np.argmin(costs / states))
        elimination.remove(term)
        removed[term] = True
        order.append(term)
        added.append(costs[term])
        if sum(added) > budget:
            break
    return np.array(order, int), np.cumsum(added)


class _TermElimination:
    """The outputs x and the inverses G⁻¹ of all rows of H, while whole terms are removed.

    A pair has two unknowns in each row. So that a real pole can be treated alike, its second
    unknown is an extra last one, which is zero in x and in G⁻¹.
    """

    def __init__(self, modes: Modes, problem: OutputProblem) -> None:
        x = outputs(modes, problem.samples.powers)
        extra = x.shape[1]
        self._x = np.hstack([x, np.zeros((modes.ports, 1))])

        terms = len(modes.poles)
        self._first = np.arange(terms)
        self._second = np.where(modes.paired, terms + np.cumsum(modes.paired) - 1, extra)

        self._inverses, self._inverse_of_row = _row_inverses(problem, modes.ports, extra + 1)

    def costs(self) -> Reals:
        """Return the squared error that removing each term would add, shape (M,).

        That is the cost of its first unknown, and that of its second once the first is gone.
        """
        first_pivot = np.maximum(self._entries(self._first, self._first), 1e-300)
        cross = self._entries(self._first, self._second)
        second_diagonal = self._entries(self._second, self._second)
        least_pivot = LEAST_SECOND_PIVOT * second_diagonal + 1e-300
        second_pivot = np.maximum(second_diagonal - cross**2 / first_pivot, least_pivot)

        first_value = self._x[:, self._first]
        second_value = self._x[:, self._second] - first_value * cross / first_pivot
        by_row = first_value**2 / first_pivot + second_value**2 / second_pivot
        return by_row.sum(axis=0)

    def remove(self, term: int) -> None:
        """Set the term's outputs to zero, and update the other unknowns and the inverses."""
        for unknown in (self._first[term], self._second[term]):
            column = self._inverses[:, unknown].copy()
            ratio = column / np.maximum(column[:, unknown, None], 1e-300)
            self._x -= self._x[:, unknown, None] * ratio[self._inverse_of_row]
            self._inverses -= ratio[:, :, None] * column[:, None, :]
            # The updates leave rounding where they should leave zeros.
            self._x[:, unknown] = 0
            self._inverses[:, unknown] = 0
            self._inverses[:, :, unknown] = 0

    def _entries(self, i: Indices, j: Indices) -> Reals:
        """Return the entries (i, j) of G⁻¹ for each row of H, shape (P, M)."""
        return self._inverses[:, i, j][self._inverse_of_row]


def _row_inverses(problem: OutputProblem, ports: int, size: int) -> tuple[Reals, Indices]:
    """Return the different G⁻¹ of the rows of H, shape (R, size, size), and each row's index (P,).

    Rows with the same weights and the same zeros share one. A row whose unknowns fall into sets
    that share no input may have been factorised set by set, and then has a block for each.
    """
    blocks = [block for factor in problem.factors for block in factor.inverses()]
    blocks_of_row: list[tuple[int, ...]] = [()] * ports
    for k, (rows, _, _) in enumerate(blocks):
        for row in rows:
            blocks_of_row[row] += (k,)
    combinations = sorted(set(blocks_of_row))
    inverses = np.zeros((len(combinations), size, size))
    for inverse, combination in zip(inverses, combinations, strict=True):
        for k in combination:
            _, columns, block = blocks[k]
            inverse[columns[:, None], columns] = block
    return inverses, np.array([combinations.index(of_row) for of_row in blocks_of_row])


class Pruning:
    """A model without its least useful couplings, for any share of a budget of squared error.

    Which couplings can go depends on the model's form.

    - A tied model of S loses outputs, and its inputs follow them, so that it stays tied.
    - A model with one input for each term, as common poles have, loses only outputs.
    - Any other loses inputs for half of the budget, and then outputs for what is left.

    The result may no longer be passive.
    """

    def __init__(self, modes: Modes, samples: Samples, budget: float) -> None:
        self._modes = modes
        self._samples = samples
        self._budget = budget
        self._basis = basis_of(modes, samples.omega, samples.powers)
        self._tied = is_tied(modes) and samples.domain == "s"
        self._two_sided = not self._tied and np.count_nonzero(modes.b) > len(modes.b)

        # The removals on the first side serve every share of the budget, so they are found once.
        if self._tied:
            problem = self._problem(modes, samples)
            self._first_side = OutputRemovals(modes, problem, budget / 2)
        elif self._two_sided:
            transposed = modes.transposed()
            problem = self._problem(transposed, samples.transposed())
            self._first_side = OutputRemovals(problem.refit(transposed), problem, budget / 2)
        else:
            problem = self._problem(modes, samples)
            self._first_side = OutputRemovals(problem.refit(modes), problem, budget)

    def pruned(self, share: float) -> Modes:
        """Return the model that uses this share of the budget, from 0 to 1."""
        budget = share * self._budget
        if self._tied:
            # The inputs add as much error again as the outputs.
            modes = self._tied_again(self._first_side.applied(budget / 2))
        elif self._two_sided:
            fewer_inputs = self._first_side.applied(budget / 2).transposed()
            modes = self._with_fewer_outputs(fewer_inputs, budget)
        else:
            modes = self._first_side.applied(budget)
        connected = modes.b.any(axis=1) & modes.c.any(axis=1)
        return modes.take(np.flatnonzero(connected))

    def _problem(self, modes: Modes, samples: Samples) -> OutputProblem:
        # A long model's windows must not overlap, or a coupling could be removed twice.
        return OutputProblem(modes, samples, self._basis, overlap=0)

    def _tied_again(self, modes: Modes) -> Modes:
        """Copy the pruned outputs to the inputs. An entry of d goes only with its mirror image."""
        kept = (modes.d != 0) | (modes.d.T != 0)
        return retied(replace(modes, d=np.where(kept, self._modes.d, 0)), 1.0)

    def _with_fewer_outputs(self, modes: Modes, budget: float) -> Modes:
        """Prune the outputs, for what the pruning of the inputs has left of the budget."""
        problem = self._problem(modes, self._samples)
        modes = problem.refit(modes)
        allowed = self._squared_error(self._modes) + budget
        remaining = max(allowed - self._squared_error(modes), 0)
        return OutputRemovals(modes, problem, remaining).applied(remaining)

    def _squared_error(self, modes: Modes) -> float:
        return self._samples.error(response(modes, self._basis)) ** 2
