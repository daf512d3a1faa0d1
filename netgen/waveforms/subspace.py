"""Subspace identification (4SID) and its column-wise form (Grivet-Talocia, Maio et al., 2002).

Hankel matrices of the sampled waves obey Y = ΓX + ΦU. An RQ factorisation takes U out, and the
left singular vectors of what remains span the observability matrix Γ = [C; CA; CA²; …], whose
shift gives A. The poles are ln(eig A)/T. Residues come from least squares on the whole records.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Reals
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.waveforms.choice import best_of, clustered, of_order, stable
from netgen.waveforms.evidence import Evidence, Trial
from netgen.waveforms.impulse import fit_by_impulse
from netgen.waveforms.records import STEP, Records, low_passed

# T in steps of the records, tried in turn. With the first, the band fills two thirds of the
# Nyquist range; the second gets more rows out of a short record.
STRIDES = (8, 4)
PHASES = 2  # columns for each T: the extra ones hold what would otherwise alias
GUARD = (1.3, 3.0, 6.0)  # the anti-alias filter's cutoff, length and shape, for the first stride
BLOCK_PORTS = 8  # beyond this, one Hankel matrix for all ports has too few rows for each
MOST_ROWS, MOST_COLUMNS = 1200, 6000  # of Y: the factorisation then takes seconds
FIRST_DEPTH = 16  # block rows; trebled while the poles do not explain the data
COMBINATIONS = 6  # of the ports, in one column of many: the others add nothing about its poles
# The order is the count of singular values above these shares of the largest, tried in turn.
LEVELS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
NOISE_MARGIN, FLAT = 1.5, 3.0  # and above the noise: values that fall by less than FLAT
# Poles within these distances are one, tried in turn. Columns give many estimates of each pole.
BLOCK_MERGES, COLUMN_MERGES = (0.02, 0.3), (0.5, 0.25, 0.1)


class Subspace:
    """The observability matrix that some experiments show, in `depth` block rows."""

    def __init__(self, inputs: list[Reals], outputs: list[Reals], depth: int, stride: int) -> None:
        self.width, self.interval = outputs[0].shape[1], stride * STEP
        u, y = (_hankel(signals, depth, stride) for signals in (inputs, outputs))
        # A smooth pulse leaves U short of full rank, and rounding must not pass for directions.
        basis, sigma, _ = np.linalg.svd(u, full_matrices=False)
        basis = basis[:, sigma > 1e-9 * sigma[0]]
        r22 = np.transpose(np.linalg.qr(y - basis @ (basis.T @ y), "r"))
        self.vectors, self.values, _ = np.linalg.svd(r22, full_matrices=False)
        self.scale = float(np.linalg.norm(u) / np.sqrt(u.shape[1]))
        self.most = min(len(self.values), self.width * (depth - 1)) * 2 // 3

    def order(self, level: float) -> int:
        """Return the count of the singular values that stand above `level` and the noise."""
        # In a large matrix the noise fills most of the rank evenly. A small one does not show it.
        middle = self.most * 3 // 4
        noise = (
            NOISE_MARGIN * self.values[middle]
            if self.values[middle] * FLAT > self.values[middle // 2]
            else 0
        )
        return min(int(np.sum(self.values > max(level * self.scale, noise))), self.most)

    def poles(self, order: int) -> Complexes:
        """Return all `order` poles, from the shift of Γ and equation (11)."""
        gamma = self.vectors[:, :order]
        a = np.linalg.lstsq(gamma[: -self.width], gamma[self.width :])[0]
        roots = np.linalg.eigvals(a).astype(complex)
        return np.log(roots[roots != 0]) / self.interval


def _hankel(signals: list[Reals], depth: int, stride: int) -> Reals:
    """Return the transposed block Hankel matrices of records (N, C), one below the other."""
    span, parts = stride * (depth - 1), []
    for record in signals:
        rested = np.pad(record, [(span, 0), (0, 0)])  # before a record, all is known to be zero
        windows = sliding_window_view(rested, span + 1, axis=0)[:: stride // PHASES, :, ::stride]
        windows = windows[: MOST_COLUMNS // len(signals)]
        parts.append(windows.swapaxes(1, 2).reshape(len(windows), -1))
    return np.vstack(parts)


def _principal(record: Reals, floor: float) -> Reals:
    """Return the strongest combinations of a record's columns."""
    u, sigma, _ = np.linalg.svd(record, full_matrices=False)
    count = int(np.clip(np.sum(sigma > max(floor * sigma[0], 2 * sigma[-1])), 1, COMBINATIONS))
    return u[:, :count] * sigma[:count]


def column_wise(records: Records) -> bool:
    """Say whether each experiment gives its own poles."""
    return records.ports > BLOCK_PORTS


def _groups(records: Records, stride: int) -> list[tuple[list[Reals], list[Reals]]]:
    """Return the inputs and outputs of each separate estimate, filtered and of one size."""
    scales = [1 / np.linalg.norm(np.diff(a, axis=0)) for a in records.a]
    finer = STRIDES[0] / stride
    guard = GUARD[0] * finer, GUARD[1] / finer, GUARD[2]
    a, b = (
        [low_passed(x * scale, *guard) for x, scale in zip(waves, scales, strict=True)]
        for waves in (records.a, records.b)
    )
    if not column_wise(records):
        return [(a, b)]
    return [([_principal(u, 1e-5)], [_principal(y, 1e-7)]) for u, y in zip(a, b, strict=True)]


def _estimates(records: Records, evidence: Evidence) -> Iterator[Complexes]:
    """Yield sets of poles, from ever deeper Hankel matrices and ever smaller singular values."""
    for stride in STRIDES:
        groups = _groups(records, stride)
        width = max(outputs[0].shape[1] for _, outputs in groups)
        deepest = max(min(min(map(len, records.a)) // (2 * stride), MOST_ROWS // width), 3)
        depths = sorted({min(FIRST_DEPTH * 3**k, deepest) for k in range(5)})
        for depth in depths if stride == STRIDES[0] else depths[:2]:
            spaces = [Subspace(inputs, outputs, depth, stride) for inputs, outputs in groups]
            for level in LEVELS:
                poles = np.concatenate([space.poles(space.order(level)) for space in spaces])
                for within in COLUMN_MERGES if column_wise(records) else BLOCK_MERGES:
                    yield clustered(stable(poles, evidence), within)


def identify(records: Records, evidence: Evidence, order: int | None, clock: Clock) -> Trial:
    """Return the fit with the poles of the subspace that explains the evidence best."""
    best = best_of(_estimates(records, evidence), evidence, clock)
    return best if order is None else of_order(best.poles, order, evidence)


def fit(target: Target, order: int | None, clock: Clock) -> Model:
    """Return the model of samples of S, with poles from their band-limited impulse response."""
    return fit_by_impulse(identify, "4sid", target, order, clock)
