"""The samples that a search needs. The finished circuit is graded on all of them."""

from __future__ import annotations

import numpy as np

from netgen.scorecard.card import Scorecard
from netgen.support.arrays import Complexes, Indices, Reals

MOST_SAMPLES = 11_000  # over three for each pole of the largest model
FEWEST_SAMPLES = 240  # a percentile of fewer is too coarse
FORETOLD = 0.15  # of the error that is allowed: a sample this near to a guess tells nothing new
EVEN = 0.95  # of every other sample must go, lest those that stay tilt an rms or a percentile


def _guessed(hertz: Reals, s: Complexes, at: Indices, around: Indices) -> Complexes:
    """Return S at some samples (L,), from the cubics through four others each (L, 4)."""
    places, guess = hertz[around], np.zeros((len(at), *s.shape[1:]), complex)
    for k in range(4):
        others = np.delete(places, k, axis=1)
        share = ((hertz[at, None] - others) / (places[:, [k]] - others)).prod(axis=1)
        guess += share[:, None, None] * s[around[:, k]]
    return guess


def _telling(card: Scorecard, kept: Indices) -> Indices:
    """Halve these samples for as long as those that go follow from those that stay."""
    hertz, s = card.network.frequency, card.network.s
    while len(kept) >= 2 * FEWEST_SAMPLES:
        odd = np.arange(3, len(kept) - 3, 2)
        at, around = kept[odd], kept[odd[:, None] + np.arange(-3, 4, 2)]
        surprise = abs(_guessed(hertz, s, at, around) - s[at]) * card.weight[at]
        idle = surprise.max(axis=(1, 2)) < FORETOLD
        if idle.mean() < EVEN:
            break
        kept = np.delete(kept, odd[idle])
    return kept


def thinned(card: Scorecard) -> Scorecard:
    """Return the card without the samples that smooth data can spare, or that are too many."""
    first = int(card.network.frequency[0] == 0)
    kept = np.arange(first, len(card.network.s))
    if len(kept) > MOST_SAMPLES:
        even = np.linspace(0, len(kept) - 1, MOST_SAMPLES)
        low = np.geomspace(1, len(kept) - 1, MOST_SAMPLES // 20)
        kept = kept[np.unique(np.append(even, low).astype(int))]
    kept = np.append(np.arange(first), _telling(card, kept))
    return card if len(kept) == len(card.network.s) else card.on_samples(kept)
