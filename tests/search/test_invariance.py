"""What must not matter does not, and what must always hold does."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import netgen
from tests import systems, truth
from tests.systems import HERTZ

BUILDS = settings(phases=[Phase.explicit, Phase.generate])  # shrinking would take minutes
QUICK = settings(BUILDS, max_examples=8)
DATA = systems.sampled(systems.random_passive(3, 4, 1, seed=2))
SOME = HERTZ[::4]


@pytest.fixture(scope="module")
def plain():
    return netgen.build(DATA)


@QUICK
@given(decades=st.floats(-11, 4))
def test_scaling_frequency_scales_the_model(plain, decades):
    result = netgen.build((HERTZ * 10**decades, DATA.s))
    assert (result.model.states, result.report.elements) == (9, plain.report.elements)
    change = truth.written(result, SOME * 10**decades) - truth.written(plain, SOME)
    assert abs(change).max() < 1e-6


@QUICK
@given(order=st.permutations(range(3)))
def test_permuting_ports_permutes_the_model(plain, order):
    s = DATA.s[:, order][:, :, order]
    result = netgen.build((HERTZ, s))
    assert result.model.states == 9
    assert result.report.elements == pytest.approx(plain.report.elements, rel=0.05)
    assert truth.rms(truth.written(result, SOME) - s[::4]) <= 1e-3


@QUICK
@given(z0=st.lists(st.floats(5, 500), min_size=3, max_size=3))
def test_another_reference_gives_the_same_network(z0):
    s = truth.as_s(truth.impedance(DATA.s), "z", np.array(z0))
    result = netgen.build((HERTZ, s, z0), tol=1e-7)
    assert result.model.states == 9
    assert truth.rms(truth.written(result, SOME, 50.0) - DATA.s[::4]) < 1e-6


@QUICK
@given(decades=st.floats(-4, 3))
def test_scaling_every_impedance_changes_no_wave(decades):
    result = netgen.build((HERTZ, DATA.s, 50 * 10**decades))
    assert result.model.states == 9
    assert truth.rms(truth.written(result, SOME) - DATA.s[::4]) <= 1e-3


@BUILDS
@given(
    size=st.tuples(st.integers(1, 4), st.integers(1, 7), st.integers(0, 3)),
    seed=st.integers(0, 999),
    planted=st.sampled_from("yz"),
    stored=st.integers(0, 1),
    reciprocal=st.booleans(),
    noise=st.sampled_from([0, 1e-4, 3e-3]),
    dc=st.booleans(),
    method=st.sampled_from(["auto", "loewner"]),
)
def test_any_passive_system_gives_a_passive_circuit_within_the_aim_or_says_why(
    size, seed, planted, stored, reciprocal, noise, dc, method
):
    model = systems.random_passive(
        *size, seed, domain=planted, stored=stored, reciprocal=reciprocal
    )
    data = systems.with_noise(systems.sampled(model, np.append([0] * dc, HERTZ)), noise, seed)
    result = netgen.build(data, method=method)
    error = truth.rms(truth.written(result, data.frequency) - data.s)
    truth.assert_passive(result)
    assert error <= max(1e-3, 1.5 * noise)
    assert error <= 1e-3 or "noise" in result.report.scorecard[0].cause
