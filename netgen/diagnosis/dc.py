"""What a network does between 0 Hz and its first sample.

A real network has S(−jω) = conj S(jω), so near 0 Hz each entry is a delay times a series in
s = jω with real coefficients, and the constant term is the DC value. Short series are fitted to
windows of the lowest samples, with √s for the skin effect or one real pole for a slow time
constant, and the one whose constant term is the most certain wins.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netgen.diagnosis.noise import noise_level
from netgen.diagnosis.unmeasured import ACTIVE_GAIN
from netgen.support.arrays import Complexes, Reals
from netgen.values.network import Network

WINDOWS = (1, 2, 4, 6, 10, 16, 48, 256)  # how many of the lowest samples to try
MOST_ROWS = 16  # samples taken from one window: more cost time and add little
MOST_TERMS = 8  # a longer series amplifies noise more than it removes bias
SLOW = 0.3  # a pole below this part of the first frequency is seen only by its 1/f skirt
EVIDENT = 4.0  # a slow pole must explain the samples this many times better than its rivals
LOSS_TANGENT = 0.15  # a leak up to this is a dielectric's or a core's loss, which vanishes at DC
EXACT = 2e-11  # a misfit below this shows that the series is the circuit
JUMP = 0.2  # in S: a 0 Hz sample this far from the extrapolation changes what the part does
CLOSEST, LOOSEST = 4e-5, 0.2  # the doubt of an extrapolated value; beyond, it says nothing
ACTIVE_GROWTH = 1.05  # an amplifier's gain is extrapolated to this many times its first sample's
FEWEST_SAMPLES = 8  # fewer cannot show how far to trust an extrapolation
PRECISION = 1e-12  # no misfit counts as smaller: below it, rounding would choose


@dataclass(frozen=True, eq=False)
class _Series:
    """S(x) = exp(−x·delay) (Σ terms[k] x^powers[k] + residue/(x + pole)), x = jf/unit.

    ``terms`` is (T, P²); ``delay`` and ``residue`` are (P²,). ``misfit`` is the error on the
    samples, and ``doubt`` what that can do to the DC value.
    """

    unit: float
    delay: Reals
    powers: Reals
    terms: Reals
    misfit: float
    doubt: float
    pole: float = 1.0
    residue: Reals | None = None


def extrapolate_dc(network: Network) -> Reals:
    """Return S at 0 Hz, real, shape (P, P): the sample there, or else its extrapolation."""
    if network.frequency[0] == 0:
        return network.s[0].real.copy()
    return extrapolate_down(network, np.zeros(1))[0].real


class Extrapolated(NamedTuple):
    """S at 0 Hz (P, P), and how far from it the truth may be."""

    s: Reals
    doubt: float


def trusted_dc(network: Network) -> Extrapolated | None:
    """Return the extrapolation to 0 Hz, unless it hangs on the first sample too much to be used."""
    if not network.reaches_dc or len(network.s) < FEWEST_SAMPLES:
        return None
    s = extrapolate_dc(network)
    ceiling = _highest_gain(network)
    if ceiling > ACTIVE_GAIN and np.isclose(np.linalg.norm(s, 2), ceiling):
        return None  # an amplifier's gain rises further than the extrapolation follows it
    without_first = replace(network, frequency=network.frequency[1:], s=network.s[1:])
    change = abs(s - extrapolate_dc(without_first)).max()
    doubt = max(EVIDENT * change, 2 * noise_level(network.frequency, network.s), CLOSEST)
    excess = abs(s.diagonal()).max() - 1
    if 0 < excess < ACTIVE_GAIN - 1 and ceiling > ACTIVE_GAIN:
        # A gate that seems to reflect more than all is badly calibrated. Its model must not latch.
        doubt = max(doubt, 2 * excess)
    return Extrapolated(s, float(doubt)) if doubt < LOOSEST else None


def doubts_about_dc(network: Network) -> list[str]:
    """Return a sentence if the 0 Hz sample is far from where the other samples lead."""
    hertz, s = network.frequency, network.s
    if hertz[0] or len(hertz) < 5 or abs(s[0] - s[1]).max() < JUMP:
        return []
    off = abs(s[0] - extrapolate_dc(Network(hertz[1:], s[1:], network.z0))).max()
    if off < JUMP:
        return []
    return [
        f"the 0 Hz sample is {off:.2g} away from where the others lead, and a model follows it. "
        "If it is only a placeholder, delete its row."
    ]


def extrapolate_down(network: Network, frequency: Reals) -> Complexes:
    """Return S from 0 Hz up to the first sample, which lies above 0 Hz, shape (K, P, P).

    It meets that sample, and has no more gain than `_highest_gain`.
    """
    first, ports = network.frequency[0], network.ports
    series = _best_series(network)
    x = 1j * np.append(frequency, first)[:, None] / series.unit
    value = x**series.powers @ series.terms
    if series.residue is not None:
        value += _pole_terms(series, x, ports, first)
    s = (value * np.exp(-x * series.delay)).reshape(-1, ports, ports)
    s = s[:-1] + (network.s[0] - s[-1]) * (frequency / first)[:, None, None]
    u, gain, vh = np.linalg.svd(s)
    excess = np.maximum(gain - _highest_gain(network), 0)
    return s - (u * excess[:, None, :]) @ vh


def _highest_gain(network: Network) -> float:
    """Return 1 or the first sample's gain, and for an amplifier somewhat more than that."""
    gain = float(np.linalg.norm(network.s[0], 2))
    return ACTIVE_GROWTH * gain if gain > ACTIVE_GAIN else max(gain, 1.0)


