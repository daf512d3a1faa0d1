"""The Jacobian J of a model's response with respect to all its parameters, for Gauss–Newton steps.

To first order, entry (i, j) of H = Σₘ cₘbₘᵀ/(s − pₘ) + d + s·e changes by

    δHᵢⱼ = Σₘ [(bₘⱼ·δcₘᵢ + cₘᵢ·δbₘⱼ)/(s − pₘ) + cₘᵢ·bₘⱼ·δpₘ/(s − pₘ)²] + δdᵢⱼ + s·δeᵢⱼ,

plus the conjugates of the paired terms. So every entry is a sum of the same F = 2n + powers scalar
functions: the *fractions* 1/(s − p), the powers of s, and the *squares* 1/(s − p)². Its
coefficients are the changes of the parameters, times bₘⱼ, cₘᵢ or both.

J is therefore never formed. Each block of JᵀJ is a block of the functions' Gram matrix, with its
rows and columns multiplied by those factors and summed over the entries.

The parameters are one real vector, with each part in real form (see `basis`):

    outputs   P·(n + powers·P)   c[:, i], d[i] and e[i] for each row i, as in `leastsq`
    inputs    P·n                b[:, j] for each port j
    poles     n

Outputs that are zero, and inputs whose complex value is zero, are left out, so they stay zero.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.basis import as_pairs, for_each_state, to_complex, to_real
from netgen.numerics.leastsq import outputs, with_outputs
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.support.arrays import Complexes, Mask, Reals


def _scalar_functions(poles: Complexes, omega: Reals, powers: int) -> Complexes:
    """Return the fractions, the powers of s and the squares at s = jω, shape (F, K).

    Both the fractions and the squares are combined into real functions as in `basis`. At ω = ∞
    only the constant is not zero.
    """
    paired = poles.imag > 0
    finite = np.isfinite(omega)
    s = 1j * np.where(finite, omega, 0)
    # A real pole is its own conjugate, so the sum below has it twice.
    scale = np.where(finite, np.where(paired, 1.0, 0.5)[:, None], 0.0)

    def real_functions(of_pole: Complexes, of_conjugate: Complexes) -> Complexes:
        sums = scale * (of_pole + of_conjugate)
        differences = 1j * (scale * (of_pole - of_conjugate))[paired]
        return np.concatenate([sums, differences])

    upper = np.reciprocal(s - poles[:, None])
    lower = np.reciprocal(s - poles.conj()[:, None])
    fractions = real_functions(upper, lower)
    squares = real_functions(upper * upper, lower * lower)
    return np.concatenate([fractions, [np.ones_like(s), s][:powers], squares])


class _Multiplier:
    """The real matrix T (n, n) that multiplies each term's coefficient by a complex factor f.

    On the real and imaginary part of a pair's coefficient it is [[Re f, −Im f], [Im f, Re f]]. So
    each row and column has only two entries, and a product with T is elementwise. Factors
    (..., M) give a stack of such matrices, whose leading axes broadcast.
    """

    def __init__(self, factors: Complexes, paired: Mask) -> None:
        pairs = np.flatnonzero(paired)
        # The other state of the same pair. That of a real pole is itself, with a factor of zero.
        self._partner = np.concatenate([np.arange(len(paired)), pairs])
        self._partner[pairs] = len(paired) + np.arange(len(pairs))
        self._diagonal = for_each_state(factors.real, paired)
        imaginary = np.where(paired, factors.imag, 0)
        self._off_diagonal = np.concatenate([imaginary, -imaginary[..., pairs]], axis=-1)

    def columns(self, matrices: Reals) -> Reals:
        """Return X·T for matrices X (..., rows, n)."""
        swapped = matrices.take(self._partner, axis=-1)
        return matrices * self._diagonal[..., None, :] + swapped * self._off_diagonal[..., None, :]

    def rows(self, matrices: Reals) -> Reals:
        """Return Tᵀ·X for matrices X (..., n, columns)."""
        swapped = matrices.take(self._partner, axis=-2)
        return matrices * self._diagonal[..., None] + swapped * self._off_diagonal[..., None]


class Tangent:
    """The Jacobian at one model, which must have terms, through the products that a descent needs.

    Attributes:
        output_count: how many of the parameters, the first ones, are outputs. H is linear in those.
    """

    def __init__(self, modes: Modes, samples: Samples) -> None:
        self._modes = modes
        self._samples = samples
        states = modes.states
        self._functions = _scalar_functions(modes.poles, samples.omega, samples.powers)
        # Where each kind is among the functions.
        self._fractions = slice(0, states)
        self._powers = slice(states, states + samples.powers)
        self._squares = slice(states + samples.powers, None)

        self._row_width = states + samples.powers * modes.ports
        self._output_count = modes.ports * self._row_width
        free_outputs = outputs(modes, samples.powers).ravel() != 0
        free_inputs = for_each_state(modes.b.T != 0, modes.paired).ravel()
        free = np.concatenate([free_outputs, free_inputs, np.ones(states, bool)])
        self.output_count = int(free_outputs.sum())
        self._parameter_count = len(free)
        self._free = slice(None) if free.all() else np.flatnonzero(free)  # a slice copies nothing

    def moved(self, step: Reals) -> Modes:
        """Return the model after a step in the parameters. Its poles may be unstable."""
        modes = self._modes
        change = np.zeros(self._parameter_count)
        change[self._free] = step
        output_change = change[: self._output_count].reshape(modes.ports, -1)
        new = with_outputs(modes, outputs(modes, self._samples.powers) + output_change)
        # One row for the inputs of each port, and a last one for the poles.
        rest = to_complex(change[self._output_count :].reshape(modes.ports + 1, -1), modes.paired)
        return Modes(modes.poles + rest[-1], new.c, modes.b + rest[:-1].T, new.d, new.e)

    def gradient(self, weighted: Complexes) -> Reals:
        """Return Re Jᴴr, one number for each parameter, for r (P, P, K).

        With r = w²·(values − H), this is the right side of the normal equations.
        """
        modes = self._modes
        paired = modes.paired
        products = as_pairs(weighted) @ as_pairs(self._functions).T  # (P, P, F)
        with_fractions = to_complex(products[..., self._fractions], paired)
        with_squares = to_complex(products[..., self._squares], paired)
        b = modes.b.T.conj()
        c = modes.c.T.conj()

        by_c = to_real((with_fractions * b).sum(axis=1), paired)
        by_direct = products[..., self._powers].swapaxes(1, 2).reshape(modes.ports, -1)
        by_outputs = np.concatenate([by_c, by_direct], axis=1)
        by_inputs = to_real((with_fractions * c[:, None]).sum(axis=0), paired)
        by_poles = to_real(((with_squares * b).sum(axis=1) * c).sum(axis=0), paired)
        return np.concatenate([by_outputs.ravel(), by_inputs.ravel(), by_poles])[self._free]

    def cut_gradients(self, omega: Reals, u: Complexes, v: Complexes) -> Reals:
        """Return the gradient of Re uᴴH(jω)v for each of L cuts, shape (L, parameters).

        Each cut has a frequency in `omega` (L,), and its directions in u and v (L, P). Its change
        is that of the module's equation, with vᵀb in place of bⱼ and uᴴc in place of cᵢ.
        """
        modes = self._modes
        functions = _scalar_functions(modes.poles, omega, self._samples.powers).T
        fractions = functions[:, self._fractions]
        u_conjugate = u.conj()

        driven_fractions = self._times_projection(fractions, v, modes.b)
        driven_powers = (functions[:, self._powers, None] * v[:, None, :]).reshape(len(v), -1)
        by_outputs = _real_outer(u_conjugate, np.hstack([driven_fractions, driven_powers]))

        observed_fractions = self._times_projection(fractions, u_conjugate, modes.c)
        by_inputs = _real_outer(v, observed_fractions)

        driven_squares = self._times_projection(functions[:, self._squares], v, modes.b)
        by_poles = self._times_projection(driven_squares, u_conjugate, modes.c).real
        return np.hstack([by_outputs, by_inputs, by_poles])[:, self._free]

    def _times_projection(
        self, functions: Complexes, directions: Complexes, vectors: Complexes
    ) -> Complexes:
        """Return Σⱼ directionⱼ·functions·T(vectors[:, j]) for each cut, shape (L, n).

        A conjugate term has the conjugate vector but meets the same direction. So the real and the
        imaginary part of the direction (L, P) must be taken through T apart.
        """
        paired = self._modes.paired
        real = _Multiplier(directions.real @ vectors.T, paired)
        imaginary = _Multiplier(directions.imag @ vectors.T, paired)
        as_matrices = functions[:, None]
        return (real.columns(as_matrices) + 1j * imaginary.columns(as_matrices))[:, 0]

    def normal_matrix(self) -> Reals:
        """Return the normal matrix Re JᴴW²J. Only its lower triangle is valid.

        In the helpers, arrays have the axes (i, j, rows, columns) for entry (i, j) of H. Under a
        shared weight, an axis on which nothing depends has the length 1.
        """
        modes = self._modes
        grams = self._function_grams()
        times_b = _Multiplier(modes.b.T, modes.paired)  # differs along j
        times_c = _Multiplier(modes.c.T[:, None], modes.paired)  # differs along i
        matrix = np.zeros((self._parameter_count, self._parameter_count))
        self._fill_output_columns(matrix, grams, times_b, times_c)
        self._fill_input_columns(matrix, grams, times_b, times_c)
        self._fill_pole_columns(matrix, grams, times_b, times_c)
        return matrix[self._free][:, self._free]

    def _function_grams(self) -> Reals:
        """Return the functions' Gram matrix under each entry's weight, (P or 1, P or 1, F, F)."""
        weight = self._samples.weight
        by_weight: dict[bytes, Reals] = {}  # many entries have the same weight
        grams = []
        for entry_weight in weight.reshape(-1, weight.shape[2]):
            key = entry_weight.tobytes()
            if key not in by_weight:
                weighted = as_pairs(self._functions * entry_weight)
                by_weight[key] = weighted @ weighted.T
            grams.append(by_weight[key])
        return np.reshape(grams, (*weight.shape[:2], *grams[0].shape))

    def _fill_output_columns(
        self, matrix: Reals, grams: Reals, times_b: _Multiplier, times_c: _Multiplier
    ) -> None:
        """Fill in the products of the outputs with the outputs, the inputs and the poles."""
        ports = self._modes.ports
        states = self._modes.states
        width = self._row_width
        weight_rows, _, functions, _ = grams.shape

        # The product of each function with the derivative of entry (i, j) by each output of row i.
        products = np.zeros((weight_rows, ports, functions, width))
        products[..., :states] = times_b.columns(grams[..., self._fractions])
        j = np.arange(ports)
        for degree in range(self._samples.powers):
            with_power = grams[..., states + degree]
            products[:, j, :, states + degree * ports + j] = with_power.swapaxes(0, 1)
        with_fractions = products[:, :, self._fractions]
        with_powers = products[:, :, self._powers]
        with_squares = products[:, :, self._squares]

        # Outputs of different rows share no entry, so they give one block for each row.
        blocks = np.zeros((weight_rows, width, width))
        blocks[:, :states] = times_b.rows(with_fractions).sum(axis=1)
        blocks[:, states:] = with_powers.swapaxes(1, 2).reshape(weight_rows, -1, width)
        for i, block in enumerate(np.broadcast_to(blocks, (ports, width, width))):
            row = slice(i * width, (i + 1) * width)
            matrix[row, row] = block

        # A view with the axes (port j or else the poles, state, row i, output of that row).
        below = matrix[self._output_count :, : self._output_count]
        below = below.reshape(ports + 1, states, ports, width)
        below[:-1] = times_c.rows(with_fractions).transpose(1, 2, 0, 3)
        summed_over_j = times_b.rows(with_squares).sum(axis=1, keepdims=True)
        below[-1] = times_c.rows(summed_over_j)[:, 0].swapaxes(0, 1)

    def _fill_input_columns(
        self, matrix: Reals, grams: Reals, times_b: _Multiplier, times_c: _Multiplier
    ) -> None:
        """Fill in the products of the inputs with the inputs and the poles."""
        ports = self._modes.ports
        states = self._modes.states
        # The product of each function with the derivative of entry (i, j) by each input of port j.
        products = times_c.columns(grams[..., self._fractions])
        with_inputs = times_c.rows(products[:, :, self._fractions]).sum(axis=0)
        with_inputs = np.broadcast_to(with_inputs, (ports, states, states))
        with_poles = times_b.rows(times_c.rows(products[:, :, self._squares]).sum(axis=0))
        for j in range(ports):
            start = self._output_count + j * states
            inputs = slice(start, start + states)
            matrix[inputs, inputs] = with_inputs[j]
            matrix[-states:, inputs] = with_poles[j]

    def _fill_pole_columns(
        self, matrix: Reals, grams: Reals, times_b: _Multiplier, times_c: _Multiplier
    ) -> None:
        """Fill in the products of the poles with the poles."""
        modes = self._modes
        of_squares = grams[..., self._squares, self._squares]
        if self._samples.shared_weight:
            # The sums over j and over i come apart, which takes 2P products instead of P².
            summed_over_j = times_b.rows(times_b.columns(of_squares)).sum(axis=1, keepdims=True)
            by_entry = times_c.rows(times_c.columns(summed_over_j))
        else:
            times_both = _Multiplier(modes.c.T[:, None] * modes.b.T, modes.paired)
            by_entry = times_both.rows(times_both.columns(of_squares))
        matrix[-modes.states :, -modes.states :] = by_entry.sum(axis=(0, 1))


def _real_outer(first: Complexes, second: Complexes) -> Reals:
    """Return Re(xᵢ·yⱼ) for each row x of `first` (L, I) and y of `second` (L, J), as (L, I·J)."""
    products = first.real[:, :, None] * second.real[:, None]
    products -= first.imag[:, :, None] * second.imag[:, None]
    return products.reshape(len(first), -1)
