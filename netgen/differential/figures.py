"""The figures by which a pair is signed off: insertion loss, return loss and mode conversion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.differential.checks import CONVERSION, PATHS
from netgen.differential.choice import listed
from netgen.differential.modes import MixedModes
from netgen.support.arrays import Complexes, Reals
from netgen.support.units import with_unit
from netgen.values.network import Network, Pairs

INSERTION, RETURN = "insertion loss", "return loss"

Entry = tuple[int, int]

LEAST_MAGNITUDE = 1e-9  # an entry of exactly 0 counts as this, which is −180 dB


class Reading(NamedTuple):
    """One mixed-mode entry, such as ``Sdd21``, at one frequency in Hz; its size is in dB."""

    quantity: str
    entry: str
    frequency: float
    data: float
    model: float


def decibels(values: Complexes) -> Reals:
    return 20 * np.log10(np.maximum(abs(values), LEAST_MAGNITUDE))


def chief_entries(modes: MixedModes, mixed: Complexes) -> dict[str, list[Entry]]:
    """Return, for a differential wave into each pair, the main entry of each quantity.

    Where the path leads to a single-ended port, as in a balun, that port's common mode counts too.
    """
    size = abs(mixed).mean(axis=0) + LEAST_MAGNITUDE
    driven = [minus - 1 for _, minus in modes.pairs]
    onward = modes.between(*PATHS["differential"]) & ~np.eye(modes.ports, dtype=bool)
    paths = [(int((size * onward)[:, k].argmax()), k) for k in driven if onward[:, k].any()]
    converted = (abs(mixed).max(axis=0) + LEAST_MAGNITUDE) * modes.between("cd")
    return {
        INSERTION: [path for k, path in enumerate(paths) if path[::-1] not in paths[:k]],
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
    modes, figures = MixedModes(network.ports, network.pairs), []
    data, model = modes.of(network.s), modes.of(s)
    for quantity, entries in chief_entries(modes, data).items():
        for row, column in entries:
            sizes = decibels(data[:, row, column])
            at = (len(s) - 1) // 2 if quantity == INSERTION else sizes.argmax()
            both = float(sizes[at]), float(decibels(model[at, row, column]))
            hertz = float(network.frequency[at])
            figures.append(Reading(quantity, modes.name(row, column), hertz, *both))
    return tuple(figures)


def _worst_of_each(figures: tuple[Reading, ...]) -> list[Reading]:
    """Return the weakest path, the strongest reflection and the strongest conversion."""
    return [
        max(alike, key=lambda figure: -figure.data if figure.quantity == INSERTION else figure.data)
        for quantity in (INSERTION, RETURN, CONVERSION)
        if (alike := [figure for figure in figures if figure.quantity == quantity])
    ]


def pair_lines(
    pairs: Pairs, pairing: str, figures: tuple[Reading, ...], model: bool = True
) -> list[str]:
    """Return the pairs and their worst figures in words: of the data, and of any model."""
    sizes = (
        "{0.data:.2f} dB in the data, {0.model:.2f} dB in the model,"
        if model
        else "{0.data:.2f} dB"
    )
    lines = [
        f"{worst.quantity:16}{worst.entry} {sizes.format(worst)} "
        f"at {with_unit(worst.frequency, 'Hz', 3)}"
        for worst in _worst_of_each(figures)
    ]
    return [f"{listed(pairs)} (plus:minus), {pairing}", *lines] if pairs else []
