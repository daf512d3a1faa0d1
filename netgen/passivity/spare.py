"""Spare poles, for a model whose own poles cannot turn its gain down without spoiling the fit.

That happens where a violation lies just outside the band, or between DC and the first samples, and
all the terms that reach it are needed to fit the data. New terms near the violation start with
residues of almost zero, and enforcement or a descent then puts them to use.
"""

from __future__ import annotations

import numpy as np

from netgen.numerics.leastsq import OutputProblem
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.numerics.stability import NEAR_DC
from netgen.passivity.cuts import leverage
from netgen.passivity.scan import Scan
from netgen.support.arrays import Complexes

HIGHEST_CENTRE = 2  # times the top of the band: broad poles there also reach any higher violation
WIDTHS = (1, 3)  # the damping of the spare poles, over the width of the stretch that is free
# Between DC and the first samples, this many real poles are placed, each slower by this ratio.
REAL_POLES = 3
REAL_POLE_RATIO = 5.0
# The descent needs distinct poles, so the dampings of the ports' copies differ by up to one part
# in this many.
SPREAD_PARTS = 5
# The height of a new term. It is not zero, because a coupling of zero stays so in every refit.
IDLE_HEIGHT = 1e-11


def spare_terms(modes: Modes, samples: Samples) -> tuple[float, Modes]:
    """Return the frequency at which excess gain costs the most to remove, and new terms near it.

    There are two or three terms for each port, which leave the response as good as unchanged. If
    the gain keeps its limit on the grid, there are none and the frequency is 0.
    """
    omega = _costliest_violation(modes, samples)
    if omega is None:
        return 0.0, modes.take(np.zeros(0, int))
    return omega, _idle_terms(modes, _spare_poles(modes, samples, omega))


def _costliest_violation(modes: Modes, samples: Samples) -> float | None:
    """Return the frequency with the largest excess²/leverage, moved to where poles are of use.

    That ratio is about the squared error which removing the excess there alone would add.
    """
    scan = Scan(modes, samples.domain)
    excess = scan.gain(modes) - samples.gain_limit
    violating = excess > 0
    if not violating.any():
        return None
    omega = scan.omega[violating]
    factors = OutputProblem(modes, samples).factors
    added_error = excess[violating] ** 2 / leverage(modes, factors, omega)
    top = samples.omega[samples.measured][-1]
    return float(np.clip(omega[added_error.argmax()], samples.omega[1], HIGHEST_CENTRE * top))


def _spare_poles(modes: Modes, samples: Samples, omega: float) -> Complexes:
    """Return the poles to add for a violation at ω, one of each width for each port."""
    band = samples.omega[samples.measured]
    first_samples = band[:3]  # a sweep may have only two
    if omega < first_samples[-1] and band[0] < NEAR_DC:
        # Nothing should resonate between DC and the first samples. Real poles act from below,
        # and a long channel can miss its checks without them.
        widths = omega / REAL_POLE_RATIO ** np.arange(REAL_POLES)
        centres = np.zeros(REAL_POLES)
    else:
        # The free stretch reaches to the band or to the nearest pole, whichever is farther.
        to_nearest_pole = abs(1j * omega - modes.poles).min(initial=1)
        free_width = max(band[0] - omega, omega - band[-1], to_nearest_pole)
        widths = min(free_width, omega) * np.array(WIDTHS)
        centres = np.where(widths < omega, omega, 0)  # one too broad to resonate is real

    spread = np.ones(modes.ports)
    if not modes.terms_by_pole:
        spread += np.arange(modes.ports) / (SPREAD_PARTS * modes.ports)
    return (1j * centres[:, None] - np.outer(widths, spread)).ravel()


def _idle_terms(modes: Modes, poles: Complexes) -> Modes:
    """Return terms of negligible height with these poles, driven by each port in turn.

    A term couples only to the ports that share a term of the model with its own port, so that
    uncoupled ports stay so. With common poles it keeps its single input, as the model's terms do.
    """
    ports = modes.ports
    inputs = np.tile(np.eye(ports, dtype=complex), (len(poles) // ports, 1))
    has_output = (modes.c != 0).astype(float)
    coupled = has_output.T @ has_output + np.eye(ports) > 0
    # A pair needs both parts of its coupling, since each is an unknown of its own.
    unit_height = -poles.real * np.where(poles.imag > 0, 1 + 1j, 1)
    outputs = IDLE_HEIGHT * (inputs @ coupled) * unit_height[:, None]
    if not modes.terms_by_pole:
        inputs = inputs + outputs
    return Modes(poles, outputs, inputs, modes.d, modes.e)
