"""Thinning keeps the objective of a dense sweep."""

from dataclasses import replace

import numpy as np
import pytest

from tests.parts import noise
from tests.systems import random_modes, samples_of
from tests.truth import rms

OMEGA = np.linspace(0, 1, 6001)


def test_a_short_sweep_is_not_thinned():
    modes = random_modes()
    samples = samples_of(modes, OMEGA[::20])
    assert samples.thinned(modes.poles) is samples


def test_thinning_keeps_the_error_of_a_smooth_deviation():
    modes = random_modes()
    weight = (1 + 3 * OMEGA)[None, None]
    whole = samples_of(modes, OMEGA, weight=weight)
    fewer = whole.thinned(modes.poles)
    assert len(fewer.omega) < len(OMEGA) / 10
    errors = [
        samples.error(samples.values + np.cos(5 * samples.omega)) for samples in (whole, fewer)
    ]
    assert errors[1] == pytest.approx(errors[0], rel=1e-2)


def test_thinning_keeps_dc_the_ends_the_unmeasured_samples_and_a_sharp_resonance():
    unmeasured = np.arange(3000, 3010)
    samples = samples_of(random_modes(), OMEGA)
    samples.measured[unmeasured] = False
    _, kept = samples.stretches(np.array([-1e-4 + 0.7j]))
    resonance = np.flatnonzero(abs(OMEGA - 0.7) < 2e-4)
    assert np.isin([0, 1, 6000, *unmeasured, *resonance], kept).all()


def test_thinning_averages_the_noise_where_the_smooth_values_are_known():
    modes = random_modes()
    clean = samples_of(modes, OMEGA)
    noisy = replace(clean, values=clean.values + noise(clean.values.shape, 1e-2))
    wanted = clean.thinned(modes.poles).values
    picked = noisy.thinned(modes.poles).values
    averaged = replace(noisy, denoised=clean.values).thinned(modes.poles).values
    assert rms(averaged - wanted) < rms(picked - wanted) / 2
