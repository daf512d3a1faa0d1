import numpy as np
import pytest
from numpy.testing import assert_allclose

from netgen.diagnosis.resistance import dc_resistances, describe_dc
from netgen.values.convert import y_to_s
from tests.parts import series

Z0 = np.full(2, 50.0)


def trace(ohms):
    return series(np.array([ohms]))[0].real


def test_a_tee_reads_as_on_an_ohmmeter():
    z0 = np.array([0.1, 50])
    s = y_to_s(np.linalg.inv([[3e-3, 1e-3], [1e-3, 5e-3]]), z0)
    assert_allclose(dc_resistances(s, z0), [[3e-3, 6e-3], [6e-3, 5e-3]], rtol=1e-9)


@pytest.mark.parametrize(
    ("s", "words"),
    [
        (trace(0.36), ["ports 1, 2: joined by 360 mohm, open to ground"]),
        (trace(2e5), ["ports 1, 2: joined by 200 kohm, open to ground"]),
        (trace(0), ["ports 1, 2: joined by a short, open to ground"]),
        (np.eye(2), ["ports 1, 2: open"]),
        (-np.eye(2), ["ports 1, 2: shorted to ground"]),
        (np.diag([0.2, 1]), ["port 1: 75 ohm to ground", "port 2: open"]),
        (np.array([[-1, 2], [2, -1]]) / 3, ["ports 1, 2: joined by a short, 50 ohm to ground"]),
    ],
)
def test_words_where_y_or_z_does_not_exist(s, words):
    assert list(describe_dc(s, Z0)) == words


def test_an_error_in_s_does_not_swamp_a_small_resistance():
    s = trace(0.3) + np.diag([5e-4, -5e-4]) - 1e-5
    assert dc_resistances(s, Z0)[0, 1] == pytest.approx(0.3, rel=0.01)


def test_a_wide_bus_takes_one_phrase():
    s = np.zeros((100, 100))
    for k in range(50):
        s[k::50, k::50] = trace(1 + k / 49)
    assert describe_dc(s, np.full(100, 50.0)) == (
        "ports (1, 51), (2, 52), ..., (50, 100) (100 in all): joined by 1 ohm to 2 ohm,"
        " open to ground",
    )


def test_an_amplifier_is_not_called_resistors():
    s = np.array([[0.2, 0], [-8, 0]])
    assert np.isnan(dc_resistances(s, Z0)).all()
    assert describe_dc(s, Z0)[1] == "largest gain -8, from port 1 to 2"
