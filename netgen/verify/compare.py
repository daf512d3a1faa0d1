"""Prove a subcircuit in ngspice: AC against the data, and transients against its convolution."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from netgen.support.files import PathLike, prepare_folder, write_atomically
from netgen.transient.spectrum import interpolate
from netgen.values.network import Network
from netgen.verify.ac import check_ac
from netgen.verify.ngspice import Ngspice
from netgen.verify.plan import Plan, Trial, plan_transients
from netgen.verify.subcircuit import read_subcircuit
from netgen.verify.verdict import TransientCheck, Verification
from netgen.verify.watchdog import NgspiceError

TRANSIENT_LIMIT = 0.01  # of the source's height, to which the reference's own doubt is added
KEPT = [
    "device.sub",
    *(f"{deck}.{end}" for deck in ("ac", "open", "matched") for end in ("cir", "log", "txt")),
]


def verify(
    network: Network,
    netlist_path: PathLike,
    *,
    name: str | None = None,
    keep: PathLike | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Verification:
    """Run the subcircuit in a SPICE file and compare it with the data.

    Args:
        network: the data.
        netlist_path: any tool's file with a linear subcircuit of P, P + 1 or 2P pins.
        name: which subcircuit, where several fit.
        keep: a folder in which to leave the decks and ngspice's output.
        parameters: values for some of the subcircuit's parameters, by name.
    """
    subcircuit = read_subcircuit(netlist_path, network.ports, name, parameters)
    simulator = Ngspice(subcircuit, network.ports)
    if keep is not None:
        prepare_folder(Path(keep), KEPT, [netlist_path, network.source])
    ac, stimulus, transients, trouble = None, "none", list[TransientCheck](), None
    try:
        ac = check_ac(network, simulator, subcircuit.elements)
        plan = plan_transients(network, subcircuit.elements)
        stimulus = plan if isinstance(plan, str) else plan.words
        if isinstance(plan, Plan):
            for trial in plan.trials:
                transients.append(_check_transient(simulator, plan, trial))
    except NgspiceError as error:
        trouble = str(error)
    if keep is not None:
        for file, text in simulator.files.items():
            write_atomically(Path(keep, file), text)
    faults = [ac.fault if ac else None, *(one.fault for one in transients), trouble]
    return Verification(ac, stimulus, tuple(transients), next(filter(None, faults), None))


def _check_transient(simulator: Ngspice, plan: Plan, trial: Trial) -> TransientCheck:
    volts_of = {1: plan.stimulus.expression(), -1: f"-({plan.stimulus.expression()})"}
    source = {port: volts_of[sign] for port, sign in enumerate(plan.drive.tolist()) if sign}
    time, volts = simulator.transient(trial.label, trial.ohms, source, trial.step, plan.time[-1])
    with np.errstate(all="ignore"):
        waves = np.nan_to_num(interpolate(time, volts, np.clip(plan.time, time[0], time[-1])))
    error = float(abs(waves - trial.reference).max())
    limit = TRANSIENT_LIMIT + trial.doubt
    return TransientCheck(trial.words, error, limit, plan.time, waves, trial.reference)
