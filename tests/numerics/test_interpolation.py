"""Each way of reading between samples is right for its kind of data, and knows when it is not."""

import numpy as np
import pytest

from netgen.numerics.delay_spectrum import by_delay_spectrum
from netgen.numerics.interpolation import by_polynomial, by_rational, polynomial_uncertainty

HERTZ = np.linspace(1e8, 1e10, 100)
STEP = HERTZ[1] - HERTZ[0]
MIDDLES = HERTZ[:-1] + STEP / 2


def echoes(hertz, *periods):
    """Return one response for each delay, which is given in periods of the sweep."""
    return np.exp(-2j * np.pi * np.outer(hertz, periods) / STEP)


def slow(hertz):
    return echoes(hertz, 0.02, 0.05)


def with_late_echo(hertz):
    return echoes(hertz, 0.3, 0.0) + 0.02 * echoes(hertz, 0.45, 0.6)


def with_narrow_resonance(hertz):
    detuning = (hertz[:, None] - MIDDLES[40]) / (STEP / 50)
    return slow(hertz) * (1 - 0.5 / (1 + 1j * detuning))


@pytest.mark.parametrize(
    ("method", "response"),
    [
        (by_polynomial, slow),
        (by_delay_spectrum, with_late_echo),
        (by_rational, with_narrow_resonance),
    ],
)
def test_a_method_is_right_and_sure_on_its_kind_of_data(method, response):
    estimate = method(HERTZ, response(HERTZ), MIDDLES)
    assert abs(estimate.values - response(MIDDLES)).max() < 1e-3
    assert estimate.uncertainty.max() < 3e-3


@pytest.mark.parametrize("method", [by_polynomial, by_delay_spectrum, by_rational])
def test_no_method_is_sure_of_random_numbers(method):
    values = np.random.default_rng(0).normal(size=(100, 3, 2)) @ [1, 1j]
    assert np.median(method(HERTZ, values, MIDDLES).worst_uncertainty) > 0.1


def test_four_samples_determine_a_lumped_resonator():
    def resonator(hertz):
        x = 1j * hertz[:, None] / 4e9
        return x / (1 + x / 20 + x**2) / 20

    hertz = np.linspace(1e9, 6e9, 4)
    probes = np.array([2e9, 4e9, 5e9])
    assert by_rational(hertz, resonator(hertz), probes).values == pytest.approx(resonator(probes))


@pytest.mark.parametrize("count", [2, 7, 8, 9, 40])
def test_the_quick_uncertainty_is_that_of_the_polynomial(count):
    hertz = np.geomspace(1e9, 1e10, count)
    values = with_late_echo(hertz)
    wanted = by_polynomial(hertz, values, (hertz[:-1] + hertz[1:]) / 2).worst_uncertainty
    assert polynomial_uncertainty(hertz, values) == pytest.approx(wanted, rel=1e-6)
