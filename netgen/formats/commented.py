"""Touchstone's S with what solvers and analysers say of it in comments.

A comment that is understood is applied. One that is not gives at most a warning, since the
standard lets a comment say anything.
"""

from __future__ import annotations

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import analysers, balanced, comments
from netgen.formats.entries import MODE
from netgen.formats.samples import USUAL_REFERENCE, Samples
from netgen.support.arrays import Complexes

# Entries or impedances that differ by less than this share are the same but for rounding or noise.
SAME_WITHIN = 0.01
SWAPPED = (
    "the header lists S12 before S21, but the file was read with S21 first, as Touchstone 1 "
    "requires. Check that the two are not swapped."
)


def differ(forward: Complexes, backward: Complexes) -> bool:
    """Say whether a two-port's transmissions differ by more than rounding or noise."""
    return bool(abs(forward - backward).max() > SAME_WITHIN * abs(forward).max())


def as_commented(samples: Samples, text: bytes) -> Samples:
    """Return S with the modes and the references that the `text` of all its comments gives."""
    ports = samples.matrices.shape[1]
    header = comments.header_text(text)
    warnings = [*samples.warnings, *analysers.uncorrected(header)]
    has_keyword = samples.modes is not None  # [Mixed-Mode Order] holds over any comment
    assigned = [] if has_keyword else analysers.assigned_modes(header, ports, warnings)
    listed = [] if has_keyword else analysers.listed_entries(header, ports)
    if ports == 1:
        trace = analysers.only_trace(header)
        warnings += analysers.no_reflection(trace)
        listed = analysers.listed_entries(trace, ports) or listed
    labels = [row for row, _ in listed[:: ports + 1]]
    lists_s12_first = ports == 2 and samples.normalised and listed[1:2] == [tuple(labels)]
    if lists_s12_first and differ(samples.matrices[:, 1, 0], samples.matrices[:, 0, 1]):
        warnings.append(SWAPPED)
    has_commented_modes = bool(assigned) or any(label[0] != "s" for label in labels)
    samples = samples._replace(warnings=tuple(warnings))
    samples = _with_references(samples, text, header, has_keyword or has_commented_modes)
    if has_commented_modes:
        samples = _with_references_of_modes(samples)
    if assigned:
        return balanced.with_assigned_modes(samples, assigned)
    return balanced.with_modes(samples, [MODE + label for label in labels])


def _with_references(samples: Samples, text: bytes, header: str, mixed: bool) -> Samples:
    """Return S with the references that its comments give, or with the doubt that they raise."""
    assumptions: list[str] = []
    named = analysers.port_references(header, samples.matrices.shape[1], assumptions)
    try:
        impedance = _solvers_impedance(samples, text, assumptions)
    except comments.CoupledPortsError as error:
        cause = f"S refers to the Port Impedance comments, which cannot be used: {error.cause}"
        return samples._replace(doubt=f"{cause} Export again renormalised, or give --reference.")
    if named is None and impedance is None and not assumptions:
        assumptions = analysers.other_reference(header, samples.reference or (USUAL_REFERENCE,))
    samples = samples._replace(port_impedance=impedance, assumptions=tuple(assumptions))
    return samples if named is None else _at_named_references(samples, named, mixed)


def _at_named_references(samples: Samples, named: Complexes, mixed: bool) -> Samples:
    """Return S at an analyser's references (P,). Equal ones of mixed modes are the conductors'."""
    stated = samples.reference or (USUAL_REFERENCE,)
    if len(stated) in (1, len(named)) and np.all(named == stated):
        return samples
    ohms = ", ".join(f"{z:g}" if z.imag else f"{z.real:g}" for z in named)
    said = f"S is referred to {ohms} ohms, as its PortZ comment says, and not to the option line's"
    samples = samples._replace(assumptions=(f"{said} {stated[0]:g}. --reference overrides that.",))
    if not named.imag.any() and (len(set(named)) == 1 or not mixed):
        return samples._replace(reference=tuple(named.real.tolist()))
    impedance = np.tile(named, (len(samples.lines), 1))
    return samples._replace(port_impedance=impedance, convention="power")


def _with_references_of_modes(samples: Samples) -> Samples:
    """Return mixed-mode S whose unequal references, such as ``[Reference] 100 25``, are the modes'.

    The standard gives a reference for each port of the file. Where only a comment says that those
    are modes, the references are the modes' too.
    """
    stated = samples.reference or ()
    if len(stated) != samples.matrices.shape[1] or len(set(stated)) == 1:
        return samples
    impedance = samples.port_impedance
    if impedance is None:
        impedance = np.tile(np.array(stated, complex), (len(samples.lines), 1))
    return samples._replace(reference=(USUAL_REFERENCE,), port_impedance=impedance)


def _solvers_impedance(samples: Samples, text: bytes, assumptions: list[str]) -> Complexes | None:
    """Return the solver's port impedances if S refers to them, and not to the stated reference."""
    count, ports = samples.matrices.shape[:2]
    stated = samples.reference or ()
    is_renormalised = any(stated) and not comments.denies_renormalising(text)
    try:
        impedance = comments.port_impedances(text, count, ports)
    except NetgenError as error:
        if is_renormalised:
            return None
        if isinstance(error, comments.CoupledPortsError):
            raise
        taken = stated[0] if stated else USUAL_REFERENCE
        assumptions.append(
            "S seems to refer to the Port Impedance comments, which cannot be understood, so "
            f"{taken:g} ohms is taken. Export again renormalised, or give --reference."
        )
        return None
    if not is_renormalised:
        if any(stated) and impedance is None:
            assumptions.append(
                "a comment says that the data is not renormalised, but no port impedances are"
                f" listed, so the stated {stated[0]:g} ohms is taken."
            )
        return impedance
    if (
        impedance is not None
        and len(stated) in (1, ports)
        and np.any(abs(impedance / stated - 1) > SAME_WITHIN)
    ):
        assumptions.append(
            f"the data is taken as renormalised to the stated {stated[0]:g} ohms, not to its Port"
            " Impedance comments. If it is not, add the line '! Data is not renormalized'."
        )
    return None
