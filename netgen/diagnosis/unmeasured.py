"""Ports that were never driven: a one-path analyser or a solver leaves their columns of S blank."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Indices
from netgen.values.blanks import BLANK, undriven
from netgen.values.network import Network

ACTIVE_GAIN = 1.25  # more than errors of measurement explain
MARK = "probably not measured"
LISTED = 4  # ports in a message


def _amplifies(s: Complexes, missing: Indices) -> bool:
    return bool(abs(np.delete(s, missing, axis=2)).max() > ACTIVE_GAIN)


def with_blanks_noted(network: Network) -> Network:
    """Return the network with a warning if some of its ports were not driven."""
    s, missing = network.s, undriven(network.s)
    if not len(missing) or any(MARK in warning for warning in network.warnings):
        return network
    ports = ", ".join(str(k + 1) for k in missing[:LISTED]) + ", ..." * (len(missing) > LISTED)
    entries = f"the entries of S for a wave into port {ports}"
    if network.ports == 2:
        entries = f"S1{ports} and S2{ports}"
    value = "zero" if abs(s[0, 0, missing[0]]) < BLANK else "zero dB"
    if _amplifies(s, missing):
        advice = "The model is a one-way amplifier with a matched output."
    elif abs(np.delete(s[:, missing], missing, axis=2)).max() < BLANK:
        advice = "Nothing reaches that port either, so leave it out with --ports."
    else:
        advice = (
            "The model is then a one-way isolator. Measure the other direction too, or give "
            "--fill-unmeasured if the part is reciprocal and symmetric."
        )
    warning = f"{entries} are exactly {value}, and were {MARK}. {advice}"
    return replace(network, warnings=(*network.warnings, warning))


def without_blanks_noted(network: Network) -> Network:
    return replace(
        network, warnings=tuple(warning for warning in network.warnings if MARK not in warning)
    )


def filled(network: Network) -> Complexes:
    """Return S of the reciprocal part that looks the same from both ends.

    Each undriven port mirrors the driven one that reaches it best.
    """
    s, missing = network.s.copy(), undriven(network.s)
    driven = np.delete(np.arange(network.ports), missing)
    reach = abs(s[:, missing][:, :, driven]).mean(axis=0)
    twins = driven[reach.argmax(axis=1)]
    if _amplifies(s, missing):
        why = "the data has gain, so the part is not reciprocal"
    elif reach.max(axis=1).min() < BLANK or sorted(twins) != list(driven):
        why = "each undriven port must be the far end of one driven port"
    elif np.any(network.z0[twins] != network.z0[missing]):
        why = "the two ends have different references, so S is not symmetric"
    else:
        s[:, driven[:, None], missing] = s[:, missing[:, None], driven].swapaxes(1, 2)
        s[:, missing[:, None], missing] = s[:, twins[:, None], twins]
        return s
    cause = f"--fill-unmeasured cannot fill this matrix: {why}. Measure it from every port."
    raise NetgenError(cause, network.source)
