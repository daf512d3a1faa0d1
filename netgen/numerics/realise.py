"""Between rank-one terms and real state spaces."""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import to_real
from netgen.numerics.groups import port_groups
from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Reals

# A pair this close to the real axis, relative to its size, is a repeated real pole plus rounding.
ON_AXIS = 1e-10


def block_of(pole: complex) -> Reals:
    """Return the real 1×1 or 2×2 matrix of multiplication by the pole."""
    if pole.imag == 0:
        return np.array([[pole.real]])
    return np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])


def pole_of(block: Reals) -> complex | None:
    """Return the pole of a block that stands for one term, else None."""
    match block.tolist():
        case [[real]]:
            return complex(real)
        case [[real, above], [below, again]] if real == again and below == -above != 0:
            return complex(real, below)
    return None


def state_space(modes: Modes) -> tuple[Reals, Reals, Reals]:
    """Return dense A, B and C. The states are those of z' = pz + bᵀu, in real form."""
    poles, paired = modes.poles, modes.paired
    upper = np.flatnonzero(paired)
    lower = len(poles) + np.arange(len(upper))
    a = np.diag(np.concatenate([poles.real, poles.real[upper]]))
    a[upper, lower], a[lower, upper] = -poles.imag[upper], poles.imag[upper]
    return a, *gains(modes)


def gains(modes: Modes) -> tuple[Reals, Reals]:
    """Return B (n, P) and C (P, n) of `state_space`."""
    paired = modes.paired
    return to_real(modes.b.T, paired).T, to_real(modes.c.T.conj() * (1 + paired), paired)


def diagonalise(a: Reals, b: Reals, c: Reals, d: Reals, e: Reals) -> Modes:
    """Return the terms of a dense state space. Nearly defective poles get large residues."""
    poles, vectors = (x.astype(complex) for x in np.linalg.eig(a))
    near = (poles.imag != 0) & (abs(poles.imag) < ON_AXIS * abs(poles))
    vectors[:, near] = np.where(poles.imag > 0, vectors.real, vectors.imag)[:, near]
    poles[near] = poles[near].real
    poles, vectors = poles[poles.imag >= 0], vectors[:, poles.imag >= 0]
    paired = poles.imag > 0
    # x = Σ vz + v̄z̄, solved for z in real arithmetic.
    real = np.linalg.solve(to_real(vectors.conj() * (1 + paired), paired), b)
    inputs = real[: len(poles)].astype(complex)
    inputs.imag[paired] = real[len(poles) :]
    return balanced(Modes(poles, (c @ vectors).T, inputs, d, e))


def balanced(modes: Modes) -> Modes:
    """Give each term's two vectors the same length, and leave out the terms that are zero."""
    left, right = np.linalg.norm(modes.c, axis=1), np.linalg.norm(modes.b, axis=1)
    alive = left * right > 0
    ratio = np.sqrt(left[alive] / right[alive])[:, None]
    return Modes(
        modes.poles[alive], modes.c[alive] / ratio, modes.b[alive] * ratio, modes.d, modes.e
    )


def from_residues(poles: Complexes, residues: Complexes, d: Reals, e: Reals) -> Modes:
    """Split residue matrices (M, P, P) into rank-one terms, each pole's largest first."""
    ports, paired = len(d), poles.imag > 0
    c, b = np.zeros((2, len(poles), ports, ports), complex)
    for group in port_groups(abs(residues).sum(axis=0) > 0):
        for chosen, real in ((np.flatnonzero(paired), False), (np.flatnonzero(~paired), True)):
            at = np.ix_(chosen, group, group)
            u, sigma, vh = np.linalg.svd(residues[at].real if real else residues[at])
            root = np.sqrt(sigma * (sigma > 1e-14 * sigma[:, :1]))[:, :, None]
            c[at], b[at] = u.swapaxes(1, 2) * root, vh * root
    return balanced(
        Modes(np.repeat(poles, ports), c.reshape(-1, ports), b.reshape(-1, ports), d, e)
    )


def residues_of(modes: Modes) -> tuple[Complexes, Complexes]:
    """Return the distinct poles (M,) and their residue matrices (M, P, P)."""
    return modes.distinct[0], np.moveaxis(modes.residues(), 2, 0)
