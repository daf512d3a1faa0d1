"""The first stage: a plain fit, and from it one that is as accurate as the data allows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netgen.fitting.order import SMALL
from netgen.fitting.vf import rounds
from netgen.fitting.vf.relocate import residues
from netgen.numerics.gain import gain
from netgen.numerics.leastsq import OutputProblem, error_of
from netgen.numerics.reciprocal import symmetrised
from netgen.reduction.sparsify import unit_inputs
from netgen.scorecard.card import MARGIN, MISSED, SLACK, Scorecard
from netgen.scorecard.checks import DEFAULT_TOL
from netgen.scorecard.symmetry import find_structure
from netgen.scorecard.target import Target, target_of
from netgen.scorecard.uncertainty import FINEST, asymmetry, excess, local_rms, noise
from netgen.search.candidate import ALIKE, Candidate, judged
from netgen.support.arrays import Complexes, Reals
from netgen.support.clock import FITTING, Clock
from netgen.values.convert import renormalise
from netgen.values.model import Model, as_modes

Fitter = Callable[[Target, int | None, Clock], Model]

DEPTH = 0.4  # of each limit is where a fit ends, which leaves reduction and passivation their share
STALLED = 1.6  # times that: a fit this far off has stopped short, and a nearer one is left alone
ATTEMPTS = 4  # at one thing, each with new weights or more states; later ones hardly ever gain
NEGLIGIBLE = 0.15  # of the tolerance: an error that adds 1 % to the whole
WILD = 3.0  # a gain outside the band that passivation cannot remove without spoiling the fit


@dataclass(frozen=True, eq=False)
class Fits:
    """The plain and the accurate fit, as candidates under the tolerances that they have shown.

    Attributes:
        model: the accurate fit.
        stalled: whether more poles have stopped helping the plain fit, short of its tolerance.
    """

    plain: Candidate
    accurate: Candidate
    model: Model
    stalled: bool = False


@dataclass(frozen=True, eq=False)
class _Fit:
    """A fit, its S at the scorecard's samples, and its weighted rms error."""

    model: Model
    s: Complexes
    error: float

    @property
    def optimism(self) -> float:
        """The factor by which its errors on new samples would be larger."""
        return 1 / (1 - min(self.model.order / len(self.s), 1) / 2)

    @property
    def stalled(self) -> bool:
        return self.error * self.optimism > STALLED


def _measured(target: Target, model: Model) -> _Fit:
    """Return the fit: with new residues, if it owes its accuracy to wild gain outside the band."""
    view, samples, firmness = target.view, target.samples(0).without_dc(), 1.0
    modes, outside = view.modes(model), view.rows.omega[~view.rows.measured]
    for _ in range(ATTEMPTS):
        found = _Fit(model, view.s_of(modes), error_of(modes, samples) / target.budget)
        peak = gain(modes.at(outside), "s").max() / view.limit if view.domain == "s" else 0
        if peak < WILD or not modes.groups:
            break
        firmness *= peak
        modes = residues(modes.distinct[0], target.samples(modes.order, firmness * found.error))
        model = view.model(modes)
    return found


def _continued(target: Target, fit: _Fit, clock: Clock) -> _Fit:
    poles = as_modes(fit.model).distinct[0] / target.view.unit
    return _measured(target, rounds.fit(target, None, clock, poles))


def _plain(card: Scorecard, limit: float, clock: Clock) -> tuple[Scorecard, _Fit]:
    """Return the fit with uniform weights, and the card with what that fit knows of DC."""

    def uniform(card: Scorecard, share: float) -> Target:
        return target_of(card.within(share).uniform(), limit)

    # A lumped circuit shows at the default tolerance, whatever is asked, and knows its own DC.
    first = uniform(card, DEPTH * max(DEFAULT_TOL / card.tol, 1))
    plain = _measured(first, rounds.fit(first, None, clock))
    if card.measured.start and plain.model.order <= SMALL:
        trial = _continued(replace(first, card=first.card.without_extrapolation()), plain, clock)
        before, card = card, card.with_dc_of(trial.s)
        plain = plain if card is before else trial
    if card.tol < DEFAULT_TOL:
        plain = _continued(uniform(card, DEPTH), plain, clock)
    return card, plain


def _left(card: Scorecard, fit: _Fit, part: Callable[[Complexes], Reals]) -> Reals:
    """Return the `noise` or the `local_rms` of what the fit leaves, shape (K, P, P)."""
    field = part((fit.s - card.network.s)[card.network.frequency > 0])
    return np.pad(field, [(len(fit.s) - len(field), 0), (0, 0), (0, 0)])


def _pursued(card: Scorecard, plain: _Fit, surplus: Complexes) -> Scorecard:
    """Return the card for the accurate fit, given what the plain one shows of the data."""
    uncertainty = _left(card, plain, noise)
    if plain.stalled:  # what it leaves will stay, but for what more weight can do
        share = card.weight.min() / card.weight
        uncertainty = np.maximum(uncertainty, share * _left(card, plain, local_rms))
    else:  # more poles may yet remove what looks like noise, unless it is not even reciprocal
        unequal = np.sqrt(2) * asymmetry(card.network.s)
        uncertainty = np.clip(unequal, DEPTH**2 * uncertainty, uncertainty)
    return card.within(DEPTH, np.maximum(uncertainty, abs(surplus)))


