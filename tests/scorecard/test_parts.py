"""What engineers read from a model is right with no options: DC, milliohms, L, C, Q and gain."""

import numpy as np
import pytest

import netgen
from tests import parts, systems, truth
from tests.systems import with_noise
from tests.truth import through_impedance, written

TRACE = systems.trace(7, 0.55, 2e-10, 56.0)


def built(network, **options):
    result = netgen.build(network, **options)
    truth.assert_passive(result)
    assert result.report.ok
    return result


def worst(got, wanted):
    return abs(got / wanted - 1).max()


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize("noise", [0, 3e-4, 3e-3])
def test_a_dc_sample_is_kept_among_noise(noise, method):
    data = with_noise(TRACE.network(np.linspace(0, 8e9, 321)), noise)
    assert abs(written(built(data, method=method), 0) - data.s[0]).max() <= 1e-6


@pytest.mark.parametrize("domain", ["y", "z"])
def test_a_dc_sample_is_kept_in_a_given_domain(domain):
    data = TRACE.network(np.linspace(0, 8e9, 161))
    assert abs(written(built(data, domain=domain), 0) - data.s[0]).max() <= 1e-6


def test_a_dc_sample_of_many_ports_is_kept():
    data = systems.package(3).network(np.linspace(0, 6e9, 121))
    assert abs(written(built(data), 0) - data.s[0]).max() <= 1e-6


@pytest.mark.parametrize(
    ("farads", "hertz"),
    [
        (22e-9, np.linspace(2e7, 4e9, 200)),
        (1e-7, np.geomspace(3e5, 3e9, 201)),
        (7.5e-7, np.geomspace(1.5e6, 1.7e9, 401)),
        (4.7e-12, np.linspace(5e7, 9e9, 180)),
    ],
)
def test_a_series_capacitor_stays_open(farads, hertz):
    result = built(systems.capacitor(farads, 0.06, 3e-10).network(hertz))
    assert abs(written(result, 0) - np.eye(2)).max() <= 1e-4


@pytest.mark.parametrize(("ohms", "first"), [(0.08, 1e7), (0.55, 4e7), (6.0, 1e8)])
def test_a_trace_keeps_its_resistance_without_a_dc_sample(ohms, first):
    trace = systems.trace(7, ohms, 2e-10, 56.0)
    result = built(trace.network(np.arange(first, 8e9, 4e7)))
    assert abs(written(result, 0) - trace.s(0)).max() <= 2e-4


@pytest.mark.parametrize(("ohms", "ports", "dc"), [(4e-4, 1, 0), (2e-4, 2, 1), (6e-4, 3, 0)])
def test_a_rail_below_a_milliohm_is_right_over_nine_decades(ohms, ports, dc):
    hertz = np.append([0] * dc, np.geomspace(1, 1e9, 271))
    data = systems.rail(ohms, ports).network(hertz)
    assert worst(truth.impedance(written(built(data), hertz)), truth.impedance(data.s)) <= 0.01


@pytest.mark.parametrize(
    ("henries", "ohms", "resonance", "hertz"),
    [
        (0.7e-9, 0.5, 4.5e10, np.linspace(2e8, 6e10, 300)),
        (47e-9, 0.3, 2e9, np.geomspace(1e6, 6e9, 201)),
        (2.2e-3, 1.5, 9e5, np.geomspace(100, 3e7, 201)),
    ],
    ids=["spiral", "chip", "choke"],
)
def test_an_inductor_keeps_its_inductance_and_q(henries, ohms, resonance, hertz):
    data, below = systems.inductor(henries, ohms, resonance).network(hertz), hertz < 0.8 * resonance
    got, wanted = (through_impedance(s[below]) for s in (written(built(data), hertz), data.s))
    assert worst(got.imag, wanted.imag) <= 0.01
    assert worst(got.imag / got.real, wanted.imag / wanted.real) <= 0.05


