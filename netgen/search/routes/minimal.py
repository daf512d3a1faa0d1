"""For data that the accurate fit matches exactly: the same fit with no state that it can spare.

Such data comes from a lumped circuit. A fit with common poles gives each pole one state for each
port, where the circuit has only as many as the rank of that pole's residue, and the fit may have a
few poles too many besides. This route removes both, which leaves the circuit's own (McMillan)
degree. It wins on simulated filters and resonators, helped by the bonus for an exact circuit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from netgen.search.candidate import Candidate, Step
from netgen.search.passivate import passivated
from netgen.search.ranking import exact_ratio
from netgen.search.routes.pruning import pruned
from netgen.search.task import Task
from netgen.search.trimming import trimmed

# Terms may go while together they add this many times the fit's own error,
TIMES_OWN_ERROR = 2.0
# or this share of the error up to which a model counts as exact, if that is more.
SHARE_OF_EXACT = 0.15


def candidates(task: Task, best: Candidate | None) -> Iterator[Candidate]:
    """Yield the minimal model, if the accurate fit is exact."""
    fit = task.fits.accurate
    if not fit.exact:
        return
    allowance = max(
        TIMES_OWN_ERROR * fit.score.ratio, SHARE_OF_EXACT * exact_ratio(fit.target.card)
    )
    passive = passivated(trimmed(fit, allowance).after(Step.MINIMAL), task.clock)
    yield passive.as_candidate()
    # --method loewner promises a lumped circuit at its own degree, even where an approximation
    # would be far smaller.
    if task.options.method == "loewner" and passive.exact:
        yield replace(pruned(passive, task.clock).as_candidate(), conclusive=True)
