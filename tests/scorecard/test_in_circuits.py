"""The checks under load and on loss: their values in closed form, and builds that meet them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netgen
from netgen import Network
from netgen.scorecard.card import scorecard
from netgen.scorecard.grades import MET
from netgen.scorecard.loaded import terminations
from netgen.scorecard.target import target_of
from tests import systems, truth
from tests.parts import series

DECADES = np.geomspace(1e2, 3e9, 301)


def value_of(name, data, s):
    card = scorecard(data)
    (index,) = (k for k, check in enumerate(card.checks) if check.name == name)
    with_dc = np.concatenate([card.network.s[: card.measured.start], s])
    return card.checks[index].statistic.of(card.errors(with_dc)[index])


def one_port(z, z0=50.0):
    return Network(np.linspace(1e9, 2e9, len(z)), (z - z0) / (z + z0), z0)


def ceramic(hertz, farads=4.7e-5, ohms=3e-3):
    """Return the impedance of a capacitor with a lossy dielectric and the skin effect."""
    s = 2j * np.pi * hertz
    permittivity = 1 + 0.01 * np.log((1e11 + s) / (1e-2 + s))
    return 1 / (s * farads * permittivity) + ohms * np.sqrt(1 + s / 3e7) + s * 4e-10


def statuses(result):
    return {grade.check: grade.status for grade in result.report.scorecard}


@pytest.mark.parametrize("ohms", [0.01, 1.0, 100.0, 1e5])
@pytest.mark.parametrize("z0", [1.0, 50.0])
def test_a_resistor_that_is_one_percent_off_reflects_half_a_percent_when_matched(ohms, z0):
    z = np.full(30, ohms + 0j)
    value = value_of("under load", one_port(z, z0), one_port(1.001 * z, z0).s)
    assert value == pytest.approx(0.0005, rel=0.01)


@pytest.mark.parametrize("reactance", [-300.0, -2.0, 5.0, 2000.0])
def test_the_error_of_the_loss_is_that_of_the_esr_whatever_the_reactance_does(reactance):
    z = np.full(30, abs(reactance) / 20 + 1j * reactance)
    assert value_of("loss", one_port(z), one_port(z + 0.05 * z.real).s) == pytest.approx(0.05, 0.1)
    assert value_of("loss", one_port(z), one_port(z + 0.001j * z.imag).s) < 0.003


def test_a_lossless_part_may_have_a_q_of_a_few_thousand_but_not_of_a_hundred():
    z = np.full(30, 80j)
    assert value_of("loss", one_port(z), one_port(z + 80 / 20_000).s) < 0.1
    assert value_of("loss", one_port(z), one_port(z + 80 / 100).s) > 1


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 4))
def test_the_value_under_load_is_that_of_the_two_networks_terminated(seed, ports):
    data = systems.sampled(systems.random_passive(ports, 3, 1, seed), np.full(1, 1e9))
    hertz = np.array([1e9, 1.1e9])
    data = Network(hertz, data.s[[0, 0]], data.z0)
    change = 1e-7 * np.random.default_rng(seed).normal(size=(ports, ports))
    model = Network(hertz, data.s + change, data.z0)
    errors = [
        abs(truth_at(model, ohms) - truth_at(data, ohms)).max() for ohms in terminations(ports)
    ]
    assert value_of("under load", data, model.s) == pytest.approx(max(errors), rel=0.01)


def truth_at(network, ohms):
    return truth.as_s(truth.impedance(network.s, network.z0), "z", ohms)


def test_a_resonance_that_is_left_out_is_not_excused_for_being_narrow():
    hertz = np.geomspace(1e4, 1e9, 400)
    plain = 2e-3 + 2j * np.pi * hertz * 1e-10
    peak = 0.05 / (1 + 30j * (hertz / 1e7 - 1e7 / hertz))
    peak[abs(np.log(hertz / 1e7)) > 0.15] = 0  # so that under 3 % of the samples show it
    data, model = (Network(hertz, (z - 50) / (z + 50)) for z in (plain + peak, plain))
    assert value_of("under load", data, model.s) > 0.03


def test_a_capacitor_in_series_has_its_impedance_and_its_esr_at_every_frequency():
    z = ceramic(DECADES)
    result = netgen.build(Network(DECADES, series(z)))
    s21 = truth.written(result, DECADES)[:, 1, 0]
    written = 100 * (1 - s21) / s21
    assert statuses(result)["under load"] == statuses(result)["loss"] == MET
    assert abs(written / z - 1).max() < 0.06
    resolved = z.real > abs(z) / 300
    assert abs(written.real / z.real - 1)[resolved].max() < 0.3


def bare_plane(hertz, spreading):
    """Return Z of three ports on a plane of 300 pF, each behind its own impedance."""
    plane = 1 / (2j * np.pi * hertz * 3e-10 * (1 + 0.004 * np.log(1 + 1e12 / (1 + 1j * hertz))))
    behind = spreading[:, None, None] * np.diag([1.0, 1.4, 2.1])
    return plane[:, None, None] + behind


def test_the_common_mode_of_a_plane_is_fitted_as_a_port_of_its_own():
    hertz = np.geomspace(10, 1e9, 200)
    z = bare_plane(hertz, 2e-3 + 2j * np.pi * hertz * 1e-10)
    target = target_of(scorecard(Network(hertz, truth.as_s(z, "z", 0.1), 0.1)), 1.0)
    mixing = target.view.structure.mixing
    common = np.sqrt(target.view.z0[0] / target.view.z0)
    assert abs(common / np.linalg.norm(common) @ mixing).max() == pytest.approx(1, abs=1e-4)


def test_a_plane_has_its_antiresonance_once_a_capacitor_is_mounted():
    hertz = np.geomspace(1e3, 1e9, 241)
    s = 2j * np.pi * hertz
    z = bare_plane(hertz, 2e-3 * np.sqrt(1 + s / 1e7) + s * 1e-10)
    result = netgen.build(Network(hertz, truth.as_s(z, "z", 0.1), 0.1))
    assert statuses(result)["under load"] == statuses(result)["loss"] == MET

    def seen_at_port_1(z):
        """Return Z₁₁ with a regulator at port 2 and a capacitor at port 3."""
        loads = np.zeros((len(hertz), 2, 2), complex)
        loads[:, 0, 0] = 1e-3 + s * 2e-8
        loads[:, 1, 1] = 4e-3 + s * 3e-10 + 1 / (s * 1e-6)
        return z[:, :1, :1] - z[:, :1, 1:] @ np.linalg.solve(z[:, 1:, 1:] + loads, z[:, 1:, :1])

    written = truth.impedance(truth.written(result, hertz), 0.1)
    assert abs(seen_at_port_1(written) / seen_at_port_1(z) - 1).max() < 0.1


def test_uniform_weights_drop_both_checks_and_a_larger_tolerance_loosens_them():
    data = Network(DECADES, series(ceramic(DECADES)))
    assert {"under load", "loss"}.isdisjoint(
        c.name for c in scorecard(data, None, "uniform").checks
    )
    limits = {check.name: check.limit for check in scorecard(data, 4e-3).checks}
    assert limits["under load"] == pytest.approx(0.04)
    assert limits["loss"] == pytest.approx(0.4)


def test_an_amplifier_is_checked_under_load_but_has_no_loss():
    data = systems.amplifier(0.08, 2e9).network(np.linspace(1e8, 6e9, 60))
    names = [check.name for check in scorecard(data).checks]
    assert "under load" in names
    assert "loss" not in names