@pytest.mark.parametrize("mount", ["series", "shunt", "alone"])
@pytest.mark.parametrize(
    ("farads", "esr", "esl"), [(3.3e-12, 0.2, 2.5e-10), (1e-8, 0.04, 4e-10), (47e-6, 2e-3, 7e-10)]
)
def test_a_capacitor_keeps_its_capacitance_and_esr(farads, esr, esl, mount):
    resonance = 1 / (2 * np.pi * np.sqrt(farads * esl))
    hertz = np.geomspace(resonance / 300, resonance * 8, 161)
    data, below = systems.capacitor(farads, esr, esl, mount).network(hertz), hertz < 0.8 * resonance
    read = through_impedance if mount == "series" else lambda s: truth.impedance(s)[:, 0, -1]
    got, wanted = (read(s[below]) for s in (written(built(data), hertz), data.s))
    assert worst(got.imag, wanted.imag) <= 0.01
    assert worst(got.real, wanted.real) <= 0.05


def test_loewner_keeps_the_loss_of_a_large_capacitor():
    hertz = np.geomspace(2.5e4, 2e7, 401)
    data, below = systems.capacitor(6.3e-6, 8e-4, 2.4e-10).network(hertz), hertz < 3.2e6
    s = written(built(data, method="loewner"), hertz)
    got, wanted = through_impedance(s[below]), through_impedance(data.s[below])
    assert worst(got.imag, wanted.imag) <= 0.01
    assert worst(got.real, wanted.real) <= 0.05


@pytest.mark.parametrize(
    ("one", "hertz", "noise"),
    [
        (systems.capacitor(6.8e-11, 4.7, 6.9e-10), np.geomspace(2.8e5, 2.4e10, 401), 3e-6),
        (systems.capacitor(2e-4, 2e-4, 4e-10, "shunt"), np.geomspace(1.3e6, 2e8, 101), 3e-7),
        (systems.capacitor(4.8e-6, 8e-3, 2e-10, "shunt"), np.geomspace(8e4, 4e8, 31), 3e-5),
        (systems.rail(2e-4, 3), np.geomspace(1, 7e8, 201), 3e-5),
        (systems.inductor(0.027, 15, 3.8e5), np.geomspace(1.3e3, 7.6e5, 101), 3e-5),
    ],
    ids=["series", "bulk", "few samples", "rail", "choke"],
)
def test_faint_noise_on_an_extreme_impedance_is_not_fitted(one, hertz, noise):
    degree = sum(kind in "LC" for kind, *_ in one.elements)
    assert built(with_noise(one.network(hertz), noise)).model.states <= 3 * degree


@pytest.mark.parametrize(
    ("henries", "farads", "band"), [(1e-3, 9e-12, (9e5, 2.6e8)), (2.8e-3, 4e-13, (4.5e5, 7.7e8))]
)
def test_a_common_mode_choke_meets_the_aim(henries, farads, band):
    windings = [("R", 0.1, "L", henries), ("C", farads), ("R", 4 * np.sqrt(henries / farads))]
    along = [(*ends, *chain) for ends in ("13", "24") for chain in windings]
    pins, elements = systems.part("1234", *along, *((*x, "C", farads / 3) for x in ("12", "34")))
    data = systems.Part(pins, [*elements, ("K", (0, 1), 0.997)]).network(np.geomspace(*band, 401))
    assert truth.rms(written(built(data), data.frequency) - data.s) <= 1e-3


def test_a_rail_with_few_samples_is_right_at_each():
    data = systems.rail(1.6e-4, 1).network(np.geomspace(1.5e3, 1.7e9, 31))
    got = written(built(data), data.frequency)
    assert worst(truth.impedance(got), truth.impedance(data.s)) <= 0.01


def test_a_short_at_dc_is_kept_among_noise():
    data = with_noise(systems.low_pass(3, 1.6e9).network(np.linspace(0, 5.1e9, 102)), 1e-4)
    assert abs(written(built(data), 0) - data.s[0]).max() <= 1e-6


