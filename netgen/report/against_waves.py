"""The report of a circuit that came from waveforms, with its error against those waveforms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.numerics.domains import PORT_UNITS, converted
from netgen.report.assess import POOR
from netgen.report.report import Report
from netgen.stamping.nodal import Analysis
from netgen.support.arrays import Reals
from netgen.values.circuit import Circuit
from netgen.values.model import Model, as_modes
from netgen.waveforms.evidence import excitation_near
from netgen.waveforms.identify import Identified
from netgen.waveforms.records import Records
from netgen.waveforms.signals import signals_of


@dataclass(frozen=True)
class Misfit:
    """The reflected waves' error over the incident waves, which is an error in S.

    Attributes:
        rms, max: over the ports, the experiments and the frequencies of the trusted band.
        noise: the `rms` that the records' noise alone would give.
    """

    rms: float
    max: float
    noise: float


def misfit(circuit: Circuit, model: Model, records: Records, z0: Reals, band: Reals) -> Misfit:
    """Drive the circuit with each recorded incident wave, and compare what it reflects.

    Each frequency's error is divided by the excitation there, or by the median excitation of the
    band where that is larger. The circuit's nodal analysis gives its whole response, and the
    poles of its model the part that comes after the record's end.
    """
    analysis, scale = Analysis(circuit, z0), model.z0 ** PORT_UNITS[model.domain]
    modes = as_modes(model).in_units(1 / records.unit, 1 / scale)
    poles, c, b = converted(modes, (model.domain, model.z0), ("s", z0)).unfolded()
    squares, largest, noise, excited, known = 0.0, 0.0, 0.0, 0.0, {}
    for incident, reflected, density in zip(records.a, records.b, records.noise, strict=True):
        inputs, outputs = signals_of([incident]), signals_of([reflected])
        omega = inputs.omega
        inside = (omega > 0) & (omega >= band[0] - omega[1]) & (omega <= max(band[-1], omega[1]))
        if len(incident) not in known:
            known[len(incident)] = analysis.s(omega[inside] * records.unit / (2 * np.pi))
        whole = np.einsum("kij,jk->ik", known[len(incident)], inputs.values[:, inside])
        states = (inputs.ends(poles)[:, :, 0] * b).sum(axis=1)
        late = c.T @ (states[:, None] / (1j * omega[inside] - poles[:, None]))
        level = excitation_near(omega, incident)[inside]
        weight = 1 / np.maximum(level, np.median(level))
        error = abs(whole - late - outputs.values[:, inside]) * weight
        squares, largest = squares + (error**2).mean(axis=0).sum(), max(largest, error.max())
        noise += 2 * ((density * weight) ** 2).sum()  # of the reflected and the incident wave
        excited += ((level * weight) ** 2).sum()
    return Misfit(
        float(np.sqrt(squares / excited)), float(largest), float(np.sqrt(noise / excited))
    )


def against_waves(
    report: Report, error: Misfit, found: Identified, tol: float, strict: bool
) -> Report:
    """Return the report with the error against the waveforms, and with what that implies."""
    notes, problems = list[str](), list[str]()
    unexplained = np.sqrt(max(error.rms**2 - (1.5 * error.noise) ** 2, 0))
    if unexplained > max(POOR, tol):
        problems.append(
            f"the fit is poor, at {error.rms:.2g} rms of the waveforms. Check that each record "
            "starts at rest, that the network is linear, and that its currents flow inwards."
        )
    elif error.rms > tol:
        why = "more poles do not help. Sample more finely, or try another --method."
        if error.noise > 0.5 * error.rms:
            noise, doubt = min(error.noise, error.rms), found.uncertainty
            why = f"their noise is about {noise:.2g}, and leaves S uncertain by {doubt:.2g}."
        elif report.rms > 0.7 * error.rms and report.rms > tol:
            why = "no passive circuit of a reasonable size comes closer."
        aim = "misses the tolerance" if strict else "is above the aim"
        text = f"the error of {error.rms:.2g} rms against the waveforms {aim} of {tol:g}: {why}"
        (problems if strict else notes).append(text)
    if found.uncertainty > max(POOR, tol):
        problems.append(
            f"the waveforms leave S uncertain by {found.uncertainty:.2g} rms. Record for longer, "
            "average more, or end the ports closer to the reference impedance."
        )
    if found.drift > max(tol, 2 * found.uncertainty):
        text = (
            f"the records end before the response does, and S changes by {found.drift:.2g} rms if "
            "they end a little sooner, so it may be that far off. Record for longer."
        )
        (problems if found.drift > max(POOR, tol) else notes).append(text)
    report = replace(report, tol=tol, rms=error.rms, max=error.max)
    return replace(report, warnings=(*report.warnings, *notes)).with_problems(*problems)
