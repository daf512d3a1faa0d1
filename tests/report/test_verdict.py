"""One verdict opens every view of a build, and it is good only if there is nothing to read."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import netgen
from netgen.cli.main import main
from netgen.report.check_words import place
from netgen.report.text import summary, verdict
from netgen.scorecard.grades import Grade
from netgen.verify.verdict import Verification

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PASSED = Verification(None, "none", (), None)


@pytest.fixture(scope="module")
def result():
    return netgen.build(EXAMPLES / "spiral.s2p")


def graded(result, *causes):
    """Return the report with a check for each cause: met if it is empty, missed if it is None."""
    statuses = {"": "met", None: "missed"}
    grades = [
        Grade("rms", 1.0, 1.0, "", statuses.get(cause, "limited"), (1, 1), 1e9, cause or "")
        for cause in causes
    ]
    return replace(result.report, scorecard=tuple(grades))


def test_the_same_verdict_opens_the_summary_and_the_header_and_is_in_the_json(result):
    count = len(result.report.scorecard)
    sentence = f"{count} of {count} checks met"
    assert verdict(result.report) == ("good", sentence)
    assert result.summary().splitlines()[1].split(maxsplit=1) == ["verdict", sentence]
    assert result.netlist.splitlines()[1] == f"* verdict: {sentence}"
    assert result.report.to_dict()["verdict"] == sentence
    assert "warning" not in result.summary() + result.netlist


@pytest.mark.parametrize(
    ("causes", "ending"),
    [
        (["its noise of 3.1e-4 rms"] * 2, "2 limited by the data's noise"),
        (["its noise", "its gain of up to 1.004"], "2 limited by the data's noise and gain"),
        ([None, "its calibration, as S differs"], "1 missed; 1 limited by the data's calibration"),
        (["its noise", "errors that no causal model follows"], "2 limited by the data"),
    ],
)
def test_an_unmet_check_is_counted_with_its_fault_and_is_never_good(result, causes, ending):
    assert verdict(graded(result, "", *causes)) == ("note", f"1 of 3 checks met; {ending}")


def test_a_warning_or_a_missing_scorecard_is_not_good(result):
    warned = replace(graded(result, ""), warnings=("look.",))
    assert verdict(warned) == ("note", "1 of 1 checks met; 1 warning")
    assert verdict(graded(result))[0] == "note"


def test_a_failure_comes_first(result):
    poor = graded(result, "", None).with_problems("it is poor.")
    assert verdict(poor) == (
        "bad",
        "Do not use as it is (1 of 2 checks met; 1 missed): it is poor.",
    )
    failed = replace(graded(result, ""), verification=replace(PASSED, cause="it is unstable."))
    assert verdict(failed)[0] == "bad"


def test_a_pass_in_ngspice_does_not_make_up_for_an_unmet_check(result):
    assert "verified" in verdict(replace(graded(result, ""), verification=PASSED))[1]
    report = replace(graded(result, "its noise"), verification=PASSED)
    assert verdict(report)[0] == "note"
    assert "verified" not in verdict(report)[1]
    assert "looser than the scorecard" in summary(report, "out.sub")


@pytest.mark.parametrize(
    ("check", "entry", "hertz", "words"),
    [
        ("under load", (2, 2), 1e6, "at port 2, at 1 MHz"),
        ("loss", (2, 1), 1e6, "between ports 1 and 2, at 1 MHz"),
        ("loss", (), 1e6, "at 1 MHz"),
        ("rms", (), 0.0, ""),
    ],
)
def test_a_check_is_placed_by_what_it_has(result, check, entry, hertz, words):
    assert place(Grade(check, 1.0, 1.0, "", "met", entry, hertz), result.report) == words


def test_a_batch_opens_with_a_verdict_on_its_parts(tmp_path, capsys):
    (tmp_path / "empty.s2p").write_text("")
    files = [str(EXAMPLES / "spiral.s2p"), str(tmp_path / "empty.s2p")]
    command = ["build", *files, "-o", f"{tmp_path}/out/", "--jobs", "1"]
    main(command)
    sentence = "1 of 2 parts meet every check; 1 not built"
    assert capsys.readouterr().out.splitlines()[0] == sentence
    main([*command, "--json"])
    assert json.loads(capsys.readouterr().out)["verdict"] == sentence