def test_real_poles_nine_decades_apart_are_all_found():
    steps = [("1", "0", "R", 140.0, "C", farads) for farads in (2e-4, 2e-7, 2e-10, 2e-13)]
    data = systems.part("12", ("1", "2", "R", 22.0), *steps).network(np.geomspace(0.5, 3e10, 181))
    result = built(data)
    assert truth.rms(written(result, data.frequency) - data.s) <= 1e-3
    assert result.model.states == 4


@pytest.mark.parametrize(
    ("one", "hertz"),
    [
        (systems.low_pass(9, 5e8, ohms=0.2), np.linspace(1e7, 2e9, 200)),
        (systems.band_pass(5, 2.4e9, 0.1, q=300), np.linspace(1.3e9, 4e9, 271)),
    ],
    ids=["low pass", "band pass"],
)
def test_relative_weight_follows_a_stop_band_below_100_db(one, hertz):
    data = one.network(hertz)
    assert abs(data.s[:, 1, 0]).min() < 1e-5
    got = written(built(data, weight="relative"), hertz)
    assert worst(got[:, 1, 0], data.s[:, 1, 0]) <= 0.05


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize(("ohms", "noise"), [(0.0, 4e-3), (0.8, 1e-2)])
def test_noise_is_not_fitted(ohms, noise, method):
    clean = systems.low_pass(5, 1.2e9, ohms).network(np.linspace(5e6, 3e9, 600))
    result = netgen.build(with_noise(clean, noise), method=method)
    truth.assert_passive(result)
    assert truth.rms(written(result, clean.frequency) - clean.s) <= 0.4 * noise
    assert result.model.states <= 15


@pytest.mark.parametrize("excess", [3e-3, 1.5e-2])
def test_slightly_active_data_loses_about_the_least_it_must(excess):
    hertz = np.linspace(2e7, 6e9, 300)
    s = (1 + excess) * parts.line(hertz, 3e-10, 58.0, nepers=0.01)
    least = np.sqrt(np.sum(np.maximum(np.linalg.svd(s)[1] - 1, 0) ** 2) / s.size)
    assert truth.rms(written(built((hertz, s)), hertz) - s) <= max(1.5 * least, 1e-3)


@pytest.mark.parametrize(
    "data",
    [
        systems.low_pass(11, 1e9).network(np.linspace(0, 3e9, 301)),
        systems.band_pass(5, 1.9e9, 0.01).network(np.linspace(1.87e9, 1.93e9, 201)),
        systems.band_pass(3, 1e7, 1e-4, q=1e5).network(np.linspace(0.9996e7, 1.0004e7, 201)),
        (np.linspace(7.6e10, 8.1e10, 101), parts.line(np.linspace(7.6e10, 8.1e10, 101), 2e-10, 40)),
        (systems.HERTZ, parts.line(systems.HERTZ, 1.5e-9, 75.0)),
    ],
    ids=["lossless", "narrow and lossless", "crystal", "narrow line", "lossless line"],
)
def test_lossless_and_narrow_band_data_meets_the_aim(data):
    data = netgen.as_network(data)
    assert truth.rms(written(built(data), data.frequency) - data.s) <= 1e-3


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize("siemens", [0.06, 1.5])
def test_an_amplifier_keeps_its_gain(siemens, method):
    data = systems.amplifier(siemens, 3e9).network(np.linspace(2e7, 9e9, 250))
    result = netgen.build(data, method=method)
    assert truth.rms(written(result, data.frequency) - data.s) <= 1e-3
    assert np.all(truth.poles_of(result.model).real < 0)
    assert truth.peak_gain(result.model) <= 1.2 * truth.gains(data.s).max()
    assert result.report.ok and not result.report.passive
    assert any("active" in line for line in result.report.warnings)


