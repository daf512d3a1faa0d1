"""The lines of a network: which ports are joined through, and which lines run side by side."""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals, rms
from netgen.values.network import Network

DOMINANT = 2.0  # times the wave of any other path: else the ports are those of a coupler
PASSING = 0.9  # of the most power that a port ever passes on: there its pass band begins
FAINTEST = 0.1  # a path that never reaches −20 dB is crosstalk
# Radians of a line's phase: it is short up to the first, and its crosstalk turns at the second.
SHORT, TURNING = 0.5, np.pi
MUTUAL = 0.2  # of a short line's crosstalk: more than capacitance alone makes its ends differ by

Line = tuple[int, int]  # its ports, from 0

LEAST_DOUBT = 1e-3  # in S: even exactly reciprocal data is trusted no further than this


def through_paths(s: Complexes) -> list[Line]:
    """Return the ports that are each other's main path, the lower first, for S (K, P, P).

    A port is judged where its pass band begins. Higher up, far-end crosstalk may be the stronger.
    """
    ports = np.arange(s.shape[1])
    paths = np.maximum(abs(s), abs(s).swapaxes(1, 2)) * (ports != ports[:, None])
    power = (paths**2).sum(axis=1)
    paths = paths[(power >= PASSING * power.max(axis=0)).argmax(axis=0), :, ports]
    *_, second, first = np.sort(np.pad(paths, [(0, 0), (1, 0)]), axis=1).T
    main = np.where((first > DOMINANT * second) & (first > FAINTEST), paths.argmax(axis=1), ports)
    return [(i, j) for i, j in enumerate(main.tolist()) if i < j and main[j] == i]


def neighbours(s: Complexes, lines: list[Line]) -> list[tuple[Line, Line]]:
    """Return the lines that couple to each other far more than either does to a third."""
    size, ends = np.sqrt((abs(s) ** 2).mean(axis=0)), np.array(lines, int).reshape(-1, 2)
    coupling = size[ends][:, :, ends].sum(axis=(1, 3))
    coupling = (coupling + coupling.T) * (1 - np.eye(len(lines)))
    coupled = []
    for i, j in zip(*np.triu_indices(len(lines), 1), strict=True):
        others = np.delete(coupling[[i, j]], [i, j], axis=1)
        if not others.size or coupling[i, j] > DOMINANT * others.max():
            coupled.append((lines[i], lines[j]))
    return coupled


def alongside(network: Network, first: Line, other: Line) -> Line | None:
    """Return the other line's ports in the direction of the first's, if the data shows it."""
    above = network.frequency > 0
    if above.sum() < 2:
        return None
    s = network.s[above][:, [*first, *other]][:, :, [*first, *other]]
    doubt = max(LEAST_DOUBT, rms(s - s.swapaxes(1, 2)))
    sense = _by_coupling(network.frequency[above], s, doubt) or _by_likeness(s, doubt)
    return {1: other, -1: (other[1], other[0])}.get(sense)


def _by_coupling(hertz: Reals, s: Complexes, doubt: float) -> int:
    """Return 1 if port 3 of the lines 1 to 2 and 3 to 4 is beside port 1, −1 if port 4 is, or 0.

    Lines side by side share their return and their flux. That mutual impedance adds to the
    crosstalk at the near end and takes from it at the far end.
    """
    phase = np.unwrap(np.angle(s[:, 1, 0]))
    length = hertz * np.ptp(phase) / np.ptp(hertz)
    short = length <= max(SHORT, length[0])
    crosstalk = s[short, :2, 2:] * np.exp(-1j * phase[short, None, None])
    near_less_far = 2 * (crosstalk * [[1, -1], [-1, 1]]).mean()
    mutual = near_less_far.real + near_less_far.imag
    shown = length[0] < TURNING and abs(mutual) > max(doubt, MUTUAL * abs(crosstalk).mean())
    return int(np.sign(mutual) * shown)


def _by_likeness(s: Complexes, doubt: float) -> int:
    """Return the same from the exchange of the two lines that changes S far less."""
    straight, crossed = (rms(s - s[:, to][:, :, to]) + doubt for to in ([2, 3, 0, 1], [3, 2, 1, 0]))
    return int(crossed > DOMINANT * straight) - int(straight > DOMINANT * crossed)
