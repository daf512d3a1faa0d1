"""Each second of a build counts towards exactly one stage."""

from types import SimpleNamespace

import pytest

from netgen.support import clock as module
from netgen.support.clock import Clock


@pytest.fixture
def now(monkeypatch):
    """The time that clocks read, which passes only when a test adds to its `seconds`."""
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    return now


def test_a_stage_does_not_count_the_stages_within_it_even_of_its_own_name(now):
    clock = Clock()
    with clock.stage("reduce"):
        now.seconds += 1
        with clock.stage("fit"):
            now.seconds += 10
            with clock.stage("reduce"):
                now.seconds += 100
        with clock.stage("fit"):
            now.seconds += 1000
    assert clock.stages == {"reduce": 101, "fit": 1010}


def test_a_stage_that_fails_is_counted(now):
    clock = Clock()
    with pytest.raises(IndexError), clock.stage("reduce"), clock.stage("fit"):
        now.seconds += 3
        raise IndexError
    assert clock.stages == {"reduce": 0, "fit": 3}
