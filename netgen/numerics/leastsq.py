"""Linear least squares for the output side of a model: c, d and e, with the poles and b fixed.

Row i of H is linear in the real vector xᵢ = (c[:, i] in real form, d[i], e[i]), so the rows are
separate problems. They share one factorisation where they share weights and sparsity. The input
side is the same problem for the transposed model.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from netgen.numerics.basis import Basis, cauchy_kernels, real_form, to_complex, to_real
from netgen.numerics.groups import port_groups
from netgen.numerics.linalg import Triangular, cholesky, invert_lower
from netgen.numerics.modes import CHUNK, Modes
from netgen.numerics.multipole import InterpolatedBasis
from netgen.numerics.samples import Samples
from netgen.numerics.windows import OVERLAP, conjugate_gradients, windows_of
from netgen.support.arrays import Complexes, Indices, Mask, Reals
from netgen.support.threads import side_by_side

WORTH_A_CORE = 250  # unknowns in one factorisation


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


@lru_cache(maxsize=2)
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
        for k, group in enumerate(modes.groups):
            states[:, group] = inner[:, :, k] @ modes.b[group].conj().T
    else:
        states = np.einsum("ijm,mj->im", inner, modes.b.conj())
    return np.hstack([to_real(states, modes.paired), *np.moveaxis(z[..., size:], 2, 0)])


class Grams:
    """The Gram matrices of the rows' problems, made on demand."""

    def __init__(self, modes: Modes, basis: Basis, weight: Reals) -> None:
        self._modes, self._basis = modes, basis
        squared, shape = (weight**2).reshape(-1, weight.shape[2]), weight.shape[:2]
        self._squared = squared
        self._sums = basis.sums(squared).reshape(*shape, -1)
        self._powers = [
            basis.correlate(squared * power).reshape(*shape, -1) for power in basis.polynomial
        ]

    @cached_property
    def _kernels(self) -> tuple[Complexes, Complexes]:
        return cauchy_kernels(self._basis.poles)

    def of_row(self, row: int, terms: Indices | None = None) -> Reals:
        """Return the Gram matrix of one row, for the given terms (default: all), d and e."""
        modes, basis = self._modes, self._basis
        row, b, paired, index = row % len(self._sums), modes.b, modes.paired, modes.distinct[1]
        if terms is not None:
            b, paired, index = b[terms], paired[terms], index[terms]
        if 2 * len(index) < len(basis.poles):
            hermitian, symmetric = cauchy_kernels(basis.poles[index])
        elif terms is not None or modes.groups:
            hermitian, symmetric = (one.take(index, 0).take(index, 1) for one in self._kernels)
        else:
            hermitian, symmetric = self._kernels
        weighted = self._sums[row].T[index] * b
        ports, states = b.shape[1], len(b) + np.count_nonzero(paired)
        gram = np.zeros((states + basis.powers * ports,) * 2)
        left, right = np.hstack([weighted, b]), np.hstack([b, weighted]).T
        hermitian, symmetric = hermitian * (left.conj() @ right), symmetric * (left @ right)
        real_form(hermitian, symmetric, paired, gram[:states, :states])
        for k, inner in enumerate(self._powers):
            at = states + k * ports + np.arange(ports)
            cross = to_complex(inner[row, :, : basis.size], basis.paired)[:, index] * b.T.conj()
            gram[at, :states] = to_real(cross, paired)
            gram[:states, at] = gram[at, :states].T
            gram[at, at] = inner[row, :, basis.size + k]  # 1 and jω are orthogonal
        return gram

    @property
    def states(self) -> int:
        return self._modes.states

    @cached_property
    def norms(self) -> Reals:
        """The weighted norm of each state's partial fraction, without a pinned 0 Hz; shape (n,)."""
        modes, squared = self._modes, self._squared.mean(axis=0)
        squared *= self._basis.omega > 0  # d makes up for that much
        sums, poles = self._basis.sums(squared[None])[0], self._basis.poles
        own = -(sums.real / poles.real + (sums / poles).real) / np.where(poles.imag > 0, 1, 4)
        norms = np.sqrt(abs(own))[modes.distinct[1]]
        return np.concatenate([norms, norms[modes.paired]])

    def independent(self, width: int) -> list[Mask]:
        """Return the sets of a row's unknowns that share no input, where that saves time."""
        modes = self._modes
        if modes.states < WORTH_A_CORE:
            return [np.ones(width, bool)]
        used = np.vstack([modes.b != 0, (modes.b != 0)[modes.paired]])
        used = np.vstack([used, *[np.eye(modes.ports, dtype=bool)] * self._basis.powers])
        return [
            used[:width, ports].sum(axis=1) > 0
            for ports in port_groups(used.T.astype(float) @ used > 0)
        ]

    def windows(self, width: int, overlap: float) -> list[Mask]:
        """Return overlapping sets of a row's unknowns, each with d and e. A small model has one."""
        modes, (poles, index) = self._modes, self._modes.distinct
        rest = np.ones(width - modes.states, bool)
        terms = (one[index] for one in windows_of(poles, modes.ports * (not modes.groups), overlap))
        return [np.concatenate([one, one[modes.paired], rest]) for one in terms]

    def restricted(self, row: int, free: Mask) -> Reals:
        """Return the Gram matrix of one row's free unknowns."""
        if free.all():
            return self.of_row(row)
        paired, states = self._modes.paired, self._modes.states
        used = to_complex(free[:states].astype(float), paired) != 0
        listed = np.concatenate([used, used[paired], np.ones(len(free) - states, bool)])
        kept = np.flatnonzero(free[listed])
        gram = self.of_row(row, None if used.all() else np.flatnonzero(used))
        return gram.take(kept, 0).take(kept, 1)


