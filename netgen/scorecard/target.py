"""The data as the fit sees it: at a suitable reference, in one domain, normalised and weighted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from netgen.numerics.domains import PORT_UNITS, converted
from netgen.numerics.groups import separated
from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.numerics.stability import FARTHEST, stabilised
from netgen.scorecard.aims import Aim
from netgen.scorecard.regularise import regularised, relaxed_at_edges, strength
from netgen.scorecard.symmetry import structure
from netgen.scorecard.weights import carried, simplified
from netgen.support.arrays import Complexes, Mask, Reals, rms
from netgen.values import convert
from netgen.values.model import Model, as_model, as_modes
from netgen.values.network import Network

DEFAULT_TOL = 1e-3
DC_TOL = 1e-6
LOOSE_DC = 1e-4  # what the nonlinear stages hold at DC; the last, linear one holds the rest
RECIPROCAL = 0.3  # asymmetry up to this share of the aim is averaged away: it adds 4 % to the error
BAND_PASS = 0.05  # data that starts above this share of its top says nothing about DC
UNCOUPLED = 0.12  # of the budget: what leaving out the couplings between groups of ports may add
SHARP = 50.0  # Y or Z that peaks this far above its reference is better fitted through S


@dataclass(frozen=True)
class Dc:
    """S at 0 Hz at the data's reference (P, P), and how closely to keep it."""

    s: Reals
    tol: float


@dataclass(frozen=True, eq=False)
class _Layout:
    """The working values are mixingᵀ·H·mixing, of which only the `coupled` entries are kept."""

    mixing: Reals
    coupled: Mask


