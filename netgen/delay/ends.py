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
CLOSEST = 0.1  # of a step: a sample that is nearer to another one adds nothing


def end_network(
    joint: JointModel, side: int, data: Network, from_dc: bool, checked: Reals | None = None
) -> Network:
    """Return the near end (side 0) or the far one, sampled over the band of the data.

    Its ports are the data's on that side, and then one for each line. `checked` holds the Hz at
    which the whole is checked under load and for its loss. The end is sampled there too, as echoes
    make those checks far more sensitive at some of them than in between.
    """
    end = joint.ends[side]
    top = data.frequency[-1]
    lowest = data.frequency[data.frequency > 0][0] / top
    functions = end.shape[1]
    even = np.linspace(lowest, 1, max(FEWEST_SAMPLES, SAMPLES_PER_FUNCTION * functions))
    decades = np.log10(even[1] / lowest)
    slow = np.geomspace(lowest, even[1], int(PER_DECADE * decades) + 2)[1:-1]
    frequency = np.union1d(slow, even)
    if checked is not None:
        frequency = _with_gaps_filled(checked / top, frequency)
    if from_dc:
        frequency = np.append(0, frequency)
    references = np.append(data.z0, np.full(2 * len(joint.delays), LINE_OHMS))
    return Network(frequency * top, joint.end_s(side, frequency), references[end.ports])


def _with_gaps_filled(given: Reals, grid: Reals) -> Reals:
    """Return the given frequencies, and those of the grid wherever it is the finer of the two."""
    steps = np.gradient(grid)
    gaps = np.diff(given, prepend=-np.inf, append=np.inf)[np.searchsorted(given, grid)]
    distances = abs(grid[:, None] - given).min(axis=1)
    return np.union1d(given, grid[(gaps > steps) & (distances > CLOSEST * steps)])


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
