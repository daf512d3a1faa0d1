"""The check that a pair of lines gets: the conversion between its two modes."""

from __future__ import annotations

import numpy as np

from netgen.numerics.mixing import sum_and_difference, turned
from netgen.scorecard.checks import ALL, DEFAULT_TOL, MOST_OF_EACH, WEAK_PATHS, Check, path_sizes
from netgen.scorecard.uncertainty import EXPLAINED, asymmetry
from netgen.support.arrays import Complexes, Indices, Reals, rms

CONVERSION = "mode conversion"
PORTS = 4  # with more, the data does not say which lines belong together


def find_pair(s: Complexes) -> Indices | None:
    """Return each port's partner at its end, if S (K, P, P) is of two lines side by side.

    A line carries most of the power at some frequency, and twice the wave of any other path: else
    it is part of a coupler. Partners are the ports that can be exchanged with the least change.
    """
    ports = np.arange(s.shape[1])
    if len(ports) != PORTS:
        return None
    *others, through = sorted(ports ^ ports[1:, None], key=lambda one: rms(s[:, ports, one]))
    line, coupled = abs(s[:, ports, through]), s[:, ports, others[-1]]
    if line.max(axis=0).min() ** 2 < 1 / 2 or rms(line) < 2 * rms(coupled):
        return None
    return min(others, key=lambda one: rms(s - s[:, one][:, :, one]))


def mode_conversion(s: Complexes, samples: slice, scale: float) -> list[Check]:
    """Return the check that holds conversion as a weak path, if the data is of a good pair.

    Conversion is a small difference of four entries, so the data's own errors set a floor to it.
    Its error is laid at all four. Theirs mostly cancel in it, so it sets no weight until it fails.
    """
    data, partners = s[samples], find_pair(s[samples])
    if partners is None:
        return []
    plus = partners > range(len(partners))
    turn = sum_and_difference(len(plus), zip(np.flatnonzero(plus), partners[plus], strict=True))
    modes = turned(data, turn)
    converts = plus != plus[:, None]
    if rms(modes[:, converts]) * WEAK_PATHS.share > DEFAULT_TOL:
        return []  # the limit on the rms error holds that much
    resolved = 2 * asymmetry(modes) * EXPLAINED * MOST_OF_EACH.crest / WEAK_PATHS.share
    per_size = converts / np.maximum(path_sizes(modes), resolved)

    def across(field: Reals) -> Reals:
        """Return, for each entry, the largest between the same two pairs; shape (K, P²)."""
        field = field.reshape(data.shape)
        field = np.maximum(field, field[:, partners])
        return np.maximum(field, field[:, :, partners]).reshape(len(field), -1)

    def errors(model: Complexes) -> Reals:
        return across(abs(turned(model - data, turn)) * per_size)

    limit, slope = scale * WEAK_PATHS.share, across(per_size)
    return [
        Check(CONVERSION, "dB", limit, MOST_OF_EACH, samples, ALL, slope, errors, across, partners)
    ]
