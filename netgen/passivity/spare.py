"""Spare poles, for a model whose own cannot turn its gain down without spoiling the fit."""

from __future__ import annotations

import numpy as np

from netgen.numerics.leastsq import OutputProblem
from netgen.numerics.modes import Modes
from netgen.numerics.samples import Samples
from netgen.numerics.stability import NEAR_DC
from netgen.passivity.cuts import LEAST_MARGIN, leverage
from netgen.passivity.scan import Scan


def spare_terms(modes: Modes, samples: Samples) -> tuple[float, Modes]:
    """Return where the gain's excess costs the most error to remove, and idle terms around there.

    There are a few for each port, or none if the gain is within its limit.
    """
    scan = Scan(modes, samples.domain)
    excess = scan.gain(modes) - samples.limit
    over = scan.omega[excess > 0]
    if not len(over):
        return 0.0, modes.take(np.zeros(0, int))
    price = excess[excess > 0] ** 2 / leverage(modes, OutputProblem(modes, samples).factors, over)
    low, high = samples.omega[samples.measured][[0, -1]]
    omega = float(np.clip(over[price.argmax()], samples.omega[1], 2 * high))
    # As wide as the stretch that the data or the model's own poles leave free there, and wider.
    free = max(low - omega, omega - high, abs(1j * omega - modes.poles).min(initial=1))
    # A gap near DC takes real poles instead, which act from below.
    gap, count = omega < samples.omega[samples.measured][2] and low < NEAR_DC, modes.ports
    widths = omega / 5.0 ** np.arange(3) if gap else min(free, omega) * np.array([1, 3])
    apart = 1 + np.arange(count) / (5 * count) * (not modes.groups)  # descent needs distinct poles
    poles = (1j * omega * ((widths < omega) & (not gap))[:, None] - np.outer(widths, apart)).ravel()
    inputs = np.tile(np.eye(count, dtype=complex), (len(widths), 1))
    used = (modes.c != 0).astype(float)
    coupled = inputs @ (used.T @ used + np.eye(count) > 0)
    outputs = LEAST_MARGIN * coupled * (-poles.real * (1 + 1j * (poles.imag > 0)))[:, None]
    return omega, Modes(poles, outputs, inputs + outputs * (not modes.groups), modes.d, modes.e)
