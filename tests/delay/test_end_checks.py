"""The checks under load and on loss, in the joint fit and on each end."""

from functools import cache

import numpy as np
import pytest

from netgen import Network
from netgen.delay.end_checks import demands_of, end_scorecard
from netgen.delay.ends import end_network
from netgen.delay.lengths import JointFits
from netgen.numerics.ideal_lines import outer_response
from netgen.scorecard.card import scorecard
from netgen.support.clock import Clock
from tests.delay.cables import HERTZ, chain, line

NETWORK = Network(HERTZ, chain(line(4e-9, 120)))


@cache
def fitted():
    fits = JointFits(NETWORK, 1e-3, 0, Clock())
    return fits, next(iter(fits)), scorecard(NETWORK)


def ratios_by_name(card, s):
    return dict(zip((check.name for check in card.checks), card.score(s).ratios, strict=True))


def test_a_joint_fit_that_misses_the_loss_meets_it_when_fitted_on():
    fits, fit, card = fitted()
    frequency = card.network.frequency / HERTZ[-1]
    refitted = fits.refitted(fit, demands_of(card))
    assert ratios_by_name(card, fit.joint.s(frequency))["loss"] > 1
    assert card.score(refitted.joint.s(frequency)).ratio < 0.5


def test_the_rms_error_alone_asks_nothing_more_of_a_joint_fit():
    assert demands_of(scorecard(NETWORK, weighting="uniform")) is None


def test_an_ends_checks_give_the_errors_that_it_causes_in_the_whole():
    joint = fitted()[1].joint
    frequency = np.linspace(0, 1, 301)
    hertz = frequency * HERTZ[-1]
    whole = scorecard(Network(hertz, joint.s(frequency)))
    end = Network(hertz, joint.end_s(0, frequency))
    card = end_scorecard(end, 1e-3, joint, 0, whole, np.ones(len(whole.checks)))

    wrong_end = end.s + 1e-5 * np.array([[1, 2j], [2j, -3]])
    core = np.zeros((len(frequency), 4, 4), complex)
    for basis, s in zip(joint.ends, (wrong_end, joint.end_s(1, frequency)), strict=True):
        core[:, basis.ports[:, None], basis.ports] = s
    wrong_whole = outer_response(core, 2 * np.pi * np.outer(frequency, joint.delays))
    of_end = ratios_by_name(card, wrong_end)
    of_whole = ratios_by_name(whole, wrong_whole)
    for name in ("under load", "loss"):
        assert of_end[name] == pytest.approx(of_whole[name], rel=0.01)


def test_an_end_keeps_its_checks_on_fewer_samples():
    _, fit, whole = fitted()
    end = end_network(fit.joint, 1, NETWORK, from_dc=True)
    card = end_scorecard(end, 1e-3, fit.joint, 1, whole, np.ones(len(whole.checks)))
    fewer = card.on_samples(np.arange(0, len(end.s), 2))
    assert [check.name for check in fewer.checks] == ["rms", "under load", "loss", "DC"]
    assert fewer.score(fewer.network.s).ratio == 0
