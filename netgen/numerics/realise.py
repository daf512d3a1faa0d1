"""Conversions between rank-one terms, residue matrices and real state spaces.

A term is z′ = p·z + bᵀu with the output c·z, and a paired term has the output 2·Re(c·z). The real
states are the z of all terms in real form (see `basis`). For one pair that gives

    A = [[Re p, −Im p],     B = [[Re bᵀ],     C = 2·[Re c, −Im c].
         [Im p,  Re p]],         [Im bᵀ]],
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import for_each_state, to_real
from netgen.numerics.modes import Modes
from netgen.numerics.port_groups import port_groups
from netgen.support.arrays import Complexes, Mask, Reals

# A pair this close to the real axis, relative to its size, is a repeated real pole plus rounding.
ON_AXIS = 1e-10
# A residue's singular values below this share of its largest are rounding, and get no term.
RANK_TOLERANCE = 1e-14


def block_of(pole: complex) -> Reals:
    """Return the pole's block of A: 1×1 for a real pole, and 2×2 for a pair."""
    if pole.imag == 0:
        return np.array([[pole.real]])
    return np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])


def pole_of(block: Reals) -> complex | None:
    """Return the pole whose `block_of` this is, or None if the block has another form."""
    if block.shape == (1, 1):
        return complex(block.item())
    if block.shape == (2, 2):
        (top_left, top_right), (bottom_left, bottom_right) = block.tolist()
        if top_left == bottom_right and bottom_left == -top_right and bottom_left != 0:
            return complex(top_left, bottom_left)
    return None


def state_matrix(poles: Complexes) -> Reals:
    """Return the dense A (n, n) of terms with these poles."""
    paired = poles.imag > 0
    real_parts = np.flatnonzero(paired)  # the states of the pairs' Re z,
    imaginary_parts = len(poles) + np.arange(len(real_parts))  # and those of their Im z
    a = np.diag(for_each_state(poles.real, paired))
    a[real_parts, imaginary_parts] = -poles.imag[paired]
    a[imaginary_parts, real_parts] = poles.imag[paired]
    return a


def state_space(modes: Modes) -> tuple[Reals, Reals, Reals]:
    """Return dense A (n, n), B (n, P) and C (P, n), with H = C·(sI − A)⁻¹·B + d + s·e."""
    b, c = input_output_matrices(modes)
    return state_matrix(modes.poles), b, c


def input_output_matrices(modes: Modes) -> tuple[Reals, Reals]:
    """Return the couplings B (n, P) and C (P, n) of `state_space`."""
    paired = modes.paired
    return to_real(modes.b.T, paired).T, _output_matrix(modes.c.T, paired)


def _output_matrix(vectors: Complexes, paired: Mask) -> Reals:
    """Return the real matrix that takes z in real form to Σₘ vₘzₘ plus the pairs' conjugates.

    The vₘ are the M columns of `vectors`.
    """
    return to_real(vectors.conj() * np.where(paired, 2, 1), paired)


def diagonalise(a: Reals, b: Reals, c: Reals, d: Reals, e: Reals) -> Modes:
    """Return the terms of C·(sI − A)⁻¹·B + d + s·e, for a dense real A.

    With A = VΛV⁻¹, the output vectors are the columns of CV and the input vectors are the rows of
    V⁻¹B. Nearly defective poles therefore get large residues that cancel.
    """
    poles, vectors = np.linalg.eig(a)
    poles = poles.astype(complex)
    vectors = vectors.astype(complex)

    # A pair on the real axis becomes two real poles. The real and the imaginary part of its
    # eigenvector span the same plane as the two conjugate vectors did.
    on_axis = (poles.imag != 0) & (abs(poles.imag) < ON_AXIS * abs(poles))
    vectors[:, on_axis] = np.where(poles.imag > 0, vectors.real, vectors.imag)[:, on_axis]
    poles[on_axis] = poles[on_axis].real

    listed = poles.imag >= 0
    poles = poles[listed]
    vectors = vectors[:, listed]
    paired = poles.imag > 0

    # Solving in real form keeps the inputs of real poles exactly real.
    real_inputs = np.linalg.solve(_output_matrix(vectors, paired), b)
    inputs = real_inputs[: len(poles)].astype(complex)
    inputs.imag[paired] = real_inputs[len(poles) :]
    return with_equal_norms(Modes(poles, (c @ vectors).T, inputs, d, e))


def with_equal_norms(modes: Modes) -> Modes:
    """Return the same H with ‖c‖ = ‖b‖ in each term, and without the terms that are zero."""
    c_norm = np.linalg.norm(modes.c, axis=1)
    b_norm = np.linalg.norm(modes.b, axis=1)
    kept = c_norm * b_norm > 0
    ratio = np.sqrt(c_norm[kept] / b_norm[kept])[:, None]
    return Modes(modes.poles[kept], modes.c[kept] / ratio, modes.b[kept] * ratio, modes.d, modes.e)


def from_residues(poles: Complexes, residues: Complexes, d: Reals, e: Reals) -> Modes:
    """Split residue matrices (M, P, P) into rank-one terms. This is Gilbert's realisation (1963).

    The SVD R = Σᵢ σᵢ·uᵢ·vᵢᴴ gives the terms c = √σᵢ·uᵢ and b = √σᵢ·v̄ᵢ, as many as R has rank. Each
    uncoupled group of ports gets its own SVD, so that no term joins two groups. Within a pole and
    a group, the largest term comes first.
    """
    ports = len(d)
    paired = poles.imag > 0
    # Room for P terms of each pole. `with_equal_norms` drops those that stay zero.
    c = np.zeros((len(poles), ports, ports), complex)
    b = np.zeros((len(poles), ports, ports), complex)
    for group in port_groups(abs(residues).sum(axis=0) > 0):
        # A real pole must get real vectors, so its SVD is done in real arithmetic.
        for chosen, matrices in ((paired, residues), (~paired, residues.real)):
            block = np.ix_(chosen, group, group)
            u, sigma, vh = np.linalg.svd(matrices[block])
            sigma = np.where(sigma > RANK_TOLERANCE * sigma[:, :1], sigma, 0)
            root = np.sqrt(sigma)[:, :, None]
            c[block] = u.swapaxes(1, 2) * root
            b[block] = vh * root
    terms = Modes(np.repeat(poles, ports), c.reshape(-1, ports), b.reshape(-1, ports), d, e)
    return with_equal_norms(terms)


def residues_of(modes: Modes) -> tuple[Complexes, Complexes]:
    """Return the M distinct poles and their residue matrices (M, P, P), for `from_residues`."""
    return modes.distinct[0], np.moveaxis(modes.residues(), 2, 0)
