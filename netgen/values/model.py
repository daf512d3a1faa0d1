"""The rational model that every fitter returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.numerics.modes import Modes, joined
from netgen.numerics.realise import (
    block_of,
    diagonalise,
    input_output_matrices,
    pole_of,
    residues_of,
)
from netgen.numerics.resolvent import DEFECTIVE_CONDITION, Resolvent, block_diagonal
from netgen.support.arrays import Complexes, Reals, frozen
from netgen.support.extras import optional
from netgen.values import convert
from netgen.values.network import Network, references

DOMAINS = ("s", "y", "z")
LINE_OHMS = 50.0  # of every line and of the inner ports that it joins; any value gives the same S


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """H(s) = C (sI − A)⁻¹ B + D + sE, real, with s in rad/s.

    A model of S may have L `delays`. Its matrices then have 2L inner ports after the P outer ones,
    and an ideal line joins inner port k to inner port L + k. `core` is the model without the lines.

    Attributes:
        blocks: the square blocks on the diagonal of A, n rows in all.
        b: (n, P).
        c: (P, n).
        d: (P, P).
        e: (P, P); zero for S.
        domain: what H is: ``s``, ``y`` (siemens) or ``z`` (ohms).
        z0: (P,) in ohms: the reference of H where it is S, and of ``s()`` by default.
        delays: of the ideal lines, in seconds.
    """

    blocks: tuple[Reals, ...]
    b: Reals
    c: Reals
    d: Reals
    e: Reals
    domain: str
    z0: Reals
    delays: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update(
            {name: frozen(getattr(self, name)) for name in ("b", "c", "d", "e", "z0")},
            blocks=tuple(frozen(block) for block in self.blocks),
            delays=tuple(map(float, self.delays)),
        )

    def __repr__(self) -> str:
        size = f"order {self.order}, {self.states} states"
        if self.delays:
            size += f", {len(self.delays)} line{'s' * (len(self.delays) > 1)}"
        return f"Model({self.domain.upper()}, {self.ports} ports, {size})"

    @property
    def a(self) -> Reals:
        """A as a dense matrix, shape (n, n)."""
        return block_diagonal(self.blocks)

    @property
    def ports(self) -> int:
        return len(self.d) - 2 * len(self.delays)

    @property
    def core(self) -> Model:
        """The rational part, with the ends of the lines as further ports."""
        if not self.delays:
            return self
        inner = np.full(2 * len(self.delays), LINE_OHMS)
        return replace(self, z0=np.append(self.z0, inner), delays=())

    @property
    def states(self) -> int:
        """The rows of A."""
        return len(self.b)

    @property
    def poles(self) -> Complexes:
        """The eigenvalues of A in rad/s, shape (n,)."""
        return self._resolvent.poles.copy()

    @property
    def order(self) -> int:
        """The number of distinct poles, a pair as two."""
        return len(set(self.poles.tolist()))

    def response(self, frequency: ArrayLike) -> Complexes:
        """Return H in the model's own domain at each frequency in Hz, shape (K, P, P)."""
        s = 2j * np.pi * np.atleast_1d(np.asarray(frequency, float))
        value = rational_part(self, s)
        if not self.delays:
            return value
        from netgen.numerics.ideal_lines import outer_response

        return outer_response(value, np.outer(s.imag, self.delays))

    def s(self, frequency: ArrayLike, z0: ArrayLike | None = None) -> Complexes:
        """Return S at each frequency in Hz, shape (K, P, P), whatever the domain."""
        wanted = self.z0 if z0 is None else references(z0, self.ports)
        value = self.response(frequency)
        if self.domain == "s":
            return convert.renormalise(value, self.z0, wanted)
        return (convert.y_to_s if self.domain == "y" else convert.z_to_s)(value, wanted)

    def to_network(self, frequency: ArrayLike, z0: ArrayLike | None = None) -> Network:
        """Return the model sampled at these frequencies in Hz."""
        hertz = np.atleast_1d(frequency)
        return Network(hertz, self.s(hertz, z0), self.z0 if z0 is None else z0)

    def to_skrf(self, frequency: ArrayLike, z0: ArrayLike | None = None) -> Any:
        """Return the same as a scikit-rf Network."""
        skrf, data = optional("skrf", "scikit-rf"), self.to_network(frequency, z0)
        sweep = skrf.Frequency.from_f(data.frequency.copy(), unit="Hz")
        return skrf.Network(frequency=sweep, s=data.s.copy(), z0=np.tile(data.z0, (len(data.s), 1)))

    def to_scipy(self) -> Any:
        """Return H as a ``scipy.signal.StateSpace``, with time in seconds."""
        from scipy.signal import StateSpace

        self._require_rational("a state space")
        if self.e.any():
            cause = "this model has a term in s, which a state space cannot hold."
            raise NetgenError(f"{cause} Build it with domain='s', or use to_residues().")
        return StateSpace(self.a, self.b.copy(), self.c.copy(), self.d.copy())

    def to_residues(self) -> tuple[Complexes, Complexes]:
        """Return poles (M,) in rad/s and residues (M, P, P): H = Σ Rₘ/(s − pₘ) + D + sE.

        Both poles of each conjugate pair are listed.
        """
        self._require_rational("poles and residues")
        if any(np.linalg.cond(np.linalg.eig(one)[1]) > DEFECTIVE_CONDITION for one in self.blocks):
            cause = "this model has a multiple pole, so simple residues cannot describe it."
            raise NetgenError(f"{cause} Use its matrices a, b, c, d and e.")
        poles, residues = residues_of(as_modes(self))
        paired = poles.imag > 0
        return np.append(poles, poles[paired].conj()), np.vstack(
            [residues, residues[paired].conj()]
        )

    def _require_rational(self, form: str) -> None:
        if self.delays:
            cause = f"this model has delays, which {form} cannot hold."
            raise NetgenError(f"{cause} Use its core and delays, or build it with delay='off'.")

    @cached_property
    def _resolvent(self) -> Resolvent:
        return Resolvent(self.blocks, self.b, self.c)


