"""Continues a sweep from its lowest samples down to 0 Hz.

A real network has S(−jω) = conj S(jω), so near 0 Hz each entry is a delay times a series in
s = jω with real coefficients, and the constant term is the DC value. Short series are fitted to
windows of the lowest samples, with √s for the skin effect, one real pole for a slow time
constant, or both, and the one whose constant term is the most certain wins.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netgen.diagnosis.unmeasured import ACTIVE_GAIN
from netgen.support.arrays import Complexes, Indices, Reals

WINDOWS = (1, 2, 4, 6, 10, 16, 48, 256)  # how many of the lowest samples to try
MOST_ROWS = 16  # samples taken from one window: more cost time and add little
MOST_TERMS = 8  # a longer series amplifies noise more than it removes bias
PRECISION = 1e-12  # no misfit counts as smaller: below it, rounding would choose
ACTIVE_GROWTH = 1.05  # an amplifier's gain is extrapolated to this many times its first sample's
FLATTER = 4.0  # a delay is taken out of an entry if that leaves it this many times flatter

FEWEST_ROWS_FOR_POLE = 4  # fewer leave no equations to judge it by
WINDOWS_FOR_POLE_AND_ROOT = (10,)  # both together need more rows, and each trial takes time
POLE_ITERATIONS = 3  # of Sanathanan and Koerner's method, which then has settled
SLOW = 0.3  # a pole below this part of the first frequency is seen only by its 1/f skirt
BETTER_FIT = 4.0  # a slow pole must explain the samples this many times better than its rivals
ABOVE_MISFIT = 4.0  # a part of its residue counts if it is this many times the misfit
FAINTEST_RESIDUE = 1e-3  # and at least this share of the strongest part
PLACED_ABOVE_MISFIT = 16.0  # its place counts if another would add this many times the misfit
ABOVE_RESIDUE_DOUBT = 4.0  # beside √s, a residue must be this many times its own doubt
LOSS_TANGENT = 0.15  # a leak up to this is a dielectric's or a core's loss, which vanishes at DC
EXACT_MISFIT = 2e-11  # a misfit below this shows that the series is the circuit


@dataclass(frozen=True, eq=False)
class _Series:
    """S(x) = exp(−x·delay)·(Σ terms[k]·x^powers[k] + residue/(x + pole)), with x = jf/unit.

    Attributes:
        unit: the highest frequency of its window, in Hz.
        delay, residue: (P²,), one for each entry. There is no residue in a series without a pole.
        powers, terms: (T,) and (T, P²).
        misfit: its error on the samples.
        doubt: what that error can do to the DC value.
    """

    unit: float
    delay: Reals
    powers: Reals
    terms: Reals
    misfit: float
    doubt: float
    pole: float = 1.0
    residue: Reals | None = None

    def is_slow(self, first: float) -> bool:
        """Say whether its pole lies far below the first sample, which is at `first` Hz."""
        return self.pole * self.unit < SLOW * first


def continued_down(hertz: Reals, s: Complexes, wanted: Reals) -> Complexes:
    """Return S (L, P, P) at the `wanted` frequencies (L,), below the samples `s` at `hertz` > 0.

    It meets the first sample, and has no more gain than `highest_gain`.
    """
    first = hertz[0]
    ports = s.shape[1]
    series = _best_series(hertz, s.reshape(len(s), -1))
    x = 1j * np.append(wanted, first)[:, None] / series.unit
    flat = x**series.powers @ series.terms
    if series.residue is not None:
        flat += _pole_terms(series, x, ports, first)
    values = (flat * np.exp(-x * series.delay)).reshape(-1, ports, ports)

    misfit_at_first = s[0] - values[-1]
    values = values[:-1] + misfit_at_first * (wanted / first)[:, None, None]

    left, gains, right = np.linalg.svd(values)
    excess = np.maximum(gains - highest_gain(s[0]), 0)
    return values - (left * excess[:, None, :]) @ right


def highest_gain(first_sample: Complexes) -> float:
    """Return 1 or the gain of this S (P, P), and for an amplifier somewhat more than that."""
    gain = float(np.linalg.norm(first_sample, 2))
    return ACTIVE_GROWTH * gain if gain > ACTIVE_GAIN else max(gain, 1.0)


def _best_series(hertz: Reals, flat: Complexes) -> _Series:
    """Return the series with the least doubt, for samples (K, P²).

    One with a slow pole takes precedence if it fits to within the doubt of the best other one,
    since that other one has taken the pole's skirt for an error.
    """
    counts = sorted({min(count, len(hertz)) for count in WINDOWS})
    phase = np.unwrap(np.angle(flat[: counts[-1]]), axis=0)
    ordinary: list[_Series] = []
    slow: list[_Series] = []
    for count in counts:
        rows = _rows_of_window(count)
        unit = hertz[count - 1]
        x = 1j * hertz[rows, None] / unit
        delay = _delay(x, flat[rows], phase[rows])
        without_pole = list(_power_series(x, flat[rows], unit, delay))
        ordinary += without_pole
        if len(rows) < FEWEST_ROWS_FOR_POLE:
            continue
        to_beat = min(series.misfit for series in without_pole) / BETTER_FIT
        powers = np.arange(min(len(rows) - 1, MOST_TERMS - 2))
        with_pole = _best_pole_series(x, flat[rows], powers, unit, delay)
        if not with_pole.is_slow(hertz[0]):
            ordinary.append(with_pole)
        elif with_pole.misfit < to_beat:
            slow.append(with_pole)
        if count in WINDOWS_FOR_POLE_AND_ROOT:
            with_block = _block_series(x, flat[rows], powers, unit, delay)
            if with_block and with_block.is_slow(hertz[0]) and with_block.misfit < to_beat:
                slow.append(with_block)
    best = min(ordinary, key=lambda series: series.doubt)
    closer = [series for series in slow if series.misfit < best.doubt]
    return min(closer, key=lambda series: series.doubt, default=best)


def _rows_of_window(count: int) -> Indices:
    """Return at most MOST_ROWS of the lowest `count` samples, crowded towards the first."""
    rows = np.unique(np.geomspace(1, count, 2 * MOST_ROWS).round().astype(int) - 1)
    chosen = np.unique(np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int))
    return rows[chosen]


def _delay(x: Complexes, values: Complexes, phase: Reals) -> Reals:
    """Return the delay of each entry whose removal leaves it flatter, else 0, shape (P²,)."""
    if len(x) == 1:
        return np.zeros(values.shape[1])
    centred = x.imag[:, 0] - x.imag.mean()
    delay = np.maximum(-centred @ phase / (centred @ centred), 0)
    flatter = FLATTER * (values * np.exp(x * delay)).std(axis=0) < values.std(axis=0)
    return np.where(flatter, delay, 0)


def _stacked(values: Complexes) -> Reals:
    """Return the real parts above the imaginary ones, so that a fit has real coefficients."""
    return np.concatenate([values.real, values.imag])


def _misfit(residual: Reals, terms: int) -> float:
    """Return the error of the worst sample, made larger where few equations are left over."""
    spare = len(residual) - terms
    worst = np.sqrt(np.einsum("ki,ki->k", residual, residual).max() / residual.shape[1])
    return float(max(worst, PRECISION) * np.sqrt(len(residual) / spare) * (1 + 2 / spare))


def _power_series(x: Complexes, values: Complexes, unit: float, delay: Reals) -> Iterator[_Series]:
    """Yield the series of every length, without and with √s. One QR serves all lengths."""
    longest = min(max(2 * len(x) - 2, 1), len(x) + 1, MOST_TERMS)
    whole_powers = np.arange(longest)
    with_root = np.r_[0, 1, 0.5, 2:longest][:longest]
    undelayed = _stacked(values * np.exp(x * delay))
    for powers in (whole_powers, with_root):
        q, r = np.linalg.qr(_stacked(x**powers))
        inverse = np.linalg.inv(r + 1e-20 * np.eye(longest))
        projections = q.T @ undelayed
        residual = undelayed
        for length in range(1, longest + 1):
            residual = residual - q[:, length - 1, None] * projections[length - 1]
            misfit = _misfit(residual, length)
            to_constant = inverse[0, :length]
            doubt = misfit * np.sqrt(1 + to_constant @ to_constant)
            terms = inverse[:length, :length] @ projections[:length]
            yield _Series(unit, delay, powers[:length], terms, misfit, doubt)


def _best_pole_series(
    x: Complexes, values: Complexes, powers: Reals, unit: float, delay: Reals
) -> _Series:
    """Return the series with a pole, without the delay if that was only a slow pole's phase."""
    delayed = _pole_series(x, values, powers, unit, delay)
    if not delay.any():
        return delayed
    undelayed = _pole_series(x, values, powers, unit, 0 * delay)
    first = x[0, 0].imag * unit
    if undelayed.is_slow(first) and undelayed.misfit < BETTER_FIT * delayed.misfit:
        return undelayed
    return delayed


