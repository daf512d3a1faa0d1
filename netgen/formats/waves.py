"""From the other descriptions of a network that files hold to S at real references."""

from __future__ import annotations

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Reals

# Per port, +1 where the matrix gives a voltage for a current, and −1 where the reverse.
_SENSE = {"z": (1,), "y": (-1,), "h": (1, -1), "g": (-1, 1)}


def from_immittance(matrices: Complexes, parameter: str, z0: Reals) -> Complexes:
    """Return S for Z, Y, H or G in ohms and siemens, shape (K, P, P)."""
    sense = np.broadcast_to(_SENSE[parameter], z0.shape)
    scale, one = z0 ** (-sense / 2), np.eye(len(z0))
    normalised = matrices * np.outer(scale, scale)
    return sense[:, None] * _divide(normalised - one, normalised + one)


def from_impedances(s: Complexes, impedance: Complexes, convention: str, z0: Reals) -> Complexes:
    """Return S at the real z0, for S at complex port impedances of shape (K, P).

    The conventions (Marks and Williams' pseudo-waves, Kurokawa's power waves, and traveling waves
    scaled by √Z as field solvers write them) differ only where the impedance is complex.
    """
    z, one = impedance[:, :, None], np.eye(len(z0))
    if convention == "traveling":
        scale = 1 / np.sqrt(z)
    else:
        scale = (abs(z) / z if convention == "pseudo" else 1) / np.sqrt(z.real)
    # Column j holds the ports' voltages and currents for a unit wave into port j.
    voltage = scale * ((z.conj() if convention == "power" else z) * one + z * s)
    current = scale * (one - s)
    root = np.sqrt(z0)[:, None]
    return _divide(voltage / root - current * root, voltage / root + current * root)


def look_unnormalised(matrices: Complexes, parameter: str, z0: Reals) -> bool:
    """Say whether the typical port impedance is nearer to the reference if the values are ohms."""
    sizes = abs(np.diagonal(matrices, axis1=1, axis2=2))
    level = np.sort(np.log(sizes + 1e-300), axis=0)[len(sizes) // 2] * _SENSE[parameter]
    return bool(abs(level - np.log(z0)).sum() < abs(level).sum())


def mode_references(modes: Reals, z0: Reals, source: str, line: int | None) -> Reals:
    """Return each mode's reference: twice the pair's if differential, and half if common."""
    used = modes != 0
    ohms = z0[used.argmax(axis=1)]
    if np.any(used & (z0 != ohms[:, None])):
        cause = "the two ports of a mixed-mode pair must have one reference. Correct [Reference]."
        raise NetgenError(cause, source, line)
    return ohms * np.where(modes.min(axis=1) < 0, 2, 1 / used.sum(axis=1))


def _divide(above: Complexes, below: Complexes) -> Complexes:
    """Return above · below⁻¹, with infinity for the samples at which there is no inverse."""
    above, below = above.swapaxes(1, 2), below.swapaxes(1, 2)
    try:
        return np.linalg.solve(below, above).swapaxes(1, 2)
    except np.linalg.LinAlgError:
        singular = ~(abs(np.linalg.slogdet(below)[0]) > 0)
        return np.where(singular[:, None, None], np.inf, np.zeros_like(above))
