"""One cost ranks all circuits, and one rule says whether to try for a better one."""

import math
from typing import NamedTuple

import pytest

from netgen.scorecard.price import MISS_PENALTY
from netgen.search.ranking import Attempt, better_of, cost_of, cost_to_beat, worth_trying


class Entry(NamedTuple):
    cost: float


@pytest.mark.parametrize("time", [1.0, 300.0, 1e7])
def test_a_difference_of_costs_is_a_factor_in_time_at_any_size(time):
    assert cost_of(2 * time) - cost_of(time) == pytest.approx(math.log(2))
    assert cost_of(time, shortfall=math.log(3)) == pytest.approx(cost_of(3 * time))


def test_an_exact_circuit_may_be_a_little_slower_but_not_twice_as_slow():
    assert cost_of(130, exact=True) < cost_of(100) < cost_of(200, exact=True)


@pytest.mark.parametrize("broken", [(100, math.nan), (math.nan, 0), (100, math.inf)])
def test_a_computation_that_broke_down_loses_from_either_side(broken):
    failed = Entry(cost_of(*broken, exact=True))
    poor = Entry(cost_of(1e12, 100))
    assert failed.cost == math.inf
    assert better_of(failed, poor) is poor
    assert better_of(poor, failed) is poor


def test_the_best_so_far_stays_in_a_tie():
    best = Entry(1.0)
    assert better_of(best, Entry(1.0)) is best
    assert better_of(best, Entry(0.999)).cost == 0.999


@pytest.mark.parametrize("attempt", Attempt)
def test_anything_that_can_succeed_is_worth_trying_while_there_is_no_circuit(attempt):
    assert worth_trying(attempt, 1e3, cost_to_beat(None), 10**6)
    assert not worth_trying(attempt, math.inf, cost_to_beat(None), 1)
    assert not worth_trying(attempt, math.nan, cost_to_beat(None), 1)


@pytest.mark.parametrize("attempt", Attempt)
def test_an_attempt_must_promise_its_saving_and_more_of_it_on_a_large_model(attempt):
    to_beat = cost_to_beat(Entry(5.0))
    assert not worth_trying(attempt, 5 - 0.9 * attempt.value, to_beat, 10)
    assert worth_trying(attempt, 5 - 1.1 * attempt.value, to_beat, 10)
    assert not worth_trying(attempt, 5 - 1.1 * attempt.value, to_beat, 10**5)


@pytest.mark.parametrize("attempt", Attempt)
def test_meeting_a_missed_check_is_worth_trying_at_any_size(attempt):
    assert worth_trying(attempt, cost_of(100), cost_of(100, MISS_PENALTY), 10**9)
