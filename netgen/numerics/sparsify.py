"""Changes that leave a model's response as it is, but give its circuit fewer couplings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Indices, Mask, Reals

# The inputs of a repeated pole count as dependent if a pivot of their unit rows is below this.
# Solving with such a pivot would cost more than four of the couplings' digits.
LEAST_PIVOT = 4.64e-5
# A coupling below this share of the largest in its vector is what rounding has left of a zero.
ROUNDING_RESIDUE = 1e-13


def unit_inputs(modes: Modes) -> Modes:
    """Return the same response, with each term's largest input coupling scaled to exactly 1.

    A term c·bᵀ is unchanged if b is divided by a number and c is multiplied by it. An input of 1
    has no imaginary part, so a pair needs one coupling fewer.

    Likewise the r terms of a repeated pole, with inputs B and outputs C (r, P), are unchanged by
    B → T⁻¹B and C → TᵀC. Taking r columns of B for T puts an identity among the inputs. A residue
    of rank r is then left with r(2P − r) other couplings, and one of full rank with P².
    """
    terms = np.arange(len(modes.poles))
    largest = abs(modes.b).argmax(axis=1)
    scale = modes.b[terms, largest][:, None]
    b = modes.b / scale
    c = modes.c * scale
    b[terms, largest] = 1  # the division may have left rounding

    for stack in modes.terms_by_rank:  # (G, r): the terms of the G poles that are repeated r times
        rank = stack.shape[1]
        if not 1 < rank <= modes.ports:
            continue
        pivots, independent = _pivot_columns(modes.b[stack])
        groups = stack[independent]
        columns = pivots[independent, None]
        mixing = np.take_along_axis(modes.b[groups], columns, axis=2)  # T, shape (G, r, r)
        b[groups] = np.linalg.solve(mixing, modes.b[groups])
        c[groups] = mixing.swapaxes(1, 2) @ modes.c[groups]
        b[groups[..., None], columns] = np.eye(rank)
    return replace(modes, b=b, c=c)


def without_rounding(modes: Modes) -> Modes:
    """Return the model with the couplings that are only rounding errors set to zero."""
    c = _cleaned(modes.c, abs(modes.c).max(axis=1, keepdims=True))
    b = _cleaned(modes.b, abs(modes.b).max(axis=1, keepdims=True))
    d = _cleaned(modes.d, 1.0).real  # the model is dimensionless, so 1 is the natural size of d
    return Modes(modes.poles, c, b, d, modes.e)


def _cleaned(values: Complexes, size: Reals | float) -> Complexes:
    """Return the values without the real and imaginary parts that are rounding beside `size`."""
    threshold = ROUNDING_RESIDUE * size
    real = np.where(abs(values.real) > threshold, values.real, 0)
    imaginary = np.where(abs(values.imag) > threshold, values.imag, 0)
    return real + 1j * imaginary


def _pivot_columns(matrices: Complexes) -> tuple[Indices, Mask]:
    """Choose r well-conditioned columns of each matrix (G, r, P).

    This is the column pivoting of a QR factorisation (Businger and Golub, 1965): take the longest
    column, remove its direction from the others, and repeat. Returns the columns (G, r), rising,
    and whether they are independent (G,).
    """
    count, rank, _ = matrices.shape
    stack_index = np.arange(count)
    remainder = matrices / np.linalg.norm(matrices, axis=2, keepdims=True)
    independent = np.ones(count, bool)
    chosen = []
    for _ in range(rank):
        lengths = np.linalg.norm(remainder, axis=1)
        column = lengths.argmax(axis=1)
        chosen.append(column)
        pivot = lengths[stack_index, column]
        independent &= pivot >= LEAST_PIVOT
        # The floor only avoids a division by zero, in matrices whose columns will not be used.
        direction = remainder[stack_index, :, column] / np.maximum(pivot, LEAST_PIVOT)[:, None]
        direction = direction[..., None]
        remainder = remainder - direction * (direction.conj().swapaxes(1, 2) @ remainder)
    return np.sort(np.column_stack(chosen)), independent
