"""The checks that only some data gets: the impedance of a rail, and the L or C and Q of a part."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netgen.numerics.linalg import DIGITS
from netgen.scorecard.checks import ALL, IMPEDANCE, MOST, WORST, Check, reflections
from netgen.scorecard.uncertainty import FINEST
from netgen.support.arrays import Complexes, Reals
from netgen.values.convert import cayley

RAIL_OHMS = 2.0, 1e3  # a rail is typically below the first, and above the second it is just open
COIL_OHMS = 50.0  # a coil's resonance peaks above this, and a decoupled rail's below
WEAK_TRANSFER = 0.1  # a transfer impedance below this share of its ports' is judged against that
Q_ERROR = 5e-2  # about what two instruments agree on
Q_RANGE = 0.02, 1e4  # below, a file's reactance is mostly its rounding; above, its resistance is
RESOLVED = 1e-7  # in S: a reading that needs more, as of Q at megohms, is beyond any instrument
USEFUL_BAND = 0.8  # of the self-resonance: nobody uses a part as L or C beyond this
LUMPED = 0.5  # what else joins the ports may be this share of the one element's effect on S
MOST_RESONANCES = 2  # a line or a plane resonates again and again; a part, once or twice

Reading = Callable[[Complexes], Complexes]  # from S (K, P, P) to normalised impedances (K, n)


def typical_impedance(s: Complexes, z0: Reals) -> Reals:
    """Return the geometric mean over the samples of each port's |Z| in ohms, shape (P,)."""
    own = reflections(s)
    ratio = np.maximum(abs(1 + own), FINEST) / np.maximum(abs(1 - own), FINEST)
    return z0 * np.exp(np.log(ratio).mean(axis=0))


def impedance_matrix(
    s: Complexes, samples: slice, z0: Reals, scale: float, always: bool
) -> list[Check]:
    """Return the check on every entry of Z: for a rail, or `always` where Z exists."""
    low, high = (np.inf, np.inf) if always else RAIL_OHMS
    if typical_impedance(s[samples], z0).max() >= low:
        return []

    def impedance(matrices: Complexes) -> Complexes:
        return cayley((1j * DIGITS - 1) * matrices)  # an open circuit must not end the whole solve

    z = impedance(s[samples])
    own = np.sqrt(abs(reflections(z)))
    if np.median(own) ** 2 * FINEST > 1:
        return []
    size = np.maximum(abs(z), WEAK_TRANSFER * own[:, :, None] * own[:, None, :]) + FINEST
    size[(own**2 * z0).max(axis=1) > high] = np.inf
    lever = abs(np.eye(len(z0)) + z) ** 2 / 2  # dZ = ½(I + Z) dS (I + Z)
    slope = np.sqrt(lever.sum(axis=2)[:, :, None] * lever.sum(axis=1)[:, None, :]) / size

    def errors(model: Complexes) -> Reals:
        return (abs(impedance(model) - z) / size).reshape(len(z), -1)

    name, slope = "impedance" if always else "rail impedance", slope.reshape(len(z), -1)
    return [Check(name, "%", scale * IMPEDANCE, MOST, samples, ALL, slope, errors)]


def _series(s: Complexes) -> Complexes:
    """1/Y₁₁ and 1/Y₂₂."""
    a, d, loop = s[:, 0, 0], s[:, 1, 1], s[:, 0, 1] * s[:, 1, 0]
    below = np.column_stack([(1 - a) * (1 + d), (1 + a) * (1 - d)]) + loop[:, None]
    return ((1 + a) * (1 + d) - loop)[:, None] / below


def _shunt(s: Complexes) -> Complexes:
    """Z₂₁."""
    below = (1 - s[:, 0, 0]) * (1 - s[:, 1, 1]) - s[:, 0, 1] * s[:, 1, 0]
    return 2 * s[:, 1, :1] / below[:, None]


def _one_port(s: Complexes) -> Complexes:
    return (1 + s[:, 0]) / (1 - s[:, 0])


READINGS: dict[str, Reading] = {"Z11": _one_port, "1/Y11": _series, "Z21": _shunt}


