"""The estimate of a simulator's work agrees with the circuit that is then stamped."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netgen.numerics.mixing import best_mixing, sum_and_difference
from netgen.numerics.reciprocal import tied
from netgen.numerics.sparsify import unit_inputs
from netgen.stamping.cost import work_of
from netgen.stamping.stamp import stamp
from netgen.values.model import as_model
from tests import systems
from tests.stamping import sparse


def stamped(modes, domain):
    return stamp(as_model(modes.in_units(systems.UNIT), domain, np.full(modes.ports, 50.0)))


def with_inputs(kind, modes):
    if kind == "single":
        return replace(modes, b=np.eye(modes.ports)[np.arange(len(modes.b)) % modes.ports] + 0j)
    if kind == "shared":
        return tied(replace(modes, b=modes.c))
    return unit_inputs(modes)


@given(
    ports=st.integers(2, 6),
    kind=st.sampled_from(["single", "shared", "separate"]),
    seed=st.integers(0, 999),
)
def test_elements_nodes_and_products_are_those_of_the_stamp(ports, kind, seed):
    modes = with_inputs(kind, systems.random_modes(ports, pairs=40, reals=3, seed=seed))
    circuit, work = stamped(modes, "s"), work_of(modes, "s")
    whole = sparse.matrix(circuit, ["matched"] * ports, [50.0] * ports, 1e-11)
    assert work.elements == pytest.approx(len(circuit.elements), abs=ports)
    assert work.nodes == len(whole) - ports
    assert work.products == pytest.approx(sparse.eliminate(whole).products, rel=0.3)


@pytest.mark.parametrize("domain", ["y", "z"])
def test_an_immittance_has_the_estimated_elements(domain):
    modes = unit_inputs(systems.random_modes(3, pairs=9))
    assert work_of(modes, domain).elements == pytest.approx(
        len(stamped(modes, domain).elements), abs=3
    )


def test_two_mirrors_of_many_ports_are_found_from_the_gains_alone():
    rng, ports = np.random.default_rng(0), 32
    order = rng.permutation(ports).reshape(-1, 4).tolist()
    turn = sum_and_difference(ports, [pair for a, b, c, d in order for pair in ((a, b), (c, d))])
    turn = turn @ sum_and_difference(
        ports, [pair for a, b, c, d in order for pair in ((a, c), (b, d))]
    )
    modal = np.zeros((120, ports))
    for row, gains in enumerate(modal):
        gains[[four[row % 4] for four in order]] = rng.normal(size=len(order))
    gains = modal @ turn.T
    mixing = best_mixing(gains)
    assert mixing.T @ mixing == pytest.approx(np.eye(ports))
    assert np.sum(abs(gains @ mixing) > 1e-12) == np.count_nonzero(modal)
