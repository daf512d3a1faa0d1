"""A DC block or a choke that only the first sample shows.

A linear sweep often starts at a few kilohertz and then steps by many megahertz. A capacitor in
series then shows in the first sample alone, and no series can be fitted to it. But one sample is
enough to identify one element. Let S_r be where the other samples lead, and let the first sample
differ from it in the real directions U. Admittances y in series there make the difference

    ΔS = U·(Uᵀ(I − S_r)⁺U + y/2)⁻¹·Uᵀ,

which is solved for y. A capacitor has y = G + jB with B > 0, and at 0 Hz only its leak G is left.
A choke to ground is the same for −S.
"""

from __future__ import annotations

import numpy as np

from netgen.diagnosis.dc_series import LOSS_TANGENT
from netgen.support.arrays import Complexes, Reals
from netgen.values.dc_point import OPEN, SHORT

# The real part of a difference is evident at this many times the doubt of the other samples,
REAL_ABOVE_DOUBT = 4.0
ALWAYS_EVIDENT = 1.0  # or at half the way from a through to an open.
# S is real at 0 Hz, so the other samples give its imaginary part far better. A difference there is
# evident at this share of their doubt, and this many times the noise.
IMAGINARY_ABOVE_DOUBT = 0.5
IMAGINARY_ABOVE_NOISE = 8.0
# A smaller difference is a fault of the sample, unless lossless elements of one kind explain it.
LEAST_TRUSTED_DIFFERENCE = 0.2
# A sample that has gone all but this share of the way to an open shows a block, even if its phase
# is that of no capacitor. Tools make such samples when they interpolate towards 0 Hz.
REST_OF_THE_WAY = 0.1
IDLE_WITHIN = 1e-2  # a direction of S_r this near to an open carries no current to be blocked


def dc_beyond_first_sample(
    first: Complexes, led_to: Complexes, doubt: float, noise: float
) -> Reals | None:
    """Return S(0), shape (P, P), if the first sample shows elements that the others do not.

    Args:
        first: S at the first sample.
        led_to: (2, P, P), where the other samples lead at 0 Hz and at the first sample.
        doubt: how far off that may be.
        noise: the rms error of a sample.
    """
    difference = first - led_to[1]
    real = difference.real / min(REAL_ABOVE_DOUBT * doubt, ALWAYS_EVIDENT)
    imaginary = difference.imag / max(IMAGINARY_ABOVE_DOUBT * doubt, IMAGINARY_ABOVE_NOISE * noise)
    evidence, directions = np.linalg.eigh(real @ real.T + imaginary @ imaginary.T)
    directions = directions[:, evidence > 1]
    if not directions.size:
        return None
    changes = np.einsum("ik,ij,jk->k", directions, difference, directions)
    sizes = np.linalg.norm(directions.T @ difference, axis=1)
    if np.any(abs(changes) < sizes / np.sqrt(2)):  # no reciprocal element does that
        return None

    # In all other directions the first sample is nearer to 0 Hz than any other, and corrects them.
    others = np.eye(len(first)) - directions @ directions.T
    at_dc = (led_to[0] + others @ difference @ others).real

    # A capacitor moves S to the right and down, and a choke to the left and up.
    signs = np.where(changes.real > changes.imag, OPEN, SHORT)
    if len(set(signs)) > 1 and abs(changes).max() < LEAST_TRUSTED_DIFFERENCE:
        return None  # an error of the phase of a through looks like a capacitor and a choke
    for sign in np.unique(signs):
        chosen = signs == sign
        blocked = _blocked(sign * at_dc, directions[:, chosen], sign * changes[chosen], doubt)
        if blocked is None:
            return None
        at_dc = sign * blocked
    return at_dc


def _blocked(through: Reals, directions: Reals, changes: Complexes, doubt: float) -> Reals | None:
    """Return S(0) with capacitors in series that make these changes (n,), or None if none can."""
    reflections, modes = np.linalg.eigh((through + through.T) / 2)
    carrying = reflections < 1 - IDLE_WITHIN
    overlap = directions.T @ modes[:, carrying]
    if np.any(np.linalg.svd(overlap, compute_uv=False) < 1 / 2) or carrying.sum() < len(changes):
        return None
    loop = (overlap / (1 - reflections[carrying])) @ overlap.T  # Uᵀ(I − S_r)⁺U

    half_admittance = 1 / changes - np.diag(loop)
    leak = half_admittance.real
    susceptance = half_admittance.imag
    error = doubt / abs(changes) ** 2
    capacitive = susceptance > -error
    lossless = capacitive & (abs(leak) < LOSS_TANGENT * susceptance + error)
    nearly_open = ~capacitive & (abs(half_admittance) < REST_OF_THE_WAY * np.diag(loop))
    leaky = capacitive & (leak > 0) & (abs(changes) > LEAST_TRUSTED_DIFFERENCE)
    if not np.all(lossless | nearly_open | leaky):
        return None
    leak = np.where(lossless | nearly_open, 0, leak)
    return through + directions @ np.linalg.inv(loop + np.diag(leak)) @ directions.T
