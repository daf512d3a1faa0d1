"""Fitting by the matrix-format Loewner pencil (Mayo and Antoulas; Liu, Kabir and Khazaka).

For left points μ and right points λ, and H = C(sI − A)⁻¹B + D + sE,

    L  = (H(μ) − H(λ))/(μ − λ)   = −O·R + E,
    σL = (μH(μ) − λH(λ))/(μ − λ) = −O·A·R + D + (μ + λ)E,

with O = C(μI − A)⁻¹ and R = (λI − A)⁻¹B. Each term in D or E is constant along the left or the
right points. Projecting constants out of both sides extracts them exactly, where the paper looks
for them among huge unstable poles, and leaves a pencil whose rank is the McMillan degree.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.fitting.order import Round, best_round, is_done, round_of
from netgen.numerics.leastsq import OutputProblem, alternate, basis_of, outputs, response
from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes, joined
from netgen.numerics.realise import balanced, diagonalise
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST, confine
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.clock import FITTING, Clock
from netgen.values.model import Model

GAP = 1e3  # a fall of the singular values by this factor marks the degree of rational data
ROUNDING = 1e-7  # of the largest singular value: what lies past such a gap must be below this
CUTOFFS = 0.012, 0.25, 5.0  # without a gap, singular values count down to these times the tolerance
REDUNDANCY = 0.75  # the order is at most this share of the pencil, so that noise is averaged
NEARLY_EXACT = 0.75  # of the budget
FEWEST_SAMPLES = 4  # two for each side, of which the projection takes one
# Rounding splits a double pole by 1e-8, and its residues then cancel eight digits. A nudge that
# splits it further costs fewer.
DEFECTIVE, NUDGE = 1e6, 1e-11
GROWTH = 0.45  # of the points, each round
FEW_STATES = 40  # beyond this, some other pole always stands in for a far one
LARGEST_PENCIL = 3000  # rows; its SVD then takes about half a minute


class _Side:
    """One set of interpolation points with its quadrature weights."""

    def __init__(self, samples: Samples, chosen: Indices) -> None:
        self.s = 1j * samples.omega[chosen]
        self.values = np.moveaxis(samples.values[..., chosen], 2, 0)
        # With √(spacing) the singular values approach Hankel's, whatever the sweep.
        weight = samples.weight[..., chosen].max(axis=(0, 1))
        self.weight = np.sqrt(np.gradient(samples.omega[chosen]) * weight)
        constant = np.concatenate([self.weight, 0 * self.weight])
        self.projector = np.eye(len(constant)) - np.outer(constant, constant) / (
            constant @ constant
        )

    def vectors(self, poles: Complexes, stacked: Complexes) -> Complexes:
        """Return v (M, P) from each pole's projected real form of v/(s − p), shape (M, 2K·P)."""
        upper, lower = 1 / (self.s - poles[:, None]), 1 / (-self.s - poles[:, None])
        shape = np.hstack([(upper + lower) / 2, (upper - lower) / 2j]) * np.tile(self.weight, 2)
        shape = shape @ self.projector
        stacked = stacked.reshape(len(poles), shape.shape[1], self.values.shape[1])
        return (
            np.einsum("mk,mkp->mp", shape.conj(), stacked) / (abs(shape) ** 2).sum(axis=1)[:, None]
        )


def _pencil(left: _Side, right: _Side, power: int) -> Reals:
    """Return the real, weighted and projected L (power 0) or σL (power 1)."""

    def divided(s: Complexes, values: Complexes) -> Complexes:
        first, second = (
            left.values * left.s[:, None, None] ** power,
            values * s[:, None, None] ** power,
        )
        scale = np.outer(left.weight, right.weight) / (left.s[:, None] - s)
        return (first[:, :, None] - second.swapaxes(0, 1)) * scale[:, None, :, None]

    direct, twin = divided(right.s, right.values), divided(right.s.conj(), right.values.conj())
    half = np.concatenate([(direct + twin) / 2, (direct - twin) / 2j], axis=2)
    real = np.tensordot(left.projector, np.concatenate([half.real, half.imag]), 1)
    real = right.projector @ real
    return real.reshape(real.shape[0] * real.shape[1], -1)


def _degrees(values: Reals) -> list[int]:
    """Return the order that the singular values show, or a few to choose from."""
    most = int(REDUNDANCY * len(values))
    if values[0] < 1e-9:
        return [0]
    relative = np.maximum(values[: most + 1] / values[0], 1e-17)
    falls = np.where(
        (relative[1:] < ROUNDING) & (relative[:-1] > 1e-13), relative[:-1] / relative[1:], 0
    )
    if falls.max() > GAP:
        return (np.flatnonzero(falls > GAP) + 1).tolist()
    return sorted({min(int(np.sum(values > cutoff)), most) for cutoff in CUTOFFS})


