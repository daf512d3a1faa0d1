"""How a long build reports its progress and learns that it should end."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The shares of a time limit after which these stages end, so that the later ones have time too.
FITTING, REDUCING = 0.4, 0.8


class Clock:
    """The clock of one build.

    Attributes:
        stages: the seconds spent in each stage.
        interrupted: set from outside to end the search with the best model so far.
        cut_short: whether a search has ended early for that or for the time limit.
    """

    def __init__(
        self, limit: float | None = None, show: Callable[[str], None] | None = None
    ) -> None:
        self._start, self._show = time.perf_counter(), show
        self._limit = math.inf if limit is None else limit
        self.stages: dict[str, float] = defaultdict(float)
        self.interrupted = self.cut_short = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def must_end(self, share: float = 1.0) -> bool:
        """Say whether a search that may use this share of the time has to end now."""
        ending = self.interrupted or self.seconds > share * self._limit
        self.cut_short |= ending
        return ending

    def tell(self, text: str) -> None:
        if self._show:
            self._show(text)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.tell(name)
        start = time.perf_counter()
        yield
        self.stages[name] += time.perf_counter() - start
