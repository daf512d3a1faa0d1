"""A repair of the data's timing is advised only once a trial on part of the data has helped."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.findings import Findings, repairs_for
from netgen.diagnosis.repairs import prepare
from netgen.fitting.vf import rounds
from netgen.scorecard.card import scorecard
from netgen.scorecard.common_checks import DEFAULT_TOL
from netgen.scorecard.target import target_of
from netgen.search.fits import DEPTH
from netgen.support.arrays import rms
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.values.network import Network

HELPFUL = 1.6  # a repair has helped if it divides the error of a fit by this
# The trial keeps at least this many samples, and this many more for each pole.
FEWEST_SAMPLES = 280
SAMPLES_PER_POLE = 3


def confirmed(findings: Findings, network: Network, fitted: Model | None = None) -> Findings:
    """Return the findings without a fault of timing that no trial of its repair bears out.

    `fitted` is a fit of the data as it is. The trial takes the ports of the entry that it fits
    worst, and as few samples as its order needs.
    """
    repairs = repairs_for(findings, network)
    if not repairs or findings.undersampled:
        return findings
    fitted = fitted or _plain_fit(network, DEFAULT_TOL)
    needed = FEWEST_SAMPLES + SAMPLES_PER_POLE * fitted.order
    step = 1 + len(network.s) // (2 * needed)
    part = replace(network, frequency=network.frequency[::step], s=network.s[::step])

    residual = fitted.s(part.frequency, part.z0) - part.s
    worst_entry = np.unravel_index(np.linalg.norm(residual, axis=0).argmax(), residual.shape[1:])
    ports = np.unique(worst_entry)
    wanted = rms(residual[:, ports[:, None], ports]) / HELPFUL
    for repair in repairs:
        repaired = prepare(part, ports=(ports + 1).tolist(), **repair)
        model = _plain_fit(repaired, wanted)
        if rms(model.s(repaired.frequency, repaired.z0) - repaired.s) < wanted:
            return findings
    return replace(findings, conjugated=False, advance=0.0, causes=findings.causes[1:])


def _plain_fit(network: Network, tol: float) -> Model:
    card = replace(scorecard(network, tol, "uniform"), tol_is_given=False)
    target = target_of(card.pursuing_share(DEPTH).without_extrapolation(), 1.0)
    return rounds.fit(target, None, Clock())
