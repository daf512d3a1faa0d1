"""Poles are widened where no sample would show their resonance, and nowhere else."""

import numpy as np
import pytest

from netgen.numerics.stability import blunted

BAND = np.linspace(0.01, 1, 100)


def test_a_sharp_pole_among_the_samples_stays():
    poles = np.array([-1e-6 + 0.505j])
    assert blunted(poles, BAND) == poles


@pytest.mark.parametrize("frequency", [1.01, 1.5, 20.0])
def test_the_last_sample_sees_a_quarter_of_any_peak_above_the_band(frequency):
    (pole,) = blunted(np.array([-1e-6 + 1j * frequency]), BAND)
    assert pole.imag == frequency
    assert -pole.real / abs(1j * BAND[-1] - pole) > 0.25


def test_no_pole_resonates_below_a_sweep_that_reaches_dc():
    (pole,) = blunted(np.array([-1e-6 + 0.004j]), BAND)
    assert -pole.real >= pole.imag
