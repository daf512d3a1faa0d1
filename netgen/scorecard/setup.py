"""The choice of aims, reference impedances and limit on gain for some data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.diagnosis.findings import Findings
from netgen.errors import NetgenError
from netgen.numerics.gain import gain, passive_limit
from netgen.options import Options
from netgen.scorecard import aims
from netgen.scorecard.aims import Aim
from netgen.scorecard.parts import part_aim
from netgen.scorecard.target import DC_TOL, DEFAULT_TOL, Dc, Target
from netgen.support.arrays import Reals
from netgen.support.units import with_unit
from netgen.values import convert
from netgen.values.network import Network

ACTIVE_HEADROOM = 1.15  # an amplifier's model may have this much more gain than its data
MOST_SAMPLES = 12_000  # the search works on no more; the report uses all
ABOVE_NOISE = 2e3  # moving the reference magnifies the noise, which must stay small
FAR_REFERENCE = 12.0  # a port this far from its reference is fitted at its own typical impedance


def make_target(
    network: Network, options: Options, findings: Findings, domain: str = "s"
) -> Target:
    """Choose the aims, the reference and the limit on gain for this data."""
    network, tol = _fewer_samples(network), options.tol or DEFAULT_TOL
    limit, excess = passive_limit(domain), np.zeros(len(network.frequency))
    if options.passivity == "off" or (findings.active and domain != "s"):
        limit = np.inf
    elif findings.active:
        limit = ACTIVE_HEADROOM * findings.gain
    elif findings.gain > 1:
        excess = np.maximum(gain(network.s, "s") - 1, 0)
    suspect = bool(findings.conjugated or findings.advance)
    doubt = (
        aims.NOISE_MARGIN * np.maximum(aims.running(excess, 7, np.max) / 2, findings.noise)
        + aims.FINEST
    )
    wanted = _aims(
        network, "uniform" if suspect else options.weight, max(tol / DEFAULT_TOL, 1), findings.noise
    )
    chosen = tuple(aim.within(doubt) for aim in wanted)
    target = Target(
        network=network,
        domain=domain,
        z0=network.z0 if findings.active else _reference(network, chosen, tol, findings.noise),
        tol=tol,
        aims=chosen,
        first_aims=chosen,
        dc=None,
        limit=limit,
        floor=float(np.hypot(findings.noise, findings.passivity_floor * excess.any())),
        strict=options.tol is not None,
        suspect=suspect,
    )
    if domain != "s":
        _require_immittance(target)
    return target.with_dc(Dc(network.s[0].real, DC_TOL)) if network.frequency[0] == 0 else target


def _aims(network: Network, weight: str, scale: float, noise: float) -> list[Aim]:
    if weight == "uniform":
        return []
    found: list[Aim | None] = [aims.port_impedance(network, scale)]
    if weight == "relative":
        found.append(aims.relative(network, scale))
    found.append(part_aim(network, scale, noise))
    if weight == "impedance":
        found.append(aims.impedance_matrix(network, scale, np.inf))
    elif aims.typical_impedance(network).max() < aims.RAIL_OHMS:
        found.append(aims.impedance_matrix(network, scale, aims.RAIL_OPEN))
    if network.ports >= aims.MANY_PORTS:
        found.append(aims.largest_entry(network, scale * DEFAULT_TOL))
    return [aim for aim in found if aim is not None]


def _reference(network: Network, chosen: tuple[Aim, ...], tol: float, noise: float) -> Reals:
    """Move the reference of each port whose impedance matters and lies far from it."""
    if not chosen:
        return network.z0
    least = min(ABOVE_NOISE * noise + 1e-12, 1)
    own = np.clip(aims.typical_impedance(network), least * network.z0, network.z0 / least)
    far = abs(np.log(own / network.z0)) > np.log(FAR_REFERENCE)
    demand = np.median(tol * np.einsum("kii->ki", chosen[0].weight()), axis=0)
    rounded = 10 ** np.round(np.log10(np.clip(own, 1e-4, 1e5)))
    return np.where(far & (demand > 1.5), rounded, network.z0)


def _fewer_samples(network: Network) -> Network:
    count = len(network.frequency)
    if count <= MOST_SAMPLES:
        return network
    even = np.linspace(0, count - 1, MOST_SAMPLES - 500)
    kept = np.unique(np.concatenate([even, np.geomspace(1, count - 1, 500)]).astype(int))
    return replace(network, frequency=network.frequency[kept], s=network.s[kept])


def _require_immittance(target: Target) -> None:
    """Refuse data that has no Y, or no Z."""
    sign = 1 if target.domain == "y" else -1
    s = target.network.s[target.omega > 0]
    s = convert.renormalise(s, target.network.z0, target.z0)
    least = np.linalg.svd(np.eye(s.shape[1]) + sign * s, compute_uv=False)[:, -1]
    if np.median(least) < max(1e-8, 2 * target.floor) or least.min() < 1e-14:
        kind = "a short or a part in shunt" if sign > 0 else "an open or a part in series"
        hertz = with_unit(target.network.frequency[target.omega > 0][least.argmin()], "Hz")
        why = f"behaves like {kind}" if np.median(least) < 1e-3 else f"makes it infinite at {hertz}"
        cause = (
            f"{target.domain.upper()} does not exist for this data, which {why}. "
            "Leave out --domain, and the model is built in S, which always exists."
        )
        raise NetgenError(cause, target.network.source)
