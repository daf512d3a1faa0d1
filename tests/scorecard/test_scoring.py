"""Ratios, the shortfall, tolerances and weights follow their equations."""

from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.differential.checks import pair_checks
from netgen.scorecard.card import scorecard
from netgen.scorecard.loaded import terminations
from netgen.scorecard.loss import HIGHEST_Q, SERIES_OHMS, SHUNT_OHMS
from netgen.scorecard.price import MISS_PENALTY, OTHER_EXPONENT, RMS_EXPONENT
from netgen.scorecard.reach import within_reach
from netgen.scorecard.tolerances import HEADROOM, MARGIN
from netgen.scorecard.uncertainty import local_rms, noise
from netgen.support.arrays import rms
from tests import parts

HERTZ = np.linspace(1e9, 2e9, 400)  # too far from 0 Hz for an extrapolation
RMS, WORST_ENTRY = 0, 1  # their places among the checks


def card_of(matrix, hertz=HERTZ, **options):
    """Return the scorecard of a network whose S is the same at all frequencies."""
    s = np.tile(np.array(matrix, complex), (len(hertz), 1, 1))
    return scorecard(netgen.Network(hertz, s), **options)


def by_name(card, values):
    return {check.name: value for check, value in zip(card.checks, values, strict=True)}


def error_under_load(s, error):
    """Return the largest first-order change of a two-port's S between any of the terminations."""
    identity = np.eye(2)
    step = 1e-3

    def loaded(matrix, ohms):
        z = 50 * np.linalg.solve(identity - matrix, identity + matrix)
        normalised = z / np.sqrt(np.outer(ohms, ohms))
        return np.linalg.solve(normalised + identity, normalised - identity)

    changes = [
        loaded(s + step * error, ohms) - loaded(s - step * error, ohms) for ohms in terminations(2)
    ]
    return abs(np.array(changes)).max() / (2 * step)


def error_of_loss(reflection, error):
    """Return the relative error of the power that one mode of a 50 ohm network dissipates."""
    dissipated = 1 - reflection**2
    in_series = SERIES_OHMS / 50 * (1 - reflection) ** 2
    in_shunt = 50 / SHUNT_OHMS * (1 + reflection) ** 2
    noticeable = dissipated * (1 + 1 / HIGHEST_Q) + in_series + in_shunt
    return ((reflection + error) ** 2 - reflection**2) / noticeable


def test_a_ratio_is_the_error_over_its_limit():
    card = card_of([[0, 0.01], [0.01, 0]])
    score = card.score(card.network.s + 2e-3)
    impedance = (1 + 2e-3) / (1 - 2e-3) - 1
    wanted = {"rms": 2, "worst entry": 0.2, "weak paths": 2, "port impedance": impedance / 0.01}
    wanted["under load"] = error_under_load(card.network.s[0], np.full((2, 2), 2e-3)) / 0.01
    wanted["loss"] = error_of_loss(0.01, 4e-3) / 0.1  # all of the error is in the even mode
    assert by_name(card, score.ratios) == pytest.approx(wanted)
    assert score.ratio == pytest.approx(2)


def test_the_shortfall_rises_from_the_tolerance_and_has_its_penalty_by_the_limit():
    card = card_of([[0]], weighting="uniform").pursuing_share(0.25)
    assert card.shortfall(np.array([1.0])) == 0
    for ratio, share_of_penalty in [(2, 0.5), (4, 1), (40, 1)]:
        wanted = RMS_EXPONENT * np.log(ratio) + share_of_penalty * MISS_PENALTY
        assert card.shortfall(np.array([ratio])) == pytest.approx(wanted)


def test_a_check_that_is_pursued_only_to_its_limit_is_missed_at_twice_that():
    card = card_of([[0]])
    ratios = np.zeros(len(card.checks))
    ratios[WORST_ENTRY] = 2
    assert card.shortfall(ratios) == pytest.approx(OTHER_EXPONENT * np.log(2) + MISS_PENALTY)


