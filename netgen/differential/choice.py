"""Settles which pairs a network has: those that the user gives, its file's, or those found."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from netgen.differential.finding import Origin, Pairing, found_pairs, joined_through, partners_in
from netgen.errors import NetgenError
from netgen.options import Differential
from netgen.values.network import Network

MOST_LISTED = 8  # pairs or paths in a line of text

_NOR_BY_NAME = "joins one port to just one other, and the ports' names show no pair"
ORIGIN_IN_WORDS = {
    Origin.USER: "as given",
    Origin.FILE: "from the mixed-mode file",
    Origin.NAMES: "from the ports' names",
    Origin.NAMES_AND_PATHS: "from the ports' names and the through paths",
    Origin.PATHS: "from the through paths",
    Origin.PATHS_AND_GUESS: "from the through paths, guessing that lower ports share an end",
    Origin.NOT_SOUGHT: "",
    Origin.NO_LINE: f"no path {_NOR_BY_NAME}",
    Origin.ONE_LINE: f"only one path {_NOR_BY_NAME}",
    Origin.NO_NEIGHBOURS: "no two of the lines couple far more to each other than to the rest",
}


class NoPairError(NetgenError):
    """``--differential auto`` has found no pair. `why` gives the reason in words."""

    def __init__(self, why: str, source: str = "") -> None:
        advice = "Name the pairs, like 1:3,2:4."
        super().__init__(f"--differential auto finds no pair: {why}. {advice}", source)
        self.why = why


def listed(pairs: Iterable[tuple[int, int]], joint: str = ":") -> str:
    """Return pairs of ports as text, such as ``1:3, 2:4``, cut short if they are many."""
    items = [f"{first}{joint}{second}" for first, second in pairs]
    text = ", ".join(items[:MOST_LISTED])
    if len(items) > MOST_LISTED:
        text += f" and {len(items) - MOST_LISTED} more"
    return text


def with_pairs(network: Network, asked: Differential) -> tuple[Network, str]:
    """Return the network with the pairs in force, and their origin in words for the report.

    `asked` is the value of ``--differential``: pairs, ``auto`` or None. Pairs that the user gives
    are used even if the data speaks against them, but the network then carries a warning.

    Raises:
        NoPairError: if ``auto`` finds no pair.
        NetgenError: if pairs were asked for, and the two ports of one have different references.
    """
    pairs, origin = _pairing(network, asked)
    if pairs != network.pairs:
        network = replace(network, pairs=pairs)

    unequal = [(i, j) for i, j in pairs if network.z0[i - 1] != network.z0[j - 1]]
    if unequal and not asked:  # only the file speaks of pairs, so the build can do without them
        return replace(network, pairs=()), ORIGIN_IN_WORDS[Origin.NOT_SOUGHT]
    if unequal:
        cause = f"the ports of the pair {listed(unequal[:1])} have different references."
        raise NetgenError(f"{cause} Give them the same with --z0.", network.source)

    if origin is Origin.USER:
        network = _with_warning_if_doubtful(network)
    return network, ORIGIN_IN_WORDS[origin]


def _pairing(network: Network, asked: Differential) -> Pairing:
    """Return the user's pairs, else the file's, else those that ``auto`` finds."""
    if isinstance(asked, tuple):
        return Pairing(asked, Origin.USER)
    if network.pairs:
        return Pairing(network.pairs, Origin.FILE)
    if not asked:
        return Pairing((), Origin.NOT_SOUGHT)
    pairing = found_pairs(network)
    if not pairing.pairs:
        raise NoPairError(ORIGIN_IN_WORDS[pairing.origin], network.source)
    return pairing


def _with_warning_if_doubtful(network: Network) -> Network:
    """Return the network with a warning if its data or its names speak against its pairs."""
    suggested = found_pairs(network)
    objection = _objection(network, suggested)
    if objection is None:
        return network
    advice = "Check the port order."
    if suggested.pairs:
        argument = ",".join(f"{plus}:{minus}" for plus, minus in suggested.pairs)
        advice = f"The data suggests --differential {argument}."
    return replace(network, warnings=(*network.warnings, f"{objection}. {advice}"))


def _objection(network: Network, suggested: Pairing) -> str | None:
    """Return in words the first thing that speaks against the network's pairs, if anything does."""
    lines = joined_through(network)
    if len(lines) == 1:  # a lone path may be a part across a pair, such as its termination
        lines = ()

    for pair in network.pairs:
        if tuple(sorted(pair)) in lines:
            return (
                f"the ports of the pair {listed([pair])} are joined through, as a line's ends are"
            )

    if suggested.origin is not Origin.PATHS_AND_GUESS:
        partner = partners_in(suggested.pairs)
        for plus, minus in network.pairs:
            if plus in partner and minus in partner and partner[plus] != minus:
                pair_in_words = listed([(plus, minus)])
                return f"the ports of the pair {pair_in_words} do not seem to lie side by side"

    pluses = {plus for plus, _ in network.pairs}
    minuses = {minus for _, minus in network.pairs}
    for line in lines:
        if pluses.intersection(line) and minuses.intersection(line):
            return (
                f"the path {listed([line], ' -> ')} inverts: it joins a plus port to a minus port"
            )
    return None
