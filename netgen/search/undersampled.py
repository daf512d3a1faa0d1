"""On a coarse sweep, curvature passes for noise. A fit tells them apart."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.findings import Findings
from netgen.fitting import vf
from netgen.options import Options
from netgen.scorecard.setup import make_target
from netgen.support.arrays import rms
from netgen.support.clock import Clock
from netgen.values.network import Network

COARSE = 120  # samples
FAR_BELOW = 8.0  # a modest fit this far below the supposed noise shows that it is none


def with_checked_noise(
    network: Network, findings: Findings, options: Options, clock: Clock
) -> Findings:
    """Return the findings, with the noise lowered to what a fit leaves if that is far less."""
    if len(network.s) > COARSE or not findings.noise:
        return findings
    clean = make_target(network, options, replace(findings, noise=0.0))
    if np.array_equal(
        clean.samples().weight, make_target(network, options, findings).samples().weight
    ):
        return findings
    clean = replace(clean, most_states=len(network.s) / 3)
    left = rms(vf.fit(clean, None, clock).s(network.frequency, network.z0) - network.s)
    return replace(findings, noise=left) if FAR_BELOW * left < findings.noise else findings
