"""What `--dc` means, and what is refused or doubted."""

import json

import numpy as np
import pytest

from netgen import NetgenError, Network, prepare
from netgen.diagnosis.resistance import dc_resistances
from tests.diagnosis.dc_parts import DECADES, RF, ceramic, in_series, in_shunt
from tests.parts import touchstone


def two_wires(hertz):
    """Return 1 Ω from port 1 to 2, and 2 Ω from port 3 to 4, each with 1 nH."""
    s = np.zeros((len(hertz), 4, 4), complex)
    s[:, :2, :2] = in_series(1 + 2j * np.pi * hertz * 1e-9)
    s[:, 2:, 2:] = in_series(2 + 2j * np.pi * hertz * 1e-9)
    return Network(hertz, s, names=("in", "out", "a-1", "a-2"))


def ohms_of(network, dc):
    stated = prepare(network, dc=dc)
    return dc_resistances(stated.dc.s, stated.z0)


@pytest.mark.parametrize(("dc", "ohms"), [("50m", 0.05), (2e3, 2e3), ("Open", 1e30), ("short", 0)])
@pytest.mark.parametrize("mounted", [in_series, in_shunt])
def test_a_bare_value_is_that_of_the_part_however_it_is_mounted(dc, ohms, mounted):
    stated = prepare(Network(RF, mounted(ceramic(RF, 1e-9))), dc=dc)
    assert np.allclose(stated.dc.s, mounted(ohms)[0], atol=1e-10, rtol=0)


def test_paths_that_are_not_named_stay_as_the_data_shows_them():
    ohms = ohms_of(two_wires(DECADES), "in=1k")
    assert [ohms[0, 0], ohms[0, 1], ohms[2, 3]] == pytest.approx([1e3, 1, 2], rel=1e-3)
    assert np.isinf(ohms[2, 2])


def test_they_are_open_where_the_data_does_not_show_dc():
    ohms = ohms_of(two_wires(np.linspace(4e9, 5e9, 20)), "a-1-a-2=0.2")
    assert ohms[2, 3] == pytest.approx(0.2)
    assert np.isinf(ohms[0, 1])


@pytest.mark.parametrize(
    ("dc", "words"),
    [
        ("open", "must name them"),
        ("1-5=1", "Count from 1 to 4"),
        ("2-2=1", "to itself"),
        ("1-2=-1", "0 ohms or more"),
        ("1-2=ajar", "cannot read 'ajar'"),
        ("1-2=1,2-1=2", "both 1 ohm and 2 ohm"),
        ("1-3=open,2-3=1", "through port 2"),
        ("open,1=5", "Give each its ports"),
        ([1, 2], "dc cannot be"),
    ],
)
def test_a_statement_that_cannot_hold_is_refused(dc, words):
    with pytest.raises(NetgenError, match=words):
        prepare(two_wires(DECADES), dc=dc)


def test_a_statement_that_the_data_contradicts_gets_a_warning():
    capacitor = Network(DECADES, in_series(ceramic(DECADES, 1e-7)))
    assert "lead to an open" in prepare(capacitor, dc=1).warnings[0]
    assert not prepare(capacitor, dc="open").warnings
    assert not prepare(Network(RF, in_series(ceramic(RF, 1e-7))), dc="open").warnings

    with_sample = prepare(two_wires(np.r_[0, DECADES]), dc="1-2=1.5")
    assert "the 0 Hz sample has 1 ohm" in with_sample.warnings[0]
    assert with_sample.frequency[0] > 0


def test_check_shows_the_statement(command, tmp_path):
    (tmp_path / "coil.s2p").write_text(touchstone(RF, in_series(1 + 2j * np.pi * RF * 1e-8)))
    assert "a guess" in command("check", "coil.s2p")[1]
    figures = json.loads(command("check", "coil.s2p", "--dc", "0.8", "--json")[1])
    assert figures["dc_resistances"][0][1] == pytest.approx(0.8)
