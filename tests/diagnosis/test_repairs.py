import numpy as np
import pytest
from numpy.testing import assert_allclose

from netgen.diagnosis.repairs import prepare
from netgen.errors import NetgenError
from netgen.values.network import Network
from tests.parts import line, planted, series

HERTZ = np.linspace(0, 1e10, 11)
THREE = Network(*planted(3), [50, 75, 20], names=("a", "b", "c"))


def test_nothing_asked_changes_nothing():
    assert prepare(THREE, band=(0, np.inf), ports=[1, 2, 3], z0=[50, 75, 20]) is THREE


def test_a_band_keeps_its_edges_and_the_dc_sample():
    cut = prepare(Network(HERTZ, line(HERTZ, 1e-10)), band=(3e9 + 1e-6, 5e9))
    assert cut.frequency.tolist() == [0, 3e9, 4e9, 5e9]
    assert cut.changes == ("band cut to 3 GHz to 5 GHz, and 0 Hz",)


def test_matched_ports_leave_a_part_of_s():
    picked = prepare(THREE, ports=[3, 1])
    assert (picked.names, picked.z0.tolist()) == (("c", "a"), [20, 50])
    assert_allclose(picked.s[:, 0, 1], THREE.s[:, 2, 0])
    assert picked.changes == ("ports 3, 1 of 3, the others matched",)


def test_open_ports_leave_a_part_of_z():
    assert_allclose(prepare(THREE, ports=[3, 1], unused="open").z, THREE.z[:, ::-2, ::-2])


def test_a_floating_neighbour_may_be_left_open_at_dc():
    s = np.zeros((11, 4, 4), complex)
    s[:, :2, :2], s[:, 2:, 2:] = series(np.full(11, 5.0)), line(HERTZ, 1e-10)
    assert_allclose(prepare(Network(HERTZ, s), ports=[1, 2], unused="open").s, s[:, :2, :2])


def test_a_new_reference_matches_a_line_of_that_impedance():
    matched = prepare(Network(HERTZ, line(HERTZ, 1e-10, 75)), z0=75)
    assert_allclose(matched.s, line(HERTZ, 1e-10), atol=1e-14)
    assert matched.changes == ("renormalised to 75 ohms",)


def test_conjugation_comes_before_the_delay():
    network = Network(HERTZ, line(HERTZ, 2e-11).conj())
    repaired = prepare(network, conjugate=True, add_delay=1.2e-11)
    assert_allclose(repaired.s, line(HERTZ, 3.2e-11), atol=1e-14)
    assert repaired.changes == ("conjugated", "12 ps of delay added")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": (1, 20)}, "holds 0 of the samples"),
        ({"band": (2e9, 1e9)}, "must rise"),
        ({"ports": [0]}, "no port 0"),
        ({"ports": [1, 1]}, "only once"),
        ({"unused": "short"}, "matched or open"),
        ({"z0": [50, 50]}, "2 reference impedances for 3"),
        ({"z0": 0}, "above 0"),
        ({"add_delay": 12}, "like 12ps"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, cause):
    with pytest.raises(NetgenError, match=cause):
        prepare(THREE, **options)
