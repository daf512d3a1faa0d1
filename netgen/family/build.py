"""The stages of a family's build, and what they return."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netgen.diagnosis.findings import diagnose
from netgen.diagnosis.unmeasured import with_blanks_noted
from netgen.differential.checks import pair_checks
from netgen.differential.choice import with_pairs
from netgen.emit.dialects import DIALECTS
from netgen.emit.names import doubts_about_parameter, stem_of
from netgen.emit.render import render
from netgen.errors import NetgenError
from netgen.family.inputs import FamilyInputs
from netgen.family.member import Member
from netgen.family.model import FamilyModel
from netgen.family.report import FamilyReport, header, summary
from netgen.family.search import FamilySearch, check_size
from netgen.family.stamp import circuit_at, parameter_of
from netgen.family.validation import validate_without, warnings_between_files
from netgen.options import Options
from netgen.pipeline import subcircuit_name, with_verification
from netgen.report.assess import assess
from netgen.report.explain import without_advice_to_keep_gain
from netgen.report.report import Report
from netgen.scorecard.card import scorecard
from netgen.search.outcome import Outcome, Written
from netgen.search.task import Task
from netgen.support.blas import one_blas_thread
from netgen.support.clock import Clock
from netgen.support.files import PathLike, check_output, write_atomically
from netgen.support.units import spice_number
from netgen.values.circuit import Circuit
from netgen.values.model import Model
from netgen.values.network import Network

ROUTE = "lossless network between resistors"
PROBES = np.geomspace(1e-4, 1e3, 60)  # times the band: where the circuit's gain is measured


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """One subcircuit with a parameter.

    Attributes:
        report: every figure and warning.
        netlist: the text of the subcircuit.
        name: the subcircuit's name.
    """

    report: FamilyReport
    netlist: str
    name: str
    _model: FamilyModel
    _networks: tuple[Network, ...]
    _options: Options
    _inputs: tuple[str, ...]

    def __repr__(self) -> str:
        warnings = (f"warning: {warning}" for warning in self.report.warnings)
        return "\n".join([summary(self.report, self.name), *warnings])

    def at(self, value: float) -> Model:
        """Return the model that the subcircuit is at this value."""
        return self._model.layout.model(self._model.at(spice_number(value)), self._networks[0].z0)

    def write(self, path: PathLike) -> None:
        """Write the netlist, wholly or not at all, and never over an input."""
        check_output(path, self._inputs)
        write_atomically(path, self.netlist)


def _task_of(network: Network, options: Options, clock: Clock) -> Task:
    """Return the task of one file, whose fit has shown that a family can hold it."""
    findings = diagnose(network)
    if findings.active:
        cause = f"the data has a gain of {findings.gain:.3g}, and a family is always passive."
        raise NetgenError(f"{cause} Build each file on its own.", network.source)
    card = scorecard(network, options.tol, options.weight, pair_checks)
    task = Task(network, card, findings, options, clock)
    least_states = task.fits.plain.modes.order // 2  # reduction may halve the fit
    check_size(least_states, network.ports, network.source)
    return task


def _member(value: float, task: Task) -> Member:
    accurate = task.fits.accurate
    return Member(value, accurate.target.card, accurate.origin.fitted)


def _assessed(task: Task, family_model: FamilyModel, value: float) -> Report:
    """Return the report of the family's circuit at one file's value, against that file."""
    network = task.network
    origin = task.fits.accurate.origin
    circuit = circuit_at(family_model, value, network.names, task.options)
    outcome = Outcome(
        model=family_model.layout.model(family_model.at(value), network.z0),
        written=Written(circuit, task.card.network, tuple(PROBES * network.frequency[-1])),
        fitted=origin.fitted,
        method=origin.method,
        route=ROUTE,
        passed_test=True,
        test="construction",
        stalled=origin.stalled,
    )
    report = without_advice_to_keep_gain(assess(outcome, task))
    return report.strictly() if task.options.strict else report


def compile_family(given: FamilyInputs, options: Options, clock: Clock) -> Family:
    """Return the subcircuit of networks at rising values of the parameter."""
    parameter = given.parameter
    values = given.values
    networks = given.networks
    name = subcircuit_name(options, stem_of([one.source for one in networks]))
    first, pairing = with_pairs(networks[0], options.differential)
    with one_blas_thread():
        paired = (with_pairs(one, first.pairs or None)[0] for one in networks)
        tasks = [_task_of(with_blanks_noted(network), options, clock) for network in paired]
        members = [_member(value, task) for value, task in zip(values, tasks, strict=True)]
        search = FamilySearch(members, tasks)
        best = search.best()
        family_model = best.family_model
        without = [search.without(k, best) for k in range(1, len(members) - 1)]
        reports = [
            replace(_assessed(task, family_model, value), pairing=pairing)
            for value, task in zip(values, tasks, strict=True)
        ]
        inner = [
            validate_without(members, networks, k, family_model, rest)
            for k, rest in enumerate(without, 1)
        ]
    report = FamilyReport(
        parameter=parameter,
        default=values[(len(values) - 1) // 2],
        values=values,
        files=tuple(reports),
        left_out=(None, *(one.rms for one in inner), None),
        unit=given.unit,
        _family_warnings=(
            *given.warnings,
            *doubts_about_parameter(parameter, options.dialect),
            *warnings_between_files(parameter, values, networks, inner),
        ),
    )
    inputs = tuple(os.path.abspath(one.source) for one in networks if one.source)
    built = Family(
        report, "", name, family_model, tuple(task.network for task in tasks), options, inputs
    )
    netlist = _netlist(built, options.dialect)
    return replace(built, netlist=netlist, report=replace(report, seconds=clock.seconds))


def circuit_of(family: Family) -> Circuit:
    """Return the circuit at the parameter's default."""
    names = family._networks[0].names
    return circuit_at(family._model, family.report.default, names, family._options)


def _netlist(family: Family, dialect: str) -> str:
    report, comments = family.report, header(family.report, family._options)
    swept = parameter_of(family._model, report.parameter, report.default, dialect)
    return render(circuit_of(family), family.name, comments, dialect, parameter=swept)


def verified(family: Family) -> Family:
    """Return the family with each file's verification in ngspice, at its value, in its report."""
    from netgen.verify.compare import verify

    dialect, report = family._options.dialect, family.report
    text = family.netlist if DIALECTS[dialect].is_spice else _netlist(family, "spice")
    files = [
        with_verification(
            one,
            network,
            text,
            dialect,
            partial(verify, network, parameters={report.parameter: value}),
        )
        for value, network, one in zip(report.values, family._networks, report.files, strict=True)
    ]
    return replace(family, report=replace(report, files=tuple(files)))
