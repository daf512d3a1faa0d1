import math
from pathlib import Path

import numpy as np
import pytest

import netgen
from netgen.transient.simulate import simulate
from netgen.transient.sources import Source
from netgen.verify import watchdog
from netgen.verify.harness import Harness

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

pytest.importorskip("PySpice")
pytestmark = pytest.mark.usefixtures("ngspice")


@pytest.mark.parametrize(
    ("name", "pins"), [("coupled_line.s4p", "ground"), ("filter.s2p", "pairs")]
)
def test_a_built_subcircuit_behaves_as_its_model(tmp_path, name, pins):
    network = netgen.read(EXAMPLES / name)
    result = netgen.build(network, pins=pins)
    result.write(tmp_path / "an error in a name.sub")
    harness = Harness(tmp_path / "an error in a name.sub", network.ports)
    hertz = np.r_[1e3, 1e6, network.frequency]
    assert abs(harness.s_parameters(hertz).s - result.model.s(hertz)).max() < 1e-6

    sources, loads = {1: Source.pulse(1e-9, 4e-9, low=0.2)}, {2: math.inf}
    time, volts = harness.transient(sources, 2e-12, 1e-8, loads)
    run = simulate(result.model, sources, loads=loads, step=2e-12, stop=1e-8)
    assert abs(np.interp(run.time, time, volts[:, 1]) - run.voltage[:, 1]).max() < 1e-3


@pytest.mark.parametrize("broken", ["r1 a b {missing}", "f1 a b vx 1"])
def test_a_broken_circuit_neither_gets_nor_spoils_anothers_results(tmp_path, broken):
    (tmp_path / "good.sub").write_text(".subckt x a b\nr1 a b 100\n.ends")
    (tmp_path / "bad.sub").write_text(f".subckt x a b\n{broken}\n.ends")
    good = Harness(tmp_path / "good.sub")
    assert np.allclose(good.ac(1e6), [[0.75, 0.25]])
    with pytest.raises(netgen.NetgenError, match="ngspice cannot run"):
        Harness(tmp_path / "bad.sub").ac(1e6)
    assert np.allclose(good.ac([1e6, 2e6], port=2, loads={1: 0}), [0, 2 / 3])


def test_the_users_start_up_file_has_no_say(tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text(f"option rshunt=10\necho read > {tmp_path / 'seen'}\n")
    for name in ("HOME", "USERPROFILE", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "part.sub").write_text(".subckt x a b\nr1 a b 100\n.ends")

    def watched(words, folder, *more):  # an older ngspice goes by the account's home, not by HOME
        done = watchdog.watched(words, folder, *more)
        assert Path(folder, ".spiceinit").exists()
        return done

    monkeypatch.setattr("netgen.verify.harness.watched", watched)
    assert np.allclose(Harness(tmp_path / "part.sub").ac(1e6), [[0.75, 0.25]])
    assert not (tmp_path / "seen").exists()
