"""Exact changes of state that leave a model fewer couplings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.linalg import DIGITS
from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Indices, Mask, Reals


def unit_inputs(modes: Modes) -> Modes:
    """Give each term one input gain of exactly 1, which leaves a pair one coupling fewer.

    The r terms of a repeated pole get an identity among their inputs, so a residue of rank r has
    r(2P − r) couplings, and one of full rank P².
    """
    terms, largest = np.arange(len(modes.poles)), abs(modes.b).argmax(axis=1)
    scale = modes.b[terms, largest][:, None]
    b, c = modes.b / scale, modes.c * scale
    b[terms, largest] = 1
    for at in modes.stacks:
        if 1 < at.shape[1] <= modes.ports:
            pivots, independent = _pivots(modes.b[at])
            at, pivots = at[independent], pivots[independent, None]
            mixing = np.take_along_axis(modes.b[at], pivots, axis=2)
            b[at], c[at] = np.linalg.solve(mixing, modes.b[at]), mixing.swapaxes(1, 2) @ modes.c[at]
            b[at[..., None], pivots] = np.eye(at.shape[1])
    return replace(modes, b=b, c=c)


def without_rounding(modes: Modes) -> Modes:
    """Return the model with the couplings that are only rounding set to zero."""

    def cleaned(values: Complexes, size: Reals | float) -> Complexes:
        real, imaginary = (
            np.where(abs(x) > DIGITS * size, x, 0) for x in (values.real, values.imag)
        )
        return real + 1j * imaginary

    c, b = (cleaned(x, abs(x).max(axis=1, keepdims=True)) for x in (modes.c, modes.b))
    return Modes(modes.poles, c, b, cleaned(modes.d, 1.0).real, modes.e)


def _pivots(rows: Complexes) -> tuple[Indices, Mask]:
    """Return the columns of each matrix's best-conditioned square, and whether that is regular."""
    rest, each = rows / np.linalg.norm(rows, axis=2, keepdims=True), np.arange(len(rows))
    chosen, independent = [], np.ones(len(rows), bool)
    for _ in range(rows.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        chosen.append(lengths.argmax(axis=1))
        longest = lengths[each, chosen[-1]]
        independent &= longest >= np.cbrt(DIGITS)  # else the solve would leave too few digits
        direction = (rest[each, :, chosen[-1]] / np.maximum(longest, DIGITS)[:, None])[..., None]
        rest = rest - direction * (direction.conj().swapaxes(1, 2) @ rest)
    return np.sort(np.column_stack(chosen)), independent
