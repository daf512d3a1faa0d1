"""The causal, passive impulse train nearest to a sampled spectrum.

Schutt-Ainé et al. (2011) keep the real part and rebuild the rest by the Hilbert transform. With
data that ends at some frequency this misses what lies above it, and shifts the phase far inside
the band. Here the spectrum above the band is left free, and chosen so that the train is causal,
has no gain, and is nearest to the data in a weighted norm: a convex problem, solved by ADMM.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Reals, adjoint

KEPT = 0.75  # the part of the train that is the response's own; the rest lets it fade
# The weight of a frequency without data; less lets the free part grow large.
WEIGHT_WITHOUT_DATA = 1e-7
PULL = 0.05  # ADMM's penalty, as a part of the weight
RELAXATION = 1.7  # over-relaxation roughly halves ADMM's rounds
SETTLED = 3e-5  # weighted excess gain at which further rounds change no waveform visibly
MOST_ROUNDS = 150
WORK = 6e6  # rounds times entries of the spectrum: about two seconds
FEWEST_ROUNDS = 8
OVERDO = 1.2  # the last filter is cut short, and what it then misses would cost a loss at DC too


def causal_train(spectrum: Complexes, weight: Reals, length: int, passive: bool) -> Reals:
    """Return ``length`` impulses, shape (length, P, P), whose transform is nearest the spectrum.

    Args:
        spectrum: (N/2 + 1, P, P) on the grid of ``numpy.fft.rfft``, with N ≥ 2·length. Where the
            weight is 0 it is only a first guess.
        weight: (N/2 + 1,), from 0 to 1 and smooth: that of each frequency's squared error.
        length: how many impulses, from time 0.
        passive: keep every singular value at or below 1.
    """
    target = np.ascontiguousarray(spectrum.transpose(1, 2, 0))
    pull = PULL * weight + WEIGHT_WITHOUT_DATA
    factor = _minimum_phase(np.sqrt(weight + pull))
    data, guess = target * (weight * factor / (weight + pull)), pull * factor / (weight + pull)
    # Dividing by G prolongs the train, so the window closes early, and gently.
    time = np.arange(2 * len(weight) - 2) / length
    window = (1 + np.cos(np.pi * np.clip((time - KEPT) / (0.9 * (1 - KEPT)), 0, 1))) / 2
    feasible, dual = target, np.zeros_like(target)
    for _ in range(int(np.clip(WORK / target.size, FEWEST_ROUNDS, MOST_ROUNDS))):
        # Wiener and Hopf: with the weight factored as |G|², the best causal fit is [G·S]₊ / G.
        whitened = np.fft.irfft(data + guess * (feasible - dual))
        causal = np.fft.rfft(whitened * window) / factor
        if not passive:
            break
        relaxed = RELAXATION * causal + (1 - RELAXATION) * feasible + dual
        dual = _excess(relaxed)
        feasible = relaxed - dual
        if (abs(causal - feasible).max(axis=(0, 1)) * np.sqrt(weight + SETTLED)).max() < SETTLED:
            break
    train = np.fft.irfft(causal)[..., :length].transpose(2, 0, 1)
    return _without_gain(train) if passive else train


def peak_gain(train: Reals, size: int) -> Reals:
    """Return the largest singular value around each frequency of the FFT, shape (size/2 + 1,)."""
    spectrum = np.fft.rfft(train, size, axis=0)
    power = np.pad(np.linalg.eigvalsh(adjoint(spectrum) @ spectrum)[:, -1], 1, "reflect")
    left, middle, right = power[:-2], power[1:-1], power[2:]
    bend = np.where(middle > np.maximum(left, right), 2 * middle - left - right, np.inf)
    return np.sqrt(np.maximum(middle, 0) + (right - left) ** 2 / (8 * bend))  # a parabola's top


def _minimum_phase(magnitude: Reals) -> Complexes:
    """Return the causal, causally invertible spectrum of this magnitude, by its cepstrum."""
    cepstrum = np.fft.irfft(np.log(magnitude))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(np.fft.rfft(cepstrum))


def _excess(spectrum: Complexes) -> Complexes:
    """Return the part of each matrix, shape (P, P, F), that lies above a gain of 1."""
    stack = np.ascontiguousarray(spectrum.transpose(2, 0, 1))
    gram = adjoint(stack) @ stack
    suspect = np.flatnonzero(abs(gram).sum(axis=2).max(axis=1) > 1)  # Gershgorin clears the rest
    power, v = np.linalg.eigh(gram[suspect])
    share = 1 - 1 / np.sqrt(np.maximum(power, 1))
    excess = np.zeros_like(spectrum)
    excess[..., suspect] = (stack[suspect] @ (v * share[:, None]) @ adjoint(v)).transpose(1, 2, 0)
    return excess


def _without_gain(train: Reals) -> Reals:
    """Remove the gain that is left by one causal filter, common to all entries."""
    length = len(train)
    size = length * (8 if train.size < WORK / MOST_ROUNDS else 4)
    gain = np.maximum(peak_gain(train, size), 1)
    # A filter as short as the train cannot follow a narrow peak, so widen each first.
    for _ in range(size // length):
        padded = np.pad(gain, 1, "reflect")
        gain = np.maximum(gain, np.maximum(padded[2:], padded[:-2]))
    gain = np.convolve(np.pad(gain, 3, "reflect"), np.hanning(9)[1:-1] / 4, "valid")
    spectrum = np.fft.rfft(train, size, axis=0) * _minimum_phase(gain**-OVERDO)[:, None, None]
    train = np.fft.irfft(spectrum, axis=0)[:length]
    return train / max(1.0, peak_gain(train, size).max())
