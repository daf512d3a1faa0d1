"""The residue fit, by which every method judges a set of poles, on waveforms or on samples of S."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netgen.fitting.vf.entries import combined_responses
from netgen.numerics.basis import as_pairs, partial_fractions, to_complex
from netgen.numerics.linalg import whitener
from netgen.numerics.modes import Modes, count_states
from netgen.numerics.realise import from_residues
from netgen.scorecard.target import Target
from netgen.support.arrays import Complexes, Mask, Reals, rms
from netgen.waveforms.excitation import slope_spectrum
from netgen.waveforms.records import Records
from netgen.waveforms.signals import Signals, signals_of

# An identified model is known only through the waveforms, so it gets this share of the tolerance.
ACCURACY = 0.1
RELAXATION = 8  # above the band, the error that is allowed grows with this power of frequency
SCATTER = 0.3  # and its standard error in the band, at this share
WEAKEST = 0.1  # of the typical excitation: weaker bins are not weighted up any further
# S is of order 1 where nothing excites it, too. Rows at these frequencies say so, as faintly
ANYWHERE = np.concatenate([np.linspace(0, 1, 16, endpoint=False), 1 + 0.05 * 1.6 ** np.arange(16)])
REGULARISATION = 0.3  # as this share of the residual.
TAME = 3.0  # times the gain in the band: more outside it makes passivation slow and costly
FAR_OFF = 15.0  # a larger `error` is for want of poles, and is no reason for more regularisation
CAUTION = 1.3  # cross-validation counts each unknown this many times, or it follows noise


@dataclass(frozen=True, eq=False)
class Trial:
    """The best residues for some poles.

    Attributes:
        poles: (M,), one of each pair.
        error: the rms of the weighted residual.
        score: what `error` would be on new data, by generalised cross-validation.
        coefficients: (V, N + 1, J), for each output, function of the basis and input.
        residual: (V, K), weighted, at the measured bins.
        spread: W, with WᵀW the covariance of one output's coefficients for a `error` of 1.
    """

    poles: Complexes
    error: float
    score: float
    coefficients: Reals
    residual: Complexes
    spread: Reals

    @property
    def order(self) -> int:
        return count_states(self.poles)

    def modes(self) -> Modes:
        """Return Gilbert's minimal realisation: a pole stands as often as its residue has rank."""
        x = self.coefficients.swapaxes(1, 2)
        residues = np.moveaxis(to_complex(x[..., :-1], self.poles.imag > 0), 2, 0)
        return from_residues(self.poles, residues, x[..., -1], np.zeros_like(x[..., -1]))

    def uncertainty(self, omega: Reals) -> Reals:
        """Return the standard error of S that the residual implies, as an rms over the entries."""
        basis = np.vstack([partial_fractions(self.poles, omega), np.ones(len(omega))])
        columns = self.spread.reshape(len(self.spread), len(basis), -1)
        root = np.linalg.qr(columns.swapaxes(1, 2).reshape(-1, len(basis)), "r")
        return max(self.score, 1) * np.linalg.norm(root @ basis, axis=0) / np.sqrt(columns.shape[2])


@dataclass(frozen=True, eq=False)
class Evidence:
    """Outputs that are to be explained as rational functions of inputs.

    Attributes:
        inputs, outputs: on the same bins; the measured ones come first.
        weight: (K,); that of the other bins is for a `error` of 1.
        measured: how many bins are.
        enough: the `error` at which the aim is met.
        noise: the `error` that the data's noise alone gives.
        finest: a lower `error` than this does not show that the data is more accurate.
        inside: which of the other bins lie in the band.
        strictness: what the scatter of the fit at those adds to the score.
        gain: the norm that the outputs may well have for an input of 1, at any frequency.
    """

    inputs: Signals
    outputs: Signals
    weight: Reals
    measured: int
    enough: float
    noise: float
    finest: float
    inside: Mask
    strictness: float
    gain: float

    @property
    def omega(self) -> Reals:
        """The frequencies of the measured bins."""
        return self.inputs.omega[: self.measured]

    @property
    def highest_order(self) -> int:
        """The order at which the residues alone have as many numbers as the data."""
        return 2 * self.measured // len(self.inputs.values)

    def level(self, error: float) -> float:
        """Return the scale of the regularisation for a fit that is this far off."""
        return float(np.clip(error, self.finest, FAR_OFF))

    def rows(self, basis: Complexes, level: float) -> Reals:
        """Return weighted spectra (..., K) as real rows of length 2K."""
        weight = np.append(self.weight[: self.measured], self.weight[self.measured :] * level)
        return as_pairs((basis * weight).reshape(-1, basis.shape[-1]))

    def trial(self, poles: Complexes) -> Trial:
        """Fit the residues. The regularisation follows the residual, which takes a few solves."""
        split = 2 * self.measured
        rows = self.rows(self.inputs.basis(poles), 1)
        rows, prior = np.ascontiguousarray(rows[:, :split]), np.ascontiguousarray(rows[:, split:])
        wanted = self.rows(self.outputs.values, 1)[:, :split]
        gram, pull, inner = rows @ rows.T, prior @ prior.T, wanted @ rows.T
        level = 1.0
        for _ in range(3):
            w = whitener(gram + level**2 * pull)
            x = inner @ w.T @ w
            x += ((wanted - x @ rows) @ rows.T - level**2 * x @ pull) @ w.T @ w
            residual = wanted - x @ rows
            error = float(np.sqrt(np.mean(residual**2)))
            before, level = level, self.level(error)
            if 0.4 < level / before < 2.5:
                break
        free = max(1 - np.vdot(w @ gram, w) / split, 1e-3)  # the share of the data left as a check
        least = self.noise * np.sqrt(free) * (1 - free)  # many unknowns can thread the noise
        score = max(error, least) / max(1 - CAUTION * (1 - free), free / 4)
        # A fit is no better than the data pins it down in the band, and must stay small outside.
        scatter = self.strictness * before * np.linalg.norm(w @ prior[:, self.inside.repeat(2)])
        wild = self.enough**2 * self._wildness(x @ prior) / TAME
        score = float(np.linalg.norm([score, scatter, wild]))
        x = x.reshape(len(x), -1, len(self.inputs.values))
        return Trial(poles, error, score, x, residual.view(complex), w)

    def _wildness(self, regularised: Reals) -> float:
        """Return the outputs' peak outside the band over their size in it, from the other bins."""
        size = np.linalg.norm(regularised.view(complex), axis=0) / self.weight[self.measured :]
        return float(size[~self.inside].max() / size[self.inside].max(initial=self.gain))

    def compressed(self, count: int) -> Evidence:
        """Return the evidence with the few combinations of the outputs that decide the poles."""
        if len(self.outputs.values) <= count:
            return self
        rows = self.rows(self.outputs.values, 0)
        directions = np.linalg.eigh(rows @ rows.T)[1][:, -count:]
        return replace(self, outputs=self.outputs.mixed(directions.T))


