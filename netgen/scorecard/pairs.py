"""The check that a pair of lines gets: the conversion between its two modes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.mixing import sum_and_difference, turned
from netgen.scorecard.checks import ALL, MOST_OF_EACH, WEAK_PATHS, Check, path_sizes
from netgen.scorecard.uncertainty import EXPLAINED, asymmetry
from netgen.support.arrays import Complexes, Indices, Reals

CONVERSION = "mode conversion"
PAIRINGS = np.array([[1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]])  # each of four ports' partner


def find_pair(s: Complexes) -> Indices | None:
    """Return each port's partner at its end, if S (K, P, P) is of two lines side by side.

    A line carries most of the power at some frequency, and partners can be exchanged with the
    least change. If they pass half of a wave to each other, they are a coupler or a transformer.
    """
    ports = np.arange(s.shape[1])
    if len(ports) != PAIRINGS.shape[1]:
        return None
    paths = abs(s[:, ports, PAIRINGS])
    through = (paths**2).sum(axis=(0, 2)).argmax()
    others = np.delete(PAIRINGS, through, axis=0)
    partners = min(others, key=lambda one: np.linalg.norm(s - s[:, one][:, :, one]))
    lines = paths[:, through].max(axis=0).min() ** 2 > 1 / 2 > abs(s[:, ports, partners]).max()
    return partners if lines else None


def mode_conversion(s: Complexes, samples: slice, scale: float) -> list[Check]:
    """Return the check that holds a pair's conversion as a weak path, if the data is of a pair.

    Conversion is a small difference of four entries, so the data's own errors set a floor to it.
    Its error is laid at all four. Theirs mostly cancel in it, so it sets no weight until it fails.
    """
    data, partners = s[samples], find_pair(s[samples])
    if partners is None:
        return []
    plus = partners > range(len(partners))
    turn = sum_and_difference(len(plus), zip(np.flatnonzero(plus), partners[plus], strict=True))
    modes = turned(data, turn)
    resolved = 2 * asymmetry(modes) * EXPLAINED * MOST_OF_EACH.crest / WEAK_PATHS.share
    per_size = (plus != plus[:, None]) / np.maximum(path_sizes(modes), resolved)

    def across(field: Reals) -> Reals:
        """Return, for each entry, the largest between the same two pairs; shape (K, P²)."""
        field = field.reshape(data.shape)
        field = np.maximum(field, field[:, partners])
        return np.maximum(field, field[:, :, partners]).reshape(len(field), -1)

    def errors(model: Complexes) -> Reals:
        return across(abs(turned(model - data, turn)) * per_size)

    plain = Check(CONVERSION, "dB", scale * WEAK_PATHS.share, MOST_OF_EACH, samples, ALL)
    own = replace(plain, sensitivity=across(per_size), errors=errors)
    return [replace(own, together=across, partners=partners)]
