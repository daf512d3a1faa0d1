"""The test of an active model's stability between resistors, apart from its enforcement.

With the waves a = Γb at its ports, a model of S has the natural frequencies

    eig(A + BΓ(I − DΓ)⁻¹C).

They are computed on a grid of terminations, alike and mixed. A termination at which the model
oscillates is its *fault* only if the data's samples show the network to be stable there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from netgen.numerics.domains import REFERENCE_EXPONENT, converted
from netgen.numerics.linalg import scrambled
from netgen.numerics.loops import shows_stable
from netgen.numerics.realise import state_space
from netgen.scorecard.amplifier import evidence_of_stability
from netgen.support.arrays import Indices, Mask, Reals
from netgen.values.model import Model, as_modes
from netgen.values.network import Network

LOWEST_OHMS = 1e-3
HIGHEST_OHMS = 1e6
# Between those, a port gets its reference times and over each of these.
OHM_RATIOS = (1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 100.0)
MOST_TERMINATIONS = 300  # all pairs of a two-port's resistances are fewer
# The eigenvalues of n states take about n³ operations. A large model is tested at only as many
# terminations as make this many, which is about a second, but never at fewer than the least.
OPERATIONS = 4e8
FEWEST_TERMINATIONS = 33
MOST_CORNERS = 16  # of each size, which are all that four ports have
# The samples count as showing stability only if they still do with reflections this much larger.
# A loop gain nearer to 1 than that is for the data's own errors to decide.
GAIN_MARGIN = 1.09
FARTHEST_POLE = 1e7  # times the top of the band: beyond it, a pole of a converted model is infinite


@dataclass(frozen=True, eq=False)
class Stability:
    """What a model does between T resistive terminations.

    Attributes:
        ohms: (T, P), the terminations, the nearest to the references first.
        mismatch: (T,), the largest factor by which a port is off its reference, rising.
        oscillates: (T,), whether the model has a natural frequency with Re s > 0.
        hertz: (T,), the frequency of the one that grows fastest: 0 if the model latches up, and
            infinite if its constant term alone has a loop gain over 1.
        at_fault: (T,), whether it oscillates although the data shows the network stable.
    """

    ohms: Reals
    mismatch: Reals
    oscillates: Mask
    hertz: Reals
    at_fault: Mask


@lru_cache(maxsize=1)  # the search and the report ask about the same winner in turn
def check_stability(model: Model, data: Network) -> Stability:
    """Return the stability of a rational model in any domain, against that of its data."""
    top = float(data.frequency[-1])
    scale = model.z0 ** REFERENCE_EXPONENT[model.domain]
    modes = as_modes(model).in_units(1 / (2 * np.pi * top), 1 / scale)
    modes = converted(modes, (model.domain, model.z0), ("s", data.z0), FARTHEST_POLE)
    a, b, c = state_space(modes)

    affordable = int(OPERATIONS / (len(a) + 1) ** 3)
    ohms = _terminations(data.z0, int(np.clip(affordable, FEWEST_TERMINATIONS, MOST_TERMINATIONS)))
    mismatch = np.maximum(ohms / data.z0, data.z0 / ohms).max(axis=1)
    rising = np.argsort(mismatch, kind="stable")
    ohms = ohms[rising]
    reflections = (ohms - data.z0) / (ohms + data.z0)

    fastest = np.array([_fastest_growing(a, b, c, modes.d, gamma) for gamma in reflections])
    oscillates = fastest.real > 0
    at_fault = oscillates.copy()
    suspects = reflections[oscillates]
    evidence = evidence_of_stability(data.frequency / top, data.s)
    at_fault[oscillates] = shows_stable(evidence, GAIN_MARGIN * suspects)
    return Stability(ohms, mismatch[rising], oscillates, abs(fastest.imag) * top, at_fault)


def _terminations(z0: Reals, most: int) -> Reals:
    """Return up to `most` terminations (T, P) in ohms: all mixes, or else a choice of them.

    Loop gains are largest where every port is as far from its reference as it may be. So the choice
    starts with the matched ports and with such corners, and goes on with pseudo-random mixes.
    """
    ports = len(z0)
    factors = np.array([*OHM_RATIOS, np.inf])
    # A choice k > 0 stands for the reference times factors[k − 1], and −k for it over that.
    levels = np.concatenate([1 / factors[::-1], [1], factors])
    farthest = len(factors)
    if len(levels) ** ports <= most:
        choices = np.array(list(product(range(-farthest, farthest + 1), repeat=ports)))
    else:
        corners = [k * _corner_signs(ports) for k in range(farthest, 0, -1)]
        uniform = scrambled(most, ports) / np.sqrt(3)  # from −1 to 1
        mixed = np.round(farthest * uniform).astype(int)
        # Every other size of corner comes first, so that even a short list spans the range.
        in_order = np.vstack([np.zeros(ports, int), *corners[::2], *corners[1::2], mixed])
        choices = np.unique(in_order[:most], axis=0)
    return np.clip(levels[choices + farthest] * z0, LOWEST_OHMS, HIGHEST_OHMS)


def _corner_signs(ports: int) -> Indices:
    """Return all rows (C, P) of ±1, or MOST_CORNERS of them with the two that are all alike."""
    if 2**ports <= MOST_CORNERS:
        return np.array(list(product((-1, 1), repeat=ports)))
    half = np.where(scrambled(MOST_CORNERS // 2, ports) > 0, 1, -1)
    half[0] = 1
    return np.vstack([half, -half])


def _fastest_growing(a: Reals, b: Reals, c: Reals, d: Reals, reflections: Reals) -> complex:
    """Return the natural frequency with the largest real part, between these reflections (P,).

    If DΓ has a real eigenvalue of 1 or more, the least stray capacitance makes the circuit unstable
    at a frequency that no model holds. That is returned as 1 + j∞.
    """
    direct_loops = np.linalg.eigvals(d * reflections)
    if np.any((direct_loops.imag == 0) & (direct_loops.real >= 1)):
        return complex(1, np.inf)
    if len(a) == 0:
        return complex(-1)
    feedback = reflections[:, None] * np.linalg.solve(np.eye(len(d)) - d * reflections, c)
    natural = np.linalg.eigvals(a + b @ feedback)
    return complex(natural[natural.real.argmax()])
