"""Each witness measures the fault that was planted, and finds none in sound data."""

import numpy as np
import pytest

from netgen.diagnosis.findings import diagnose
from netgen.diagnosis.witnesses import NO_WITNESSES, Fault
from netgen.values.network import Network
from tests.parts import ladder, line, noise, resonators, series
from tests.truth import rms

EVEN = np.linspace(2.5e7, 1e10, 400)
LOGARITHMIC = np.geomspace(1e4, 1e10, 400)
SEGMENTS = np.concatenate([np.arange(1, 10, 0.25) * 10.0**power for power in range(5, 10)])
HOLED = np.r_[np.linspace(1e7, 3e9, 150), np.linspace(7e9, 1e10, 150)]
TRACE = 0.9 * ladder(EVEN, 4, 0.25, 8e-10, 3e-13)


def findings_of(hertz, s):
    return diagnose(Network(hertz, s))


SOUND = {
    "echoes that wrap round": (EVEN, line(EVEN, 8.3e-9, 56, 0.2)),
    "an echo that wraps to just before zero": (EVEN, line(EVEN, 1.9e-8, 56, 0.2)),
    "a cable that the top of the sweep loses": (LOGARITHMIC, line(LOGARITHMIC, 3e-9, 56, 0.2)),
    "a lone echo that wraps round": (EVEN, line(EVEN, 1.6e-8, 51, 0.2)[:, :1, :1]),
    "segments": (SEGMENTS, line(SEGMENTS, 2e-10, 56, 0.2)),
    "a hole": (HOLED, line(HOLED, 1e-9, 56, 0.2)),
    "sharp resonances": (LOGARITHMIC, resonators(LOGARITHMIC, [2e9, 3.1e9, 5e9, 7e9, 9e9], 200)),
    "round numbers": (EVEN, 0.5 * line(EVEN, 1e-9)),
    "a weak one-way path": (EVEN, line(EVEN, 1e-10) * [[0, 0], [5e-3, 0]]),
    "three samples": (EVEN[::150], TRACE[::150]),
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_data_has_no_witness(case):
    assert findings_of(*SOUND[case]).faults() == []


@pytest.mark.parametrize("hertz", [EVEN, LOGARITHMIC, SEGMENTS], ids=["even", "log", "segments"])
def test_noise_is_followed_by_entry_and_along_the_sweep(hertz):
    """An analyser has trace noise in proportion to a strong entry, and a floor under a weak one."""
    s = 0.9 * series(1 / (2j * np.pi * hertz * 1e-12))
    level = 1e-5 + 1e-3 * abs(s) * np.linspace(3, 1, len(hertz))[:, None, None]
    findings = findings_of(hertz, s + level * noise(s.shape, 1.0))
    low, middle, high = np.percentile(findings.witnesses.noise / level, [10, 50, 90])
    assert 0.6 < low < middle < high < 1.5 and middle == pytest.approx(1, abs=0.15)
    assert findings.faults() == [Fault.NOISE]


def test_noise_is_found_between_late_echoes():
    s = line(EVEN, 8.3e-9, 56, 0.2)
    assert findings_of(EVEN, s + noise(s.shape, 1e-3)).noise == pytest.approx(1e-3, rel=0.3)


def polar(magnitude, degrees):
    return magnitude * np.exp(1j * np.radians(degrees))


def to_four_digits(values):
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values)


PRINTED = {
    "ri": lambda s: np.round(s, 3),
    "ri in significant digits": lambda s: to_four_digits(s.real) + 1j * to_four_digits(s.imag),
    "ma": lambda s: polar(abs(s).round(3), np.angle(s, deg=True).round(1)),
    "db": lambda s: polar(
        10 ** (np.round(20 * np.log10(abs(s)), 2) / 20), np.angle(s, deg=True).round(2)
    ),
}


@pytest.mark.parametrize("stride", [1, 36], ids=["400 samples", "12 samples"])
@pytest.mark.parametrize("form", PRINTED)
def test_the_printed_digits_are_inferred_and_are_not_called_noise(form, stride):
    exact = TRACE[::stride]
    printed = PRINTED[form](exact)
    findings = findings_of(EVEN[::stride], printed)
    assert findings.faults() == [Fault.ROUNDING]
    assert findings.size(Fault.ROUNDING) == pytest.approx(rms(printed - exact), rel=0.3)


def test_a_ripple_before_time_zero_is_measured_in_its_own_entry():
    s = TRACE + noise(TRACE.shape, 1e-4)
    s[:, 1, 1] += 4e-3 * np.exp(2j * np.pi * EVEN * 2e-9)
    early = findings_of(EVEN, s).witnesses.non_causal
    assert rms(early[:, 1, 1]) == pytest.approx(4e-3, rel=0.3)
    assert not early[:, 0].any()


def test_a_skin_resistance_without_its_inductance_is_not_causal():
    hertz = np.geomspace(1e4, 1e10, 800)
    inductor = 2j * np.pi * hertz * 1e-8
    skin = 3 * np.sqrt(hertz / 1e8)
    assert findings_of(hertz, series(inductor + skin)).faults() == [Fault.NON_CAUSAL]
    assert findings_of(hertz, series(inductor + skin * (1 + 1j))).faults() == []


def test_gain_and_asymmetry_are_given_with_their_sizes():
    lossless = ladder(EVEN, 4, 0, 8e-10, 3e-13)
    amplified = findings_of(EVEN, 1.004 * lossless)
    assert [amplified.in_words(fault) for fault in amplified.faults()] == [
        "its gain of up to 1.004"
    ]
    skewed = findings_of(EVEN, TRACE + np.array([[0, 2e-3], [0, 0]]))
    words = "its calibration, as S differs from its transpose by 1.4e-3 rms"
    assert [skewed.in_words(fault) for fault in skewed.faults()] == [words]


def test_sizes_are_given_at_other_samples_and_are_zero_at_an_extrapolation():
    witnesses = findings_of(EVEN, TRACE + noise(TRACE.shape, 1e-3)).witnesses
    other = Network(np.r_[0, EVEN[::7]], np.concatenate([TRACE[:1].real, TRACE[::7]]))
    total = witnesses.total(other, 1.0)
    assert not total[0].any() and total[1:] == pytest.approx(witnesses.noise[::7])
    assert not NO_WITNESSES.total(other, 1.0).any()
