"""A build with pairs: its checks, its figures, its outputs and its verification."""

import json
from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.differential.figures import readings
from netgen.differential.modes import MixedModes
from netgen.formats import store
from netgen.report.curves import pair_panels
from tests import parts, truth
from tests.differential.test_conversion import HERTZ, MODES, pair

DATA = pair(2e-2, 8, mutual=3e-14)


@pytest.fixture(scope="module")
def built():
    return netgen.build(DATA, differential=[(1, 3), (2, 4)])


@pytest.mark.parametrize("ports", [4, 5, 6])
def test_the_modes_are_those_of_scikit_rf(ports):
    skrf, rng = pytest.importorskip("skrf"), np.random.default_rng(ports)
    s, order = parts.noise((3, ports, ports), 0.3), rng.permutation(ports)
    theirs = skrf.Network(f=[1, 2, 3], s=s[:, order][:, :, order], z0=50)
    theirs.se2gmm(p=2)
    modes = MixedModes(ports, tuple(map(tuple, 1 + order[:4].reshape(2, 2))))
    labels = ["d1", "d2", "c1", "c2", *(f"s{k}" for k in range(3, ports - 1))]
    own = [f"{kind}{number}" for kind, number in zip(modes.kinds, modes.numbers, strict=True)]
    singles = dict(zip(labels[4:], order[4:], strict=True))
    at = [singles[label] if label in singles else own.index(label) for label in labels]
    assert abs(modes.of(s)[:, at][:, :, at] - theirs.s).max() < 1e-12


def test_the_scorecard_measures_each_kind_of_path(built):
    got, wanted = (MODES @ s @ MODES.T for s in (truth.written(built, HERTZ), DATA.s))
    errors = truth.path_errors(got, wanted, method="higher")
    grades = {one.check: one for one in built.report.scorecard}
    assert grades["differential"].value == pytest.approx(errors[:2, :2].max(), rel=0.1)
    assert grades["common mode"].value == pytest.approx(errors[2:, 2:].max(), rel=0.1)
    assert errors[2:, :2].max() <= 1.1 * grades["mode conversion"].value
    assert truth.port_error(got, wanted) <= grades["pair impedance"].value <= 0.01
    assert {one.status for one in grades.values()} == {"met"}
    assert built.circuit.pins == ("p1", "p2", "p3", "p4")


def test_a_weak_differential_path_beside_a_strong_common_one_is_held():
    low = 1 / (1 + 1j * HERTZ / 3e8) ** 2 * np.exp(-2j * np.pi * HERTZ * 1e-10)
    mixed = np.zeros((len(HERTZ), 4, 4), complex)
    mixed[:, 0, 1] = mixed[:, 1, 0] = 0.9 * low
    mixed[:, 2:, 2:] = parts.line(HERTZ, 2e-10, 60.0, 0.1)
    mixed[:, 2, 0] = mixed[:, 0, 2] = 0.03j * HERTZ / (5e9 + 1j * HERTZ)
    result = netgen.build((HERTZ, MODES.T @ mixed @ MODES), differential="1:3,2:4")
    assert truth.path_errors(MODES @ truth.written(result, HERTZ) @ MODES.T, mixed)[1, 0] <= 0.1


def test_the_figures_are_in_decibels(built):
    got, wanted = (MODES @ s @ MODES.T for s in (truth.written(built, HERTZ), DATA.s))
    places = {"dd21": (1, 0), "dd11": (0, 0), "dd22": (1, 1), "cd21": (3, 0), "cd12": (2, 1)}
    assert [one.entry[1:] for one in built.report.mixed_mode] == list(places)
    for one in built.report.mixed_mode:
        at = (HERTZ.tolist().index(one.frequency), *places[one.entry[1:]])
        assert (one.data, one.model) == pytest.approx(
            20 * np.log10(abs(np.r_[wanted[at], got[at]]))
        )
        if one.quantity != "insertion loss":
            assert abs(wanted[at]) == pytest.approx(abs(wanted[:, at[1], at[2]]).max())
    assert "insertion loss  Sdd21 -" in repr(built)


