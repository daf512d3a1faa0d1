"""Enforcement ends passive, by about the least change."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, nnls

import netgen
from netgen.numerics.leastsq import outputs, with_outputs
from netgen.numerics.modes import joined
from netgen.numerics.nnls import multipliers
from netgen.numerics.reciprocal import tied
from netgen.passivity.enforce import corrected_to_limit, enforce, passive_s_term
from netgen.passivity.tied import enforce_tied
from tests import parts, truth
from tests.passivity.test_check import resonance, scalar
from tests.systems import HERTZ, random_modes, samples_of
from tests.truth import summed

OMEGA = np.linspace(0.005, 1, 200)


def gain(values, domain):
    if domain == "s":
        return truth.gains(values)
    return -np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2))[:, 0] / 2


def peak(modes, domain="s"):
    return truth.highest(lambda at: gain(summed(modes, at), domain), truth.dense_grid(modes.poles))


def violating(modes, domain, excess):
    """Return the model scaled, or shifted, so that its peak gain is this far above the limit."""
    if domain != "s":
        return replace(modes, d=modes.d + (peak(modes, domain) - excess) * np.eye(modes.ports))
    factor = (1 + excess) / peak(modes)
    return replace(modes, c=factor * modes.c, d=factor * modes.d)


def change(first, second):
    return np.linalg.norm(summed(first, OMEGA) - summed(second, OMEGA))


def least_change(modes, domain):
    """Return the optimum under the limit at a grid of frequencies, by a general solver."""
    start, grid = outputs(modes, 1), truth.dense_grid(modes.poles, 100)
    units = [with_outputs(modes, unit.reshape(start.shape)) for unit in np.eye(start.size)]
    band = np.array([summed(unit, OMEGA).ravel().view(float) for unit in units])
    whiten = np.linalg.inv(np.linalg.cholesky(band @ band.T))
    moves, here = np.tensordot(whiten, [summed(x, grid) for x in units], 1), summed(modes, grid)

    def slack(y):
        return (domain == "s") - gain(here + np.tensordot(y, moves, 1), domain)

    limits = {"type": "ineq", "fun": slack}
    best = minimize(lambda y: y @ y, np.zeros(start.size), constraints=limits, tol=1e-9)
    assert slack(best.x).min() > -1e-6
    return np.sqrt(best.fun)


@pytest.mark.parametrize("domain", ["s", "y"])
@pytest.mark.parametrize(("ports", "excess"), [(1, 0.01), (2, 0.03), (2, 0.3)])
def test_enforcement_is_near_the_least_change(ports, excess, domain):
    modes = violating(random_modes(ports, pairs=2, reals=1, seed=ports), domain, excess)
    samples = samples_of(modes, OMEGA, domain)
    found = enforce(modes, samples)
    assert peak(found, domain) <= samples.gain_limit + 1e-10
    assert change(found, modes) <= 1.1 * least_change(modes, domain)


@pytest.mark.parametrize("domain", ["s", "y", "z"])
@pytest.mark.parametrize(("ports", "pairs", "excess"), [(1, 25, 1e-6), (3, 12, 0.05), (6, 15, 2.0)])
def test_planted_violations_are_removed(ports, pairs, excess, domain):
    modes = violating(
        random_modes(ports, pairs, stored=domain == "z", repeats=ports // 2), domain, excess
    )
    samples = samples_of(modes, OMEGA, domain)
    found = enforce(modes, samples)
    assert peak(found, domain) <= samples.gain_limit + 1e-10
    assert change(found, modes) < change(violating(modes, domain, 0), modes)
    assert np.array_equal(found.poles, modes.poles)


def test_a_violation_far_above_the_band_costs_almost_nothing_within_it():
    modes = joined([resonance(0.8, 0.5, 0.2, d=0.05), resonance(3, 25, 0.01)])
    found = enforce(modes, samples_of(modes, OMEGA))
    assert peak(found) <= 1 + 1e-10
    assert change(found, modes) / np.sqrt(len(OMEGA)) < 2e-5


@pytest.mark.parametrize("domain", ["s", "y"])
def test_a_passive_model_is_left_as_it_is(domain):
    modes = violating(random_modes(3), domain, -1e-3)
    assert change(enforce(modes, samples_of(modes, OMEGA, domain)), modes) < 1e-9


def test_couplings_that_are_zero_stay_zero():
    modes = random_modes(3)
    modes.c[[0, 2, 3], [1, 0, 2]] = modes.d[0, 2] = 0
    modes = violating(modes, "s", 0.1)
    found = enforce(modes, samples_of(modes, OMEGA))
    assert peak(found) <= 1 + 1e-10
    assert not found.c[modes.c == 0].any() and found.d[0, 2] == 0


def test_a_reciprocal_model_stays_reciprocal():
    modes = random_modes(3, pairs=6)
    modes = tied(violating(replace(modes, b=modes.c, d=modes.d + modes.d.T), "s", 0.01))
    found = enforce_tied(modes, samples_of(modes, OMEGA))
    values = summed(found, OMEGA)
    assert peak(found) <= 1 + 1e-10
    assert abs(values - values.swapaxes(1, 2)).max() < 1e-12
    assert change(found, modes) < change(violating(modes, "s", 0), modes)


def test_the_term_in_s_loses_only_its_negative_and_skew_parts():
    modes = replace(random_modes(2), e=np.array([[1.0, 2.5], [1.5, 1.0]]))
    assert passive_s_term(modes).e == pytest.approx(np.full((2, 2), 1.5))
    negative = scalar([-1], [1], d=1.0, e=-0.1)
    assert enforce(negative, samples_of(negative, OMEGA, "y")).e.item() >= 0


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(("cuts", "unknowns"), [(1, 3), (12, 40), (60, 80), (90, 15)])
def test_the_dual_solver_agrees_with_nnls(cuts, unknowns, warm):
    rng = np.random.default_rng(cuts)
    rows, wanted = rng.normal(size=(cuts, unknowns)) + 0.5, rng.normal(size=unknowns) + 0.3
    rows[-1] = rows[0]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    start = warm * rng.uniform(size=cuts) * (rng.uniform(size=cuts) < 0.3)
    found = multipliers(rows @ rows.T, rows @ wanted, start, np.full(cuts, 1e-10))
    assert found.min() >= 0
    assert found @ rows == pytest.approx(nnls(rows.T, wanted)[0] @ rows, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_with_enforcement_off_the_gain_of_the_data_stays_and_is_named(method):
    s = 1.04 * parts.line(HERTZ, 3e-10, 60.0)
    off, on = (netgen.build((HERTZ, s), method=method, passivity=x) for x in ("off", "enforce"))
    assert truth.rms(truth.written(off, HERTZ) - s) <= 1e-3
    assert np.all(truth.poles_of(off.model).real < 0)
    assert not off.report.passive and any("not passive" in line for line in off.report.warnings)
    assert off.report.gain == pytest.approx(truth.peak_gain(off.model), rel=1e-4)
    truth.assert_passive(on)


def test_the_final_correction_is_not_lost_in_the_rounding_of_a_huge_constant_term():
    modes = replace(random_modes(), d=np.full((2, 2), 1e9))
    added = corrected_to_limit(modes, "z", 1e-9, 0.0).d - modes.d
    assert np.all(added.diagonal() >= 1e-9)
    assert added.max() < 1e-6
