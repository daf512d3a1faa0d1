"""Whatever wins has been scored, and found passive, as the elements that will be written."""

import numpy as np
import pytest

from netgen import NetgenError
from netgen.search.candidate import Step
from netgen.search.certify import certified
from tests.search.fakes import DATA, OHMS, TASK, Resistor, candidate
from tests.search.tasks import task_of

SINGULAR = np.linalg.LinAlgError("Singular matrix")


def test_a_winner_that_keeps_its_score_is_the_only_one_finished():
    slow, fast = Resistor(900), Resistor(100)
    steps = Step.MINIMAL, Step.AS_Y
    outcome = certified(TASK, [candidate(slow), candidate(fast, steps=steps)])
    assert outcome.route == "100 ns, minimal, as Y"
    assert (len(fast.finishings), len(slow.finishings)) == (1, 0)


@pytest.mark.parametrize(
    "fault",
    [{"ohms": 1.2 * OHMS}, {"ohms": -OHMS}, {"passed_test": False}, {"failure": SINGULAR}],
    ids=["wrong as written", "active as written", "fails its test", "cannot be finished"],
)
@pytest.mark.parametrize("runner_up", [101, 900])
def test_a_leader_with_a_fault_loses_to_the_runner_up(fault, runner_up):
    outcome = certified(TASK, [candidate(Resistor(runner_up)), candidate(Resistor(100, **fault))])
    assert outcome.route == f"{runner_up} ns"
    assert outcome.passive


def test_a_leader_stays_if_the_runner_up_is_worse_still_as_written():
    leader, runner_up = Resistor(100, 1.1 * OHMS), Resistor(200, 1.5 * OHMS)
    assert certified(TASK, [candidate(runner_up), candidate(leader)]).route == "100 ns"


def test_a_passive_circuit_wins_however_much_closer_an_active_one_is():
    poor = candidate(Resistor(900, 2 * OHMS), scored_as=2 * OHMS)
    assert certified(TASK, [poor, candidate(Resistor(100, passed_test=False))]).passive


def test_gain_is_no_fault_where_enforcement_is_off():
    candidates = [candidate(Resistor(900)), candidate(Resistor(100, passed_test=False))]
    assert certified(task_of(DATA, passivity="off"), candidates).route == "100 ns"


def test_if_all_are_active_the_outcome_says_so_whatever_their_test_said():
    assert not certified(TASK, [candidate(Resistor(100, -OHMS))]).passive


@pytest.mark.parametrize("count", [0, 2])
def test_if_none_can_be_finished_the_refusal_is_one_line_with_a_way_out(count):
    with pytest.raises(NetgenError, match=r"^no model could be computed.*netgen check.*$"):
        certified(TASK, [candidate(Resistor(100, failure=SINGULAR)) for _ in range(count)])


def test_a_refusal_of_the_users_choices_passes():
    refused = Resistor(100, failure=NetgenError("no such pins."))
    with pytest.raises(NetgenError, match="no such pins"):
        certified(TASK, [candidate(Resistor(900)), candidate(refused)])


@pytest.mark.parametrize(("time", "remarks"), [(900, ("beaten by 300 ns",)), (100, ())])
def test_a_circuit_that_was_asked_for_explains_itself_only_if_it_loses(time, remarks):
    asked_for = candidate(Resistor(time), why_beaten=lambda winner: f"beaten by {winner.route}")
    assert certified(TASK, [asked_for, candidate(Resistor(300))]).remarks == remarks
