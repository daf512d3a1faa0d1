"""The interpolated basis against plain sums."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from netgen.numerics.multipole import InterpolatedBasis


@settings(max_examples=10)
@given(pairs=st.integers(1, 400), logarithmic=st.booleans(), seed=st.integers(0, 999))
def test_values_and_products_are_those_of_the_fractions(pairs, logarithmic, seed):
    rng = np.random.default_rng(seed)
    spread = (lambda x: 1e-6**x) if logarithmic else (lambda x: x)
    centres = spread(rng.uniform(size=pairs))
    poles = np.append(centres * (1j - 10 ** rng.uniform(-4, 0, pairs)), [-1e-4, -2])
    omega = rng.permutation(np.append(spread(rng.uniform(size=1500)), [0, 0, 3, 300]))
    upper, lower = (1 / (1j * omega - p[:, None]) for p in (poles, poles.conj()))
    real = np.where(poles.imag[:, None] > 0, upper + lower, upper)
    functions = np.vstack([real, 1j * (upper - lower)[:pairs], np.ones(len(omega))])
    basis = InterpolatedBasis(poles, omega)
    x, y = rng.normal(size=(3, len(functions))), np.exp(1j * rng.normal(size=(3, len(omega))))
    assert np.all(abs(basis.evaluate(x) - x @ functions) < 1e-12 * abs(x) @ abs(functions))
    error = abs(basis.correlate(y) - (y @ functions.conj().T).real)
    assert np.all(error < 1e-12 * abs(functions).sum(axis=1))
