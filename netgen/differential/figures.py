"""The figures by which a pair is signed off: insertion loss, return loss and mode conversion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.differential.checks import CONVERSION, PATHS
from netgen.differential.choice import listed
from netgen.differential.modes import MixedModes
from netgen.scorecard.uncertainty import FINEST
from netgen.support.arrays import Complexes, Reals
from netgen.support.units import with_unit
from netgen.values.network import Network, Pairs

INSERTION, RETURN = "insertion loss", "return loss"

Entry = tuple[int, int]


class Reading(NamedTuple):
    """One mixed-mode entry, such as ``Sdd21``, at one frequency in Hz; its size is in dB."""

    quantity: str
    entry: str
    frequency: float
    data: float
    model: float


def decibels(values: Complexes) -> Reals:
    return 20 * np.log10(np.maximum(abs(values), FINEST))


def chief_entries(modes: MixedModes, mixed: Complexes) -> dict[str, list[Entry]]:
    """Return, for a differential wave into each pair, the main entry of each quantity.

    Where the path leads to a single-ended port, as in a balun, that port's common mode counts too.
    """
    size, driven = abs(mixed).mean(axis=0) + FINEST, [minus - 1 for _, minus in modes.pairs]
    onward = modes.between(*PATHS["differential"]) & ~np.eye(modes.ports, dtype=bool)
    paths = [(int((size * onward)[:, k].argmax()), k) for k in driven if onward[:, k].any()]
    converted = (abs(mixed).max(axis=0) + FINEST) * modes.between("cd")
    return {
        INSERTION: [one for k, one in enumerate(paths) if one[::-1] not in paths[:k]],
        RETURN: [(k, k) for k in driven],
        CONVERSION: [
            *((int(converted[:, k].argmax()), k) for k in driven),
            *((int(modes.partners[k]), port) for port, k in paths if modes.kinds[port] == "s"),
        ],
    }


def readings(network: Network, s: Complexes) -> tuple[Reading, ...]:
    """Return the data against a model's S: paths in mid-band, and the rest where they are worst."""
    if not network.pairs:
        return ()
    modes, found = MixedModes(network.ports, network.pairs), []
    data, model = modes.of(network.s), modes.of(s)
    for quantity, entries in chief_entries(modes, data).items():
        for row, column in entries:
            sizes = decibels(data[:, row, column])
            at = (len(s) - 1) // 2 if quantity == INSERTION else sizes.argmax()
            both = float(sizes[at]), float(decibels(model[at, row, column]))
            hertz = float(network.frequency[at])
            found.append(Reading(quantity, modes.name(row, column), hertz, *both))
    return tuple(found)


def _worst_of_each(found: tuple[Reading, ...]) -> list[Reading]:
    """Return the weakest path, the strongest reflection and the strongest conversion."""
    return [
        max(some, key=lambda one: -one.data if one.quantity == INSERTION else one.data)
        for quantity in (INSERTION, RETURN, CONVERSION)
        if (some := [one for one in found if one.quantity == quantity])
    ]


def pair_lines(
    pairs: Pairs, pairing: str, found: tuple[Reading, ...], model: bool = True
) -> list[str]:
    """Return the pairs and their worst figures in words: of the data, and of any model."""
    sizes = (
        "{0.data:.2f} dB in the data, {0.model:.2f} dB in the model,"
        if model
        else "{0.data:.2f} dB"
    )
    lines = [
        f"{one.quantity:16}{one.entry} {sizes.format(one)} at {with_unit(one.frequency, 'Hz', 3)}"
        for one in _worst_of_each(found)
    ]
    return [f"{listed(pairs)} (plus:minus), {pairing}", *lines] if pairs else []
