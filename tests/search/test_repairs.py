"""A repair of the data's timing is advised only where a trial of it helps."""

import re
from dataclasses import replace

import numpy as np
import pytest

import netgen
from netgen.diagnosis.findings import diagnose
from netgen.diagnosis.repairs import prepare
from netgen.search.repairs import confirmed
from netgen.support.units import parse_quantity
from tests import parts, systems

HERTZ = np.linspace(5e7, 1e10, 200)
FILTER = netgen.Network(HERTZ, parts.ladder(HERTZ, 3, 0.5, 2e-9, 8e-13))
CONJUGATED = netgen.Network(HERTZ, FILTER.s.conj())
AHEAD = netgen.Network(HERTZ, FILTER.s * np.exp(2j * np.pi * HERTZ * 1e-10)[:, None, None])


@pytest.mark.parametrize(
    ("data", "flag"), [(CONJUGATED, "--conjugate"), (AHEAD, "--add-delay")], ids=["conj", "ahead"]
)
def test_a_repair_that_helps_is_advised_with_the_error_that_it_reached(data, flag):
    (cause,) = confirmed(diagnose(data), data).causes
    before, after = re.search(rf"{flag} [^)]*? from (\S+) to (\S+) rms", cause).groups()
    assert float(after) <= 1e-3 < float(before)


@pytest.mark.parametrize("suspicion", [{"conjugated": True}, {"advance": 1e-10}], ids=str)
def test_a_fault_whose_repair_does_not_help_is_dropped_and_other_causes_stay(suspicion):
    data = systems.with_noise(FILTER, 3e-3)
    findings = confirmed(replace(diagnose(data), causes=("timing", "noise"), **suspicion), data)
    assert (findings.conjugated, findings.advance, findings.causes) == (False, 0, ("noise",))


def test_a_build_advises_the_conjugation_that_mends_it():
    assert "--conjugate" in " ".join(netgen.build(CONJUGATED).report.warnings)
    assert not netgen.build(prepare(CONJUGATED, conjugate=True)).report.warnings


def test_a_build_advises_a_delay_that_mends_it():
    before = netgen.build(AHEAD).report
    delay = parse_quantity(re.search(r"--add-delay (\S+s)", " ".join(before.warnings))[1], "s")
    after = netgen.build(prepare(AHEAD, add_delay=delay)).report
    assert after.ok and after.rms <= 1e-3 < before.rms


DECADES = np.geomspace(1e5, 2e8, 120)
JW = 2j * np.pi * DECADES
CHOKE = parts.series(1 / (1 / (JW * 2e-4) + 1 / 8e3 + JW * 1e-12))


def test_an_advance_too_small_for_the_diagnosis_is_found_by_trial():
    data = netgen.Network(DECADES, CHOKE * np.exp(JW * 3e-11)[:, None, None])
    findings = diagnose(data)
    assert not findings.causes
    (cause,) = confirmed(findings, data).causes
    delay = parse_quantity(re.search(r"--add-delay (\S+s)", cause)[1], "s")
    assert delay < 2e-10
    assert netgen.build(prepare(data, add_delay=delay), weight="uniform").report.rms <= 1e-3


def test_a_bad_end_of_the_band_is_cut_off():
    s = CHOKE.copy()
    s[-8:] += parts.noise(s[-8:].shape, 0.05)
    data = netgen.Network(DECADES, s)
    (cause,) = confirmed(diagnose(data), data).causes
    top = parse_quantity(re.search(r"--band :(\S+Hz)", cause)[1], "Hz")
    assert DECADES[-40] < top < DECADES[-8]
