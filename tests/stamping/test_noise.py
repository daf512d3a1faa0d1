from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.emit.render import render
from netgen.stamping.noise import silenced, stamp_with_noise
from netgen.stamping.stamp import stamp
from tests.emit import benches
from tests.emit.benches import HERTZ, KT
from tests.emit.models import planted
from tests.parts import from_chain, ladder, line

SWEEP = np.linspace(1e7, 8e9, 120)
JW, ONE = 2j * np.pi * SWEEP, np.ones(len(SWEEP))
PAD = np.tile([[0, 10 ** (-6 / 20)], [10 ** (-6 / 20), 0]], (len(SWEEP), 1, 1))
NETWORKS = {
    "pad": PAD,
    "lossless": ladder(SWEEP, 2, 0, 1e-9, 4e-13),
    "line": line(SWEEP, 1.5e-10, 60, 0.05),
    "inductor": ladder(SWEEP, 1, 2, 2e-9, 5e-14),
    "capacitor": from_chain(
        ONE, 0.5 + 1 / (JW * 2e-12), 1e-3 * ONE, 1 + 1e-3 * (0.5 + 1 / (JW * 2e-12))
    ),
}


def decibels(ratio):
    return 10 * np.log10(ratio)


def noise_figure(folder, result):
    """Return ngspice's noise figure from port 1 into a matched port 2, in dB."""
    z0 = np.array([50.0, 50.0])
    own = benches.ngspice_noise(folder, result.netlist, result.circuit, z0, ["v(t1)"])[:, 0]
    return decibels(1 + own / (KT * 50 * abs(result.model.s(HERTZ, 50)[:, 1, 0]) ** 2))


def build(kind, **options):
    result = netgen.build((SWEEP, NETWORKS[kind]), name="part", **options)
    assert result.report.problems == ()
    return result


@pytest.mark.parametrize("domain", "syz")
@pytest.mark.parametrize("kind", NETWORKS)
def test_the_portable_dialect_adds_no_noise_to_speak_of(tmp_path, kind, domain):
    assert noise_figure(tmp_path, build(kind, domain=domain)).max() < 0.1


@pytest.mark.parametrize("domain", "syz")
@pytest.mark.parametrize("form", ["gyrator", "capacitor"])
def test_nor_for_a_planted_model(tmp_path, domain, form):
    model = planted(domain, ports=3)
    circuit = stamp(model, form, "common")
    portable, silent = (
        benches.ngspice_noise(
            tmp_path, render(circuit, "part", (), one), circuit, model.z0, flag=""
        )
        for one in ("spice", "ngspice")
    )
    assert abs(decibels(portable / silent)).max() < 0.02


@pytest.mark.parametrize(("dialect", "most"), [("ngspice", 0), ("xyce", 1e-4)])
def test_dialects_that_can_switch_noise_off_do(tmp_path, dialect, most):
    assert noise_figure(tmp_path, build("line", dialect=dialect)).max() <= most


@pytest.mark.parametrize("domain", "syz")
@pytest.mark.parametrize(("kind", "figure"), [("pad", 6), ("lossless", 0)])
def test_thermal_noise_gives_a_pad_its_loss_and_a_filter_none(tmp_path, kind, figure, domain):
    result = build(kind, domain=domain, noise="thermal", tol=1e-5)
    np.testing.assert_allclose(noise_figure(tmp_path, result), figure, atol=0.05)


@pytest.mark.parametrize("domain", "yz")
@pytest.mark.parametrize(("ports", "seed", "loss"), [(2, 0, 1e-9), (4, 3, 1e-9), (2, 1, 1e-12)])
def test_a_pure_reactance_with_a_pole_at_0_hz_has_no_thermal_noise(
    tmp_path, domain, ports, seed, loss
):
    lossy = planted(domain, ports, seed)
    blocks = tuple(one - np.diag(one.diagonal()) * (1 - loss) for one in lossy.blocks)
    model = replace(lossy, blocks=blocks, d=(lossy.d - lossy.d.T) / 2)
    circuit = stamp_with_noise(model, "gyrator", "ground")
    got = benches.ngspice_noise(tmp_path, render(circuit, "part"), circuit, model.z0)
    assert decibels(1 + got / (KT * model.z0)).max() < 0.05


def bosma(model):
    """Return the correlation of the voltages at matched ports, in V²/Hz."""
    s = model.s(HERTZ)
    waves = KT * (np.eye(model.ports) - s @ s.conj().swapaxes(1, 2))
    return waves * np.sqrt(np.outer(model.z0, model.z0))


@pytest.mark.parametrize("domain", "syz")
@pytest.mark.parametrize(
    ("dialect", "form", "pins"),
    [
        ("spice", "gyrator", "ground"),
        ("ngspice", "capacitor", "pairs"),
        ("xyce", "gyrator", "common"),
    ],
)
def test_thermal_noise_has_bosmas_correlation(tmp_path, domain, dialect, form, pins):
    model = planted(domain)
    circuit = stamp_with_noise(model, form, pins)
    circuit = silenced(circuit) if dialect == "xyce" else circuit
    text, probes = render(circuit, "part", (), dialect), ["v(t0)", "v(t1)", "v(t0,t1)"]
    got = benches.ngspice_noise(tmp_path, text, circuit, model.z0, probes)
    wanted = np.einsum(
        "pi,kij,pj->kp", [[1, 0], [0, 1], [1, -1]], bosma(model), [[1, 0], [0, 1], [1, -1]]
    )
    assert abs(decibels(got / wanted.real)).max() < 0.05
    column = benches.ngspice_column(tmp_path, text, circuit, model.z0)
    np.testing.assert_allclose(column, model.s(HERTZ)[:, :, 0], atol=1e-7)


def test_the_faint_noise_of_a_part_with_little_loss_is_true_in_the_portable_dialect(tmp_path):
    result = netgen.build(
        (SWEEP, ladder(SWEEP, 1, 5e-3, 2e-9, 5e-14)), name="part", noise="thermal"
    )
    z0 = np.array([50.0, 50.0])
    wanted = KT * z0 * (1 - np.sum(abs(result.model.s(HERTZ, z0)) ** 2, axis=2))
    got = benches.ngspice_noise(tmp_path, result.netlist, result.circuit, z0)
    assert wanted.max() < 1e-2 * KT * 50 and abs(decibels(got / wanted)).max() < 0.05


def test_verilog_a_has_it_too_and_only_on_request(tmp_path):
    model = planted("s")
    loud, quiet = stamp_with_noise(model, "gyrator", "ground"), stamp(model)
    got = benches.vacask(tmp_path, render(loud, "part", (), "veriloga"), loud, model.z0)[1]
    assert abs(decibels(got / bosma(model)[:, 1, 1].real)).max() < 0.01
    (folder := tmp_path / "quiet").mkdir()
    assert not benches.vacask(folder, render(quiet, "part", (), "veriloga"), quiet, model.z0)[
        1
    ].any()


def test_an_amplifier_has_no_thermal_noise_to_offer():
    with pytest.raises(netgen.NetgenError, match="not passive"):
        netgen.build((SWEEP, PAD * [[1, 0.1], [10, 1]]), noise="thermal")
