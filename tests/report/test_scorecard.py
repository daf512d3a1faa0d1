"""The scorecard says what was checked, how it came out, and where and why it falls short."""

import html
import json
import re

import numpy as np
import pytest

import netgen
from netgen.report.text import summary
from netgen.support.units import with_unit
from tests import devices, parts, systems, truth
from tests.systems import HERTZ

FIELDS = {"check", "value", "limit", "unit", "status", "entry", "frequency", "cause"}
LINE = netgen.Network(HERTZ, parts.line(HERTZ, 4e-10, 62.0, nepers=0.1))
WIDE = np.geomspace(1e5, 4e9, 160)
SYSTEM = systems.sampled(systems.random_passive(3, 5, 1))  # not reciprocal: no two errors tie


@pytest.fixture(scope="module")
def clean():
    return netgen.build(LINE)


@pytest.fixture(scope="module")
def noisy():
    return netgen.build(systems.with_noise(LINE, 4e-3))


@pytest.fixture(scope="module")
def coarse():
    return netgen.build(SYSTEM, order=6)


def grades(result):
    return {one.check: one for one in result.report.scorecard}


def summary_line(result, check):
    lines = summary(result.report, "out.sub").splitlines()
    (line,) = (one for one in lines if re.match(rf"  (scorecard)? +{check}  ", one))
    return line


def test_clean_data_meets_every_documented_limit_without_a_warning(clean):
    found = grades(clean)
    limits = {"rms": 1e-3, "worst entry": 1e-2, "weak paths": 0.1, "port impedance": 1e-2}
    assert {check: found[check].limit for check in limits} == limits
    assert [found[check].unit for check in limits] == ["", "", "dB", "%"]
    assert {(one.status, one.cause) for one in found.values()} == {("met", "")}
    assert all(one.value <= one.limit for one in found.values())
    assert clean.report.ok and not clean.report.warnings


def test_noise_limits_a_check_and_is_warned_of_if_far_over_the_limit(noisy):
    found = grades(noisy)
    assert found["rms"].value == pytest.approx(4e-3, rel=0.15)
    for one in found.values():
        wanted = ("limited", "its noise") if one.value > one.limit else ("met", "")
        assert (one.status, one.cause.partition(" of ")[0]) == wanted
    assert noisy.report.ok and "far over the limit on rms" in noisy.report.warnings[0]


def test_each_value_and_place_is_that_of_the_written_circuit(coarse):
    found, s = grades(coarse), truth.written(coarse, HERTZ)
    errors, paths = abs(s - SYSTEM.s), truth.path_errors(s, SYSTEM.s, method="higher")
    assert found["rms"].value == pytest.approx(truth.rms(errors), rel=1e-6)
    assert found["worst entry"].value == pytest.approx(errors.max(), rel=1e-6)
    assert found["weak paths"].value == pytest.approx(paths.max(), rel=1e-6)
    assert found["port impedance"].value == pytest.approx(truth.port_error(s, SYSTEM.s), rel=0.05)
    k, row, column = np.unravel_index(errors.argmax(), errors.shape)
    assert found["worst entry"].entry == (row + 1, column + 1)
    assert found["worst entry"].frequency == HERTZ[k]
    assert found["weak paths"].entry == tuple(np.argwhere(paths == paths.max())[0] + 1)


@pytest.mark.parametrize("check", ["worst entry", "weak paths"])
def test_a_missed_check_is_warned_of_with_its_entry_its_frequency_and_a_way_out(coarse, check):
    one = grades(coarse)[check]
    assert one.status == "missed" and "--order" in one.cause
    (warning,) = (text for text in coarse.report.warnings if check in text)
    place = "in S{}{} at {}".format(*one.entry, with_unit(one.frequency, "Hz", 3))
    assert re.search(rf"{check} \([^)]*{place}\)", warning) and "--order" in warning


