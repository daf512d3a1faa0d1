"""Mixed-mode data whose modes are only labelled, as in ``Sdc21``, and not tied to ports."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from netgen.formats.entries import MODE
from netgen.formats.samples import USUAL_REFERENCE, Samples

_MODE = re.compile(rf"{MODE}([dcs])([1-9])")  # differential, common or single-ended, and its port
_SOLVERS_MODE = re.compile(r"(?i)(diff|comm)[_ ]?\d*")
_WORDS = {"d": "differential", "c": "common"}
_TIMES = {"d": 2.0, "c": 0.5, "s": 1.0}  # a mode's reference over that of its conductors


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
    plus = {port: k for k, port in enumerate(kinds)}
    pairs = [port for port, kind in kinds.items() if kind == "cd"]
    minus = {port: len(kinds) + k for k, port in enumerate(pairs)}
    matrix = np.zeros((len(modes), len(modes)))
    for row, (kind, port) in zip(matrix, modes, strict=True):
        row[plus[port]] = 1
        if kind != "s":
            row[minus[port]] = -1 if kind == "d" else 1
            row /= np.sqrt(2)
    listed = ", ".join(f"{plus[port] + 1}:{minus[port] + 1}" for port in pairs)
    references = (
        "the stated ones" if samples.port_impedance is not None else "twice and half the ports'"
    )
    warning = (
        f"the data is mixed-mode, and was converted to single-ended ports. The file does not say "
        f"how those are numbered, so the pairs are taken as {listed} (plus:minus), and the "
        f"differential and common references as {references}. Use --ports for another order."
    )
    return samples._replace(modes=matrix, names=(), warnings=(*samples.warnings, warning))


def _kept(samples: Samples, labels: Sequence[str], kinds: list[str]) -> Samples:
    """Leave each mode a port, since single-ended ports would need the modes that are missing."""
    held = " and ".join(word for kind, word in _WORDS.items() if kind in kinds)
    warning = (
        f"the data is mixed-mode, but has only {held} modes that lack their counterparts. "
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
        f"ohms, as an analyser means by {USUAL_REFERENCE:g}. Give --reference if they are others."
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
