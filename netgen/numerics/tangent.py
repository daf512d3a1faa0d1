"""First derivatives of a sum of rank-one terms with respect to all its parameters.

The parameters form one real vector: the outputs row by row as in `leastsq`, then the inputs port by
port, then the poles. A term's derivative is a function of s times a matrix, so each block of the
normal matrix is a scalar Gram matrix with its rows and columns turned by the terms' vectors.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import as_pairs, to_complex, to_real
from netgen.numerics.leastsq import outputs, with_outputs
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Reals


def functions(poles: Complexes, omega: Reals, powers: int) -> Complexes:
    """Return the real bases of 1/(s − p), of the powers of s and of 1/(s − p)²; (F, K)."""
    paired, finite = poles.imag > 0, np.isfinite(omega)
    s = 1j * np.where(finite, omega, 0)
    scale = np.where(paired, 1.0, 0.5)[:, None] * finite
    upper, lower = np.reciprocal(s - poles[:, None]), np.reciprocal(s - poles.conj()[:, None])
    parts = []
    for first, second in ((upper, lower), (upper * upper, lower * lower)):
        parts.append(
            np.concatenate([scale * (first + second), 1j * (scale * (first - second))[paired]])
        )
    return np.concatenate([parts[0], [np.ones_like(s), s][:powers], parts[1]])


class _Turn:
    """Multiplication of each term's coefficient by a complex factor, acting on real forms."""

    def __init__(self, factors: Complexes, paired: Reals) -> None:
        upper = np.flatnonzero(paired)
        self._partner = np.concatenate([np.arange(len(paired)), upper])
        self._partner[upper] = len(paired) + np.arange(len(upper))
        self._same = np.concatenate([factors.real, factors.real[..., upper]], axis=-1)
        self._other = np.concatenate([factors.imag * paired, -factors.imag[..., upper]], axis=-1)

    def columns(self, matrices: Reals) -> Reals:
        """Return M·T for matrices (…, rows, n), where T is the multiplication's matrix."""
        swapped = matrices.take(self._partner, axis=-1)
        return matrices * self._same[..., None, :] + swapped * self._other[..., None, :]

    def rows(self, matrices: Reals) -> Reals:
        """Return Tᵀ·M for matrices (…, n, columns)."""
        swapped = matrices.take(self._partner, axis=-2)
        return matrices * self._same[..., None] + swapped * self._other[..., None]


