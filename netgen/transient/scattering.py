"""Any model as a sum of first-order terms in S, the form that recursive convolution needs."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Reals
from netgen.values.convert import port_scale
from netgen.values.model import Model

RANK = 1e-12  # a singular value of the s-term below this part of the largest is zero
NUDGES = (0.0, 1e-12, 1e-9, 1e-7)  # relative changes that split a repeated pole, the least first
LARGEST = 1e8  # S is near 1, so larger terms cancel, at the cost of visible digits
MARGINAL = 1e-12  # a real part below this part of the largest pole is rounding


def scattering_terms(model: Model) -> tuple[Complexes, Complexes, Complexes, Reals]:
    """Return poles (M,), c (M, P), b (M, P) and d of S = Re Σ cbᵀ/(s − p) + d at ``model.z0``.

    A conjugate pair stands once, with twice its weight.
    """
    blocks, b, c, d = model.blocks, model.b, model.c, model.d
    if model.domain != "s":
        a, b, c, d = _matched(model)
        blocks = (a,) if len(a) else ()
    poles, rows, columns = np.zeros(len(b), complex), b.astype(complex), c.T.astype(complex)
    start = 0
    for block in blocks:
        at = slice(start, start := start + len(block))
        poles[at], columns[at], rows[at] = _diagonalised(block, b[at], c[:, at])
    if np.any(poles.real > MARGINAL * abs(poles).max(initial=0)):
        raise NetgenError("the model is unstable between matched ports. Build it again.")
    kept = poles.imag >= 0
    return poles[kept], (columns * (1 + (poles.imag > 0))[:, None])[kept], rows[kept], d


def _diagonalised(block: Reals, b: Reals, c: Reals) -> tuple[Complexes, Complexes, Complexes]:
    """Return poles, c and b of one block, changed slightly where its terms would cancel."""
    poles, change = np.zeros(len(block)), np.zeros(block.shape)
    for nudge in NUDGES:
        if nudge:
            direction = np.random.default_rng(0).uniform(-1, 1, block.shape)
            change = nudge * (abs(block) + abs(poles).min()) * direction
        poles, vectors = np.linalg.eig(block + change)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            rows, columns = np.linalg.solve(vectors, b), (c @ vectors).T
            strength = abs(rows).max(axis=1) * abs(columns).max(axis=1)
            if np.all(strength <= LARGEST * np.maximum(abs(poles), MARGINAL * abs(block).max())):
                return poles, columns, rows
    raise NetgenError("the model has a repeated pole, or one at 0 Hz. Run its netlist in SPICE.")


def _matched(model: Model) -> tuple[Reals, Reals, Reals, Reals]:
    """Return A, B, C, D of S = ±(2(I + H)⁻¹ − I), for the normalised Y or Z of a model.

    With y = (I + H)⁻¹u: ẋ = Ax + By and Eẏ = u − Cx − (I + D)y. In the singular vectors of E,
    the first components of y are states, and the others follow from them at once.
    """
    sign = 1 if model.domain == "y" else -1
    root, scale = np.sqrt(model.z0) ** sign, port_scale(model.z0) ** sign
    left, inertia, right = np.linalg.svd(model.e * scale)
    states, ports = model.states, model.ports
    order = states + int(np.count_nonzero(inertia > RANK * inertia[0]))
    system = np.block(
        [
            [model.a, model.b * root @ right.T],
            [-left.T * root @ model.c, -left.T @ (np.eye(ports) + model.d * scale) @ right.T],
        ]
    )
    # Rows: the derivatives, the constraints, then y. Columns: x, y in those vectors, then u.
    whole = np.block(
        [
            [system, np.vstack([np.zeros((states, ports)), left.T])],
            [np.zeros((ports, states)), right.T, np.zeros((ports, ports))],
        ]
    )
    whole[states:order] /= inertia[: order - states, None]
    bound = np.arange(order, states + ports)
    free = np.setdiff1d(np.arange(len(whole)), bound)
    try:
        solved = np.linalg.solve(whole[np.ix_(bound, bound)], whole[np.ix_(bound, free)])
    except np.linalg.LinAlgError:
        raise NetgenError("the model has no S at its reference impedance. Rebuild it.") from None
    rest = whole[np.ix_(free, free)] - whole[np.ix_(free, bound)] @ solved
    a, b, c, d = (rest[i, j] for i in np.s_[:order, order:] for j in np.s_[:order, order:])
    return a, b, 2 * sign * c, sign * (2 * d - np.eye(ports))