def _refined(card: Scorecard, plain: _Fit, limit: float, clock: Clock) -> list[_Fit]:
    """Go on from the plain fit with the card's weights: new residues first, then more poles."""
    fits, grown, first = [plain], False, card.score(plain.s).ratio
    for attempt in range(ATTEMPTS):
        last = fits[-1]
        ratio = card.score(last.s).ratio
        # Where neither more poles nor new weights have helped, both together will not.
        futile = last.stalled and (grown or (attempt and plain.stalled and SLACK * ratio > first))
        if ratio < (STALLED if attempt else 1) or futile or clock.must_end(FITTING):
            break
        card = card.reweighted(last.s) if grown or (attempt and not last.stalled) else card
        target = target_of(card, limit)
        grown = bool(attempt or np.any(target.view.z0 != last.model.z0))
        if grown:
            fits.append(_continued(target, last, clock))
        else:
            modes = unit_inputs(target.view.modes(last.model))
            modes = OutputProblem(modes, target.samples(modes.order)).refit(modes)
            fits.append(_measured(target, target.view.model(modes)))
    return fits


def _without_gain(s: Complexes, surplus: Complexes, limit: float) -> Complexes:
    """Return a fit's S less its excess gain, as far as the data has that `surplus` too."""
    if not surplus.any():
        return s
    own = excess(s, limit)
    has, allowed = (np.linalg.norm(x, axis=(1, 2), keepdims=True) for x in (own, surplus))
    return s - own * np.minimum(allowed / (has + FINEST), 1)


def _structured(target: Target, s: Complexes) -> Target:
    """Return the target with the symmetries that a fit's S has, to within what is negligible."""
    card, view, mean = target.card, target.view, (s + s.swapaxes(1, 2)) / 2
    before, after = (card.shortfall(card.score(x).ratios * SLACK**0.5) for x in (s, mean))
    reciprocal = view.network.ports > 1 and after < before + 2 * ALIKE
    weight = Target(card.strictest(), view).samples(0, tight=True).weight[..., view.rows.measured]
    weight = np.broadcast_to(np.moveaxis(weight, 2, 0), s.shape)
    values = renormalise(mean if reciprocal else s, card.network.z0, view.z0)
    structure = find_structure(values, weight, NEGLIGIBLE * target.budget, reciprocal)
    return Target(card, replace(view, structure=structure, smooth=s))


def _candidates(card: Scorecard, limit: float, plain: Model, accurate: _Fit, route: str) -> Fits:
    model = accurate.model
    uniform = target_of(card.uniform(), limit, plain.domain, plain.z0)
    target = target_of(card, limit, model.domain, model.z0)
    target = _structured(target, accurate.s) if model.domain == "s" else target
    modes = target.view.modes(model)
    modes = symmetrised(modes) if target.view.structure.reciprocal else modes
    first = judged(uniform, uniform.view.modes(plain), route)
    return Fits(first, judged(target, modes, route), model)


def fit(
    card: Scorecard,
    limit: float,
    clock: Clock,
    method: tuple[str, Fitter] | None = None,
    order: int | None = None,
    domain: str = "s",
) -> Fits:
    """Fit the data, and learn from the fits how far each check can be pursued.

    `limit` is the gain of S that the model will be held to. With a `method`, which is a name and
    a function, that alone gives both fits, of this order and domain.
    """
    card = card.with_dc_within(limit)
    card, plain = _plain(card, limit, clock)
    surplus = excess(card.network.s, limit)
    pursued, route = _pursued(card, plain, surplus), method[0] if method else "vector fitting"
    if method:
        target = target_of(pursued.without_extrapolation(), limit, domain)
        own = [_measured(target, method[1](target, order, clock))]
        card = card.with_dc_of(own[0].s)
    else:
        own = _refined(pursued, plain, limit, clock)
        if own[1:] and not (plain.stalled or own[-1].stalled):  # what seemed noise may be gone
            own += _refined(_pursued(card, own[-1], surplus), own[-1], limit, clock)[1:]
    nominal = card.within(MARGIN, _left(card, own[-1], noise))
    clipped = {one: _without_gain(one.s, surplus, limit) for one in (plain, *own)}

    def cost(one: _Fit) -> float:
        ratios = nominal.score(clipped[one]).ratios * one.optimism
        return np.log(one.model.order + 1) + nominal.shortfall(ratios) + MISSED * np.sum(ratios > 1)

    accurate = min(reversed(own), key=cost) if len(own) > 1 else own[0]
    shown = [one for one in clipped if one is plain or one.model.order <= accurate.model.order]
    uncertainty = np.maximum(accurate.optimism * _left(card, accurate, local_rms), abs(surplus))
    uncertainty = np.hypot(uncertainty, asymmetry(card.network.s))
    card = card.within_reach([(clipped[one], one.optimism) for one in shown], uncertainty)
    stalled = plain.stalled and not method and plain.model.order + 2 < rounds.HIGHEST_ORDER
    return replace(_candidates(card, limit, own[0].model, accurate, route), stalled=stalled)


def given(card: Scorecard, limit: float, model: Model, route: str, uncertainty: float) -> Fits:
    """Return a model whose own samples are the card's data, and are known only this well."""
    card = card.with_dc_within(limit)
    field = np.maximum(abs(excess(card.network.s, limit)), DEPTH * uncertainty)
    card = card.within(MARGIN, field * (card.network.frequency > 0)[:, None, None])
    return _candidates(card, limit, model, _Fit(model, model.s(card.network.frequency), 0), route)
