"""A circuit with the network's true thermal noise, or with none at all.

A passive network at temperature T emits waves with the correlation kT(I − SSᴴ) (Bosma), or in the
other domains 2kT(H + Hᴴ) (Twiss). A spectral factor W of that matrix shares the model's A and C.
So the model gets P more ports, each ended in one noisy resistor, which reach the real ones by W.
"""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.numerics.domains import PORT_UNITS
from netgen.passivity.sampling import grid
from netgen.stamping.stamp import stamp
from netgen.support.arrays import Reals, adjoint
from netgen.values.circuit import GROUND, Circuit, Element, check_kinds, renamed
from netgen.values.model import Model

# A lossless direction has no factor, so this share of kT is added: the least of them that works.
FLOORS = (1e-9, 1e-8, 1e-7, 1e-6)
ACCURACY = 2e-3  # of the noise power in every direction: 0.01 dB
ROUNDING = 1e-10  # of the largest entry of Y or Z, which is huge at a lossless pole
CHECKED_POINTS = 400  # at most; an error of the factor is broad, since it shares the model's poles
DC_PATH = 1e6  # a silent conductance keeps a resistor this many times weaker, for its DC path
OPEN = 1e11  # ohms: the noise of this is 2e-9 of that of a 50 Ω port


def stamp_with_noise(model: Model, form: str, pins: str) -> Circuit:
    """Return the circuit of a passive model, with the thermal noise of its loss."""
    count = model.ports
    circuit = stamp(_with_noise_ports(model), form, pins)
    real, extra = circuit.ports[:count], circuit.ports[count:]
    kept = {node for port in real for node in port}
    names = {minus: GROUND for _, minus in extra if minus not in kept}
    names |= {plus: f"noise{k}" for k, (plus, _) in enumerate(extra, 1)}
    sources = (Element("R", *one, noisy=True) for one in zip(extra, model.z0.tolist(), strict=True))
    own = tuple(pin for pin in circuit.pins if pin in kept)
    return renamed(Circuit(own, real, (*circuit.elements, *sources)), names)


def silenced(circuit: Circuit) -> Circuit:
    """Return the circuit with each resistor's work done by a VCCS, which has no noise anywhere."""
    # Of these kinds, only a resistor makes noise.
    check_kinds(circuit.elements, ("R", "C", "G", "T"), "the removal of noise")
    elements: list[Element] = []
    for one in circuit.elements:
        if one.kind == "R" and not one.noisy and abs(one.value) < OPEN:
            weak = min(DC_PATH * abs(one.value), OPEN)
            source = Element("G", one.nodes * 2, 1 / one.value - 1 / weak)
            elements += [one._replace(value=weak), source]
        else:
            elements.append(one)
    return replace(circuit, elements=tuple(elements))


def _with_noise_ports(model: Model) -> Model:
    """Return the 2P-port [[H, W], [0, matched]]."""
    unit = float(np.sqrt(abs(model.poles).max() * abs(model.poles).min())) if model.states else 1.0
    scale = model.z0 ** PORT_UNITS[model.domain]
    size = _state_sizes(model, scale, unit)
    blocks = tuple(block / unit for block in model.blocks)
    b, c = model.b / scale / (unit * size[:, None]), model.c * size / scale[:, None]
    d, zero = model.d / np.outer(scale, scale), np.zeros_like(model.d)
    into, direct = spectral_factor(Model(blocks, b, c, d, zero, model.domain, model.z0))
    # A matched resistor gives a wave of kT, where Y and Z need sources of 2kT.
    drive, matched = (scale, zero) if model.domain == "s" else (2**0.5 * scale, np.diag(scale**2))
    return Model(
        model.blocks,
        np.hstack([model.b, unit * size[:, None] * into * drive]),
        np.vstack([model.c, np.zeros_like(model.c)]),
        np.block([[model.d, scale[:, None] * direct * drive], [zero, matched]]),
        np.block([[model.e, zero], [zero, zero]]),
        model.domain,
        np.tile(model.z0, 2),
    )


def _state_sizes(model: Model, scale: Reals, unit: float) -> Reals:
    """Return a unit for each state that gives each block's B and C the same norm, shape (n,)."""
    block = np.repeat(
        np.arange(len(model.blocks)), np.array([len(one) for one in model.blocks], int)
    )
    into = np.bincount(block, np.sum((model.b / scale / unit) ** 2, axis=1))
    out = np.bincount(block, np.sum((model.c.T / scale) ** 2, axis=1))
    alive = into * out > 0
    return (np.where(alive, into, 1) / np.where(alive, out, 1))[block] ** 0.25


def spectral_factor(model: Model) -> tuple[Reals, Reals]:
    """Return L (n, P) and K (P, P) of W = C(sI − A)⁻¹L + K, for a dimensionless model.

    W·Wᴴ is I − S·Sᴴ, or H + Hᴴ. Each solution is checked against that before it is returned.
    """
    for floor in FLOORS:
        try:
            into, direct = _riccati(model, floor)
        except (np.linalg.LinAlgError, ValueError):
            continue
        if _error(model, replace(model, b=into, d=direct), floor) < ACCURACY:
            return into, direct
    cause = "the thermal noise of this model cannot be computed to 0.01 dB."
    raise NetgenError(f"{cause} Try --domain s or a larger --tol, or leave out --noise.")


def _riccati(model: Model, floor: float) -> tuple[Reals, Reals]:
    """Solve AX + XAᵀ + Q + LLᵀ = 0, XCᵀ + N + LKᵀ = 0 and KKᵀ = R: the dual KYP equations."""
    from scipy.linalg import LinAlgWarning, solve_continuous_are

    a, b, c, d, one = model.a, model.b, model.c, model.d, np.eye(model.ports)
    if model.domain == "s":
        q, cross, r = b @ b.T, b @ d.T, (1 + floor) * one - d @ d.T
    else:
        q, cross, r = np.zeros_like(a), -b, d + d.T + floor * one
    direct = np.linalg.cholesky(r)
    if not model.states:
        return b, direct
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", LinAlgWarning)  # the result is checked
        x = solve_continuous_are(a.T, c.T, q, -r, s=cross)
    return -np.linalg.solve(direct, (x @ c.T + cross).T).T, direct


def _error(model: Model, factor: Model, floor: float) -> float:
    """Return the largest relative error of the noise power, over directions and frequencies."""
    omega = grid(model.poles, model.ports)[:-1]
    hertz = omega[:: 1 + len(omega) // CHECKED_POINTS] / (2 * np.pi)
    h, w, one = model.response(hertz), factor.response(hertz), np.eye(model.ports)
    wanted = (one - h @ adjoint(h) if model.domain == "s" else h + adjoint(h)) + floor * one
    powers, directions = np.linalg.eigh(wanted)
    unresolved = FLOORS[-1] + ROUNDING * abs(h).max(axis=(1, 2))
    whiten = directions / np.sqrt(abs(powers) + unresolved[:, None])[:, None, :]
    return float(
        abs(np.linalg.eigvalsh(adjoint(whiten) @ (w @ adjoint(w) - wanted) @ whiten)).max()
    )
