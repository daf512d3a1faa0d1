"""The end of a search: the chosen model, tested independently of its enforcement."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.gain import passive_limit
from netgen.numerics.leastsq import basis_of, response
from netgen.passivity.check import check
from netgen.passivity.enforce import enforce, shrunk
from netgen.passivity.scan import Scan
from netgen.search.candidate import ALIKE, Candidate, better
from netgen.search.fit import ATTEMPTS, Fits
from netgen.search.passivate import final_samples
from netgen.stamping.multiple import merged_defective
from netgen.support.arrays import Reals
from netgen.support.clock import Clock
from netgen.values.model import Model

PEAKS = 20  # of the gain, at which the written circuit is measured again


@dataclass(frozen=True, eq=False)
class Outcome:
    """The model that the search chose, and what it knows about it.

    Attributes:
        model: passive, unless enforcement is off or the data has gain.
        fitted: the accurate fit that it came from, before reduction and passivation.
        method, route: the fitter's name, and the whole way in words.
        passive, test: the verdict, and the test that gave it.
        peaks: the frequencies in Hz at which the gain is highest.
        remarks: what the user should know besides the scorecard, in words.
        cut_short: whether the time limit or an interrupt ended the search.
        stalled: as in `Fits`.
    """

    model: Model
    fitted: Model
    method: str
    route: str
    passive: bool
    test: str
    peaks: tuple[float, ...]
    remarks: tuple[str, ...] = ()
    cut_short: bool = False
    stalled: bool = False


def certify(one: Candidate, fits: Fits, method: str, order: int | None, clock: Clock) -> Outcome:
    """Test the model's passivity, and mend whatever that finds."""
    view, modes = one.target.view, one.modes
    domain, verdict = view.domain, check(modes, view.domain)
    enforced = view.limit == passive_limit(domain)
    found: list[Reals] = []  # where the test has seen the highest gains so far
    while enforced and not verdict.within(view.limit) and (verdict.well_posed or not found):
        found.append(verdict.omega)
        mended = one.but(shrunk(modes, domain, verdict.gain[0], view.limit))
        if mended.cost > one.cost + ALIKE and len(found) < ATTEMPTS:
            scan = Scan(modes, domain, np.concatenate(found))
            # The least change of this model keeps what its enforcement has done elsewhere.
            samples = final_samples(one)
            own = response(modes, basis_of(modes, samples.omega, samples.powers))
            mended = better(
                mended, one.but(enforce(modes, replace(samples, values=own), scan=scan))
            )
        modes = mended.modes
        verdict = check(modes, domain)
    remarks = []
    if order is not None and modes.order != order:
        remarks.append(f"this method gave order {modes.order}, not the {order} asked for.")
    outcome = Outcome(
        merged_defective(view.model(modes)),
        fits.model,
        method,
        one.route if domain == "s" else f"{one.route}, as {domain.upper()}",
        verdict.within(passive_limit(domain)),
        verdict.test,
        tuple(verdict.omega[:PEAKS] * view.unit / (2 * np.pi)),
        tuple(remarks),
        stalled=fits.stalled and not clock.cut_short,
    )
    return with_time_noted(outcome, clock)


def with_time_noted(outcome: Outcome, clock: Clock) -> Outcome:
    """Return the outcome with a remark if the time limit has ended its search."""
    remark = "the time limit ended the search early. More time may give a better model."
    remarks = [remark] if clock.cut_short and not clock.interrupted else []
    return replace(outcome, remarks=(*outcome.remarks, *remarks), cut_short=clock.cut_short)
