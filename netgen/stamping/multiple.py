"""Multiple poles, as the dense blocks that a netlist can hold without losing its digits.

In a fit, a multiple pole splits into close simple poles with huge opposite residues. A netlist of
those would lose its digits in the simulator, and magnify its resistors' noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.domains import REFERENCE_EXPONENT
from netgen.numerics.modes import Modes
from netgen.numerics.port_groups import port_groups
from netgen.numerics.realise import state_space
from netgen.support.arrays import Indices, Reals
from netgen.values.model import Model, as_model, as_modes

CANCELLING = 1e3  # a term that alone peaks this high in S must be cancelled by a neighbour
MOST_STATES = 400  # multiple poles come from lumped circuits, which are small
CLUSTER = 0.02  # poles closer than this share of their damping are one multiple pole
LEAST_RESPONSE = 1e-13  # of a cluster's strongest direction: keeps the change of basis invertible


def with_multiple_poles_merged(model: Model) -> Model:
    """Return the model with one dense block for each cluster of poles whose terms cancel."""
    if model.states > MOST_STATES:
        return model
    modes = as_modes(model)
    clusters = _cancelling_clusters(modes, model.z0 ** -REFERENCE_EXPONENT[model.domain])
    if not clusters:
        return model
    others = np.setdiff1d(np.arange(len(modes.poles)), np.concatenate(clusters))
    rest = as_model(modes.take(others), model.domain, model.z0)
    blocks, b, c = zip(*(_dense_block(modes.take(cluster)) for cluster in clusters), strict=True)
    return replace(
        model, blocks=(*rest.blocks, *blocks), b=np.vstack([rest.b, *b]), c=np.hstack([rest.c, *c])
    )


def _cancelling_clusters(modes: Modes, scale: Reals) -> list[Indices]:
    """Return the groups of huge terms with close poles. `scale` (P,) makes them dimensionless."""
    damping = -modes.poles.real
    residues = np.linalg.norm(modes.c * scale, axis=1) * np.linalg.norm(modes.b * scale, axis=1)
    huge = np.flatnonzero(residues / damping > CANCELLING)
    if not len(huge):
        return []
    poles = modes.poles[huge]
    close = abs(poles[:, None] - poles) < CLUSTER * damping[huge]
    clusters = []
    for group in port_groups(close):
        distinct = set(poles[group])
        # A pair near the real axis is a cluster by itself: a pole and its conjugate.
        near_conjugate = any(0 < pole.imag < -CLUSTER * pole.real for pole in distinct)
        if len(distinct) > 1 or near_conjugate:
            clusters.append(huge[group])
    return clusters


def _dense_block(cluster: Modes) -> tuple[Reals, Reals, Reals]:
    """Return real A, B and C of the cluster, in states that do not cancel one another."""
    centre = cluster.poles.mean()
    if centre.imag < -CLUSTER * centre.real:
        return _with_orthonormal_responses(*state_space(cluster), centre.real)
    # Off the real axis the upper poles are merged alone, and their conjugates then added.
    a, b, c = _with_orthonormal_responses(np.diag(cluster.poles), cluster.b, cluster.c.T, centre)
    return (
        np.block([[a.real, -a.imag], [a.imag, a.real]]),
        np.vstack([b.real, b.imag]),
        2 * np.hstack([c.real, -c.imag]),
    )


def _with_orthonormal_responses(
    a: Reals, b: Reals, c: Reals, centre: complex
) -> tuple[Reals, Reals, Reals]:
    """Return the same system in states whose responses (sI − A)⁻¹B are orthonormal.

    They are sampled at 1, 2, 4, … times the damping to the right of the cluster's centre. The
    centre is taken out of A during the change of basis, so that the poles' small differences keep
    their digits.
    """
    identity = np.eye(len(a))
    offset = a - centre * identity
    distances = -centre.real * 2.0 ** np.arange(len(a) + 1)
    responses = np.hstack([np.linalg.solve(s * identity - offset, b) for s in distances])
    directions, sizes, _ = np.linalg.svd(responses, full_matrices=False)
    basis = directions * np.maximum(sizes, LEAST_RESPONSE * sizes[0])
    new_a = centre * identity + np.linalg.solve(basis, offset @ basis)
    return new_a, np.linalg.solve(basis, b), c @ basis
