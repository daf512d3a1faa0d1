"""The numbers of all members: followed from one of them to the next, then smoothed together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netgen.family.descent import Goal, bends, descended
from netgen.family.lossless import Layout
from netgen.family.member import Member
from netgen.family.spline import Spline
from netgen.search.candidate import FAR_OFF
from netgen.search.fit import ATTEMPTS
from netgen.support.arrays import Reals

# A resonance that has moved by more than its width gives no hint of where to. So it is first seen
# at these relative widths, in turn.
WIDTHS = 0.3, 0.1, 0.03, 0.01
SETTLED, ROUGHLY = 0.02, 0.2  # see `descended`


def _rescaled(layout: Layout, x: Reals, goals: Sequence[Goal]) -> Reals:
    """Return the numbers with all frequencies scaled alike, where that halves the sharpest error.

    A change of size is mostly that, and may move many resonances by more than their spacing.
    """
    best, slower = x, np.arange(len(x)) >= len(x) - layout.states
    for goal, width in zip(goals, (*WIDTHS, WIDTHS[-1] / 3), strict=True):
        trials = best + np.outer(width * np.linspace(-2, 2, 9), slower)
        errors = [np.linalg.norm(goal.residual(layout, one)) for one in trials]
        best = trials[np.argmin(errors)]
    return best if 2 * min(errors) < np.linalg.norm(goals[-1].residual(layout, x)) else x


class Follower:
    """The numbers that follow from those of one member, the anchor."""

    def __init__(self, layout: Layout, anchor: Member, start: Reals) -> None:
        self.layout, self.anchor, self._start = layout, anchor, start
        self._known: dict[tuple[Member, ...], Reals] = {}

    def _along(self, path: tuple[Member, ...], spline: Spline) -> Reals:
        """Return the numbers of a path's last member. They owe nothing to members off the path."""
        if path not in self._known:
            layout, last = self.layout, path[-1]
            guess = self._along(path[:-1], spline) if path[1:] else self._start
            if path[2:]:
                before, near, here = spline.place([one.value for one in path[-3:]])
                slope = (guess - self._along(path[:-2], spline)) / (near - before)
                guess = guess + slope * (here - near)
            blurred = [last.blurred(layout.unit, width) for width in WIDTHS]
            sharp = last.sharp(layout.unit)
            x = guess = _rescaled(layout, guess, [*blurred, sharp])
            for goal in [*blurred, sharp] if path[1:] else [sharp]:
                settled = SETTLED if goal is sharp else ROUGHLY
                (x,) = descended(layout, x[None], guess[None], [goal], np.zeros(1), settled)
            self._known[path] = x
        return self._known[path]

    def followed(self, members: Sequence[Member], wanted: slice = slice(None)) -> Reals:
        """Return the numbers (F, N) of the wanted members, each reached through those between."""
        spline, at = _most_even(_values(members)), members.index(self.anchor)
        paths = (
            members[at : k + 1] if k >= at else members[k : at + 1][::-1]
            for k in range(len(members))[wanted]
        )
        return np.array([self._along(tuple(path), spline) for path in paths])


def _values(members: Sequence[Member]) -> Reals:
    return np.array([one.value for one in members])


def _splines(values: Reals) -> list[Spline]:
    """Return the possible splines. Where nothing decides, the first is taken: most parts scale."""
    return [Spline(values, logarithmic) for logarithmic in (True, False)[int(values[0] <= 0) :]]


def _most_even(values: Reals) -> Spline:
    return min(_splines(values), key=lambda one: np.diff(one.place(values)).max())


def smoothed(layout: Layout, members: Sequence[Member], x: Reals) -> tuple[Spline, Reals]:
    """Return the spline and the numbers (F, N) that fit all members and bend least between them.

    Where a check is not met, it goes on under weights that even out the errors.
    """
    values, found = _values(members), list[tuple[float, Reals]]()
    spline = min(_splines(values), key=lambda one: np.linalg.norm(bends(one.place(values)) @ x))
    for _ in range(ATTEMPTS):
        goals = [one.sharp(layout.unit) for one in members]
        x = descended(layout, x, x, goals, spline.place(values), SETTLED)
        scores = [one.score(layout, own) for one, own in zip(members, x, strict=True)]
        found.append((sum(score.shortfall for score in scores), x))
        if not 1 < max(score.ratio for score in scores) < FAR_OFF:
            break
        members = [
            replace(one, card=one.card.reweighted(one.s(layout, own))) if score.ratio > 1 else one
            for one, own, score in zip(members, x, scores, strict=True)
        ]
    return spline, min(found, key=lambda each: each[0])[1]