def test_a_balun_shows_what_its_single_port_makes_of_the_common_mode():
    plus, minus = 0.68, -0.62
    s = np.array([[0, plus, minus], [plus, 0, 0], [minus, 0, 0]]) * np.ones((len(HERTZ), 1, 1))
    found = {one.entry: one.data for one in readings(netgen.Network(HERTZ, s, pairs=((2, 3),)), s)}
    assert found["Ssd21"] == pytest.approx(20 * np.log10((plus - minus) / 2**0.5))
    assert found["Scs12"] == pytest.approx(20 * np.log10((plus + minus) / 2**0.5))


def test_the_page_draws_them(built, tmp_path):
    insertion, _, _ = pair_panels(built.network, built.model, False)
    assert insertion.traces[0].y == pytest.approx(20 * np.log10(abs(MODES[1] @ DATA.s @ MODES[0])))
    built.write_report(tmp_path / "a.html")
    assert "Mode conversion: data" in (tmp_path / "a.html").read_text()


def test_a_saved_model_keeps_them(built, tmp_path):
    built.save(tmp_path / "a.json")
    again = netgen.build(tmp_path / "a.json").report
    assert (again.pairs, again.mixed_mode) == (((1, 3), (2, 4)), built.report.mixed_mode)
    model, notes = store.load_with_notes(tmp_path / "a.json")
    notes = {"name": "a", "report": notes["report"] | {"pairs": [[1, 9]]}}
    (tmp_path / "a.json").write_text(store.dumps(model, notes))
    with pytest.raises(netgen.NetgenError, match="malformed"):
        netgen.build(tmp_path / "a.json")


def test_verification_drives_the_pair_differentially(built, tmp_path, ngspice):
    built.write(tmp_path / "a.sub")
    found = netgen.verify_subcircuit(DATA, tmp_path / "a.sub", differential="3:1,4:2")
    assert found.passed
    assert "differentially into pair 3:1 through 100 ohm" in found.stimulus
    volts = found.transients[-1].ngspice
    assert volts[:, 3].max() == pytest.approx(0.5, abs=0.05)
    assert abs(volts[:, 3] + volts[:, 1]).max() < 0.02


def test_verification_fails_a_pair_with_swapped_conductors(built, tmp_path, ngspice):
    (tmp_path / "a.sub").write_text(built.netlist.replace("p1 p2 p3 p4", "p1 p4 p3 p2"))
    found = netgen.verify_subcircuit(DATA, tmp_path / "a.sub", differential="auto")
    assert found.transients[-1].error > 0.9


def test_the_command_takes_pairs_alone_and_in_a_batch(command, tmp_path, ngspice):
    (tmp_path / "a.s4p").write_text(parts.touchstone(HERTZ, DATA.s))
    code, out, _ = command("build", "a.s4p", "--differential", "auto", "--json", "-o", "out/")
    (report,) = json.loads(out)["parts"]
    assert (code, report["pairs"]) == (0, [[1, 3], [2, 4]])
    assert report["mixed_mode"][0].keys() == {"quantity", "entry", "frequency", "data", "model"}
    code, out, _ = command("verify", "a.s4p", "out/a.sub", "--differential", "1:3,2:4")
    assert code == 0
    assert "differentially" in out
    assert "mode conversion Scd" in out


@pytest.mark.parametrize(
    ("pairs", "why"),
    [
        ("1:5", "no port 5"),
        ("0:1", "no port 0"),
        ("1:2,2:3", "port 2 is named twice"),
        ("1,3", "not a list of pairs"),
        ("", "not a list of pairs"),
        ([1, 3], "not a list of pairs"),
        ([(1.5, 3)], "not a list of pairs"),
        (True, "not a list of pairs"),
    ],
)
def test_wrong_pairs_are_refused(pairs, why):
    with pytest.raises(netgen.NetgenError, match=why):
        netgen.build(DATA, differential=pairs)


def test_a_pair_needs_one_reference():
    unequal = DATA.renormalised([50, 50, 75, 50])
    with pytest.raises(netgen.NetgenError, match="pair 1:3 have different references"):
        netgen.build(unequal, differential="1:3,2:4")
    assert not netgen.build(replace(unequal, pairs=((1, 3),)), order=4).report.pairs
