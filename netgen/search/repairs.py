"""A repair is advised only once it has been tried on part of the data, and has helped."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.findings import Findings, repairs_for
from netgen.diagnosis.repairs import prepare
from netgen.fitting.vf import rounds
from netgen.numerics.samples import FEWEST, PER_POLE
from netgen.scorecard.card import scorecard
from netgen.scorecard.checks import DEFAULT_TOL
from netgen.scorecard.target import target_of
from netgen.search.fit import DEPTH, STALLED
from netgen.support.arrays import rms
from netgen.support.clock import Clock
from netgen.values.model import Model
from netgen.values.network import Network


def _plain_fit(network: Network, tol: float) -> Model:
    card = replace(scorecard(network, tol, "uniform"), strict=False)
    return rounds.fit(target_of(card.within(DEPTH).without_extrapolation(), 1.0), None, Clock())


def confirmed(findings: Findings, network: Network, fitted: Model | None = None) -> Findings:
    """Return the findings without a fault of timing that no trial of its repair bears out.

    `fitted` is a fit of the data as it is. The trial takes the ports of the entry that it fits
    worst, and as few samples as its order needs.
    """
    repairs = repairs_for(findings, network)
    if not repairs or findings.undersampled:
        return findings
    fitted = fitted or _plain_fit(network, DEFAULT_TOL)
    step = 1 + len(network.s) // (2 * (FEWEST + PER_POLE * fitted.order))
    part = replace(network, frequency=network.frequency[::step], s=network.s[::step])
    residual = fitted.s(part.frequency, part.z0) - part.s
    worst = np.unravel_index(np.linalg.norm(residual, axis=0).argmax(), residual.shape[1:])
    ports = np.unique(worst)
    wanted = rms(residual[:, ports[:, None], ports]) / STALLED
    for repair in repairs:
        trial = prepare(part, ports=(ports + 1).tolist(), **repair)
        if rms(_plain_fit(trial, wanted).s(trial.frequency, trial.z0) - trial.s) < wanted:
            return findings
    return replace(findings, conjugated=False, advance=0.0, causes=findings.causes[1:])
