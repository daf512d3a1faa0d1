"""Multiple poles, as the dense blocks that a netlist can hold without losing its digits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.domains import PORT_UNITS
from netgen.numerics.groups import port_groups
from netgen.numerics.modes import Modes
from netgen.numerics.realise import state_space
from netgen.support.arrays import Complexes, Mask, Reals
from netgen.values.model import Model, as_model, as_modes

CANCELLING = 1e3  # a term that alone peaks this high in S must be cancelled by a neighbour
MOST_STATES = 400  # multiple poles come from lumped circuits, which are small
CLUSTER = 0.02  # poles closer than this share of their damping are one multiple pole


def merged_defective(model: Model) -> Model:
    """Return the model with one dense block for each cluster of poles whose terms cancel.

    A multiple pole splits into close ones with huge opposite residues. A netlist of those would
    lose its digits in the simulator and magnify its resistors' noise.
    """
    if model.states > MOST_STATES:
        return model
    modes = as_modes(model)
    scale, damping = model.z0 ** -PORT_UNITS[model.domain], -modes.poles.real
    height = (
        np.linalg.norm(modes.c * scale, axis=1) * np.linalg.norm(modes.b * scale, axis=1) / damping
    )
    large = np.flatnonzero(height > CANCELLING)
    poles = modes.poles[large]
    close = abs(poles[:, None] - poles) < CLUSTER * damping[large]
    clusters = [large[group] for group in (port_groups(close) if len(large) else [])]
    clusters = [
        at
        for at in clusters
        if len(set(modes.poles[at])) > 1 or _nearly_real(modes.poles[at]).any()
    ]
    if not clusters:
        return model
    rest = as_model(
        modes.take(np.setdiff1d(np.arange(len(damping)), np.concatenate(clusters))),
        model.domain,
        model.z0,
    )
    blocks, b, c = zip(*(_dense(modes.take(at)) for at in clusters), strict=True)
    return replace(
        model, blocks=(*rest.blocks, *blocks), b=np.vstack([rest.b, *b]), c=np.hstack([rest.c, *c])
    )


def _nearly_real(poles: Complexes) -> Mask:
    return (poles.imag > 0) & (poles.imag < -CLUSTER * poles.real)


def _dense(cluster: Modes) -> tuple[Reals, Reals, Reals]:
    """Return A, B and C in states whose responses to the inputs are orthonormal."""
    centre = cluster.poles.mean()
    real = centre.imag < -CLUSTER * centre.real
    if real:
        (a, b, c), centre = state_space(cluster), centre.real
    else:
        a, b, c = np.diag(cluster.poles), cluster.b, cluster.c.T
    offset = a - centre * np.eye(len(a))
    points = -centre.real * 2.0 ** np.arange(len(a) + 1)  # from the centre, along the real axis
    responses = np.hstack([np.linalg.solve(point * np.eye(len(a)) - offset, b) for point in points])
    u, size, _ = np.linalg.svd(responses, full_matrices=False)
    basis = u * np.maximum(size, 1e-13 * size[0])
    a = centre * np.eye(len(a)) + np.linalg.solve(basis, offset @ basis)
    b, c = np.linalg.solve(basis, b), c @ basis
    if real:
        return a, b, c
    return (
        np.block([[a.real, -a.imag], [a.imag, a.real]]),
        np.vstack([b.real, b.imag]),
        2 * np.hstack([c.real, -c.imag]),
    )