@dataclass(frozen=True)
class Factor:
    """Rows of H that share their free unknowns and the Cholesky factor of their Gram matrix."""

    rows: Indices
    columns: Indices
    lower: Reals

    @cached_property
    def whitener(self) -> Reals:
        return invert_lower(self.lower)

    @cached_property
    def _triangular(self) -> Triangular:
        return Triangular(self.lower)

    def solved(self, right: Reals) -> Reals:
        """Return right·gram⁻¹. A large factor is not inverted for that alone."""
        if len(self.lower) < WORTH_A_CORE or "whitener" in vars(self):
            return right @ self.whitener.T @ self.whitener
        return self._triangular.solved(right)


def factorise(
    grams: Grams, free: Mask, shared: bool, ridge: float = 0.0, windows: list[Mask] | None = None
) -> list[Factor]:
    """Factorise once for each different row problem. `free` has the shape of `outputs`."""
    alike: dict[object, tuple[Mask, list[int]]] = {}
    for row, pattern in enumerate(free):
        if pattern.any():
            alike.setdefault(pattern.tobytes() if shared else row, (pattern, []))[1].append(row)
    parts = grams.independent(free.shape[1])
    parts = [part & window for part in parts for window in windows] if windows else parts
    problems = [(pattern & part, rows) for pattern, rows in alike.values() for part in parts]

    def factor(problem: tuple[Mask, list[int]]) -> Factor:
        pattern, rows = problem
        gram = grams.restricted(rows[0], pattern)
        if ridge:
            terms = np.arange(np.count_nonzero(pattern[: grams.states]))
            gram[terms, terms] += ridge * grams.norms[pattern[: grams.states]]
        return Factor(np.array(rows), np.flatnonzero(pattern), cholesky(gram))

    problems = [one for one in problems if one[0].any()]
    largest = max((pattern.sum() for pattern, _ in problems), default=0)
    return side_by_side(factor, problems, largest > WORTH_A_CORE or len(windows or ()) > 1)


def solve(factors: list[Factor], right: Reals) -> Reals:
    """Return gram⁻¹·right for every row, and zero for the fixed unknowns."""
    x = np.zeros_like(right)
    for factor in factors:
        at = factor.rows[:, None], factor.columns
        x[at] += factor.solved(right[at])
    return x


def unwhitened(factors: list[Factor], move: Reals, shape: tuple[int, ...]) -> Reals:
    """Return the change of the outputs that a move in whitened coordinates stands for."""
    x, first = np.zeros(shape), 0
    for factor in factors:
        part = move[first : first + len(factor.rows) * len(factor.columns)]
        x[factor.rows[:, None], factor.columns] += (
            part.reshape(len(factor.rows), -1) @ factor.whitener
        )
        first += len(part)
    return x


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
        parts = [inner[one.rows[:, None], one.columns] @ one.whitener.T for one in self.factors]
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
