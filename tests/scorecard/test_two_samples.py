"""Y or Z cannot fit an open or a short at 0 Hz, which leaves one sample of a file of two."""

import numpy as np
import pytest

import netgen
from tests import truth

HERTZ = np.array([0, 1e9])
COIL = [-1, (63j - 50) / (63j + 50)]
CAPACITOR = [1, (-159j - 50) / (-159j + 50)]


@pytest.mark.parametrize(("reflection", "domain"), [(COIL, "auto"), (COIL, "y"), (CAPACITOR, "z")])
def test_a_reactance_is_built_from_two_samples(reflection, domain):
    s = np.array(reflection)[:, None, None]
    result = netgen.build((HERTZ, s), domain=domain)
    truth.assert_passive(result)
    assert abs(truth.scattering(result.model, HERTZ) - s).max() < 1e-2