class Tangent:
    """The Jacobian of H at one model, through its products. Couplings that are zero stay so.

    Attributes:
        linear: how many of the parameters, the first ones, are outputs.
    """

    def __init__(self, modes: Modes, samples: Samples) -> None:
        self._modes, self._samples = modes, samples
        self._functions = functions(modes.poles, samples.omega, samples.powers)
        self._width = modes.states + samples.powers * modes.ports
        self._outputs = modes.ports * self._width
        inputs = to_real((modes.b.T != 0) * (1 + 1j), modes.paired).ravel() != 0
        free = outputs(modes, samples.powers).ravel() != 0
        self.linear = int(free.sum())
        self._all = np.concatenate([free, inputs, np.ones(modes.states, bool)])
        self._free = slice(None) if self._all.all() else np.flatnonzero(self._all)

    def moved(self, step: Reals) -> Modes:
        """Return the model after a step. Its poles may be unstable."""
        modes, free, step = self._modes, step, np.zeros(len(self._all))
        step[self._free] = free
        x = outputs(modes, self._samples.powers) + step[: self._outputs].reshape(modes.ports, -1)
        rest = to_complex(step[self._outputs :].reshape(modes.ports + 1, -1), modes.paired)
        new = with_outputs(modes, x)
        return Modes(modes.poles + rest[-1], new.c, modes.b + rest[:-1].T, new.d, new.e)

    def _spread(self, inner: Reals) -> Reals:
        """Return rows of parameters from the entries' products with the functions (L, P, P, F)."""
        modes, paired, states = self._modes, self._modes.paired, self._modes.states
        first, second = (
            to_complex(inner[..., :states], paired),
            to_complex(inner[..., -states:], paired),
        )
        b, c = modes.b.T.conj(), modes.c.T.conj()
        direct = inner[..., states:-states].swapaxes(2, 3).reshape(len(inner), modes.ports, -1)
        rows = np.concatenate([to_real((first * b).sum(axis=2), paired), direct], axis=2)
        inputs = to_real((first * c[:, None]).sum(axis=1), paired)
        poles = to_real(((second * b).sum(axis=2) * c).sum(axis=1), paired)
        return np.hstack([rows.reshape(len(inner), -1), inputs.reshape(len(inner), -1), poles])

    def pull(self, weighted: Complexes) -> Reals:
        """Return Jᵀr for the residual times the squared weights, (P, P, K)."""
        return self._spread((as_pairs(weighted) @ as_pairs(self._functions).T)[None])[0, self._free]

    def rows(self, omega: Reals, u: Complexes, v: Complexes) -> Reals:
        """Return the gradient of Re uᴴH(jω)v for each frequency (L,) and its u, v (L, P)."""
        modes, paired, states = self._modes, self._modes.paired, self._modes.states
        values = functions(modes.poles, omega, self._samples.powers).T

        def along(part: Complexes, *vectors: tuple[Complexes, Complexes]) -> Complexes:
            """The response to each real coefficient, once the terms' vectors have met u or v."""
            for direction, terms in vectors:
                real, imaginary = (
                    _Turn(x @ terms.T, paired) for x in (direction.real, direction.imag)
                )
                part = (real.columns(part[:, None]) + 1j * imaginary.columns(part[:, None]))[:, 0]
            return part

        out, into = (u.conj(), modes.c), (v, modes.b)
        direct = (values[:, states:-states, None] * v[:, None, :]).reshape(len(v), -1)
        driven = np.hstack([along(values[:, :states], into), direct])
        parts = [_outer(u.conj(), driven), _outer(v, along(values[:, :states], out))]
        return np.hstack([*parts, along(values[:, -states:], into, out).real])[:, self._free]

    def normal(self) -> Reals:
        """Return the lower triangle of JᵀJ; what stands above it means nothing."""
        modes, width = self._modes, self._width
        ports, states, paired = modes.ports, modes.states, modes.paired
        gram = self._scalar_grams()
        by_b, by_c = _Turn(modes.b.T, paired), _Turn(modes.c.T[:, None], paired)
        by_both = _Turn(modes.c.T[:, None] * modes.b.T, paired)
        # Each entry's Gram matrix times its outputs' Jacobian: (P or 1, P, F, width).
        right = np.zeros((len(gram), ports, gram.shape[2], width))
        right[..., :states] = by_b.columns(gram[..., :states])
        for k in range(self._samples.powers):
            right[:, range(ports), :, states + k * ports + np.arange(ports)] = gram[
                ..., states + k
            ].swapaxes(0, 1)
        own = np.zeros((len(gram), width, width))
        own[:, :states] = by_b.rows(right[:, :, :states]).sum(axis=1)
        own[:, states:] = right[:, :, states:-states].swapaxes(1, 2).reshape(len(gram), -1, width)
        matrix = np.zeros((self._outputs + (ports + 1) * states,) * 2)
        lower = matrix[self._outputs :, : self._outputs].reshape(ports + 1, states, ports, width)
        lower[:-1] = by_c.rows(right[:, :, :states]).transpose(1, 2, 0, 3)
        moved = by_b.rows(right[:, :, -states:]).sum(axis=1, keepdims=True)
        lower[-1] = by_c.rows(moved)[:, 0].swapaxes(0, 1)
        seen = by_c.columns(gram[..., :states])
        inputs = by_c.rows(seen[:, :, :states]).sum(axis=0)
        mixed = by_b.rows(by_c.rows(seen[:, :, -states:]).sum(axis=0))
        for k in range(ports):
            at = slice(k * width, (k + 1) * width)
            matrix[at, at] = own[k % len(own)]
            at = slice(self._outputs + k * states, self._outputs + (k + 1) * states)
            matrix[at, at], matrix[-states:, at] = inputs[k % len(inputs)], mixed[k]
        squares = gram[..., -states:, -states:]
        if len(gram) == 1:
            squares = by_b.rows(by_b.columns(squares)).sum(axis=1, keepdims=True)
            by_both = by_c
        matrix[-states:, -states:] = by_both.rows(by_both.columns(squares)).sum(axis=(0, 1))
        return matrix[self._free][:, self._free]

    def _scalar_grams(self) -> Reals:
        """Return the functions' Gram matrix for each entry, (P, P, F, F) or (1, 1, F, F)."""
        weight = self._samples.weight
        known: dict[bytes, Reals] = {}
        grams = []
        for row in weight.reshape(-1, weight.shape[2]):
            if (key := row.tobytes()) not in known:
                scaled = as_pairs(self._functions * row)
                known[key] = scaled @ scaled.T
            grams.append(known[key])
        return np.reshape(grams, (*weight.shape[:2], *grams[0].shape))


def _outer(ports: Complexes, states: Complexes) -> Reals:
    """Return Re(ports ⊗ states), row by row."""
    both = (
        ports.real[:, :, None] * states.real[:, None]
        - ports.imag[:, :, None] * states.imag[:, None]
    )
    return both.reshape(len(ports), -1)
