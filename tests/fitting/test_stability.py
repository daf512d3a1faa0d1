"""Poles are widened where no sample would show their resonance, and nowhere else."""

import numpy as np
import pytest

from netgen.numerics.stability import blunted

BAND = np.linspace(0.01, 1, 100)


def test_a_sharp_pole_among_the_samples_stays():
    poles = np.array([-1e-6 + 0.505j])
    assert blunted(poles, BAND) == poles
    assert blunted(poles, BAND, peaks=np.array([1.0])) == poles


def test_a_pole_with_a_hidden_peak_becomes_as_wide_as_the_samples_are_apart():
    poles = np.array([-1e-6 + 0.305j, -1e-6 + 0.505j])
    widened = blunted(poles, BAND, peaks=np.array([1.0, 3.0]))
    assert widened == pytest.approx([poles[0], -0.005 + 0.505j])


@pytest.mark.parametrize("frequency", [1.01, 1.5, 20.0])
def test_the_last_sample_sees_a_quarter_of_any_peak_above_the_band(frequency):
    (pole,) = blunted(np.array([-1e-6 + 1j * frequency]), BAND)
    assert pole.imag == frequency
    assert -pole.real / abs(1j * BAND[-1] - pole) > 0.25


def test_no_pole_resonates_below_a_sweep_that_reaches_dc():
    (pole,) = blunted(np.array([-1e-6 + 0.004j]), BAND)
    assert -pole.real >= pole.imag
