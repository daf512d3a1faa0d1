"""The Riccati solver finds the least solution, however little loss a system has."""

import numpy as np
import pytest

from netgen.numerics.riccati import solve_riccati


def scalar(a, b, q, n, r):
    solution = solve_riccati(*(np.array([[float(value)]]) for value in (a, b, q, n, r)))
    return solution.x.item()


def bounded_real(a, b, c, d):
    return solve_riccati(a, b, c.T @ c, c.T @ d, np.eye(len(d)) - d.T @ d)


@pytest.mark.parametrize("loss", [0.5, 1e-3, 1e-6, 1e-12])
def test_a_low_pass_has_its_closed_form(loss):
    # S = c/(s + 1) with c² = 1 − loss gives X² − 2X + c² = 0.
    assert 1 - scalar(-1, 1, 1 - loss, 0, 1) == pytest.approx(np.sqrt(loss), rel=1e-3)


@pytest.mark.parametrize("d", [1, 1e-3, 1e-9])
def test_a_positive_real_function_has_its_closed_form(d):
    # Z = 1/(s + 1) + d gives (X − 1)² = 4dX.
    wanted = 1 + 2 * d - 2 * np.sqrt(d + d * d)
    assert scalar(-1, 1, 0, -1, 2 * d) == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(("states", "ports"), [(1, 3), (6, 1), (12, 4)])
def test_a_planted_solution_is_found(states, ports):
    rng = np.random.default_rng(states)
    skew, half = rng.normal(size=(2, states, states))
    a = skew - skew.T - np.eye(states)
    x = half @ half.T
    b = rng.normal(size=(states, ports))
    root = np.tril(rng.uniform(0, 0.3, (ports, ports))) + np.eye(ports)
    # This gain leaves A + B·K⁻ᵀ·L stable, which singles X out from the other solutions.
    gain = rng.normal(size=(ports, states))
    gain *= 0.9 / np.linalg.norm(b @ np.linalg.solve(root.T, gain), 2)
    q = -(a.T @ x + x @ a + gain.T @ gain)
    solution = solve_riccati(a, b, q, (root @ gain).T - x @ b, root @ root.T)
    np.testing.assert_allclose(solution.x, x, atol=1e-10)
    np.testing.assert_allclose(solution.gain, gain, atol=1e-10)
    np.testing.assert_allclose(solution.root, root, atol=1e-14)


@pytest.mark.parametrize("loss", [1e-2, 1e-5, 1e-9])
@pytest.mark.parametrize("seed", range(4))
def test_the_factor_of_a_nearly_lossless_system_has_its_loss_in_every_direction(seed, loss):
    rng = np.random.default_rng(seed)
    states, ports = 8, 1 + seed
    skew = rng.normal(size=(states, states))
    c = rng.normal(size=(ports, states))
    d = np.linalg.qr(rng.normal(size=(ports, ports)))[0]
    # Without the two terms in `loss`, this system is lossless.
    a = skew - skew.T - c.T @ c / 2 - loss * np.diag(rng.uniform(size=states))
    b = -c.T @ d
    c, d = (1 - loss) * c, (1 - loss) * d
    solution = bounded_real(a, b, c, d)
    for omega in np.linspace(0, 10, 101):
        response = np.linalg.solve(1j * omega * np.eye(states) - a, b)
        s = c @ response + d
        w = solution.root.T - solution.gain @ response
        ratios = np.linalg.eigvals(np.linalg.solve(np.eye(ports) - s.conj().T @ s, w.conj().T @ w))
        assert abs(ratios - 1).max() < 1e-3


def test_a_system_without_states_has_a_constant_factor():
    solution = bounded_real(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((2, 0)), 0.6 * np.eye(2))
    assert solution.x.shape == (0, 0) and solution.gain.shape == (2, 0)
    np.testing.assert_allclose(solution.root, 0.8 * np.eye(2))


def test_gain_at_infinity_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        bounded_real(-np.eye(1), np.eye(1), np.eye(1), 1.1 * np.eye(1))
