"""A sparse solver at its default settings eliminates every stamp with little fill."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netgen import Circuit
from netgen.numerics.modes import Modes
from netgen.stamping.lines import with_lines
from netgen.stamping.noise import silenced, stamp_with_noise
from netgen.stamping.stamp import stamp
from netgen.values.circuit import Element
from netgen.values.model import as_model
from tests import systems
from tests.stamping import sparse

PAIRS, REALS = 30, 4


def resonant(domain, ports, q, ohms, reciprocal, seed):
    """Return a passive model whose pairs have about this Q, and whose real poles span decades."""
    rng = np.random.default_rng(seed)
    centres = np.linspace(0.05, 1, PAIRS) + rng.uniform(0, 0.01, PAIRS)
    poles = np.append(
        centres * (1j - rng.uniform(0.5, 2, PAIRS) / q), -np.geomspace(1e-6, 9, REALS)
    )
    real, imaginary = rng.normal(size=(2, 2, len(poles), ports))
    c, b = real + 1j * imaginary * (poles.imag > 0)[:, None]
    c, b = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (c, b))
    height = 0.02 if q < 100 or domain == "s" else q**0.5
    if domain == "s":
        b = c if reciprocal else b
        height = np.where(poles.imag > 0, 0.02 if q < 100 else 0.5, 0.02)
    else:
        c, b = (c.real + 0j,) * 2 if reciprocal else (c, c.conj())
    c = c * (height * -poles.real)[:, None]
    modes = Modes(poles, c, b, 0.1 * np.eye(ports), np.zeros((ports, ports)))
    scale = np.full(ports, ohms ** {"s": 0, "y": -0.5, "z": 0.5}[domain])
    return as_model(modes.in_units(systems.UNIT, scale), domain, np.full(ports, ohms))


def assert_little_fill(circuit, model, ends, step):
    """Only the few nodes that are not states may fill in among themselves, or need a search."""
    whole = sparse.matrix(circuit, ends[: model.ports], model.z0, step)
    hub = len(whole) - model.states
    done = sparse.eliminate(whole)
    assert done.searches <= hub
    assert done.fill <= hub**2


PARTS = {
    "ports": st.integers(1, 3),
    "q": st.sampled_from([3.0, 400.0, 3e3, 1e6]),
    "ohms": st.sampled_from([0.1, 50.0, 1e3]),
    "reciprocal": st.booleans(),
    "seed": st.integers(0, 999),
}
BENCHES = {
    "form": st.sampled_from(["gyrator", "capacitor"]),
    "pins": st.sampled_from(["ground", "common", "pairs"]),
    "ends": st.lists(st.sampled_from(["matched", "open", "source"]), min_size=3, max_size=3),
    "step": st.sampled_from([np.inf, 1e-6, 1e-9, 3e-11, 1e-13, 1e-16]),
}


@pytest.mark.parametrize("domain", ["s", "y", "z"])
@settings(max_examples=60)
@given(part=st.fixed_dictionaries(PARTS), silent=st.booleans(), **BENCHES)
def test_a_stamp_fills_in_little(domain, part, silent, form, pins, ends, step):
    model = resonant(domain, **part)
    circuit = stamp(model, form, pins)
    assert_little_fill(silenced(circuit) if silent else circuit, model, ends, step)


@pytest.mark.parametrize("domain", ["s", "y", "z"])
@settings(max_examples=8)
@given(part=st.fixed_dictionaries(PARTS | {"q": st.sampled_from([3.0, 3e3])}), **BENCHES)
def test_a_stamp_with_thermal_noise_fills_in_little(domain, part, form, pins, ends, step):
    model = resonant(domain, **part)
    assert_little_fill(stamp_with_noise(model, form, pins), model, ends, step)


@given(part=st.fixed_dictionaries(PARTS | {"ports": st.just(4), "ohms": st.just(50.0)}), **BENCHES)
def test_a_stamp_with_a_line_fills_in_little(part, form, pins, ends, step):
    core = resonant("s", **part)
    model = replace(core, z0=core.z0[:2], delays=(1e-9,))
    assert_little_fill(with_lines(stamp(core, form, pins), model.delays), model, ends, step)


def test_the_check_finds_sharp_pairs_that_are_stamped_plainly():
    model, elements = resonant("y", 1, 3e3, 50.0, False, 0), []
    for node in range(model.states):
        for other in np.flatnonzero(model.a[node]):
            elements.append(
                Element("G", (f"x{node}", "0", f"x{other}", "0"), -model.a[node, other])
            )
        elements.append(Element("G", (f"x{node}", "0", "p", "0"), -model.b[node, 0]))
        elements.append(Element("G", ("p", "0", f"x{node}", "0"), model.c[0, node]))
    with pytest.raises(AssertionError):
        assert_little_fill(Circuit(("p",), (("p", "0"),), tuple(elements)), model, ["open"], np.inf)
