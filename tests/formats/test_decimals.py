import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netgen.errors import NetgenError
from netgen.formats.decimals import parse_lines


@pytest.mark.parametrize("form", ["%.6f", "%+.9E", "%.15g", "%.17g", "%.18e", "%.25e", "%d"])
def test_numbers_are_those_of_float(form):
    rng = np.random.default_rng(0)
    words = [form % x for x in rng.normal(size=5000) * 10.0 ** rng.integers(-30, 12, 5000)]
    values, _ = parse_lines(" ".join(words).encode())
    is_wide = np.finfo(np.longdouble).eps < np.finfo(float).eps
    np.testing.assert_allclose(values, list(map(float, words)), rtol=0 if is_wide else 1e-15)


@settings(max_examples=300)
@given(st.lists(st.text("0019+-.eE", min_size=1, max_size=7), min_size=1, max_size=3))
def test_a_word_is_a_number_exactly_if_float_takes_it(words):
    try:
        expected = list(map(float, words))
    except ValueError:
        with pytest.raises(NetgenError, match="is not a number"):
            parse_lines(" ".join(words).encode())
    else:
        np.testing.assert_allclose(parse_lines(" ".join(words).encode())[0], expected, rtol=1e-15)


def test_extremes_do_not_overflow_the_integers():
    words = ["-" + "9" * 30, "1e-320", "1e308", "1e99999999999999999999", "0." + "0" * 400 + "1"]
    assert parse_lines(" ".join(words).encode())[0].tolist() == list(map(float, words))


def test_each_line_is_counted():
    values, counts = parse_lines(b"1 2\n\n\t3D1;4 5\n")
    assert (values.tolist(), counts.tolist()) == ([1, 2, 30, 4, 5], [2, 0, 3, 0])
