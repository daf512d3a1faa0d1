"""Searches that must not stop too early, and those that are made to."""

import numpy as np
import pytest

import netgen
from netgen.options import Options
from netgen.pipeline import compile_network
from netgen.support.clock import Clock
from tests import parts, truth
from tests.systems import HERTZ

LINE = netgen.Network(HERTZ, parts.line(HERTZ, 4e-10, 62.0, nepers=0.1))


def test_an_echo_is_fitted_after_the_error_has_lingered():
    hertz = np.linspace(1e7, 8e9, 800)
    s = parts.line(hertz, 7e-9, 54.0, nepers=0.15)
    result = netgen.build((hertz, s))
    assert truth.rms(result.model.s(hertz, 50) - s) <= 1e-3


def test_an_interrupt_in_a_tight_passivation_leaves_the_default_model():
    def interrupt(text):
        clock.interrupted |= "passive" in text

    clock = Clock(show=interrupt)
    hertz, lossless = HERTZ, parts.line(HERTZ, 4e-10, 62.0, nepers=0.0)
    result = compile_network(netgen.Network(hertz, lossless), Options(tol=1e-5, domain="s"), clock)
    assert clock.cut_short
    assert truth.rms(result.model.s(hertz, 50) - lossless) <= 1e-3
    truth.assert_passive(result)


def test_a_search_that_was_cut_short_does_not_blame_the_data():
    report = netgen.build(LINE, tol=1e-7, time_limit=1e-9).report
    assert "cut short" in report.problems[0]
    assert not any("do not help" in text for text in report.warnings)


@pytest.mark.parametrize(("at_dc", "doubted"), [(0.0, True), (0.9, False)])
def test_a_placeholder_at_0_hz_is_kept_and_named(at_dc, doubted):
    hertz = np.linspace(0, 4e9, 81)
    s = 0.9 * np.exp(-2j * np.pi * hertz * 1e-10)[:, None, None] * (1 - np.eye(2))
    s[0] = at_dc * (1 - np.eye(2))
    result = netgen.build((hertz, s))
    assert abs(result.model.s(0, 50) - s[0]).max() < 1e-6
    assert any("placeholder" in text for text in result.report.warnings) == doubted


def test_a_second_search_gets_its_share_of_the_time_that_is_left(monkeypatch):
    clock = Clock(100)
    monkeypatch.setattr(Clock, "seconds", 50.0)
    assert clock.must_end(0.4)
    with clock.afresh():
        assert not clock.must_end(0.4)
    assert clock.must_end(0.4)


def test_a_search_ends_sooner_the_longer_its_steps_take(monkeypatch):
    def ends_at(step):
        clock = Clock(100)
        for now in np.arange(1, 100, step):
            monkeypatch.setattr(Clock, "seconds", now)
            if clock.must_end(0.8):
                return now
        return np.inf

    assert ends_at(1) == 81
    assert ends_at(10) + 4 * 10 <= 101
