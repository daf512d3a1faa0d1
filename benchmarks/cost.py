"""Fit the prices of the search's estimate of simulator time to ngspice, and show how well it does.

    python benchmarks/cost.py [NGSPICE]

Times planted models of 1 to 24 ports, with shared, separate and single inputs, dense and sparse.
"""

from __future__ import annotations

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
import simulators
from scipy.optimize import nnls

from netgen.emit.render import render
from netgen.numerics.modes import Modes
from netgen.numerics.sparsify import unit_inputs
from netgen.stamping.cost import CACHED, PRICES, Work, work_of
from netgen.stamping.stamp import stamp
from netgen.values.model import as_model

TOP = 1e10  # Hz


def planted(ports: int, pairs: int, inputs: str, share: float) -> Modes:
    """Return weak, damped terms, each coupled to this share of the ports."""
    random = np.random.default_rng([ports, pairs])
    poles = -0.05 + 1j * np.linspace(0.01, 1, pairs)
    c, b = (
        random.normal(size=(2, pairs, ports, 2)).view(complex)[..., 0]
        * 0.05
        / np.sqrt(ports * pairs)
    )
    own = np.arange(pairs) % ports
    near = (np.arange(ports) - own[:, None]) % ports < share * ports
    b = {"shared": 1j * c, "separate": b, "single": np.eye(ports, dtype=complex)[own]}[inputs]
    modes = Modes(poles, c * near, b * near, 0.1 * np.eye(ports), np.zeros((ports, ports)))
    return modes if inputs == "shared" else unit_inputs(modes)


def main(program: str = "ngspice") -> None:
    works, times, names = [], [], []
    sizes = [(1, 20), (2, 30), (2, 200), (4, 40), (4, 400), (8, 30), (8, 150), (16, 100), (24, 80)]
    sizes += [(4, 2200)]
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder, "model.sub")
        for (ports, pairs), inputs, share in itertools.product(
            sizes, ("shared", "separate", "single"), (1, 0.5)
        ):
            modes = planted(ports, pairs, inputs, share)
            model = as_model(modes.in_units(2 * np.pi * TOP), "s", np.full(ports, 50.0))
            netlist.write_text(render(stamp(model), "model"))
            run = simulators.ngspice(netlist, ports, TOP, program)
            works.append(work_of(modes, "s"))
            times.append(1e9 * run.analysis / run.iterations)
            names.append(f"{ports} ports, {pairs} pairs, {inputs} inputs, {share:.0%} coupled")
    counts, measured = np.array(works), np.array(times)
    slower = 1 + counts[:, :1] / CACHED * [1, 1, 0]
    priced = counts * slower
    fitted = nnls(priced / measured[:, None], np.ones(len(times)))[0]
    for name, work, time in zip(names, works, times, strict=True):
        print(f"{name:52} {time / 1e3:8.1f} µs, estimated {work.time / 1e3:8.1f}")
    guesses = {
        "the prices in use": priced @ PRICES,
        "the best prices": priced @ fitted,
        "elements alone": counts[:, 0],
    }
    for name, guess in guesses.items():
        miss = np.log(guess / measured)
        miss -= miss.mean()
        print(
            f"{name}: off by {miss.std():.0%} rms, and at most {np.exp(abs(miss).max()):.2f} times"
        )
    print("best prices, in ns:", Work(*fitted.round(1).tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
