"""The damped descent, on problems whose minima are known."""

import numpy as np
import pytest

from netgen.numerics.levenberg import LevenbergMarquardt, Trial


class Dense:
    """The linearisation of a function that returns a residual and its Jacobian."""

    def __init__(self, function, x):
        self.function = function
        self.x = x
        self.residual, self.jacobian = function(x)
        self.cost = self.residual @ self.residual

    def trial(self, damping):
        normal = self.jacobian.T @ self.jacobian + damping * np.eye(len(self.x))
        step = np.linalg.solve(normal, -self.jacobian.T @ self.residual)
        residual, _ = self.function(self.x + step)
        predicted = self.residual + self.jacobian @ step
        return Trial(self.x + step, residual @ residual, predicted @ predicted)


class Scripted:
    """A linearisation whose trials have the given costs in turn, and all predict a cost of 0."""

    def __init__(self, cost, trial_costs):
        self.cost = cost
        self.trial_costs = iter(trial_costs)
        self.dampings = []

    def trial(self, damping):
        self.dampings.append(damping)
        return Trial(None, next(self.trial_costs), 0.0)


def minimise(function, start, steps, damping=1e-3):
    """Return the last point, and the cost after each step."""
    stepper = LevenbergMarquardt(damping, least_damping=1e-15, tries=10)
    x = np.array(start, float)
    costs = []
    for _ in range(steps):
        trial = stepper.step(Dense(function, x))
        if trial is None:
            break
        x = trial.point
        costs.append(trial.cost)
    return x, costs


def rosenbrock(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), np.array([[-20 * x[0], 10], [-1, 0]])


@pytest.mark.parametrize("damping", [1e-9, 1e-3, 1e6])
def test_it_follows_a_curved_valley_downhill_from_any_first_damping(damping):
    x, costs = minimise(rosenbrock, [-1.2, 1], 60, damping)
    assert x == pytest.approx([1, 1], abs=1e-8)
    assert np.all(np.diff(costs) < 0)


def test_a_linear_problem_takes_a_few_steps():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(20, 5))
    wanted = rng.normal(size=20)
    x, _ = minimise(lambda x: (matrix @ x - wanted, matrix), np.zeros(5), 3)
    assert x == pytest.approx(np.linalg.lstsq(matrix, wanted)[0], abs=1e-7)


def test_it_converges_where_undamped_steps_diverge():
    """Newton's method on the arc tangent runs away from any start beyond 1.39."""
    x, _ = minimise(lambda x: (np.arctan(x), np.diag(1 / (1 + x**2))), [10], 30, damping=1e-9)
    assert abs(x[0]) < 1e-9


def test_it_finds_a_planted_circuit_in_the_logarithms_of_its_values():
    jw = 2j * np.pi * np.geomspace(1e6, 1e10, 50)
    planted = np.array([0.02, 5e-10, 1e-9])  # R, L and C in series

    def terms(values):
        return np.array([np.full_like(jw, values[0]), jw * values[1], 1 / (jw * values[2])])

    def relative_error(x):
        relative = terms(np.exp(x)) / terms(planted).sum(axis=0)
        slopes = relative * np.array([[1], [1], [-1]])
        return (relative.sum(axis=0) - 1).view(float), slopes.view(float).T

    x, _ = minimise(relative_error, np.log([1, 1e-8, 1e-10]), 40)
    assert np.exp(x) == pytest.approx(planted, rel=1e-7, abs=0)


def test_unknowns_that_the_residual_cannot_tell_apart_do_no_harm():
    x, _ = minimise(lambda x: (np.array([x[0] * x[1] - 6]), x[None, ::-1]), [1, 2], 6)
    assert x[0] * x[1] == pytest.approx(6, rel=1e-6)


@pytest.mark.parametrize(("trial_cost", "factor"), [(0.0, 0.1), (0.5, 1), (1 - 1e-9, 3)])
def test_the_damping_follows_how_well_a_step_was_predicted(trial_cost, factor):
    stepper = LevenbergMarquardt(1.0, least_damping=1e-9, tries=1)
    assert stepper.step(Scripted(1.0, [trial_cost])).cost == trial_cost
    assert stepper.damping == pytest.approx(factor)


def test_the_damping_keeps_its_floor():
    stepper = LevenbergMarquardt(1.0, least_damping=0.5, tries=1)
    stepper.step(Scripted(1.0, [0.0]))
    assert stepper.damping == 0.5


def test_it_gives_up_after_its_tries_each_with_more_damping():
    problem = Scripted(1.0, [np.nan, np.inf, 1.0, 0.0])
    assert LevenbergMarquardt(1.0, least_damping=1e-9, tries=3).step(problem) is None
    assert problem.dampings == [1, 30, 900]


def test_a_rise_is_taken_only_as_far_as_it_is_allowed():
    stepper = LevenbergMarquardt(1.0, least_damping=1e-9, tries=2, allowed_rise=1.1)
    assert stepper.step(Scripted(1.0, [1.2, 1.05])).cost == 1.05
    assert stepper.damping == pytest.approx(30 * 3)


def test_any_finite_step_is_taken_from_an_infinite_cost():
    stepper = LevenbergMarquardt(1.0, least_damping=1e-9, tries=1)
    assert stepper.step(Scripted(np.inf, [1e9])) is not None
    assert stepper.damping == pytest.approx(0.1)
