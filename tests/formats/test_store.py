import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
from netgen import Model, NetgenError
from netgen.formats import store
from tests.emit.models import planted
from tests.parts import ladder

HERTZ = np.linspace(0, 8e9, 60)
FORMAT_1 = Path(__file__).with_name("format_1.json")  # never to be written again
RELEASED = Path(__file__).with_name("released")  # written by the first release; likewise


@pytest.fixture(scope="module")
def result():
    s = ladder(HERTZ, 2, 1, 1e-9, 3e-13)
    return netgen.build(
        netgen.Network(HERTZ, s, names=("in", "out"), source="lab/trace.s2p"), domain="s"
    )


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "model.json")
    return tmp_path / "model.json"


def edit(path, change, signed=True):
    content = json.loads(path.read_text())
    change(content)
    if signed:
        content["sha256"] = store.checksum(content)
    path.write_text(json.dumps(content, indent=2, sort_keys=True))


def assert_same_bits(got, wanted):
    for field in fields(Model):
        pair = [getattr(model, field.name) for model in (got, wanted)]
        for one, other in zip(*pair, strict=True) if field.name == "blocks" else [pair]:
            assert np.shape(one) == np.shape(other)
            assert np.asarray(one).tobytes() == np.asarray(other).tobytes()


@given(st.sampled_from("syz"), st.integers(1, 3), st.integers(0, 99), st.booleans())
def test_a_model_comes_back_bit_for_bit(tmp_path_factory, domain, ports, seed, static):
    model, path = planted(domain, ports, seed), tmp_path_factory.getbasetemp() / "exact.json"
    if static:
        model = replace(model, blocks=(), b=model.b[:0], c=model.c[:, :0])
    path.write_text(store.dumps(model, {}))
    assert_same_bits(store.load(path), model)


def test_the_file_holds_every_field_of_a_model(saved):
    required = {field.name for field in fields(Model)} - {"delays"}  # written only if there are any
    assert json.loads(saved.read_text())["model"].keys() == required


def test_a_saved_model_gives_the_same_netlist_and_figures_with_no_fit(result, saved, monkeypatch):
    monkeypatch.delattr("netgen.pipeline.search")
    again = netgen.build(saved)
    assert again.netlist == result.netlist and again.network is None
    for key in ("rms", "max", "z_rel", "names", "route", "order", "elements", "passive", "dc"):
        assert getattr(again.report, key) == getattr(result.report, key)
    other = netgen.build(saved, dialect="spectre", pins="pairs", name="other")
    assert "subckt other (p1_in n1_in p2_out n2_out)" in other.netlist
    assert "lab" not in saved.read_text()


def test_format_1_opens_for_ever():
    result = netgen.build(FORMAT_1)
    # 5 ohms and 2 nH in series between the ports, and 0.5 pF across the second.
    np.testing.assert_allclose(
        result.model.s(HERTZ, 50), ladder(HERTZ, 1, 5, 2e-9, 5e-13), atol=1e-6
    )
    assert (result.name, result.circuit.pins) == ("choke", ("p1_in", "p2_out"))
    assert result.report.passive and result.report.ok and result.report.band == (0, 8e9)


def test_another_layout_is_no_edit(result, saved):
    edit(saved, lambda content: content["report"].update(z0=[50, 50]), signed=False)
    assert netgen.build(saved).netlist == result.netlist


def louder(content):
    content["model"]["c"] = (1.5 * np.array(content["model"]["c"])).tolist()


def unstable(content):
    content["model"]["blocks"][0] = (-np.array(content["model"]["blocks"][0])).tolist()


@pytest.mark.parametrize(
    ("change", "signed", "cause"),
    [
        (louder, False, "edited or damaged"),
        (lambda content: content["report"].update(rms=0.0), False, "edited or damaged"),
        (lambda content: content.update(version=99), False, "format 99.*Upgrade"),
        (lambda content: content.pop("format"), False, "not a saved model"),
        (louder, True, "calls this model passive, but it is not"),
        (unstable, True, "unstable"),
        (lambda content: content["model"].pop("b"), True, "'b' is missing"),
        (lambda content: content["model"]["c"].pop(), True, "c is not 2 by"),
        (lambda content: content["model"].update(d=[[np.nan] * 2] * 2), True, "finite"),
        (lambda content: content["model"].update(z0=[50, -1]), True, "above 0"),
        (lambda content: content["model"].update(blocks=[3]), True, "malformed"),
        (lambda content: content["report"].update(names=["one"]), True, "report is malformed"),
        (lambda content: content["report"].update(rms="low"), True, "report is malformed"),
    ],
)
def test_a_changed_file_is_refused(saved, change, signed, cause):
    edit(saved, change, signed)
    with pytest.raises(NetgenError, match=f"model.json: .*{cause}"):
        netgen.build(saved)


def test_a_model_that_is_not_passive_never_leaves_in_silence(saved):
    edit(saved, lambda content: (louder(content), content["report"].update(passive=False)))
    report = netgen.build(saved).report
    assert not report.passive and "not passive" in report.warnings[0]


@pytest.mark.parametrize("cut", [0, 1, 300, -3])
def test_a_file_cut_short_is_refused_with_its_line(saved, cut):
    saved.write_bytes(saved.read_bytes()[:cut])
    with pytest.raises(NetgenError, match=r"model.json:\d+: .*cut short"):
        store.load(saved)


def test_choices_of_the_fit_are_refused_and_the_file_is_kept(saved):
    with pytest.raises(NetgenError, match="Leave out --tol"):
        netgen.build(saved, tol=1e-5)
    with pytest.raises(NetgenError, match="overwrite an input"):
        netgen.build(saved).write(saved)


@pytest.mark.parametrize("name", ["filter_s", "spiral_y", "cable_delay"])
def test_a_model_saved_by_the_first_release_opens_whole(name):
    stored = json.loads((RELEASED / f"{name}.json").read_text())
    result = netgen.build(RELEASED / f"{name}.json")
    kept = result.report.to_dict()
    assert {key: kept[key] for key in stored["report"] if key != "gain"} == {
        key: value for key, value in stored["report"].items() if key != "gain"
    }
    assert (result.name, result.model.b.tolist()) == (stored["name"], stored["model"]["b"])
    assert result.report.ok and result.report.passive
