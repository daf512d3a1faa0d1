"""Takes the last of the leak out of a winner's opens.

The search holds DC to 1e-6 in S. That is 1e-8 siemens across a part in 50 Ω, but 5e-6 at a
reference of 0.1 Ω, and more on a conductor with many ports. A far larger weight on DC would take
the digits of some fits. So it is tried only on a winner that leaks, whose passivity is enforced
once more, and the result is kept only if it is as good in all other ways.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import basis_of, response
from netgen.numerics.samples import Samples
from netgen.search.candidate import Candidate
from netgen.search.failures import losing_on_failure
from netgen.search.passivate import enforced
from netgen.search.rational import Rational
from netgen.values.dc_point import OPEN, exact_directions

MOST_LEAK = 5e-9  # siemens: 200 MΩ, beyond which no bias point notices it
# The weight of DC is raised by these factors in turn. The leak falls by up to their square.
FIRMER = (10.0, 300.0)
MOST_SHORTFALL_ADDED = 0.02  # no check may be lost for it
MOST_COST_ADDED = 0.3  # a true open is worth a third more time in a simulator


def sealed(candidate: Candidate) -> Candidate:
    """Return the candidate with less leak, or the same one if it has none or cannot lose it."""
    model = candidate.realisation
    if not isinstance(model, Rational) or model.target.view.skips_dc:
        return candidate
    best = model
    for factor in FIRMER:
        if _leak(best) <= MOST_LEAK or model.target.out_of_time():
            break
        with losing_on_failure():
            trial = with_firmer_dc(model, factor)
            as_accurate = trial.score.shortfall < model.score.shortfall + MOST_SHORTFALL_ADDED
            affordable = trial.cost < model.cost + MOST_COST_ADDED
            if as_accurate and affordable and _leak(trial) < _leak(best):
                best = trial
    return candidate if best is model else replace(candidate, realisation=best, score=best.score)


def with_firmer_dc(model: Rational, factor: float) -> Rational:
    """Return the nearest passive model, with so many times the weight on the data at 0 Hz."""
    return model.with_modes(enforced(model.modes, own_response_but_dc(model, factor)))


def own_response_but_dc(model: Rational, factor: float) -> Samples:
    """Return the objective that aims at the data at 0 Hz, with so many times its usual weight.

    Above 0 Hz it aims at its own response, which keeps what the search has won there.
    """
    modes = model.modes
    samples = model.final_objective()
    values = response(modes, basis_of(modes, samples.omega, samples.powers))
    values[..., 0] = samples.values[..., 0]
    weight = samples.weight.copy()
    weight[..., 0] *= factor
    return replace(samples, values=values, weight=weight)


def _leak(model: Rational) -> float:
    """Return about the most siemens that the model has in a direction in which the data is open.

    A wave u on a near open puts the voltages 2·√z0·u on the ports and loses the power
    2·uᵀ(I − S)u. The leak at a port is that power over the square of its voltage.
    """
    data = model.target.card.network
    if data.dc is None:
        return 0.0
    opens = exact_directions(data.dc.s, OPEN)
    if not opens.size:
        return 0.0
    at_dc = model.target.view.s_of(model.modes)[0].real
    projector = opens @ opens.T
    shares = np.diag(projector)
    on_open = shares > 1 / (2 * data.ports)
    # Column k of the projector is the open wave that puts the most voltage on port k.
    losses = np.diag(projector @ (np.eye(data.ports) - at_dc) @ projector) / 2
    return float((losses[on_open] / (data.z0 * shares**2)[on_open]).max())