def _best_series(network: Network) -> _Series:
    hertz, flat = network.frequency, network.s.reshape(len(network.s), -1)
    counts = sorted({min(count, len(hertz)) for count in WINDOWS})
    phase = np.unwrap(np.angle(flat[: counts[-1]]), axis=0)
    ordinary: list[_Series] = []
    slow: list[_Series] = []
    for count in counts:
        rows = np.unique(np.geomspace(1, count, 2 * MOST_ROWS).round().astype(int) - 1)
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int))]
        unit = hertz[count - 1]
        x = 1j * hertz[rows, None] / unit
        delay = _delay(x, flat[rows], phase[rows])
        values = flat[rows] * np.exp(x * delay)
        rivals = list(_power_series(x, values, unit, delay))
        ordinary += rivals
        with_pole = _pole_series(x, values, unit, delay)
        if with_pole and delay.any():  # a slow pole's own phase passes for a delay
            bare = _pole_series(x, flat[rows], unit, 0 * delay)
            slow_too = bare and bare.pole * unit < SLOW * hertz[0]
            with_pole = (
                bare
                if bare and slow_too and bare.misfit < EVIDENT * with_pole.misfit
                else with_pole
            )
        if with_pole and with_pole.pole * unit > SLOW * hertz[0]:
            ordinary.append(with_pole)
        elif with_pole and EVIDENT * with_pole.misfit < min(series.misfit for series in rivals):
            slow.append(with_pole)
    best = min(ordinary, key=lambda series: series.doubt)
    return min(
        (series for series in slow if series.misfit < best.doubt),
        key=lambda series: series.doubt,
        default=best,
    )


def _delay(x: Complexes, values: Complexes, phase: Reals) -> Reals:
    """Return the delay of each entry whose removal leaves it flatter, else 0, shape (P²,)."""
    if len(x) == 1:
        return np.zeros(values.shape[1])
    centred = x.imag[:, 0] - x.imag.mean()
    delay = np.maximum(-centred @ phase / (centred @ centred), 0)
    flatter = EVIDENT * (values * np.exp(x * delay)).std(axis=0) < values.std(axis=0)
    return np.where(flatter, delay, 0)


def _stacked(values: Complexes) -> Reals:
    return np.concatenate([values.real, values.imag])


def _misfit(residual: Reals, terms: int) -> float:
    """Return the error of the worst sample, made larger where few equations are left over."""
    spare = len(residual) - terms
    worst = np.sqrt(np.einsum("ki,ki->k", residual, residual).max() / residual.shape[1])
    return float(max(worst, PRECISION) * np.sqrt(len(residual) / spare) * (1 + 2 / spare))


