"""Closed forms against the explicit sums that they stand for."""

from dataclasses import replace

import numpy as np
import pytest

from netgen.numerics.basis import Basis, partial_fractions, to_complex, to_real
from netgen.numerics.grams import Grams
from netgen.numerics.leastsq import OutputProblem, basis_of, outputs, response, with_outputs
from netgen.numerics.modes import Modes
from netgen.numerics.tangent import Tangent
from tests.systems import random_modes, samples_of
from tests.truth import summed

OMEGA = np.linspace(0, 1, 61)
POLES = np.array([-0.05 + 0.3j, -0.4, -1e-4 + 0.71j, -2 + 6j, -0.003])


def explicit_basis(poles, omega, powers):
    s, paired = 1j * omega, poles[poles.imag > 0]
    first = [1 / (s - p) + (1 / (s - p.conjugate()) if p.imag else 0) for p in poles]
    second = [1j / (s - p) - 1j / (s - p.conjugate()) for p in paired]
    return np.array([*first, *second, *[s**0, s][:powers]])


def assert_same_gram(got, wanted, tolerance=1e-9):
    scale = np.sqrt(abs(wanted.diagonal()))
    assert abs((got - wanted) / np.outer(scale, scale)).max() < tolerance


def weights(ports, shared):
    shape = (1, 1) if shared else (ports, ports)
    return np.random.default_rng(5).uniform(0.3, 3, (*shape, len(OMEGA)))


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


def design(modes, weight, row, powers):
    """Return the weighted response of one row of H to each of its unknowns, as real columns."""
    zero, columns = replace(modes, e=0 * modes.e), []
    for unit in np.eye(modes.states + powers * modes.ports):
        value = summed(with_outputs(zero, np.tile(unit, (modes.ports, 1))), OMEGA)[:, row].T
        columns.append((value * weight[row % len(weight)]).ravel().view(float))
    return np.array(columns).T


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize(("powers", "repeats"), [(1, 0), (2, 0), (1, 3)])
def test_the_gram_matrix_of_a_row_is_its_explicit_product(powers, repeats, shared):
    modes, weight = random_modes(3, repeats=repeats), weights(3, shared)
    grams = Grams(modes, basis_of(modes, OMEGA, powers), weight)
    for row in range(3):
        columns = design(modes, weight, row, powers)
        assert_same_gram(grams.of(np.array([row]))[0], columns.T @ columns)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("domain", ["s", "y"])
def test_a_refit_is_the_least_squares_solution_and_keeps_zeros(domain, shared):
    modes, weight = random_modes(3, stored=domain == "y"), weights(3, shared)
    modes.c[1, 0] = modes.c[3, 2] = modes.d[0, 1] = 0
    samples = samples_of(random_modes(3, seed=1), OMEGA, domain, weight)
    found = outputs(OutputProblem(modes, samples).refit(modes), samples.powers)
    for row, free in enumerate(outputs(modes, samples.powers) != 0):
        right = (samples.values[row] * weight[row % len(weight)]).ravel().view(float)
        wanted = np.linalg.lstsq(design(modes, weight, row, samples.powers)[:, free], right)[0]
        assert np.allclose(found[row, free], wanted, rtol=1e-6, atol=1e-8)
        assert not found[row, ~free].any()


@pytest.mark.parametrize("shared", [True, False])
def test_common_poles_of_many_ports_are_refitted_entry_by_entry(shared):
    poles = np.array([-0.05 + 0.3j, -0.4, -0.3 + 0.6j, -0.1, -0.2 + 0.9j])
    ports, rng = 40, np.random.default_rng(2)
    kept = rng.random((len(poles), ports, ports)) < 0.7
    inputs = np.tile(np.eye(ports), (len(poles), 1)) + 0j
    gains = (kept * (1 + 1j * (poles.imag > 0))[:, None, None]).reshape(-1, ports)
    modes = Modes(
        poles.repeat(ports), gains, inputs, np.ones((ports, ports)), 0 * inputs[:ports].real
    )
    weight = weights(ports, shared)
    samples = samples_of(random_modes(ports, seed=1), OMEGA, "s", weight)
    found = summed(OutputProblem(modes, samples).refit(modes), OMEGA)
    for i, j in rng.integers(ports, size=(20, 2)):
        own = weight[i % len(weight), j % len(weight)]
        basis = explicit_basis(poles[kept[:, j, i]], OMEGA, 1)
        right = (samples.values[i, j] * own).view(float)
        best = np.linalg.lstsq((basis * own).view(float).T, right)[0] @ basis
        assert np.allclose(found[:, i, j], best, atol=1e-6)


@pytest.fixture(params=[("s", True, 0), ("s", False, 1), ("y", True, 1), ("y", False, 0)], ids=str)
def linearised(request):
    """A tangent, its samples, and central differences of H along each parameter (N, K, P, P)."""
    domain, shared, sparse = request.param
    modes = random_modes(3, pairs=2, reals=1, stored=domain == "y")
    if sparse:
        modes.c[0, 1] = modes.b[2, 0] = modes.d[1, 2] = 0
    samples = samples_of(modes, OMEGA, domain, weights(3, shared))
    tangent = Tangent(modes, samples)
    steps = 1e-6 * np.eye(len(tangent.normal()))
    ends = [[summed(tangent.moved(sign * step), OMEGA) for step in steps] for sign in (1, -1)]
    return tangent, samples, np.subtract(*ends) / 2e-6


def test_the_normal_matrix_is_that_of_finite_differences(linearised):
    tangent, samples, slopes = linearised
    jacobian = (slopes * np.moveaxis(samples.weight, 2, 0)).reshape(len(slopes), -1)
    lower = np.tril(tangent.normal())
    assert_same_gram(lower + np.tril(lower, -1).T, (jacobian.conj() @ jacobian.T).real, 1e-6)


def test_the_gradient_is_that_of_finite_differences(linearised):
    tangent, _, slopes = linearised
    residual = np.random.default_rng(2).normal(size=(3, 3, len(OMEGA), 2)) @ [1, 1j]
    wanted = np.einsum("nkij,ijk->n", slopes.conj(), residual).real
    assert np.allclose(tangent.pull(residual), wanted, rtol=1e-5, atol=1e-6)


def test_the_rows_of_cuts_are_those_of_finite_differences(linearised):
    tangent, _, slopes = linearised
    u, v = np.random.default_rng(3).normal(size=(2, len(OMEGA), 3, 2)) @ [1, 1j]
    wanted = np.einsum("ki,nkij,kj->kn", u.conj(), slopes, v).real
    assert np.allclose(tangent.rows(OMEGA, u, v), wanted, rtol=1e-5, atol=1e-6)
