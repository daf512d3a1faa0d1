"""The stages in order."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from netgen.diagnosis.findings import Findings, diagnose
from netgen.emit.dialects import DIALECTS
from netgen.emit.names import check_name, legal_name, with_port_names
from netgen.emit.render import check_template, render
from netgen.errors import NetgenError
from netgen.options import Options
from netgen.report.assess import POOR, assess
from netgen.report.report import Report
from netgen.report.text import header
from netgen.result import Result
from netgen.scorecard.target import DEFAULT_TOL
from netgen.search.driver import Outcome, search
from netgen.stamping.stamp import stamp
from netgen.support.clock import Clock
from netgen.support.files import PathLike, is_saved_model
from netgen.support.threads import one_blas_thread
from netgen.values.circuit import Circuit
from netgen.values.model import Model, as_model
from netgen.values.network import Network, references
from netgen.values.waveforms import Waveforms

if TYPE_CHECKING:
    from netgen.verify.verdict import Verification

Reader = Callable[[PathLike], Network]
Check = Callable[[Path], "Verification"]  # of a netlist, where the data is not a Network


def compile_network(network: Network, options: Options, clock: Clock) -> Result:
    """Return the model, circuit, report and netlist of the data."""
    name = subcircuit_name(options, PurePath(network.source).stem)
    if options.template:
        check_template(options.template)
    with one_blas_thread():
        with clock.stage("diagnose"):
            findings = diagnose(network)
        outcome = _searched(network, findings, options, clock)  # fit, passivate, sparsify
        with clock.stage("stamp"):
            circuit = circuit_of(outcome.model, outcome.passive, network.names, options)
        with clock.stage("assess"):
            report = assess(circuit, outcome, network, findings, options)
    report = replace(report, names=network.names)
    result = emitted(outcome.model, circuit, report, name, network.source, options, clock)
    return replace(result, network=network, _fitted=outcome.fitted)


def _searched(network: Network, findings: Findings, options: Options, clock: Clock) -> Outcome:
    if options.delay == "off":
        return search(network, findings, options, clock)
    from netgen.delay.choice import search_with_delays

    return search_with_delays(network, findings, options, clock)


def compile_saved(path: PathLike, options: Options, clock: Clock) -> Result:
    """Return a new circuit and netlist of a saved model, which is not fitted again."""
    from netgen.report.saved import load_saved, reassess

    options.refuse_fitting(path)
    with clock.stage("read"):
        saved = load_saved(path)
    name = subcircuit_name(options, saved.name)
    with one_blas_thread():
        with clock.stage("stamp"):
            circuit = circuit_of(saved.model, saved.report.passive, saved.report.names, options)
        with clock.stage("assess"):
            report = reassess(circuit, saved)
    return emitted(saved.model, circuit, report, name, saved.path, options, clock)


def compile_file(path: PathLike, read: Reader, options: Options, clock: Clock) -> Result:
    """Compile a file of data, which `read` reads, or a saved model."""
    if is_saved_model(path):
        return compile_saved(path, options, clock)
    with clock.stage("read"):
        network = read(path)
    return compile_network(network, options, clock)


def verified(result: Result, dialect: str, check: Check | None = None) -> Result:
    """Return the result with its verification in ngspice, by `check` if given, in its report."""
    import tempfile

    from netgen.verify.compare import verify

    assert result.network is not None
    text, report = result.netlist, result.report
    if not DIALECTS[dialect].ngspice_reads:
        text = render(result.circuit, result.name)
        note = f"ngspice cannot read the {dialect} dialect, so it ran the same circuit as spice."
        report = replace(report, warnings=(*report.warnings, note))
    with tempfile.TemporaryDirectory(prefix="netgen-") as folder:
        netlist = Path(folder, "netlist.sub")
        netlist.write_bytes(text.encode())
        try:
            found = check(netlist) if check else verify(result.network, netlist)
            report = replace(report, verification=found)
        except NetgenError as error:
            report = report.with_problems(f"the netlist could not be verified: {error.cause}")
    return replace(result, report=report)


def subcircuit_name(options: Options, fallback: str) -> str:
    name = legal_name(fallback, options.dialect) if options.name is None else options.name
    check_name(name, options.dialect)
    return name


def circuit_of(model: Model, passive: bool, names: Sequence[str], options: Options) -> Circuit:
    if options.noise == "thermal":
        from netgen.stamping.noise import stamp_with_noise

        if not passive:
            cause = "this model is not passive, so its noise does not follow from its loss."
            raise NetgenError(f"{cause} Leave out --noise thermal.")
        circuit = stamp_with_noise(model.core, options.form, options.pins)
    else:
        circuit = stamp(model.core, options.form, options.pins)
    if model.delays:
        from netgen.stamping.lines import with_lines

        circuit = with_lines(circuit, model.delays)
    if options.noise in DIALECTS[options.dialect].silenced_for:
        from netgen.stamping.noise import silenced

        circuit = silenced(circuit)
    return with_port_names(circuit, names)


def emitted(
    model: Model,
    circuit: Circuit,
    report: Report,
    name: str,
    source: str,
    options: Options,
    clock: Clock,
) -> Result:
    if clock.interrupted:
        note = "the build was interrupted, and this is the best model found until then."
        report = replace(report, warnings=(*report.warnings, note))
    with clock.stage("emit"):
        comments = header(report, circuit, options)
        netlist = render(circuit, name, comments, options.dialect, options.template)
    report = replace(report, seconds=clock.seconds, stages=dict(clock.stages))
    inputs = [source, options.template.path if options.template else ""]
    kept = tuple(os.path.abspath(path) for path in inputs if path)
    return Result(model, circuit, report, netlist, name, None, None, kept)


def compile_waveforms(
    waves: Waveforms,
    options: Options,
    clock: Clock,
    z0: ArrayLike | None = None,
    band: tuple[float, float] | None = None,
) -> Result:
    """Return the model, circuit, report and netlist of the experiments.

    The result's network is the identified S over the trusted band, or over `band` (Hz).
    """
    from netgen.report.against_waves import against_waves, misfit
    from netgen.waveforms.identify import NOISE_SHARE, SHARE, check_method, identify
    from netgen.waveforms.records import records_of

    check_method(options.method)
    name, tol = subcircuit_name(options, stem_of(waves.sources)), options.tol or DEFAULT_TOL
    ohms = waves.z0 if z0 is None else references(z0, waves.ports)
    with one_blas_thread():
        with clock.stage("identify"):
            records = records_of(waves, ohms, band, passive=options.passivity != "off")
            found = identify(records, options.method, options.order, tol, clock, whole=bool(band))
        model = as_model(found.modes.in_units(records.unit), "s", ohms)
        count = f"{len(waves.runs)} experiment{'s' * (len(waves.runs) > 1)}"
        kind = "given" if band else "trusted"
        network = Network(
            found.omega * records.unit / (2 * np.pi),
            found.modes.at(found.omega),
            ohms,
            source=waves.sources[0],
            warnings=(*waves.warnings, *records.remarks),
            changes=(f"from {count} in time: the band is the {kind} one, the error against them",),
        )
        findings = _findings(network, found.uncertainty)
        if findings.active:
            hint = "the waveforms show gain. If there is none, check that currents flow inwards."
            network = replace(network, warnings=(*network.warnings, hint))
        aim = min(max(SHARE * tol, NOISE_SHARE * found.uncertainty, 1e-12), max(POOR, tol))
        inner = replace(options, tol=aim, method=found.method)
        outcome = search(network, findings, inner, clock, given=lambda *_: model)
        route = ", ".join([found.route, *outcome.route.split(", ")[1:]])
        outcome = replace(outcome, method=found.method, route=route)
        with clock.stage("stamp"):
            circuit = circuit_of(outcome.model, outcome.passive, network.names, options)
        with clock.stage("assess"):
            # The samples are the model's own: only a gross miss of them is worth a word.
            lenient = replace(inner, tol=max(POOR, tol))
            report = assess(circuit, outcome, _above_dc(network), findings, lenient)
            error = misfit(circuit, outcome.model, records, ohms, found.omega)
    report = against_waves(report, error, found, tol, strict=options.tol is not None)
    low, top = network.frequency[[0, -1]].tolist()
    samples = sum(len(run.time) for run in waves.runs)
    report = replace(report, names=network.names, band=(low, top), samples=samples)
    result = emitted(outcome.model, circuit, report, name, "", options, clock)
    inputs = (*result._inputs, *(os.path.abspath(path) for path in waves.sources if path))
    return replace(result, network=network, _fitted=outcome.fitted, _inputs=inputs)


def replayed(result: Result, waves: Waveforms, dialect: str) -> Result:
    """Return the result with the replay of the experiments in ngspice in its report."""
    from netgen.verify.replay import replay

    band = result.report.band
    return verified(result, dialect, lambda netlist: replay(waves, netlist, band=band))


def stem_of(paths: Sequence[str]) -> str:
    """Return ``line`` for ``line_1.csv`` and ``line_2.csv``: what the files' names share."""
    stems = list(dict.fromkeys(PurePath(path).stem for path in paths))
    shared = re.sub(r"[-_. \d]+$", "", os.path.commonprefix(stems))  # noqa: RUF071
    return shared if shared and len(stems) > 1 else stems[0]


def _above_dc(network: Network) -> Network:
    above = network.frequency > 0
    return replace(network, frequency=network.frequency[above], s=network.s[above])


def _findings(network: Network, uncertainty: float) -> Findings:
    """Return the diagnosis of a stable model's samples, which can have no fault of timing."""
    timely = {"conjugated": False, "advance": 0.0, "undersampled": False, "causes": ()}
    return replace(diagnose(network), noise=uncertainty, **timely)  # type: ignore[arg-type]
