"""Ideal lines between the inner ports of a scattering matrix.

A matrix with L lines has P + 2L ports: the outer ones, every line's first end, then every line's
second end. Each line is matched to its two ports, so it only delays the waves between them.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals


def incident_waves(core: Complexes, phase: Reals) -> Complexes:
    """Return the wave into every port for a unit wave into each outer one, shape (K, P + 2L, P).

    `core` is (K, P + 2L, P + 2L), and `phase` (K, L) is each line's ωτ.
    """
    lines = phase.shape[1]
    ports = core.shape[1] - 2 * lines
    delay = np.tile(np.exp(-1j * phase), 2)[:, :, None]
    arriving = delay * np.roll(core[:, ports:], lines, axis=1)
    inner = np.linalg.solve(np.eye(2 * lines) - arriving[:, :, ports:], arriving[:, :, :ports])
    return np.concatenate([np.broadcast_to(np.eye(ports), (len(core), ports, ports)), inner], 1)


def closed(core: Complexes, phase: Reals) -> Complexes:
    """Return S at the outer ports, shape (K, P, P), with all echoes."""
    waves = incident_waves(core, phase)
    return core[:, : waves.shape[2]] @ waves
