"""The checks that pairs get, on their mixed-mode entries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netgen.differential.choice import found_pairs
from netgen.differential.modes import MixedModes
from netgen.differential.through import DOMINANT, through_paths
from netgen.scorecard.checks import (
    DEFAULT_TOL,
    MOST_OF_EACH,
    WEAK_PATHS,
    Check,
    path_sizes,
    port_impedance,
)
from netgen.scorecard.uncertainty import EXPLAINED, asymmetry
from netgen.support.arrays import Complexes, Indices, Reals, rms
from netgen.values.network import Network

CONVERSION, IMPEDANCE = "mode conversion", "pair impedance"
# The kinds of path, each of which is held to its own size.
PATHS = {"differential": ("dd", "ds", "sd"), "common mode": ("cc", "cs", "sc")}
CONVERTING = "dc", "cd"
OF_PAIRS = *PATHS, CONVERSION, IMPEDANCE


def pair_checks(network: Network, samples: slice, scale: float) -> list[Check]:
    """Return the checks of the network's pairs. Without any, a four-port may still be one."""
    data = network.s[samples]
    if not network.pairs:
        modes = _unstated_pair(network, data)
        return [_paths(CONVERSION, CONVERTING, modes, data, samples, scale)] if modes else []
    modes, others = MixedModes(network.ports, network.pairs), ~np.eye(network.ports, dtype=bool)
    checks = [
        _paths(name, kinds, modes, data, samples, scale)
        for name, kinds in (PATHS | {CONVERSION: CONVERTING}).items()
        if np.any(modes.between(*kinds) & others)
    ]
    return [*checks, _impedance(modes, network, scale)]


def _unstated_pair(network: Network, data: Complexes) -> MixedModes | None:
    """Return the modes of a four-port that is no coupler, if its conversion needs a check."""
    if network.ports != 4 or len(lines := through_paths(network.s)) < 2:
        return None
    (one, far), other = lines
    if rms(data[:, far, one]) < DOMINANT * max(rms(data[:, port, one]) for port in other):
        return None
    modes = MixedModes(4, found_pairs(network)[0])
    conversion = rms(modes.of(data)[:, modes.between(*CONVERTING)])
    return modes if conversion * WEAK_PATHS.share < DEFAULT_TOL else None  # else the rms holds it


def _paths(
    name: str, kinds: tuple[str, ...], modes: MixedModes, data: Complexes, at: slice, scale: float
) -> Check:
    """Hold these paths as weak ones. Each is a difference, so the data's errors set a floor."""
    mixed, chosen = modes.of(data), modes.between(*kinds) & ~np.eye(modes.ports, dtype=bool)
    resolved = 2 * asymmetry(mixed) * EXPLAINED * MOST_OF_EACH.crest / WEAK_PATHS.share
    per_size = 1 / np.maximum(path_sizes(mixed), resolved)[:, chosen]

    def errors(s: Complexes) -> Reals:
        return abs(s - mixed)[:, chosen] * per_size

    limit, entries = scale * WEAK_PATHS.share, np.flatnonzero(chosen)
    return _on_ports(Check(name, "dB", limit, MOST_OF_EACH, at, entries, per_size, errors), modes)


def _impedance(modes: MixedModes, network: Network, scale: float) -> Check:
    """Hold the differential and the common impedance into each pair, as that into a port is."""
    above = slice(int(network.frequency[0] == 0), None)
    each = port_impedance(modes.of(network.s), above, scale)
    return _on_ports(each, modes, IMPEDANCE)


def _on_ports(check: Check, modes: MixedModes, name: str = "") -> Check:
    """Return a check of mixed-mode entries as one of S.

    Each error is laid at all the entries between the same two pairs. Theirs may cancel in it.
    """
    every = np.arange(modes.ports**2)
    own = np.isin(every, every[check.entries]).reshape(modes.ports, -1)
    own = own | own[modes.partners]
    entries = np.flatnonzero(own | own[:, modes.partners])

    def across(at: Indices | slice) -> Callable[[Reals], Reals]:
        def largest(values: Reals) -> Reals:
            field = np.zeros((len(values), modes.ports, modes.ports))
            field.reshape(len(values), -1)[:, at] = values
            field = np.maximum(field, field[:, modes.partners])
            field = np.maximum(field, field[:, :, modes.partners])
            return field.reshape(len(values), -1)[:, entries]

        return largest

    assert check.errors is not None
    spread, of_modes = across(check.entries), check.errors
    return replace(
        check,
        name=name or check.name,
        entries=entries,
        sensitivity=spread(np.asarray(check.sensitivity)),
        errors=lambda s: spread(of_modes(modes.of(s))),
        together=across(entries),
        partners=modes.partners,
    )
