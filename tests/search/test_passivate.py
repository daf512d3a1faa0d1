"""Each remedy gives enforcement the freedom that it names, and is tried only if it may pay."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from netgen import Network
from netgen.numerics.reciprocal import is_tied, tied
from netgen.numerics.sparsify import unit_inputs
from netgen.search.candidate import Step
from netgen.search.passivate import (
    NEW_WEIGHTS,
    REMEDIES,
    REMEDIES_AT_SAME_ORDER,
    SPARE_POLES,
    UNTYING,
    Remedy,
    passivated,
)
from netgen.support.clock import Clock
from tests import systems
from tests.search import fakes
from tests.search.tasks import is_passive, task_of
from tests.systems import HERTZ, TOP

LOSSY = systems.random_passive(2, pairs=2, reals=1, reciprocal=True)


def high_pass(hertz):
    """Return a one-port that is passive in its band, and whose gain rises to 1.2 above it."""
    s = 1j * hertz / TOP
    return Network(hertz, (1.2 * s / (s + 1.3))[:, None, None], 50.0)


@cache
def active_above_the_band():
    return task_of(high_pass(HERTZ)).fits.accurate


@cache
def reciprocal(scale):
    """Return the planted terms, each tied, scored on their data, with S scaled by this factor."""
    fit = task_of(systems.sampled(LOSSY)).fits.accurate
    modes = fit.target.view.modes(LOSSY)
    return fit.with_modes(tied(replace(modes, c=scale * modes.c, d=scale * modes.d)))


def applied(remedy, model):
    """Return the passive models from before and after a remedy, whether or not that would win."""
    before_and_after = []

    def apply(problem, passive):
        before_and_after.extend([passive, remedy.apply(problem, passive)])
        return passive

    passivated(model, Clock(), (Remedy(lambda _: 0.0, apply),), least_shortfall=-math.inf)
    return before_and_after


def noting(tried, added_time):
    """Return a remedy that does nothing but note its added time in the list."""

    def apply(problem, passive):
        tried.append(added_time)
        return passive

    return Remedy(lambda _: added_time, apply)


def test_a_passive_model_keeps_its_accuracy_and_its_ties():
    passive = passivated(reciprocal(1.0), Clock(), REMEDIES)
    assert passive.score.shortfall == 0
    assert passive.modes.states == LOSSY.states
    assert is_tied(passive.modes)


def test_spare_poles_win_back_what_gain_outside_the_band_costs():
    before, after = applied(SPARE_POLES, active_above_the_band())
    assert before.score.ratio > 10
    assert after.score.ratio < before.score.ratio / 2
    assert after.modes.states > before.modes.states
    assert Step.SPARE_POLES in after.steps
    assert is_passive(after.model)


def test_spare_poles_are_not_added_where_enforcement_has_cost_nothing():
    noisy = systems.with_noise(systems.sampled(LOSSY), 1e-4)
    before, after = applied(SPARE_POLES, task_of(noisy).fits.accurate)
    assert after is before


def test_spare_poles_find_a_place_in_a_sweep_of_two_samples():
    network = high_pass(HERTZ[[80, -1]])
    fit = task_of(network).fits.accurate
    model = fit.with_modes(fit.target.view.modes(active_above_the_band().model))
    before, after = applied(SPARE_POLES, model)
    assert after.modes.states > before.modes.states
    assert is_passive(after.model)


def test_new_weights_lean_towards_the_largest_error_and_add_nothing_to_the_circuit():
    fit = task_of(systems.rail(0.05, ports=1).network(np.geomspace(1e3, 1e9, 121))).fits.accurate
    before, after = applied(NEW_WEIGHTS, fit.with_modes(replace(fit.modes, c=1.01 * fit.modes.c)))
    card = before.target.card
    weighted_errors = card.weight * abs(before.model.s(card.network.frequency, 50) - card.network.s)
    errors = weighted_errors[card.measured].ravel()
    growth = (after.target.card.weight / card.weight)[card.measured].ravel()
    assert growth[errors.argmax()] > 1.05 * growth[errors.argmin()]
    assert after.time <= before.time
    assert is_passive(after.model)


def test_untying_frees_the_inputs_and_takes_the_time_that_it_announced():
    before, after = applied(UNTYING, reciprocal(1.3))
    assert is_tied(before.modes)
    assert not is_tied(after.modes)
    assert after.time == pytest.approx(before.time + UNTYING.added_time(before), rel=0.1)
    assert is_passive(before.model)
    assert is_passive(after.model)


def test_untying_is_never_worth_trying_without_ties():
    fit = active_above_the_band()
    assert UNTYING.added_time(fit.with_modes(unit_inputs(fit.modes))) == math.inf


@pytest.mark.parametrize("remedy", REMEDIES_AT_SAME_ORDER)
def test_the_remedies_at_the_same_order_keep_the_poles(remedy):
    before, after = applied(remedy, reciprocal(1.3))
    assert np.sort(after.modes.poles) == pytest.approx(np.sort(before.modes.poles))


def test_remedies_are_tried_once_each_with_the_cheapest_first():
    tried = []
    remedies = tuple(noting(tried, time) for time in (20.0, math.inf, 0.0, 5.0))
    passivated(active_above_the_band(), Clock(), remedies)
    assert tried == [0, 5, 20]


def test_a_remedy_that_does_harm_is_dropped():
    def spoil(problem, passive):
        return passive.with_modes(replace(passive.modes, d=0 * passive.modes.d - 0.9))

    model = active_above_the_band()
    harmful = Remedy(lambda _: 0.0, spoil)
    assert passivated(model, Clock(), (harmful,)).cost == passivated(model, Clock()).cost


def test_no_remedy_is_tried_that_cannot_pay():
    tried = []
    remedies = (noting(tried, 0.0),)
    active = active_above_the_band()
    passivated(reciprocal(1.0), Clock(), remedies)  # it misses nothing
    passivated(active, Clock(), remedies, least_shortfall=1e3)
    passivated(active, Clock(), remedies, rival=fakes.candidate(fakes.Resistor(1.0)))
    passivated(active, Clock(1e-9), remedies)
    assert tried == []


def test_a_remedy_that_breaks_down_leaves_the_passive_model():
    def singular(problem, passive):
        raise np.linalg.LinAlgError("Singular matrix")

    remedy = Remedy(lambda _: 0.0, singular)
    passive = passivated(active_above_the_band(), Clock(), (remedy,), least_shortfall=-math.inf)
    assert is_passive(passive.model)
