"""The gains of a matrix H(jω), and the directions in which they pass a limit.

A matrix of P ports has P *gains*. For S they are its singular values. For Y and Z they are the
eigenvalues of −(H + Hᴴ)/2, so that a positive gain is a negative conductance or resistance. *The*
gain is the largest. A stable model is passive if that nowhere exceeds 1 for S, or 0 for Y and Z.

Each gain has unit vectors u and v for which it equals Re uᴴHv: the singular vectors of S, or for Y
and Z the eigenvector v and u = −v. Every passive matrix has Re uᴴHv ≤ limit for those same vectors.
That inequality is linear in H, and is the *cut* that enforcement uses.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.numerics.port_groups import port_groups
from netgen.support.arrays import Complexes, Indices, Reals, adjoint
from netgen.support.threads import Value, side_by_side

# The rounding error of the gains of Y or Z, as a share of the matrix's largest entry.
PEAK_ROUNDING = 2e-15
# With more entries than this in all matrices together, threads save more than they cost.
MOST_SERIAL_ENTRIES = 20_000
# The floor under σ², which keeps u = Sv/σ finite for a singular S.
LEAST_SQUARED_GAIN = 1e-300


def passive_limit(domain: str) -> float:
    """Return the highest gain of a passive network."""
    return 1.0 if domain == "s" else 0.0


def gain_matrices(matrices: Complexes, domain: str) -> Complexes:
    """Return SᴴS, whose eigenvalues are the squared gains, or for Y and Z −(H + Hᴴ)/2."""
    if domain == "s":
        return adjoint(matrices) @ matrices
    return -(matrices + adjoint(matrices)) / 2


def gain(matrices: Complexes, domain: str) -> Reals:
    """Return the largest gain of each matrix (K, P, P), shape (K,).

    For Y and Z with several ports it includes an allowance for rounding. Beside a sharp pole one
    direction is huge, and any analysis of the circuit loses that much in the other directions.
    """
    largest = largest_eigenvalue(gain_matrices(matrices, domain))
    if domain == "s":
        return np.sqrt(np.maximum(largest, 0))
    if matrices.shape[1] == 1:
        return largest
    return largest + PEAK_ROUNDING * abs(matrices).max(axis=(1, 2))


def violations(
    matrices: Complexes, domain: str, limit: float
) -> tuple[tuple[Indices, Reals], Complexes, Complexes]:
    """Find all L gains of the matrices (K, P, P) above the limit. One matrix may have several.

    Returns:
        (index, excess), u, v: for each such gain, the index of its matrix (L,), the amount by which
        it exceeds the limit (L,), and its vectors (L, P).
    """
    gains, u, v = _gains_and_directions(matrices, domain)
    index, direction = np.nonzero(gains > limit)
    excess = gains[index, direction] - limit
    return (index, excess), u[index, :, direction], v[index, :, direction]


def overshoot(matrices: Complexes, domain: str, limit: Reals) -> tuple[Complexes, Reals]:
    """Return the least that must be subtracted from each matrix to keep its limit (K,).

    That is Σᵢ max(gainᵢ − limit, 0)·uᵢvᵢᴴ, which clips the gains and leaves their directions.

    Returns:
        Those matrices (K, P, P), and the spectral norm of each (K,).
    """
    gains, u, v = _gains_and_directions(matrices, domain)
    excess = np.maximum(gains - limit[:, None], 0)
    surplus = (u * excess[:, None, :]) @ adjoint(v)
    return surplus, excess.max(axis=1)


def largest_eigenvalue(matrices: Complexes) -> Reals:
    """Return the largest eigenvalue of each Hermitian matrix (K, P, P), shape (K,)."""
    largest = np.full(len(matrices), -np.inf)
    for samples, _, in_block in _block_by_block(_largest_eigenvalue_of_block, matrices):
        largest[samples] = np.maximum(largest[samples], in_block)
    return largest


def _gains_and_directions(matrices: Complexes, domain: str) -> tuple[Reals, Complexes, Complexes]:
    """Return all gains (K, P), in no fixed order, and their u and v as columns of (K, P, P)."""
    eigenvalues = np.empty(matrices.shape[:2])
    v = np.zeros(matrices.shape, complex)
    blocks = _block_by_block(_eigenpairs_of_block, gain_matrices(matrices, domain))
    for samples, ports, (values, vectors) in blocks:
        eigenvalues[samples, ports] = values
        v[samples, ports[:, None], ports] = vectors
    if domain != "s":
        return eigenvalues, -v, v
    gains = np.sqrt(np.maximum(eigenvalues, LEAST_SQUARED_GAIN))
    u = matrices @ v / gains[:, None, :]
    return gains, u, v


def _block_by_block(
    work: Callable[[Complexes], Value], matrices: Complexes
) -> list[tuple[slice, Indices, Value]]:
    """Apply `work` to Hermitian matrices (K, P, P), one uncoupled group of ports at a time.

    A large stack is also halved, for two threads. Each item of the result holds the samples and
    the ports of a block, and what `work` returned for it.
    """
    count, ports = matrices.shape[:2]
    # Two ports have a closed form anyway, and a first matrix without zeros couples all ports.
    may_fall_apart = ports > 2 and not matrices[:1].all()
    groups = [np.arange(ports)]
    if may_fall_apart:
        groups = port_groups(np.asarray(matrices.any(axis=0)))
    large = matrices.size > MOST_SERIAL_ENTRIES
    parts = [slice(count // 2), slice(count // 2, None)] if large else [slice(None)]

    def work_on(block: tuple[slice, Indices]) -> tuple[slice, Indices, Value]:
        samples, group = block
        if may_fall_apart:
            return samples, group, work(matrices[samples, group[:, None], group])
        return samples, group, work(matrices[samples])

    blocks = [(samples, group) for group in groups for samples in parts]
    return side_by_side(work_on, blocks, large)


def _largest_eigenvalue_of_block(matrices: Complexes) -> Reals:
    """Return the largest eigenvalues (K,), for two ports as in `_eigenpairs_of_block`."""
    if matrices.shape[-1] != 2:
        return np.linalg.eigvalsh(matrices)[:, -1]
    a = matrices[:, 0, 0].real
    d = matrices[:, 1, 1].real
    return (a + d) / 2 + np.hypot((a - d) / 2, abs(matrices[:, 0, 1]))


def _eigenpairs_of_block(matrices: Complexes) -> tuple[Reals, Complexes]:
    """Return the eigenvalues, rising, and the eigenvectors, as `numpy.linalg.eigh` does.

    Two ports need only one Jacobi rotation, which is far quicker than LAPACK. The eigenvalues of
    [[a, b], [b̄, d]] are (a + d)/2 ± √((a − d)²/4 + |b|²), and the angle has tan 2θ = 2|b|/(a − d).
    """
    if matrices.shape[-1] != 2:
        return np.linalg.eigh(matrices)
    a = matrices[:, 0, 0].real
    b = matrices[:, 0, 1]
    d = matrices[:, 1, 1].real
    mean = (a + d) / 2
    half_difference = (a - d) / 2
    coupling = abs(b)
    radius = np.hypot(half_difference, coupling)
    values = np.column_stack([mean - radius, mean + radius])

    angle = np.arctan2(coupling, half_difference) / 2
    cosine = np.cos(angle)
    sine = np.sin(angle)
    phase = np.exp(-1j * np.angle(b))
    vectors = np.array([[-sine, cosine], [phase * cosine, phase * sine]])
    return values, vectors.transpose(2, 0, 1)
