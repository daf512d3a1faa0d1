"""A route's task for some data, and checks of what a route yields that share no code with it."""

from netgen.diagnosis.findings import diagnose
from netgen.options import Options
from netgen.scorecard.card import scorecard
from netgen.search.routes import plain_fit
from netgen.search.task import Task
from netgen.support.clock import Clock
from tests import truth


def task_of(network, **choices):
    options = Options(**choices)
    card = scorecard(network, options.tol, options.weight)
    return Task(network, card, diagnose(network), options, Clock())


def plain_candidate(task):
    (candidate,) = plain_fit.candidates(task, None)
    return candidate


def cheapest(candidates):
    return min(candidates, key=lambda candidate: candidate.cost)


def error(model, network):
    """Return the rms error in S of a model without lines, whatever its domain and reference."""
    return truth.rms(model.s(network.frequency, network.z0) - network.s)


def is_passive(model):
    """Say whether a model is passive, but for the low peaks that only the final test removes."""
    return bool((truth.poles_of(model).real < 0).all() and truth.peak_gain(model) <= 1 + 1e-6)
