"""Conversions among S, Y and Z for stacks of matrices, shape (K, P, P), and real references."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals


def cayley(matrices: Complexes) -> Complexes:
    """Return (I + M)⁻¹(I − M): normalised Y from S, and S from normalised Y."""
    one = np.eye(matrices.shape[-1])
    return np.linalg.solve(one + matrices, one - matrices)


def port_scale(z0: Reals) -> Reals:
    """Return √(z0ᵢ z0ⱼ), shape (P, P): Z over it, and Y times it, are dimensionless."""
    return np.sqrt(np.outer(z0, z0))


def s_to_y(s: Complexes, z0: Reals) -> Complexes:
    return cayley(s) / port_scale(z0)


def s_to_z(s: Complexes, z0: Reals) -> Complexes:
    return cayley(-s) * port_scale(z0)


def y_to_s(y: Complexes, z0: Reals) -> Complexes:
    return cayley(y * port_scale(z0))


def z_to_s(z: Complexes, z0: Reals) -> Complexes:
    return -cayley(z / port_scale(z0))


def renormalise(s: Complexes, old: Reals, new: Reals) -> Complexes:
    """Return the same network's S at other references. Works where Y and Z do not exist."""
    if np.array_equal(old, new):
        return s
    gamma = (new - old) / (new + old)
    gain = (new + old) / np.sqrt(new * old)
    # S' = G (S − Γ)(I − ΓS)⁻¹ G⁻¹; the right division is a solve with the transposes.
    below = np.eye(len(old)) - gamma[:, None] * s
    ratio = np.linalg.solve(below.swapaxes(-1, -2), (s - np.diag(gamma)).swapaxes(-1, -2))
    return gain[:, None] * ratio.swapaxes(-1, -2) / gain
