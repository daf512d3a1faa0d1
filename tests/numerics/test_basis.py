"""Closed forms against the explicit sums that they stand for."""

import numpy as np
import pytest

from netgen.numerics.basis import Basis, partial_fractions, to_complex, to_real
from netgen.numerics.leastsq import basis_of, response
from tests.numerics.explicit import OMEGA, assert_same_gram, explicit_basis
from tests.systems import random_modes
from tests.truth import summed

POLES = np.array([-0.05 + 0.3j, -0.4, -1e-4 + 0.71j, -2 + 6j, -0.003])


def test_partial_fractions_are_the_sums_and_differences_of_conjugate_terms():
    assert np.allclose(partial_fractions(POLES, OMEGA), explicit_basis(POLES, OMEGA, 0), rtol=1e-11)
    assert abs(partial_fractions(POLES, np.array([np.inf]))).max() < 1e-50


def test_the_real_form_of_coefficients_loses_nothing():
    assert np.array_equal(to_complex(to_real(POLES, POLES.imag > 0), POLES.imag > 0), POLES)


@pytest.mark.parametrize("powers", [0, 1, 2])
def test_the_gram_matrix_of_a_basis_is_its_explicit_product(powers):
    functions, rng = explicit_basis(POLES, OMEGA, powers), np.random.default_rng(0)
    multipliers = rng.uniform(1, 2, (3, len(OMEGA))) * np.exp(1j * rng.normal(size=(3, 1)) * OMEGA)
    grams = Basis(POLES, OMEGA, powers).gram(multipliers)
    for gram, multiplier in zip(grams, multipliers, strict=True):
        assert_same_gram(gram, (functions.conj() * multiplier @ functions.T).real)


@pytest.mark.parametrize("repeats", [0, 2])
def test_every_evaluation_is_the_sum_of_the_terms(repeats):
    modes = random_modes(3, stored=True, repeats=repeats)
    wanted = summed(modes, OMEGA)
    assert np.allclose(modes.at(OMEGA), wanted, rtol=1e-12)
    assert np.allclose(response(modes, basis_of(modes, OMEGA, 2)), np.moveaxis(wanted, 0, 2))
