"""With no flags, generated parts are right between their samples, weak paths included."""

import numpy as np
import pytest

import netgen
from tests import devices, systems, truth

KINDS = [devices.coupler, devices.switch, devices.transformer, devices.choke]


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_part_is_right_between_its_samples(kind, seed, noise):
    hertz, s_at = kind(np.random.default_rng(seed))
    data = netgen.Network(hertz, s_at(hertz))
    assert truth.gains(data.s).max() <= truth.PASSIVE
    result = netgen.build(systems.with_noise(data, noise, seed))
    between = (hertz[1:] + hertz[:-1]) / 2
    got, wanted = truth.written(result, between), s_at(between)
    truth.assert_passive(result)
    assert truth.rms(got - wanted) <= 1e-3
    assert abs(got - wanted).max() <= 1e-2
    # A tenth of this floor is three times the noise, which is about its largest sample.
    assert truth.path_errors(got, wanted, floor=max(1e-3, 30 * noise)).max() <= 0.1
    assert result.report.ok
    truth.assert_warns_only_of_noise(result.report, noise)


def test_noise_on_a_weak_path_is_not_taken_for_a_coarse_sweep():
    hertz, s_at = devices.coupler(np.random.default_rng(12))
    result = netgen.build(systems.with_noise(netgen.Network(hertz, s_at(hertz)), 1e-4, 12))
    between = (hertz[1:] + hertz[:-1]) / 2
    assert truth.path_errors(truth.written(result, between), s_at(between), floor=3e-3).max() <= 0.1
    assert not result.report.warnings
