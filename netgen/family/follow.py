"""The numbers of all members: followed from one of them to the next, then smoothed together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netgen.family.descent import Goal, descended
from netgen.family.lossless import Layout
from netgen.family.member import Member
from netgen.family.spline import Spline, splines
from netgen.search.candidate import FAR_OFF
from netgen.search.fit import ATTEMPTS
from netgen.support.arrays import Reals

# A resonance that has moved by more than its width gives no hint of where to. So it is first seen
# at these relative widths, in turn.
WIDTHS = 0.3, 0.1, 0.03, 0.01
SETTLED, ROUGHLY = 0.02, 0.2  # see `descended`
STRAIGHT = 1.05  # a `_detour` that no other set of numbers would better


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


def _reached(layout: Layout, guess: Reals, goals: Sequence[Goal]) -> Reals:
    """Return the numbers near the guess that fit the last goal, by way of the others."""
    x = guess
    for goal in goals:
        settled = SETTLED if goal is goals[-1] else ROUGHLY
        (x,) = descended(layout, x[None], guess[None], [goal], np.zeros((0, 1)), settled)
    return x


def _detour(layout: Layout, start: Reals, end: Reals, goal: Goal) -> float:
    """Return how far the residual travels as the numbers go straight, over its net change."""
    way = np.array([goal.residual(layout, x) for x in np.linspace(start, end, 9)])
    return float(
        np.linalg.norm(np.diff(way, axis=0), axis=1).sum() / (1 + np.linalg.norm(way[-1] - way[0]))
    )


class Follower:
    """The numbers that follow from those of one member, the anchor."""

    def __init__(self, layout: Layout, anchor: Member, start: Reals) -> None:
        self.layout, self.anchor = layout, anchor
        first = _reached(layout, start, [anchor.sharp(layout.unit)])
        self._known: dict[tuple[Member, ...], Reals] = {(anchor,): first}

    def _along(self, path: tuple[Member, ...], spline: Spline) -> Reals:
        """Return the numbers of a path's last member. They owe nothing to members off the path."""
        if path in self._known:
            return self._known[path]
        layout, near = self.layout, self._along(path[:-1], spline)
        goals = [*(path[-1].blurred(layout.unit, w) for w in WIDTHS), path[-1].sharp(layout.unit)]
        guesses, found = [near], list[tuple[float, Reals]]()
        if path[2:]:
            before, last = np.diff(spline.place([one.value for one in path[-3:]]))
            guesses.insert(0, near + (near - self._along(path[:-2], spline)) * last / before)
        # Several sets of numbers fit alike, as a resistance is the square of one. A guess that
        # overshoots finds another set, and the way there leads through parts unlike any member.
        for guess in guesses:
            x = _reached(layout, _rescaled(layout, guess, goals), goals)
            detour = _detour(layout, near, x, goals[0])
            misfit = float(np.linalg.norm(goals[-1].residual(layout, x)))
            found.append((detour * max(misfit, 1), x))
            if detour < STRAIGHT:
                break
        self._known[path] = min(found, key=lambda each: each[0])[1]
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


def _most_even(values: Reals) -> Spline:
    return min(splines(values), key=lambda one: np.diff(one.place(values)).max())


def smoothed(layout: Layout, members: Sequence[Member], x: Reals) -> tuple[Spline, Reals]:
    """Return the spline and the numbers (F, N) that fit all members and bend least between them.

    Where a check is not met, it goes on under weights that even out the errors.
    """
    values, found = _values(members), list[tuple[float, Reals]]()
    spline = min(splines(values), key=lambda one: np.linalg.norm(one.bends @ x))
    for _ in range(ATTEMPTS):
        goals = [one.sharp(layout.unit) for one in members]
        x = descended(layout, x, x, goals, spline.bends, SETTLED)
        scores = [one.score(layout, own) for one, own in zip(members, x, strict=True)]
        found.append((sum(score.shortfall for score in scores), x))
        if not 1 < max(score.ratio for score in scores) < FAR_OFF:
            break
        members = [
            replace(one, card=one.card.reweighted(one.s(layout, own))) if score.ratio > 1 else one
            for one, own, score in zip(members, x, scores, strict=True)
        ]
    return spline, min(found, key=lambda each: each[0])[1]
