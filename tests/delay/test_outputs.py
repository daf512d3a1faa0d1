import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.cli.main import main
from netgen.formats import store
from netgen.stamping.nodal import NodalAnalysis
from netgen.values.circuit import Circuit, Element
from tests.delay.cables import CABLE, HERTZ, build, chain, error, line
from tests.emit import benches
from tests.parts import touchstone

Z0 = np.full(2, 50.0)


@pytest.fixture(scope="module")
def result():
    return build(CABLE)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "part.json")
    return tmp_path / "part.json"


def test_nodal_analysis_of_a_line_agrees_with_its_chain_matrix():
    ends = ("p1", "0"), ("p2", "0")
    elements = (
        Element("R", ("p1", "a"), 10.0),
        Element("T", ("a", "0", "b", "0"), 3e-9, 80.0),
        Element("R", ("b", "p2"), 10.0),
    )
    one = np.ones(len(HERTZ))
    resistor = np.array([[one, 10 * one], [0 * one, one]])
    found = NodalAnalysis(Circuit(("p1", "p2"), ends, elements), Z0).s(HERTZ)
    assert abs(found - chain(resistor, line(3e-9, 80, 0), resistor)).max() < 1e-10
    with pytest.raises(netgen.NetgenError, match="node of its own"):
        NodalAnalysis(Circuit(("p1", "p2"), ends, (Element("T", sum(ends, ()), 1e-9, 50.0),)), Z0)


@pytest.mark.parametrize(("pins", "form"), [("ground", "gyrator"), ("common", "capacitor")])
def test_ngspice_agrees_in_ac_and_transient(ngspice, saved, tmp_path, pins, form):
    rebuilt = netgen.build(saved, pins=pins, form=form)
    rebuilt.write(tmp_path / "part.sub")
    found = netgen.verify_subcircuit((HERTZ, CABLE), tmp_path / "part.sub")
    assert len(rebuilt.circuit.pins) == {"ground": 2, "common": 3}[pins]
    assert rebuilt.report.ok
    assert found.ac.rms == pytest.approx(rebuilt.report.rms, rel=1e-3)
    assert len(found.transients) == 2
    assert found.passed


def test_the_model_is_right_between_the_samples(result):
    between = HERTZ[:-1] + 5e6
    assert error(result, chain(line(6e-9, 60, hertz=between)), between) < 1e-3


def test_thermal_noise_is_that_of_the_loss(ngspice, saved, tmp_path):
    noisy = netgen.build(saved, noise="thermal")
    found = benches.ngspice_noise(tmp_path, noisy.netlist, noisy.circuit, Z0, ["v(t1)"])[:, 0]
    absorbed = 1 - (abs(noisy.model.s(benches.HERTZ)[:, 1]) ** 2).sum(axis=1)
    assert found == pytest.approx(benches.KT * 50 * absorbed, rel=1e-2)


def test_the_report_and_the_header_state_the_delay(result):
    (delay,) = result.report.to_dict()["delays"]
    assert [one.value for one in result.circuit.elements if one.kind == "T"] == [delay]
    assert f"* delay: 1 ideal line: {delay * 1e9:.4g} ns" in result.netlist
    assert "lossless" in result.netlist
    assert result.report.elements == len(result.circuit.elements)


def test_a_saved_model_gives_the_same_bytes(result, saved):
    again = netgen.build(saved)
    assert again.model.delays == result.model.delays
    assert again.netlist == result.netlist


@pytest.mark.parametrize("delays", [[-1e-9], [1e-9, 1e-9], "1", 1e-9])
def test_malformed_delays_are_refused(saved, delays):
    content = json.loads(saved.read_text())
    content["model"]["delays"] = delays
    saved.write_text(json.dumps(content | {"sha256": store.checksum(content)}))
    with pytest.raises(netgen.NetgenError, match="malformed"):
        netgen.build(saved)


def test_saved_ends_with_gain_are_refused(result, tmp_path):
    louder = replace(result.model, c=1.01 * result.model.c, d=1.01 * result.model.d)
    replace(result, model=louder).save(tmp_path / "loud.json")
    with pytest.raises(netgen.NetgenError, match="calls this model passive"):
        netgen.build(tmp_path / "loud.json")


def test_the_model_samples_itself_and_refuses_rational_forms(result):
    model = result.model
    assert (model.ports, model.core.ports) == (2, 4)
    assert abs(model.to_network(HERTZ).s - CABLE).max() < 1e-2
    step = {1: netgen.Source.step(1e-9)}
    for refused in (model.to_scipy, model.to_residues, lambda: netgen.simulate(model, step)):
        with pytest.raises(netgen.NetgenError, match="delays"):
            refused()


def test_the_page_states_the_delay(result, tmp_path):
    pytest.importorskip("plotly")
    result.write_report(tmp_path / "part.html")
    assert "1 ideal line" in (tmp_path / "part.html").read_text("utf-8")


@pytest.mark.parametrize(
    "choice", [{"domain": "y"}, {"order": 9}, {"passivity": "off"}, {"weight": "relative"}]
)
def test_choices_that_cannot_go_with_delays_are_refused(choice):
    with pytest.raises(netgen.NetgenError, match=f"Leave out --{next(iter(choice))} or --delay"):
        build(CABLE, **choice)


def test_a_batch_takes_the_flag_and_waveforms_refuse_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.s2p").write_text(touchstone(HERTZ, CABLE))
    batch = ["build", "a.s2p", "-o", "out/", "-j", "1", "--json", "--save", "out/"]
    assert main([*batch, "--delay", "auto"]) == 0
    assert len(json.loads(capsys.readouterr().out)["parts"][0]["delays"]) == 1
    assert error(netgen.build("out/a.json"), CABLE) < 1e-3
    assert main(["build", "--waveforms", "a.csv", "--delay", "auto"]) == 2
    assert "frequency data only" in capsys.readouterr().err


def test_a_plain_build_loads_nothing_of_this():
    code = (
        "import sys, netgen; netgen.build(([0, 1e9, 2e9], [[[0.5]]] * 3));"
        "print([name for name in sys.modules if name.startswith('netgen.delay')"
        " or name.endswith(('.lines', '.ends_and_lines', '.routes.ideal_lines'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_summary_advises_delays_where_they_make_the_netlist_far_smaller():
    plain, delayed = netgen.build((HERTZ, CABLE)), build(CABLE)
    assert "hint       this is a long line: --delay auto" in str(plain)
    assert 3 * delayed.report.elements < plain.report.elements
    assert plain.report.to_dict()["hints"] and not plain.report.warnings
    assert "--delay" not in plain.netlist and not delayed.report.hints


def test_no_delays_are_advised_that_would_be_refused():
    assert not netgen.build((HERTZ, CABLE), passivity="off").report.hints
    isolator = netgen.build((HERTZ, CABLE * [[0, 0], [0.9, 0]])).report
    assert isolator.elements > 500 and not isolator.hints


def test_xyces_limit_on_lines_is_a_warning_of_that_netlist_alone(tmp_path):
    result = build(CABLE, dialect="xyce")
    assert "Xyce does not run" in result.report.warnings[0]
    assert result.netlist.count("Xyce does not run") == 1
    result.save(tmp_path / "cable.json")
    assert not netgen.build(tmp_path / "cable.json").report.warnings
    assert netgen.build(tmp_path / "cable.json", dialect="xyce").report.warnings
