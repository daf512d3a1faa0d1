"""The checks that an inductor or a capacitor gets: on its L or C, and on its Q.

With the part's impedance Z = R + jX, the relative error of L or C is |ΔX / X|. That of Q = |X| / R
is |(1 + ΔX / X) / (1 + ΔR / R) − 1|. Both hold at every sample up to near the self-resonance.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.scorecard.check import ALL, LARGEST, Check
from netgen.scorecard.common_checks import IMPEDANCE_LIMIT
from netgen.scorecard.parts import READINGS, find_part
from netgen.support.arrays import Complexes, Reals

Q_LIMIT = 5e-2  # about what two instruments agree on
LOWEST_Q = 0.02  # below this, a file's reactance is mostly its rounding, and is not checked
HIGHEST_Q = 1e4  # above this, the same holds for its resistance
# In S: a reading that needs more accuracy, as that of Q at megohms does, is beyond any instrument.
INSTRUMENT_RESOLUTION = 1e-7
DERIVATIVE_STEP = 1e-9  # in S: small against that resolution, and large against rounding


def reactive_part(
    hertz: Reals, s: Complexes, samples: slice, z0: Reals, scale: float
) -> list[Check]:
    """Return the checks on L or C and on Q, or none if the data is not of one such part.

    `samples` are those above 0 Hz, and `scale` multiplies the default limits.
    """
    part = find_part(hertz[samples], s[samples], z0)
    if part is None:
        return []
    useful = slice(samples.start, samples.start + part.useful_samples)
    impedance_of = READINGS[part.mounting]
    with np.errstate(all="ignore"):
        z = impedance_of(s[useful])
        slopes = _slopes(impedance_of, s[useful])
        # 1/|X| and 1/R, but 0 where they are not checked.
        per_reactance = np.where(abs(z.imag) > LOWEST_Q * abs(z), 1 / abs(z.imag), 0)
        per_resistance = np.where(z.real * HIGHEST_Q > abs(z), 1 / z.real, 0)
    of_reactance = _sensitivity(slopes, per_reactance)
    of_q = _sensitivity(slopes, per_resistance)
    # A reactance that no instrument resolves, such as the rounding of an open, has no Q either.
    resolved = of_reactance.max(axis=1, keepdims=True) * INSTRUMENT_RESOLUTION < Q_LIMIT

    def reactance_error(model: Complexes) -> Reals:
        change = impedance_of(model) - z
        return change.imag * per_reactance

    def q_error(model: Complexes) -> Reals:
        change = impedance_of(model) - z
        reactance_factor = 1 + change.imag * np.sign(z.imag) * per_reactance
        resistance_factor = 1 + change.real * per_resistance
        return np.where(resolved, reactance_factor / resistance_factor - 1, 0.0)

    name = "inductance" if part.inductive else "capacitance"
    return [
        _check(name, IMPEDANCE_LIMIT, scale, useful, of_reactance, reactance_error),
        _check("Q", Q_LIMIT, scale, useful, of_q, q_error),
    ]


def _slopes(impedance_of: Callable[[Complexes], Complexes], s: Complexes) -> Reals:
    """Return |∂Z/∂Sᵢⱼ| by finite differences, shape (K, n, P²), for the n readings of Z."""
    ports = s.shape[1]
    z = impedance_of(s)
    steps = DERIVATIVE_STEP * np.eye(ports**2).reshape(-1, ports, ports)
    slopes = [abs(impedance_of(s + step) - z) / DERIVATIVE_STEP for step in steps]
    return np.stack(slopes, axis=2)


def _sensitivity(slopes: Reals, per_impedance: Reals) -> Reals:
    """Return the sensitivity (K, P²) of the error |ΔZ| · per_impedance, in its worst reading."""
    finite_slopes = np.nan_to_num(slopes, posinf=0.0)  # a perfect open has no finite reading
    return (finite_slopes * per_impedance[:, :, None]).max(axis=1)


def _check(
    name: str,
    default_limit: float,
    scale: float,
    samples: slice,
    sensitivity: Reals,
    relative_error: Callable[[Complexes], Reals],
) -> Check:
    """Return the check on a `relative_error`, which maps a model's S to (K, n) for n readings.

    All entries of S act on the one impedance, so its error is entered at every entry.
    """
    entries = sensitivity.shape[1]
    measurable = sensitivity.max(axis=1, keepdims=True) * INSTRUMENT_RESOLUTION < default_limit

    def root_sum_of_squares(errors: Reals) -> Reals:
        return np.linalg.norm(errors, axis=1, keepdims=True).repeat(entries, axis=1)

    def errors(model: Complexes) -> Reals:
        worst_reading = abs(relative_error(model)).max(axis=1, keepdims=True)
        return np.where(measurable, worst_reading, 0.0).repeat(entries, axis=1)

    return Check(
        name=name,
        unit="%",
        limit=scale * default_limit,
        statistic=LARGEST,
        samples=samples,
        entries=ALL,
        sensitivity=np.where(measurable, sensitivity, 0.0),
        exact_errors=errors,
        combine=root_sum_of_squares,
    )