def from_records(records: Records, tol: float) -> Evidence:
    """Weight each bin by its noise, or by the error that is aimed at where that is larger."""
    inputs, outputs = signals_of(records.a), signals_of(records.b)
    weight, clean = [], []
    for k, a in enumerate(records.a):
        omega = inputs.omega[inputs.run == k]
        level = excitation_near(omega, a)
        typical = np.median(level[(omega >= records.low) & (omega <= 1)])
        relaxed = level * np.maximum(omega, 1) ** RELAXATION
        aimed = ACCURACY * tol * np.maximum(relaxed, WEAKEST * typical)
        run_weight = np.sqrt(2) / np.hypot(aimed, records.noise[k])
        clean.append(aimed * run_weight / np.sqrt(2))
        run_weight[0] *= records.level_known[k]
        weight.append(run_weight)
    ports, measured = records.ports, len(inputs.omega)
    enough = rms(np.concatenate(clean))
    # Where noise rules the weak bins, some scatter is unavoidable, and shunning it would bias S.
    quiet = float(np.percentile(np.concatenate(clean), 25))
    omega = np.repeat(ANYWHERE, ports)
    inside = (omega >= records.low) & (omega < 1)
    return Evidence(
        inputs.extended(omega, np.tile(np.eye(ports), len(ANYWHERE))),
        outputs.extended(omega, np.zeros((ports, len(omega)))),
        np.concatenate([*weight, np.full(len(omega), REGULARISATION)]),
        measured,
        enough,
        float(np.sqrt(max(1 - enough**2, 0))),
        finest=1.0,
        inside=inside,
        gain=1.0,
        strictness=quiet**2 / (REGULARISATION * np.sqrt(inside.sum() or 1) * SCATTER * tol),
    )


def excitation_near(omega: Reals, incident: Reals) -> Reals:
    """Return the excitation near each bin, without the edge that the end of a record makes."""
    slope = slope_spectrum(incident, len(incident) - 1)[1 : len(omega)]
    power = np.sum(abs(slope) ** 2, axis=1) / omega[1:] ** 2
    bins = np.arange(len(power))
    first, last = bins - bins // 5, np.minimum(bins + bins // 5 + 2, len(power))
    total = np.append(np.cumsum(power[::-1])[::-1], 0)
    level = np.sqrt((total[first] - total[last]) / (last - first))
    return np.append(level[0], level)


def from_target(target: Target) -> Evidence:
    """Return the principal responses of samples of S, as outputs for an input of 1."""
    samples = target.samples(0)
    data = combined_responses(samples)
    shape = np.exp(np.log(data.weight).mean(axis=0))
    values = data.values * np.exp(np.log(data.weight / shape).mean(axis=1, keepdims=True))
    order = np.argsort(~samples.measured, kind="stable")
    omega, measured = data.omega[order], int(samples.measured.sum())
    weight = shape[order] * np.sqrt(2 * measured * len(values)) / target.budget
    steady = np.full(len(omega), -1)
    inputs = Signals(omega, np.ones((1, len(omega)), complex), steady)
    outputs = Signals(omega, values[:, order], steady)
    bounded = max(np.linalg.norm(values, axis=0).max(), np.sqrt(samples.ports))
    return Evidence(
        inputs,
        outputs,
        weight,
        measured,
        enough=1.0,
        noise=0.0,
        finest=1e-3,
        inside=np.zeros(len(omega) - measured, bool),
        strictness=0.0,
        gain=float(bounded) if target.view.domain == "s" else np.inf,
    )