def _block_series(
    x: Complexes, values: Complexes, powers: Reals, unit: float, delay: Reals
) -> _Series | None:
    """Return the series with both √s and a pole, if it shows a DC block in a lossy line.

    Together the two can mimic much else, such as a dielectric's loss as a choke. So only those
    directions of the residue are kept that are a capacitor's, and well above their doubt.
    """
    powers = np.append(powers, 0.5)
    series = _pole_series(x, values, powers, unit, delay)
    assert series.residue is not None
    basis = _stacked(np.hstack([x**powers, 1 / (x + series.pole)]))
    residue_doubt = series.misfit * np.linalg.norm(np.linalg.pinv(basis, 1e-15)[-1])

    ports = round(len(series.residue) ** 0.5)
    residue = series.residue.reshape(ports, ports)
    strength, directions = np.linalg.eigh((residue + residue.T) / 2)
    evident = strength > ABOVE_RESIDUE_DOUBT * residue_doubt
    if not evident.any():
        return None
    of_capacitors = (directions * strength * evident) @ directions.T
    return replace(series, residue=of_capacitors.ravel())


def _pole_series(
    x: Complexes, values: Complexes, powers: Reals, unit: float, delay: Reals
) -> _Series:
    """Fit a series and one real pole, common to all entries, by Sanathanan and Koerner's method.

    Each iteration minimises |(x + new pole)·S − polynomial| / |x + old pole|, which is linear.
    """
    values = values * np.exp(x * delay)
    lowest = float(x[0, 0].imag)
    pole = lowest
    for _ in range(POLE_ITERATIONS):
        polynomials, _ = np.linalg.qr(_stacked(np.hstack([x**powers, 1 / (x + pole)])))
        times_pole = _stacked(values / (x + pole))
        times_pole -= polynomials @ (polynomials.T @ times_pole)
        times_x = _stacked(values * x / (x + pole))
        pole = -float(np.sum(times_pole * times_x) / (np.sum(times_pole**2) + 1e-300))
        pole = max(pole, PRECISION * lowest)

    basis = _stacked(np.hstack([x**powers, 1 / (x + pole)]))
    inverse = np.linalg.pinv(basis, 1e-15)
    terms = inverse @ _stacked(values)
    misfit = _misfit(_stacked(values) - basis @ terms, len(powers) + 2)
    # A slow pole's share of the DC value is settled apart, in `_pole_terms`.
    through_pole = inverse[-1] / pole if pole > SLOW * lowest else 0
    doubt = misfit * np.hypot(1, np.linalg.norm(inverse[0] + through_pole))
    return _Series(unit, delay, powers, terms[:-1], misfit, float(doubt), pole, terms[-1])


