"""Groups of ports that nothing couples, in which a matrix is block-diagonal."""

from __future__ import annotations

import numpy as np

from netgen.numerics.modes import Modes, joined
from netgen.support.arrays import Indices, Mask, Reals

# A piece of a term is only rounding if its residue is below this share of the whole term's.
NEGLIGIBLE_PIECE = 1e-14


def port_groups(coupled: Mask) -> list[Indices]:
    """Return the connected sets of ports, given which pairs (P, P) are coupled either way.

    The sets are in the order of their lowest ports.
    """
    reachable = coupled | coupled.T | np.eye(len(coupled), dtype=bool)
    while True:
        # Squaring doubles the length of the paths. In floats, BLAS does the product.
        further = reachable.astype(np.float32) @ reachable > 0
        if np.array_equal(further, reachable):
            break
        reachable = further
    lowest_reachable = reachable.argmax(axis=1)
    lowest_ports = sorted(set(lowest_reachable.tolist()))
    return [np.flatnonzero(lowest_reachable == port) for port in lowest_ports]


def separated(modes: Modes, coupled: Mask) -> Modes:
    """Return the model with H set to zero between different groups of ports.

    `coupled` (P, P) must be True exactly where two ports are in the same group. A term that reaches
    several groups becomes one term for each.
    """
    if coupled.all():
        return modes
    negligible = NEGLIGIBLE_PIECE * _residue_norms(modes)
    d = modes.d * coupled
    e = modes.e * coupled
    pieces = []
    for group in port_groups(coupled):
        in_group = coupled[group[0]]
        piece = Modes(modes.poles, modes.c * in_group, modes.b * in_group, d, e)
        pieces.append(piece.take(_residue_norms(piece) > negligible))
    return joined(pieces)


def _residue_norms(modes: Modes) -> Reals:
    """Return ‖c·bᵀ‖ of each term, shape (M,)."""
    return np.linalg.norm(modes.c, axis=1) * np.linalg.norm(modes.b, axis=1)
