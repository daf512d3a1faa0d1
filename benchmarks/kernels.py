"""The rate of the hot kernels against this machine's matrix multiplication, on one thread.

python benchmarks/kernels.py
"""

from __future__ import annotations

import os
import timeit

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from netgen.numerics.basis import Basis
from netgen.numerics.linalg import whitener

ORDER, SAMPLES, RESPONSES = 600, 2400, 16  # a long four-port channel


def main() -> None:
    random, size = np.random.default_rng(0), ORDER + 1
    poles = -0.004 + 1j * np.linspace(0.002, 1, ORDER // 2)
    omega = np.linspace(0, 1, SAMPLES)
    basis, square = Basis(poles, omega), random.normal(size=(size, size))
    gram, coefficients = basis.gram(np.ones((1, SAMPLES)))[0], random.normal(size=(RESPONSES, size))
    values = basis.evaluate(coefficients)
    product = 4 * RESPONSES * size * SAMPLES
    kernels = {
        "matrix multiplication": (lambda: square @ square, 2 * size**3),
        "model on the samples": (lambda: basis.evaluate(coefficients), product),
        "residual against the basis": (lambda: basis.correlate(values), product),
        "Cholesky factor and its inverse": (lambda: whitener(gram), 2 * size**3 / 3),
        "symmetric eigenvectors": (lambda: np.linalg.eigh(gram), 10 * size**3 / 3),
        "partial fractions": (lambda: Basis(poles, omega).fractions, 18 * ORDER // 2 * SAMPLES),
        "Gram matrix, counted as the product it replaces": (
            lambda: basis.gram(values[:1]),
            4 * size**2 * SAMPLES,
        ),
    }
    print("| kernel | ms | GFLOP/s | of multiplication |\n|---|---|---|---|")
    np.empty(30 << 20, np.uint8)  # as in a build: keeps the allocator from unmapping temporaries
    peak = 0.0
    for name, (work, flops) in kernels.items():
        seconds = min(timeit.repeat(work, number=1, repeat=9))
        rate = flops / seconds
        peak = peak or rate
        print(f"| {name} | {1e3 * seconds:.1f} | {rate / 1e9:.0f} | {rate / peak:.0%} |")


if __name__ == "__main__":
    main()