def _pole_terms(series: _Series, x: Complexes, ports: int, first: float) -> Complexes:
    """Return the pole's share of S at each x, shape (K, P²).

    Far below the band the samples give a pole's residue but hardly its place, and the DC value is
    their ratio. The cause is a large capacitor or inductor, which at DC reflects everything: so
    each evident direction of the residue runs to a gain of 1, unless the samples say otherwise.
    """
    assert series.residue is not None
    if not series.is_slow(first):
        return series.residue / (x + series.pole)
    lowest = first / series.unit
    residue = series.residue.reshape(ports, ports)
    if abs(residue - residue.T).max() / lowest < ABOVE_MISFIT * series.misfit:
        residue = (residue + residue.T) / 2  # reciprocal but for noise, which would skew it

    left, strength, right = np.linalg.svd(residue)
    constant = series.terms[0].reshape(ports, ports)
    room_to_full_gain = 1 - np.einsum("ik,ij,kj->k", left, constant, right)
    lossless_poles = strength / np.maximum(room_to_full_gain, PRECISION)

    # The fitted pole is kept where the first sample tells it from the lossless one, and it means a
    # leak. Only an exact fit tells a small leak from the dielectric's loss.
    change_at_first = strength * abs(series.pole - lossless_poles) / lowest**2
    placed = change_at_first > PLACED_ABOVE_MISFIT * ports * series.misfit
    shift_by_loss = LOSS_TANGENT * (lossless_poles if series.misfit < EXACT_MISFIT else lowest)
    leaky = placed & (series.pole > lossless_poles + shift_by_loss)
    poles = np.where(leaky, series.pole, lossless_poles)

    faintest = max(ABOVE_MISFIT * ports * series.misfit * lowest, FAINTEST_RESIDUE * strength[0])
    evident = strength > faintest
    fractions = strength[evident] / (x + poles[evident])
    values = np.einsum("km,im,mj->kij", fractions, left[:, evident], right[evident])
    return values.reshape(len(x), -1)
