"""A circuit is exactly its model, in ngspice and by nodal analysis, and is small."""

from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.emit.render import render
from netgen.numerics.modes import joined
from netgen.scorecard.symmetry import find_structure
from netgen.stamping.nodal import NodalAnalysis
from netgen.stamping.stamp import stamp
from netgen.values.model import as_model
from tests import systems, truth
from tests.emit import benches
from tests.emit.benches import HERTZ
from tests.emit.models import planted
from tests.fitting.test_planted import JORDAN, JORDAN_PAIR

FORMS, PINS = ["gyrator", "capacitor"], ["ground", "common", "pairs"]


def of_terms(modes):
    modes = replace(modes, c=modes.c / 4, b=modes.b / 4, d=modes.d / 8)
    return as_model(modes.in_units(systems.UNIT), "s", np.full(modes.ports, 50.0))


def reciprocal_terms(ports, seed=0):
    modes = systems.random_modes(ports, pairs=6, reals=3, seed=seed)
    sign = np.where(modes.paired, 1, np.sign(modes.c[:, 0].real))[:, None]
    return replace(modes, b=sign * modes.c, d=modes.d + modes.d.T)


def mirrored():
    """Return a four-port whose halves can be exchanged: every term is even or odd."""
    halves = []
    for seed, sign in enumerate((1, -1)):
        half = reciprocal_terms(2, seed)
        c, b = (np.hstack([x, sign * x]) for x in (half.c, half.b))
        d = np.kron([[1, 0.3], [0.3, 1]], half.d)
        halves.append(replace(half, c=c, b=b, d=d, e=0 * d))
    return joined(halves)


CAPACITORS = np.array([[3, -1, 0], [-1, 2, -0.5], [0, -0.5, 1]]) * 1e-12
MODELS = {
    **{domain: planted(domain, ports=3) for domain in "syz"},
    "y with plain capacitors": replace(planted("y", ports=3), e=CAPACITORS),
    "z with one inductor": systems.random_passive(2, 2, 1, domain="z", stored=1),
    "reciprocal": of_terms(reciprocal_terms(3)),
    "mirrored": of_terms(mirrored()),
    "defective": systems.contraction([JORDAN, JORDAN_PAIR], 2),
}


def in_ngspice(folder, circuit, z0):
    """Return S (K, P, P) from a copy of the circuit for each driven port.

    Minus pins are lifted off node 0 by sources, whose signal must not reach the ports.
    """
    lines, probes = [], []
    for j in range(len(z0)):
        low = {minus: f"m{j}{minus}" for _, minus in circuit.ports if minus != "0"}
        names = {"0": "0"} | low | {plus: f"t{j}{plus}" for plus, _ in circuit.ports}
        lines += [f"v{node} {node} 0 dc 0 ac {0.3 * k}" for k, node in enumerate(low.values(), 1)]
        lines.append(f"x{j} {' '.join(names[pin] for pin in circuit.pins)} part")
        for i, (plus, minus) in enumerate((names[a], names[b]) for a, b in circuit.ports):
            lines.append(f"r{plus} {plus} {minus} {z0[i]}")
            lines += [f"i{j} {minus} {plus} dc 0 ac {z0[j] ** -0.5}"] * (i == j)
            probes.append(f"v({plus})" if minus == "0" else f"v({plus},{minus})")
    commands = f"ac {benches.sweep(HERTZ)}\nwrdata out {' '.join(probes)}"
    table = benches.ngspice(folder, render(circuit, "part"), "\n".join(lines), commands)
    volts = (table[:, 1::2] + 1j * table[:, 2::2]).reshape(-1, len(z0), len(z0)).swapaxes(1, 2)
    return 2 * volts / np.sqrt(z0)[:, None] - np.eye(len(z0))


