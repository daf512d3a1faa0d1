import numpy as np
import pytest

from netgen.numerics.realise import from_residues
from netgen.passivity.grid import adapted_grid
from netgen.passivity.scan import Scan


@pytest.mark.parametrize("skew", [1e-2, 1e-3, 1e-4, 3e-5])
def test_a_peak_just_above_dc_is_found(skew):
    # (I + skew·s·J)/(1 + s) has the gain (1 + skew·ω)/√(1 + ω²), which peaks at ω = skew.
    turn = skew * np.array([[0.0, 1], [-1, 0]])
    modes = from_residues(np.array([-1 + 0j]), (np.eye(2) - turn + 0j)[None], turn, 0 * turn)
    excess = Scan(modes, "s").highest(modes, 1.0) - 1
    assert excess == pytest.approx(np.hypot(1, skew) - 1, rel=0.01)


@pytest.mark.parametrize("damping", [1e-4, 1e-7, 1e-10])
def test_the_grid_of_a_tight_cluster_does_not_grow_with_its_q(damping):
    poles = -damping + 1j * (1 + damping * np.arange(3))
    omega = adapted_grid(poles, 3)
    assert len(omega) < 1500
    assert np.count_nonzero(abs(omega - 1) < 5 * damping) >= 10
