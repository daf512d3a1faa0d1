"""Nodal analysis of a circuit, from its elements alone.

The nodes with a capacitor fall into small groups that touch only a hub of other nodes. Each group
is diagonalised once, so a frequency costs one solve of the size of the hub's connection to them.
The ends of ideal lines count as further ports, which the lines then join.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.numerics.blocks import Resolvent
from netgen.numerics.modes import CHUNK
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.values.circuit import GROUND, Circuit, Element

GROUPS = 300  # of states, whose matrices are made dense at once

Entries = tuple[Indices, Indices, Reals]


def _entries(circuit: Circuit) -> tuple[Entries, Entries, int]:
    """Return the entries of G and C in (G + sC)v = i, and the number of nodes. Ports come first."""
    index = {GROUND: -1} | {minus: -1 for _, minus in circuit.ports}
    index |= {plus: k for k, (plus, _) in enumerate(circuit.ports)}
    kinds, nodes, values, *_ = zip(*circuit.elements, strict=True)
    flat = [node for four in nodes for node in (four if len(four) == 4 else four + four)]
    fresh = [node for node in dict.fromkeys(flat) if node not in index]
    index |= {node: k for k, node in enumerate(fresh, len(circuit.ports))}
    at = np.fromiter(map(index.__getitem__, flat), int, len(flat)).reshape(-1, 4)
    kind, value = np.array(kinds), np.array(values)
    value[kind == "R"] = 1 / value[kind == "R"]
    rows, columns = at[:, [0, 0, 1, 1]], at[:, [2, 3, 2, 3]]
    signed = value[:, None] * [1, -1, -1, 1]
    live, dynamic = (rows >= 0) & (columns >= 0), (kind == "C")[:, None]
    g, c = ((rows[mask], columns[mask], signed[mask]) for mask in (live & ~dynamic, live & dynamic))
    return g, c, len(circuit.ports) + len(fresh)


def _dense(entries: Entries, rows: Indices, columns: Indices, size: int) -> Reals:
    """Return the submatrix of these rows and columns."""
    place = np.full((2, size), -1)
    place[0, rows], place[1, columns] = np.arange(len(rows)), np.arange(len(columns))
    i, j = place[0, entries[0]], place[1, entries[1]]
    inside = (i >= 0) & (j >= 0)
    matrix = np.zeros((len(rows), len(columns)))
    np.add.at(matrix, (i[inside], j[inside]), entries[2][inside])
    return matrix


def _groups(entries: list[Entries], is_state: Indices) -> Indices:
    """Label each node with the lowest state that it is connected to through states."""
    rows, columns = (np.concatenate([one[k] for one in entries]) for k in (0, 1))
    inside = is_state[rows] & is_state[columns]
    rows, columns = rows[inside], columns[inside]
    label = np.arange(len(is_state))
    while np.any(label[rows] != label[columns]):
        least = np.minimum(label[rows], label[columns])
        np.minimum.at(label, rows, least)
        np.minimum.at(label, columns, least)
    return label


def _without_lines(circuit: Circuit, lines: list[Element]) -> Circuit:
    """Return the circuit with the first end of every line as a port, then the second."""
    ends = [(line.nodes[k], line.nodes[k + 1]) for k in (0, 2) for line in lines]
    ports = (*circuit.ports, *ends)
    returns = {GROUND, *(minus for _, minus in circuit.ports)}
    if len({plus for plus, _ in ports} - returns) < len(ports) or any(
        minus not in returns for _, minus in ends
    ):
        raise NetgenError("each end of a line needs a node of its own, against a reference.")
    rest = tuple(one for one in circuit.elements if one.kind != "T")
    return Circuit(circuit.pins, ports, rest)


class Analysis:
    """A circuit between ports that are terminated in the references z0 (P,)."""

    def __init__(self, circuit: Circuit, z0: Reals) -> None:
        self.elements = len(circuit.elements)
        lines = [one for one in circuit.elements if one.kind == "T"]
        self._delays = [line.value for line in lines]
        if lines:
            circuit = _without_lines(circuit, lines)
            z0 = np.append(z0, [line.ohms for line in lines] * 2)
        g, c, size = _entries(circuit)
        self._root, ports = np.sqrt(z0), len(z0)
        is_state = np.zeros(size, bool)
        is_state[c[0]] = True
        is_state[:ports] = False
        label = _groups([g, c], is_state)
        hub, states = np.flatnonzero(~is_state), np.flatnonzero(is_state)
        states = states[np.argsort(label[states], kind="stable")]
        left, right = _dense(g, hub, states, size), _dense(g, states, hub, size)
        static, stored = _dense(g, hub, hub, size), _dense(c, hub, hub, size)
        static[np.diag_indices(ports)] += 1 / z0
        fed = np.flatnonzero(left.any(axis=1) | stored.any(axis=1))
        read = np.flatnonzero(right.any(axis=0) | stored.any(axis=0))
        blocks, right = [], right[:, read]
        starts = np.flatnonzero(np.diff(label[states], prepend=-1, append=-1))
        for first in range(0, len(starts) - 1, GROUPS):
            some = starts[first : first + GROUPS + 1]
            nodes = states[some[0] : some[-1]]
            conductance, capacitance = (_dense(x, nodes, nodes, size) for x in (g, c))
            for at in map(slice, some[:-1] - some[0], some[1:] - some[0]):
                inputs = right[some[0] :][at]
                both = np.linalg.solve(
                    capacitance[at, at], np.hstack([-conductance[at, at], inputs])
                )
                block, inputs[:] = np.split(both, [len(both)], axis=1)
                blocks.append(block)
        self._states = Resolvent(blocks, right, left[fed])
        self._stored = stored[fed][:, read]
        inverse = np.linalg.inv(static)
        self._direct, self._out = inverse[:ports, :ports], inverse[:ports, fed]
        self._in, self._loop = inverse[read, :ports], inverse[read][:, fed]

    def s(self, frequency: ArrayLike) -> Complexes:
        """Return S at each frequency in Hz, shape (K, P, P)."""
        if not self._delays:
            return self.core(frequency)
        from netgen.numerics.delays import closed

        phase = 2 * np.pi * np.outer(np.asarray(frequency, float), self._delays)
        return closed(self.core(frequency), phase)

    def core(self, frequency: ArrayLike) -> Complexes:
        """Return S with the ends of any lines as further ports. If that is passive, so is `s`."""
        points = 2j * np.pi * np.atleast_1d(np.asarray(frequency, float))
        ports = len(self._root)
        result = np.empty((len(points), ports, ports), complex)
        step = max(4 * CHUNK // (len(self._in) + ports) ** 2, 1)
        for k in range(0, len(points), step):
            s = points[k : k + step]
            drawn = s[:, None, None] * self._stored - self._states(s)
            currents = drawn @ self._in
            if abs(self._loop).max(initial=0) * abs(drawn).max(initial=0) > 1e-17:
                # Solving for currents, not voltages, keeps the digits where `drawn` is huge.
                currents = np.linalg.solve(np.eye(drawn.shape[1]) + drawn @ self._loop, currents)
            result[k : k + step] = self._direct - self._out @ currents
        return 2 * result / np.outer(self._root, self._root) - np.eye(ports)
