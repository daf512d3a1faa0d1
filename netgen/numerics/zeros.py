"""The zeros of a scalar sum of partial fractions."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes

ITERATE_FROM = 110  # poles; below this LAPACK's O(N³) is quicker than O(N²) a sweep in numpy
SWEEPS = 80  # before LAPACK takes over
SETTLED = 1e-7  # a zero's last move, over its distance from the frequency axis
REAL = 1e-6  # a zero whose imaginary part is a smaller share of it is real


def zeros_of(poles: Complexes, residues: Complexes, constant: float) -> Complexes:
    """Return all N zeros of constant + Σ residue/(s − pole), conjugate terms included."""
    paired = poles.imag > 0
    residues = residues / (constant if abs(constant) > 1e-8 else 1e-8)
    if len(poles) + paired.sum() >= ITERATE_FROM:
        both = (np.concatenate([x, x[paired].conj()]) for x in (poles, residues))
        with np.errstate(all="ignore"):
            zeros = _by_aberth(*both)
        if zeros is not None:
            return zeros
    count, upper = len(poles), np.flatnonzero(paired)
    lower = count + np.arange(len(upper))
    a = np.diag(np.concatenate([poles.real, poles.real[upper]]))
    a[upper, lower], a[lower, upper] = poles.imag[upper], -poles.imag[upper]
    a[:count] -= (1 + paired[:, None]) * np.concatenate([residues.real, residues.imag[upper]])
    return np.linalg.eigvals(a).astype(complex)


def _by_aberth(poles: Complexes, residues: Complexes) -> Complexes | None:
    """Move all zeros at once, from beside the poles. Returns None unless they come out in pairs."""
    # An uneven start lets a pair part into two real zeros, and two real ones join.
    zeros = poles + 0.05 * poles.real * np.exp(2.4j * np.arange(1, len(poles) + 1))
    moving = np.arange(len(poles))
    for _ in range(SWEEPS):
        to_poles = np.reciprocal(zeros[moving, None] - poles)
        apart = zeros[moving, None] - zeros
        apart[np.arange(len(moving)), moving] = 1e300
        value, slope = 1 + to_poles @ residues, (to_poles * to_poles) @ residues
        step = value / (value * (to_poles.sum(axis=1) - np.reciprocal(apart).sum(axis=1)) - slope)
        step[~np.isfinite(step)] = 0  # it has landed on a pole whose residue is zero
        zeros[moving] -= step
        moving = moving[abs(step) > SETTLED * abs(zeros[moving].real) + 1e-15]
        if not len(moving):
            break
    zeros.imag[abs(zeros.imag) < REAL * abs(zeros)] = 0
    return zeros if not len(moving) and np.sign(zeros.imag).sum() == 0 else None
