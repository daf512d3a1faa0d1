"""A view takes data and weights to another domain and reference, and models back."""

from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.numerics.modes import Modes
from netgen.scorecard.card import scorecard
from netgen.scorecard.symmetry import Structure, find_structure
from netgen.scorecard.target import target_of
from netgen.scorecard.view import View

HERTZ = np.linspace(1e9, 2e9, 30)
OHMS = np.array([[30.0, 10.0], [10.0, 80.0]])  # Z of a T of resistors
WORKING_Z0 = np.array([10.0, 100.0])
IDENTITY = np.eye(2)


def s_from(z, z0):
    normalised = z / np.sqrt(np.outer(z0, z0))
    return (normalised - IDENTITY) @ np.linalg.inv(normalised + IDENTITY)


S = s_from(OHMS, [50, 50])
NORMALISED_Z = OHMS / np.sqrt(np.outer(WORKING_Z0, WORKING_Z0))
H = {"s": s_from(OHMS, WORKING_Z0), "y": np.linalg.inv(NORMALISED_Z), "z": NORMALISED_Z}


def view_in(domain):
    network = netgen.Network(HERTZ, np.tile(S + 0j, (len(HERTZ), 1, 1)))
    return View(network, domain, WORKING_Z0, np.inf, Structure.trivial(2))


def constant(matrix):
    no_terms = np.zeros((0, 2), complex)
    return Modes(np.zeros(0, complex), no_terms, no_terms, matrix, np.zeros((2, 2)))


@pytest.mark.parametrize("domain", "syz")
def test_the_way_there_and_back(domain):
    view = view_in(domain)
    assert np.allclose(view.rows.values[..., view.rows.measured], H[domain][..., None])
    assert np.allclose(view.s_of(constant(H[domain])), S)


@pytest.mark.parametrize("domain", "syz")
def test_an_error_in_one_entry_weighs_as_much_as_the_error_that_it_makes_in_s(domain):
    view = view_in(domain)
    weight = np.tile([[1.0, 20.0], [3.0, 7.0]], (len(HERTZ), 1, 1))
    card = scorecard(view.network)
    rms_and_worst_entry = card.checks[:2]
    card = replace(card, checks=rms_and_worst_entry, weights=(1.0, weight.reshape(-1, 4)))
    on_model = view.weight_on_model(card)[0].ravel()
    for entry, error in enumerate(1e-7 * np.eye(4).reshape(4, 2, 2)):
        error_in_s = view.s_of(constant(H[domain] + error))[0] - S
        assert 1e-7 * on_model[entry] == pytest.approx(np.linalg.norm(weight[0] * error_in_s), 1e-4)


@pytest.mark.parametrize(("ohms", "reference"), [(0.01, 0.01), (30, 50), (1e5, 1e5)])
def test_a_port_far_from_its_reference_is_fitted_at_its_own_impedance(ohms, reference):
    s = np.tile(s_from(np.diag([ohms, 50]), [50, 50]) + 0j, (len(HERTZ), 1, 1))
    card = scorecard(netgen.Network(HERTZ, s))
    assert target_of(card, 1.0).view.z0 == pytest.approx([reference, 50])
    assert target_of(card.uniform(), 1.0).view.z0 == pytest.approx([50, 50])


def test_a_mirror_splits_two_like_lines_into_even_and_odd():
    even, odd = np.random.default_rng(0).normal(size=(2, len(HERTZ), 2, 2))
    s = np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    structure = find_structure(s, np.ones(s.shape), 1e-9, reciprocal=False)
    assert np.allclose(structure.imposed(s), np.block([[even, 0 * odd], [0 * even, odd]]))
    assert structure.coupled.sum() == 8
