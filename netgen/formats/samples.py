"""What every format yields, and the one way from there to a Network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.formats import limits, waves
from netgen.support.arrays import Complexes, Indices, Mask, Reals
from netgen.support.units import with_unit
from netgen.values.blanks import undriven
from netgen.values.network import Network, Pairs, references

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
USUAL_REFERENCE = 50.0

# Two sweeps of one part differ by noise and drift. More than this, in S, is another part or state.
REPEAT_TOLERANCE = 0.05
# Beyond these a number is a damaged exponent or an instrument's code for "no value" (9.91e37).
LARGEST_GAIN = 1e12
FREQUENCY_RANGE = (1e-15, 1e18)
REFERENCE_RANGE = (1e-12, 1e15)


class Samples(NamedTuple):
    """A file's matrices as it states them, in its order.

    Attributes:
        lines: (K,), the line on which each sample begins.
        frequency: (K,) in Hz.
        matrices: (K, P, P) of `parameter`, which is s, y, z, g or h.
        reference: ohms, one or one per port, or None where the file states none.
        implied_reference: whether the format itself says 50 ohms where the file states none.
        normalised: whether Y, Z, G or H is divided by the reference.
        port_impedance: (K, P), complex, where S refers to these instead of `reference`.
        convention: the waves that go with `port_impedance`: traveling, pseudo or power.
        modes: for mixed-mode data, the (P, P) orthogonal matrix from port waves to mode waves.
        assumptions: warnings about the references, which fall away if the user gives those.
        doubt: why the references that the file states cannot be used, unless the user gives them.
        changes: what the reader worked out that the file does not hold, for the summary.
    """

    source: str
    lines: Indices
    frequency: Reals
    matrices: Complexes
    parameter: str = "s"
    reference: tuple[float, ...] | None = None
    reference_line: int | None = None
    implied_reference: bool = False
    normalised: bool = False
    port_impedance: Complexes | None = None
    convention: str = "traveling"
    modes: Reals | None = None
    names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    doubt: str = ""
    changes: tuple[str, ...] = ()


def to_complex(first: Reals, second: Reals, form: str) -> Complexes:
    """Join pairs of the form ri (real, imaginary), ma (size, degrees) or db (decibels, degrees)."""
    values = np.empty(first.shape, complex)
    if form == "ri":
        values.real, values.imag = first, second
        return values
    np.radians(second, out=values.imag)
    np.cos(values.imag, out=values.real)
    np.sin(values.imag, out=values.imag)
    values *= np.exp(first * (np.log(10) / 20)) if form == "db" else first
    return values


def to_network(
    samples: Samples, *, unnormalised: bool, reference: ArrayLike | None, min_samples: int
) -> Network:
    """Check the samples, convert them to S at real references, and put them in order."""
    limits.check_samples(len(samples.frequency), samples.source)
    _check_values(samples)
    warnings = list(samples.warnings)
    if samples.normalised and samples.parameter != "s":
        samples = samples._replace(normalised=not unnormalised)
    elif unnormalised:
        warnings.append("--unnormalised has no effect: the file has no normalised Y, Z, G or H.")
    if reference is not None:
        samples = _overridden(samples, reference, warnings)
    z0 = _reference(samples, warnings)
    s = _scattering(samples, z0, warnings)
    too_large = ~(abs(s) <= LARGEST_GAIN)
    _refuse(samples, too_large, "this sample's S is too large to be real data. Correct the value.")
    frequency, s = _in_order(samples, s, warnings)
    if len(frequency) < min_samples:
        cause = f"there is only one frequency, {with_unit(frequency[0], 'Hz')},"
        cause = cause if len(frequency) == 1 else f"there are only {len(frequency)} frequencies,"
        cause += " which is too little to fit. Export a sweep."
        raise NetgenError(cause, samples.source, int(samples.lines[0]))
    return Network(
        frequency,
        s,
        z0,
        names=samples.names,
        source=samples.source,
        warnings=tuple(warnings),
        changes=samples.changes,
        pairs=_pairs(samples.modes),
    )


def _pairs(modes: Reals | None) -> Pairs:
    rows = [] if modes is None else modes[modes.min(axis=1) < 0]
    return tuple((int(row.argmax()) + 1, int(row.argmin()) + 1) for row in rows)


def _refuse(samples: Samples, faulty: Mask, cause: str) -> None:
    if faulty.any():
        sample = np.unravel_index(faulty.argmax(), faulty.shape)[0]
        raise NetgenError(cause, samples.source, int(samples.lines[sample]))


def _check_values(samples: Samples) -> None:
    hertz, (low, high) = samples.frequency, FREQUENCY_RANGE
    for values in (hertz, samples.matrices):
        cause = "this sample holds NaN or infinity. Delete it, or export again."
        _refuse(samples, ~np.isfinite(values), cause)
    _refuse(samples, hertz < 0, "this frequency is negative. Keep only those from 0 Hz up.")
    absurd = (hertz > high) | ((hertz > 0) & (hertz < low))
    _refuse(samples, absurd, f"this frequency is outside {low:g} to {high:g} Hz. Check its unit.")
    if samples.parameter in "gh" and samples.matrices.shape[1] != 2:
        cause = "G and H parameters exist only for two-ports. Check the parameter's letter."
        raise NetgenError(cause, samples.source, samples.reference_line)


def _overridden(samples: Samples, given: ArrayLike, warnings: list[str]) -> Samples:
    """Return the samples with the user's references in place of all that the file says of them."""
    ohms = tuple(references(given, samples.matrices.shape[1], samples.source).tolist())
    impedance = samples.port_impedance
    stated = np.array(samples.reference or [0] if impedance is None else impedance)
    if stated.any() and not (stated.shape[-1] in (1, len(ohms)) and np.allclose(stated, ohms)):
        warnings.append("--reference overrides the reference impedance that the file states.")
    return samples._replace(reference=ohms, port_impedance=None, assumptions=(), doubt="")