@pytest.mark.parametrize("pins", PINS)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_ngspice_agrees_with_the_model(name, form, pins, tmp_path):
    model = MODELS[name]
    s = in_ngspice(tmp_path, stamp(model, form, pins), model.z0)
    assert abs(s - truth.scattering(model, HERTZ)).max() < 1e-8


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("domain", ["s", "y", "z"])
def test_ngspice_agrees_with_a_fitted_model(domain, form, tmp_path):
    data = systems.package(2).network(systems.HERTZ)
    result = netgen.build(data, domain=domain, form=form, pins="pairs")
    s = in_ngspice(tmp_path, result.circuit, data.z0)
    assert abs(s - result.model.s(HERTZ, data.z0)).max() < 1e-8


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_nodal_analysis_agrees_with_the_model_from_dc_to_far_above_the_band(name, form):
    model, hertz = MODELS[name], np.append(0, np.geomspace(1e3, 1e12, 28))
    circuit, wanted = stamp(model, form), truth.scattering(model, hertz)
    assert abs(truth.solve(circuit.elements, circuit.pins, hertz, model.z0) - wanted).max() < 1e-9
    assert abs(NodalAnalysis(circuit, model.z0).s(hertz) - wanted).max() < 1e-9


@pytest.mark.parametrize("name", MODELS)
def test_the_gyrator_form_has_only_positive_resistors_and_capacitors(name):
    elements = stamp(MODELS[name]).elements
    assert {one.kind for one in elements} == set("RCG")
    assert min(one.value for one in elements if one.kind != "G") > 0


def sources(modes):
    return sum(one.kind == "G" for one in stamp(of_terms(modes)).elements)


def test_a_reciprocal_term_needs_one_source_for_both_its_couplings():
    modes = reciprocal_terms(4)
    skewed = replace(modes, b=modes.b * [1, 1.1, 1.2, 1.3])
    assert sources(skewed) - sources(modes) >= 4 * modes.states - 2 * 4


def test_a_mirrored_structure_is_stamped_in_even_and_odd_modes():
    modes = mirrored()
    uneven = replace(modes, b=modes.b * [1, 1, 1.1, 1.2], c=modes.c * [1, 1, 1.1, 1.2])
    assert sources(uneven) - sources(modes) >= 2 * modes.states - 4 * 4


def of_states(circuit):
    """Count the elements that touch a state: all but D, the term in s and the pins' resistors."""
    return sum(not {"0", *circuit.pins}.issuperset(one.nodes) for one in circuit.elements)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("pairs", "reals", "published"), [(12, 1, 162), (9, 2, 135)])
def test_an_admittance_needs_no_more_elements_than_published(pairs, reals, published, form):
    data = systems.sampled(systems.random_passive(2, pairs, reals))
    result = netgen.build(data, method="loewner", domain="y", form=form)
    assert result.model.states == 2 * pairs + reals
    assert truth.rms(truth.written(result, data.frequency) - data.s) < 1e-6
    assert of_states(result.circuit) <= published


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_uncoupled_groups_of_ports_cost_no_couplings(method):
    hertz, groups = systems.HERTZ, ([0, 3], [1, 2, 4])
    s, apart = np.zeros((len(hertz), 5, 5), complex), 0
    for group in groups:
        data = systems.sampled(systems.random_passive(len(group), 4, 1, seed=len(group)))
        s[:, np.array(group)[:, None], group] = data.s
        apart += netgen.build(data, method=method, domain="s").report.elements
    result = netgen.build((hertz, s), method=method, domain="s")
    got = truth.written(result, hertz)
    assert truth.rms(got - s) <= 1e-3
    assert not got[s == 0].any()
    assert result.report.elements <= apart


def test_a_mirror_is_found_in_the_data_of_many_ports():
    rng, half = np.random.default_rng(0), 20
    own, across = rng.normal(size=(2, 30, half, half)) + 0j
    order = rng.permutation(2 * half)
    values = np.block([[own, across], [across, own]])[:, order[:, None], order]
    found = find_structure(values, np.ones(values.shape), 1e-6, reciprocal=False)
    assert np.count_nonzero(found.coupled) == 2 * half**2
    assert found.mixing @ found.imposed(values) @ found.mixing.T == pytest.approx(values)
