"""Groups of ports that nothing couples."""

from __future__ import annotations

import numpy as np

from netgen.numerics.modes import Modes, joined
from netgen.support.arrays import Indices, Mask


def port_groups(coupled: Mask) -> list[Indices]:
    """Return the connected sets of ports, given which pairs (P, P) are coupled."""
    reach = coupled | coupled.T | np.eye(len(coupled), dtype=bool)
    while not np.array_equal(wider := reach.astype(np.float32) @ reach > 0, reach):
        reach = wider
    leaders = reach.argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in sorted(set(leaders.tolist()))]


def separated(modes: Modes, coupled: Mask) -> Modes:
    """Return the model without couplings between groups: a term that joins some is split."""
    if coupled.all():
        return modes
    size = np.linalg.norm(modes.c, axis=1) * np.linalg.norm(modes.b, axis=1)
    parts = []
    for group in port_groups(coupled):
        c, b = modes.c * coupled[group[0]], modes.b * coupled[group[0]]
        part = Modes(modes.poles, c, b, modes.d * coupled, modes.e * coupled)
        parts.append(
            part.take(np.linalg.norm(c, axis=1) * np.linalg.norm(b, axis=1) > 1e-14 * size)
        )
    return joined(parts)
