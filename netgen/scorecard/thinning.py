"""Leaves out the samples that the search does not need. The circuit is still graded on all."""

from __future__ import annotations

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.scorecard.selection import samples_above_dc
from netgen.support.arrays import Complexes, Indices, Reals

MOST_SAMPLES = 11_000  # over three for each pole of the largest model
LOGARITHMIC_SAMPLES = 550  # are added to those, so that the lowest decades are not lost
FEWEST_SAMPLES = 240  # a percentile of fewer is too coarse
# Of the error that is allowed there: a sample this near to its interpolation tells nothing new.
REDUNDANT = 0.15
# Samples are halved only if this share of every other one can go. Otherwise those that stay would
# crowd in some stretches, and tilt an rms or a percentile.
LEAST_REDUNDANT_SHARE = 0.95
# No step is opened wider than this ratio of frequencies. However smooth the data is there, a model
# has poles at the scale of its lowest samples, and could swing between them.
WIDEST_RATIO = 1.15
NEIGHBOURS = np.array([-3, -1, 1, 3])  # the nearest four that stay when every other sample goes


def thinned(card: Scorecard) -> Scorecard:
    """Return the card without the samples that are too many, or that smooth data can spare."""
    total = len(card.network.s)
    first = samples_above_dc(card.network).start
    kept = _without_redundant(card, _at_most(np.arange(first, total)))
    kept = np.append(np.arange(first), kept)
    return card if len(kept) == total else card.on_samples(kept)


def _at_most(samples: Indices) -> Indices:
    """Return about MOST_SAMPLES of these samples, evenly spread, if they are more than that."""
    if len(samples) <= MOST_SAMPLES + LOGARITHMIC_SAMPLES:  # so that a second thinning does nothing
        return samples
    last = len(samples) - 1
    even = np.linspace(0, last, MOST_SAMPLES)
    logarithmic = np.geomspace(1, last, LOGARITHMIC_SAMPLES)
    return samples[np.unique(np.append(even, logarithmic).astype(int))]


def _without_redundant(card: Scorecard, kept: Indices) -> Indices:
    """Halve these samples for as long as those that go follow from those that stay.

    A sample follows if weight · |interpolated − S| < REDUNDANT in all entries. Noise does not
    follow from its neighbours, so noisy data keeps its samples, over which a fit averages.
    """
    s = card.network.s
    reach = NEIGHBOURS.max()
    while len(kept) >= 2 * FEWEST_SAMPLES:
        odd = np.arange(reach, len(kept) - reach, 2)
        tested = kept[odd]
        neighbours = kept[odd[:, None] + NEIGHBOURS]
        guess = _interpolated(card.network.frequency, s, tested, neighbours)
        weighted_error = abs(guess - s[tested]) * card.weight[tested]
        redundant = weighted_error.max(axis=(1, 2)) < REDUNDANT
        if redundant.mean() < LEAST_REDUNDANT_SHARE:
            break
        hertz = card.network.frequency
        is_short_step = hertz[kept[odd + 1]] < WIDEST_RATIO * hertz[kept[odd - 1]]
        spared = odd[redundant & is_short_step]
        if len(spared) == 0:
            break
        kept = np.delete(kept, spared)
    return kept


def _interpolated(hertz: Reals, s: Complexes, at: Indices, neighbours: Indices) -> Complexes:
    """Return S at L samples, each from Lagrange's polynomial through its `neighbours` (L, n)."""
    nodes = hertz[neighbours]
    guess = np.zeros((len(at), *s.shape[1:]), complex)
    for k in range(nodes.shape[1]):
        other_nodes = np.delete(nodes, k, axis=1)
        factors = (hertz[at, None] - other_nodes) / (nodes[:, [k]] - other_nodes)
        guess += factors.prod(axis=1)[:, None, None] * s[neighbours[:, k]]
    return guess
