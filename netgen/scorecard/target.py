"""The scorecard as least squares: in one domain, at a suitable reference, dimensionless."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netgen.numerics.domains import PORT_UNITS, converted
from netgen.numerics.gain import passive_limit
from netgen.numerics.groups import separated
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST, stabilised
from netgen.scorecard import regularise
from netgen.scorecard.card import Score, Scorecard
from netgen.scorecard.parts import typical_impedance
from netgen.scorecard.symmetry import Structure
from netgen.scorecard.uncertainty import NO_ERROR, asymmetry
from netgen.support.arrays import Complexes, Reals
from netgen.values import convert
from netgen.values.model import Model, as_model, as_modes
from netgen.values.network import Network

WEIGHT_RANGE = 1e5  # Gram matrices square the weights, and must keep some digits
# The nonlinear stages weight DC this many times as much as all other samples together. What that
# leaves of its error costs the last, linear stage nothing to remove.
LOOSE_DC = 5.0
FAR_REFERENCE = 12.0  # from this mismatch on, S is so near ±1 that it hides the impedance
SINGULAR = 6e-4  # S this near to ±1 at 0 Hz is an open or a short, which Y or Z holds as a pole


@dataclass(frozen=True, eq=False)
class View:
    """The data as the numerics see it. The top of its band is at ω = 1.

    Attributes:
        network: the data.
        domain, z0: the model is of S, Y or Z normalised to these references (P,).
        limit: on the model's gain, as in `Samples`.
        structure: the symmetries that the model is to have.
        smooth: S of a good fit at the samples, if there is one yet.
    """

    network: Network
    domain: str
    z0: Reals
    limit: float
    structure: Structure
    smooth: Complexes | None = None

    @property
    def unit(self) -> float:
        """The angular frequency that the samples call 1."""
        return 2 * np.pi * float(self.network.frequency[-1])

    @cached_property
    def omega(self) -> Reals:
        return self.network.frequency / self.network.frequency[-1]

    def s_of(self, modes: Modes) -> Complexes:
        """Return the model's S at the data's samples and reference, shape (K, P, P)."""
        # With the regularising rows, the basis is the one that the least squares has made already.
        rows, powers = self.rows, self.rows.powers
        omega, kept = (self.omega, slice(None)) if self.first else (rows.omega, rows.measured)
        values = response(modes.mixed(self.structure.mixing), basis_of(modes, omega, powers))
        values = np.moveaxis(values, 2, 0)[kept]
        if self.domain != "s":
            values = convert.cayley(values) * (1 if self.domain == "y" else -1)
        return convert.renormalise(values, self.z0, self.network.z0)

    def model(self, modes: Modes) -> Model:
        """Return the model in physical units."""
        scale = self.z0 ** PORT_UNITS[self.domain]
        physical = modes.mixed(self.structure.mixing).in_units(self.unit, scale)
        return as_model(physical, self.domain, self.z0)

    def modes(self, model: Model, farthest: float = FARTHEST) -> Modes:
        """Return the terms, in this view, of a model in any domain and at any reference."""
        scale = model.z0 ** PORT_UNITS[model.domain]
        modes = as_modes(model).in_units(1 / self.unit, 1 / scale)
        modes = converted(modes, (model.domain, model.z0), (self.domain, self.z0), farthest)
        modes = replace(modes, poles=stabilised(modes.poles, self.omega))
        return separated(modes.mixed(self.structure.mixing.T), self.structure.coupled)

    @cached_property
    def _working(self) -> Complexes:
        """S at the working reference, negated for Z."""
        s = convert.renormalise(self.network.s, self.network.z0, self.z0)
        return -s if self.domain == "z" else s

    @cached_property
    def nearness(self) -> Reals:
        """How far each sample is from one whose Y or Z is infinite, shape (K,)."""
        return np.linalg.svd(np.eye(len(self.z0)) + self._working, compute_uv=False)[:, -1]

    @property
    def tame(self) -> bool:
        """Whether Y or Z stays far enough from infinity above 0 Hz to be fitted as it is."""
        return bool(self.nearness[self.omega > 0].min() * FAR_REFERENCE**2 > 1)

    @cached_property
    def first(self) -> int:
        """1 if there is a sample at 0 Hz at which this domain is all but infinite, else 0."""
        infinite = self.domain != "s" and not self.omega[0] and self.nearness[0] < SINGULAR
        return int(infinite)

    def _values(self, s: Complexes) -> Complexes:
        s = self.structure.imposed(convert.renormalise(s[self.first :], self.network.z0, self.z0))
        return s if self.domain == "s" else convert.cayley(s if self.domain == "y" else -s)

    @cached_property
    def at_dc(self) -> Complexes:
        """The first sample's values (P, P), not made reciprocal."""
        plain = replace(self, structure=replace(self.structure, reciprocal=False))
        return plain._values(self.network.s[:1])[0]

    @cached_property
    def rows(self) -> Samples:
        """The samples with their regularising rows, not yet weighted."""
        omega, values = self.omega[self.first :], self._values(self.network.s)
        rows = regularise.with_rows(omega, values, self.domain, self.network.reaches_dc)
        if self.smooth is None:
            return replace(rows, limit=self.limit)
        smooth = rows.values.copy()
        smooth[..., rows.measured] = np.moveaxis(self._values(self.smooth), 0, 2)
        return replace(rows, limit=self.limit, smooth=smooth)

    @cached_property
    def _levers(self) -> Reals:
        """|U|² and |V|² (2, K, P, P), where a change dH of the model changes S by U dH Vᵀ."""
        z0, one = self.network.z0, np.eye(len(self.z0))
        gamma, both = (z0 - self.z0) / (z0 + self.z0), [self._working, self._working.swapaxes(1, 2)]
        s = np.array(both) * (-1 if self.domain == "z" else 1)
        levers = np.sqrt(1 - gamma**2)[:, None] * np.linalg.inv(one - s * gamma)
        levers = levers if self.domain == "s" else levers @ (one + both) / np.sqrt(2)
        return abs(levers @ self.structure.mixing) ** 2

    def carried(self, weight: Reals) -> Reals:
        """Return the weights on the model that act like these weights on S (K, P, P)."""
        if self.structure.reciprocal:
            weight = np.maximum(weight, weight.swapaxes(1, 2))
        if self.domain != "s" or self.structure.mixed or np.any(self.z0 != self.network.z0):
            weight = np.sqrt(self._levers[0].swapaxes(1, 2) @ weight**2 @ self._levers[1])
        typical = np.median(weight.min(axis=(1, 2)))
        weight = np.clip(weight[self.first :], typical / WEIGHT_RANGE, typical * WEIGHT_RANGE)
        return weight[:, :1, :1] if np.all(weight == weight[:, :1, :1]) else weight


