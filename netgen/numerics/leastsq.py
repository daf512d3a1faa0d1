"""Linear least squares for the output side of a model: c, d and e, with the poles and b held.

Row i of H is linear in the real vector xᵢ = (c[:, i] in real form, d[i], e[i]), which is called the
row's *outputs*. So minimising Σ w²·|H − values|² is a separate problem for each row, with the
normal equations Gᵢ·xᵢ = gᵢ. Where each term has a single input, this is the residue step of vector
fitting. The input side, b, is the same problem for the transposed model.

`grams` makes the Gᵢ and `factors` factorises them. This module has the products with the Jacobian
(`response`) and with its transpose (`gradient`), and puts the parts together.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from netgen.numerics.basis import Basis, to_complex, to_real
from netgen.numerics.conjugate_gradients import conjugate_gradients
from netgen.numerics.factors import factorise, solve, unwhitened
from netgen.numerics.grams import Grams
from netgen.numerics.modes import Modes
from netgen.numerics.multipole import InterpolatedBasis
from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Mask, Reals

# From this many poles times samples on, a basis interpolates its distant poles. The plain table of
# so many pairs takes 16 MB.
INTERPOLATE_FROM = 1 << 19
# The stages ask for the same few bases in turn, so the latest are kept: fewer of the large kind.
CACHED_PLAIN_BASES = 6
CACHED_INTERPOLATED_BASES = 3
# How far a window of poles reaches into each neighbour, as a share of its width.
WINDOW_OVERLAP = 0.25


def basis_at(poles: Complexes, omega: Reals, powers: int = 1) -> Basis:
    """Return the basis of these poles on this grid. It is cached, and must not be changed."""
    # Arrays cannot be the keys of a cache, but their bytes can.
    pole_bytes = poles.astype(complex).tobytes()
    omega_bytes = omega.astype(float).tobytes()
    if len(poles) * len(omega) < INTERPOLATE_FROM:
        return _plain_basis(pole_bytes, omega_bytes, powers)
    return _interpolated_basis(pole_bytes, omega_bytes, powers)


def basis_of(modes: Modes, omega: Reals, powers: int = 1) -> Basis:
    """Return the basis of the model's distinct poles, which the functions here expect."""
    return basis_at(modes.distinct[0], omega, powers)


@lru_cache(maxsize=CACHED_PLAIN_BASES)
def _plain_basis(poles: bytes, omega: bytes, powers: int) -> Basis:
    return Basis(np.frombuffer(poles, complex), np.frombuffer(omega), powers)


@lru_cache(maxsize=CACHED_INTERPOLATED_BASES)
def _interpolated_basis(poles: bytes, omega: bytes, powers: int) -> Basis:
    return InterpolatedBasis(np.frombuffer(poles, complex), np.frombuffer(omega), powers)


def response(modes: Modes, basis: Basis) -> Complexes:
    """Return H on the basis's grid, shape (P, P, K), with d and e if the basis has their powers."""
    ports = modes.ports
    residues = to_real(modes.residues(), basis.paired)
    direct = [modes.d[:, :, None], modes.e[:, :, None]][: basis.powers]
    coefficients = np.concatenate([residues, *direct], axis=2)
    return basis.evaluate(coefficients.reshape(ports**2, -1)).reshape(ports, ports, -1)


def error_of(modes: Modes, samples: Samples) -> float:
    """Return the norm of the model's weighted error at the measured samples."""
    basis = basis_of(modes, samples.omega, samples.powers)
    return samples.error(response(modes, basis))


def outputs(modes: Modes, powers: int) -> Reals:
    """Return the xᵢ of all rows, shape (P, states + powers·P). They include e if `powers` is 2."""
    direct = [modes.d, modes.e][:powers]
    return np.hstack([to_real(modes.c.T, modes.paired), *direct])


def with_outputs(modes: Modes, x: Reals) -> Modes:
    """Return the model whose `outputs` are x. It keeps its e if x holds none."""
    d_start = modes.states
    e_start = d_start + modes.ports
    c = to_complex(x[:, :d_start], modes.paired).T
    d = x[:, d_start:e_start]
    e = x[:, e_start:] if x.shape[1] > e_start else modes.e
    return Modes(modes.poles, c, modes.b, d, e)


