"""The pairs of a network: those that the user gives, that the file has, or that its data shows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from netgen.differential.through import alongside, neighbours, through_paths
from netgen.errors import NetgenError
from netgen.options import Differential
from netgen.values.network import Network, Pairs

# How a name marks the plus conductor, and what the minus conductor's has in that place.
MARKS = {r"\+": ["-"], "pos": ["neg"], "plus": ["minus"], "p": ["n", "m"], "(?<=_)t": ["c"]}
GUESSED = "guessing that lower ports share an end"
LISTED = 8  # pairs or paths in a line of text


class NoPairError(NetgenError):
    """``auto`` has found no pair, for the reason `why`."""

    def __init__(self, why: str, source: str = "") -> None:
        advice = "Name the pairs, like 1:3,2:4."
        super().__init__(f"--differential auto finds no pair: {why}. {advice}", source)
        self.why = why


def listed(pairs: Iterable[tuple[int, int]], joint: str = ":") -> str:
    each = [f"{one}{joint}{other}" for one, other in pairs]
    return ", ".join(each[:LISTED]) + f" and {len(each) - LISTED} more" * (len(each) > LISTED)


def joined_through(network: Network) -> Pairs:
    """Return the two ends of each line, counted from 1."""
    return tuple((i + 1, j + 1) for i, j in through_paths(network.s))


def _by_name(names: Sequence[str]) -> Pairs:
    """Return the ports whose names differ only in their mark, as ``TX_P`` and ``TX_N`` do."""
    names = [name.lower() for name in names]
    found = {
        (port, names.index(twin) + 1)
        for port, name in enumerate(names, 1)
        for plus, minuses in MARKS.items()
        for mark in re.finditer(plus, name)
        for minus in minuses
        if names.count(twin := name[: mark.start()] + minus + name[mark.end() :]) == 1
    }
    used = [port for pair in found for port in pair]
    return tuple(sorted(pair for pair in found if all(used.count(port) == 1 for port in pair)))


def found_pairs(network: Network) -> tuple[Pairs, str]:
    """Return the pairs that the names or the data show, and how; or none, and why."""
    if named := _by_name(network.names):
        far = {near: end for line in joined_through(network) for near, end in (line, line[::-1])}
        unnamed = far.keys() - {port for pair in named for port in pair}
        ends = [(far[i], far[j]) for i, j in named if {far.get(i), far.get(j)} <= unnamed]
        return (*named, *ends), "from the ports' names" + " and the through paths" * bool(ends)
    lines = through_paths(network.s)
    if len(lines) < 2:
        count = "only one path goes" if lines else "no path goes"
        return (), f"{count} through from one port to one other, and the names show no pair"
    pairs, how = [], "from the through paths"
    for one, other in neighbours(network.s, lines):
        beside = alongside(network, one, other)
        how = how if beside else f"from the through paths, {GUESSED}"
        pairs += [(i + 1, j + 1) for i, j in zip(one, beside or other, strict=True)]
    if not pairs:
        return (), "no two of the lines couple far more to each other than to the rest"
    return tuple(sorted(pairs)), how


def with_pairs(network: Network, asked: Differential) -> tuple[Network, str]:
    """Return the network with the pairs in force, and where they come from, in words."""
    if isinstance(asked, tuple):
        pairs, origin = asked, "as given"
    elif network.pairs or not asked:
        pairs, origin = network.pairs, "from the mixed-mode file" * bool(network.pairs)
    else:
        pairs, origin = found_pairs(network)
        if not pairs:
            raise NoPairError(origin, network.source)
    if pairs != network.pairs:
        network = replace(network, pairs=pairs)
    if unequal := [(i, j) for i, j in pairs if network.z0[i - 1] != network.z0[j - 1]]:
        if not asked:
            return replace(network, pairs=()), ""
        cause = f"the ports of the pair {listed(unequal[:1])} have different references."
        raise NetgenError(f"{cause} Give them the same with --z0.", network.source)
    return _with_doubt(network) if origin == "as given" else network, origin


def _with_doubt(network: Network) -> Network:
    """Warn of pairs that the through paths, the coupling or the names belie."""
    lines, (found, how) = joined_through(network), found_pairs(network)
    pluses, minuses = (set(side) for side in zip(*network.pairs, strict=True))
    partner = {} if GUESSED in how else {i: j for pair in found for i, j in (pair, pair[::-1])}
    likely = ",".join(f"{i}:{j}" for i, j in found)
    advice = f"The data suggests --differential {likely}." if likely else "Check the port order."
    if len(lines) > 1 and (ends := [one for one in network.pairs if tuple(sorted(one)) in lines]):
        cause = f"the ports of the pair {listed(ends[:1])} are joined through, like a line's ends"
    elif apart := [(i, j) for i, j in network.pairs if j in partner and partner.get(i, j) != j]:
        cause = f"the ports of the pair {listed(apart[:1])} do not seem to lie side by side"
    elif len(lines) > 1 and (
        crossed := [one for one in lines if pluses & {*one} and minuses & {*one}]
    ):
        cause = f"the path {listed(crossed[:1], ' -> ')} inverts, from a plus to a minus"
    else:
        return network
    return replace(network, warnings=(*network.warnings, f"{cause}. {advice}"))
