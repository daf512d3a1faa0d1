"""The descent on a family's variables, against circuits whose variables are planted."""

import numpy as np
import pytest

from netgen.family.descent import Goal, fit_variables
from netgen.family.lossless import Layout

LAYOUT = Layout(states=2, ohms=np.array([50.0]), signs=np.ones(1), unit=1.0)
PLANTED = np.array([0.3, 0.8, -0.4, 0.2, 0.5, 0.6, 0.1, -0.2])
POINTS = 1j * np.linspace(0.02, 1, 40)
Z0 = np.array([50.0])


def goal_for(x, tolerance):
    s = LAYOUT.s(x, POINTS, Z0)
    return Goal(POINTS, s, np.full(s.shape, 1 / (tolerance * np.sqrt(s.size))), Z0)


def test_a_member_is_fitted_to_well_within_its_tolerance():
    goal = goal_for(PLANTED, tolerance=1e-4)
    start = PLANTED[None] + 0.1 * np.random.default_rng(0).normal(size=len(PLANTED))
    assert np.linalg.norm(goal.residual(LAYOUT, start[0])) > 100
    (x,) = fit_variables(LAYOUT, start, start, [goal], np.zeros((0, 1)), least_progress=0.02)
    assert np.linalg.norm(goal.residual(LAYOUT, x)) < 0.2


def test_a_member_without_data_goes_between_its_neighbours():
    true = PLANTED + np.outer([-1, 0, 1], np.full(len(PLANTED), 0.05))
    goals = [goal_for(true[0], 1e-3), goal_for(true[1], np.inf), goal_for(true[2], 1e-3)]
    start = true + np.array([[0], [0.2], [0]])
    x = fit_variables(LAYOUT, start, true, goals, np.array([[1.0, -2, 1]]), least_progress=0.02)
    assert x[1] == pytest.approx((x[0] + x[2]) / 2, abs=1e-3)
    assert abs(LAYOUT.s(x[1], POINTS, Z0) - goals[1].s).max() < 2e-3