def gradient(modes: Modes, basis: Basis, values: Complexes) -> Reals:
    """Return the gradient of Re Σ conj(values)·H with respect to the outputs, shaped like them.

    `values` is (P, P, K), and the sum is over all of it. For w²·(data − H) the result is the right
    side of the normal equations for a change of the outputs.
    """
    ports = modes.ports
    products = basis.correlate(values.reshape(ports**2, -1)).reshape(ports, ports, -1)
    by_residue = to_complex(products[..., : basis.size], basis.paired)
    by_direct = np.moveaxis(products[..., basis.size :], 2, 0)

    # A term adds cᵢ·bⱼ to its pole's residue, so the chain rule sums over j with b̄ⱼ.
    if modes.terms_by_pole:
        pole_index = modes.distinct[1]
        by_c = np.empty((ports, len(modes.poles)), complex)
        for terms in modes.terms_by_rank:
            matrices = np.moveaxis(by_residue, 2, 0)[pole_index[terms[:, 0]]]
            by_c[:, terms] = (matrices @ modes.b[terms].conj().swapaxes(1, 2)).swapaxes(0, 1)
    else:
        by_c = np.einsum("ijm,mj->im", by_residue, modes.b.conj())
    return np.hstack([to_real(by_c, modes.paired), *by_direct])


class OutputProblem:
    """The factorised least squares for the outputs of a model.

    It minimises, over the change Δ of the free outputs,

        Σ w²·|H − values|² + ridge·Σₘ ‖φₘ‖·|Δcₘ|²,

    where ‖φₘ‖ is the weighted norm of the term's partial fraction. The ridge serves tied models, in
    which b is to change as much as c: the product of both changes then adds an error of about
    ‖φₘ‖·|Δcₘ|², which the linear problem does not see. So a ridge has the units of the error.

    A long model is factorised in overlapping windows of poles. A whitened move (see `factors`) is
    then a sum of moves in the windows, and its norm is only roughly the error that it adds.

    Attributes:
        basis: that of the model's distinct poles, on the samples' grid.
        free: which outputs may change, shaped like `outputs`. By default they are those that are
            not exactly zero, so that a sparse model stays sparse.
        windows: the sets of a row's unknowns that are factorised apart. A small model has one.
        factors: the Cholesky factors of the normal equations.
    """

    def __init__(
        self,
        modes: Modes,
        samples: Samples,
        basis: Basis | None = None,
        free: Mask | None = None,
        ridge: float = 0.0,
        overlap: float = WINDOW_OVERLAP,
    ) -> None:
        if basis is None:
            basis = basis_of(modes, samples.omega, samples.powers)
        if free is None:
            free = outputs(modes, samples.powers) != 0
        self.samples = samples
        self.basis = basis
        self.free = free
        self.ridge = ridge
        self.grams = Grams(modes, basis, samples.weight)
        self.windows = self.grams.windows(free.shape[1], overlap)
        self.factors = factorise(self.grams, free, samples.shared_weight, ridge, self.windows)

    def whitened(self, gradients: Reals) -> Reals:
        """Return a gradient, given in the shape of `outputs`, as a flat whitened vector."""
        if not self.factors:
            return np.zeros(0)
        parts = [factor.whitened(gradients[factor.index]).ravel() for factor in self.factors]
        return np.concatenate(parts)

    def unwhitened(self, move: Reals) -> Reals:
        """Return the change of `outputs` that a flat whitened move stands for."""
        return unwhitened(self.factors, move, self.free.shape)

    def refit(self, modes: Modes) -> Modes:
        """Return the model with the best outputs.

        It solves for the change from `modes`, so the Gram matrix's rounding errs only by a share
        of that change. `modes` must have this problem's poles. If its b differs a little from the
        factorised one, the result is a step towards the optimum.
        """
        samples = self.samples
        squared_weight = samples.weight**2
        residual = samples.values - response(modes, self.basis)
        weighted_residual = residual * squared_weight
        right = gradient(modes, self.basis, weighted_residual)
        if len(self.windows) == 1:
            change = solve(self.factors, right)
        else:
            change = conjugate_gradients(
                times_gram=partial(self._times_gram, modes, squared_weight),
                precondition=partial(solve, self.factors),
                right=right,
                squared_error=np.vdot(residual, weighted_residual).real,
            )
        return with_outputs(modes, outputs(modes, samples.powers) + change)

    def _times_gram(self, modes: Modes, squared_weight: Reals, x: Reals) -> Reals:
        """Return Gᵢ·xᵢ for each row, ridge included, without forming the whole Gᵢ."""
        weighted_response = response(with_outputs(modes, x), self.basis) * squared_weight
        product = gradient(modes, self.basis, weighted_response)
        states = modes.states
        product[:, :states] += self.ridge * self.grams.norms * x[:, :states]
        return product


def alternate(modes: Modes, samples: Samples, basis: Basis, sweeps: int = 1) -> Modes:
    """Refit the input vectors b and then the output vectors c, `sweeps` times.

    H is linear in each while the other is held, so this is alternating least squares.
    """
    transposed_samples = samples.transposed()
    for _ in range(sweeps):
        transposed = modes.transposed()
        transposed = OutputProblem(transposed, transposed_samples, basis).refit(transposed)
        modes = transposed.transposed()
        modes = OutputProblem(modes, samples, basis).refit(modes)
    return modes
