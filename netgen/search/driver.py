"""From data to the smallest passive model: the choice among methods and domains, and the proof."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netgen.diagnosis.findings import Findings
from netgen.errors import NetgenError
from netgen.fitting import vf
from netgen.numerics.gain import passive_limit
from netgen.numerics.modes import Modes
from netgen.options import Options
from netgen.passivity.check import Verdict, check
from netgen.passivity.enforce import enforce, shrunk
from netgen.passivity.scan import Scan
from netgen.reduction.sparsify import merged_defective
from netgen.scorecard.setup import make_target
from netgen.scorecard.target import Target
from netgen.search import routes
from netgen.search.cost import Candidate, Cost
from netgen.search.dc import with_extrapolated_dc
from netgen.search.finish import final_samples
from netgen.search.immittance import in_domain, survives
from netgen.search.undersampled import with_checked_noise
from netgen.support.clock import Clock
from netgen.support.units import with_unit
from netgen.values.model import Model
from netgen.values.network import Network

Fitter = Callable[[Target, int | None, Clock], Model]
# Each method is a module with such a function `fit`, imported when it is chosen.
MODULES = {
    "vf": "fitting.vf",
    "loewner": "fitting.loewner",
    "zdvf": "waveforms.zdvf",
    "4sid": "waveforms.subspace",
    "bcfh": "waveforms.bcfh",
}
NAMES = {"vf": "vector fitting", "loewner": "Loewner", "zdvf": "z-domain vector fitting"}
# Y and Z need no nodes for the waves. That decides only where the ports are this share of the size.
PORT_SHARE = 0.25
SECOND_OPINION_SIZE = 1200  # elements up to which Loewner is tried where vector fitting falls short
NATIVE_STATES = 60  # a larger Y or Z has too many sharp poles to gain from a fit of its own
PEAKS = 20  # of the gain, at which the written circuit is measured again


def fitter(method: str) -> Fitter:
    return importlib.import_module(f"netgen.{MODULES[method]}").fit


@dataclass(frozen=True, eq=False)
class Outcome:
    """The model that the search chose, and what it knows about it.

    Attributes:
        model: passive, unless enforcement is off or the data has gain.
        fitted: the accurate fit that it came from, before reduction and passivation.
        method, route: the fitter's name, and the whole way in words.
        passive, test: the verdict, and the test that gave it.
        peaks: the frequencies in Hz at which the gain is highest.
        remarks: what the user should know besides the rms error, in words.
        cut_short: whether the time limit or an interrupt ended the search.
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


@dataclass(frozen=True, eq=False)
class _Found:
    """A finished candidate, with the target whose units it is in."""

    target: Target
    one: Candidate
    method: str
    fitted: Model
    fitted_miss: float

    @property
    def short(self) -> bool:
        """Whether it misses the aim by more than the data forces."""
        return self.one.miss > max(1.0, 1.5 * self.target.floor / self.target.tol)


class _Search:
    def __init__(
        self, network: Network, findings: Findings, options: Options, clock: Clock
    ) -> None:
        self._network, self._findings = network, findings
        self._options, self._clock = options, clock

    def target(self, domain: str) -> Target:
        return make_target(self._network, self._options, self._findings, domain)

    def fitted(self, target: Target, method: str, fit: Fitter) -> _Found:
        """Fit, then reduce and passivate."""
        order, clock = self._options.order, self._clock
        with clock.stage("fit"):
            model = fit(target, order, clock)
            target, modes = with_extrapolated_dc(
                target, target.modes(model), method == "vf" and order is None, clock
            )
            if method == "vf" and order is None:
                target, modes = vf.reweighted(target, modes, clock)
            target = target.relaxed_to(modes)
        with clock.stage("reduce"):
            if order is not None:
                one = routes.of_given_order(target, modes, clock)
            else:
                one = routes.smallest(target, modes, clock, self._options.method == "loewner")
        return _Found(target, one, method, model, target.miss(modes))

    def converted(self, found: _Found, target: Target) -> _Found:
        """Return the same network in the domain of another target."""
        with self._clock.stage("reduce"):
            target, model = target.like(found.target), found.target.model(found.one.modes)
            price = Cost(target, found.fitted_miss)
            one = in_domain(target, model, found.one, price, self._clock)
        return replace(found, target=target, one=one)

    def in_given_domain(self, method: str, fit: Fitter) -> _Found:
        """Fit Y or Z itself where it is tame, and convert a model of S, which always is."""
        target = self.target(self._options.domain)
        if self._options.order is not None:  # a conversion would change the order
            return self.fitted(target, method, fit)
        found = [self.converted(self.fitted(self.target("s"), method, fit), target)]
        if target.well_scaled and found[0].one.modes.states <= NATIVE_STATES:
            native = replace(target, most_states=3 * found[0].one.modes.states + 8)
            own = self.fitted(native, method, fit)
            found = [own] * survives(own.target, own.one.modes) + found
        return _cheapest(found)

    def in_any_domain(self, found: _Found) -> _Found:
        """Return the smallest of a small S model and its Y and Z."""
        choices = [found]
        small = 6 * found.target.network.ports > PORT_SHARE * found.one.size
        if not small or found.target.limit != 1 or found.target.suspect:
            return found
        for domain in "yz":
            try:
                target = self.target(domain)
            except NetgenError:
                continue
            if target.well_scaled and not self._clock.must_end(0.8):
                choices.append(self.converted(found, target))
                break
        return _cheapest([one for one in choices if one.one.miss <= max(found.one.miss, 1)])


