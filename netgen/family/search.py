"""The search for a family's circuit, and the test of what it is worth between the members."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.family.between import roughness
from netgen.family.follow import Follower, smoothed
from netgen.family.member import Member
from netgen.family.sweep import Sweep, sweep_through
from netgen.family.synthesis import synthesised
from netgen.scorecard.card import MISSED, Scorecard
from netgen.search.candidate import ALIKE
from netgen.search.fit import fit
from netgen.search.passivate import passivate
from netgen.search.reduce import reduce
from netgen.support.clock import Clock

# Of each limit is what the anchor's own model may use, in turn. The rest is for the other members.
SHARES = 1 / 2, 1 / 4, 1 / 8
LARGEST = 400  # states times ports: the time grows as the cube of that
NEAR = 3  # members on either side of one that is left out: the spline hardly feels the rest


class TooLargeError(NetgenError):
    """The anchor's model has too many states."""


def check_size(states: int, ports: int, source: str) -> None:
    if states * ports > LARGEST:
        cause = f"this needs {states} states or so, and a family of {ports}-ports can have"
        advice = "Narrow --band, choose fewer --ports, raise --tol, or build each file on its own."
        raise TooLargeError(f"{cause} {LARGEST // ports}. {advice}", source)


class FamilySearch:
    """The members, by rising value, with the complete scorecards from which they were fitted."""

    def __init__(self, members: Sequence[Member], cards: Sequence[Scorecard], clock: Clock) -> None:
        self._members, self._clock = list(members), clock
        self._cards = dict(zip(members, cards, strict=True))
        self._unit = 2 * np.pi * max(one.card.network.frequency[-1] for one in members)
        self._followers: dict[tuple[Member, float], Follower] = {}

    def _follower(self, anchor: Member, share: float) -> Follower:
        """Return what follows from the smallest model of a member within a share of its limits."""
        if (anchor, share) not in self._followers:
            card, clock = self._cards[anchor], self._clock
            checks = [replace(one, limit=one.limit * share) for one in card.checks]
            fits = fit(replace(card, checks=tuple(checks)).within(1), 1.0, clock)
            best = reduce(fits, passivate(fits.plain, clock), clock)
            check_size(best.modes.states, card.network.ports, card.network.source)
            layout, start = synthesised(best.target.view.model(best.modes), self._unit)
            self._followers[anchor, share] = Follower(layout, anchor, start)
        return self._followers[anchor, share]

    def _hardest(self, members: Sequence[Member]) -> Member:
        """Return the member with the most poles, and of several such the middle one."""
        most = max(one.fitted.order for one in members)
        several = [one for one in members if one.fitted.order == most]
        return several[len(several) // 2]

    def best(self) -> tuple[Sweep, list[Sweep]]:
        """Return the circuit, and for each inner member that of the others.

        Where a member falls short, or the numbers are rough, the next attempt starts from the worst
        member, and with more states.
        """
        members, anchor = self._members, self._hardest(self._members)
        tried: list[tuple[float, Sweep, Member, float]] = []
        for share in SHARES:
            try:
                follower = self._follower(anchor, share)
            except TooLargeError:
                if tried:
                    break
                raise
            layout = follower.layout
            self._clock.tell(f"following {layout.states} states through the family")
            spline, x = smoothed(layout, members, follower.followed(members))
            short = [one.score(layout, own).shortfall for one, own in zip(members, x, strict=True)]
            rough = np.log(max(roughness(members, layout, spline, x), 1))
            cost = np.log(layout.states + 1) + max(short) + rough
            tried.append((cost, sweep_through(layout, spline, x), anchor, share))
            if max(short) < MISSED - ALIKE and not rough:
                break
            anchor = members[int(np.argmax(short))]
        _, sweep, anchor, share = min(tried, key=lambda each: each[0])
        return sweep, [self._without(k, anchor, share) for k in range(1, len(members) - 1)]

    def _without(self, k: int, anchor: Member, share: float) -> Sweep:
        """Return the family around an inner member, which has never seen its data."""
        left_out, others = self._members[k], self._members[:k] + self._members[k + 1 :]
        self._clock.tell(f"leaving out file {k + 1} of {len(self._members)}")
        follower = self._follower(self._hardest(others) if anchor is left_out else anchor, share)
        near = slice(max(k - NEAR, 0), k + NEAR)
        spline, x = smoothed(follower.layout, others[near], follower.followed(others, near))
        return sweep_through(follower.layout, spline, x)
