"""An identified model as network data, which the later stages treat like any other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from netgen.diagnosis.findings import Findings, diagnose
from netgen.options import Options
from netgen.scorecard.common_checks import DEFAULT_TOL, MISLEADING_RMS
from netgen.support.clock import Clock
from netgen.values.model import Model, as_model
from netgen.values.network import Network, references
from netgen.values.waveforms import Waveforms
from netgen.waveforms.identify import Identified, check_method, identify
from netgen.waveforms.records import Records, records_of

# Reduction and passivation get this share of the tolerance: the records have errors of their own.
SHARE = 0.5
NOISE_SHARE = 0.6  # or this share of the uncertainty, since a closer circuit would copy noise


@dataclass(frozen=True, eq=False)
class Sampled:
    """A model, the records and the evidence behind it, and its samples over the trusted band.

    `tol` is how closely a circuit is to follow those samples.
    """

    model: Model
    records: Records
    evidence: Identified
    network: Network
    findings: Findings
    tol: float


def identified(
    waves: Waveforms,
    options: Options,
    clock: Clock,
    z0: ArrayLike | None,
    band: tuple[float, float] | None,
) -> Sampled:
    """Identify S at these references, over the band that the records support or over `band`."""
    check_method(options.method)
    tol, ohms = options.tol or DEFAULT_TOL, waves.z0 if z0 is None else references(z0, waves.ports)
    records = records_of(waves, ohms, band, passive=options.passivity != "off")
    identification = identify(records, options.method, options.order, tol, clock, whole=bool(band))
    count = f"{len(waves.runs)} experiment{'s' * (len(waves.runs) > 1)}"
    extent = "the given band" if band else "the band that the data supports"
    origin = f"from {count} in time, over {extent}; errors are against the waveforms"
    network = Network(
        identification.omega * records.unit / (2 * np.pi),
        identification.modes.at(identification.omega),
        ohms,
        source=waves.sources[0],
        warnings=(*waves.warnings, *records.remarks),
        changes=(origin,),
    )
    # The samples of a stable model can have no fault of timing.
    findings = replace(
        diagnose(network),
        noise=identification.uncertainty,
        conjugated=False,
        advance=0.0,
        undersampled=False,
        causes=(),
    )
    if findings.active:
        hint = "the waveforms show gain. If the part has none, check that currents flow inwards."
        network = replace(network, warnings=(*network.warnings, hint))
    aim = min(
        max(SHARE * tol, NOISE_SHARE * identification.uncertainty, 1e-12), max(MISLEADING_RMS, tol)
    )
    model = as_model(identification.modes.in_units(records.unit), "s", ohms)
    return Sampled(model, records, identification, network, findings, aim)