def _reference(samples: Samples, warnings: list[str]) -> Reals:
    """Return the real reference of each port: the stated or the usual one."""
    ports, place = samples.matrices.shape[1], (samples.source, samples.reference_line)
    stated, impedance = samples.reference, samples.port_impedance
    if samples.doubt:
        raise NetgenError(samples.doubt, *place)
    warnings += samples.assumptions
    if impedance is not None:
        near = _near_port_impedance(samples, impedance, warnings if samples.modes is None else [])
        if samples.modes is None:
            return near
    if not stated:
        if samples.parameter == "s" and not samples.implied_reference:
            cause = f"the file states no reference impedance, so {USUAL_REFERENCE:g} ohms is taken."
            warnings.append(f"{cause} If that is wrong, give --reference.")
        return np.full(ports, USUAL_REFERENCE)
    if len(stated) not in (1, ports):
        cause = f"there are {len(stated)} reference impedances for {ports} ports. Give one each."
        raise NetgenError(cause, *place)
    for ohms in stated:
        if not REFERENCE_RANGE[0] <= ohms <= REFERENCE_RANGE[1]:
            cause = f"the reference impedance is {ohms:g} ohms, at which S has no meaning."
            cure = "" if any(stated) else ", or give the ports' true impedance with --reference"
            raise NetgenError(f"{cause} Export again renormalised to 50 ohms{cure}.", *place)
    return np.broadcast_to(stated, ports)


def _near_port_impedance(samples: Samples, impedance: Complexes, warnings: list[str]) -> Reals:
    size, (low, high) = abs(impedance), REFERENCE_RANGE
    usable = (low <= size) & (size <= high)
    if samples.convention != "traveling":
        usable &= impedance.real >= low
    cause = "a port impedance of this sample is 0 ohms or not physical, so S has no meaning."
    _refuse(samples, ~usable, f"{cause} Export again renormalised to 50 ohms.")
    if np.all(impedance == size[0]):
        return size[0]
    z0 = np.array([float(f"{ohms:.3g}") for ohms in np.sort(size, axis=0)[len(size) // 2]])
    taken = f", taken as those of {samples.convention} waves," if impedance.imag.any() else ""
    ohms = f"{z0.min():g}" if z0.min() == z0.max() else f"{z0.min():g} to {z0.max():g}"
    warnings.append(f"the data was renormalised from its port impedances{taken} to {ohms} ohms.")
    return z0


def _scattering(samples: Samples, z0: Reals, warnings: list[str]) -> Complexes:
    matrices, modes = samples.matrices, samples.modes
    if modes is not None:
        z0 = waves.mode_references(modes, z0, samples.source, samples.reference_line)
    if samples.parameter != "s":
        if samples.normalised and waves.look_unnormalised(matrices, samples.parameter, z0):
            warnings.append(
                f"the {samples.parameter.upper()} values were read as normalised to {z0[0]:g} ohms,"
                " as Touchstone 1 requires, but they look like plain ohms or siemens."
                " If they are, give --unnormalised."
            )
        unit = np.ones_like(z0) if samples.normalised else z0
        matrices = waves.from_immittance(matrices, samples.parameter, unit)
    elif samples.port_impedance is not None and np.any(samples.port_impedance != z0):
        driven = ~np.isin(np.arange(len(z0)), undriven(matrices))
        matrices = matrices * driven
        matrices = waves.from_impedances(matrices, samples.port_impedance, samples.convention, z0)
        if not driven.all():  # blank columns stay so, to be noticed
            matrices *= driven
            warnings.append("renormalising needs every port driven, so here it is not exact.")
    return matrices if modes is None else modes.T @ matrices @ modes


def _in_order(samples: Samples, s: Complexes, warnings: list[str]) -> tuple[Reals, Complexes]:
    """Sort by frequency, and merge repeats that agree."""
    hertz = samples.frequency
    if np.all(np.diff(hertz) > 0):
        return hertz, s
    if np.any(np.diff(hertz) < 0):
        warnings.append("the frequencies were out of order, and have been sorted.")
    order = np.argsort(hertz, kind="stable")
    hertz, s, lines = hertz[order], s[order], samples.lines[order]
    is_first = np.diff(hertz, prepend=-1) > 0
    if is_first.all():
        return hertz, s
    firsts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    offset = s - s[firsts[group]]
    gap = abs(offset).max(axis=(1, 2))
    if gap.max() > REPEAT_TOLERANCE:
        k = np.argmax(gap > REPEAT_TOLERANCE)
        cause = (
            f"{with_unit(hertz[k], 'Hz', 9)} is also on line {lines[firsts[group[k]]]}, with S"
            f" that differs by {gap[k]:.2g}. Keep one sweep, or export more digits of frequency."
        )
        raise NetgenError(cause, samples.source, int(lines[k]))
    how = f"averaged; they differ by up to {gap.max():.2g}" if gap.any() else "dropped"
    warnings.append(f"samples that repeat a frequency ({len(hertz) - len(firsts)}) were {how}.")
    mean = np.add.reduceat(offset, firsts) / np.bincount(group)[:, None, None]
    return hertz[firsts], s[firsts] + mean
