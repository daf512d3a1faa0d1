"""Wide, nearly lossless buses, in which every line couples to all the others."""

from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.diagnosis.findings import diagnose
from netgen.options import Options
from netgen.scorecard.card import scorecard
from netgen.search.fits import fits_of
from netgen.support.clock import Clock
from tests import truth

HERTZ = np.linspace(1e7, 1e10, 600)


def bus(hertz, lines, seed):
    """Return S of 2 cm of microstrips, whose modes differ in speed, from their chain matrix."""
    from scipy.linalg import expm

    apart = abs(np.subtract.outer(range(lines), range(lines)))
    spread = np.random.default_rng(seed).uniform(0.95, 1.05, lines)
    henries = 6.6e-9 * np.outer(spread, spread) * 0.25**apart
    farads = 2.6e-12 * np.linalg.inv(0.2**apart)
    s, one = 2j * np.pi * hertz[:, None, None], np.eye(lines)
    z, y = (0.8 * one + s * henries) / 50, 50 * s * farads
    to_waves = np.block([[one, one], [one, -one]])
    waves = to_waves @ expm(np.block([[0 * z, z], [y, 0 * z]])) @ to_waves / 2
    through = np.linalg.inv(waves[:, :lines, :lines])
    back = waves[:, lines:, :lines] @ through
    return np.block([[back, through], [through, back]])


@pytest.mark.parametrize("seed", [0, 1])
def test_far_crosstalk_is_right_between_the_samples(seed):
    result = netgen.build((HERTZ, bus(HERTZ, 12, seed)))
    assert {one.status for one in result.report.scorecard} == {"met"}
    assert result.report.passive and result.report.passivity_test != "sampling"
    between = (HERTZ[1::3] + HERTZ[:-1:3]) / 2
    got, wanted = truth.scattering(result.model, between), bus(between, 12, seed)
    assert truth.rms(got - wanted) < 1e-3
    assert np.max(truth.path_errors(got, wanted)) < 0.11
    assert truth.peak_gain(result.model) <= truth.PASSIVE


def test_a_fit_goes_on_where_its_combinations_of_entries_understate_the_error(monkeypatch):
    def flattering(few, *_):
        return replace(few, weight=few.weight / 3)

    monkeypatch.setattr("netgen.fitting.vf.rounds.calibrated", flattering)
    data = netgen.Network(HERTZ[::2], bus(HERTZ[::2], 8, 1))
    card = scorecard(data)
    fits = fits_of(card, 1.0, diagnose(data).witnesses, Options(), Clock())
    fitted = truth.scattering(fits.accurate.origin.fitted, HERTZ)
    assert np.max(truth.path_errors(fitted, bus(HERTZ, 8, 1))) < 0.1