def interpolants(samples: Samples, chosen: Indices, order: int | None) -> Iterator[Modes]:
    """Yield the stable terms of the pencil on these samples, with d and e still zero."""
    left, right = _Side(samples, chosen[::2]), _Side(samples, chosen[1::2])
    u, values, vh = np.linalg.svd(-_pencil(left, right, 0), full_matrices=False)
    values = values[: len(values) - samples.ports]  # the projection has taken these
    degrees = _degrees(values) if order is None else [min(order, int(np.sum(values > 0)))]
    root, u, vh = np.sqrt(values[: degrees[-1]]), u[:, : degrees[-1]], vh[: degrees[-1]]
    a = -(u.T @ _pencil(left, right, 1) @ vh.T) / np.outer(root, root)
    zero = np.zeros((samples.ports, samples.ports))
    for n in degrees:
        b, c = root[:n, None] * vh[:n], u[:, :n] * root[:n]
        long = diagonalise(a[:n, :n], b, c, zero, zero)
        if np.sum(abs(long.c) ** 2) > DEFECTIVE * np.sum(c**2):
            nudged = a[:n, :n] + NUDGE * abs(a).max() * scrambled(n, n)
            long = diagonalise(nudged, b, c, zero, zero)
        long = long.take((abs(long.poles) < FARTHEST) | (order is not None))
        c, b = left.vectors(long.poles, long.c), right.vectors(long.poles, long.b)
        c[~long.paired], b[~long.paired] = c[~long.paired].real, b[~long.paired].real
        yield balanced(Modes(confine(long.poles, samples.omega), c, b, zero, zero))


def _refitted(modes: Modes, samples: Samples) -> tuple[Modes, Complexes]:
    """Fit both vectors of each term, d and e to all samples. Each residue keeps its rank."""
    basis = basis_of(modes, samples.omega, samples.powers)
    free = np.ones_like(outputs(modes, samples.powers), bool)
    modes = alternate(OutputProblem(modes, samples, basis, free).refit(modes), samples, basis)
    return modes, response(modes, basis)


def _with_far_poles(modes: Modes, samples: Samples) -> Modes:
    """Add real poles for a term in s, which the pencil does not see and S cannot have."""
    if modes.states > FEW_STATES:
        return modes
    e = _refitted(modes, replace(samples, domain="y"))[0].e
    u, sizes, vh = np.linalg.svd(e)
    kept = (sizes > 1e-3 * sizes[0]) & (sizes > 1e-12)
    # A reflection that turns from one extreme to the other starts out as 2s/p.
    poles = -np.clip(2 / sizes[kept], 3, FARTHEST) * (1 - 1e-3 * np.arange(kept.sum()))
    far = Modes(poles + 0j, (u[:, kept] * poles).T + 0j, vh[kept] + 0j, modes.d, modes.e)
    return joined([modes, far])


def _best_refit(bare: Modes, target: Target, may_grow: bool) -> tuple[Modes, Complexes, float]:
    """Return the refitted model, its response and its error."""
    samples = target.samples(0)
    modes, values = _refitted(bare, samples)
    if may_grow and samples.domain == "s" and samples.error(values) > 1e-6 * target.budget:
        faster = _with_far_poles(modes, samples)
        trial, reached = _refitted(faster, samples) if faster is not modes else (modes, values)
        if samples.error(reached) < samples.error(values) / 3:
            bare, modes, values = faster, trial, reached
    if samples.error(values) < NEARLY_EXACT * target.budget:
        # The pull outside the band would be all that is left of the error.
        free, exact = _refitted(bare, target.samples(0, 0.0))
        if samples.error(exact) < samples.error(values) / 3:
            modes, values = free, exact
    return modes, values, samples.error(values)


def _more_points(usable: Indices, chosen: Indices, misfit: Reals, count: int) -> Indices:
    """Add a point near the middle of each of the gaps that hold the most error."""
    edges = np.concatenate([[-1], np.searchsorted(usable, chosen), [len(usable)]])
    mass = np.append(0, np.cumsum(misfit[usable]))
    low, high = edges[:-1] + 1, edges[1:]
    open_gaps = np.flatnonzero(high > low)
    added = []
    for gap in open_gaps[np.argsort((mass[low] - mass[high])[open_gaps])[:count]]:
        margin = (high[gap] - low[gap]) // 3  # points close together would magnify noise
        middle = usable[low[gap] + margin : high[gap] - margin]
        added.append(middle[misfit[middle].argmax()])
    return np.union1d(chosen, added).astype(int)


def fit(target: Target, order: int | None, clock: Clock) -> Model:
    """Return a model of rank-one terms, from interpolation points chosen greedily."""
    samples, view = target.samples(0), target.view
    usable = np.flatnonzero(samples.measured & (samples.omega > 0))
    if len(usable) < FEWEST_SAMPLES:
        cause = f"Loewner needs {FEWEST_SAMPLES} samples above 0 Hz, and there are {len(usable)}."
        raise NetgenError(f"{cause} Leave out --method.", view.network.source)
    most = min(len(usable), max(LARGEST_PENCIL // samples.ports, 6))
    count = min(max(8, 2 * (order or 0) // samples.ports + 4), most)
    chosen = usable[np.unique(np.linspace(0, len(usable) - 1, count).round().astype(int))]
    rounds: list[Round[Modes]] = []
    while True:
        bare = interpolants(samples, chosen, order)
        fits = [_best_refit(one, target, order is None) for one in bare]
        least = min(error for *_, error in fits)
        modes, values, error = next(one for one in fits if one[2] <= 1.1 * least)
        # The pencil sees few of the samples, so the error is mostly on samples left out of it.
        residual = ((values - samples.values) * samples.weight).reshape(samples.ports**2, -1)
        rounds.append(
            round_of(modes, len(chosen), error / target.budget, residual[:, samples.measured])
        )
        clock.tell(f"fitting: {modes.states} states, {rounds[-1].error:.2g} times the tolerance")
        if len(chosen) >= most or clock.must_end(FITTING) or is_done(rounds, target.card.strict):
            return view.model(best_round(rounds, target.card.strict).found)
        count = min(max(2 * round(GROWTH * len(chosen) / 2), 2), most - len(chosen))
        chosen = _more_points(usable, chosen, (abs(residual) ** 2).sum(axis=0), count)
