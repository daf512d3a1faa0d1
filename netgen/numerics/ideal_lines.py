"""The response of a scattering matrix whose inner ports are joined by ideal lines.

A *core* with L lines has P + 2L ports: the P outer ones, then the first end of every line, then the
second end of every line. Each line is matched to its two ports, so the wave that leaves the core at
one end enters it at the other, multiplied by exp(−jωτ).
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals


def incident_waves(core: Complexes, phase: Reals) -> Complexes:
    """Return the wave into every port for a unit wave into each outer one, shape (K, P + 2L, P).

    With o for the outer ports and i for the inner ones, and D the matrix that delays each line's
    waves and swaps its ends, the inner waves solve aᵢ = D·(Sᵢₒ·aₒ + Sᵢᵢ·aᵢ).

    Args:
        core: (K, P + 2L, P + 2L), the core's S at each frequency.
        phase: (K, L), ωτ of each line, in radians.
    """
    lines = phase.shape[1]
    ports = core.shape[1] - 2 * lines
    delay = np.tile(np.exp(-1j * phase), 2)[:, :, None]
    arriving = delay * np.roll(core[:, ports:], lines, axis=1)  # D·[Sᵢₒ Sᵢᵢ]
    from_outer = arriving[:, :, :ports]
    from_inner = arriving[:, :, ports:]
    inner = np.linalg.solve(np.eye(2 * lines) - from_inner, from_outer)
    outer = np.broadcast_to(np.eye(ports), (len(core), ports, ports))
    return np.concatenate([outer, inner], axis=1)


def outer_response(core: Complexes, phase: Reals) -> Complexes:
    """Return S at the outer ports, Sₒₒ + Sₒᵢ·(I − D·Sᵢᵢ)⁻¹·D·Sᵢₒ, shape (K, P, P).

    This includes all echoes on the lines. The arguments are those of `incident_waves`.
    """
    waves = incident_waves(core, phase)
    ports = waves.shape[2]
    return core[:, :ports] @ waves
