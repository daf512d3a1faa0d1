"""Truncation, pruning and changes of state."""

from dataclasses import replace

import numpy as np
import pytest

from netgen.numerics.leastsq import OutputProblem
from netgen.numerics.modes import Modes, joined
from netgen.numerics.sparsify import unit_inputs
from netgen.reduction.prune import Pruning, weakest_terms
from netgen.reduction.truncate import Balancing
from tests.systems import random_modes, samples_of
from tests.truth import summed

OMEGA = np.linspace(0.004, 1, 250)


def distance(first, second):
    return np.linalg.norm(summed(first, OMEGA) - summed(second, OMEGA))


def scaled(modes, factor):
    return replace(modes, c=modes.c * factor)


def couplings(modes):
    return np.count_nonzero(modes.b) + np.count_nonzero(modes.c)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_a_residue_needs_only_as_many_gains_as_its_rank_allows(rank):
    modes = random_modes(4, pairs=rank, reals=0)
    modes = replace(modes, poles=np.full(rank, modes.poles[0]))
    found = unit_inputs(modes)
    assert distance(found, modes) < 1e-11
    assert np.count_nonzero(found.b == 1) == rank
    assert couplings(found) - rank == rank * (2 * 4 - rank)


def test_unit_inputs_are_exact_where_repeated_terms_are_dependent():
    modes = random_modes(3)
    twice = joined([modes, replace(random_modes(3, seed=1), poles=modes.poles, b=2 * modes.b)])
    twice = replace(twice, c=np.where(twice.paired[:, None], twice.c, twice.c.real))
    assert distance(unit_inputs(twice), twice) < 1e-11


def test_truncation_finds_the_minimal_realisation():
    modes = random_modes(3, pairs=4, reals=1)
    padded = joined([scaled(modes, 0.3), scaled(modes, 0.7)])
    balancing = Balancing(padded, samples_of(modes, OMEGA), 1e-6)
    assert balancing.errors()[9] < 1e-5 * balancing.errors()[8]
    assert balancing.truncated(9).states == 9
    assert distance(balancing.truncated(9), modes) < 1e-6


def test_truncation_drops_what_lies_outside_the_band_however_high_it_peaks():
    inside, far = random_modes(2, pairs=3, reals=0), random_modes(2, pairs=2, reals=0, seed=1)
    far = replace(scaled(far, 1e-3), poles=np.array([-1e-6 + 20j, -1e-6 + 27j]))
    whole = joined([inside, far])
    found = Balancing(whole, samples_of(whole, OMEGA), 1e-3).truncated(6)
    assert abs(found.poles[:, None] - inside.poles).min(axis=0).max() < 1e-4
    assert distance(found, whole) < 2 * distance(inside, whole)


@pytest.mark.parametrize("states", [8, 16, 24])
def test_the_error_of_a_truncation_is_about_as_predicted(states):
    modes = random_modes(2, pairs=16, reals=0)
    modes = scaled(modes, 0.5 ** np.arange(16)[:, None])
    balancing = Balancing(modes, samples_of(modes, OMEGA), 1e-3)
    found = balancing.truncated(states)
    assert np.all(found.poles.real < 0)
    assert 1 / 3 < distance(found, modes) / balancing.errors()[states] < 3


def test_truncation_keeps_uncoupled_ports_apart():
    modes = random_modes(4, pairs=8, reals=0)
    mask = np.resize([[1, 1, 0, 0], [0, 0, 1, 1]], (8, 4))
    modes = replace(modes, b=modes.b * mask, c=modes.c * mask, d=0 * modes.d)
    found = Balancing(modes, samples_of(modes, OMEGA), 1.0).truncated(10)
    assert found.states == 10
    assert not summed(found, OMEGA)[:, :2, 2:].any()


def test_the_weakest_terms_cost_what_a_refit_without_them_does():
    modes = random_modes(3, pairs=5, reals=2)
    samples = samples_of(modes, OMEGA)
    order, added = weakest_terms(modes, OutputProblem(modes, samples), 4)
    assert len(order) == 4
    for count, cost in enumerate(added, 1):
        rest = modes.take(np.setdiff1d(np.arange(7), order[:count]))
        refitted = OutputProblem(rest, samples).refit(rest)
        assert distance(refitted, modes) ** 2 == pytest.approx(cost, rel=1e-6)


def test_the_weakest_terms_of_many_common_poles_are_found_at_every_input():
    # So many terms with a single input each are factorised input by input.
    rng = np.random.default_rng(0)
    poles = np.repeat(-0.005 + 1j * np.linspace(0.02, 0.98, 70), 2)
    inputs = np.tile(np.eye(2, dtype=complex), (70, 1))
    outputs = rng.normal(size=(140, 2, 2)).view(complex)[..., 0] * 0.005
    faint = [10, 31, 88, 121]
    outputs[faint] *= 1e-6
    modes = Modes(poles, outputs, inputs, np.ones((2, 2)), np.zeros((2, 2)))
    order, _ = weakest_terms(modes, OutputProblem(modes, samples_of(modes, OMEGA)), 4)
    assert sorted(order) == faint


def test_pruning_finds_the_couplings_that_were_planted_as_negligible():
    modes, rng = random_modes(4, pairs=6), np.random.default_rng(4)
    faint_b, faint_c = rng.permuted(np.tile([1e-8, 1e-8, 1, 1], (2, 8, 1)), axis=2)
    modes = replace(modes, b=modes.b * faint_b, c=modes.c * faint_c)
    found = Pruning(modes, samples_of(modes, OMEGA), 1e-8).pruned(1.0)
    assert np.array_equal(found.b != 0, faint_b == 1) and np.array_equal(found.c != 0, faint_c == 1)
    assert distance(found, modes) < 1e-4


def test_a_larger_budget_prunes_more_and_is_kept():
    modes, rng = random_modes(5, pairs=8), np.random.default_rng(6)
    faint_b, faint_c = 10 ** rng.uniform(-3, 0, (2, 10, 5))
    modes = unit_inputs(replace(modes, b=modes.b * faint_b, c=modes.c * faint_c))
    pruning, counts = Pruning(modes, samples_of(modes, OMEGA), 0.04), [couplings(modes)]
    for share in (1e-3, 0.03, 1.0):
        assert distance(pruning.pruned(share), modes) ** 2 <= 1.05 * share * 0.04
        counts.append(couplings(pruning.pruned(share)))
    assert np.all(np.diff(counts) < 0)
