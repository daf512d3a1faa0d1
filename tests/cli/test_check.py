import json

import numpy as np
import pytest

from netgen.cli.main import main
from tests.parts import ladder, touchstone

HERTZ = np.linspace(0, 1e10, 201)
TRACE = ladder(HERTZ, 4, 0.25, 8e-10, 3e-13)


@pytest.fixture
def check(tmp_path, capsys):
    def check(*flags, hertz=HERTZ, s=TRACE):
        path = tmp_path / "trace.s2p"
        path.write_text("! Port[1] = near\n! Port[2] = far\n" + touchstone(hertz, s))
        try:
            code = main(["check", str(path), *flags])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return check


def test_a_sound_file_is_described_in_words(check):
    code, out, err = check()
    assert (code, err) == (0, "")
    for words in ("2: far", "0 Hz to 10 GHz", "50 MHz apart", "joined by 1 ohm", "nothing found"):
        assert words in out


def test_json_holds_the_figures(check):
    figures = json.loads(check("--json")[1])
    assert (figures["ports"], figures["band"], figures["passive"]) == (2, [0, 1e10], True)
    assert figures["dc_resistances"] == [[None, pytest.approx(1)], [pytest.approx(1), None]]
    assert figures["ieee370"]["passivity"] == 100


def test_a_fault_is_named_and_its_flag_repairs_it(check):
    assert "--conjugate" in check(s=TRACE.conj())[1]
    figures = json.loads(check("--conjugate", "--json", s=TRACE.conj())[1])
    assert (figures["causes"], figures["changes"]) == ([], ["conjugated"])


def test_the_shared_flags_select(check):
    flags = ["--band", "1GHz:2e9", "--ports", "2-1", "--z0", "75ohm,25", "--add-delay", "3ps"]
    figures = json.loads(check(*flags, "--json")[1])
    assert (figures["names"], figures["z0"]) == (["far", "near"], [75, 25])
    assert (figures["samples"], len(figures["changes"])) == (22, 4)


def test_one_frequency_is_described_and_called_too_little(check):
    code, out, _ = check(hertz=HERTZ[:1], s=TRACE[:1])
    assert code == 0 and "joined by 1 ohm" in out and "too little to fit" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--band 5GHz", "not a band"),
        ("--band 1:5GHz", "both ends"),
        ("--band 1MHz:fast", "cannot read 'fast'"),
        ("--ports 0", "counted from 1"),
        ("--ports 3", "no port 3"),
        ("--z0 -5", "above 0"),
        ("--dataset 2", "one network"),
    ],
)
def test_a_bad_flag_gets_one_line_and_exit_2(check, flags, cause):
    code, out, err = check(*flags.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_the_odd_files_of_the_corpus(corpus, capsys):
    for path in (corpus / "forms").iterdir():
        code = main(["check", str(path)])
        out, err = capsys.readouterr()
        assert "verdict" in out if code == 0 else ":13: the reference impedance is 0" in err
