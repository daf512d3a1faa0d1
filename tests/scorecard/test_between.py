"""Between the samples a circuit is right, or a missed check names the unresolved stretch."""

import numpy as np
import pytest

import netgen
from netgen.scorecard.card import scorecard
from netgen.scorecard.filling import filled_where_coarse
from tests import parts, truth

TOP = 1e10
EVEN = np.linspace(5e7, TOP, 200)
WITH_GAP = np.r_[np.linspace(1e7, 3e9, 100), np.linspace(7e9, TOP, 100)]


def cable(delay):
    """Return S of a slightly mismatched line with skin loss, as a function of frequency."""

    def response(hertz):
        return parts.line(np.append(hertz, TOP), delay, 53, 0.2)[:-1]

    return response


def built(hertz, response, **options):
    """Return the grade of the check, all statuses, and the true errors between the samples."""
    result = netgen.build((hertz, response(hertz)), **options)
    probes = (hertz[:-1, None] + np.outer(np.diff(hertz), [0.25, 0.5, 0.75])).ravel()
    errors = abs(result.model.s(probes, 50) - response(probes))
    grades = {grade.check: grade for grade in result.report.scorecard}
    return grades.get("between samples"), {grade.status for grade in grades.values()}, errors


def test_a_line_with_under_three_samples_to_a_turn_at_the_top_is_right_between_them():
    _, statuses, errors = built(np.geomspace(1e4, TOP, 351), cable(1e-9))
    assert statuses == {"met"}
    assert errors.max() < 0.02


@pytest.mark.parametrize("echo", [0.03, 0.006])
def test_a_late_echo_is_fitted(echo):
    def response(hertz):
        s = 2j * np.pi * hertz
        roll_off = 1 / (1 + s / (2 * np.pi * TOP))
        return (roll_off * (0.7 * np.exp(-s * 1e-10) + echo * np.exp(-s * 2.4e-9)))[:, None, None]

    _, statuses, errors = built(np.linspace(0, TOP, 81), response)
    assert "limited" not in statuses
    assert truth.rms(errors) < 1.5e-3


def test_a_resonance_between_two_clean_samples_is_kept():
    def response(hertz):
        notch = parts.series(10 / (1 + 1500j * (hertz / 4.027e9 - 4.027e9 / hertz) / 10))
        return notch * np.exp(-2j * np.pi * hertz * 2e-10)[:, None, None]

    grade, _, errors = built(EVEN, response)
    assert errors.max() < 0.02 or grade.status == "missed"


def test_a_wide_gap_is_named():
    grade, _, errors = built(WITH_GAP, cable(1e-9))
    assert errors.max() > 0.02
    assert grade.status == "missed"
    assert 3e9 < grade.frequency < 7e9
    assert "the sweep does not resolve 3 GHz to 7 GHz" in grade.cause


def test_a_few_missing_samples_are_no_fault():
    _, statuses, errors = built(np.delete(EVEN, range(90, 98)), cable(5e-10))
    assert statuses == {"met"}
    assert errors.max() < 0.02


def test_all_of_a_segment_that_aliases_the_delay_is_named():
    hertz = np.r_[np.linspace(1e7, 1e9, 60), np.linspace(1e9, TOP, 16)[1:]]
    grade, _, _ = built(hertz, cable(1.5e-9))
    assert grade.status == "missed"
    assert "to 10 GHz" in grade.cause


def test_noise_is_not_taken_for_a_coarse_sweep():
    s = cable(3e-10)(EVEN) + parts.noise((len(EVEN), 2, 2), 5e-3)
    grades = netgen.build((EVEN, s)).report.scorecard
    assert [grade.status for grade in grades if grade.check == "between samples"] == ["met"]


def test_a_larger_tolerance_loosens_the_check_and_uniform_weights_drop_it():
    assert built(EVEN, cable(1e-10), tol=5e-3)[0].limit == pytest.approx(5e-2)
    assert built(EVEN, cable(1e-10), weight="uniform")[0] is None


def test_a_well_sampled_sweep_gets_no_samples_added():
    card = scorecard(netgen.Network(EVEN, cable(5e-10)(EVEN)))
    assert filled_where_coarse(card, noise=0.0) is card