STATIC = {
    "pad": [[0.02, 0.31], [0.31, -0.05]],
    "through": [[0, 1], [1, 0]],
    "tee": np.full((3, 3), 2 / 3) - np.eye(3),
    "circulator": np.roll(np.eye(3), 1, axis=0),
    "open": [[1]],
    "short": [[-1]],
    "load": [[0]],
}


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize("name", STATIC)
def test_static_data_needs_no_states(name, method):
    hertz = np.linspace(0, 3e9, 31)
    s = np.tile(STATIC[name], (len(hertz), 1, 1))
    result = built((hertz, s), method=method)
    assert result.model.states == 0
    assert abs(written(result, hertz) - s).max() <= 1e-6


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_a_one_port_with_sharp_resonances_meets_the_aim(method):
    hertz = np.linspace(4e8, 6e9, 561)
    s = parts.resonators(hertz, [9e8, 1.8e9, 2.45e9, 5.2e9], q=40)
    result = built((hertz, s), method=method)
    assert truth.rms(written(result, hertz) - s) <= 1e-3
    assert result.model.states + np.count_nonzero(result.model.e) == 8  # Y has a pole at infinity


def test_loewner_refuses_too_few_samples_for_a_pencil():
    coil = systems.part("12", ("1", "2", "R", 4.0, "L", 3e-9))
    with pytest.raises(netgen.NetgenError, match="Loewner needs 4 samples"):
        netgen.build(coil.network(np.linspace(5e8, 3e9, 3)), method="loewner")


@pytest.mark.parametrize("first", [0, 5e8])
@pytest.mark.parametrize(
    ("count", "method"), [(2, "auto"), (3, "auto"), (5, "auto"), (5, "loewner"), (8, "loewner")]
)
def test_very_few_samples_are_enough_for_a_simple_part(count, first, method):
    coil = systems.part("12", ("1", "2", "R", 4.0, "L", 3e-9))
    data = coil.network(np.linspace(first, 3e9, count))
    assert truth.rms(written(built(data, method=method), data.frequency) - data.s) <= 1e-3


def test_each_port_keeps_its_own_reference():
    hertz = np.linspace(4e7, 8e9, 200)
    result = built(TRACE.network(hertz, np.array([25.0, 93.0])))
    assert truth.rms(written(result, hertz, 50.0) - TRACE.s(hertz)) <= 1.5e-3


@pytest.mark.parametrize("seed", range(4))
def test_noise_on_a_coil_limits_its_checks_and_misses_none(seed):
    coil = systems.inductor(1e-6 * 2**seed, 1.5, 3e8)
    clean = coil.network(np.linspace(0, 5e8, 201))
    result = built(with_noise(clean, 1e-4, seed))
    truth.assert_warns_only_of_noise(result.report, 1e-4)
    assert result.model.states <= 2 * sum(kind in "LC" for kind, *_ in coil.elements)
    assert truth.rms(written(result, clean.frequency) - clean.s) <= 1e-3


@pytest.mark.parametrize("digits", [12, 13, 14])
def test_impedance_may_be_weighted_where_rounded_data_has_no_z(digits):
    hertz = np.geomspace(100, 1e9, 101)
    z = 1 / (2j * np.pi * hertz * 1e-10) + 0.05
    through = np.round(100 / (100 + z), digits) * (1 + 1e-13)
    s = through[:, None, None] * [[-1, 1], [1, -1]] + np.eye(2) * (1 + 1e-13)
    assert built(netgen.Network(hertz, s), weight="impedance").report.rms <= 1e-3


def test_the_rounding_of_an_open_is_not_checked_as_a_capacitor():
    # Each port sees a branch that ends in the air, so S is the identity but for rounding.
    dangling = ("1", "a", "L", 2.2e-9, "C", 4e-13), ("2", "b", "R", 18.7, "C", 2.4e-13)
    result = built(systems.part("12", *dangling).network(np.geomspace(1.5e5, 1.5e11, 101)))
    assert not [grade for grade in result.report.scorecard if grade.check == "Q" and grade.value]
