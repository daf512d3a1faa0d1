"""Finds the differential pairs of a network from its ports' names, or else from its data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from netgen.differential.through import alongside, neighbours, through_paths
from netgen.values.network import Network, Pairs

# The patterns that mark a plus conductor in a name, each with what the minus has in its place.
MARKS = {r"\+": ["-"], "pos": ["neg"], "plus": ["minus"], "p": ["n", "m"], "(?<=_)t": ["c"]}


class Origin(Enum):
    """Where the pairs of a network come from, or why it has none."""

    USER = auto()
    FILE = auto()
    NAMES = auto()
    NAMES_AND_PATHS = auto()  # the names give one end of a pair of lines, and the paths the other
    PATHS = auto()
    PATHS_AND_GUESS = auto()  # the data does not show which ends of two lines lie side by side

    NOT_SOUGHT = auto()
    NO_LINE = auto()
    ONE_LINE = auto()
    NO_NEIGHBOURS = auto()


class Pairing(NamedTuple):
    """Pairs of ports (plus, minus), counted from 1, and their origin."""

    pairs: Pairs
    origin: Origin


def joined_through(network: Network) -> Pairs:
    """Return the two ends of each line, counted from 1, the lower first."""
    return tuple((i + 1, j + 1) for i, j in through_paths(network.s))


def partners_in(pairs: Pairs) -> dict[int, int]:
    """Return the other port of its pair for each port in these pairs."""
    return dict(pairs) | {second: first for first, second in pairs}


def found_pairs(network: Network) -> Pairing:
    """Return the pairs that the names show, or else those that the data shows, if any."""
    named = _pairs_by_name(network.names)
    if not named:
        return _pairs_by_coupling(network)
    far_ends = _unnamed_far_ends(network, named)
    if far_ends:
        return Pairing((*named, *far_ends), Origin.NAMES_AND_PATHS)
    return Pairing(named, Origin.NAMES)


def _pairs_by_name(names: Sequence[str]) -> Pairs:
    """Return the ports whose names differ only in their mark, as ``TX_P`` and ``TX_N`` do.

    A port that could belong to more than one pair is left out.
    """
    names = [name.lower() for name in names]
    candidates = set()
    for port, name in enumerate(names, 1):
        for minus_name in _minus_names(name):
            if names.count(minus_name) == 1:
                candidates.add((port, names.index(minus_name) + 1))
    uses = Counter(port for pair in candidates for port in pair)
    unambiguous = [(plus, minus) for plus, minus in candidates if uses[plus] == uses[minus] == 1]
    return tuple(sorted(unambiguous))


def _minus_names(name: str) -> list[str]:
    """Return every name that the minus conductor could have if this one is of a plus conductor."""
    names = []
    for plus_mark, minus_marks in MARKS.items():
        for match in re.finditer(plus_mark, name):
            names += [name[: match.start()] + mark + name[match.end() :] for mark in minus_marks]
    return names


def _unnamed_far_ends(network: Network, named: Pairs) -> Pairs:
    """Return the pairs at the far ends of the named pairs' lines, where no name pairs them."""
    far_end = partners_in(joined_through(network))
    unnamed = far_end.keys() - partners_in(named).keys()
    return tuple(
        (far_end[plus], far_end[minus])
        for plus, minus in named
        if far_end.get(plus) in unnamed and far_end.get(minus) in unnamed
    )


def _pairs_by_coupling(network: Network) -> Pairing:
    """Return a pair at each end of any two lines that couple mainly to each other."""
    lines = through_paths(network.s)
    if not lines:
        return Pairing((), Origin.NO_LINE)
    if len(lines) == 1:
        return Pairing((), Origin.ONE_LINE)

    pairs = []
    origin = Origin.PATHS
    for plus_line, minus_line in neighbours(network.s, lines):
        minus_ends = alongside(network, plus_line, minus_line)
        if minus_ends is None:
            minus_ends = minus_line
            origin = Origin.PATHS_AND_GUESS
        for plus, minus in zip(plus_line, minus_ends, strict=True):
            pairs.append((plus + 1, minus + 1))
    if not pairs:
        return Pairing((), Origin.NO_NEIGHBOURS)
    return Pairing(tuple(sorted(pairs)), origin)
