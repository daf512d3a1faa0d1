"""The small kernels, against closed forms and numpy's dense algebra."""

import numpy as np
import pytest

from netgen.numerics import chebyshev
from netgen.numerics.conjugate_gradients import conjugate_gradients
from netgen.numerics.ideal_lines import outer_response
from netgen.numerics.linalg import Triangular, cholesky, whitener
from netgen.numerics.mixing import best_mixing
from netgen.numerics.resolvent import Resolvent


def positive_definite(size):
    root = np.random.default_rng(size).normal(size=(size, 2 * size))
    return root @ root.T


@pytest.mark.parametrize("size", [1, 32, 75])
def test_the_whitener_and_substitution_both_invert_a_gram_matrix(size):
    gram = positive_definite(size)
    inverse = np.linalg.inv(gram)
    assert np.allclose(whitener(gram).T @ whitener(gram), inverse)
    assert np.allclose(Triangular(cholesky(gram)).solved(np.eye(size)), inverse)


def test_a_gram_matrix_that_rounding_made_indefinite_is_still_factorised():
    gram = np.ones((3, 3)) - 1e-12 * np.eye(3)
    lower = cholesky(gram)
    assert abs(lower @ lower.T - gram).max() < 1e-9


def test_conjugate_gradients_solve_each_row_and_leave_a_solved_row_at_zero():
    gram = positive_definite(4)
    planted = np.array([[1.0, -2, 3, 0.5], [0, 0, 0, 0]])
    right = planted @ gram
    solution = conjugate_gradients(
        times_gram=lambda x: x @ gram,
        precondition=lambda residual: residual / gram.diagonal(),
        right=right,
        squared_error=np.sum(planted * right),
    )
    assert np.allclose(solution, planted)


def test_the_error_of_interpolation_falls_as_the_ellipse_through_the_pole_says():
    pole = np.array([-0.3 + 0.6j])
    omega = np.linspace(0.2, 0.8, 101)
    at_nodes = 1 / (1j * chebyshev.nodes(0.2, 0.8, 12) - pole)
    interpolated = at_nodes @ chebyshev.interpolation(omega, 0.2, 0.8, 12)
    error = abs(interpolated * (1j * omega - pole) - 1).max()
    rho = chebyshev.ellipse_through(pole, 0.2, 0.8).item()
    assert error == pytest.approx(2 * rho**-12, rel=0.01)


def test_a_double_pole_is_evaluated_without_diagonalising_it():
    blocks = [np.array([[-1.0, 1], [0, -1]]), np.array([[-2.0]])]
    resolvent = Resolvent(blocks, np.array([[0.0], [1], [1]]), np.array([[1.0, 0, 3]]))
    s = 1j * np.linspace(0, 3, 7)
    assert np.allclose(resolvent(s)[:, 0, 0], 1 / (s + 1) ** 2 + 3 / (s + 2), rtol=1e-13)


def test_a_line_between_two_reflections_has_all_its_echoes():
    core = np.array([[0.1, 0.8, 0], [0.8, 0.3, 0], [0, 0, -0.5]])
    phase = np.linspace(0, 4, 9)
    round_trip = -0.5 * np.exp(-2j * phase)
    wanted = 0.1 + 0.8**2 * round_trip / (1 - 0.3 * round_trip)
    assert np.allclose(outer_response(np.tile(core, (9, 1, 1)), phase[:, None])[:, 0, 0], wanted)


def test_two_mirror_symmetries_leave_each_state_one_coupling():
    patterns = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])
    couplings = np.tile(patterns, (10, 1)) * np.linspace(1, 2, 40)[:, None]
    mixing = best_mixing(couplings)
    assert np.allclose(mixing.T @ mixing, np.eye(4))
    assert np.count_nonzero(abs(couplings @ mixing) > 1e-12) == len(couplings)
