"""The linear constraints that keep both ends of a line passive while they are fitted.

For any unit vectors u and v, a passive end has Re uᴴH(f)v ≤ 1. As H is linear in the coefficients
x, that is a *cut* r·x ≤ 1, which stays valid however far the fit moves. Cuts are added where a
solution has a singular value above 1, and dropped when they no longer bind (Kelley 1960).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.delay.basis import EndBasis, EndPair
from netgen.delay.dissipation import Dissipation
from netgen.numerics.gain import violations
from netgen.numerics.nnls import multipliers
from netgen.support.arrays import Complexes, Reals

# How often one step adds cuts and is solved again. What is still violated waits for the next step.
CUT_ROUNDS = 3
# The most cuts that one round adds, as the time to solve grows with the cube of their number.
MOST_NEW_CUTS = 150
# Of the tolerance on loss: what may be lost when the compiling of an end removes its excess gain.
LOSS_SHARE = 0.1
# A fit that holds the loss is drawn to gain between the points of the grid, so it gets this many
# more to a decade.
PER_DECADE = 24


class _Grid(NamedTuple):
    """Where the passivity of one end is checked.

    Attributes:
        frequency: (G,), from 0 to ∞.
        functions: (M, G), the values of the end's functions.
        strictness: (G,), how many times less excess gain may remain than elsewhere.
    """

    frequency: Reals
    functions: Complexes
    strictness: Reals


def _grid_of(end: EndBasis, tolerance: float, dissipation: Dissipation | None) -> _Grid:
    if dissipation is None:
        return _Grid(end.grid, end.on_grid, np.ones(len(end.grid)))
    lowest = dissipation.frequency[0]
    further = np.geomspace(lowest, 1, int(-PER_DECADE * np.log10(lowest)) + 2)
    functions = np.hstack([end.on_grid, end.functions(further)])
    frequency, order = np.unique(np.concatenate([end.grid, further]), return_index=True)
    strictness = tolerance / (LOSS_SHARE * dissipation.gain_tolerance(frequency))
    return _Grid(frequency, functions[:, order], np.maximum(strictness, 1))


class _Violations(NamedTuple):
    """Where the ends have too much gain.

    Attributes:
        rows: (L, X), the r of the cuts that are violated worst.
        tolerances: (L,), the excess gain that each of them may keep.
        rms: that of all excess gain within the band, on the scale of an error in S.
    """

    rows: Reals
    tolerances: Reals
    rms: float


class PassivityCuts:
    """The cuts that bind so far, on the X coefficients of both ends."""

    def __init__(
        self,
        pair: EndPair,
        tolerance: float,
        dc_tolerance: float,
        dissipation: Dissipation | None = None,
    ) -> None:
        """The tolerances are the excess gain that may remain: anywhere, and at 0 Hz.

        With a `dissipation`, less may remain wherever the line loses little.
        """
        self._grids = [_grid_of(end, tolerance, dissipation) for end in pair.ends]
        self._pair = pair
        self._tolerance = tolerance
        self._dc_tolerance = min(tolerance, dc_tolerance)
        self._rows = np.zeros((0, pair.size))
        self._tolerances = np.zeros(0)
        self._dual = np.zeros(0)  # the multipliers of the last solution, where the next one starts

    def nearest_passive(self, target: Reals, inverse: Reals) -> tuple[Reals, float]:
        """Return the nearly passive coefficients that are nearest to the target, and the rms of the
        excess gain that they still have in the band.

        The distance is (x − target)ᵀG(x − target), and `inverse` is G⁻¹, shape (X, X).
        """
        directions = self._rows @ inverse
        coefficients = self._within_cuts(target, directions)
        violated = self._violations(coefficients)
        for _ in range(CUT_ROUNDS):
            if not len(violated.rows):
                break
            self._add(violated)
            directions = np.vstack([directions, violated.rows @ inverse])
            coefficients = self._within_cuts(target, directions)
            violated = self._violations(coefficients)
        self._drop_slack_cuts()
        return coefficients, violated.rms

    def _within_cuts(self, target: Reals, directions: Reals) -> Reals:
        """Return the nearest x with R·x ≤ 1, given `directions` = R·G⁻¹, shape (L, X).

        It is x = target − G⁻¹Rᵀμ, where μ ≥ 0 minimises ½μᵀRG⁻¹Rᵀμ − μᵀ(R·target − 1).
        """
        if not len(directions):
            return target
        gram = directions @ self._rows.T
        # The solver expects a unit diagonal.
        norms = np.sqrt(gram.diagonal())
        unit_gram = gram / np.outer(norms, norms)
        excess = (self._rows @ target - 1) / norms
        # Half of the tolerance, so that a cut which is met here is not found violated again.
        self._dual = multipliers(unit_gram, excess, self._dual, self._tolerances / norms / 2)
        return target - (self._dual / norms) @ directions

    def _violations(self, coefficients: Reals) -> _Violations:
        rows = []
        excesses = []
        tolerances = []
        mean_square = 0.0
        for end, part, grid in zip(self._pair.ends, self._pair.slices, self._grids, strict=True):
            on_grid = end.matrices(coefficients[part], grid.functions)
            (points, excess), u, v = violations(on_grid, "s", 1)
            by_entry = end.by_entry(u.conj()[:, :, None] * v[:, None, :])
            by_coefficient = (by_entry[:, :, None] * grid.functions.T[points, None, :]).real
            end_rows = np.zeros((len(points), self._pair.size))
            end_rows[:, part] = by_coefficient.reshape(len(points), end.size)
            rows.append(end_rows)
            excesses.append(excess)
            strictness = grid.strictness[points]
            allowed = self._tolerance / strictness
            tolerances.append(
                np.where(points == 0, np.minimum(self._dc_tolerance, allowed), allowed)
            )
            # Each point of the grid stands for a width of the band, which is 0 above its top.
            widths = np.gradient(np.minimum(grid.frequency, 1))
            mean_square += widths[points] @ (strictness * excess) ** 2 / len(end.ports) ** 2

        excess = np.concatenate(excesses)
        tolerance = np.concatenate(tolerances)
        count = min(np.count_nonzero(excess > tolerance), MOST_NEW_CUTS)
        worst = np.argsort(-excess / tolerance)[:count]
        return _Violations(np.vstack(rows)[worst], tolerance[worst], float(np.sqrt(mean_square)))

    def _add(self, violated: _Violations) -> None:
        self._rows = np.vstack([self._rows, violated.rows])
        self._tolerances = np.append(self._tolerances, violated.tolerances)
        self._dual = np.append(self._dual, np.zeros(len(violated.rows)))

    def _drop_slack_cuts(self) -> None:
        binding = self._dual > 0
        self._rows = self._rows[binding]
        self._tolerances = self._tolerances[binding]
        self._dual = self._dual[binding]
