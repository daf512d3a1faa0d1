"""Build families of random parts, and compare them with the true part halfway between the files.

    python -m benchmarks.families [FIRST_SEED]

Each cell is the worst of five seeds. The parts are those of ``tests/family/kinds.py``.
"""

from __future__ import annotations

import sys

import numpy as np

import netgen
from tests import parts, truth
from tests.family.kinds import KINDS

SEEDS, NOISE = 5, 1e-3


def figures(kind, seed: int, noise: float) -> list[float]:
    """Return the files, states, seconds, and the rms error between the files and left out."""
    hertz, values, s = kind(np.random.default_rng(seed))
    clean = [s(x, hertz) for x in values]
    data = [
        (hertz, one + parts.noise(one.shape, noise, 99 * seed + k)) for k, one in enumerate(clean)
    ]
    family = netgen.build_family(data, "x", values)
    middles, report = (values[1:] + values[:-1]) / 2, family.report
    between = max(truth.rms(family.at(x).s(hertz) - s(x, hertz)) for x in middles)
    return [
        len(values),
        report.files[0].states,
        report.seconds,
        between,
        max(report.left_out[1:-1]),
    ]


def main(first: int) -> None:
    print("| part | files | states | seconds | between | left out | between, with noise |")
    print("|---" * 7 + "|")
    for kind in KINDS:
        clean, noisy = (
            np.max([figures(kind, first + k, noise) for k in range(SEEDS)], axis=0)
            for noise in (0, NOISE)
        )
        sizes = "{:.0f} | {:.0f} | {:.1f} | {:.1e} | {:.1e}".format(*clean)
        print(f"| {kind.__doc__.rstrip('.')} | {sizes} | {noisy[3]:.1e} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
