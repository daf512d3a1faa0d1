"""Prove a subcircuit against waveforms: replay each experiment in ngspice.

Each port gets the recorded v + z0·i behind a resistor z0. The true network would answer with the
recorded voltage, whatever the experiment's own terminations were. Sources and answers pass the
same low-pass filter, so that the subcircuit is judged in the excited band.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from netgen.support.arrays import Reals
from netgen.support.files import PathLike, prepare_folder, write_atomically
from netgen.support.units import with_unit
from netgen.transient.sources import Source
from netgen.values.waveforms import Waveforms
from netgen.verify.ngspice import Ngspice
from netgen.verify.subcircuit import read_subcircuit
from netgen.verify.verdict import TransientCheck, Verification
from netgen.verify.watchdog import NgspiceError
from netgen.waveforms.records import PER_PERIOD, STEP, Records, low_passed, records_of

LIMIT = 0.01  # of the sources' height, to which the record's noise is added
NOISE_PEAK = 5.0  # standard deviations
FILTER = (0.7, 4.0, 5.0)  # cutoff, length and shape: 1 % is left at the top of the band
MOST_PERIODS = 150  # ngspice searches a PWL source from its start at every step
SUBSTEPS = 3  # of ngspice, for each sample: its trapezoidal rule then keeps the phase of a line
QUIET = 1e-5  # of the height: a source that stays below this is left out


def replay(
    waves: Waveforms,
    netlist_path: PathLike,
    *,
    band: tuple[float, float] | None = None,
    name: str | None = None,
    keep: PathLike | None = None,
) -> Verification:
    """Run the subcircuit in a SPICE file through the experiments, and compare the voltages.

    Args:
        waves: the experiments; fewer than there are ports will do.
        netlist_path: any tool's file with a linear subcircuit of P, P + 1 or 2P pins.
        band: in Hz; by default the excited one.
        name: which subcircuit, where several fit.
        keep: a folder in which to leave the decks and ngspice's output.
    """
    ohms = waves.z0
    simulator = Ngspice(read_subcircuit(netlist_path, waves.ports, name), waves.ports)
    records = records_of(waves, ohms, band, passive=False, complete=False)
    checks, trouble = [], None
    try:
        for index in range(len(waves.runs)):
            checks.append(_replayed(simulator, records, index, ohms, Path(waves.label(index)).name))
    except NgspiceError as error:
        trouble = str(error)
    if keep is not None:
        _keep(simulator.files, Path(keep), [netlist_path, *filter(None, waves.sources)])
    stimulus = f"the recorded waves, up to {with_unit(records.unit / (2 * np.pi), 'Hz', 3)}"
    cause = next(filter(None, [*(one.fault for one in checks), trouble]), None)
    return Verification(None, stimulus, tuple(checks), cause)


def _replayed(
    simulator: Ngspice, records: Records, index: int, ohms: Reals, label: str
) -> TransientCheck:
    step, end = STEP / records.unit, MOST_PERIODS * PER_PERIOD
    a, b = (x[index][:end] * np.sqrt(ohms) for x in (records.a, records.b))
    height = 2 * np.ptp(low_passed(a, *FILTER), axis=0).max()
    drive, wanted = (low_passed(x, *FILTER) / height for x in (2 * a, a + b))
    drive[0], time = 0, step * np.arange(len(a))
    sources = {
        port: Source(time, volts) for port, volts in enumerate(drive.T) if np.ptp(volts) > QUIET
    }
    own, volts = simulator.transient(f"run{index + 1}", ohms, sources, step / SUBSTEPS, time[-1])
    got = np.column_stack([np.interp(time, own, one) for one in volts.T])
    # The part of the noise that passes the filter, in the source and in the answer.
    noise = records.noise[index] * np.sqrt(2 * ohms.max() / (np.pi * STEP * len(records.a[index])))
    limit = LIMIT + float(NOISE_PEAK * noise / height)
    error = float(abs(got - wanted).max())
    band = (0.0, float(records.unit / (2 * np.pi)))
    return TransientCheck(f"replay of {label}", error, limit, band, time, got, wanted)


def _keep(files: dict[str, str], folder: Path, inputs: list[PathLike]) -> None:
    prepare_folder(folder, files, inputs)
    for file, text in files.items():
        write_atomically(folder / file, text)
