"""The Hamiltonian test: the frequencies at which a gain crosses its limit, as eigenvalues.

One of the P gains of a model equals the limit γ at ω exactly where the Popov function

    Φ(s) = γ²I − S(−s)ᵀS(s)         for S,
    Φ(s) = H(s) + H(−s)ᵀ + 2γI      for Y and Z,

is singular at s = jω. The zeros of Φ are the eigenvalues of a Hamiltonian matrix, so one eigenvalue
problem finds all crossings without a grid (Boyd, Balakrishnan and Kabamba, 1989; Goh, 2009). Its
time is cubic in the states.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.modes import Modes
from netgen.numerics.realise import state_space, with_equal_norms
from netgen.support.arrays import Complexes, Reals

# Rounding moves an imaginary eigenvalue off the axis, the more so the flatter the gain is there.
# Every eigenvalue within this slope of the axis is kept, and the gain itself then decides.
NEAR_AXIS = 1e-2
# The real shift, over the median size of the poles. It lies among them for accuracy, and it is no
# round number, so that it does not fall on a zero of a model with round values.
SHIFT = 0.618
# A zero at infinity gives an eigenvalue shift/(zero − shift) of 0. Below this it is taken for one.
ZERO_AT_INFINITY = 1e-14


def crossings(modes: Modes, domain: str, limit: float) -> Reals:
    """Return, rising, every frequency at which one of the P gains may equal the limit.

    The result errs on the safe side: it may hold frequencies at which a gain only comes close.
    """
    zeros = popov_zeros(modes, domain, limit)
    on_axis = abs(zeros.real) <= NEAR_AXIS * abs(zeros)
    return np.unique(abs(zeros.imag[on_axis]))


def popov_zeros(modes: Modes, domain: str, limit: float) -> Complexes:
    """Return the finite zeros of Φ, which are the eigenvalues of the Hamiltonian matrix.

    The textbook form of that matrix needs the inverse of Φ(∞), which is singular where D is
    lossless or D + Dᵀ is singular. Shifting and inverting avoids it. With N the system matrix of Φ
    and E = diag(I, 0), the zeros z solve Nx = zEx. So for a real shift σ, the numbers 1/(z − σ) are
    the eigenvalues of the states' block of (N − σE)⁻¹.
    """
    system = _system_matrix(modes, domain, limit)
    states = len(system) - modes.ports
    if not states:
        return np.zeros(0, complex)
    shift = SHIFT * np.median(abs(modes.poles))
    system[np.diag_indices(states)] -= shift
    inverted = np.linalg.inv(system)[:states, :states]
    eigenvalues = np.linalg.eigvals(inverted).astype(complex)
    finite = abs(eigenvalues) * shift > ZERO_AT_INFINITY
    return shift + 1 / eigenvalues[finite]


def _system_matrix(modes: Modes, domain: str, limit: float) -> Reals:
    """Return [[A, B], [C, D]] of a state space of ±Φ, shape (2n + P, 2n + P) for n states."""
    a, b, c = state_space(with_equal_norms(modes))
    d = modes.d
    identity = np.eye(modes.ports)
    zero = np.zeros_like(a)
    if domain == "s":
        return np.block(
            [
                [a, zero, b],
                [-c.T @ c, -a.T, -c.T @ d],
                [d.T @ c, b.T, d.T @ d - limit**2 * identity],
            ]
        )
    return np.block(
        [
            [a, zero, b],
            [zero, -a.T, -c.T],
            [c, b.T, d + d.T + 2 * limit * identity],
        ]
    )
