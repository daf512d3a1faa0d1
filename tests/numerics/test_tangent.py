"""The products of the Jacobian, against finite differences."""

import numpy as np
import pytest

from netgen.numerics.tangent import Tangent
from tests.numerics.explicit import OMEGA, assert_same_gram, weights
from tests.systems import random_modes, samples_of
from tests.truth import summed


@pytest.fixture(params=[("s", True, 0), ("s", False, 1), ("y", True, 1), ("y", False, 0)], ids=str)
def linearised(request):
    """A tangent, its samples, and central differences of H along each parameter (N, K, P, P)."""
    domain, shared, sparse = request.param
    modes = random_modes(3, pairs=2, reals=1, stored=domain == "y")
    if sparse:
        modes.c[0, 1] = modes.b[2, 0] = modes.d[1, 2] = 0
    samples = samples_of(modes, OMEGA, domain, weights(3, shared))
    tangent = Tangent(modes, samples)
    steps = 1e-6 * np.eye(len(tangent.normal_matrix()))
    ends = [[summed(tangent.moved(sign * step), OMEGA) for step in steps] for sign in (1, -1)]
    return tangent, samples, np.subtract(*ends) / 2e-6


def test_the_normal_matrix_is_that_of_finite_differences(linearised):
    tangent, samples, slopes = linearised
    jacobian = (slopes * np.moveaxis(samples.weight, 2, 0)).reshape(len(slopes), -1)
    lower = np.tril(tangent.normal_matrix())
    assert_same_gram(lower + np.tril(lower, -1).T, (jacobian.conj() @ jacobian.T).real, 1e-6)


def test_the_gradient_is_that_of_finite_differences(linearised):
    tangent, _, slopes = linearised
    residual = np.random.default_rng(2).normal(size=(3, 3, len(OMEGA), 2)) @ [1, 1j]
    wanted = np.einsum("nkij,ijk->n", slopes.conj(), residual).real
    assert np.allclose(tangent.gradient(residual), wanted, rtol=1e-5, atol=1e-6)


def test_the_rows_of_cuts_are_those_of_finite_differences(linearised):
    tangent, _, slopes = linearised
    u, v = np.random.default_rng(3).normal(size=(2, len(OMEGA), 3, 2)) @ [1, 1j]
    wanted = np.einsum("ki,nkij,kj->kn", u.conj(), slopes, v).real
    assert np.allclose(tangent.cut_gradients(OMEGA, u, v), wanted, rtol=1e-5, atol=1e-6)
