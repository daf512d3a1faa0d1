"""The joint fit of a line's two ends, each a passive and reciprocal matrix with fixed poles.

An end has the ports of its side and one port for each line. The ends are linear in their
coefficients, so passivity is a set of cuts that stay valid. S is not, because of the echoes: with
the waves a into all ports, dS = aᵀ·dH·a, and Gauss-Newton steps within the cuts find the fit.
Frequency is in units of the top of the band, and time in periods of that frequency.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netgen.delay.paths import Paths
from netgen.delay.sweep import Sweep
from netgen.numerics.basis import as_pairs, partial_fractions
from netgen.numerics.delays import closed, incident_waves
from netgen.numerics.dual import multipliers
from netgen.numerics.gain import violations
from netgen.numerics.modes import count_states
from netgen.passivity import sampling
from netgen.support.arrays import Complexes, Indices, Reals
from netgen.support.clock import Clock

REAL_RATIO = 2.8  # between the real poles, which follow the skin effect and the dielectric
SLOWEST = 10.0  # times below the first sample: a blocking capacitor has its pole down there
FASTEST = 8.0  # times the band; a faster real pole looks like a constant
OVERLAP = 1.2  # a complex pole's damping over the spacing, so that together they are smooth
REACH = 1.3  # times the band: complex poles go on so far, so that its top is no edge to them
ROUND_TRIP = 2.3  # times its delay: how long an end answers, before it rings
OUTSIDE = 1e-2  # the weight of a change above the band against one within it, for damping
REGULARISATION = 0.15  # of the aim: what a response of 1 above the band costs
FIRST_DAMPING, LEAST_DAMPING = 1e-2, 1e-4
FIRMEST = 1e3  # the weight at 0 Hz: the Gram matrix squares it, and must keep some digits
STEPS, CUT_ROUNDS = 14, 3
SLOW = 0.96  # two steps in a row that leave this share of the error are the last
SETBACK = 1.05  # a step may raise the error so much, as new cuts come to bind
MOST_CUTS = 150  # added in a round
LEFT_OVER = 0.05  # of the aim: the excess gain that is left for the compiling of the ends to remove


class End:
    """The functions from which one end is built, orthonormal over the samples."""

    def __init__(self, ports: Indices, poles: Complexes, sweep: Sweep) -> None:
        """`ports` are its places in the whole matrix."""
        self.ports, self.poles = ports, poles
        self.rows, self.columns = np.triu_indices(len(ports))
        self.grid = sampling.grid(self.poles, len(ports))
        above = self.grid[self.grid > 1.1]
        inside = self._raw(sweep.frequency) * sweep.weight
        outside = self._raw(above) / np.sqrt(len(above))
        both = as_pairs(np.hstack([inside, OUTSIDE * outside]))
        u, sizes, _ = np.linalg.svd(both, full_matrices=False)
        self._mixing = (u / np.maximum(sizes, 1e-9 * sizes[0])).T
        self.on_sweep, self.on_grid = self.functions(sweep.frequency), self.functions(self.grid)
        beyond = self._mixing @ as_pairs(outside)
        self.beyond = beyond @ beyond.T
        self.shape = len(self.rows), len(self._mixing)

    def _raw(self, frequency: Reals) -> Complexes:
        paired = self.poles[self.poles.imag > 0]
        damping = -np.concatenate([self.poles, paired]).real[:, None]
        fractions = partial_fractions(self.poles, frequency) * damping
        return np.vstack([fractions, np.ones(len(frequency))])

    def functions(self, frequency: Reals) -> Complexes:
        """Return every function at these frequencies, shape (M, K)."""
        return self._mixing @ self._raw(frequency)

    def matrices(self, x: Reals, functions: Complexes) -> Complexes:
        """Return the end's S (K, n, n) for coefficients (entries · M,)."""
        entries = (x.reshape(self.shape) @ as_pairs(functions)).view(complex).T
        s = np.empty((len(entries), len(self.ports), len(self.ports)), complex)
        s[:, self.rows, self.columns] = s[:, self.columns, self.rows] = entries
        return s

    def nearest(self, values: Complexes, weight: Reals) -> Reals:
        """Return the coefficients (V, M) of about the best fit to samples (V, K)."""
        return as_pairs(values * weight**2) @ as_pairs(self.on_sweep).T

    def gathered(self, matrices: Complexes) -> Complexes:
        """Return the derivative of Σ matrices·H by each entry of the symmetric H, (K, entries)."""
        both = matrices[:, self.rows, self.columns] + matrices[:, self.columns, self.rows]
        return both * np.where(self.rows == self.columns, 0.5, 1)


