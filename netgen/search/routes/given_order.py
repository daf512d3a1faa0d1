"""For ``--order``: the best passive model that keeps every pole of the fit.

Truncation, spare poles and a conversion to Y or Z would all change the order, so only the ranks of
the residues are lowered, and the couplings pruned.
"""

from __future__ import annotations

from collections.abc import Iterator

from netgen.search.candidate import Candidate, Step
from netgen.search.passivate import REMEDIES_AT_SAME_ORDER, passivated
from netgen.search.routes.pruning import pruned
from netgen.search.task import Task
from netgen.search.trimming import trimmed

# The faint terms that go may add this share of the fit's own error, or of the tolerance if less.
TRIMMED_SHARE = 0.4


def candidates(task: Task, best: Candidate | None) -> Iterator[Candidate]:
    """Yield the trimmed fit made passive, and then that pruned, each if it still has the order."""
    fit = task.fits.accurate.after(Step.GIVEN_ORDER)
    order = task.fits.plain.modes.order
    start = trimmed(fit, TRIMMED_SHARE * min(fit.score.ratio, 1))
    if start.modes.order != order:  # a whole pole has gone
        start = fit
    passive = passivated(start, task.clock, REMEDIES_AT_SAME_ORDER)
    for model in (passive, pruned(passive, task.clock)):
        if model.modes.order == order:
            yield model.as_candidate()
