"""A written circuit is at DC what the data shows or the user states, by an ohmmeter in ngspice."""

import numpy as np
import pytest

import netgen
from tests.diagnosis.dc_parts import DECADES, RF, ceramic, in_series, in_shunt, lane, parallel
from tests.emit import benches


@pytest.fixture
def siemens(tmp_path, ngspice):
    """Return a function that reads the conductance into the pin `a`, with the pins wired so."""

    def read(result, pins):
        bench = f"x1 {pins} {result.name}\nv1 a 0 1"
        table = benches.ngspice(tmp_path, result.netlist, bench, "dc v1 1 2 1\nwrdata out i(v1)")
        return -table[0, 1]

    return read


@pytest.mark.parametrize("ohms", [50, 0.1])
def test_a_lossy_capacitor_blocks_dc_at_any_reference(siemens, ohms):
    data = netgen.Network(DECADES, in_shunt(ceramic(DECADES, 1e-5))).renormalised(ohms)
    result = netgen.build(data)
    assert abs(siemens(result, "a b")) < 1e-8
    assert not result.report.warnings


def test_an_open_pin_may_float_or_have_only_a_capacitor(tmp_path, ngspice):
    result = netgen.build((DECADES, in_series(ceramic(DECADES, 1e-5))), name="block")
    bench = "v1 a 0 dc 10 sin(10 1 1e6)\nx1 a b block\nx2 a c block\nc1 c 0 1n"
    commands = "tran 10n 1u\nwrdata out v(b) v(c)"
    volts = benches.ngspice(tmp_path, result.netlist, bench, commands)[:, 1:]
    assert np.allclose(np.ptp(volts, axis=0), 2, atol=0.02)


def test_what_a_band_cuts_off_still_decides_dc(siemens):
    whole = netgen.Network(DECADES, in_series(ceramic(DECADES, 1e-7)).conj())
    cut = netgen.prepare(whole, band=(2e9, 3e9), conjugate=True, z0=75)
    result = netgen.build(netgen.prepare(cut, ports=[2, 1]))
    assert abs(siemens(result, "a 0")) < 1e-8
    assert result.report.band[0] >= 2e9
    assert "guess" not in result.summary()


def test_a_block_that_only_the_first_sample_shows_stays_open(siemens):
    hertz = np.r_[3e5, np.linspace(5e7, 5e9, 100)]
    result = netgen.build((hertz, lane(hertz, 1e-7)))
    assert abs(siemens(result, "a 0")) < 1e-8
    assert result.report.rms < 1e-3


def test_a_guess_is_named_without_a_warning_and_a_statement_replaces_it(siemens):
    s = 2j * np.pi * RF
    coil = RF, in_series(0.07 * np.sqrt(1 + s / 3e7) + s * 1e-8)
    guessed = netgen.build(coil)
    assert "guess" in guessed.netlist
    assert "--dc" in guessed.summary()
    assert not guessed.report.warnings

    stated = netgen.build(coil, dc=0.07)
    assert 1 / siemens(stated, "a 0") == pytest.approx(0.07, rel=0.01)
    assert abs(siemens(stated, "a b")) < 1e-8
    assert "guess" not in stated.netlist
    assert stated.report.rms < 1e-3
    assert not stated.report.warnings


def test_a_model_is_right_above_a_0_hz_sample_that_is_a_milliohm_off():
    hertz = np.geomspace(10, 1e9, 161)
    z = parallel(3e-3 + 2j * np.pi * hertz * 2e-9, ceramic(hertz, 2e-5))
    result = netgen.build((np.r_[0, hertz], in_shunt(np.r_[4e-3, z])))
    through = result.model.s(hertz, 50)[:, 1, 0]
    assert np.allclose(25 * through / (1 - through), z, rtol=0.03, atol=0)
    assert any("4 mohm" in text and "3 mohm" in text for text in result.report.warnings)
