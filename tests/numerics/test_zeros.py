import numpy as np
import pytest

from netgen.numerics import zeros


def both(values):
    return np.append(values, values[values.imag > 0].conj())


@pytest.mark.parametrize("iterated", [False, True])
@pytest.mark.parametrize(("pairs", "reals"), [(0, 3), (4, 0), (20, 3), (70, 2)])
def test_planted_zeros_are_found(pairs, reals, iterated, monkeypatch):
    rng = np.random.default_rng(pairs)
    poles = np.append(
        (1j * np.arange(1, pairs + 1) - 0.3) / max(pairs, 1), -(2.0 ** np.arange(reals))
    )
    shift = rng.uniform(-0.8, 0.8, (len(poles), 2)) @ [1, 1j] * poles.real
    planted = both(poles + np.where(poles.imag > 0, shift, shift.real / 3))
    apart = poles[:, None] - both(poles)
    apart[np.diag_indices(len(poles))] = 1
    residues = 0.7 * np.prod((poles[:, None] - planted) / apart, axis=1)
    residues.imag[poles.imag == 0] = 0
    monkeypatch.setattr(zeros, "ITERATE_FROM", 0 if iterated else np.inf)
    if iterated:
        monkeypatch.delattr(np.linalg, "eigvals")  # so that the other path cannot stand in
    computed = zeros.zeros_of(poles, residues, 0.7)
    assert len(computed) == len(planted)
    assert abs(computed[:, None] - planted).min(axis=0).max() < 1e-9
    assert np.count_nonzero(computed.imag == 0) == reals


@pytest.mark.parametrize("threshold", [0, np.inf])
def test_a_pole_without_residue_is_its_own_zero(threshold, monkeypatch):
    monkeypatch.setattr(zeros, "ITERATE_FROM", threshold)
    computed = zeros.zeros_of(np.array([-0.1 + 1j, -2]), np.array([0, 3 + 0j]), 1.0)
    assert np.allclose(computed[np.argsort(computed.imag)], [-0.1 - 1j, -5, -0.1 + 1j])