def test_a_wrong_weak_path_is_missed_though_the_rms_is_met_and_is_given_in_db():
    s = np.zeros((len(HERTZ), 2, 2), complex)
    s[:, 1, 0] = 1.5e-3 * np.exp(-2j * np.pi * HERTZ * 2e-9)
    result = netgen.build((HERTZ, s), order=2)
    weak = grades(result)["weak paths"]
    assert (grades(result)["rms"].status, weak.status, weak.entry) == ("met", "missed", (2, 1))
    decibels = f"{20 * np.log10(1 + weak.value):.2f} dB"
    assert f"{decibels} of 0.83 dB" in summary_line(result, "weak paths")
    assert f"weak paths ({decibels}" in " ".join(result.report.warnings)


def open_line(hertz):
    s = parts.line(hertz, 1e-9, 60.0, nepers=0.05)
    return netgen.Network(hertz, s[:, :1, :1] + s[:, :1, 1:] * s[:, 1:, :1] / (1 - s[:, 1:, 1:]))


def patch_antenna(hertz):
    """Return a probe's inductance in series with one radiating mode, around its resonance."""
    z = 2j * np.pi * hertz * 1e-9 + 55 / (1 + 30j * (hertz / 2.4e9 - 2.4e9 / hertz))
    return netgen.Network(hertz, ((z - 50) / (z + 50))[:, None, None])


def drawn(kind):
    hertz, s_at = kind(np.random.default_rng(0))
    return netgen.Network(hertz, s_at(hertz))


KINDS = {
    "inductor": (systems.inductor(5e-9, 1.0, 6e9).network(HERTZ), {"inductance", "Q"}),
    "series capacitor": (systems.capacitor(1e-10, 0.1, 4e-10).network(WIDE), {"capacitance", "Q"}),
    "shunt capacitor": (
        systems.capacitor(1e-10, 0.1, 4e-10, "shunt").network(WIDE),
        {"capacitance", "Q"},
    ),
    "rail": (systems.rail(5e-3).network(np.geomspace(1e2, 1e9, 160)), {"rail impedance"}),
    "line": (LINE, set()),
    "open line": (open_line(HERTZ), set()),
    "antenna": (patch_antenna(np.linspace(2e9, 3e9, 101)), set()),
    "coupler": (drawn(devices.coupler), set()),
}


@pytest.mark.parametrize("kind", KINDS)
def test_only_such_a_part_is_checked_for_l_c_q_or_rail_impedance(kind):
    data, wanted = KINDS[kind]
    result = netgen.build(data)
    assert set(grades(result)) & {"inductance", "capacitance", "Q", "rail impedance"} == wanted
    assert ("weak paths" in grades(result)) == (data.ports > 1)
    assert not result.report.warnings


@pytest.mark.parametrize("case", ["clean", "noisy", "coarse"])
def test_the_json_holds_every_field_of_every_check(case, request):
    report = request.getfixturevalue(case).report
    lines = json.loads(json.dumps(report.to_dict(), allow_nan=False))["scorecard"]
    assert len(lines) >= 4
    for line, one in zip(lines, report.scorecard, strict=True):
        assert line == {key: getattr(one, key) for key in FIELDS} | {"entry": list(one.entry)}


@pytest.mark.parametrize("case", ["clean", "noisy", "coarse"])
def test_the_summary_and_the_page_show_each_check_alike(case, request, tmp_path):
    result = request.getfixturevalue(case)
    result.write_report(tmp_path / "page.html")
    markup = re.sub(r"(?s)<script.*?</script>", "", (tmp_path / "page.html").read_text("utf-8"))
    rows = [
        html.unescape(re.sub(r"<[^>]*>", " ", row)).split()
        for row in re.findall(r"(?s)<tr.*?</tr>", markup)
    ]
    for one in result.report.scorecard:
        line = summary_line(result, one.check)
        assert one.status in line and one.cause in line
        assert one.unit or f"{one.value:.1e} of {one.limit:.1e}" in line
        assert line.removeprefix("  scorecard").replace(" of ", " ", 1).split() in rows
