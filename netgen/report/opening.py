"""Chooses what the page and the picture show first, from the kind of network.

A rail and a coil or a capacitor are read as impedances, pairs by their mixed modes, and all else
by S. The choice affects only what is in view: the page holds the other charts too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netgen.report.comparison import Comparison, Entry, graded_entries
from netgen.report.curves import MOST_CURVES, part_of
from netgen.scorecard.grades import MET, Grade
from netgen.scorecard.parts import IN_SERIES, IN_SHUNT
from netgen.scorecard.rails import is_rail
from netgen.values.network import Network

# Where Z₁₁ is typically this many times the reference, next to nothing joins the ports to ground.
# Z then says little about what joins them to each other, and 1/Y is shown in its place.
FLOATING = 1e3


@dataclass(frozen=True)
class Opening:
    """What is shown first.

    Attributes:
        entries: the entries to draw.
        charts: the keys of the charts that lead.
        shorted: whether impedances are shown as 1/Y, and not as entries of Z.
        part_entry: where the impedance of a coil or a capacitor is read, if the data is of one.
    """

    entries: list[Entry]
    charts: tuple[str, ...]
    shorted: bool = False
    part_entry: Entry | None = None


def opening(network: Network, comparison: Comparison) -> Opening:
    """Return what to show first of this network."""
    strongest = strongest_entries(network, comparison)
    reflections = [(port, port) for port in range(network.ports)]
    of_rail = is_rail(network.s[network.frequency > 0], network.z0)

    part = part_of(network)
    if part is not None:
        # A rail with one capacitor is also a part in shunt, and shows the impedance at both ports.
        entries = list(dict.fromkeys([*strongest, *reflections])) if of_rail else strongest
        return Opening(
            entries=entries,
            charts=("z", "resistance", "part", "quality"),
            shorted=part.mounting == IN_SERIES,
            part_entry=(1, 0) if part.mounting == IN_SHUNT else (0, 0),
        )
    if of_rail:
        return Opening(reflections[:MOST_CURVES], ("z", "resistance"))

    z11 = np.nan_to_num(abs(comparison.data.z_open[0]), nan=np.inf)
    floats = bool(np.median(z11) > FLOATING * network.z0[0])
    shorted = floats and network.ports > 1 and comparison.data.z_shorted is not None
    if network.pairs:
        return Opening(strongest, ("insertion-loss", "return-loss", "mode-conversion"), shorted)
    return Opening(strongest, ("magnitude", "phase"), shorted)


def strongest_entries(network: Network, comparison: Comparison) -> list[Entry]:
    """Return the reflection at port 1, and the strongest paths from there."""
    size = abs(network.s[:, :, 0]).mean(axis=0)
    paths = [(row, column) for row, column in comparison.entries if column == 0 and row > 0]
    paths.sort(key=lambda entry: -size[entry[0]])
    return [(0, 0), *paths][:MOST_CURVES]


def worst_entries(grades: Sequence[Grade], comparison: Comparison) -> list[Entry]:
    """Return the scorecard's worst entry, those of the checks not met, then those most in error."""
    deciding = [grade for grade in grades if grade.check == "worst entry"]
    deciding += [grade for grade in grades if grade.status != MET]
    named = [entry for grade in deciding for entry in graded_entries(grade)[:1]]
    by_peak = sorted(comparison.entries, key=lambda entry: -comparison.peak[entry])
    return list(dict.fromkeys([*named, *by_peak]))[:MOST_CURVES]
