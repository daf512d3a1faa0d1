"""From ngspice's transients of a circuit to a netlist with that circuit's own AC response."""

import numpy as np
import pytest

from netgen.verify.replay import replay
from tests.waveforms.benches import RLC, build, cut, error_in_ngspice, noisy, transients

pytestmark = pytest.mark.usefixtures("ngspice")
METHODS = ["zdvf", "4sid", "bcfh"]
BENCHES = [("rlc", "gauss", 50, 50), ("coupled_line", "gauss", 20, 200)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bench", BENCHES, ids=lambda bench: bench[0])
@pytest.mark.parametrize(
    ("spoil", "limit"),
    [(lambda waves: waves, 1e-3), (noisy, 1e-2), (cut, 1e-2)],
    ids=["clean", "noisy", "cut"],
)
def test_each_method_gives_the_circuits_own_s(bench, method, spoil, limit):
    result = build(spoil(transients(*bench)), method=method)
    assert result.report.passive
    assert result.report.method == method
    assert (
        result.report.band[1] > {"rlc": 2.3e9, "coupled_line": 5.5e9}[bench[0]]
    )  # 10 % of the pulse
    assert error_in_ngspice(result, bench[0]) < limit


@pytest.mark.parametrize(
    "bench",
    [
        ("rlc", "step", 10, 1000),
        ("rlc", "gauss", 1000, 1e6),
        ("filter", "biased pulse", 50, 0.01),
        ("filter", "modulated", 50, 50),
    ],
    ids=str,
)
def test_any_pulse_and_terminations_will_do(bench):
    result = build(transients(*bench))
    assert result.report.ok
    assert (result.report.band[0] > 0.5e9) == (bench[1] == "modulated")
    assert error_in_ngspice(result, bench[0]) < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_noise_that_cancels_between_the_waves_does_not_hide_a_missing_pole(method):
    """A near short has all its noise in the current, where S = −1 takes it out again."""
    waves = transients("decap", "step")
    assert error_in_ngspice(build(noisy(waves), method=method), "decap") < 1e-2


def test_a_record_that_ends_before_the_first_echo_is_not_called_good():
    report = build(cut(transients("coupled_line"))).report
    assert not report.ok
    assert any("Record for longer" in problem for problem in report.problems)


@pytest.mark.parametrize("spoil", [lambda waves: waves, noisy], ids=["clean", "noisy"])
def test_replay_passes_the_circuit_and_fails_another(tmp_path, spoil):
    waves, path = spoil(transients("rlc", "step", 10, 1000)), tmp_path / "rlc.sub"
    path.write_text(RLC)
    found = replay(waves, path, keep=tmp_path / "decks")
    assert found.passed
    assert max(one.error for one in found.transients) < 3e-3
    assert (tmp_path / "decks" / "run2.cir").exists()
    path.write_text(RLC.replace("30n", "33n"))
    assert "differs" in replay(waves, path).cause


def test_replay_needs_only_one_experiment(tmp_path):
    waves, path = transients("rlc"), tmp_path / "rlc.sub"
    path.write_text(RLC)
    (check,) = replay(type(waves)(waves.runs[:1]), path).transients
    assert check.error < 1e-3
    assert np.ptp(check.ngspice) > 0.1
