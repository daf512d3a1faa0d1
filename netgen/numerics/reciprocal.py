"""Models that are reciprocal term by term.

A reciprocal network has H = Hᵀ, so a residue of rank one is symmetric, and its b is a multiple of
its c. A term is *tied* when it is scaled so that, exactly,

    b = τ·c,   with the *tie* τ = ±1 for a real pole, and τ = ±j for a pair.

A model is tied when all its terms are. With τ = ±j, the input couplings of each state of a pair are
those of the other state's outputs, up to a factor (see B and C in `realise`). The stamp of S can
then use one controlled source for both, which halves the couplings.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.modes import Modes, joined
from netgen.numerics.realise import from_residues, residues_of
from netgen.support.arrays import Complexes, Indices, Mask, Reals

# Poles closer than this share of their damping are one repeated pole, whose terms mix freely.
SAME_POLE_TOLERANCE = 1e-5


def tied_terms(modes: Modes) -> Mask:
    """Return which terms are tied, shape (M,)."""
    return np.all(modes.b == _nearest_ties(modes)[:, None] * modes.c, axis=1)


def is_tied(modes: Modes) -> bool:
    """Say whether the model has terms, and all of them are tied."""
    return len(modes.poles) > 0 and bool(tied_terms(modes).all())


def partly_tied(modes: Modes) -> bool:
    """Say whether more than half of the terms are tied, but not all."""
    terms = len(modes.poles)
    return terms / 2 < int(tied_terms(modes).sum()) < terms


def _positive_ties(modes: Modes) -> Complexes:
    """Return j for each paired term and 1 for each other: the ties but for their signs."""
    return np.where(modes.paired, 1j, 1)


def _projections(modes: Modes) -> Complexes:
    """Return cᴴb of each term."""
    return (modes.b * modes.c.conj()).sum(axis=1)


def _nearest_ties(modes: Modes) -> Complexes:
    """Return the tie τ of each term that makes ‖b − τ·c‖ least."""
    positive = _positive_ties(modes)
    return np.where((_projections(modes) / positive).real < 0, -positive, positive)


def _symmetric_part(matrix: Complexes) -> Complexes:
    return (matrix + matrix.T) / 2


def _tied_model(poles: Complexes, c: Complexes, ties: Complexes, d: Reals, e: Reals) -> Modes:
    """Return the model with b = τ·c, and with the symmetric parts of d and e."""
    return Modes(poles, c, c * ties[:, None], _symmetric_part(d), _symmetric_part(e))


def retied(modes: Modes, share: float = 0.5) -> Modes:
    """Tie a model again after its outputs alone have moved, from c to c + Δ.

    The new vectors are c + share·Δ and τ times that. With a share of ½ the residue becomes
    τ·(c·cᵀ + (Δ·cᵀ + c·Δᵀ)/2 + Δ·Δᵀ/4). That is the mean of the moved model and its transpose,
    but for the last term, which is of second order.
    """
    ties = _nearest_ties(modes)
    c = share * modes.c + (1 - share) * ties.conj()[:, None] * modes.b
    return _tied_model(modes.poles, c, ties, modes.d, modes.e)


def symmetrised(modes: Modes) -> Modes:
    """Return (H + Hᵀ)/2 exactly. It has the same poles but may have more terms, and is not tied."""
    half = replace(modes, c=modes.c / 2)
    transposed_half = replace(modes.transposed(), c=modes.b / 2)
    poles, residues = residues_of(joined([half, transposed_half]))
    return from_residues(poles, residues, _symmetric_part(modes.d), _symmetric_part(modes.e))


def tied(modes: Modes) -> Modes:
    """Return a tied model with as many terms, which is near this one if that is nearly reciprocal.

    Each residue is first written as ±g·gᵀ, where only a real pole can need the minus sign. Then
    c = g for a real pole and c = g/√j for a pair, so that c·(τ·c)ᵀ is that residue.

    The terms of a repeated pole need not be symmetric one by one, even where their sum is. So their
    g come from a factorisation of that sum. Each keeps its own pole: terms with exactly the same
    one would count as common poles, which are never tied.
    """
    vectors, signs = _symmetric_factors(modes)
    leaders = _leaders_of_repeated_poles(modes)
    for leader in np.flatnonzero(np.bincount(leaders) > 1):
        terms = np.flatnonzero(leaders == leader)
        ports = np.flatnonzero((modes.c[terms] != 0).any(axis=0))
        terms = terms[: len(ports)]  # a residue has no higher rank; further terms stay apart
        block = np.ix_(terms, ports)
        residue = modes.c[block].T @ modes.b[block]
        vectors[block], signs[terms] = _takagi(residue, len(terms), bool(modes.paired[leader]))
    positive = _positive_ties(modes)
    c = vectors / np.sqrt(positive)[:, None]
    return _tied_model(modes.poles, c, positive * signs, modes.d, modes.e)


def _symmetric_factors(modes: Modes) -> tuple[Complexes, Reals]:
    """Return g (M, P) and signs (M,) such that sign·g·gᵀ is near c·bᵀ in each term.

    If b = sign·λ·c, then g = √λ·c = sign·b/√λ. λ is estimated from the lengths of the two vectors
    and the phase between them, and g is the mean of the two expressions.
    """
    paired = modes.paired
    signs = np.where(paired, 1.0, _nearest_ties(modes).real)
    length_ratio = np.linalg.norm(modes.b, axis=1) / np.linalg.norm(modes.c, axis=1)
    phase = np.where(paired, np.exp(1j * np.angle(_projections(modes))), 1)
    root = np.sqrt(length_ratio * phase)[:, None]
    vectors = (modes.c * root + signs[:, None] * modes.b / root) / 2
    return vectors, signs


def _leaders_of_repeated_poles(modes: Modes) -> Indices:
    """Return, for each term, the first term that shares its pole and a port. That may be itself."""
    poles = modes.poles
    leaders = np.arange(len(poles))
    uses_port = modes.c != 0
    tolerance = SAME_POLE_TOLERANCE * abs(poles.real)

    # Only the poles within a run of nearly equal frequencies need be compared with each other.
    rising = np.argsort(poles.imag, kind="stable")
    starts_a_run = np.diff(poles.imag[rising]) > tolerance[rising[1:]]
    for run in np.split(rising, 1 + np.flatnonzero(starts_a_run)):
        if len(run) < 2:
            continue
        terms = np.sort(run)
        paired = modes.paired[terms]
        same_pole = abs(poles[terms, None] - poles[terms]) < tolerance[terms]
        same_kind = paired[:, None] == paired
        share_a_port = uses_port[terms] @ uses_port[terms].T
        leaders[terms] = terms[(same_pole & same_kind & share_a_port).argmax(axis=1)]
    return leaders


def _takagi(residue: Complexes, rank: int, paired: bool) -> tuple[Complexes, Reals]:
    """Return g (rank, P) and signs (rank,) for which Σ sign·g·gᵀ is nearest the residue R (P, P).

    For a real pole this is the eigendecomposition of R's symmetric part. For a pair it is Takagi's
    factorisation of that part, Σ σ·u·uᵀ with σ ≥ 0. It follows from the real symmetric matrix
    [[Re R, Im R], [Im R, −Re R]], which has the eigenvalues ±σ, and (Re u, Im u) for +σ.
    """
    residue = _symmetric_part(residue)
    ports = len(residue)
    if paired:
        embedded = np.block([[residue.real, residue.imag], [residue.imag, -residue.real]])
        values, vectors = np.linalg.eigh(embedded)
        values = abs(values[ports:])
        vectors = vectors[:ports, ports:] + 1j * vectors[ports:, ports:]
    else:
        values, vectors = np.linalg.eigh(residue.real)
    largest = np.argsort(-abs(values))[:rank]
    factors = (vectors * np.sqrt(abs(values))).T
    return factors[largest], np.where(values[largest] < 0, -1.0, 1.0)
