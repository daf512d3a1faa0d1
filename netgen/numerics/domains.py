"""The conversion of a rational model between S, Y and Z, and to other reference impedances.

A model maps an input u to an output y. With each port's voltage and current made dimensionless by
its reference, v = V/√z0 and i = I·√z0, these are

    S:  u = (v + i)/2,  y = (v − i)/2        Y:  u = v,  y = i        Z:  u = i,  y = v

So the new input and output of each port are a constant mixture of the old ones. Solving for the new
input moves the poles, and can turn a pole into an s-term or an s-term into a pole. A descriptor
system covers all these cases alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes
from netgen.numerics.realise import diagonalise, state_space
from netgen.numerics.stability import FARTHEST_POLE
from netgen.support.arrays import Complexes, Reals

# The exponent k in H_physical = z0ᵏ·H·z0ᵏ, which gives the dimensionless H its siemens or ohms.
REFERENCE_EXPONENT = {"s": 0.0, "y": -0.5, "z": 0.5}
# A model with an s-term in both views has a defective eigenvalue μ = 0. A perturbation of this
# size, below the rounding of the other entries, gives it independent eigenvectors.
PERTURBATION = 1e-17
# The frequency at which d and e are read off. Any ω well inside the band would do.
PROBE_OMEGA = 0.7

# The matrices from a port's (u, y) to its (v, i).
_TO_VOLTAGE_AND_CURRENT = {
    "s": [[1, 1], [1, -1]],
    "y": [[1, 0], [0, 1]],
    "z": [[0, 1], [1, 0]],
}

View = tuple[str, Reals]  # a domain, and the ports' references (P,) in ohms


class _Descriptor(NamedTuple):
    """The system H(s) = C·(sE − A)⁻¹·B. Only the first `dynamic` columns of E are not zero."""

    e: Reals
    a: Reals
    b: Reals
    c: Reals
    dynamic: int

    def at(self, omega: float) -> Complexes:
        """Return H(jω), shape (P, P)."""
        return self.c @ np.linalg.solve(1j * omega * self.e - self.a, self.b)


def converted(modes: Modes, old: View, new: View, farthest: float = FARTHEST_POLE) -> Modes:
    """Return the same network in another view. The top of the band must be near ω = 1.

    Both models are dimensionless. Poles of the result that lie beyond `farthest` are taken to be
    infinite, and become part of its d and e. Its poles are not stabilised.
    """
    old_domain, old_z0 = old
    new_domain, new_z0 = new
    if old_domain == new_domain and np.array_equal(old_z0, new_z0):
        return modes
    system = _descriptor_system(modes, old, new)
    finite = _finite_terms(system, farthest, perturb=bool(modes.e.any()))

    # What the finite poles leave over is d + jω·e, so one frequency gives both.
    rest = system.at(PROBE_OMEGA) - finite.at(np.array([PROBE_OMEGA]))[0]
    e = np.zeros(rest.shape) if new_domain == "s" else rest.imag / PROBE_OMEGA
    return Modes(finite.poles, finite.c, finite.b, rest.real, e)


def _to_volts_and_amperes(view: View) -> Reals:
    """Return each port's matrix from the model's (u, y) to (V, I), shape (P, 2, 2)."""
    domain, z0 = view
    units = np.column_stack([np.sqrt(z0), 1 / np.sqrt(z0)])
    return units[:, :, None] * _TO_VOLTAGE_AND_CURRENT[domain]


def _descriptor_system(modes: Modes, old: View, new: View) -> _Descriptor:
    """Return the model as a system from the new input u′ to the new output y′.

    Its unknowns are the states x, the old input u, and the s-term's output w:

        s·x   = A·x + B·u
        s·e·u = w
        0     = u′ − (α·u + β·y),   where y = C·x + d·u + w is the old output
        y′    = γ·u + δ·y

    α, β, γ and δ hold one number for each port.
    """
    a, b, c = state_space(modes)
    states, ports = b.shape
    old_to_new = np.linalg.solve(_to_volts_and_amperes(new), _to_volts_and_amperes(old))
    (alpha, beta), (gamma, delta) = np.moveaxis(old_to_new, 0, 2)

    identity = np.eye(ports)
    zero = np.zeros((ports, ports))
    tall_zero = np.zeros((states, ports))
    # Each of these four gives its quantity from the unknowns (x, u, w).
    old_input = np.hstack([tall_zero.T, identity, zero])
    old_output = np.hstack([c, modes.d, identity])
    new_input = alpha[:, None] * old_input + beta[:, None] * old_output
    new_output = gamma[:, None] * old_input + delta[:, None] * old_output

    system_a = np.block([[a, b, tall_zero], [tall_zero.T, zero, identity], [-new_input]])
    system_b = np.vstack([tall_zero, zero, identity])
    system_e = np.zeros_like(system_a)
    system_e[:states, :states] = np.eye(states)
    system_e[states : states + ports, states : states + ports] = modes.e
    dynamic = states + ports if modes.e.any() else states
    return _Descriptor(system_e, system_a, system_b, new_output, dynamic)


def _finite_terms(system: _Descriptor, farthest: float, perturb: bool) -> Modes:
    """Return the system's terms whose poles lie within `farthest` of s = 1, with d = e = 0.

    A shift and inversion about s = 1, where a passive network has no pole, avoids a generalised
    eigenproblem. With M = (E − A)⁻¹E and F = (E − A)⁻¹B,

        H(s) = C·F − (s − 1)·C·M·(I + (s − 1)·M)⁻¹·F.

    So a term c·bᵀ/(λ − μ) of the state space (M, F, C·M) is a term (c/μ)·(b/μ)ᵀ/(s − p) of H, with
    p = 1 − 1/μ, plus a constant. Infinite poles have μ = 0.
    """
    dynamic = system.dynamic
    ports = len(system.c)
    zero = np.zeros((ports, ports))
    if dynamic == 0:
        no_vectors = np.zeros((0, ports), complex)
        return Modes(np.zeros(0, complex), no_vectors, no_vectors, zero, zero)

    solved = np.linalg.solve(system.e - system.a, np.hstack([system.e[:, :dynamic], system.b]))
    m = solved[:, :dynamic]
    f = solved[:, dynamic:]
    if perturb:
        m[:dynamic] += PERTURBATION * scrambled(dynamic, dynamic)
    inverted = diagonalise(m[:dynamic], f[:dynamic], system.c @ m, zero, zero)
    inverted = inverted.take(abs(inverted.poles) * farthest > 1)
    mu = inverted.poles
    return Modes(1 - 1 / mu, inverted.c / mu[:, None], inverted.b / mu[:, None], zero, zero)
