"""The zeros of a scalar sum of partial fractions, σ(s) = constant + Σₙ rₙ/(s − pₙ).

In vector fitting these are the next poles. They are the eigenvalues of A − b·cᵀ, where (A, b, c)
realises σ/constant − 1 (Gustavsen and Semlyen, 1999). That costs O(N³), so for many poles an
iteration of O(N²) for each sweep is tried first.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import to_real
from netgen.numerics.modes import count_states, with_conjugates
from netgen.numerics.realise import state_matrix
from netgen.support.arrays import Complexes

# A smaller constant would send zeros to infinity, and is replaced by this.
LEAST_CONSTANT = 1e-8
# From this many poles on, conjugates included, the iteration is quicker than LAPACK.
ITERATE_FROM = 110
# The sweeps after which the iteration gives up, and LAPACK takes over.
MOST_SWEEPS = 80
# Each zero starts beside a pole, at this share of the pole's damping.
START_OFFSET = 0.05
# The direction of that offset turns by this from pole to pole: the golden angle, in radians. A
# start without symmetry lets a pair part into two real zeros, and two real ones join.
START_ANGLE = 2.4
# A zero has converged once its step is below this share of its distance from the frequency axis,
RELATIVE_TOLERANCE = 1e-7
# plus this much rounding.
ABSOLUTE_TOLERANCE = 1e-15
# A zero is real if its imaginary part is below this share of its size.
REAL_TOLERANCE = 1e-6
HUGE = 1e300  # stands for a zero's distance from itself, so that it does not repel itself


def zeros_of(poles: Complexes, residues: Complexes, constant: float) -> Complexes:
    """Return all N zeros of σ, both members of each pair included.

    `poles` and `residues` (M,) list each pair once, and σ includes their conjugate terms.
    """
    paired = poles.imag > 0
    if not abs(constant) > LEAST_CONSTANT:
        constant = LEAST_CONSTANT
    residues = residues / constant
    if count_states(poles) >= ITERATE_FROM:
        with np.errstate(all="ignore"):
            zeros = _by_aberth(with_conjugates(poles, paired), with_conjugates(residues, paired))
        if zeros is not None:
            return zeros
    return _by_eigenvalues(poles, residues)


def _by_eigenvalues(poles: Complexes, residues: Complexes) -> Complexes:
    """Return the zeros of 1 + Σ r/(s − p), with each pair listed once, as those of A − b·cᵀ.

    A has the blocks [[Re p, Im p], [−Im p, Re p]], and c is the real form of the residues. b is 1
    for a real pole, and (2, 0) for a pair.
    """
    paired = poles.imag > 0
    matrix = state_matrix(poles).T
    b = np.where(paired, 2, 1)  # without its zeros, which come last
    matrix[: len(poles)] -= np.outer(b, to_real(residues, paired))
    return np.linalg.eigvals(matrix).astype(complex)


def _by_aberth(poles: Complexes, residues: Complexes) -> Complexes | None:
    """Return the zeros of σ = 1 + Σ r/(s − p), with all N poles listed, by Aberth's method (1973).

    It is Newton's method on the numerator σ(s)·Π(s − pₙ) for all zeros at once, in which each is
    repelled by the others:

        zᵢ ← zᵢ − σ / (σ′ + σ·[Σₙ 1/(zᵢ − pₙ) − Σⱼ≠ᵢ 1/(zᵢ − zⱼ)]).

    The result is None unless all converge, with as many above the real axis as below.
    """
    count = len(poles)
    directions = np.exp(1j * START_ANGLE * np.arange(1, count + 1))
    zeros = poles + START_OFFSET * poles.real * directions
    moving = np.arange(count)
    for _ in range(MOST_SWEEPS):
        fractions = np.reciprocal(zeros[moving, None] - poles)
        sigma = 1 + fractions @ residues
        slope = -((fractions * fractions) @ residues)
        distances = zeros[moving, None] - zeros
        distances[np.arange(len(moving)), moving] = HUGE
        deflation = fractions.sum(axis=1) - np.reciprocal(distances).sum(axis=1)

        step = sigma / (sigma * deflation + slope)
        step[~np.isfinite(step)] = 0  # this zero has landed on a pole whose residue is zero
        zeros[moving] -= step
        tolerance = RELATIVE_TOLERANCE * abs(zeros[moving].real) + ABSOLUTE_TOLERANCE
        moving = moving[abs(step) > tolerance]
        if len(moving) == 0:
            break

    zeros.imag[abs(zeros.imag) < REAL_TOLERANCE * abs(zeros)] = 0
    in_pairs = np.sign(zeros.imag).sum() == 0
    return zeros if len(moving) == 0 and in_pairs else None
