"""A family's netlist in real simulators."""

import functools
import re
from dataclasses import replace

import numpy as np
import pytest

import netgen
from tests import systems
from tests.emit import benches
from tests.emit.benches import HERTZ, KT

Z0 = np.full(2, 50.0)
VALUES = {"w": [1.0, 1.3, 1.6, 2.0, 2.6], "degrees": [-40.0, 0.0, 25.0, 85.0, 125.0]}


def part(name, x):
    return systems.low_pass(3, 2e9 * (x if name == "w" else 1 + x / 400), 3.0)


@functools.cache
def family(name="w", **options):
    data = [part(name, x).network(np.linspace(0, 8e9, 81)) for x in VALUES[name]]
    return netgen.build_family(data, name, VALUES[name], name="part", **options)


def column(folder, built, instance):
    return benches.ngspice_column(folder, built.netlist, built.circuit, Z0, f"part {instance}")


@pytest.mark.parametrize("dialect", ["spice", "ngspice", "hspice", "xyce"])
@pytest.mark.parametrize(("name", "value"), [("w", 1.8), ("degrees", -12.5)])
def test_an_instance_sets_the_value(tmp_path, dialect, name, value):
    built = family(name, dialect=dialect)
    got = column(tmp_path, built, f"{name}={value}")
    assert abs(got - part(name, value).s(HERTZ)[:, :, 0]).max() < 1e-3
    assert abs(got - built.at(value).s(HERTZ)[:, :, 0]).max() < 1e-7


@pytest.mark.parametrize(("instance", "held"), [("w=-5", 1.0), ("w=1e9", 2.6), ("", 1.6)])
def test_beyond_the_range_it_holds_the_nearest_end(tmp_path, instance, held):
    assert (
        abs(column(tmp_path, family(), instance) - part("w", held).s(HERTZ)[:, :, 0]).max() < 1e-3
    )


def test_a_bias_from_zero_gets_a_logarithm_from_below(tmp_path):
    volts, hertz = [0, 0.3, 1, 3, 9], np.linspace(0, 8e9, 81)
    data = [part("w", (1 + x) ** 0.4).network(hertz) for x in volts]
    built = netgen.build_family(data, "bias", volts, name="part")
    assert "log10" in built.netlist
    assert abs(column(tmp_path, built, "bias=5") - part("w", 6**0.4).s(HERTZ)[:, :, 0]).max() < 2e-3


@pytest.mark.parametrize("pins", ["common", "pairs"])
def test_other_pins(tmp_path, pins):
    got = column(tmp_path, family(pins=pins), "w=1.1")
    assert abs(got - part("w", 1.1).s(HERTZ)[:, :, 0]).max() < 1e-3


def test_spectre_syntax_in_gnucap(tmp_path):
    built = family("degrees", dialect="spectre")
    text = built.netlist.replace("parameters degrees=25.0", "parameters degrees=50")
    got = benches.gnucap_column(tmp_path, text, built.circuit, Z0, spectre=True)
    assert abs(got - part("degrees", 50).s(HERTZ)[:, :, 0]).max() < 1e-3


def test_verilog_a_in_vacask(tmp_path):
    built = family(dialect="veriloga")
    text = built.netlist.replace("real w = 1.6;", "real w = 2.3;")
    got, _ = benches.vacask(tmp_path, text, built.circuit, Z0)
    assert abs(got - part("w", 2.3).s(HERTZ)[:, :, 0]).max() < 1e-3


@pytest.mark.parametrize("noise", ["none", "thermal"])
def test_the_noise_is_that_of_the_loss_or_none(tmp_path, noise):
    built, s = family(noise=noise), part("w", 1.6).s(HERTZ)
    thermal = KT * 50 * (1 - (abs(s) ** 2).sum(axis=2))
    got = benches.ngspice_noise(tmp_path, built.netlist, built.circuit, Z0)
    assert abs(got / thermal - (noise == "thermal")).max() < 0.02


def test_two_instances_ring_down_between_reactive_ends(tmp_path):
    bench = """vs in 0 pulse(0 1 0.1n 0.1n 0.1n 1 2)
l1 in a 5n
x1 a b part w=1.15
x2 b c part w=2.4
c1 c 0 1p"""
    table = benches.ngspice(tmp_path, family().netlist, bench, "tran 10p 400n\nwrdata out v(c)")
    assert table[:, 1].max() > 1.2
    assert table[-1, 1] == pytest.approx(1, abs=1e-2)


@pytest.mark.parametrize("dialect", ["spice", "pspice", "ltspice", "hspice"])
def test_lines_are_no_longer_than_the_dialect_reads(dialect):
    lines = family(dialect=dialect).netlist.splitlines()
    assert max(map(len, lines)) <= (1024 if dialect == "hspice" else 80)
    assert all(line.count("'") % 2 == 0 for line in lines if not line.startswith("*"))
    assert any(re.fullmatch(r"\.subckt part p1 p2 (params: )?w=1.6", line) for line in lines)


@pytest.mark.parametrize("dialect", ["ltspice", "spectre"])
def test_verification_runs_every_value(dialect, ngspice):
    report = family(dialect=dialect, verify=True).report
    assert [one.verification.passed for one in report.files] == [True] * 5
    assert max(one.verification.ac.rms for one in report.files) < 1e-3


def test_pspice_gets_no_formula_in_the_gain_of_a_linear_source(tmp_path):
    built = family(dialect="pspice")
    sources = [line for line in built.netlist.replace("\n+", "").splitlines() if line[0] == "G"]
    assert all("VALUE={" in line for line in sources if "{" in line)
    assert any("VALUE={" in line for line in sources)
    bare = re.sub(r"RQUIET |\.model .*\n", "", built.netlist)
    got = benches.ngspice_column(tmp_path, bare, built.circuit, Z0, "part w=1.8")
    assert abs(got - built.at(1.8).s(HERTZ)[:, :, 0]).max() < 1e-7


def test_no_statement_of_the_largest_family_is_too_long_for_hspice(tmp_path):
    name, values = "a_name_of_24_characters_", np.linspace(1, 2, 24)
    named = {"names": ("a_port_whose_name_is_long_1", "a_port_whose_name_is_long_2")}
    data = [replace(part("w", x).network(np.linspace(0, 8e9, 31)), **named) for x in values]
    built = netgen.build_family(data, name, values, name="part", dialect="hspice", pins="pairs")
    assert max(map(len, built.netlist.replace("\n+", "").splitlines())) <= 1024
    got = column(tmp_path, built, f"{name}=1.93")
    assert abs(got - part("w", 1.93).s(HERTZ)[:, :, 0]).max() < 1e-3
