"""As few impulses as a waveform-error budget allows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.causality import peak_gain
from netgen.transient.bench import Bench
from netgen.transient.engines import Direct
from netgen.transient.solve import solve
from netgen.transient.spectrum import fast_size
from netgen.transient.train import Train, thinned

QUANTA = (10, 3, 1, 0.3, 0.1, 0.03)  # stair heights to try, as parts of the budget
TRIAL = 16384  # steps on which the error is measured, or four lengths of the train if more
UNSEEN = 0.5  # the part of the budget that a trial may use where it is not the whole run


def within_budget(train: Train, bench: Bench, budget: float) -> tuple[Train, float]:
    """Return the thinnest train that keeps the budget, and its error, both as parts of the swing.

    The error is measured against the whole train on the bench's linear part. Where that is not
    the run itself, the thin train must also be unable to oscillate.
    """
    volts = bench.volts[:, : max(TRIAL, 4 * len(train.taps))]
    trial = replace(bench, volts=volts - volts[:, :1], nonlinear={})
    swing = np.ptp(volts, axis=1).max()
    if not budget or not swing:
        return train, 0.0
    whole_run = trial.steps == bench.steps and not bench.nonlinear
    exact = solve(Direct(train), trial)[0]
    for quantum in QUANTA:
        thin = thinned(train, quantum * budget)
        if thin.terms < train.terms and (whole_run or _stable(thin, bench)):
            error = abs(solve(Direct(thin), trial)[0] - exact).max() / swing
            if error <= budget * (1 if whole_run else UNSEEN):
                return thin, float(error)
    return train, 0.0


def _stable(train: Train, bench: Bench) -> bool:
    """Say whether the loop's gain is at most 1, taking a nonlinear load to reflect everything."""
    reflection = abs(bench.reflection(train.z0))
    reflection[list(bench.nonlinear)] = 1
    loop = train.taps * np.sqrt(np.outer(reflection, reflection))
    return bool(peak_gain(loop, fast_size(4 * len(loop))).max() <= 1)
