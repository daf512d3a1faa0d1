import inspect
import os
import pickle
import pkgutil

import numpy as np
import pytest
import skrf

import netgen
from netgen import NetgenError
from tests.parts import ladder, touchstone

HERTZ = np.linspace(1e8, 8e9, 60)
S = ladder(HERTZ, 2, 1, 1e-9, 3e-13)


@pytest.fixture(scope="module")
def result():
    return netgen.build((HERTZ, S), name="trace")


def as_skrf(**more):
    return skrf.Network(frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"), s=S, z0=50, **more)


def test_every_public_name_exists_and_no_submodule_can_replace_it():
    assert all(getattr(netgen, name) for name in netgen.__all__)
    assert not {one.name for one in pkgutil.iter_modules(netgen.__path__)} & set(netgen.__all__)


def test_every_form_of_the_same_data_gives_the_same_circuit(result):
    for data in ((list(HERTZ), S, [50, 50]), netgen.Network(HERTZ, S), as_skrf()):
        assert netgen.build(data).circuit == result.circuit


def test_a_scikit_rf_network_brings_its_names():
    data = as_skrf(name="cap_0.1uF")
    data.port_names = ["in", "out"]
    built = netgen.build(data)
    assert (built.name, built.circuit.pins) == ("cap_0_1uF", ("p1_in", "p2_out"))


def test_complex_references_are_renormalised_and_the_original_is_untouched():
    data = as_skrf()
    data.renormalize(np.outer(np.linspace(30, 60, len(HERTZ)), [1, 1 + 0.2j]))
    before, network = data.s.copy(), netgen.as_network(data)
    np.testing.assert_allclose(network.s, S, atol=1e-9)
    assert network.changes and np.array_equal(data.s, before)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (S, {}, "cannot take a ndarray"),
        ((HERTZ, S[1:]), {}, "shape"),
        ((HERTZ, "words"), {}, "not arrays of numbers"),
        ((HERTZ[:1], S[:1]), {}, "one frequency"),
        (skrf.Network(), {}, "empty"),
        ((HERTZ, S), {"dialect": "eldo"}, "Choose from spice"),
        ((HERTZ, S), {"time_limit": "1"}, "time limit"),
        ((HERTZ, S), {"name": 3}, "Give a string"),
        ((HERTZ, S), {"template": "missing.j2"}, "missing.j2: cannot read"),
        ((HERTZ, S), {"noise": "thermal", "passivity": "off"}, "passive model"),
    ],
)
def test_what_cannot_be_used_is_refused(data, options, cause):
    with pytest.raises(NetgenError, match=cause):
        netgen.build(data, **options)


def test_a_result_is_not_written_over_its_data_even_from_another_folder(tmp_path, monkeypatch):
    (data := tmp_path / "trace.txt").write_text(touchstone(HERTZ, S))
    monkeypatch.chdir(tmp_path)
    built = netgen.build("trace.txt")
    monkeypatch.chdir(tmp_path.parent)
    for write in (built.write, built.save, built.write_report):
        with pytest.raises(NetgenError, match="overwrite an input"):
            write(data)


def test_symbols_and_pictures_go_by_their_suffix(result, tmp_path):
    result.write_symbol(tmp_path / "a.asy", "models/a.sub")
    assert "ModelFile a.sub" in (tmp_path / "a.asy").read_text()
    for write in (result.write_plot, lambda path: result.write_symbol(path, "a.sub")):
        with pytest.raises(NetgenError, match="End its name in"):
            write(tmp_path / "a.doc")


def test_a_result_survives_pickling(result):
    assert pickle.loads(pickle.dumps(result)).netlist == result.netlist


def test_verification_passes_for_the_data_and_fails_for_other_data(ngspice, tmp_path):
    built = netgen.build(as_skrf(), verify=True)
    assert built.report.verification.passed
    built.write(tmp_path / "a.sub")
    assert not netgen.verify_subcircuit((HERTZ, 0.8 * S), tmp_path / "a.sub").passed


def test_a_result_plugs_into_pyspice_in_one_line(result, ngspice, monkeypatch):
    from PySpice.Spice.Netlist import Circuit

    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", os.getenv("NGSPICE_LIBRARY_PATH", "libngspice.so.0"))
    host = Circuit("two in a row")
    host.V("s", "src", 0, "DC 0 AC 1")
    host.R("s", "src", "a", 50)
    host.R("l", "c", 0, 50)
    result.add_to(host, "1", "a", "b")
    result.add_to(host, "2", "b", "c")
    sweep = {"start_frequency": HERTZ[0], "stop_frequency": HERTZ[-1], "variation": "lin"}
    volts = np.array(host.simulator().ac(number_of_points=len(HERTZ), **sweep)["c"])
    np.testing.assert_allclose(2 * volts, ladder(HERTZ, 4, 1, 1e-9, 3e-13)[:, 1, 0], atol=1e-2)
    with pytest.raises(NetgenError, match="2 pins, and 1 nodes"):
        result.add_to(host, "3", "a")
    with pytest.raises(NetgenError, match="another subcircuit called"):
        netgen.build((HERTZ, 0.5 * S), name="Trace").add_to(host, "3", "a", "b")


def test_the_deep_imports_of_the_first_release_still_work():
    from netgen.transient.bench import Clamp
    from netgen.verify.compare import verify
    from netgen.verify.harness import Harness

    assert (Clamp, Harness) == (netgen.Clamp, netgen.Harness)
    assert list(inspect.signature(verify).parameters)[:2] == ["network", "netlist_path"]
