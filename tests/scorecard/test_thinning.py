"""The search may leave out only the samples that tell it nothing."""

import numpy as np
import pytest

import netgen
from netgen.scorecard.card import scorecard
from netgen.scorecard.thinning import FEWEST_SAMPLES, MOST_SAMPLES, thinned
from tests import truth
from tests.parts import line, noise

HERTZ = np.linspace(1e6, 4e9, 4000)
SMOOTH = line(HERTZ, 3e-10, 60, 0.02)


def kept(s, hertz=HERTZ, **options):
    return thinned(scorecard(netgen.Network(hertz, s), **options)).network.frequency


def test_smooth_data_keeps_a_few_hundred_samples_with_both_ends():
    hertz = kept(SMOOTH)
    assert FEWEST_SAMPLES <= len(hertz) < 2 * FEWEST_SAMPLES
    assert hertz[[0, 1, -1]].tolist() == [0, HERTZ[0], HERTZ[-1]]


def test_noise_keeps_every_sample_for_averaging():
    assert len(kept(SMOOTH + noise(SMOOTH.shape, 1e-3))) >= len(HERTZ)


def test_a_tight_tolerance_keeps_more():
    assert len(kept(SMOOTH, tol=1e-9)) > 2 * len(kept(SMOOTH))


def test_a_very_long_noisy_sweep_is_cut_down():
    hertz = np.linspace(1e6, 4e9, 50_000)
    s = line(hertz, 3e-10, 60, 0.02) + noise((len(hertz), 2, 2), 1e-3)
    assert len(kept(s, hertz)) < 1.05 * MOST_SAMPLES


@pytest.mark.parametrize("sample", [1001, 1002, 1004, 1008])
def test_a_resonance_two_samples_wide_is_modelled_wherever_it_lies(sample):
    detuning = 1j * (HERTZ / HERTZ[sample] - HERTZ[sample] / HERTZ) * sample / 2
    notch = 1 - 0.2 / (1 + detuning)
    s = SMOOTH * np.array([[notch**2, notch], [notch, notch**0]]).T
    assert len(kept(s)) < len(HERTZ) / 2
    assert abs(truth.scattering(netgen.build((HERTZ, s)).model, HERTZ) - s).max() < 1e-2