def _mounting(low: Complexes) -> str | None:
    """Return how designers would read one element from its lowest samples, if they are of one."""
    if low.shape[1] != 2:
        return "Z11" if low.shape[1] == 1 else None
    own, through = (low[:, 0, 0] + low[:, 1, 1]) / 2, (low[:, 0, 1] + low[:, 1, 0]) / 2
    effect = np.minimum(abs(own), abs(through)) + FINEST
    # An element in series has S₂₁ + S₁₁ = 1, one in shunt S₂₁ − S₁₁ = 1.
    series, shunt = (np.median(abs(through + sign * own - 1) / effect) for sign in (1, -1))
    return None if min(series, shunt) > LUMPED else "1/Y11" if series < shunt else "Z21"


def find_part(hertz: Reals, s: Complexes, z0: Reals) -> tuple[str, int, bool] | None:
    """Say whether samples above 0 Hz are of one inductor or capacitor.

    Returns the key of its reading, the number of samples in its useful band and whether it is
    inductive, or None.
    """
    # A large capacitor shows in the first samples only, and a small coil not above the noise there.
    mounting = _mounting(s[:3]) or _mounting(s[: 1 + len(s) // 10])
    if mounting is None:
        return None
    with np.errstate(all="ignore"):
        z = READINGS[mounting](s)[:, 0]
    reactive = np.flatnonzero(abs(z.imag) > abs(z.real))
    inductive = z.imag[reactive] > 0
    if not len(reactive) or np.count_nonzero(np.diff(inductive)) > MOST_RESONANCES:
        return None
    turned = (z.imag > 0)[reactive[0] :] != inductive[0]
    resonance = hertz[reactive[0] + turned.argmax()] if turned.any() else np.inf
    if inductive[0] and turned.any() and abs(z[hertz <= resonance]).max() * z0[0] < COIL_OHMS:
        return None
    count = int(np.searchsorted(hertz, USEFUL_BAND * resonance, "right"))
    return (mounting, count, bool(inductive[0])) if count > reactive[0] else None


def reactive_part(
    hertz: Reals, s: Complexes, samples: slice, z0: Reals, scale: float
) -> list[Check]:
    """Return the checks on L or C and on Q, if the data is one such part."""
    found = find_part(hertz[samples], s[samples], z0)
    if found is None:
        return []
    mounting, count, inductive = found
    useful, read = slice(samples.start, samples.start + count), READINGS[mounting]
    data = s[useful]
    with np.errstate(all="ignore"):
        z, units = read(data), np.eye(data[0].size).reshape(-1, *data[0].shape)
        slope = np.stack([abs(read(data + FINEST * unit) - z) / FINEST for unit in units], axis=2)
        per_reactance = np.where(abs(z.imag) > Q_RANGE[0] * abs(z), 1 / abs(z.imag), 0)
        per_resistance = np.where(z.real * Q_RANGE[1] > abs(z), 1 / z.real, 0)

    def check(name: str, limit: float, per_ohm: Reals, errors: Callable[..., Reals]) -> Check:
        """`errors` is of the change in the impedance."""
        sensitivity = np.nan_to_num(slope * per_ohm[:, :, None], posinf=0.0).max(axis=1)
        shown = sensitivity.max(axis=1, keepdims=True) * RESOLVED < limit
        sensitivity *= shown

        def largest(model: Complexes) -> Reals:
            return together((shown * abs(errors(read(model) - z))).max(axis=1, keepdims=True))

        return Check(name, "%", scale * limit, WORST, useful, ALL, sensitivity, largest, together)

    def together(alone: Reals) -> Reals:
        return np.linalg.norm(alone, axis=1, keepdims=True).repeat(len(units), axis=1)

    def in_q(change: Complexes) -> Reals:
        reactance = 1 + change.imag * np.sign(z.imag) * per_reactance
        return reactance / (1 + change.real * per_resistance) - 1

    name = "inductance" if inductive else "capacitance"
    return [
        check(name, IMPEDANCE, per_reactance, lambda change: change.imag * per_reactance),
        check("Q", Q_ERROR, per_resistance, in_q),
    ]
