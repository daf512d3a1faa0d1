"""A pair of lines keeps its mode conversion, which is a small difference of large entries."""

import numpy as np
import pytest

import netgen
from netgen.differential.checks import pair_checks
from netgen.report.text import summary
from netgen.scorecard.card import scorecard
from tests import devices, systems, truth

HERTZ = np.linspace(5e7, 1e10, 200)
MODES = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2)


def pair(mismatch, sections=12, mutual=1e-14):
    """Return lines from port 1 to 2 and from 3 to 4, the second with more capacitance."""
    one, two = ([a, *(f"{a}_{k}" for k in range(1, sections)), b] for a, b in ("12", "34"))
    branches = [(one[k], two[k], "C", mutual) for k in range(1, sections + 1)]
    for nodes, farads in ((one, 2e-13), (two, 2e-13 * (1 + mismatch))):
        branches += [(nodes[k], nodes[k + 1], "R", 0.3, "L", 5e-10) for k in range(sections)]
        branches += [(node, "0", "C", farads) for node in nodes[1:]]
    return systems.part("1234", *branches).network(HERTZ)


def conversion_error(result, data):
    got, wanted = (MODES @ s @ MODES.T for s in (truth.written(result, HERTZ), data.s))
    errors = truth.path_errors(got, wanted)
    return max(errors[:2, 2:].max(), errors[2:, :2].max())


def checks(network):
    return [one.name for one in scorecard(network, extra_checks=pair_checks).checks]


GOOD = pair(2e-3)


@pytest.mark.parametrize("sections", [9, 12, 18])
@pytest.mark.parametrize("mismatch", [2e-4, 1e-3, 4e-3])
def test_conversion_is_within_a_tenth_down_to_minus_60_db(mismatch, sections):
    data = pair(mismatch, sections)
    result = netgen.build(data)
    truth.assert_passive(result)
    assert conversion_error(result, data) <= 0.1
    assert not result.report.warnings


def test_the_line_names_the_pairs_and_survives_saving(tmp_path):
    result = netgen.build(GOOD, order=6)
    (grade,) = (one for one in result.report.scorecard if one.check == "mode conversion")
    assert grade.value == pytest.approx(conversion_error(result, GOOD), rel=0.25)
    assert {frozenset(grade.entry[:2]), frozenset(grade.entry[2:])} <= {
        frozenset([1, 3]),
        frozenset([2, 4]),
    }
    assert "{}:{}".format(*grade.entry[:2]) in summary(result.report, "pair.sub")
    result.save(tmp_path / "pair.json")
    assert grade in netgen.build(tmp_path / "pair.json").report.scorecard


def test_conversion_that_the_rms_limit_holds_needs_no_check():
    assert "mode conversion" in checks(GOOD)
    assert "mode conversion" not in checks(pair(0.1))


def test_a_hybrid_is_no_pair():
    x = np.exp(-2j * np.pi * HERTZ * 5e-11)[:, None, None] * 0.72
    hybrid = np.array([[0, 1, 0.95j, 0], [1, 0, 0, 0.95j], [0.95j, 0, 0, 1], [0, 0.95j, 1, 0]])
    assert "mode conversion" not in checks(netgen.Network(HERTZ, x * hybrid))
    hertz, s_at = devices.transformer(np.random.default_rng(0))
    assert "mode conversion" not in checks(netgen.Network(hertz, s_at(hertz)))