class Layout(NamedTuple):
    """The delay that each end keeps, one way, and the further time for which it may ring."""

    lengths: tuple[float, float]
    ringing: float

    def poles(self, frequency: Reals) -> list[Complexes]:
        """Return the poles of each end, for samples at these frequencies."""
        return [_poles(ROUND_TRIP * length + self.ringing, frequency) for length in self.lengths]

    def size(self, paths: Paths, frequency: Reals) -> tuple[int, int]:
        """Return the number of coefficients of both ends, and of functions of the longer one."""
        functions = [count_states(poles) + 1 for poles in self.poles(frequency)]
        ports = np.array([len(side) + len(paths.delays) for side in paths.sides])
        return int(ports * (ports + 1) // 2 @ functions), max(functions)


def _poles(span: float, frequency: Reals) -> Complexes:
    """Return poles for a slow tail, and for any response that lasts as long as `span`."""
    lowest = max(frequency[frequency > 0][0] / SLOWEST, 1e-8)
    count = int(np.log(FASTEST / lowest) / np.log(REAL_RATIO)) + 2
    pairs = (1j * np.arange(1, REACH * span + 1) - OVERLAP) / span
    return np.concatenate([-np.geomspace(lowest, FASTEST, count), pairs])


class Joint:
    """Both ends for given lengths, and the lines that are left between them.

    Attributes:
        lengths, delays: the delay that each end keeps, and those of the lines, (N,).
        ends: the functions of each.
    """

    def __init__(self, sweep: Sweep, paths: Paths, layout: Layout) -> None:
        lengths, poles = layout.lengths, layout.poles(sweep.frequency)
        self._sweep, ports, lines = sweep, sweep.s.shape[1], len(paths.delays)
        self.lengths, self.delays = lengths, paths.delays - sum(lengths)
        self._phase = 2 * np.pi * np.outer(sweep.frequency, self.delays)
        self.ends = [
            End(np.append(side, ports + k * lines + np.arange(lines)), poles[k], sweep)
            for k, side in enumerate(paths.sides)
        ]
        self._split, self._size = int(np.prod(self.ends[0].shape)), ports + 2 * lines
        self._x, self._error = self._start(paths, lengths), np.inf
        self._weight = sweep.weight.copy()
        self._cuts, (self._dual, self._leeway) = np.zeros((0, len(self._x))), np.zeros((2, 0))

    def at(self, side: int, frequency: Reals) -> Complexes:
        """Return the S of one end, shape (K, n, n)."""
        end = self.ends[side]
        return end.matrices(np.split(self._x, [self._split])[side], end.functions(frequency))

    def s(self, frequency: Reals) -> Complexes:
        """Return the S of the whole, shape (K, P, P)."""
        core = self._core(self._x, [end.functions(frequency) for end in self.ends])
        return closed(core, 2 * np.pi * np.outer(frequency, self.delays))

    def _start(self, paths: Paths, lengths: tuple[float, float]) -> Reals:
        """Give each end half of each wave's loss, and no reflection."""
        sweep, (near, far) = self._sweep, paths.sides
        across = sweep.s[:, near][:, :, far]
        waves = np.einsum("in,kij,jn->nk", paths.shapes[0], across, paths.shapes[1])
        turn = -2j * np.pi * sweep.frequency
        longer = self.ends[int(np.argmax(lengths))]
        own = np.exp(turn * max(lengths))  # centres the pulse in the time that the functions span
        waves = waves * np.exp(-turn * paths.delays[:, None]) * own
        smooth = longer.nearest(waves, sweep.weight) @ longer.on_sweep / own
        signs = np.where(smooth[:, : len(turn) // 8 + 1].real.sum(axis=1) < 0, -1.0, 1.0)
        smooth *= signs[:, None]
        root = np.sqrt(abs(smooth)) * np.exp(0.5j * np.unwrap(np.angle(smooth)))
        shapes, parts = (paths.shapes[0], paths.shapes[1] * signs), []
        for end, shape, length in zip(self.ends, shapes, lengths, strict=True):
            s = np.zeros((len(end.ports), len(end.ports), len(turn)), complex)
            s[: len(shape), len(shape) :] = shape[:, :, None] * root * np.exp(turn * length)
            parts.append(end.nearest(s[end.rows, end.columns], sweep.weight).ravel())
        return np.concatenate(parts)

    def _core(self, x: Reals, functions: list[Complexes] | None = None) -> Complexes:
        functions = functions or [end.on_sweep for end in self.ends]
        core = np.zeros((functions[0].shape[1], self._size, self._size), complex)
        for end, part, own in zip(self.ends, np.split(x, [self._split]), functions, strict=True):
            core[:, end.ports[:, None], end.ports] = end.matrices(part, own)
        return core

    def _misfit(self, x: Reals) -> float:
        residual = closed(self._core(x), self._phase) - self._sweep.s
        return float(np.linalg.norm(residual * self._weight[:, None, None]) / len(residual[0]))

    def _normal_equations(self, regularisation: float) -> tuple[Reals, Reals]:
        """Return the Gram matrix and the descent, both of P² times the mean square error."""
        core, squared = self._core(self._x), self._weight**2
        waves = incident_waves(core, self._phase)
        residual = self._sweep.s - core[:, : waves.shape[2]] @ waves
        own, descent = [waves[:, end.ports] for end in self.ends], []
        for end, a in zip(self.ends, own, strict=True):
            pull = end.gathered(a.conj() @ residual @ a.conj().swapaxes(1, 2))
            descent.append(end.nearest(pull.T, self._weight).ravel())
        near, both, far = (
            _gram(self.ends[i], self.ends[j], own[i].conj() @ own[j].swapaxes(1, 2), squared)
            for i, j in ((0, 0), (0, 1), (1, 1))
        )
        gram = np.block([[near, both], [both.T, far]])
        prior = np.zeros_like(gram)
        for end, at in zip(self.ends, (slice(self._split), slice(self._split, None)), strict=True):
            prior[at, at] = np.kron(np.eye(end.shape[0]), regularisation**2 * end.beyond)
        return gram + prior, np.concatenate(descent) - prior @ self._x

    def _new_cuts(self, x: Reals, tolerance: float) -> tuple[Reals, Reals, float]:
        """Return the rows r of the worst violated cuts r·x ≤ 1, the excess that each may keep, and
        the rms excess in the band."""
        rows, excesses, leeways, inside = [], [], [], 0.0
        for side, (end, part) in enumerate(zip(self.ends, np.split(x, [self._split]), strict=True)):
            (k, excess), u, v = violations(end.matrices(part, end.on_grid), "s", 1)
            slope = end.gathered(u.conj()[:, :, None] * v[:, None, :])
            row = np.zeros((len(k), len(x)))
            block = (slope[:, :, None] * end.on_grid.T[k, None, :]).real
            np.split(row, [self._split], axis=1)[side][:] = block.reshape(len(k), len(part))
            rows.append(row)
            excesses.append(excess)
            leeways.append(np.where(k, tolerance, min(tolerance, LEFT_OVER * self._sweep.dc_tol)))
            inside += np.gradient(np.minimum(end.grid, 1))[k] @ excess**2 / len(end.ports) ** 2
        excess, leeway = np.concatenate(excesses), np.concatenate(leeways)
        worst = np.argsort(-excess / leeway)[: min(np.sum(excess > leeway), MOST_CUTS)]
        return np.vstack(rows)[worst], leeway[worst], float(np.sqrt(inside))

    def _step(self, inverse: Reals, descent: Reals, tolerance: float) -> tuple[Reals, float]:
        """Return the best point of the linearised problem within the cuts, and its excess."""
        free = self._x + inverse @ descent
        moves = self._cuts @ inverse
        x = free
        for done in range(CUT_ROUNDS + 1):
            if len(moves):
                gram = moves @ self._cuts.T
                length = np.sqrt(gram.diagonal())
                scaled = gram / np.outer(length, length), (self._cuts @ free - 1) / length
                self._dual = multipliers(*scaled, self._dual, self._leeway / length / 2)
                x = free - (self._dual / length) @ moves
            new, leeway, excess = self._new_cuts(x, tolerance)
            if done == CUT_ROUNDS or not len(new):
                break
            self._cuts, moves = np.vstack([self._cuts, new]), np.vstack([moves, new @ inverse])
            self._dual = np.append(self._dual, np.zeros(len(new)))
            self._leeway = np.append(self._leeway, leeway)
        binding = self._dual > 0
        self._cuts, self._dual = self._cuts[binding], self._dual[binding]
        self._leeway = self._leeway[binding]
        return x, excess

    def settle(self, aim: float, enough: float, clock: Clock) -> None:
        """Step until the error is `enough` or stops falling. `aim` is the error that matters."""
        self._descend(aim, enough, clock)
        # At 0 Hz many pairs of ends give the same S. Held there from the start, they would stay
        # with a pair that does not suit the other frequencies.
        if (firm := min(enough / self._sweep.dc_tol, FIRMEST)) > self._weight[0]:
            self._weight[0] = firm
            self._error = float(np.hypot(self._error, self._misfit(self._x)))
            self._descend(aim, enough, clock)

    def _descend(self, aim: float, enough: float, clock: Clock) -> None:
        damping, slow, equations = FIRST_DAMPING, 0, None
        regularisation = REGULARISATION * aim * self._sweep.s.shape[1]
        for _ in range(STEPS):
            gram, descent = equations = equations or self._normal_equations(regularisation)
            inverse = np.linalg.inv(gram + damping * np.eye(len(gram)))
            x, excess = self._step(inverse, descent, LEFT_OVER * aim)
            error = float(np.hypot(self._misfit(x), excess))
            slow = slow + 1 if error > SLOW * self._error else 0
            if error < SETBACK * self._error:
                self._x, self._error, equations = x, error, None
                damping = max(damping / 5, LEAST_DAMPING)
            else:
                damping *= 10
            clock.tell(f"fitting the ends of a line: error {self._error:.1e}")
            if slow == 2 or self._error < enough or clock.must_end(0.4):
                break


def _gram(left: End, right: End, overlap: Complexes, squared: Reals) -> Reals:
    """Return one block of the Gram matrix, from the waves' overlap āₗaᵣᵀ (K, nₗ, nᵣ)."""
    block = np.empty((*left.shape, *right.shape))
    functions = as_pairs(left.on_sweep * squared)
    for entry, (i, j) in enumerate(zip(left.rows, left.columns, strict=True)):
        links = right.gathered(overlap[:, i, :, None] * overlap[:, j, None, :]) * (1 + (i != j))
        weighted = as_pairs(links.T[:, None, :] * right.on_sweep).reshape(-1, len(functions.T))
        block[entry] = (functions @ weighted.T).reshape(block.shape[1:])
    return block.reshape(np.prod(left.shape), -1)
