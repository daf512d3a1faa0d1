"""The ends from which the joint fit starts: no reflections, and half of each mode's loss in each.

A mode whose transmission is T(f)·exp(−2πj·f·τ), with τ its delay, is given √T in each end, delayed
by the length that the end keeps. Frequency is in units of the top of the band.
"""

from __future__ import annotations

import numpy as np

from netgen.delay.basis import EndBasis, EndPair
from netgen.delay.paths import Paths
from netgen.delay.samples import LineSamples
from netgen.support.arrays import Complexes, Reals

# Whether a mode inverts is read from this share of the samples, the lowest, where the phase of its
# loss is still small.
POLARITY_SHARE = 1 / 8


def first_guess(
    pair: EndPair, samples: LineSamples, paths: Paths, lengths: tuple[float, float]
) -> Reals:
    """Return the coefficients of both ends, which keep these one-way delays."""
    longer_end = pair.ends[int(np.argmax(lengths))]
    losses = _smoothed_losses(samples, paths, longer_end, max(lengths))

    # An inversion has no real square root, so the far end takes all of it.
    lowest = int(POLARITY_SHARE * len(samples.frequency)) + 1
    polarities = np.where(losses[:, :lowest].real.sum(axis=1) < 0, -1.0, 1.0)
    losses *= polarities[:, None]
    shapes = paths.shapes[0], paths.shapes[1] * polarities
    half_losses = np.sqrt(abs(losses)) * np.exp(0.5j * np.unwrap(np.angle(losses)))

    coefficients = []
    for end, shape, length in zip(pair.ends, shapes, lengths, strict=True):
        outer = len(shape)
        delay = np.exp(-2j * np.pi * samples.frequency * length)
        upper = np.zeros((len(end.ports), len(end.ports), len(delay)), complex)
        upper[:outer, outer:] = shape[:, :, None] * half_losses * delay
        coefficients.append(end.project(upper[end.rows, end.columns], samples.weight).ravel())
    return np.concatenate(coefficients)


def _smoothed_losses(samples: LineSamples, paths: Paths, end: EndBasis, length: float) -> Complexes:
    """Return T (N, K): the transmission of each mode without its delay and without its echoes.

    The projection on an end's functions removes the echoes, because those functions span only a
    limited time. For that, the pulse is moved into that time by the end's `length`.
    """
    near, far = paths.sides
    across = samples.s[:, near][:, :, far]
    transmissions = np.einsum("in,kij,jn->nk", paths.shapes[0], across, paths.shapes[1])
    jw = 2j * np.pi * samples.frequency
    centring = np.exp(-jw * length)
    centred = transmissions * np.exp(jw * paths.delays[:, None]) * centring
    return end.project(centred, samples.weight) @ end.on_samples / centring
