import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import netgen
from netgen.emit.dialects import DIALECTS
from netgen.emit.names import check_name, comment_lines, legal_name, with_port_names
from netgen.emit.render import render
from netgen.stamping.stamp import stamp
from tests.emit import benches
from tests.emit.benches import HERTZ
from tests.emit.models import planted
from tests.parts import ladder

MODEL = planted("s", ports=3)


@given(st.lists(st.text(), min_size=3, max_size=3), st.sampled_from(["ground", "common", "pairs"]))
@example(["gnd", "GND", "0"], "pairs")
@example(["x1", "ref", "p1"], "common")
def test_any_names_give_legal_distinct_pins_in_the_same_order(names, pins):
    plain = stamp(MODEL, pins=pins)
    named = with_port_names(plain, names)
    assert [pin.partition("_")[0] for pin in named.pins] == list(plain.pins)
    assert all(re.fullmatch(r"[a-z][A-Za-z0-9_]{1,30}", pin) for pin in named.pins)
    nodes = [{n.lower() for e in one.elements for n in e.nodes} for one in (plain, named)]
    assert len(nodes[0]) == len(nodes[1])


def test_pins_keep_what_the_names_say():
    named = with_port_names(stamp(MODEL, pins="pairs"), ["TX+", "Port 2", "Vdd_Ü1-"])
    assert named.pins == ("p1_TX_p", "n1_TX_p", "p2", "n2", "p3_Vdd_U1_n", "n3_Vdd_U1_n")


@given(st.text(), st.sampled_from(list(DIALECTS)))
@example("module", "veriloga")
@example("Resistor", "spectre")
@example("gnd", "spice")
def test_the_nearest_name_is_always_accepted(text, dialect):
    check_name(legal_name(text, dialect), dialect)
    assert not DIALECTS[dialect].reserves(legal_name(text, dialect))


@pytest.mark.parametrize("name", ["", "1x", "a b", "a\n.control", "gnd", "x" * 61])
def test_an_illegal_name_is_refused(name):
    with pytest.raises(netgen.NetgenError, match="as in"):
        check_name(name, "spice")


@given(st.text())
def test_a_comment_is_printable_ascii_that_continues_no_line(text):
    assert all(re.fullmatch(r"[ -\[\]-~]{1,77}", line) for line in comment_lines([text]))


def test_names_with_commands_in_them_stay_text(tmp_path):
    command = "\n.control\nshell touch ran\n.endc\n*# shell touch ran\n"
    hertz = np.linspace(0, 8e9, 60)
    s = ladder(hertz, 1, 1, 1e-9, 3e-13)
    data = netgen.Network(hertz, s, names=(command, '"</b>\\'), source=f"a{command}.s2p")
    result = netgen.build(data, name="part")
    got = benches.ngspice_column(tmp_path, result.netlist, result.circuit, data.z0)
    np.testing.assert_allclose(got, result.model.s(HERTZ, 50)[:, :, 0], atol=1e-8)
    assert not (tmp_path / "ran").exists()
    assert "* " + '  p2_b is port 2: "</b>/' in result.netlist.splitlines()


@pytest.mark.parametrize("domain", "syz")
@pytest.mark.parametrize("pins", ["common", "pairs"])
@pytest.mark.parametrize("lift", [None, 100])
def test_the_reference_may_float_or_stand_at_100_volts(tmp_path, domain, pins, lift):
    model = planted(domain)
    circuit = stamp(model, pins=pins)
    low = ["m0", "m1" if pins == "pairs" else "m0"]
    bench = [
        f"x1 {benches.nodes(circuit, low.__getitem__)} part",
        "vs src m0 dc 1 ac 1 pulse(1 2 0.1n 0.1n 0.1n 1)",
        f"r0 src t0 {model.z0[0]}\nr1 t1 {low[1]} {model.z0[1]}",
        *([f"vlift m0 0 dc {lift} ac 5"] if lift else []),
        *([f"vother m1 0 dc -{lift}"] if lift and pins == "pairs" else []),
    ]
    text, probes = render(circuit, "part"), f"v(t0,m0) v(t1,{low[1]})"

    def table(analysis, more=""):
        return benches.ngspice(
            tmp_path, text, "\n".join(bench), f"{analysis}\nwrdata out {probes}{more}"
        )

    ac = table(f"ac {benches.sweep(HERTZ)}")
    got = benches.first_column(ac[:, 1::2] + 1j * ac[:, 2::2], model.z0)
    np.testing.assert_allclose(got, model.s(HERTZ)[:, :, 0], atol=1e-7)
    waves = table("tran 10p 10n", " i(vlift)" if lift else "")
    for row, volts in ((0, 1), (-1, 2)):
        settled = benches.first_column(waves[row, 1:3] / volts, model.z0)
        np.testing.assert_allclose(settled, model.s(0)[0, :, 0].real, atol=1e-5)
    if lift:  # no port current returns through node 0
        assert abs(waves[:, 3]).max() < 1e-8
