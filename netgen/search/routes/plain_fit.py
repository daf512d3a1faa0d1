"""The plain fit, made passive as it is: the circuit that the later routes have to beat.

No time limit skips it or cuts it short, so there is always a passive model to write. It wins where
the fit is already as small as it can be, and where the data has a fault that leaves the other
routes nothing to improve.
"""

from __future__ import annotations

from collections.abc import Iterator

from netgen.search.candidate import Candidate
from netgen.search.passivate import passivated
from netgen.search.task import Task


def candidates(task: Task, best: Candidate | None) -> Iterator[Candidate]:
    """Yield the plain fit after one enforcement, with no remedy."""
    with task.clock.stage("passivate"):
        passive = passivated(task.fits.plain, task.clock)
    yield passive.as_candidate()