def _power_series(x: Complexes, values: Complexes, unit: float, delay: Reals) -> Iterator[_Series]:
    """Yield the series of every length, without and with √s. One QR serves all lengths."""
    count = min(max(2 * len(x) - 2, 1), len(x) + 1, MOST_TERMS)
    for powers in (np.arange(count), np.r_[0, 1, 0.5, 2:count][:count]):
        q, r = np.linalg.qr(_stacked(x**powers))
        inverse, residual = np.linalg.inv(r + 1e-20 * np.eye(count)), _stacked(values)
        weights = q.T @ residual
        for k in range(1, count + 1):
            residual = residual - q[:, k - 1, None] * weights[k - 1]
            misfit = _misfit(residual, k)
            doubt = misfit * np.sqrt(1 + inverse[0, :k] @ inverse[0, :k])
            yield _Series(unit, delay, powers[:k], inverse[:k, :k] @ weights[:k], misfit, doubt)


def _pole_series(x: Complexes, values: Complexes, unit: float, delay: Reals) -> _Series | None:
    """Fit a series and one real pole, common to all entries, by Sanathanan and Koerner's method."""
    if len(x) < 4:
        return None
    powers = np.arange(min(len(x) - 1, MOST_TERMS - 2))
    lowest = pole = float(x[0, 0].imag)
    for _ in range(3):
        q = np.linalg.qr(_stacked(x ** np.arange(len(powers) + 1) / (x + pole)))[0]
        plain, raised = _stacked(values / (x + pole)), _stacked(values * x / (x + pole))
        plain = plain - q @ (q.T @ plain)
        pole = max(-np.vdot(plain, raised) / (np.vdot(plain, plain) + 1e-300), PRECISION * lowest)
    basis = _stacked(np.hstack([x**powers, 1 / (x + pole)]))
    inverse = np.linalg.pinv(basis, 1e-15)
    terms = inverse @ _stacked(values)
    misfit = _misfit(_stacked(values) - basis @ terms, len(powers) + 2)
    # A slow pole's share of the DC value is settled apart, in `_pole_terms`.
    share = inverse[-1] / pole if pole > SLOW * lowest else 0
    doubt = misfit * np.hypot(1, np.linalg.norm(inverse[0] + share))
    return _Series(unit, delay, powers, terms[:-1], misfit, float(doubt), pole, terms[-1])


def _pole_terms(series: _Series, x: Complexes, ports: int, first: float) -> Complexes:
    """Return the pole's share of S at each x, shape (K, P²).

    Far below the band the samples give a pole's residue but hardly its place, and the DC value is
    their ratio. The cause is a large capacitor or inductor, which at DC reflects everything: so
    each evident direction of the residue runs to a gain of 1, unless the samples say otherwise.
    """
    assert series.residue is not None
    lowest = first / series.unit
    if series.pole > SLOW * lowest:
        return series.residue / (x + series.pole)
    residue = series.residue.reshape(ports, ports)
    if abs(residue - residue.T).max() / lowest < EVIDENT * series.misfit:
        residue = (residue + residue.T) / 2  # reciprocal but for noise, which would skew it
    u, strength, vh = np.linalg.svd(residue)
    room = 1 - np.einsum("ik,ij,kj->k", u, series.terms[0].reshape(ports, ports), vh)
    poles = strength / np.maximum(room, PRECISION)
    # A pole elsewhere changes the first sample by this much.
    visible = strength * abs(series.pole - poles) / lowest**2
    placed = visible > EVIDENT**2 * ports * series.misfit
    # Only an exact fit tells a small leak from the dielectric's loss.
    lossy = LOSS_TANGENT * (poles if series.misfit < EXACT else lowest)
    poles = np.where(placed & (series.pole > poles + lossy), series.pole, poles)
    evident = strength / lowest > max(EVIDENT * ports * series.misfit, 1e-3 * strength[0] / lowest)
    shares = strength[evident] / (x + poles[evident])
    return np.einsum("km,im,mj->kij", shares, u[:, evident], vh[evident]).reshape(len(x), -1)
