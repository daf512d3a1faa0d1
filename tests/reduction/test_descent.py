"""The descent on poles and vectors, from a disturbed copy of a planted model."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from netgen.numerics.modes import joined
from netgen.reduction.descent import can_descend, descend
from tests.systems import random_modes, samples_of
from tests.truth import rms, summed

OMEGA = np.linspace(0.005, 1, 200)
EVERYWHERE = np.append(np.linspace(0, 2, 4001), np.geomspace(2, 1e4, 200))


def peak_gain(modes):
    return np.linalg.norm(summed(modes, EVERYWHERE), 2, axis=(1, 2)).max()


def planted(gain):
    modes = random_modes(ports=2, pairs=3, reals=1)
    scale = gain / peak_gain(modes)
    return replace(modes, c=scale * modes.c, d=scale * modes.d)


def disturbed(modes):
    return replace(modes, poles=1.02 * modes.poles, b=modes.b + 0.02)


def test_it_finds_the_planted_poles_again():
    true = planted(gain=0.9)
    steps = list(islice(descend(disturbed(true), samples_of(true, OMEGA), 1e-3), 10))
    assert steps[-1].modes.poles == pytest.approx(true.poles, abs=1e-7)
    assert rms(summed(steps[-1].modes, OMEGA) - summed(true, OMEGA)) < 1e-7
    assert all(step.cost_ratio < 1 for step in steps)


def test_a_fixed_part_counts_but_is_not_returned():
    true = planted(gain=0.9)
    fixed = replace(true.take([0]), d=np.zeros((2, 2)))
    start = disturbed(true.take([1, 2, 3]))
    *_, last = islice(descend(start, samples_of(true, OMEGA), 1e-3, fixed), 10)
    assert len(last.modes.poles) == 3
    assert rms(summed(joined([last.modes, fixed]), OMEGA) - summed(true, OMEGA)) < 1e-7


def test_the_penalty_removes_most_of_an_excess_gain_unless_there_is_no_limit():
    true = planted(gain=1.05)
    samples = samples_of(true, OMEGA)
    *_, held = islice(descend(disturbed(true), samples, 1e-3), 10)
    *_, free = islice(descend(disturbed(true), replace(samples, gain_limit=np.inf), 1e-3), 10)
    assert peak_gain(held.modes) < 1.015
    assert peak_gain(free.modes) == pytest.approx(1.05)


def test_a_repeated_pole_cannot_descend():
    assert can_descend(random_modes())
    assert not can_descend(random_modes(repeats=1))
