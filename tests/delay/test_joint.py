"""The paths of planted lines, and the joint fit of their ends."""

import numpy as np
import pytest

from netgen import Network
from netgen.delay.joint import EndLayout, JointModel
from netgen.delay.paths import find_paths
from netgen.delay.samples import line_samples
from netgen.support.clock import Clock
from tests.delay.cables import CABLE, HERTZ, chain, line, pair, plug
from tests.truth import rms

TOP = HERTZ[-1]
FREQUENCY = HERTZ / TOP


def test_the_sides_and_modes_of_a_pair_are_found_in_any_order_of_ports():
    order = [2, 0, 1, 3]
    s = pair(chain(line(3.6e-9, 52, 1)), chain(line(3e-9, 48, 1)))[:, order][:, :, order]
    paths = find_paths(FREQUENCY, s, allowed=4e-4, noise=0)
    assert [side.tolist() for side in paths.sides] == [[0, 3], [1, 2]]
    odd, even = np.argsort(paths.delays)
    assert paths.delays[[odd, even]] == pytest.approx([3e-9 * TOP, 3.6e-9 * TOP], abs=0.15)
    for shapes in paths.shapes:
        assert shapes[:, even].prod() == pytest.approx(0.5, abs=1e-3)
        assert shapes[:, odd].prod() == pytest.approx(-0.5, abs=1e-3)


def test_an_end_reaches_as_far_as_its_last_reflection():
    s = chain(line(1e-9, 50, 0), plug(2e-13), line(6e-9, 50, 0))
    near, far = find_paths(FREQUENCY, s, allowed=4e-4, noise=0).reflection_reach
    assert near == pytest.approx(1e-9 * TOP, abs=0.5)
    assert far == 0


def test_the_fitted_ends_are_passive_and_give_the_cable_with_its_echoes():
    paths = find_paths(FREQUENCY, CABLE, allowed=4e-4, noise=0)
    joint = JointModel(
        line_samples(Network(HERTZ, CABLE), 0), paths, EndLayout((0.3, 0.3), ringing=2.5)
    )
    assert rms(joint.s(FREQUENCY) - CABLE) > 1e-2
    joint.fit(1e-3, 1e-4, Clock())
    assert rms(joint.s(FREQUENCY) - CABLE) < 5e-4
    anywhere = np.append(0, np.geomspace(1e-6, 1e3, 2000))
    for side in (0, 1):
        assert np.linalg.norm(joint.end_s(side, anywhere), 2, axis=(1, 2)).max() < 1.01


def test_thinning_keeps_the_lowest_samples_the_top_and_the_total_weight():
    hertz = np.linspace(1e6, TOP, 5000)
    samples = line_samples(Network(hertz, chain(line(6e-9, 60, hertz=hertz))), 0)
    thinned = samples.thinned(1000)
    assert len(thinned.frequency) == pytest.approx(1000, rel=0.05)
    assert np.array_equal(thinned.frequency[:40], samples.frequency[:40])
    assert thinned.frequency[[0, -1]].tolist() == [0, 1]
    assert np.sum(thinned.weight**2) == pytest.approx(1)
