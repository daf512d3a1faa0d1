"""From the joint fit to a small model: each end is compiled as any other network, then joined."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netgen.delay.joint import Joint
from netgen.diagnosis.findings import Findings
from netgen.support.arrays import Indices, Reals
from netgen.values.model import LINE_OHMS, Model
from netgen.values.network import Network

FEWEST_SAMPLES, SAMPLES_PER_FUNCTION = 120, 4
PER_DECADE = 6  # further samples below the first of those
# The samples of an end come from a passive, causal function, so they have no fault to find.
SOUND = Findings(1.0, 0.0, 0.0, 0.0, 0.0, False, 0.0, False, ())


def end_network(joint: Joint, side: int, data: Network, from_dc: bool) -> Network:
    """Return one end, sampled over the band of the data."""
    end, top = joint.ends[side], data.frequency[-1]
    low = data.frequency[data.frequency > 0][0] / top
    even = np.linspace(low, 1, max(FEWEST_SAMPLES, SAMPLES_PER_FUNCTION * end.shape[1]))
    slow = np.geomspace(low, even[1], int(PER_DECADE * np.log10(even[1] / low)) + 2)[1:-1]
    frequency = np.unique(np.concatenate([[0.0] * from_dc, slow, even]))
    z0 = np.append(data.z0, np.full(2 * len(joint.delays), LINE_OHMS))[end.ports]
    return Network(frequency * top, joint.at(side, frequency), z0)


def joined(ends: Sequence[Model], places: Sequence[Indices], delays: Reals, z0: Reals) -> Model:
    """Return the model of ends whose ports go to these places, with lines between the inner ones.

    An end may have lines of its own, which follow the given ones.
    """
    ports, given = len(z0), len(delays)
    every = (*delays, *(delay for end in ends for delay in end.delays))
    size, first = ports + 2 * len(every), ports + given
    b, c, d = [], [], np.zeros((size, size))
    for end, place in zip(ends, places, strict=True):
        own = first + np.arange(len(end.delays))
        moved = np.where(place < ports + given, place, place + len(every) - given)
        into = np.eye(size)[np.concatenate([moved, own, own + len(every)])]
        b.append(end.b @ into)
        c.append(into.T @ end.c)
        d += into.T @ end.d @ into
        first += len(own)
    blocks = tuple(block for end in ends for block in end.blocks)
    return Model(blocks, np.vstack(b), np.hstack(c), d, np.zeros_like(d), "s", z0, every)
