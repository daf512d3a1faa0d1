"""The nodal analysis is right wherever a circuit has its capacitors."""

import numpy as np
import pytest

from netgen import Circuit, Model
from netgen.stamping.nodal import NodalAnalysis
from netgen.stamping.stamp import stamp
from netgen.values.circuit import Element

HERTZ = np.geomspace(1e6, 1e12, 13)
JW = 2j * np.pi * HERTZ
PICOFARAD = 1 / (JW * 1e-12)  # its impedance


def parallel(first, second):
    return 1 / (1 / first + 1 / second)


ONE_PORTS = {
    "from a port to an inner node": (["C p a", "R a 0"], PICOFARAD + 20),
    "on from there to ground": (["C p a", "R a 0", "C a 0"], PICOFARAD + parallel(20, PICOFARAD)),
    "between inner nodes": (["R p a", "C a b", "R b 0"], PICOFARAD + 40),
    "from an inner node to ground": (["R p a", "C a 0"], PICOFARAD + 20),
    "nowhere": (["R p a", "R a 0"], 40 + 0 * JW),
}


@pytest.mark.parametrize("place", ONE_PORTS)
def test_a_capacitor_may_be_anywhere(place):
    cards, impedance = ONE_PORTS[place]
    elements = [
        Element(kind, tuple(nodes), {"R": 20.0, "C": 1e-12}[kind])
        for kind, *nodes in map(str.split, cards)
    ]
    analysis = NodalAnalysis(Circuit(("p",), (("p", "0"),), tuple(elements)), np.array([50.0]))
    wanted = (impedance - 50) / (impedance + 50)
    np.testing.assert_allclose(analysis.s(HERTZ)[:, 0, 0], wanted, atol=1e-12)


def test_two_fully_coupled_coils_are_stamped_with_a_floating_capacitor():
    henries = 1e-9 * np.array([[1.0, -1.0], [-1.0, 1.0]])
    z0 = np.full(2, 50.0)
    model = Model((), np.zeros((0, 2)), np.zeros((2, 0)), np.eye(2), henries, "z", z0)
    z = np.eye(2) + JW[:, None, None] * henries
    wanted = np.linalg.solve(z + np.diag(z0), z - np.diag(z0))
    np.testing.assert_allclose(NodalAnalysis(stamp(model), z0).s(HERTZ), wanted, atol=1e-12)


def test_a_huge_constant_term_that_a_far_pole_cancels_costs_few_digits():
    # A coil across two ports, damped by a resistor: Z = R − R·p/(s + p), with p = R/L.
    ohms, henries = 1e9, 1e-8
    pole, both = ohms / henries, np.ones((1, 2))
    d, z0 = np.full((2, 2), ohms), np.full(2, 50.0)
    model = Model((np.array([[-pole]]),), pole * both, -ohms * both.T, d, 0 * d, "z", z0)
    z = parallel(ohms, JW * henries)
    s21 = NodalAnalysis(stamp(model), z0).s(HERTZ)[:, 1, 0]
    assert abs(s21 - z / (z + 25)).max() < 1e-6
