"""Compare the five fitters on the same data, as Markdown tables.

    python benchmarks/fitters.py [FILE...]
    python benchmarks/fitters.py --waveforms

The first table is each method's own fit and the finished build. The second gives vector fitting
in s and in z the same order and counts the relocations that each needs. Times are processor time.
With --waveforms, the table is of the methods on ngspice's transients of two circuits.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.interpolate  # noqa: F401  (loaded before any clock starts)

import netgen
from netgen.fitting import loewner
from netgen.fitting.vf import rounds
from netgen.fitting.vf.entries import combined_responses, fit_residues
from netgen.fitting.vf.iteration import Fit
from netgen.fitting.vf.poles import starting_poles
from netgen.options import Options
from netgen.scorecard.card import scorecard
from netgen.scorecard.target import Target, target_of
from netgen.search.fits import DEPTH
from netgen.search.fitters import fitter
from netgen.support.arrays import rms
from netgen.support.blas import one_blas_thread
from netgen.support.clock import Clock
from netgen.waveforms import bcfh, subspace, zdvf
from netgen.waveforms.evidence import from_target

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
# What an iteration is: a relocation, a pencil, a factorised Hankel matrix, an expansion point.
STEPS = {
    "vf": (Fit, "relocated"),
    "loewner": (loewner, "interpolants"),
    "zdvf": (zdvf.Circle, "relocated"),
    "4sid": (subspace.Subspace, "__init__"),
    "bcfh": (bcfh.Moments, "hop"),
}
RELOCATIONS, LEAN = 15, 0.55
CONVERGED = 1.1  # times the least error that the method reaches


@contextmanager
def counting(method: str) -> Iterator[mock.Mock]:
    owner, name = STEPS[method]
    with mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)) as calls:
        yield calls


def error_of(model: netgen.Model, network: netgen.Network) -> float:
    return rms(model.s(network.frequency, network.z0) - network.s)


def compared(network: netgen.Network, target: Target, method: str) -> list[str]:
    fit = fitter(method)
    try:
        with counting(method) as calls:
            fit(target, None, Clock())
    except netgen.NetgenError:
        return ["refused", *[""] * 6]
    start = time.process_time()
    model = fit(target, None, Clock())
    fitted = time.process_time()
    report = netgen.build(network, method=method).report
    built = time.process_time()
    own = [
        model.order,
        calls.call_count,
        f"{error_of(model, network):.1e}",
        f"{fitted - start:.2f}",
    ]
    return [*map(str, own), str(report.elements), f"{report.rms:.1e}", f"{built - fitted:.2f}"]


def convergence(target: Target, order: int) -> list[list[float]]:
    """Return the error in S after each relocation, in s and in z, from each one's usual start."""
    samples, circle = target.samples(order), zdvf.Circle(from_target(target))
    in_s = Fit(starting_poles(target.view.omega, order), combined_responses(samples))
    in_z = circle.evidence.trial(circle.start(order))
    errors: list[list[float]] = [[], []]
    for _ in range(RELOCATIONS):
        in_s, in_z = in_s.relocated(), circle.relocated(in_z)
        for found, poles in zip(errors, (in_s.poles, in_z.poles), strict=True):
            model = target.view.model(fit_residues(poles, samples))
            found.append(error_of(model, target.card.network))
    return errors


def table(heading: str, rows: list[list[str]]) -> str:
    columns = heading.split(", ")
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def main(paths: list[Path]) -> None:
    fits, races = [], []
    for path in paths:
        network = netgen.read(path)
        card = scorecard(network, Options().tol, Options().weight)
        target = target_of(card.pursuing_share(DEPTH).without_extrapolation(), 1.0)
        for k, method in enumerate(STEPS):
            fits.append(["" if k else path.name, method, *compared(network, target, method)])
        # With poles to spare, any start converges at once: a lean order is the harder test.
        full = rounds.fit(target, None, Clock()).order
        for order in (full, 2 * max(round(LEAN * full / 2), 1)):
            races.append([path.name if order == full else "", str(order)])
            for errors in convergence(target, order):
                # An error far below the aim has converged for every purpose.
                good = np.array(errors) <= max(CONVERGED * min(errors), 0.1 * card.tol)
                races[-1] += [str(good.argmax() + 1), f"{errors[1]:.1e}", f"{min(errors):.1e}"]
    fit = "order, iterations, rms of fit, seconds to fit"
    print(table(f"data, method, {fit}, elements, rms of netlist, seconds to build", fits))
    each = "{0}: iterations, {0}: rms after 2, {0}: least rms"
    print("\n" + table(f"data, order, {each.format('s')}, {each.format('z')}", races))


def on_waveforms() -> None:
    sys.path.insert(0, str(EXAMPLES.parent))
    from tests.waveforms import benches

    spoilers = {"clean": lambda waves: waves, "0.1 % noise": benches.noisy, "cut": benches.cut}
    methods, rows = ("auto", "zdvf", "4sid", "bcfh"), []
    for circuit, behind, load in (("rlc", 50, 50), ("coupled_line", 20, 200)):
        for words, spoil in spoilers.items():
            waves = spoil(benches.transients(circuit, "gauss", behind, load))
            rows.append([circuit, words])
            for method in methods:
                start = time.process_time()
                result = netgen.build(waves, method=method)
                seconds, top = time.process_time() - start, result.report.band[1] / 1e9
                error = benches.error_in_ngspice(result, circuit)
                rows[-1].append(f"{error:.1e} to {top:.1f} GHz, {seconds:.1f} s")
    print(table(", ".join(["circuit", "record", *methods]), rows))


if __name__ == "__main__":
    with one_blas_thread():
        if sys.argv[1:] == ["--waveforms"]:
            on_waveforms()
        else:
            main([Path(word) for word in sys.argv[1:]] or sorted(EXAMPLES.glob("*.s?p")))
