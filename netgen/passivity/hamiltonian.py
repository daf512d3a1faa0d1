"""The Hamiltonian test: the frequencies at which a gain crosses its limit, as eigenvalues."""

from __future__ import annotations

import numpy as np

from netgen.numerics.linalg import RIDGE
from netgen.numerics.modes import Modes
from netgen.numerics.realise import balanced, state_space
from netgen.support.arrays import Complexes, Reals

# Rounding moves an imaginary eigenvalue off the axis, the more so the flatter the gain is there.
# Every eigenvalue within this slope of the axis is kept, and the gain itself then decides.
NEAR_AXIS = 1e-2


def popov_zeros(modes: Modes, domain: str, limit: float) -> Complexes:
    """Return the finite zeros of limit²·I − S(−s)ᵀS(s), or of H(s) + H(−s)ᵀ + 2·limit·I.

    These are the eigenvalues of the Hamiltonian matrix. Its usual form needs the inverse of that
    function at infinity, which is singular where D is lossless or D + Dᵀ is. Inverting the
    function's whole system matrix at a real point instead needs no such thing.
    """
    a, b, c = state_space(balanced(modes))
    d, one, zero = modes.d, np.eye(modes.ports), np.zeros_like(a)
    if domain == "s":
        rows = [[a, zero, b], [-c.T @ c, -a.T, -c.T @ d], [d.T @ c, b.T, d.T @ d - limit**2 * one]]
    else:
        rows = [[a, zero, b], [zero, -a.T, -c.T], [c, b.T, d + d.T + 2 * limit * one]]
    system, size = np.block(rows), 2 * len(a)
    if not size:
        return np.zeros(0, complex)
    shift = 0.618 * np.median(abs(modes.poles))
    system[np.diag_indices(size)] -= shift
    inverses = np.linalg.eigvals(np.linalg.inv(system)[:size, :size]).astype(complex)
    return shift + 1 / inverses[abs(inverses) * shift > RIDGE]


def crossings(modes: Modes, domain: str, limit: float) -> Reals:
    """Return, rising, every frequency at which one of the P gains may equal the limit."""
    zeros = popov_zeros(modes, domain, limit)
    return np.unique(abs(zeros.imag[abs(zeros.real) <= NEAR_AXIS * abs(zeros)]))
