"""Darlington synthesis: from a passive model of S to the circuit of `lossless.py`.

1. The states are changed so that xᵀx is the energy that they store, in such a way that the model
   dissipates in only P directions. That takes a Riccati equation.
2. The model is written as a nodal matrix on the ports and the states, with unit capacitors.
3. The skew part of that matrix is lossless, and becomes gyrators. Its symmetric part has rank P and
   is LLᵀ, which P unit resistors behind the gyrators L give.
4. The states are rotated into pairs, and scaled.

The method is that of Anderson and Vongpanitlerd, *Network Analysis and Synthesis* (1973).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from netgen.family.lossless import Layout, Variables
from netgen.numerics.riccati import solve_riccati
from netgen.support.arrays import Reals
from netgen.values.model import Model

# S is made smaller by this share, because the Riccati equation needs some loss in every direction.
ADDED_LOSS = 1e-5
LEAST_RATE = 1e-300  # keeps the logarithm finite for a state that is coupled to nothing


class _StateSpace(NamedTuple):
    """A dimensionless S = C (sI − A)⁻¹ B + D, with A (n, n), B (n, P), C (P, n) and D (P, P)."""

    a: Reals
    b: Reals
    c: Reals
    d: Reals


def synthesise(model: Model, unit: float) -> tuple[Layout, Reals]:
    """Return a layout, and the design variables (N,) at which it is this passive model of S.

    `unit` is the angular frequency that is to count as 1. The circuit's S differs from the model's
    by about `ADDED_LOSS`.
    """
    system = _dimensionless(model, unit)
    if model.states:
        system = _in_energy_coordinates(system)
    signs = _port_signs(system.d)
    layout = Layout(model.states, model.z0, signs, unit)
    variables = _as_gyrators(_nodal_matrix(system, signs), layout)
    return layout, _equilibrated(variables).flat()


def _dimensionless(model: Model, unit: float) -> _StateSpace:
    """Return the model in units of that frequency, with its `ADDED_LOSS`.

    Each block's states are scaled by √(‖C‖² / −trace A), over that block. All blocks then have
    observability Gramians of about the same size, which keeps the Riccati equation well scaled.
    """
    a = model.a / unit
    sizes = [len(block) for block in model.blocks]
    block_of_state = np.repeat(np.arange(len(sizes)), sizes)
    output_power = np.bincount(block_of_state, (model.c**2).sum(axis=0))
    damping = np.bincount(block_of_state, -a.diagonal())
    scale = np.sqrt(output_power / damping)[block_of_state]
    b = model.b / unit * scale[:, None]
    c = (1 - ADDED_LOSS) * model.c / scale
    d = (1 - ADDED_LOSS) * model.d
    return _StateSpace(a, b, c, d)


def _in_energy_coordinates(system: _StateSpace) -> _StateSpace:
    """Return the same S with states x for which xᵀx is the most energy that the ports can draw.

    In the given states that energy is xᵀXx, where X is the least solution of the bounded-real
    Riccati equation. With this measure of energy the dissipation has rank P, so P resistors
    suffice.
    """
    a, b, c, d = system
    # The solution needs no check: it only starts a fit, and any variables give a passive circuit.
    storage = solve_riccati(a, b, c.T @ c, c.T @ d, np.eye(len(d)) - d.T @ d).x
    energies, directions = np.linalg.eigh(storage)
    # A state that the ports cannot see has no energy, or by rounding a negative one.
    roots = np.sqrt(np.maximum(energies, np.finfo(float).eps * energies[-1]))
    to_new = (directions * roots).T
    to_old = directions / roots
    return _StateSpace(to_new @ a @ to_old, to_new @ b, c @ to_old, d)


def _port_signs(d: Reals) -> Reals:
    """Return ±1 for each port, such that diag(signs)·S has a finite admittance at infinity.

    That needs diag(signs) + D to be far from singular. It is eliminated port by port, and each sign
    is that of the entry which it is added to, so that every pivot is at least 1 in magnitude.
    """
    signs = np.ones(len(d))
    remaining = d
    for port in range(len(d)):
        signs[port] = 1 if remaining[0, 0] >= 0 else -1
        pivot = remaining[0, 0] + signs[port]
        remaining = remaining[1:, 1:] - np.outer(remaining[1:, 0], remaining[0, 1:]) / pivot
    return signs


def _nodal_matrix(system: _StateSpace, signs: Reals) -> Reals:
    """Return the conductances (P + n, P + n) of a circuit that has diag(signs)·S as its S.

    Its nodes are the ports and then the states, each of which also has a unit capacitor. With the
    waves a = (v + i)/√2 and b = (v − i)/√2, the signs taken into C and D, and E = (I + D)⁻¹,

        [  i  ]   [ 2E − I    −√2·EC  ] [v]
        [ −x′ ] = [ −√2·BE   BEC − A  ] [x]
    """
    identity = np.eye(len(signs))
    a = system.a
    b = system.b
    c = signs[:, None] * system.c
    inverse = np.linalg.inv(identity + signs[:, None] * system.d)
    return np.block(
        [
            [2 * inverse - identity, -(2**0.5) * inverse @ c],
            [-(2**0.5) * b @ inverse, b @ inverse @ c - a],
        ]
    )


def _as_gyrators(nodal: Reals, layout: Layout) -> Variables:
    """Return the design variables of a nodal matrix with unit capacitors and a loss of rank P."""
    ports = layout.ports
    skew = (nodal - nodal.T) / 2
    rotation = np.eye(len(nodal))  # of the states only, which leaves their capacitors as they are
    rotation[ports:, ports:] = _rotation_into_pairs(skew[ports:, ports:])
    skew = rotation.T @ skew @ rotation
    loss = rotation.T @ (nodal + nodal.T) @ rotation / 2

    # The loss is LLᵀ, where L (P + n, P) holds the gyrators from every node to the P resistors.
    conductances, directions = np.linalg.eigh(loss)
    to_resistors = directions[:, -ports:] * np.sqrt(abs(conductances[-ports:]))

    hub = np.zeros((layout.hub_size, layout.hub_size))
    hub[:ports, :ports] = skew[:ports, :ports]
    hub[:ports, ports:] = to_resistors[:ports]
    return Variables(
        hub=hub[layout.hub_triangle],
        couplings=np.hstack([skew[:ports, ports:].T, -to_resistors[ports:]]),
        pairs=skew[ports:, ports:].diagonal(1)[::2],
        log_capacitances=np.zeros(layout.states),
    )


def _rotation_into_pairs(skew: Reals) -> Reals:
    """Return the orthogonal Q for which QᵀKQ of a skew K has only 2×2 blocks, and any zeros last.

    That is the real Schur form of K.
    """
    if not len(skew):
        return skew
    form, rotation = schur(skew)
    first_of_pair = np.flatnonzero(form.diagonal(-1))
    paired = np.column_stack([first_of_pair, first_of_pair + 1]).ravel()
    single = np.setdiff1d(np.arange(len(skew)), paired)
    return rotation[:, np.append(paired, single)]


def _equilibrated(variables: Variables) -> Variables:
    """Return the same circuit, with capacitors for which no gyrator at a state exceeds 1.

    Dividing a state's gyrators by √r and its capacitor by r changes nothing at the ports. Here r is
    the rate at which the state exchanges energy: Σ couplings², plus its pair's share. Equal changes
    of the design variables then matter about equally, at any decade of frequency.
    """
    pair_count = len(variables.pairs)
    paired = 2 * pair_count
    hub_size = variables.couplings.shape[1]

    # Rotate each pair so that its first state takes most of the coupling to the hub. A reflection,
    # whose determinant is −1, reverses the pair's gyrator.
    couplings = variables.couplings.copy()
    by_pair = couplings[:paired].reshape(pair_count, 2, hub_size)
    rotations = np.linalg.svd(by_pair)[0]
    couplings[:paired] = (rotations.swapaxes(1, 2) @ by_pair).reshape(paired, hub_size)
    pairs = variables.pairs * np.linalg.det(rotations)

    rates = (couplings**2).sum(axis=1) + LEAST_RATE
    first = slice(0, paired, 2)
    second = slice(1, paired, 2)
    rates[first] += abs(pairs)
    rates[second] += pairs**2 / rates[first]
    return Variables(
        hub=variables.hub,
        couplings=couplings / np.sqrt(rates)[:, None],
        pairs=pairs / np.sqrt(rates[first] * rates[second]),
        log_capacitances=-np.log(rates),
    )