def test_dc_counts_in_the_shortfall_but_not_in_the_ratio_whatever_it_is_called():
    card = card_of([[0]], np.linspace(0, 1e9, 400))
    card = replace(card, checks=tuple(replace(check, name="") for check in card.checks))
    s = card.network.s.copy()
    s[0] += 1e-4
    score = card.score(s)
    assert score.ratio < 1
    assert score.shortfall > MISS_PENALTY
    assert card.dc_tolerance == 1e-6


def test_each_entry_gets_the_weight_of_its_strictest_check():
    card = card_of([[0, 0.002], [0.002, 0.9]])
    of_rms = 1 / 1e-3
    of_weak_path = 2 / (0.1 * 0.002)
    of_impedance = 2 * 2 / (1 - 0.9**2) / 0.01
    assert np.allclose(card.weight, [[of_rms, of_weak_path], [of_weak_path, of_impedance]])
    assert np.allclose(card.uniform().weight, of_rms)


def test_uncertainty_loosens_a_tolerance_only_where_it_is():
    card = card_of([[0]])
    uncertainty = np.zeros(card.network.s.shape)
    uncertainty[:100] = 0.02
    tolerances = card.pursuing_share(0.5, uncertainty).tolerances
    assert tolerances[RMS] == pytest.approx(HEADROOM * 0.01)
    assert np.allclose(tolerances[WORST_ENTRY][:100], HEADROOM * 3.5 * 0.02)
    assert np.allclose(tolerances[WORST_ENTRY][100:], 0.5 * 1e-2)


def test_only_the_limits_that_a_fit_meets_are_pursued():
    card = card_of([[0]])
    fit = card.network.s + 2e-3
    no_errors = np.zeros(fit.shape)
    tolerances = within_reach(card, [(fit, 1.0)], no_errors, lambda: no_errors).tolerances
    assert tolerances[RMS] == pytest.approx(HEADROOM * 2e-3)
    assert tolerances[WORST_ENTRY] == pytest.approx(MARGIN * 1e-2)


def test_reweighting_leads_from_the_mean_towards_the_minimax_fit():
    # The best constant is the mean, 0.01, in least squares, and 0.05 for the largest error.
    data = np.where(np.arange(len(HERTZ)) < 40, 0.1, 0j)[:, None, None]
    card = scorecard(netgen.Network(HERTZ, data))
    loose_rms = replace(card.checks[RMS], limit=1.0)
    card = replace(card, checks=(loose_rms, card.checks[WORST_ENTRY])).pursuing_share(1)
    mean = np.full(data.shape, data.mean())
    card = card.reweighted(mean)
    assert np.average(data, weights=card.weight**2) == pytest.approx(0.05, rel=0.1)
    assert rms(card.weight * (mean - data)) == pytest.approx(card.score(mean).ratio)


def test_mode_conversion_is_entered_at_all_entries_between_its_pairs():
    s = np.tile(np.kron(np.eye(2), [[0, 0.9 + 0j], [0.9, 0]]), (len(HERTZ), 1, 1))
    card = scorecard(netgen.Network(HERTZ, s, pairs=((1, 3), (2, 4))), extra_checks=pair_checks)
    skewed = s.copy()
    skewed[:, 1, 0] += 2e-4  # which makes Sdc21 and Scd21 1e-4, a tenth of the floor
    errors = by_name(card, card.errors(skewed))["mode conversion"]
    wanted = np.zeros((4, 4))
    wanted[1::2, ::2] = 0.1
    assert np.allclose(errors, wanted.ravel())


@pytest.mark.parametrize("count", [1, 4, 10, 60])
@pytest.mark.parametrize("width", [1, 3, 21])
def test_the_local_rms_is_that_of_each_mirrored_window(count, width):
    values = np.random.default_rng(0).normal(size=count)
    padded = np.pad(values, width // 2, "symmetric")
    assert np.allclose(local_rms(values, width), [rms(padded[k : k + width]) for k in range(count)])


def test_noise_is_told_from_a_smooth_residual():
    white = parts.noise((2000, 1, 1), 1e-3)
    smooth = 0.1 * np.exp(0.05j * np.arange(2000))[:, None, None]
    assert rms(noise(smooth + white)) == pytest.approx(rms(white), rel=0.1)
