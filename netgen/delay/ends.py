"""The two ends of a joint fit as networks of their own, and their models joined into one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netgen.delay.joint import JointModel
from netgen.support.arrays import Indices, Reals
from netgen.values.model import LINE_OHMS, Model
from netgen.values.network import Network

# An end is sampled evenly: at least this often, and this often for each function of its fit.
FEWEST_SAMPLES = 120
SAMPLES_PER_FUNCTION = 4
PER_DECADE = 6  # further samples within the first of those steps, for what changes slowly


def end_network(joint: JointModel, side: int, data: Network, from_dc: bool) -> Network:
    """Return the near end (side 0) or the far one, sampled over the band of the data.

    Its ports are the data's on that side, and then one for each line.
    """
    end = joint.ends[side]
    top = data.frequency[-1]
    lowest = data.frequency[data.frequency > 0][0] / top
    functions = end.shape[1]
    even = np.linspace(lowest, 1, max(FEWEST_SAMPLES, SAMPLES_PER_FUNCTION * functions))
    decades = np.log10(even[1] / lowest)
    slow = np.geomspace(lowest, even[1], int(PER_DECADE * decades) + 2)[1:-1]
    frequency = np.unique(np.concatenate([[0.0] if from_dc else [], slow, even]))
    references = np.append(data.z0, np.full(2 * len(joint.delays), LINE_OHMS))
    return Network(frequency * top, joint.end_s(side, frequency), references[end.ports])


def joined(ends: Sequence[Model], places: Sequence[Indices], delays: Reals, z0: Reals) -> Model:
    """Return the one model of S that these ends make, with ideal lines between them.

    Args:
        ends: models of S. Each may have lines of its own, which follow the given ones.
        places: for each end, where its ports go among the P outer ports, the first ends of the L
            given lines and their second ends, numbered in that order.
        delays: (L,), of the given lines, in seconds.
        z0: (P,), the references of the outer ports.
    """
    ports = len(z0)
    all_delays = (*delays, *(delay for end in ends for delay in end.delays))
    size = ports + 2 * len(all_delays)
    first_second_end = ports + len(delays)
    inner_lines = len(all_delays) - len(delays)

    inputs = []
    outputs = []
    direct = np.zeros((size, size))
    next_line = first_second_end
    for end, place in zip(ends, places, strict=True):
        # The first ends of the inner lines come before all second ends, which move up by as many.
        given = np.where(place < first_second_end, place, place + inner_lines)
        first_ends = next_line + np.arange(len(end.delays))
        second_ends = first_ends + len(all_delays)
        selection = np.eye(size)[np.concatenate([given, first_ends, second_ends])]
        inputs.append(end.b @ selection)
        outputs.append(selection.T @ end.c)
        direct += selection.T @ end.d @ selection
        next_line += len(end.delays)
    blocks = tuple(block for end in ends for block in end.blocks)
    b = np.vstack(inputs)
    c = np.hstack(outputs)
    return Model(blocks, b, c, direct, np.zeros_like(direct), "s", z0, all_delays)
