"""Exact changes of state that leave a model fewer couplings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.linalg import DIGITS
from netgen.numerics.modes import Modes
from netgen.support.arrays import Complexes, Reals


def unit_inputs(modes: Modes) -> Modes:
    """Give each term one input gain of exactly 1, which leaves a pair one coupling fewer.

    The r terms of a repeated pole get an identity among their inputs, so a residue of rank r has
    r(2P − r) couplings, and one of full rank P².
    """
    terms, largest = np.arange(len(modes.poles)), abs(modes.b).argmax(axis=1)
    scale = modes.b[terms, largest][:, None]
    b, c = modes.b / scale, modes.c * scale
    b[terms, largest] = 1
    for group in modes.groups:
        if 1 < len(group) <= modes.ports:
            pivots = _pivots(modes.b[group])
            if pivots:
                mixing = modes.b[group][:, pivots]
                b[group] = np.linalg.solve(mixing, modes.b[group])
                c[group] = mixing.T @ modes.c[group]
                b[group[:, None], pivots] = np.eye(len(group))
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


def _pivots(rows: Complexes) -> list[int]:
    """Return the columns of the best-conditioned square, or none if the rows are dependent."""
    rest, chosen = rows / np.linalg.norm(rows, axis=1, keepdims=True), []
    for _ in rows:
        lengths = np.linalg.norm(rest, axis=0)
        chosen.append(int(lengths.argmax()))
        if lengths[chosen[-1]] < np.cbrt(DIGITS):  # the solve would leave too few digits
            return []
        direction = rest[:, chosen[-1]] / lengths[chosen[-1]]
        rest = rest - np.outer(direction, direction.conj() @ rest)
    return sorted(chosen)
