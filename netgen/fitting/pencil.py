"""The matrix-format Loewner pencil, and the poles and vectors that it gives.

The method is that of Mayo and Antoulas (2007), in the real matrix format of Liu, Kabir and Khazaka.
For left points μ and right points λ, and H = C(sI − A)⁻¹B + D + sE, the blocks of the Loewner
matrix and of the shifted Loewner matrix are

    L  = (H(μ) − H(λ))/(μ − λ)   = −O·R + E,
    σL = (μH(μ) − λH(λ))/(μ − λ) = −O·A·R + D + (μ + λ)E,

with O = C(μI − A)⁻¹ and R = (λI − A)⁻¹B. Each term in D or E is constant along the left or the
right points. Projecting constants out of both sides removes them exactly, where the paper looks
for them among huge unstable poles, and leaves a pencil whose rank is the McMillan degree. With the
truncated SVD −L = UΣVᵀ, then,

    O = UΣ^½,   R = Σ^½Vᵀ,   A = −Σ^−½·Uᵀ·σL·V·Σ^−½.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes
from netgen.numerics.realise import diagonalise, with_equal_norms
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST_POLE, confine
from netgen.support.arrays import Complexes, Indices, Reals

# If even the largest singular value is below this, the data is a constant.
NO_DYNAMICS = 1e-9
# A fall by this factor between neighbouring singular values marks the degree of rational data,
GAP = 1e3
# provided that it ends below this share of the largest one
BELOW_GAP = 1e-7
# and starts above this share, which is rounding.
ABOVE_GAP = 1e-13
# Without a gap, singular values count down to each of these levels in turn. The samples' weights
# make them relative to the tolerance.
CUTOFFS = 0.012, 0.25, 5.0
# The degree is at most this share of the pencil's size, so that noise is averaged.
HIGHEST_DEGREE_SHARE = 0.75

# Rounding splits a double pole by 1e-8, and its residues then cancel eight digits. That shows as
# output vectors whose squared size grows by this factor when A is diagonalised.
DEFECTIVE_GROWTH = 1e6
# Perturbing A by this share splits such a pole further, which costs fewer digits.
PERTURBATION = 1e-11


class _Side:
    """The left or the right interpolation points. Each stands for its conjugate too.

    Attributes:
        s: (K,), the points jω.
        values: (K, P, P), H at those points.
        weight: (K,). It includes √spacing, as in a quadrature rule, so that the singular values
            approach the Hankel singular values whatever the sweep.
        projector: (2K, 2K), which removes constants from weighted samples in real form: all real
            parts, then all imaginary parts.
    """

    def __init__(self, samples: Samples, chosen: Indices) -> None:
        omega = samples.omega[chosen]
        self.s = 1j * omega
        self.values = np.moveaxis(samples.values[..., chosen], 2, 0)
        largest_weight = samples.weight[..., chosen].max(axis=(0, 1))
        self.weight = np.sqrt(np.gradient(omega) * largest_weight)
        constant = np.concatenate([self.weight, np.zeros(len(omega))])
        onto_constant = np.outer(constant, constant) / (constant @ constant)
        self.projector = np.eye(len(constant)) - onto_constant

    def port_vectors(self, poles: Complexes, stacked: Complexes) -> Complexes:
        """Return each pole's vector v over the ports, shape (M, P), by least squares.

        A row of `stacked`, shape (M, 2K·P), is a pole's column of O or row of R: the weighted and
        projected real form of v/(s − p).
        """
        at_points = 1 / (self.s - poles[:, None])
        at_conjugates = 1 / (-self.s - poles[:, None])
        profile = np.hstack([(at_points + at_conjugates) / 2, (at_points - at_conjugates) / 2j])
        profile = (profile * np.tile(self.weight, 2)) @ self.projector
        ports = self.values.shape[1]
        stacked = stacked.reshape(len(poles), profile.shape[1], ports)
        squared_norm = (abs(profile) ** 2).sum(axis=1)
        return np.einsum("mk,mkp->mp", profile.conj(), stacked) / squared_norm[:, None]


def interpolants(samples: Samples, chosen: Indices, order: int | None) -> Iterator[Modes]:
    """Yield a stable model for each plausible degree of the pencil on the chosen samples.

    Their d and e are zero, and left to a refit. An `order` gives one model, of that degree.
    """
    left = _Side(samples, chosen[::2])
    right = _Side(samples, chosen[1::2])
    u, singular_values, vh = np.linalg.svd(-_loewner_matrix(left, right, 0), full_matrices=False)
    singular_values = singular_values[: -samples.ports]  # the projection has made these zero
    if order is None:
        degrees = _plausible_degrees(singular_values)
    else:
        degrees = [min(order, int(np.sum(singular_values > 0)))]

    # The realisation of a lower degree is the leading part of that of the highest.
    highest = degrees[-1]
    root = np.sqrt(singular_values[:highest])
    u = u[:, :highest]
    vh = vh[:highest]
    a = -(u.T @ _loewner_matrix(left, right, 1) @ vh.T) / np.outer(root, root)
    zero = np.zeros((samples.ports, samples.ports))
    for degree in degrees:
        reachability = root[:degree, None] * vh[:degree]
        observability = u[:, :degree] * root[:degree]
        stacked = _diagonalised(a, reachability, observability, zero)
        if order is None:  # poles this far away act as constants, which the refit supplies
            stacked = stacked.take(abs(stacked.poles) < FARTHEST_POLE)
        c = left.port_vectors(stacked.poles, stacked.c)
        b = right.port_vectors(stacked.poles, stacked.b)
        real_poles = ~stacked.paired
        c[real_poles] = c[real_poles].real
        b[real_poles] = b[real_poles].real
        yield with_equal_norms(Modes(confine(stacked.poles, samples.omega), c, b, zero, zero))


def _loewner_matrix(left: _Side, right: _Side, power: int) -> Reals:
    """Return the real, weighted and projected L (power 0) or σL (power 1)."""
    left_values = left.values * left.s[:, None, None] ** power

    def divided_differences(s: Complexes, values: Complexes) -> Complexes:
        """Return the blocks for these right points, indexed (left point, row, point, column)."""
        right_values = values * s[:, None, None] ** power
        scale = np.outer(left.weight, right.weight) / (left.s[:, None] - s)
        return (left_values[:, :, None] - right_values.swapaxes(0, 1)) * scale[:, None, :, None]

    at_points = divided_differences(right.s, right.values)
    at_conjugates = divided_differences(right.s.conj(), right.values.conj())
    real_on_the_right = np.concatenate(
        [(at_points + at_conjugates) / 2, (at_points - at_conjugates) / 2j], axis=2
    )
    real = np.concatenate([real_on_the_right.real, real_on_the_right.imag])
    projected = right.projector @ np.tensordot(left.projector, real, 1)
    return projected.reshape(projected.shape[0] * projected.shape[1], -1)


def _plausible_degrees(singular_values: Reals) -> list[int]:
    """Return the degrees at which the singular values have a gap, or else a few to choose from."""
    if singular_values[0] < NO_DYNAMICS:
        return [0]
    highest = int(HIGHEST_DEGREE_SHARE * len(singular_values))
    relative = singular_values[: highest + 1] / singular_values[0]
    before = relative[:-1]
    after = relative[1:]
    is_gap = (before > GAP * after) & (after < BELOW_GAP) & (before > ABOVE_GAP)
    if is_gap.any():
        return (np.flatnonzero(is_gap) + 1).tolist()
    return sorted({min(int(np.sum(singular_values > cutoff)), highest) for cutoff in CUTOFFS})


def _diagonalised(a: Reals, reachability: Reals, observability: Reals, zero: Reals) -> Modes:
    """Return the poles of the leading part of A, with R and O in the place of their vectors."""
    degree = len(reachability)
    leading = a[:degree, :degree]
    modes = diagonalise(leading, reachability, observability, zero, zero)
    if np.sum(abs(modes.c) ** 2) <= DEFECTIVE_GROWTH * np.sum(observability**2):
        return modes
    perturbed = leading + PERTURBATION * abs(a).max() * scrambled(degree, degree)
    return diagonalise(perturbed, reachability, observability, zero, zero)
