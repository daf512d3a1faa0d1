"""The same rational network as S, Y or Z, and at other references."""

from __future__ import annotations

import numpy as np

from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes
from netgen.numerics.realise import diagonalise, state_space
from netgen.numerics.stability import FARTHEST
from netgen.support.arrays import Reals

PORT_UNITS = {"s": 0.0, "y": -0.5, "z": 0.5}  # physical H is z0ᵏ·H·z0ᵏ of the dimensionless one

View = tuple[str, Reals]  # a domain and its references


def _to_port(view: View) -> Reals:
    """Return, for each port, the matrix from the model's (input, output) to (v, i); (P, 2, 2)."""
    domain, z0 = view
    mixing = {"s": [[1, 1], [1, -1]], "y": [[1, 0], [0, 1]], "z": [[0, 1], [1, 0]]}[domain]
    return np.column_stack([np.sqrt(z0), 1 / np.sqrt(z0)])[:, :, None] * mixing


def converted(modes: Modes, old: View, new: View, farthest: float = FARTHEST) -> Modes:
    """Return the dimensionless model in another view. The top of the band must be near ω = 1.

    An s-term in one view is a pole in another, so poles beyond `farthest` become d and e.
    """
    if old[0] == new[0] and np.array_equal(old[1], new[1]):
        return modes
    a, b, c = state_space(modes)
    count, ports = b.shape
    (uu, uy), (yu, yy) = np.moveaxis(np.linalg.solve(_to_port(new), _to_port(old)), 0, 2)
    # A descriptor system in (x, u, w), with w = s·e·u and the old output y = Cx + du + w.
    one, zero, none = np.eye(ports), np.zeros((ports, ports)), np.zeros((count, ports))
    output = np.hstack([c, modes.d, one])
    own = np.hstack([none.T, one, zero])
    drive = uu[:, None] * own + uy[:, None] * output
    static = np.block([[a, b, none], [none.T, zero, one], [-drive]])
    dynamic = np.zeros_like(static)
    dynamic[:count, :count], dynamic[count : count + ports, count : count + ports] = (
        np.eye(count),
        modes.e,
    )
    feed, read = np.vstack([none, zero, one]), yu[:, None] * own + yy[:, None] * output
    # With M = (E − A)⁻¹E the response is C(I + (s − 1)M)⁻¹B: an eigenvalue μ is a pole at 1 − 1/μ.
    kept = count + ports * bool(modes.e.any())
    solved = np.linalg.solve(dynamic - static, np.hstack([dynamic[:, :kept], feed]))
    m, fed = solved[:, :kept], solved[:, kept:]
    # An s-term in both views is a double μ = 0, whose eigenvectors a nudge tells apart.
    m[:kept] += 1e-17 * scrambled(kept, kept) * modes.e.any()
    terms = diagonalise(m[:kept], fed[:kept], read @ m, zero, zero) if kept else modes
    terms = terms.take(abs(terms.poles) * farthest > 1)
    mu = terms.poles[:, None]
    finite = Modes(1 - 1 / terms.poles, terms.c / mu, terms.b / mu, zero, zero)
    # The rest is d + s·e, which one frequency gives.
    probe = 0.7j
    rest = (
        read @ np.linalg.solve(probe * dynamic - static, feed)
        - finite.at(np.array([probe.imag]))[0]
    )
    e = zero if new[0] == "s" else rest.imag / probe.imag
    return Modes(finite.poles, finite.c, finite.b, rest.real, e)
