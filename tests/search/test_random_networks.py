"""Any small R, L, C network on any sweep gives a passive circuit, and a report that is true.

A RuntimeWarning fails these tests, as it does all others.
"""

import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netgen
from tests import systems, truth
from tests.search.networks import SWEEPS, random_part, resonator, sampled, spread, sweep

TOL = 1e-3
# Beside a pole with a Q of 1e10, the last digit of the frequency changes S by this much.
ROUNDING = 1e-5
CHOICES = [
    {},
    {"domain": "y"},
    {"domain": "z"},
    {"order": 3},
    {"method": "loewner"},
    {"delay": "auto"},
]


def checked_error(result, network):
    """Return the circuit's rms error, having checked that it is passive and truly reported."""
    report = result.report
    poles = truth.poles_of(result.model)
    hertz = truth.dense_grid(poles, 100) / (2 * np.pi)
    assert np.all(poles.real < 0)
    assert truth.gains(truth.written(result, hertz)).max() <= 1 + ROUNDING
    assert report.passive

    error = truth.rms(truth.written(result, network.frequency) - network.s)
    assert report.rms == pytest.approx(error, rel=0.01, abs=ROUNDING)
    if error > TOL + ROUNDING:
        assert report.scorecard[0].status != "met"
    return error


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    ports=st.integers(1, 3),
    lossless=st.booleans(),
    kind=st.sampled_from(SWEEPS),
    samples=st.sampled_from([41, 2, 3, 4, 7]),
    from_dc=st.booleans(),
    choices=st.sampled_from(CHOICES),
)
def test_a_random_network_is_right_at_its_samples_or_the_report_says_so(
    seed, ports, lossless, kind, samples, from_dc, choices
):
    rng = np.random.default_rng(seed)
    centre = spread(rng, 1e5, 2e10)
    part = random_part(rng, centre, ports, lossless)
    network = sampled(part, sweep(kind, centre, samples, spread(rng, 30, 1e6)), from_dc)
    try:
        result = netgen.build(network, **choices)
    except netgen.NetgenError as refusal:  # only a choice may be refused, and never the data
        assert any(f"Leave out --{name}" in str(refusal) for name in choices)
    else:
        checked_error(result, network)


@settings(max_examples=6)
@given(decades=st.floats(2.5, 6), ports=st.integers(1, 3), ohms=st.sampled_from([25.0, 1.0, 0.0]))
def test_a_sharp_notch_is_right(decades, ports, ohms):
    q = 10**decades
    network = sampled(resonator(5e9, q, ports, ohms), sweep("narrow", 5e9, 101, q))
    assert checked_error(netgen.build(network), network) < TOL


def test_a_notch_whose_impedance_is_huge_and_singular_at_dc_is_right():
    network = sampled(resonator(1e8, 9e3, 3), sweep("narrow", 1e8, 101, 9e3), from_dc=True)
    assert checked_error(netgen.build(network, domain="z"), network) < TOL


@pytest.mark.parametrize("choices", [{}, {"order": 3, "domain": "z"}], ids=str)
@pytest.mark.parametrize("hertz", [[1e9, 6e9], [0, 1e9]], ids=str)
def test_no_route_fails_on_two_samples(hertz, choices, caplog):
    network = systems.capacitor(1e-12, 0.5, 1e-9, "alone").network(np.array(hertz))
    with caplog.at_level(logging.DEBUG, "netgen"):
        checked_error(netgen.build(network, **choices), network)
    assert caplog.records == []
