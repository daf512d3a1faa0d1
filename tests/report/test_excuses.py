"""A check is limited only as far as the data alone shows, and `check` and `build` say the same."""

import json
import re

import numpy as np
import pytest

import netgen
from netgen.cli.main import main
from tests import parts

HERTZ = np.linspace(5e7, 6e9, 120)
FILTER = parts.ladder(HERTZ, 2, 0.5, 2e-9, 8e-13)
MEASURED = 0.95 * FILTER + parts.noise(FILTER.shape, 1e-4)
FIGURE = r"\d\.\de-\d|1\.\d+"


def statuses(report):
    return {line.status for line in report.scorecard}


def test_an_echo_that_the_fit_misses_is_no_excuse():
    hertz = np.linspace(0, 1e10, 101)
    report = netgen.build((hertz, parts.line(hertz, 2.1e-9, 54, 0.3)), order=50).report
    assert report.scorecard[0].status == "missed" and "limited" not in statuses(report)


@pytest.mark.parametrize("count", [2, 3, 5, 7])
def test_a_few_exact_samples_are_not_blamed(count):
    hertz = np.linspace(1e9, 6e9, count)
    assert "limited" not in statuses(netgen.build((hertz, parts.line(hertz, 1e-10, 70))).report)


def test_an_exact_short_and_open_meet_every_check():
    s = np.tile(np.diag([-1.0, 1.0]), (len(HERTZ), 1, 1))
    assert statuses(netgen.build((HERTZ, s)).report) == {"met"}


def test_noise_excuses_no_error_larger_than_itself():
    noisy = 0.95 * FILTER + parts.noise(FILTER.shape, 2e-3)
    assert netgen.build((HERTZ, noisy)).report.scorecard[0].status == "limited"
    assert netgen.build((HERTZ, noisy), order=2).report.scorecard[0].status == "missed"


def test_noise_in_one_entry_excuses_no_error_in_another():
    s = 0.9 * FILTER
    s[:, 0, 0] += parts.noise(HERTZ.shape, 1e-2)
    s[:, 1, 1] += 1e-2 * turned(-2e-9)[:, 0, 0]
    line = netgen.build((HERTZ, s), order=4).report.scorecard[0]
    assert line.value < 1.5 * 5e-3 and line.status == "missed"


def test_noise_that_exceeds_the_loss_limits_the_q_of_a_coil():
    hertz = np.geomspace(1e7, 2e9, 80)
    s = parts.series(1 / (1 / (0.1 + 2j * np.pi * hertz * 3e-8) + 2j * np.pi * hertz * 1e-13))
    report = netgen.build((hertz, s + parts.noise(s.shape, 5e-4))).report
    assert {line.check: line.status for line in report.scorecard}["Q"] == "limited"


@pytest.mark.parametrize(("level", "is_warned_of"), [(1.5e-3, False), (5e-3, True)])
def test_a_check_over_three_times_its_limit_is_warned_of(level, is_warned_of):
    noisy = 0.95 * FILTER + parts.noise(FILTER.shape, level)
    report = netgen.build((HERTZ, noisy), weight="uniform", strict=True).report
    line = report.scorecard[0]
    assert float(re.fullmatch(r"its noise of (\S+) rms", line.cause)[1]) == pytest.approx(
        level, 0.3
    )
    assert report.ok and [line.cause in text for text in report.warnings] == [True] * is_warned_of


def turned(seconds):
    return np.exp(2j * np.pi * HERTZ * seconds)[:, None, None]


# Each case has its data, and words that both commands must print.
CASES = {
    "sound": (FILTER, ""),
    "noisy": (0.95 * FILTER + parts.noise(FILTER.shape, 4e-3), "its noise of"),
    "rounded": (np.round(0.95 * FILTER, 2), "its rounding of"),
    "with gain": (1.015 * FILTER, "its gain of up to"),
    "rippled": (MEASURED + 5e-3 * turned(2e-9) * np.eye(2), "its non-causal part of"),
    "conjugated": (FILTER.conj(), "--conjugate took"),
    "ahead": (FILTER * turned(1.5e-10), "--add-delay"),
}


@pytest.mark.parametrize("case", CASES)
def test_check_and_build_give_the_same_faults_sizes_and_advice(case, tmp_path, capsys):
    s, words = CASES[case]
    path = tmp_path / "part.s2p"
    path.write_text(parts.touchstone(HERTZ, s))
    main(["check", str(path), "--json"])
    checked = json.loads(capsys.readouterr().out)
    report = netgen.build(path).report

    excuses = {line.cause for line in report.scorecard if line.status == "limited"}
    assert excuses <= set(checked["faults"])
    assert all(re.search(FIGURE, excuse) for excuse in excuses)
    warned = " ".join(report.warnings)
    advised = " ".join(checked["causes"])
    assert all(cause in warned for cause in checked["causes"])
    assert set(re.findall(r"--[a-z-]+", warned)) == set(re.findall(r"--[a-z-]+", advised))
    assert words in " ".join([*excuses, warned]) and words in " ".join(
        [*checked["faults"], advised]
    )
    assert words or not (checked["faults"] or checked["causes"] or report.warnings)
