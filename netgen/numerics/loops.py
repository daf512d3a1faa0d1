"""The feedback loops that resistors at its ports close around a network with gain.

A *termination* gives each port k a resistance rₖ, and is written as the real reflections
γₖ = (rₖ − z0) / (rₖ + z0), between −1 for a short and 1 for an open. With Γ = diag(γ), a network
that is stable between matched ports stays so if det(I − S(s)Γ) has no zero with Re s ≥ 0. By
Nyquist's criterion it has none if no eigenvalue of S(jω)Γ crosses the real axis at 1 or beyond.

A *ray* is a termination in which some port is open or shorted. It stands for all terminations tΓ
with 0 ≤ t ≤ 1, whose eigenvalues are t times its own. So if its eigenvalues cross the positive real
axis at λ at most, the network is stable for all t < 1/λ.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from netgen.numerics.linalg import scrambled
from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Indices, Mask, Reals

# The reflections at one port of a two-port's rays. They crowd towards an open or a short, where the
# loop through a nearly lossless port changes fastest.
TWO_PORT_REFLECTIONS = (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96)
# Up to this many ports, every mix of shorted, matched and open ports is a ray: 80 for four ports.
MOST_PORTS_IN_ALL_MIXES = 4
SCATTERED_RAYS = 24  # pseudo-random ones for more than two ports, of each of two kinds

# A loop gain at the first sample may be this large, if it points away from 1, and still pass for
# stable. A transistor with a low load shows about that much, and loses it towards DC.
LARGEST_FIRST_LOOP = 1.25
BISECTIONS = 10  # for the stable share of a ray, which they give to 0.1 %
# ‖Mⁿ‖^(1/n) bounds the eigenvalues of M. Squaring M this often makes the bound tight enough to
# spare most matrices their eigenvalue problem.
SQUARINGS = 4


def rays_for(ports: int) -> Reals:
    """Return rays (R, P) that cover all resistive terminations, alike and mixed."""
    if ports == 2:
        inner = np.array(TWO_PORT_REFLECTIONS)
        other = np.concatenate([[-1, 0, 1], inner, -inner])
        with_first_open = np.column_stack([np.ones(len(other)), other])
        half = np.vstack([with_first_open, with_first_open[:, ::-1]])
    elif ports <= MOST_PORTS_IN_ALL_MIXES:
        mixes = np.array(list(product((-1.0, 0.0, 1.0), repeat=ports)))
        half = np.vstack([mixes[mixes.any(axis=1)], _scattered_rays(ports)])
    else:
        corners = np.sign(scrambled(SCATTERED_RAYS, ports))
        half = np.vstack([np.ones(ports), np.eye(ports), corners, _scattered_rays(ports)])
    return np.unique(np.vstack([half, -half]), axis=0)


def _scattered_rays(ports: int) -> Reals:
    points = scrambled(SCATTERED_RAYS, ports)
    return points / abs(points).max(axis=1, keepdims=True)


# What samples of S show


def shows_stable(s: Complexes, terminations: Reals, largest_at_start: float = 1.0) -> Mask:
    """Say for each termination (T, P) whether these samples (K, P, P) show the network stable.

    The ports are terminated one after another. Each closes a loop with the gain Lₖ = γₖ·Γₖ, where
    Γₖ is the reflection into port k with the earlier ports terminated, and det(I − SΓ) is the
    product of the 1 − Lₖ. The samples show stability if, in the ports' order or in its reverse,

    - each |Lₖ| is below 1 wherever its phase passes through zero, and at the last sample, and
    - at the first sample, Re Lₖ < 1 and |Lₖ| < `largest_at_start`.

    A larger loop gain at an end may go on to encircle 1 outside the band, and shows nothing.
    """
    stable = np.zeros(len(terminations), bool)
    at_once = max(CHUNK_ENTRIES // s.size, 1)
    for order in (slice(None), slice(None, None, -1)):
        undecided = np.flatnonzero(~stable)
        for first in range(0, len(undecided), at_once):
            chosen = undecided[first : first + at_once]
            loops = _loop_gains(s[:, order, order], terminations[chosen, order])
            stable[chosen] = _stay_clear_of_one(loops, largest_at_start).all(axis=1)
    return stable


def stable_shares(s: Complexes, rays: Reals) -> Reals:
    """Return for each ray (R, P) the largest t ≤ 1 at which the samples show tΓ to be stable."""
    shares = np.ones(len(rays))
    limited = ~shows_stable(s, rays, LARGEST_FIRST_LOOP)
    stable = np.zeros(np.count_nonzero(limited))
    unstable = np.ones(len(stable))
    for _ in range(BISECTIONS):
        middle = (stable + unstable) / 2
        passes = shows_stable(s, middle[:, None] * rays[limited])
        stable = np.where(passes, middle, stable)
        unstable = np.where(passes, unstable, middle)
    shares[limited] = unstable
    return shares


def _loop_gains(s: Complexes, terminations: Reals) -> Complexes:
    """Return the loop gains Lₖ of `shows_stable`, shape (T, P, K)."""
    loops = np.empty((*terminations.shape, len(s)), complex)
    # S of the ports that are not yet terminated, shape (1 or T, ports, ports, K).
    rest = np.moveaxis(s, 0, 2)[None]
    for port, reflection in enumerate(terminations.T):
        loops[:, port] = reflection[:, None] * rest[:, 0, 0]
        with np.errstate(divide="ignore", invalid="ignore"):  # a loop gain of 1 fails the test
            returned = reflection[:, None] / (1 - loops[:, port])
            through_port = rest[:, 1:, :1] * returned[:, None, None] * rest[:, :1, 1:]
            rest = rest[:, 1:, 1:] + through_port
    return loops


def _stay_clear_of_one(loops: Complexes, largest_at_start: float) -> Mask:
    """Say for each loop gain (…, K) whether it meets both conditions of `shows_stable`."""
    before = loops[..., :-1]
    after = loops[..., 1:]
    with np.errstate(invalid="ignore"):
        crosses_axis = before.imag * after.imag <= 0
        # The sign of the point at which the chord between two samples meets the axis.
        on_positive_side = before.real * abs(after.imag) + after.real * abs(before.imag) >= 0
    is_large = np.maximum(abs(before), abs(after)) >= 1
    faces_one = np.maximum(before.real, after.real) > 0
    encircles = (crosses_axis & on_positive_side & faces_one & is_large).any(axis=-1)

    first = loops[..., 0]
    start_is_clear = (first.real < 1) & (abs(first) < largest_at_start)
    end_is_clear = abs(loops[..., -1]) < 1
    return start_is_clear & end_is_clear & ~encircles


# Where a model's eigenvalues cross the axis


class Crossings(NamedTuple):
    """L places at which an eigenvalue of SΓ crosses the positive real axis.

    Attributes:
        point, ray: (L,), the indices of the nearest frequency, and of the ray.
        step: (L,), the share of the way to the next frequency, negative for the one before.
        value: (L,), the eigenvalue where it crosses.
    """

    point: Indices
    ray: Indices
    step: Reals
    value: Reals


def crossings(s: Complexes, rays: Reals, floor: Reals) -> Crossings:
    """Return where the eigenvalues of a model's S (K, P, P) cross the axis above `floor` (R,).

    The frequencies must rise from 0 to ∞, closely enough to follow each eigenvalue to its nearest
    successor. At 0 and ∞, where S is real, each real eigenvalue counts as a crossing.
    """
    s = s.copy()
    s[[0, -1]] = s[[0, -1]].real  # rounding would move their eigenvalues off the axis
    batches = np.array_split(np.arange(len(rays)), 1 + len(rays) * s.size // CHUNK_ENTRIES)
    of_batches = []
    for batch in filter(len, batches):
        eigenvalues = _large_eigenvalues(s * rays[batch, None, None, :], floor[batch])
        point, ray, step, value = _crossings_of(eigenvalues)
        high = value > floor[batch[ray]]
        of_batches.append((point[high], batch[ray[high]], step[high], value[high]))
    return Crossings(*map(np.concatenate, zip(*of_batches, strict=True)))


def _crossings_of(eigenvalues: Complexes) -> Crossings:
    """Return where the eigenvalues (R, K, P) of R rays meet the real axis, on either side of 0."""
    before = eigenvalues[:, :-1]
    distances = abs(before[..., None] - eigenvalues[:, 1:, None, :])
    after = np.take_along_axis(eigenvalues[:, 1:], distances.argmin(axis=3), axis=2)

    ray, point, branch = np.nonzero(before.imag * after.imag < 0)
    start = before[ray, point, branch]
    end = after[ray, point, branch]
    share = start.imag / (start.imag - end.imag)
    # A locus is nearer to an arc than to its chord, so the magnitude is what is interpolated.
    side = np.sign(start.real + share * (end.real - start.real))
    value = side * (abs(start) + share * (abs(end) - abs(start)))
    nearest = np.round(share).astype(int)

    real_ray, real_point, real_branch = np.nonzero((eigenvalues.imag == 0) & (eigenvalues != 0))
    return Crossings(
        point=np.append(point + nearest, real_point),
        ray=np.append(ray, real_ray),
        step=np.append(share - nearest, np.zeros(len(real_ray))),
        value=np.append(value, eigenvalues[real_ray, real_point, real_branch].real),
    )


def _large_eigenvalues(matrices: Complexes, floor: Reals) -> Complexes:
    """Return the eigenvalues (R, K, P) of matrices (R, K, P, P), which are real at both ends of K.

    With more than two ports, zeros stand in where neither a matrix nor its neighbours along K can
    have an eigenvalue as large as its `floor` (R,).
    """
    ports = matrices.shape[-1]
    if ports == 1:
        return matrices[..., 0]
    if ports == 2:
        mean = (matrices[..., 0, 0] + matrices[..., 1, 1]) / 2
        half_difference = (matrices[..., 0, 0] - matrices[..., 1, 1]) / 2
        radius = np.sqrt(half_difference**2 + matrices[..., 0, 1] * matrices[..., 1, 0])
        return np.stack([mean - radius, mean + radius], axis=-1)

    power = matrices / floor[:, None, None, None]
    for _ in range(SQUARINGS):
        power = power @ power
    may_be_large = np.linalg.norm(power, axis=(2, 3)) > 1
    needed = may_be_large.copy()
    needed[:, 1:] |= may_be_large[:, :-1]
    needed[:, :-1] |= may_be_large[:, 1:]
    eigenvalues = np.zeros(matrices.shape[:3], complex)
    eigenvalues[needed] = np.linalg.eigvals(matrices[needed])
    # Only real arithmetic leaves a real eigenvalue with no imaginary part at all.
    eigenvalues[:, [0, -1]] = np.linalg.eigvals(matrices[:, [0, -1]].real)
    return eigenvalues


def eigenvalue_directions(s: Complexes, rays: Reals, near: Reals) -> tuple[Complexes, Complexes]:
    """Return u and v (L, P) for which uᴴSv is the eigenvalue of SΓ that is nearest to `near` (L,).

    With its right eigenvector x and its left one y, scaled to yᴴx = 1, they are u = y and v = Γx.
    To first order, a change ΔS then moves the eigenvalue by uᴴΔSv. The S are (L, P, P), and each
    has its own ray (L, P).
    """
    eigenvalues, right = np.linalg.eig(s * rays[:, None, :])
    left = np.linalg.pinv(right)
    branch = abs(eigenvalues - near[:, None]).argmin(axis=1)
    index = np.arange(len(s))
    return left[index, branch].conj(), rays * right[index, :, branch]
