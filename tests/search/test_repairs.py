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


@pytest.mark.parametrize("data", [CONJUGATED, AHEAD], ids=["conjugated", "ahead"])
def test_a_fault_whose_repair_helps_is_kept(data):
    findings = diagnose(data)
    assert findings.causes and confirmed(findings, data).causes == findings.causes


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
