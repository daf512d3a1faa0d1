"""Mixed-mode data: modes that are tied to ports, as in ``D1,2``, or only labelled, as in Sdc21."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netgen.formats.entries import MODE
from netgen.formats.samples import USUAL_REFERENCE, Samples
from netgen.support.arrays import Reals

_MODE = re.compile(rf"{MODE}([dcs])([1-9])")  # differential, common or single-ended, and its port
_SOLVERS_MODE = re.compile(r"(?i)(diff|comm)[_ ]?\d*")
_WORDS = {"d": "differential", "c": "common"}
_TIMES = {"d": 2.0, "c": 0.5, "s": 1.0}  # a mode's reference over that of its conductors


class Mode(NamedTuple):
    """A mode's kind, which is d, c or s, and its conductors by their numbers: plus, then minus."""

    kind: str
    conductors: tuple[int, ...]


def mode_in(word: str) -> Mode | None:
    """Return the mode that ``D1,2``, ``C1,2``, ``S3`` or ``3`` names."""
    word = word.lower().replace(" ", "")
    if single := re.fullmatch(r"s?([0-9]{1,4})", word):
        return Mode("s", (int(single[1]),))
    pair = re.fullmatch(r"([dc])([0-9]{1,4}),([0-9]{1,4})", word)
    if not pair or int(pair[2]) == int(pair[3]):
        return None
    return Mode(pair[1], (int(pair[2]), int(pair[3])))


def _conductors(modes: Sequence[Mode]) -> list[int]:
    return sorted({conductor for mode in modes for conductor in mode.conductors})


def wave_matrix(modes: Sequence[Mode]) -> Reals:
    """Return the matrix from the conductors' waves, by rising number, to those of the modes.

    A differential wave is (a₊ − a₋)/√2, and a common one (a₊ + a₋)/√2.
    """
    places = {conductor: k for k, conductor in enumerate(_conductors(modes))}
    matrix = np.zeros((len(modes), len(places)))
    for row, (kind, conductors) in zip(matrix, modes, strict=True):
        row[[places[conductor] for conductor in conductors]] = np.sqrt(1 / len(conductors))
        if kind == "d":
            row[places[conductors[1]]] *= -1
    return matrix


def are_disjoint(modes: Sequence[Mode]) -> bool:
    """Say whether each conductor is alone or in one pair, and no mode is there twice."""
    matrix = wave_matrix(modes)
    return np.allclose(matrix @ matrix.T, np.eye(len(modes)))


def with_assigned_modes(samples: Samples, modes: Sequence[Mode]) -> Samples:
    """Return the samples as mixed-mode data, for modes of an analyser's test ports."""
    conductors = _conductors(modes)
    if len(conductors) > len(modes):
        ports = list(dict.fromkeys(frozenset(mode.conductors) for mode in modes))
        labels = [f"{mode.kind}{1 + ports.index(frozenset(mode.conductors))}" for mode in modes]
        return _kept(samples, labels, [mode.kind for mode in modes])
    warning = (
        "the data is mixed-mode, as its Port Assignments say, and was converted to single-ended "
        f"ports in the order of test ports {', '.join(map(str, conductors))}. The differential "
        f"and common references are taken as {_references_in_words(samples)}."
    )
    return _single_ended(samples, modes, warning)


def _single_ended(samples: Samples, modes: Sequence[Mode], warning: str) -> Samples:
    warnings = (*samples.warnings, warning)
    return samples._replace(modes=wave_matrix(modes), names=(), warnings=warnings)


def _references_in_words(samples: Samples) -> str:
    return "the stated ones" if samples.port_impedance is not None else "twice and half the ports'"


def with_modes(samples: Samples, labels: Sequence[str]) -> Samples:
    """Return the samples as mixed-mode data, if their ports' labels are those of modes."""
    modes = [(found[1], int(found[2])) for label in labels if (found := _MODE.fullmatch(label))]
    if not modes or len(set(modes)) < len(labels) or {kind for kind, _ in modes} == {"s"}:
        return _with_doubt(samples)
    kinds = {port: "".join(sorted(k for k, p in modes if p == port)) for _, port in modes}
    if set(kinds.values()) <= {"cd", "s"}:
        return _converted(samples, modes, dict(sorted(kinds.items())))
    return _kept(samples, labels, [kind for kind, _ in modes])


def _converted(samples: Samples, modes: list[tuple[str, int]], kinds: dict[int, str]) -> Samples:
    """Number the plus conductors as their balanced ports, and the minus conductors after them."""
    conductors: dict[int, tuple[int, ...]] = {port: (k,) for k, port in enumerate(kinds, 1)}
    pairs = [port for port, kind in kinds.items() if kind == "cd"]
    for minus, port in enumerate(pairs, len(kinds) + 1):
        conductors[port] += (minus,)
    listed = ", ".join(":".join(map(str, conductors[port])) for port in pairs)
    warning = (
        f"the data is mixed-mode, and was converted to single-ended ports. The file does not say "
        f"how those are numbered, so the pairs are taken as {listed} (plus:minus), and the "
        f"differential and common references as {_references_in_words(samples)}. Use --ports for "
        "another order."
    )
    return _single_ended(samples, [Mode(kind, conductors[port]) for kind, port in modes], warning)


def _kept(samples: Samples, labels: Sequence[str], kinds: list[str]) -> Samples:
    """Leave each mode a port, since single-ended ports would need the modes that are missing."""
    held = " and ".join(word for kind, word in _WORDS.items() if kind in kinds)
    warning = (
        f"the data is mixed-mode, but has only {held} modes, and no pair has both. "
        "So each pin stands for one mode of a pair, and not for a conductor."
    )
    samples = samples._replace(
        names=tuple(label.removeprefix(MODE) for label in labels),
        warnings=(*samples.warnings, warning),
    )
    if samples.port_impedance is not None or samples.reference not in (None, (USUAL_REFERENCE,)):
        return samples
    ohms = tuple(USUAL_REFERENCE * _TIMES[kind] for kind in kinds)
    assumption = (
        f"the modes' references are taken as {', '.join(f'{z:g}' for z in dict.fromkeys(ohms))} "
        f"ohms, which is what an analyser means when it states {USUAL_REFERENCE:g}. If they are "
        "different, give --reference."
    )
    return samples._replace(reference=ohms, assumptions=(assumption,))


def _with_doubt(samples: Samples) -> Samples:
    """Warn of ports that are named as a field solver names the modes of a pair."""
    named = [name for name in samples.names if _SOLVERS_MODE.fullmatch(name)]
    if not named:
        return samples
    warning = (
        f"a port named {named[0]} suggests mixed-mode data, in which case each pin stands for a "
        "mode and not for a conductor. Export the terminals' S for a model of the conductors."
    )
    return samples._replace(warnings=(*samples.warnings, warning))
