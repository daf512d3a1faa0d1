from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from netgen import Model, NetgenError
from tests.emit.benches import HERTZ
from tests.emit.models import planted

S = 2j * np.pi * HERTZ[:, None, None]


def test_scipy_simulates_the_state_space():
    one = np.ones((1, 1))
    model = Model((-2e9 * one,), 2e9 * one, 0.5 * one, 0.1 * one, 0 * one, "s", np.array([50.0]))
    time, volts = signal.step(model.to_scipy(), T=np.linspace(0, 2e-9, 20))
    np.testing.assert_allclose(volts, 0.1 + 0.5 * (1 - np.exp(-2e9 * time)), atol=1e-12)


def test_the_state_space_of_many_ports_has_the_response():
    model = planted("s", 3)
    system = model.to_scipy()
    response = system.C @ np.linalg.inv(S * np.eye(5) - system.A) @ system.B + system.D
    np.testing.assert_allclose(response, model.s(HERTZ), atol=1e-12)


def test_a_term_in_s_is_not_dropped_in_silence():
    with pytest.raises(NetgenError, match="term in s"):
        planted("y").to_scipy()


@pytest.mark.parametrize("domain", "syz")
def test_poles_and_residues_sum_to_the_response(domain):
    model = planted(domain, 3)
    poles, residues = model.to_residues()
    total = sum(r / (S - p) for p, r in zip(poles, residues, strict=True)) + model.d + S * model.e
    np.testing.assert_allclose(total, model.response(HERTZ), rtol=1e-10)
    np.testing.assert_allclose(np.sort(poles), np.sort(np.linalg.eigvals(model.a)))


def test_a_double_pole_has_no_simple_residues():
    model = planted("s")
    jordan = np.array([[-1e9, 1e9], [0, -1e9]])
    with pytest.raises(NetgenError, match="multiple pole"):
        replace(model, blocks=(*model.blocks[:2], jordan)).to_residues()


def test_scikit_rf_finds_the_models_impedance_in_its_network():
    model = planted("z", 3)
    for network in (model.to_skrf(HERTZ), model.to_skrf(HERTZ[:3], z0=10), model.to_network(HERTZ)):
        np.testing.assert_allclose(network.z, model.response(HERTZ[: len(network.s)]), rtol=1e-8)
