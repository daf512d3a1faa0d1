"""Other forms of one rational matrix have its response."""

from dataclasses import replace

import numpy as np
import pytest

from netgen.numerics.domains import converted
from netgen.numerics.modes import Modes
from netgen.numerics.realise import diagonalise, from_residues, residues_of
from netgen.numerics.reciprocal import is_tied, tied
from netgen.values.model import as_model, as_modes
from tests import truth
from tests.systems import random_modes
from tests.truth import summed

OMEGA = np.linspace(0.01, 1.5, 40)
OLD, NEW = np.array([50.0, 75.0, 20.0]), np.array([10.0, 75.0, 300.0])


def assert_alike(first, second, tolerance=1e-10):
    wanted = summed(second, OMEGA)
    assert abs(summed(first, OMEGA) - wanted).max() < tolerance * abs(wanted).max()


def test_a_real_state_space_has_the_response_of_its_terms():
    modes = random_modes(3, stored=True, repeats=1)
    model, hertz = as_model(modes, "y", OLD), OMEGA / (2 * np.pi)
    assert np.allclose(truth.response(model, hertz), summed(modes, OMEGA), rtol=1e-11)
    assert np.allclose(model.response(hertz), summed(modes, OMEGA), rtol=1e-11)
    assert (model.order, model.states) == (8, 10)
    assert_alike(as_modes(model), modes)


@pytest.mark.parametrize("repeats", [0, 5])
def test_a_dense_state_space_falls_into_its_terms(repeats):
    modes = random_modes(3, repeats=repeats)
    model = as_model(modes, "s", OLD)
    turn = np.random.default_rng(1).normal(size=model.a.shape)
    back = np.linalg.inv(turn)
    result = diagonalise(turn @ model.a @ back, turn @ model.b, model.c @ back, model.d, model.e)
    assert result.states == modes.states
    assert_alike(result, modes, 1e-9)


def test_residues_split_into_as_many_terms_as_their_rank():
    modes = random_modes(4, repeats=2)
    result = from_residues(*residues_of(modes), modes.d, modes.e)
    assert result.states == modes.states
    assert_alike(result, modes)


@pytest.mark.parametrize("repeats", [0, 5])
def test_tying_a_reciprocal_model_changes_nothing(repeats):
    modes = random_modes(3, repeats=repeats)
    factor = np.where(modes.paired, 2 - 1j, np.resize([3, -0.5], len(modes.poles)))[:, None]
    modes = replace(modes, b=factor * modes.c, d=modes.d + modes.d.T)
    assert is_tied(tied(modes)) and not is_tied(modes)
    assert_alike(tied(modes), modes)


def port_relation(values, domain, z0):
    """Return the impedance in ohms of a dimensionless S, Y or Z."""
    plain = {"s": truth.impedance(values, 1.0), "y": np.linalg.inv(values), "z": values}[domain]
    return plain * np.sqrt(np.outer(z0, z0))


@pytest.mark.parametrize("new", ["s", "y", "z"])
@pytest.mark.parametrize(("old", "stored"), [("s", 0), ("y", 0), ("y", 1), ("z", 0), ("z", 1)])
def test_a_converted_model_is_the_same_network(old, stored, new):
    modes = random_modes(3, stored=stored)
    result = converted(modes, (old, OLD), (new, NEW), farthest=1e6)
    got = port_relation(summed(result, OMEGA), new, NEW)
    wanted = port_relation(summed(modes, OMEGA), old, OLD)
    assert abs(got - wanted).max() < 1e-8 * abs(wanted).max()
    assert result.states == modes.states + 3 * (stored and new != old)


def test_a_pole_of_s_becomes_the_capacitance_of_y():
    # S = (1 − y)/(1 + y) with y = 0.5 + 2s is −1 + 1/(s + 0.75).
    one, z0 = np.ones((1, 1)), np.array([50.0])
    modes = Modes(np.array([-0.75 + 0j]), one + 0j, one + 0j, -one, 0 * one)
    result = converted(modes, ("s", z0), ("y", z0))
    assert result.states == 0
    assert (result.d.item(), result.e.item()) == pytest.approx((0.5, 2))


def test_a_resistor_without_poles_is_converted():
    modes = replace(random_modes(1, pairs=0, reals=0), d=np.array([[3.0]]))
    result = converted(modes, ("z", OLD[:1]), ("s", OLD[:1]))
    assert result.states == 0
    assert result.d.item() == pytest.approx(0.5)
