"""A pole may be narrower than the step of the sweep only where the samples call for it."""

import numpy as np
import pytest

from netgen.fitting.vf.iteration import Responses
from netgen.fitting.vf.needles import without_false_needles
from tests import parts

OMEGA = np.linspace(0.01, 1, 100)
STEP = OMEGA[1] - OMEGA[0]
NEEDLE = -STEP / 30 + 0.505j
POLES = np.array([-0.3, NEEDLE])


@pytest.mark.parametrize(("peak", "stays"), [(0.5, True), (0.0, False)])
def test_a_needle_stays_only_if_the_data_has_it(peak, stays):
    s = 1j * OMEGA
    response = 0.1 / (s + 0.3) - peak * NEEDLE.real * (1 / (s - NEEDLE) + 1 / (s - np.conj(NEEDLE)))
    values = response + parts.noise((4, len(s)), 1e-3)
    data = Responses(OMEGA, values, np.ones((1, len(s))), powers=1)
    real_pole, pair = without_false_needles(POLES, data, np.ones(len(s), bool))
    assert real_pole == POLES[0]
    assert pair == NEEDLE if stays else -pair.real > STEP / 2
