"""The algebraic Riccati equation of a passive system, solved by Newton's method.

For a stable A (n, n), B and N (n, P), a symmetric Q (n, n) and a positive definite R (P, P),

    AᵀX + XA + Q + (XB + N) R⁻¹ (XB + N)ᵀ = 0

With KKᵀ = R and KL = (XB + N)ᵀ, the last term is LᵀL. Then W(s) = Kᵀ − L (sI − A)⁻¹ B is a spectral
factor: on the imaginary axis, with F = (sI − A)⁻¹ B,

    WᴴW = R − NᵀF − FᴴN − FᴴQF

A solution exists if the right side is positive definite at every frequency (the Kalman-Yakubovich-
Popov lemma). For a system H = CF + D, the two uses are

    bounded real,   WᴴW = I − HᴴH:   Q = CᵀC,   N = CᵀD,   R = I − DᵀD
    positive real,  WᴴW = H + Hᴴ:    Q = 0,     N = −Cᵀ,   R = D + Dᵀ

The usual direct method separates the stable eigenvalues of a Hamiltonian pencil from the unstable
ones. Those of a nearly lossless system almost meet on the axis, and it can then fail. Newton's
method only takes more steps there.
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from netgen.support.arrays import Reals

# Far from the solution a step only halves the error, and near it the convergence is quadratic. A
# lossy system takes about 10 steps, and a nearly lossless one about 30.
MOST_STEPS = 60
# A step that changes L by ΔL leaves the residual ΔLᵀΔL, so this relative change leaves only
# rounding. The change of X would not do: with little loss, L is still wrong when X has nine digits
# right.
TOLERANCE = 1e-8


class RiccatiSolution(NamedTuple):
    """A solution, with the matrices of its spectral factor.

    Attributes:
        x: X (n, n), symmetric.
        gain: L (P, n).
        root: K (P, P), the lower Cholesky factor of R.
    """

    x: Reals
    gain: Reals
    root: Reals


def solve_riccati(a: Reals, b: Reals, q: Reals, n: Reals, r: Reals) -> RiccatiSolution:
    """Return the least solution of the module's equation, whose W has no zeros on the right.

    This is Newton's method (Kleinman, 1968). It starts from AᵀX + XA + Q = 0, and each step solves
    a Lyapunov equation for a correction Δ:

        A_cᵀ Δ + Δ A_c = −(AᵀX + XA + Q + LᵀL),    A_c = A + B K⁻ᵀ L

    Solving for Δ, and not for the new X, lets each step mend the rounding errors of the one before.

    After `MOST_STEPS` the last iterate is returned. With very little loss, rounding keeps the steps
    from settling although the result is good, so a caller that needs a certain accuracy checks it.

    Raises:
        LinAlgError: if R is not positive definite.
        ValueError: if the steps overflow, as they may where there is no solution.
    """
    root = np.linalg.cholesky(r)
    if not len(a):
        return RiccatiSolution(np.zeros_like(a), np.zeros_like(b.T), root)

    whitened_b = np.linalg.solve(root, b.T).T  # B K⁻ᵀ
    x = _solve_lyapunov(a, q)
    gain = np.linalg.solve(root, (x @ b + n).T)
    for _ in range(MOST_STEPS):
        xa = x @ a
        residual = xa.T + xa + q + gain.T @ gain
        x = x + _solve_lyapunov(a + whitened_b @ gain, residual)
        previous_gain = gain
        gain = np.linalg.solve(root, (x @ b + n).T)
        if abs(gain - previous_gain).max() <= TOLERANCE * abs(gain).max():
            break
    return RiccatiSolution(x, gain, root)


def _solve_lyapunov(a: Reals, q: Reals) -> Reals:
    """Return the symmetric X with AᵀX + XA + Q = 0."""
    from scipy.linalg import solve_continuous_lyapunov

    with warnings.catch_warnings():
        # A pole can be so slow beside the fastest that scipy warns, and moves it a little. That
        # only makes one step inexact, since the next residual is that of the true equation.
        warnings.filterwarnings("ignore", 'Input "a" has an eigenvalue pair', RuntimeWarning)
        x = solve_continuous_lyapunov(a.T, -q)
    return (x + x.T) / 2