@dataclass(frozen=True, eq=False)
class Target:
    """A scorecard in a view: what to fit, and how closely. `hurried` is as in `Samples`."""

    card: Scorecard
    view: View
    hurried: Callable[[], bool] = lambda: False

    @property
    def budget(self) -> float:
        """The value of `Samples.error` at which the tolerances are about met."""
        return float(np.sqrt(self.card.network.s.size))

    def score(self, modes: Modes) -> Score:
        return self.card.score(self.view.s_of(modes))

    def reweighted(self, modes: Modes) -> Target:
        """Return the target with weights under which this model's errors would even out."""
        return replace(self, card=self.card.reweighted(self.view.s_of(modes)))

    @cached_property
    def _weight(self) -> Reals:
        return self.view.carried(self.card.weight)

    def samples(self, order: int, error: float = 1.0, tight: bool = False) -> Samples:
        """Return the objective for a model of this order, and this error over the budget.

        `tight` weights a sample at 0 Hz enough to keep its tolerance.
        """
        error, tolerance = (error + NO_ERROR) * self.budget, self.card.dc_tolerance
        samples = regularise.weighted(self.view.rows, self._weight, error, order)
        if tolerance and not self.view.first:
            pinned = self.budget / tolerance / self.card.weight[0].min() * self._weight[0]
            loose = LOOSE_DC * np.linalg.norm(self._weight[1:], axis=0)
            least = 0 if self.card.measured.start else self._weight[0]
            wanted = pinned if tight else np.minimum(pinned, loose)
            samples.weight[..., 0] = np.maximum(wanted, least)
            if tight and self.view.structure.reciprocal:  # what little DC lacks of that, d holds
                values = np.dstack([self.view.at_dc, samples.values[..., 1:]])
                samples = replace(samples, values=values)
        return replace(samples, hurried=self.hurried)


def target_of(card: Scorecard, limit: float, domain: str = "s", z0: Reals | None = None) -> Target:
    """Return the target for a model whose S may have a gain of `limit`."""
    network = card.network
    if z0 is None:  # the gain of an active model depends on the reference
        z0 = network.z0 if 1 < limit < np.inf else _reference(card)
    if domain != "s":
        limit = passive_limit(domain) if limit == 1 else np.inf
    return Target(card, View(network, domain, z0, limit, Structure.none(network.ports)))


def _reference(card: Scorecard) -> Reals:
    """Return references (P,) near the ports' own impedances, where those are far from the data's.

    Moving the reference magnifies some of the data's errors as much. So it moves no further than
    the weights ask, and only while those errors stay tolerable.
    """
    network = card.network
    above, ports = network.frequency > 0, np.arange(network.ports)
    weight, errors = (x[above][:, ports, ports] for x in (card.weight, asymmetry(network.s)))
    demand = np.median(weight, axis=0) / card.weight.min()
    room = 1 / np.clip(np.median(weight * errors, axis=0), 1 / WEIGHT_RANGE, 1)
    furthest = np.minimum(FAR_REFERENCE * demand, room)
    mismatch = typical_impedance(network.s[above], network.z0) / network.z0
    moved = np.clip(mismatch, 1 / furthest, furthest)
    far = (np.maximum(moved, 1 / moved) > FAR_REFERENCE) & (demand > 1)
    return np.where(far, 10 ** np.round(np.log10(moved * network.z0)), network.z0)
