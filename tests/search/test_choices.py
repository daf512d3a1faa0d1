"""Order, tolerance, domain and time limit do what they say."""

import numpy as np
import pytest

import netgen
from netgen.cli.main import main
from netgen.options import Options
from netgen.pipeline import compile_network
from netgen.support.clock import Clock
from tests import parts, systems, truth
from tests.systems import HERTZ

LINE = netgen.Network(HERTZ, parts.line(HERTZ, 4e-10, 62.0, nepers=0.1))
NOISY = systems.with_noise(LINE, 2e-3)


def error(result):
    data = result.network
    return truth.rms(truth.written(result, data.frequency) - data.s)


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize("order", [0, 1, 4, 11, 24])
def test_a_given_order_is_the_order_of_the_model(order, method):
    result = netgen.build(LINE, order=order, method=method)
    assert len(set(truth.poles_of(result.model))) == result.report.order == order
    truth.assert_passive(result)


@pytest.mark.parametrize("domain", ["y", "z"])
def test_a_given_order_holds_in_a_given_domain(domain):
    result = netgen.build(LINE, order=10, domain=domain)
    assert (result.model.domain, result.report.order) == (domain, 10)
    truth.assert_passive(result)


def test_too_low_an_order_is_named_as_the_cause():
    report = netgen.build(LINE, order=2).report
    assert not report.ok
    assert "order 2" in report.problems[0]


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_a_tighter_tolerance_is_met_with_a_larger_circuit(method):
    sizes = []
    for tol in (1e-2, 1e-4, 1e-6):
        result = netgen.build(LINE, tol=tol, method=method)
        assert error(result) <= tol and result.report.ok
        truth.assert_passive(result)
        sizes.append(result.report.elements)
    assert sizes[0] < sizes[1] < sizes[2]


def test_the_reported_error_is_that_of_the_circuit():
    result = netgen.build(NOISY)
    s = truth.written(result, HERTZ)
    assert result.report.rms == pytest.approx(error(result), rel=1e-6)
    assert result.report.max == pytest.approx(abs(s - NOISY.s).max(), rel=1e-6)
    assert result.report.z_rel == pytest.approx(truth.port_error(s, NOISY.s), rel=1e-6)


def test_a_tolerance_below_the_noise_is_a_problem_and_the_default_limit_only_a_line():
    strict, plain = netgen.build(NOISY, tol=1e-4), netgen.build(NOISY)
    assert not strict.report.ok and "misses the tolerance" in strict.report.problems[0]
    assert plain.report.ok and not plain.report.warnings
    assert (plain.report.scorecard[0].status, "noise" in plain.report.scorecard[0].cause) == (
        "limited",
        True,
    )
    truth.assert_passive(strict)


def test_a_missed_tolerance_exits_with_1_and_still_writes(tmp_path):
    data, out = tmp_path / "line.s2p", tmp_path / "line.sub"
    data.write_text(parts.touchstone(HERTZ, NOISY.s))
    assert main(["build", str(data), "-o", str(out), "--tol", "1e-4", "--quiet"]) == 1
    assert ".subckt" in out.read_text().lower()


SERIES = systems.part("12", ("1", "2", "R", 3.0, "L", 2e-9))
SHUNT = systems.capacitor(2e-12, 0.4, 2e-10, "shunt")
WIRE = systems.part("12", ("1", "2", "R", 0.0))


@pytest.mark.parametrize("method", ["vf", "loewner"])
@pytest.mark.parametrize(("one", "domain"), [(SERIES, "z"), (SHUNT, "y"), (WIRE, "y"), (WIRE, "z")])
def test_a_domain_that_does_not_exist_is_refused(one, domain, method):
    with pytest.raises(netgen.NetgenError, match=f"{domain.upper()} does not exist"):
        netgen.build(one.network(HERTZ), domain=domain, method=method)


@pytest.mark.parametrize(
    ("one", "domain"), [(SERIES, "y"), (SHUNT, "z"), (SERIES, "auto"), (SHUNT, "auto")]
)
def test_the_domain_that_does_exist_is_built(one, domain):
    result = netgen.build(one.network(HERTZ), domain=domain)
    assert error(result) <= 1e-3
    truth.assert_passive(result)


@pytest.mark.parametrize("domain", ["y", "z"])
@pytest.mark.parametrize("method", ["vf", "loewner", "zdvf"])
def test_a_line_meets_the_aim_as_y_and_as_z(method, domain):
    result = netgen.build(LINE, method=method, domain=domain)
    assert result.model.domain == domain and error(result) <= 1e-3
    truth.assert_passive(result)


@pytest.mark.parametrize("domain", ["auto", "y", "z"])
@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_an_expired_clock_still_gives_a_passive_model(method, domain):
    options = Options(method=method, domain=domain, time_limit=1e-9)
    result = compile_network(NOISY, options, Clock(options.time_limit))
    truth.assert_passive(result)
    assert any("time limit" in line for line in result.report.warnings)


def test_the_same_data_gives_the_same_netlist():
    assert netgen.build(NOISY).netlist == netgen.build(NOISY).netlist


@pytest.mark.parametrize("method", ["vf", "loewner"])
def test_reciprocal_data_gives_a_reciprocal_model(method):
    data = systems.sampled(systems.random_passive(4, 6, 1, reciprocal=True))
    s = truth.written(netgen.build(data, method=method), HERTZ[::3])
    assert truth.rms(data.s - data.s.swapaxes(1, 2)) < 1e-14
    assert truth.rms(s - s.swapaxes(1, 2)) <= 1e-3


def test_an_isolator_is_not_made_reciprocal():
    s = 0.9 * np.exp(-2j * np.pi * HERTZ * 3e-10)[:, None, None] * np.array([[0, 0], [1, 0]])
    result = netgen.build((HERTZ, s))
    assert error(result) <= 1e-3
    truth.assert_passive(result)