def _cheapest(found: list[_Found]) -> _Found:
    price = Cost(found[0].target, found[0].fitted_miss)
    return min(found, key=lambda each: price(each.one))


def search(
    network: Network,
    findings: Findings,
    options: Options,
    clock: Clock,
    given: Fitter | None = None,
) -> Outcome:
    """Fit, passivate and sparsify. `given` stands in for the method's own fitter."""
    try:
        return _outcome(network, findings, options, clock, given)
    except routes.OutOfTimeError:  # the default aim is far quicker than finishing a tight one
        quick = _outcome(network, findings, replace(options, tol=None), Clock(), given)
    return replace(quick, remarks=(*quick.remarks, *_about_time(clock)), cut_short=True)


def _outcome(
    network: Network, findings: Findings, options: Options, clock: Clock, given: Fitter | None
) -> Outcome:
    method = "vf" if options.method == "auto" else options.method
    with clock.stage("fit"):
        findings = with_checked_noise(network, findings, options, clock)
    fit, searching = given or fitter(method), _Search(network, findings, options, clock)
    if options.domain in ("y", "z"):
        found = searching.in_given_domain(method, fit)
    else:
        found = searching.fitted(searching.target("s"), method, fit)
        if (
            options.method == "auto"
            and given is None
            and options.order is None
            and _doubtful(found, clock)
        ):
            found = _cheapest([found, searching.fitted(found.target, "loewner", fitter("loewner"))])
        if options.domain == "auto" and options.order is None:
            found = searching.in_any_domain(found)
    with clock.stage("check"):
        modes, verdict = _certified(found.target, found.one)
    target = found.target
    route = ", ".join(
        filter(None, [NAMES.get(found.method, found.method.upper()), found.one.route])
    )
    return Outcome(
        merged_defective(target.model(modes)),
        found.fitted,
        found.method,
        route if target.domain == "s" else f"{route}, as {target.domain.upper()}",
        verdict.within(passive_limit(target.domain)),
        verdict.test,
        tuple(verdict.omega[:PEAKS] * target.unit / (2 * np.pi)),
        _remarks(target, modes, options, clock),
        clock.cut_short,
    )


def _doubtful(found: _Found, clock: Clock) -> bool:
    """Say whether another fitter may do better: the miss is not the data's, and it is cheap."""
    cheap = found.one.size < SECOND_OPINION_SIZE and not found.target.suspect
    cheap &= len(found.target.omega) > 20
    lost = found.one.miss > 1.5 * max(found.fitted_miss, 1) or (found.target.strict and found.short)
    return cheap and lost and found.short and not clock.must_end(0.5)


def _certified(target: Target, one: Candidate) -> tuple[Modes, Verdict]:
    """Test the model independently of its enforcement, and mend whatever that finds."""
    modes, domain = one.modes, target.domain
    enforced = target.limit == passive_limit(domain)
    verdict = check(modes, domain)
    if enforced and not verdict.within(target.limit):
        mended = enforce(modes, final_samples(target, one), scan=Scan(modes, domain, verdict.omega))
        modes = min(mended, shrunk(modes, domain, verdict.gain[0], target.limit), key=target.miss)
        verdict = check(modes, domain)
    while enforced and verdict.well_posed and not verdict.within(target.limit):
        modes = shrunk(modes, domain, verdict.gain[0], target.limit)
        verdict = check(modes, domain)
    return modes, verdict


def _remarks(target: Target, modes: Modes, options: Options, clock: Clock) -> tuple[str, ...]:
    s, remarks = target.s_of(modes), []
    cause = "The search found no model of a fair size that comes closer; a smaller --tol may."
    if clock.cut_short or options.order is not None:
        cause = "The search was cut short." if clock.cut_short else "The order was given."
    for aim in () if target.suspect else target.first_aims:
        if aim.ratio(s) > 1.2:
            where = with_unit(target.network.frequency[aim.worst_sample(s)], "Hz", 3)
            remarks.append(
                f"the error in {aim.name} misses its aim of {aim.limit}, most at {where}. {cause}"
            )
    if options.order is not None and modes.order != options.order:
        remarks.append(f"this method gave order {modes.order}, not the {options.order} asked for.")
    return (*remarks, *_about_time(clock))


def _about_time(clock: Clock) -> list[str]:
    remark = "the time limit ended the search early. More time may give a better model."
    return [remark] if clock.cut_short and not clock.interrupted else []
