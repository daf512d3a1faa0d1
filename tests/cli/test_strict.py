"""With --strict a missed check is exit code 1, and nothing else changes."""

import json
from pathlib import Path

import numpy as np
import pytest

import netgen
from tests import parts

HERTZ = np.linspace(5e7, 8e9, 160)
RELEASED = Path(__file__).parent.parent / "formats" / "released"
SMOOTH = parts.ladder(HERTZ, 1, 1, 1e-9, 3e-13)  # of order 2
LOW = ["--order", 2]


@pytest.fixture
def files(tmp_path):
    """Write a part that order 2 fits, one with a ripple that it misses, and one with noise."""
    ripple = 4e-3 * np.exp(-2j * np.pi * HERTZ * 6e-10)[:, None, None] * np.eye(2)
    each = {
        "smooth": SMOOTH,
        "rippled": 0.98 * SMOOTH + ripple,
        "noisy": 0.98 * SMOOTH + parts.noise(SMOOTH.shape, 2e-3),
    }
    for name, s in each.items():
        (tmp_path / f"{name}.s2p").write_text(parts.touchstone(HERTZ, s))


pytestmark = pytest.mark.usefixtures("files")


def statuses(figures):
    return {one["status"] for one in figures["scorecard"]}


def test_a_missed_check_exits_1_only_with_the_flag_and_the_netlist_is_the_same(command):
    code, _, err = command("build", "rippled.s2p", *LOW)
    assert code == 0 and "misses the limit on rms" in err and "--strict" not in err
    netlist = Path("rippled.sub").read_text()
    Path("rippled.sub").unlink()
    code, _, err = command("build", "rippled.s2p", *LOW, "--strict", "--quiet")
    assert code == 1 and "--strict: missed rms" in err
    assert Path("rippled.sub").read_text() == netlist


def test_the_json_names_just_the_missed_checks_as_the_problem(command):
    code, out, _ = command("build", "rippled.s2p", *LOW, "--strict", "--json")
    figures = json.loads(out)
    missed = [one["check"] for one in figures["scorecard"] if one["status"] == "missed"]
    assert (code, figures["ok"], statuses(figures)) == (1, False, {"met", "missed"})
    assert figures["problems"] == [f"--strict: missed {', '.join(missed)}."]


@pytest.mark.parametrize(("name", "wanted"), [("smooth", {"met"}), ("noisy", {"met", "limited"})])
def test_checks_that_are_met_or_limited_by_noise_pass(command, name, wanted):
    code, out, _ = command("build", f"{name}.s2p", "--strict", "--json")
    figures = json.loads(out)
    assert (code, figures["warnings"], statuses(figures)) == (0, [], wanted)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("name", ["smooth", "rippled"])
def test_the_library_takes_the_same_choice(name, strict, tmp_path):
    report = netgen.build(tmp_path / f"{name}.s2p", order=2, strict=strict).report
    assert report.ok == (name == "smooth" or not strict)


@pytest.mark.parametrize("first", [[], ["--strict"]], ids=["lenient", "strict"])
@pytest.mark.parametrize(("name", "wanted"), [("smooth", 0), ("noisy", 0), ("rippled", 1)])
def test_a_saved_model_keeps_its_scorecard_but_not_the_flag(command, name, wanted, first):
    out = command("build", f"{name}.s2p", *LOW, *first, "--save", "kept.json", "--json")[1]
    code, again, _ = command("build", "kept.json", "--json")
    assert code == 0 and json.loads(again)["scorecard"] == json.loads(out)["scorecard"]
    code, _, err = command("build", "kept.json", "--strict")
    assert (code, err.count("--strict: missed")) == (wanted, wanted)


@pytest.mark.parametrize("name", ["cable_delay", "filter_s", "spiral_y"])
def test_a_model_saved_without_a_scorecard_cannot_be_signed_off(command, name):
    assert command("build", RELEASED / f"{name}.json", "--save", "again.json")[0] == 0
    for saved in (RELEASED / f"{name}.json", "again.json"):
        code, _, err = command("build", saved, "--strict")
        assert code == 1 and "needs a scorecard. Build again from the data" in err


def test_one_missed_part_fails_a_batch_even_when_it_is_up_to_date(command):
    words = ["build", "smooth.s2p", "rippled.s2p", "noisy.s2p", *LOW, "-o", "models/", "-j", 1]
    assert command(*words)[0] == 0
    for status in ("built", "current"):
        code, out, _ = command(*words, "--strict", "--json")
        each = {Path(one["source"]).stem: one for one in json.loads(out)["parts"]}
        assert code == 1 and {one["status"] for one in each.values()} == {status}
        assert [name for name, one in each.items() if not one["ok"]] == ["rippled"]
        assert "missed" in statuses(each["rippled"])
    assert command(*words)[0] == 0
