"""The least squares for a model's outputs, against explicit design matrices."""

from dataclasses import replace

import numpy as np
import pytest

from netgen.numerics.grams import Grams
from netgen.numerics.leastsq import OutputProblem, basis_of, outputs, with_outputs
from netgen.numerics.modes import Modes
from tests.numerics.explicit import OMEGA, assert_same_gram, explicit_basis, weights
from tests.systems import random_modes, samples_of
from tests.truth import summed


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
    fitted = outputs(OutputProblem(modes, samples).refit(modes), samples.powers)
    for row, free in enumerate(outputs(modes, samples.powers) != 0):
        right = (samples.values[row] * weight[row % len(weight)]).ravel().view(float)
        wanted = np.linalg.lstsq(design(modes, weight, row, samples.powers)[:, free], right)[0]
        assert np.allclose(fitted[row, free], wanted, rtol=1e-6, atol=1e-8)
        assert not fitted[row, ~free].any()


@pytest.mark.parametrize("shared", [True, False])
def test_common_poles_of_many_ports_are_refitted_entry_by_entry(shared):
    poles = np.array([-0.05 + 0.3j, -0.4, -0.3 + 0.6j, -0.1, -0.2 + 0.9j])
    ports, rng = 40, np.random.default_rng(2)
    kept = rng.random((len(poles), ports, ports)) < 0.7
    inputs = np.tile(np.eye(ports), (len(poles), 1)) + 0j
    couplings = (kept * (1 + 1j * (poles.imag > 0))[:, None, None]).reshape(-1, ports)
    modes = Modes(
        poles.repeat(ports), couplings, inputs, np.ones((ports, ports)), 0 * inputs[:ports].real
    )
    weight = weights(ports, shared)
    samples = samples_of(random_modes(ports, seed=1), OMEGA, "s", weight)
    fitted = summed(OutputProblem(modes, samples).refit(modes), OMEGA)
    for i, j in rng.integers(ports, size=(20, 2)):
        entry_weight = weight[i % len(weight), j % len(weight)]
        basis = explicit_basis(poles[kept[:, j, i]], OMEGA, 1)
        right = (samples.values[i, j] * entry_weight).view(float)
        best = np.linalg.lstsq((basis * entry_weight).view(float).T, right)[0] @ basis
        assert np.allclose(fitted[:, i, j], best, atol=1e-6)
