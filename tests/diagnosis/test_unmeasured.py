"""Data of one-path analysers, whose second port is never driven."""

import numpy as np
import pytest

import netgen
from tests import truth
from tests.parts import line, planted

HERTZ = np.linspace(1e7, 2e9, 80)
LINE = line(HERTZ, 2e-10, 65, 0.05)
AMPLIFIER = np.array([[0.2, 0], [8, 0]]) / (1 + 1j * HERTZ / 1e9)[:, None, None]


def forward(blank=0.0, z0=50):
    return netgen.Network(HERTZ, np.where([True, False], LINE, blank), z0)


@pytest.mark.parametrize("blank", [0, 1e-10 * np.exp(0.25j * np.pi), 1])
def test_blank_entries_are_pointed_out_and_can_be_filled(blank):
    (warning,) = netgen.prepare(forward(blank)).warnings
    assert "S12 and S22 are exactly zero" in warning and "--fill-unmeasured" in warning
    filled = netgen.prepare(netgen.prepare(forward(blank)), fill_unmeasured=True)
    assert np.allclose(filled.s, LINE) and not filled.warnings and "filled" in filled.changes[0]


def test_a_build_warns_once_even_after_renormalising():
    for network in (forward(), netgen.prepare(forward(), z0=75)):
        assert sum("not measured" in one for one in netgen.build(network).report.warnings) == 1


def test_the_driven_port_alone_needs_no_warning():
    assert not netgen.prepare(forward(), ports=[1]).warnings
    assert "S11 and S21" in netgen.prepare(forward(), ports=[2, 1]).warnings[0]


def test_a_pair_driven_from_one_end_is_filled_from_its_mirror():
    near, far = (s + s.swapaxes(1, 2) for s in (planted(2, seed=k)[1] / 20 for k in (0, 1)))
    far = far + 0.8 * np.eye(2)
    order = [0, 3, 1, 2]  # the lines are 1 to 4 and 3 to 2
    s = np.block([[near, far], [far, near]])[:, order][:, :, order]
    network = netgen.Network(planted(2)[0], s * [1, 0, 1, 0])
    assert np.allclose(netgen.prepare(network, fill_unmeasured=True).s, s)


def test_whole_data_is_left_alone_even_with_zeros():
    circulator = np.roll(np.eye(3), 1, axis=0) + np.zeros((len(HERTZ), 1, 1))
    for s in (LINE, circulator, 0 * LINE, AMPLIFIER + np.diag([0, 0.3])):
        network = netgen.prepare(netgen.Network(HERTZ, s), fill_unmeasured=True)
        assert np.array_equal(network.s, s) and not network.warnings and not network.changes


def test_a_one_way_amplifier_still_builds():
    result = netgen.build((HERTZ, AMPLIFIER))
    assert result.report.ok and truth.rms(truth.written(result, HERTZ) - AMPLIFIER) < 1e-3
    assert not any("--fill" in warning for warning in result.report.warnings)


@pytest.mark.parametrize(
    ("network", "why"),
    [
        (netgen.Network(HERTZ, AMPLIFIER), "has gain"),
        (forward(z0=[50, 75]), "different references"),
        (netgen.Network(planted(3)[0], planted(3)[1] * [0.3, 0, 0]), "far end of one driven"),
    ],
)
def test_what_symmetry_cannot_give_is_refused(network, why):
    with pytest.raises(netgen.NetgenError, match=why):
        netgen.prepare(network, fill_unmeasured=True)
