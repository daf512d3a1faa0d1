"""Linear least squares for the output side of a model: c, d and e, with the poles and b fixed.

Row i of H is linear in the real vector xᵢ = (c[:, i] in real form, d[i], e[i]), so the rows are
separate problems. They share one factorisation where they share weights and sparsity. The input
side is the same problem for the transposed model.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from netgen.numerics.basis import Basis, to_complex, to_real
from netgen.numerics.factors import factorise, solve, unwhitened
from netgen.numerics.grams import Grams
from netgen.numerics.modes import CHUNK, Modes
from netgen.numerics.multipole import InterpolatedBasis
from netgen.numerics.samples import Samples
from netgen.numerics.windows import OVERLAP, conjugate_gradients
from netgen.support.arrays import Complexes, Mask, Reals


def basis_at(poles: Complexes, omega: Reals, powers: int = 1) -> Basis:
    """Return the basis of these poles. The stages ask for the same few in turn."""
    key = poles.astype(complex).tobytes(), omega.astype(float).tobytes(), powers
    return _small(*key) if len(poles) * len(omega) < CHUNK / 2 else _large(*key)


def basis_of(modes: Modes, omega: Reals, powers: int = 1) -> Basis:
    """Return the basis of the model's distinct poles, which the functions here expect."""
    return basis_at(modes.distinct[0], omega, powers)


@lru_cache(maxsize=6)
def _small(poles: bytes, omega: bytes, powers: int) -> Basis:
    return Basis(np.frombuffer(poles, complex), np.frombuffer(omega), powers)


@lru_cache(maxsize=3)
def _large(poles: bytes, omega: bytes, powers: int) -> Basis:
    return InterpolatedBasis(np.frombuffer(poles, complex), np.frombuffer(omega), powers)


def response(modes: Modes, basis: Basis) -> Complexes:
    """Return H on the basis's grid, shape (P, P, K)."""
    parts = [to_real(modes.residues(), basis.paired), modes.d[:, :, None], modes.e[:, :, None]]
    coefficients = np.concatenate(parts[: 1 + basis.powers], axis=2).reshape(modes.ports**2, -1)
    return basis.evaluate(coefficients).reshape(modes.ports, modes.ports, -1)


def error_of(modes: Modes, samples: Samples) -> float:
    return samples.error(response(modes, basis_of(modes, samples.omega, samples.powers)))


def outputs(modes: Modes, powers: int) -> Reals:
    """Return every xᵢ, shape (P, n + powers·P)."""
    return np.hstack([to_real(modes.c.T, modes.paired), modes.d, modes.e][: 1 + powers])


def with_outputs(modes: Modes, x: Reals) -> Modes:
    states, ports = modes.states, modes.ports
    c = to_complex(x[:, :states], modes.paired).T
    e = x[:, states + ports :] if x.shape[1] > states + ports else modes.e
    return Modes(modes.poles, c, modes.b, x[:, states : states + ports], e)


def gradient(modes: Modes, basis: Basis, values: Complexes) -> Reals:
    """Return the inner products of values (P, P, K) with each unknown's response, as `outputs`."""
    ports, size = modes.ports, basis.size
    z = basis.correlate(values.reshape(ports**2, -1)).reshape(ports, ports, -1)
    inner = to_complex(z[..., :size], basis.paired)
    if modes.groups:
        states = np.empty((ports, len(modes.poles)), complex)
        for at in modes.stacks:
            own = np.moveaxis(inner, 2, 0)[modes.distinct[1][at[:, 0]]]
            states[:, at] = (own @ modes.b[at].conj().swapaxes(1, 2)).swapaxes(0, 1)
    else:
        states = np.einsum("ijm,mj->im", inner, modes.b.conj())
    return np.hstack([to_real(states, modes.paired), *np.moveaxis(z[..., size:], 2, 0)])


class OutputProblem:
    """The factorised problem. Unknowns that are exactly zero stay so: sparsity is kept.

    A `ridge`, in units of the error, charges each term's change of c, squared, by the norm of its
    partial fraction. That bounds what the same change of b would add to the error.

    A large model's factors are those of overlapping windows. Whitened, a move is then a sum of
    moves in the windows, whose norm is only about its error.
    """

    def __init__(
        self,
        modes: Modes,
        samples: Samples,
        basis: Basis | None = None,
        free: Mask | None = None,
        ridge: float = 0.0,
        overlap: float = OVERLAP,
    ) -> None:
        self.samples, self.ridge = samples, ridge
        self.basis = basis or basis_of(modes, samples.omega, samples.powers)
        self.free = outputs(modes, samples.powers) != 0 if free is None else free
        self.grams = Grams(modes, self.basis, samples.weight)
        self.windows = self.grams.windows(self.free.shape[1], overlap)
        self.factors = factorise(self.grams, self.free, samples.shared, ridge, self.windows)

    def whitened(self, inner: Reals) -> Reals:
        """Return a gradient in the coordinates in which the error is the Euclidean norm."""
        parts = [one.whitened(inner[one.at]) for one in self.factors]
        return np.concatenate([np.zeros(0), *(part.ravel() for part in parts)])

    def unwhitened(self, move: Reals) -> Reals:
        return unwhitened(self.factors, move, self.free.shape)

    def refit(self, modes: Modes) -> Modes:
        """Return the optimum. Solving for the change keeps the Gram matrix's rounding out of it."""
        samples, squared = self.samples, self.samples.weight**2
        residual = samples.values - response(modes, self.basis)
        right = gradient(modes, self.basis, residual * squared)

        def gram(x: Reals) -> Reals:
            inner = gradient(
                modes, self.basis, response(with_outputs(modes, x), self.basis) * squared
            )
            inner[:, : modes.states] += self.ridge * self.grams.norms * x[:, : modes.states]
            return inner

        if len(self.windows) == 1:
            step = solve(self.factors, right)
        else:
            error = np.vdot(residual, residual * squared).real
            step = conjugate_gradients(gram, lambda x: solve(self.factors, x), right, error)
        return with_outputs(modes, outputs(modes, samples.powers) + step)


def alternate(modes: Modes, samples: Samples, basis: Basis, sweeps: int = 1) -> Modes:
    """Refit the inputs and then the outputs, `sweeps` times."""
    flipped = samples.transposed()
    for _ in range(sweeps):
        modes = modes.transposed()
        modes = OutputProblem(modes, flipped, basis).refit(modes).transposed()
        modes = OutputProblem(modes, samples, basis).refit(modes)
    return modes
