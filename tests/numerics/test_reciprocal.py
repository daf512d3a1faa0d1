"""Tied terms, against planted reciprocal models."""

from dataclasses import replace

import numpy as np

from netgen.numerics.leastsq import error_of
from netgen.numerics.modes import Modes
from netgen.numerics.reciprocal import is_tied, partly_tied, retied, symmetrised, tied
from netgen.numerics.tiedfit import refit_tied
from tests.systems import random_modes, samples_of
from tests.truth import summed

OMEGA = np.linspace(0, 1.2, 80)


def tied_model(c_error=0.0):
    modes = random_modes(3)
    c = modes.c * (1 + c_error * np.random.default_rng(1).normal(size=modes.c.shape))
    ties = np.where(modes.paired, 1j, 1) * np.resize([1, -1], len(c))
    return replace(modes, c=c, b=ties[:, None] * c, d=modes.d + modes.d.T)


def mean_with_transpose(modes):
    values = summed(modes, OMEGA)
    return (values + values.swapaxes(1, 2)) / 2


def test_a_symmetrised_model_is_the_mean_with_its_transpose():
    modes = random_modes(3, stored=True, repeats=1)
    assert np.allclose(summed(symmetrised(modes), OMEGA), mean_with_transpose(modes))


def test_averaging_gives_that_mean_to_second_order():
    moved = replace(tied_model(), c=tied_model(c_error=1e-5).c)
    again = retied(moved)
    assert is_tied(again) and not is_tied(moved)
    assert abs(summed(again, OMEGA) - mean_with_transpose(moved)).max() < 1e-8


def test_a_model_with_one_loose_term_is_partly_tied():
    modes = tied_model()
    assert not partly_tied(modes)
    modes.b[0] *= 2
    assert partly_tied(modes)


def test_a_tied_refit_removes_most_of_the_error_of_the_vectors():
    samples = samples_of(tied_model(), OMEGA)
    start = tied_model(c_error=0.02)
    fit = refit_tied(start, samples)
    assert is_tied(fit)
    assert error_of(fit, samples) < 0.5 * error_of(start, samples)


def test_nearly_repeated_poles_are_tied_and_stay_apart():
    pole = -0.1 + 0.5j
    residue = np.array([[1.0, 0.3 + 0.2j], [0.3 + 0.2j, -0.5j]])
    poles = pole * np.array([1, 1 + 1e-8])
    columns = Modes(poles, residue.T, np.eye(2, dtype=complex), np.eye(2), np.zeros((2, 2)))
    result = tied(columns)
    assert is_tied(result)
    assert not result.terms_by_pole  # common poles would lose their ties in enforcement
    assert abs(result.at(OMEGA) - columns.at(OMEGA)).max() < 1e-5
