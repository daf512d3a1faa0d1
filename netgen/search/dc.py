"""The DC value of data that has no sample at 0 Hz."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.dc import extrapolate_dc
from netgen.fitting import vf
from netgen.fitting.order import LARGE
from netgen.numerics.leastsq import OutputProblem
from netgen.numerics.modes import Modes
from netgen.numerics.realise import from_residues
from netgen.scorecard.target import Dc, Target
from netgen.search.cost import EXACT
from netgen.support.clock import Clock

FEWEST_SAMPLES = 8  # fewer cannot show how far to trust an extrapolation
CLOSEST, LOOSEST = 4e-5, 0.2  # the tolerance on an extrapolated value; beyond, it says nothing
SLOW = 0.15, 0.8  # times the first sample
# Skin effect and dielectric loss are fitted nearly this well too, but with a false DC value.
ROUNDING = 1e-10
DOUBT = 4.0  # the tolerance over what leaving out the first sample changes


def _extrapolated(target: Target) -> Dc | None:
    network = target.network
    s = extrapolate_dc(network)
    without_first = extrapolate_dc(
        replace(network, frequency=network.frequency[1:], s=network.s[1:])
    )
    tol = max(DOUBT * abs(s - without_first).max(), 2 * target.floor, CLOSEST)
    return Dc(s, float(tol)) if tol < LOOSEST else None


def with_extrapolated_dc(
    target: Target, modes: Modes, grow: bool, clock: Clock
) -> tuple[Target, Modes]:
    """Return the target with a value to keep at 0 Hz, and the fit made to agree with it.

    With `grow`, vector fitting may add the slow poles that this takes.
    """
    if target.dc or target.band_pass or target.suspect or len(target.omega) < FEWEST_SAMPLES:
        return target, modes
    miss = target.miss(modes)
    own = target.to_s(modes.at(np.zeros(1)))[0].real
    if (
        miss * target.tol < ROUNDING
        and target.domain == "s"
        and np.linalg.norm(own, 2) < 1 + CLOSEST
    ):
        return target.with_dc(Dc(own, CLOSEST)), modes  # the fit is the circuit, and knows best
    dc = _extrapolated(target)
    if dc is None:
        return target, modes
    pinned = target.with_dc(dc)
    if abs(own - dc.s).max() < dc.tol / 2:
        return (target.with_dc(Dc(own, dc.tol)) if miss < EXACT else pinned), modes
    if grow and modes.order > LARGE:
        # A few slow poles reach the value, at a fraction of the cost of moving all the others.
        poles = np.append(modes.distinct[0], -target.omega[0] * np.array(SLOW))
        slower = from_residues(poles, *vf.residues(poles, pinned.samples(order=modes.order)))
        if pinned.miss(slower) < max(1.05 * miss, 0.5):
            return pinned, slower
    if grow:
        return pinned, pinned.modes(vf.fit(pinned, None, clock, modes.distinct[0]))
    refitted = OutputProblem(modes, pinned.samples()).refit(modes)
    return (pinned, refitted) if pinned.miss(refitted) < max(0.8, 1.1 * miss) else (target, modes)