def rational_part(model: Model, s: Complexes) -> Complexes:
    """Return H without any lines, at complex frequencies in rad/s."""
    return model._resolvent(s) + model.d + s[:, None, None] * model.e


def as_model(modes: Modes, domain: str, z0: Reals) -> Model:
    """Return the block-diagonal model, with the two states of a pair side by side."""
    terms = np.arange(len(modes.poles))
    order = np.argsort(np.concatenate([terms, terms[modes.paired]]), kind="stable")
    b, c = input_output_matrices(modes)
    blocks = tuple(block_of(pole) for pole in modes.poles)
    return Model(blocks, b[order], c[:, order], modes.d, modes.e, domain, z0)


def as_modes(model: Model) -> Modes:
    """Return the terms of a model, block by block."""
    poles = [pole_of(block) if block[-1, 0] >= block[0, -1] else None for block in model.blocks]
    starts = np.cumsum([0, *map(len, model.blocks)])
    own = np.array([pole for pole in poles if pole is not None], complex)
    first = starts[:-1][[pole is not None for pole in poles]]
    paired = (own.imag > 0)[:, None]
    b, c = (x[first] + 1j * paired * x[first + paired[:, 0]] for x in (model.b, model.c.T))
    parts, places = [Modes(own, c.conj() / (1 + paired), b, model.d, model.e)], [first]
    for block, pole, start in zip(model.blocks, poles, starts, strict=False):
        if pole is None:
            at = slice(start, start + len(block))
            parts.append(diagonalise(block, model.b[at], model.c[:, at], model.d, model.e))
            places.append(np.full(len(parts[-1].poles), start))
    return joined(parts).take(np.argsort(np.concatenate(places), kind="stable"))