@dataclass(frozen=True, eq=False)
class Target:
    """What to fit and how well.

    Attributes:
        network: the data.
        domain, z0: the model is of S, Y or Z normalised to these references (P,).
        tol: the aim for the rms error in S.
        aims, first_aims: the other aims, now and before any was eased.
        dc: the value to keep at 0 Hz, if any.
        limit, tick: as in `Samples`.
        floor: the rms error that the data's noise and gain force on any passive model.
        strict: whether the user gave `tol`.
        suspect: whether the data has a fault that no order mends.
        most_states: a size beyond which a fit is known to be of no use.
    """

    network: Network
    domain: str
    z0: Reals
    tol: float
    aims: tuple[Aim, ...]
    first_aims: tuple[Aim, ...]
    dc: Dc | None
    limit: float
    floor: float
    strict: bool
    suspect: bool
    most_states: float = np.inf
    tick: Callable[[], None] = lambda: None

    @property
    def unit(self) -> float:
        """The angular frequency that the samples call 1."""
        return 2 * np.pi * float(self.network.frequency[-1])

    @cached_property
    def omega(self) -> Reals:
        """The data's normalised frequencies."""
        return self.network.frequency / self.network.frequency[-1]

    @property
    def band_pass(self) -> bool:
        return bool(self.omega[0] > BAND_PASS)

    @cached_property
    def reciprocal(self) -> bool:
        """Whether the model may be reciprocal at little cost."""
        s = self.network.s
        mean = (s + s.swapaxes(1, 2)) / 2
        return rms(s - mean) < RECIPROCAL * self.tol and all(a.ratio(mean) < 0.4 for a in self.aims)

    @property
    def budget(self) -> float:
        """The value of `Samples.error` at which the aims are about met."""
        return self.tol * np.sqrt(self.network.s.size)

    def to_s(self, values: Complexes) -> Complexes:
        """Return S at the data's reference from working values (K, P, P)."""
        values = self._mixed(values, self._layout.mixing)
        if self.domain != "s":
            values = convert.cayley(values) * (1 if self.domain == "y" else -1)
        return convert.renormalise(values, self.z0, self.network.z0)

    @staticmethod
    def _mixed(values: Complexes, turn: Reals) -> Complexes:
        if np.count_nonzero(turn) == len(turn):
            return values
        return (values.reshape(len(values), -1) @ np.kron(turn, turn).T).reshape(values.shape)

    def _from_s(self, s: Complexes) -> Complexes:
        s = convert.renormalise(s, self.network.z0, self.z0)
        return s if self.domain == "s" else convert.cayley(s if self.domain == "y" else -s)

    def s_of(self, modes: Modes) -> Complexes:
        """Return the model's S at the data's samples and reference, shape (K, P, P)."""
        basis = basis_of(modes, self.omega, 1 if self.domain == "s" else 2)
        return self.to_s(np.moveaxis(response(modes, basis), 2, 0))

    def miss(self, modes: Modes) -> float:
        """Return the error over the aim: up to 1, every aim is met."""
        s = self.s_of(modes)
        main = rms(s - self.network.s) / self.tol
        other = max((aim.ratio(s) for aim in self.aims), default=0.0)
        return main * other if min(main, other) > 1 else max(main, other)

    def model(self, modes: Modes) -> Model:
        """Return the model in physical units."""
        scale = self.z0 ** PORT_UNITS[self.domain]
        return as_model(
            modes.mixed(self._layout.mixing).in_units(self.unit, scale), self.domain, self.z0
        )

    def modes(self, model: Model, farthest: float = FARTHEST) -> Modes:
        """Return the terms, in working units, of a model in any domain and at any reference."""
        scale = model.z0 ** PORT_UNITS[model.domain]
        modes = as_modes(model).in_units(1 / self.unit, 1 / scale)
        modes = converted(modes, (model.domain, model.z0), (self.domain, self.z0), farthest)
        modes = replace(modes, poles=stabilised(modes.poles, self.omega))
        return separated(modes.mixed(self._layout.mixing.T), self._layout.coupled)

    def relaxed_to(self, modes: Modes) -> Target:
        """Return the target with the aims that this best fit misses eased to what it reaches."""
        s = self.s_of(modes)
        eased = tuple(aim.relaxed_to(s) if aim.ratio(s) > 0.8 else aim for aim in self.aims)
        return (
            self
            if all(a is b for a, b in zip(eased, self.aims, strict=True))
            else self.changed(aims=eased)
        )

    def with_dc(self, dc: Dc) -> Target:
        """Return the target that keeps this value at 0 Hz, as far as passivity allows."""
        u, sigma, vh = np.linalg.svd(dc.s)
        highest = self.limit if self.domain == "s" else self.limit + 1
        return self.changed(dc=Dc(dc.s - (u * np.maximum(sigma - highest, 0)) @ vh, dc.tol))

    def like(self, other: Target) -> Target:
        """Return the target with the aims and the DC value that another domain's has come to."""
        alike = replace(self, aims=other.aims)
        return alike.with_dc(other.dc) if other.dc else alike

    def changed(self, **changes: Any) -> Target:
        """Return a changed target whose models are in the same modes as this one's."""
        new = replace(self, **changes)
        vars(new).update(
            {k: v for k, v in vars(self).items() if k in ("_layout", "reciprocal", "omega")}
        )
        return new

    @cached_property
    def well_scaled(self) -> bool:
        """Whether Y or Z is far enough from infinity, for the data's noise, to be fitted."""
        least = self._nearness(self.network.s[self.omega > 0]).min()
        return bool(least > max(1 / SHARP, SHARP * self.floor))

    def _nearness(self, s: Complexes) -> Reals:
        """Return how far each S (K, P, P) is from one whose Y or Z is infinite."""
        working = convert.renormalise(s, self.network.z0, self.z0) * (
            1 if self.domain == "y" else -1
        )
        return np.linalg.svd(np.eye(s.shape[1]) + working, compute_uv=False)[:, -1]

    @property
    def _pinned(self) -> Dc | None:
        """The DC value, unless it is infinite in this domain."""
        finite = self.dc and (self.domain == "s" or self._nearness(self.dc.s[None])[0] > SHARP**-2)
        return self.dc if finite else None

    def rebalanced(self, modes: Modes) -> Target:
        """Return the target with weights under which this model would miss all aims more evenly."""
        s = self.s_of(modes)
        level = rms(s - self.network.s) / self.tol
        if all(aim.ratio(s) < 1.1 * level for aim in self.aims):
            return self
        level = max(level, 0.8 * min(self.miss(modes), 1))
        return self.changed(aims=tuple(aim.stressed(s, level) for aim in self.aims))

    def samples(self, error: float | None = None, tight: bool = False, order: int = 0) -> Samples:
        """Return the objective for a model with about this `Samples.error` (default: the budget).

        `tight` weights the 0 Hz sample enough to keep its tolerance.
        """
        base, own = self._samples
        base, weight = replace(base, tick=self.tick), base.weight.copy()
        error = self.budget if error is None else error
        outside = ~base.measured & ~own
        weight[..., outside] *= (
            strength(self.network.s[-1], order) * error / np.sqrt(outside.sum() * base.ports)
        )
        weight *= relaxed_at_edges(base, order)
        if dc := self._pinned:
            tol = dc.tol if tight else max(dc.tol, LOOSE_DC)
            first = np.flatnonzero(base.measured)[1]
            weight[..., 0] = np.maximum(
                weight[..., 0] * max(self.budget, self.floor / self.tol * self.budget) / tol,
                weight[..., first],
            )
            if tight and self.reciprocal and abs(dc.s - dc.s.T).max() > dc.tol / 2:
                # What little the DC value lacks of reciprocity, d holds.
                own = (
                    self._mixed(self._from_s(dc.s[None]), self._layout.mixing.T)[0]
                    * self._layout.coupled
                )
                return replace(base, values=np.dstack([own, base.values[..., 1:]]), weight=weight)
        return replace(base, weight=weight)

    def _in_band(self) -> tuple[Reals, Complexes, Reals]:
        """Return the frequencies, with 0 Hz where `dc` is kept, the working values and weights."""
        above = self.omega > 0
        omega, s, weight = self.omega[above], self.network.s[above], self._weight_in_s()[above]
        if dc := self._pinned:
            s, omega = np.concatenate([dc.s[None], s]), np.append(0, omega)
            weight = np.concatenate([np.ones_like(weight[:1]), weight])
        if self.reciprocal:
            s, weight = (s + s.swapaxes(1, 2)) / 2, np.maximum(weight, weight.swapaxes(1, 2))
        return (
            omega,
            self._from_s(s),
            simplified(carried(weight, s, self.network.z0, (self.domain, self.z0))),
        )

    @cached_property
    def _layout(self) -> _Layout:
        _, values, weight = self._in_band()
        if dc := self._pinned:
            weight = weight.copy()
            weight[0] *= 3 * UNCOUPLED * self.budget / dc.tol
        return _Layout(*structure(values, weight, UNCOUPLED * self.budget, self.domain == "s"))

    @cached_property
    def _samples(self) -> tuple[Samples, Reals]:
        """Return the samples before scaling, and a mask of the row at 0 Hz that `dc` gives."""
        (omega, values, weight), pinned = self._in_band(), self._pinned is not None
        values = self._mixed(values, self._layout.mixing.T) * self._layout.coupled
        if weight.shape[1] > 1:
            weight = np.sqrt(self._mixed(weight**2, self._layout.mixing.T**2))
        samples = regularised(omega, values, weight, self.domain, self.limit, self.band_pass)
        return samples, (samples.omega == 0) & pinned

    def _weight_in_s(self) -> Reals:
        weight = np.ones((len(self.omega), 1, 1))
        for aim in self.aims:
            weight = np.maximum(weight, self.tol * aim.weight())
        return weight
