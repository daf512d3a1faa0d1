"""The search for a family's circuit, and the test of what it is worth between the members.

One member, the anchor, gets an ordinary search. Its model fixes the layout of the circuit, whose
numbers are then followed from member to member. The attempts are ranked by the same cost as any
other circuit, with the shortfall of the worst member.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netgen.errors import NetgenError
from netgen.family.between import roughness
from netgen.family.follow import Follower, smoothed
from netgen.family.member import Member
from netgen.family.sweep import Sweep, sweep_through
from netgen.family.synthesis import synthesised
from netgen.options import Options
from netgen.search.failures import losing_on_failure
from netgen.search.loop import search
from netgen.search.ranking import cost_of
from netgen.search.task import Task
from netgen.stamping.cost import dense_work

# Of each limit is what the anchor's own model may use, in turn. The rest is for the other members.
SHARES = 1 / 2, 1 / 4, 1 / 8
# A member with less shortfall than this is within its limits, though not within their margins.
WITHIN_LIMITS = 1.03
LARGEST = 400  # states times ports: the time grows as the cube of that
NEAR = 3  # members on either side of one that is left out: the spline hardly feels the rest


class TooLargeError(NetgenError):
    """The anchor's model has too many states."""


def check_size(states: int, ports: int, source: str) -> None:
    if states * ports > LARGEST:
        cause = f"this needs {states} states or so, and a family of {ports}-ports can have"
        advice = "Narrow --band, choose fewer --ports, raise --tol, or build each file on its own."
        raise TooLargeError(f"{cause} {LARGEST // ports}. {advice}", source)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A circuit for the whole family.

    Attributes:
        anchor, share: the member that it started from, and the share of its limits.
        shortfalls: for each member, as in `Score`.
        roughness: by how much the numbers bend more between the members than the data explains,
            as a logarithm; 0 where they do not.
    """

    sweep: Sweep
    anchor: Member
    share: float
    time: float
    shortfalls: tuple[float, ...]
    roughness: float

    @property
    def cost(self) -> float:
        return cost_of(self.time, max(self.shortfalls) + self.roughness)

    @property
    def good(self) -> bool:
        return max(self.shortfalls) < WITHIN_LIMITS and self.roughness == 0


class FamilySearch:
    """The members by rising value, with the task that each would be on its own."""

    def __init__(self, members: Sequence[Member], tasks: Sequence[Task]) -> None:
        self._members = list(members)
        self._tasks = dict(zip(members, tasks, strict=True))
        self._clock = tasks[0].clock
        self._unit = 2 * np.pi * max(task.network.frequency[-1] for task in tasks)
        self._followers: dict[tuple[Member, float], Follower] = {}

    def best(self) -> tuple[Sweep, list[Sweep]]:
        """Return the circuit, and for each inner member the circuit of the others."""
        winner = min(self._attempts(), key=lambda attempt: attempt.cost)
        inner = range(1, len(self._members) - 1)
        return winner.sweep, [self._without(index, winner) for index in inner]

    def _attempts(self) -> list[_Attempt]:
        """Try each share in turn, until one is good. The worst member anchors the next attempt."""
        attempts: list[_Attempt] = []
        anchor = _hardest(self._members)
        for share in SHARES:
            try:
                with losing_on_failure():
                    attempts.append(self._attempt(anchor, share))
            except TooLargeError:
                if not attempts:
                    raise
                break
            if attempts:
                if attempts[-1].good:
                    break
                anchor = self._members[int(np.argmax(attempts[-1].shortfalls))]
        if not attempts:
            raise NetgenError("no circuit follows these files. Build each one on its own.")
        return attempts

    def _attempt(self, anchor: Member, share: float) -> _Attempt:
        members = self._members
        follower = self._follower(anchor, share)
        layout = follower.layout
        self._clock.tell(f"following {layout.states} states through the family")
        spline, numbers = smoothed(layout, members, follower.followed(members))
        scores = [member.score(layout, x) for member, x in zip(members, numbers, strict=True)]
        ports = self._tasks[anchor].network.ports
        return _Attempt(
            sweep=sweep_through(layout, spline, numbers),
            anchor=anchor,
            share=share,
            time=dense_work(layout.states + ports, ports, ports).time,  # a port is about a state
            shortfalls=tuple(score.shortfall for score in scores),
            roughness=math.log(max(roughness(members, layout, spline, numbers), 1)),
        )

    def _follower(self, anchor: Member, share: float) -> Follower:
        """Return what follows from the smallest model of a member within a share of its limits."""
        if (anchor, share) not in self._followers:
            task = self._tasks[anchor]
            card = task.thinned_card
            checks = tuple(replace(check, limit=check.limit * share) for check in card.checks)
            tighter = replace(card, checks=checks).within(1)
            model = search(replace(task, card=tighter, options=Options(domain="s"))).model
            check_size(model.states, model.ports, task.network.source)
            layout, start = synthesised(model, self._unit)
            self._followers[anchor, share] = Follower(layout, anchor, start)
        return self._followers[anchor, share]

    def _without(self, index: int, whole: _Attempt) -> Sweep:
        """Return the family around an inner member, which has never seen that member's data."""
        left_out = self._members[index]
        others = self._members[:index] + self._members[index + 1 :]
        self._clock.tell(f"leaving out file {index + 1} of {len(self._members)}")
        anchor = _hardest(others) if whole.anchor is left_out else whole.anchor
        follower = self._follower(anchor, whole.share)
        near = slice(max(index - NEAR, 0), index + NEAR)
        spline, numbers = smoothed(follower.layout, others[near], follower.followed(others, near))
        return sweep_through(follower.layout, spline, numbers)


def _hardest(members: Sequence[Member]) -> Member:
    """Return the member with the most poles, and of several such the middle one."""
    most = max(member.fitted.order for member in members)
    several = [member for member in members if member.fitted.order == most]
    return several[len(several) // 2]
