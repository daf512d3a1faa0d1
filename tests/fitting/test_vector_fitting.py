"""The parts of vector fitting, against dense least squares and planted poles."""

import numpy as np
import pytest

import netgen
from netgen.fitting.order import delay_order
from netgen.fitting.vf import rounds
from netgen.fitting.vf.iteration import Fit, Responses
from netgen.fitting.vf.poles import poles_at_error
from netgen.scorecard.card import scorecard
from netgen.scorecard.target import target_of
from netgen.support.clock import Clock
from tests import truth


def pairs_across_the_band(count):
    return (-0.7 + 1j * (np.arange(count) + 0.5)) / count


def real_basis(poles, omega):
    """The functions whose real coefficients are the residues' real and imaginary parts, and 1."""
    upper = 1 / (1j * omega - poles[:, None])
    lower = 1 / (1j * omega - poles.conj()[:, None])
    return np.vstack([upper + lower, 1j * (upper - lower), np.ones(len(omega))])


@pytest.mark.parametrize("pairs", [5, 124, 125, 130])
@pytest.mark.parametrize(
    "weights", [[0], [0, 1, 2, 3], [0, 0, 1, 1], [0, 0, 0, 1]], ids=lambda rows: str(rows)
)
def test_the_residual_is_that_of_dense_least_squares(pairs, weights):
    rng = np.random.default_rng(pairs)
    omega = np.linspace(0, 1, 400)
    poles = pairs_across_the_band(pairs)
    values = rng.normal(size=(4, 400, 2)) @ [1, 1j]
    weight = rng.uniform(0.5, 2, (4, 400))[weights]
    fit = Fit(poles, Responses(omega, values, weight, 1))
    functions = real_basis(poles, omega)
    for k, w in enumerate(np.broadcast_to(weight, values.shape)):
        matrix = (functions * w).view(float).T
        coefficients = np.linalg.lstsq(matrix, (values[k] * w).view(float))[0]
        assert abs(values[k] - coefficients @ functions - fit.residual[k]).max() < 1e-5


@pytest.mark.parametrize("weights", [[0], [0, 1, 2, 3], [0, 0, 1, 1]], ids=lambda rows: str(rows))
def test_one_relocation_finds_the_poles_of_rational_data(weights):
    rng = np.random.default_rng(0)
    omega = np.linspace(0, 1, 200)
    planted = np.array([-0.05 + 0.2j, -0.02 + 0.55j, -0.1 + 0.9j])
    values = rng.normal(size=(4, 7)) @ real_basis(planted, omega)
    data = Responses(omega, values, rng.uniform(0.5, 2, (4, 200))[weights], 1)
    assert Fit(pairs_across_the_band(3), data).relocated().poles == pytest.approx(planted, abs=1e-7)


@pytest.mark.parametrize("order", [None, 1, 2, 5])
@pytest.mark.parametrize("domain", ["s", "y"])
@pytest.mark.parametrize(
    "hertz", [[0, 1e9], [1e9, 2e9], [0, 1e9, 2e9], [1e3, 1e9, 1.001e9]], ids=str
)
def test_two_or_three_samples_give_a_stable_model(hertz, domain, order):
    ohms = 10 + 2j * np.pi * np.array(hertz) * 5e-9
    network = netgen.Network(hertz, ((ohms - 50) / (ohms + 50))[:, None, None])
    model = rounds.fit(target_of(scorecard(network), 1.0, domain), order, Clock())
    assert np.all(truth.poles_of(model).real < 0)
    assert np.isfinite(truth.scattering(model, network.frequency)).all()


def test_a_single_sample_shows_no_delay_and_can_be_given_poles():
    """That is all that is left of two samples where Y or Z is infinite at 0 Hz."""
    assert delay_order(np.ones((1, 1), complex)) == 0
    assert poles_at_error(np.ones(1), np.ones(1), 1) == pytest.approx([-0.5 + 1j])
