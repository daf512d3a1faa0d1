import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netgen.diagnosis.findings import diagnose
from netgen.diagnosis.quality import grade, ieee370_quality
from netgen.diagnosis.repairs import prepare
from netgen.formats.read import read
from netgen.search.repairs import confirmed
from netgen.support.units import parse_quantity
from netgen.values.network import Network
from tests.parts import ladder, line, noise, planted, resonators, series

EVEN = np.linspace(2.5e7, 1e10, 400)
SWEEPS = {
    "even": EVEN,
    "from dc": np.linspace(0, 1e10, 201),
    "logarithmic": np.geomspace(1e3, 1e10, 500),
    "narrow": np.linspace(8e9, 1e10, 150),
    "segments": np.r_[0, np.arange(1e9, 3e9, 1e7), np.arange(3e9, 1e10, 4e7)],
    "random": np.sort(np.random.default_rng(0).uniform(0, 1e10, 600)),
}
PARTS = {
    "line": lambda f: line(f, 3e-10, 62, 0.5),
    "ladder": lambda f: ladder(f, 5, 0.2, 8e-10, 2e-13),
    "filter": lambda f: ladder(f, 3, 0, 2e-9, 8e-13),
    "resonators": lambda f: resonators(f, [2.013e9, 8.41e9, 9.1e9], 300),
    "inductor": lambda f: series(1 + 2j * np.pi * f * 3e-9),
    "thru": lambda f: series(0 * f),
}


def advanced(hertz, s, seconds):
    return Network(hertz, s * np.exp(2j * np.pi * hertz * seconds)[:, None, None])


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("part", PARTS)
def test_sound_data_raises_no_alarm_and_its_noise_is_measured(part, sweep):
    hertz = SWEEPS[sweep]
    s = PARTS[part](hertz)
    clean, noisy = (diagnose(Network(hertz, s + noise(s.shape, level))) for level in (0, 3e-3))
    assert clean.causes == noisy.causes == ()
    assert clean.noise < 2e-5
    assert noisy.noise == pytest.approx(3e-3, rel=0.5)


@given(st.floats(0.01, 0.45), st.floats(0, 3))
def test_a_fast_turning_delay_is_found_and_is_not_noise(share, nepers):
    delay = share / (EVEN[1] - EVEN[0])
    findings = diagnose(Network(EVEN, line(EVEN, delay, 50, nepers)))
    assert (findings.causes, findings.noise < 1e-6) == ((), True)
    assert findings.delay == pytest.approx(delay, abs=3e-10)


@pytest.mark.parametrize("sweep", ["even", "from dc", "logarithmic", "segments"])
@pytest.mark.parametrize("part", ["line", "ladder", "filter"])
def test_conjugated_data_is_named(part, sweep):
    findings = diagnose(Network(SWEEPS[sweep], PARTS[part](SWEEPS[sweep]).conj()))
    assert findings.conjugated
    assert "--conjugate" in findings.causes[0]


@pytest.mark.parametrize("seconds", [1e-10, 3e-10, 8e-10])
@pytest.mark.parametrize("part", ["filter", "inductor", "thru"])
def test_the_named_delay_repairs_data_that_is_ahead(part, seconds):
    network = advanced(EVEN, PARTS[part](EVEN), seconds)
    findings = diagnose(network)
    assert "causal" in findings.causes[0]
    assert findings.advance == pytest.approx(seconds, rel=0.5)
    flag = re.search(r"--add-delay (\S+s)", findings.causes[0])[1]
    assert not diagnose(prepare(network, add_delay=parse_quantity(flag, "s"))).causes


@pytest.mark.parametrize("share", [0.6, 0.75, 0.9])
def test_a_delay_that_the_step_cannot_follow_is_named(share):
    findings = diagnose(Network(EVEN, line(EVEN, share / (EVEN[1] - EVEN[0]), 55, 0.7)))
    assert findings.undersampled
    assert "undersampled" in findings.causes[0]


def test_a_logarithmic_sweep_that_loses_a_cable_at_the_top():
    hertz = np.geomspace(1e5, 1e10, 600)
    assert diagnose(Network(hertz, line(hertz, 2e-8, 55, 0.5))).undersampled


def test_gain_floor_and_reciprocity_are_as_defined():
    hertz, s = planted(3, 50)
    gains = np.linalg.svd(4 * s, compute_uv=False)
    findings = diagnose(Network(hertz, 4 * s))
    assert findings.active and findings.gain == pytest.approx(gains.max())
    floor = np.sqrt(np.sum(np.maximum(gains - 1, 0) ** 2) / s.size)
    assert findings.passivity_floor == pytest.approx(floor)
    assert findings.reciprocity == pytest.approx(4 * np.sqrt(np.mean(abs(s - s.mT) ** 2)))
    assert diagnose(Network(hertz, s)).gain == pytest.approx(gains.max() / 4)


def test_gain_and_noise_that_spoil_a_fit_are_causes():
    s = PARTS["ladder"](EVEN)
    assert "not passive" in diagnose(Network(EVEN, 1.15 * s)).causes[0]
    assert "noisy" in diagnose(Network(EVEN, s / 2 + noise(s.shape, 0.05))).causes[0]


@given(st.integers(1, 80), st.integers(1, 5), st.sampled_from([0, 1e-200, 1, 1e9]), st.booleans())
def test_any_network_gives_finite_findings(samples, ports, size, from_dc):
    hertz = np.cumsum(10 ** np.random.default_rng(samples).uniform(0, 9, samples))
    findings = diagnose(Network(hertz - from_dc * hertz[0], size * planted(ports, samples)[1]))
    assert np.isfinite([findings.gain, findings.noise, findings.delay, findings.advance]).all()


def test_ieee_370_figures_are_those_of_scikit_rf():
    skrf = pytest.importorskip("skrf")
    s = 1.004 * PARTS["ladder"](EVEN) + noise((400, 2, 2), 3e-3)
    checker = pytest.importorskip("skrf.calibration.deembedding").IEEEP370_FD_QM()
    theirs = checker.check_se_quality(skrf.Network(f=EVEN, f_unit="Hz", s=s))
    for name, percent in ieee370_quality(s)._asdict().items():
        assert percent == pytest.approx(theirs[name]["value"])
        assert grade(name, percent) == theirs[name]["evaluation"]


def test_only_the_faulty_files_of_the_corpus_have_causes(corpus):
    for row in (corpus / "cases.tsv").read_text().splitlines()[1:]:
        file, group, *_, word = row.split("\t")
        network = read(corpus / file)
        causes = confirmed(diagnose(network), network).causes
        assert word in causes[0] if group == "faulty" and word else not causes, file
