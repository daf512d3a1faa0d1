"""Reciprocal models: every term has b = ±c, or b = ±jc for a pair, and d and e are symmetric.

With that phase, each state of a pair has the other's outputs as its inputs, which the stamp shares.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.modes import Modes, joined
from netgen.numerics.realise import from_residues, residues_of
from netgen.support.arrays import Complexes, Mask, Reals

# Poles closer than this share of their damping are one repeated pole, whose terms mix freely.
REPEATED = 1e-5


def tied_terms(modes: Modes) -> Mask:
    """Return which terms are reciprocal by themselves."""
    return np.all(modes.b == _ties(modes)[:, None] * modes.c, axis=1)


def is_tied(modes: Modes) -> bool:
    return bool(len(modes.poles) and tied_terms(modes).all())


def partly_tied(modes: Modes) -> bool:
    """Say whether most terms are tied, but not all."""
    return not is_tied(modes) and 2 * int(tied_terms(modes).sum()) > len(modes.poles)


def _with_vectors(modes: Modes, poles: Complexes, c: Complexes, tie: Complexes) -> Modes:
    return Modes(poles, c, c * tie[:, None], (modes.d + modes.d.T) / 2, (modes.e + modes.e.T) / 2)


def _ties(modes: Modes) -> Complexes:
    """Return the factor, ±1 or ±j, that brings each c nearest to its b."""
    unit = np.where(modes.paired, 1j, 1)
    return np.where(((modes.b * modes.c.conj()).sum(axis=1) / unit).real < 0, -unit, unit)


def averaged(modes: Modes, share: float = 0.5) -> Modes:
    """Tie a model again after its outputs alone have moved: both vectors move by this share.

    With a half, the result is the mean of the model and its transpose, to first order.
    """
    tie = _ties(modes)
    c = share * modes.c + (1 - share) * tie.conj()[:, None] * modes.b
    return _with_vectors(modes, modes.poles, c, tie)


def symmetrised(modes: Modes) -> Modes:
    """Return the mean of the model and its transpose, with the same poles."""
    halves = [replace(one, c=one.c / 2) for one in (modes, modes.transposed())]
    mean = replace(joined(halves), d=(modes.d + modes.d.T) / 2, e=(modes.e + modes.e.T) / 2)
    return from_residues(*residues_of(mean), mean.d, mean.e)


def tied(modes: Modes) -> Modes:
    """Return the nearest model with as many terms that is reciprocal term by term."""
    overlap = (modes.b * modes.c.conj()).sum(axis=1)
    lengths = np.linalg.norm(modes.b, axis=1) / np.linalg.norm(modes.c, axis=1)
    sign = np.where(modes.paired, 1.0, _ties(modes).real)
    ratio = np.sqrt(lengths * np.where(modes.paired, np.exp(1j * np.angle(overlap)), 1))[:, None]
    poles, c = modes.poles.copy(), (modes.c * ratio + sign[:, None] * modes.b / ratio) / 2
    used, leader = modes.c != 0, np.arange(len(poles))
    rising = np.argsort(poles.imag, kind="stable")
    apart = np.diff(poles.imag[rising]) > REPEATED * abs(poles.real[rising[1:]])
    for some in np.split(rising, 1 + np.flatnonzero(apart)):
        if len(some := np.sort(some)) > 1:
            close = abs(poles[some, None] - poles[some]) < REPEATED * abs(poles.real[some])
            close &= (used[some] @ used[some].T) & (modes.paired[some, None] == modes.paired[some])
            leader[some] = some[close.argmax(axis=1)]
    for first in np.flatnonzero(np.bincount(leader) > 1):
        group = np.flatnonzero(leader == first)
        ports = np.flatnonzero(used[group].any(axis=0))
        group = group[: len(ports), None]
        residue = modes.c[group, ports].T @ modes.b[group, ports]
        c[group, ports], sign[group[:, 0]] = _takagi(residue, len(group), bool(modes.paired[first]))
        poles[group] = poles[first]
    tie = np.where(modes.paired, 1j, 1) * sign
    return _with_vectors(modes, poles, c / np.sqrt(tie / sign)[:, None], tie)


def _takagi(residue: Complexes, rank: int, paired: bool) -> tuple[Complexes, Reals]:
    """Return vectors and signs with Σ sign·ccᵀ nearest the residue."""
    residue, ports = (residue + residue.T) / 2, len(residue)
    if paired:
        real, imaginary = residue.real, residue.imag
        values, vectors = np.linalg.eigh(np.block([[real, imaginary], [imaginary, -real]]))
        values, vectors = (
            abs(values[ports:]),
            vectors[:ports, ports:] + 1j * vectors[ports:, ports:],
        )
    else:
        values, vectors = np.linalg.eigh(residue.real)
    largest = np.argsort(-abs(values))[:rank]
    return (vectors * np.sqrt(abs(values))).T[largest], np.where(values[largest] < 0, -1.0, 1.0)
