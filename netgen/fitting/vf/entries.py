"""From the P² entries of a matrix to the scalar responses that vector fitting works on, and back.

Relocating poles costs as much again for each response. But any real combination of the entries has
the same poles as they do, so a few combinations are enough to place the poles
(`combined_responses`). Only the final residues are fitted to every entry (`fit_residues`).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netgen.fitting.vf.iteration import Fit, Responses
from netgen.numerics.basis import as_pairs, to_complex
from netgen.numerics.factors import PARALLEL_FROM
from netgen.numerics.leastsq import basis_at
from netgen.numerics.linalg import scrambled
from netgen.numerics.modes import Modes, count_states
from netgen.numerics.realise import from_residues
from netgen.numerics.samples import Samples
from netgen.scorecard.uncertainty import local_rms
from netgen.support.arrays import CHUNK_ENTRIES, Complexes, Indices, Reals
from netgen.support.threads import side_by_side

# This many combinations of the entries place the poles as well as all P² entries do.
COMBINATIONS = 12
# Entries with weights of their own are combined in groups, each of which gives this many.
COMBINATIONS_PER_GROUP = 3
# A principal component with less than this share of the first one's energy is rounding.
LEAST_ENERGY = 1e-13
# A weighted error below this is too small to calibrate a weight by.
LEAST_MISFIT = 1e-9


def combined_responses(samples: Samples) -> Responses:
    """Return at most `COMBINATIONS` responses whose fit has about the error of all entries'."""
    entries, index = _distinct_entries(samples)
    entries = _counting_copies(entries, index)
    if samples.shared_weight:
        return replace(entries, values=_combined(entries.values, entries.weight, COMBINATIONS))
    if len(entries.values) <= COMBINATIONS:
        return entries

    # Entries can be combined only under one weight. So they are grouped by the mean level of their
    # weights, and each group takes the geometric mean. An entry's own level goes into its values.
    log_weight = np.log(entries.weight + 1e-300)
    log_level = log_weight[:, samples.measured].mean(axis=1, keepdims=True)
    by_level = np.argsort(log_level[:, 0], kind="stable")
    values = []
    weights = []
    for group in np.array_split(by_level, COMBINATIONS // COMBINATIONS_PER_GROUP):
        group_weight = np.exp(log_weight[group].mean(axis=0, keepdims=True))
        relative_level = np.exp(log_level[group] - log_level[group].mean())
        scaled = entries.values[group] * relative_level
        combinations = _combined(scaled, group_weight, COMBINATIONS_PER_GROUP)
        values.append(combinations)
        weights.append(group_weight.repeat(len(combinations), axis=0))
    return replace(entries, values=np.vstack(values), weight=np.vstack(weights))


def calibrated(combinations: Responses, samples: Samples, poles: Complexes) -> Responses:
    """Raise the combinations' weights wherever they understate the entries' error with these poles.

    An entry's own weight is highest in its nulls, which the mean weight of its group smooths over.
    Without this correction, the weak paths of a many-port can come out several times too far off.
    """
    entries, index = _distinct_entries(samples)
    if samples.shared_weight or len(entries.values) <= COMBINATIONS:
        return combinations
    entries = _counting_copies(entries, index)
    true_misfit = np.sum(_fit_in_batches(poles, entries, lambda fit: fit.misfit), axis=0)
    apparent_misfit = Fit(poles, combinations).misfit
    true_error = local_rms(np.sqrt(true_misfit[samples.measured]))
    apparent_error = local_rms(np.sqrt(apparent_misfit[samples.measured]))
    factor = np.ones(len(samples.omega))
    factor[samples.measured] = np.maximum(true_error / (apparent_error + LEAST_MISFIT), 1)
    return replace(combinations, weight=combinations.weight * factor)


def fit_residues(poles: Complexes, samples: Samples) -> Modes:
    """Return the model with these poles whose residues, d and e fit the samples best."""
    ports = samples.ports
    order = count_states(poles)
    entries, index = _distinct_entries(samples)
    coefficients = np.vstack(_fit_in_batches(poles, entries, Fit.refined_coefficients))[index]
    matrices = to_complex(coefficients[:, :order], poles.imag > 0).T.reshape(-1, ports, ports)
    d_and_e = np.zeros((2, ports, ports))
    d_and_e[: samples.powers] = coefficients[:, order:].T.reshape(-1, ports, ports)
    return from_residues(poles, matrices, *d_and_e)


def _distinct_entries(samples: Samples) -> tuple[Responses, Indices]:
    """Return the entries as responses, and for each of the P² entries the index of its response.

    If the matrix is exactly symmetric, an entry and its transpose are one response, with the
    larger of their weights.
    """
    sample_count = len(samples.omega)
    weight = samples.weight
    flat_index = np.arange(samples.ports**2).reshape(samples.ports, -1)
    if np.array_equal(samples.values, samples.values.swapaxes(0, 1)):
        flat_index = np.minimum(flat_index, flat_index.T)
        weight = np.maximum(weight, weight.swapaxes(0, 1))
    kept, index = np.unique(flat_index.ravel(), return_inverse=True)
    values = samples.values.reshape(-1, sample_count)[kept]
    weight = weight.reshape(-1, sample_count)
    if not samples.shared_weight:
        weight = weight[kept]
    return Responses(samples.omega, values, weight, samples.powers), index


def _counting_copies(entries: Responses, index: Indices) -> Responses:
    """Scale a response that stands for two entries by √2, so that its squared error is theirs."""
    copies = np.bincount(index)
    return replace(entries, values=entries.values * np.sqrt(copies)[:, None])


def _combined(values: Complexes, weight: Reals, count: int) -> Complexes:
    """Return up to `count` real combinations of responses (V, K) that share a weight (1, K).

    These are the leading principal components of the weighted responses. An orthogonal change of
    basis keeps the total squared error of a fit, so if there are no more components than `count`,
    nothing is lost. Otherwise the weaker half give way to random mixtures of everything outside
    the stronger half, scaled so that their expected squared error is that of all they stand for.
    """
    weighted = as_pairs(values * weight)
    response_count = len(weighted)
    if response_count > count**2:
        # A random projection finds the leading subspace (Halko, Martinsson and Tropp, 2011).
        subspace = np.linalg.qr(weighted @ scrambled(weighted.shape[1], 2 * count))[0].T
    else:
        subspace = np.eye(response_count)
    projected = subspace @ weighted
    energy, directions = np.linalg.eigh(projected @ projected.T)  # the strongest comes last
    significant = np.flatnonzero(energy >= LEAST_ENERGY * energy[-1])
    mixing = directions[:, significant[-count:]].T @ subspace
    if len(significant) > count:
        random_count = count // 2
        strongest = mixing[random_count:]
        mixtures = scrambled(random_count, response_count) / np.sqrt(random_count)
        mixing[:random_count] = mixtures - mixtures @ strongest.T @ strongest
    return (mixing @ as_pairs(values)).view(complex)


def _fit_in_batches(
    poles: Complexes, data: Responses, result_of: Callable[[Fit], Reals]
) -> list[Reals]:
    """Fit many responses, as many at a time as fit memory, and return a result for each batch."""
    basis = basis_at(poles, data.omega, data.powers)
    order = count_states(poles)
    if len(data.weight) == 1:  # one Gram matrix serves all responses
        return [result_of(Fit(poles, data, basis))]
    batch_size = CHUNK_ENTRIES // (order + 2) ** 2 + 1

    def of_batch(first: int) -> Reals:
        rows = slice(first, first + batch_size)
        batch = replace(data, values=data.values[rows], weight=data.weight[rows])
        return result_of(Fit(poles, batch, basis))

    return side_by_side(of_batch, range(0, len(data.values), batch_size), order > PARALLEL_FROM)
