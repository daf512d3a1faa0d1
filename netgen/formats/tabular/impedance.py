"""One impedance or admittance, from any two of the quantities that meters and makers give.

With ω = 2πf, the series form is Z = Rs + jωLs = Rs + 1/(jωCs), and the parallel form is
Y = 1/Rp + jωCp = 1/Rp + 1/(jωLp). In either, Q = 1/D is the size of the imaginary part over the
real part.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from netgen.errors import NetgenError
from netgen.formats.samples import Samples, to_complex
from netgen.formats.tabular.column import Column, check_angles
from netgen.formats.tabular.meaning import Holds
from netgen.formats.tabular.pairs import (
    LOSSES,
    PARALLEL,
    SERIES,
    Form,
    chosen_columns,
    is_others_phase,
    kind_of,
)
from netgen.formats.tabular.reactance import imaginary_part
from netgen.formats.tabular.stated import advice
from netgen.formats.text import quoted
from netgen.formats.units import Kind
from netgen.support.arrays import Complexes, Reals
from netgen.support.units import with_unit

OVERLOAD = 9.9e37  # SCPI's number for infinity
EXCESS = 0.05  # a part that exceeds the magnitude by this share is more than rounding and noise
LOSSLESS = 1e-9  # a real part below this share of the magnitude is rounding, and has no sign
CONTRADICTION = 10  # a phase this many times nearer to −arg Z than to arg Z has the other sign
# A reactance that is never negative has lost its sign if the slope of |Z| turns it, on average
# over the sweep, by this share of |Z|. Noise and a broad resonance do far less.
LOST_SIGN = 0.1


def impedance_from(columns: Sequence[Column], frequency: Column, hertz: Reals) -> Samples:
    """Return the samples of a one-port, from columns of which `has_impedance` holds."""
    form, used = chosen_columns(columns)
    for column in used:
        _check_overload(column)
    warnings, changes = list(_assumptions(used)), list[str]()
    first, second = used[0], used[-1]
    if len(used) == 1:
        values = _whole(first, hertz, warnings)
    elif kind_of(second) is Kind.ANGLE:
        check_angles([second], warnings)
        values = to_complex(first.magnitudes(kind_of(first)), _degrees(second, form), "ma")
    elif first.meaning.holds is Holds.X_SIZE:
        real = second.numbers(Kind.IMPEDANCE)
        size = first.magnitudes(Kind.IMPEDANCE)
        values = _with_sign(real, size, "R and |X|", form, hertz, warnings, changes)
    elif first.meaning.holds is form.size:
        values = _from_magnitude(first, second, form, hertz, warnings, changes)
    else:
        imaginary = _imaginary(first, form, hertz)
        values = to_complex(_real(second, imaginary), imaginary, "ri")
        _check_sign(values, columns, first, second, form)
        warnings += _doubts_about_sign(values, first, second, hertz)
    # Many meters sweep downwards, which is no disorder to warn of.
    order = slice(None, None, -1 if np.all(np.diff(hertz) < 0) else 1)
    return Samples(
        frequency.table.source,
        frequency.lines[order],
        hertz[order],
        values[order, None, None],
        form.parameter,
        warnings=tuple(warnings),
        changes=tuple(changes),
    )


def _check_overload(column: Column) -> None:
    """Refuse a meter's code for a value out of its range, which would pass for an open circuit."""
    overloaded = abs(column.plain()) >= OVERLOAD
    if overloaded.any():
        cause = f"column {quoted(column.heading)} has a meter's code for no value. Delete the row."
        raise NetgenError(cause, column.table.source, int(column.lines[overloaded.argmax()]))


def _assumptions(used: list[Column]) -> Iterator[str]:
    base_units = {Kind.INDUCTANCE: "henries", Kind.CAPACITANCE: "farads"}
    for column in used:
        if kind_of(column) in base_units and not (column.meaning.unit or column.texts()):
            taken = base_units[kind_of(column)]
            yield f"column {quoted(column.heading)} has no unit, so {taken} are taken."
    if used[0].meaning.holds is Holds.L and used[1].meaning.holds in (Holds.R, *LOSSES):
        yield "L is taken as the series inductance Ls. If it is Lp, say so with --columns."


def _degrees(column: Column, form: Form) -> Reals:
    """Return the phase of Z or of Y, as the form has it."""
    sign = -1 if column.meaning.holds is form.opposite_phase else 1
    return sign * column.numbers(Kind.ANGLE)


def _imaginary(column: Column, form: Form, hertz: Reals) -> Reals:
    """Return X for a column of the series form, or B for one of the parallel form."""
    values, kind = column.numbers(kind_of(column)), kind_of(column)
    if column.meaning.holds is Holds.XP:
        return -1 / values
    if kind in (Kind.IMPEDANCE, Kind.ADMITTANCE):
        return values
    product = 2 * np.pi * hertz * values
    rises_with_frequency = (kind is Kind.INDUCTANCE) == (form is SERIES)
    return product if rises_with_frequency else -1 / product


def _real(column: Column, imaginary: Reals) -> Reals:
    """Return R or G. Meters differ in the sign that they give Q and D beyond a resonance."""
    values, holds = column.numbers(kind_of(column)), column.meaning.holds
    if holds is Holds.Q:
        return abs(imaginary / values)
    if holds is Holds.D:
        return abs(imaginary * values)
    return 1 / values if holds is Holds.RP else values


def _whole(column: Column, hertz: Reals, warnings: list[str]) -> Complexes:
    """Return complex cells. For a voltage over a current, the sign is that of a passive part.

    SPICE counts a source's current into its plus terminal, so V(in)/I(V1) is −Z. A passive part has
    a positive real part, or without any loss an imaginary part that rises with frequency (Foster).
    """
    values = column.complexes(kind_of(column))
    if column.meaning.holds not in (Holds.V_OVER_I, Holds.I_OVER_V):
        return values
    values = values * np.sign(column.meaning.factor)  # as they are written
    cosines = np.cos(np.angle(values))
    if abs(cosines).max() > LOSSLESS:
        is_reversed = cosines.sum() < 0
    else:
        is_reversed = np.sign(np.diff(values.imag) * np.diff(hertz)).sum() < 0
    if is_reversed:
        warnings.append(
            f"{quoted(column.heading)} is negative, so its current is taken to flow out of the "
            "part, and is reversed. For a negative resistance, name the column with --columns."
        )
    return -values if is_reversed else values


def _from_magnitude(
    magnitude: Column,
    part: Column,
    form: Form,
    hertz: Reals,
    warnings: list[str],
    changes: list[str],
) -> Complexes:
    """Return the values that have this magnitude, and this real or imaginary part."""
    size = magnitude.magnitudes(kind_of(magnitude))
    is_real = part.meaning.holds in form.real
    given = _real(part, size) if is_real else _imaginary(part, form, hertz)
    part_name = "ESR" if part.meaning.holds is Holds.RS else part.meaning.holds.value
    names = f"|{form.size.value}| and {part_name}"
    too_large = abs(given) > (1 + EXCESS) * size
    if too_large.any():
        cause = f"{quoted(part.heading)} is too large for the magnitude {quoted(magnitude.heading)}"
        if too_large.mean() > 1 / 2:
            raise part.refusal(f"{cause}. Check their units, or name them with --columns.")
        where = with_unit(hertz[too_large.argmax()], "Hz")
        warnings.append(f"{cause} at {where}, where the other part is taken as 0.")
    other = np.sqrt(np.maximum(size**2 - given**2, 0))
    if not is_real:
        changes.append(f"the loss is worked out from {names}")
        return to_complex(other, given, "ri")
    return _with_sign(given, other, names, form, hertz, warnings, changes)


def _with_sign(
    real: Reals,
    imaginary_size: Reals,
    names: str,
    form: Form,
    hertz: Reals,
    warnings: list[str],
    changes: list[str],
) -> Complexes:
    """Return the values whose imaginary part has this size, and say where its sign came from."""
    noun = "reactance" if form is SERIES else "susceptance"
    changes.append(f"the {noun} is worked out from {names}, and its sign from the slope")
    warnings.append(
        f"the table has no phase, so the sign of the {noun} is taken from the slope of the "
        "magnitude. That can fail where the sweep is too coarse for a resonance."
    )
    return to_complex(real, imaginary_part(hertz, real, imaginary_size), "ri")


def _check_sign(
    values: Complexes, columns: Sequence[Column], imaginary: Column, real: Column, form: Form
) -> None:
    """Refuse an imaginary part whose sign a column of the phase contradicts.

    Some programs for electrochemistry write −Z″ under the heading Z″.
    """
    own = np.angle(values, deg=True)
    for column in columns:
        if column.meaning.holds not in (form.phase, Holds.PHASE) or column.meaning.memory:
            continue
        if is_others_phase(column) or (column.meaning.holds is Holds.PHASE and form is PARALLEL):
            continue  # it may be the phase of something else
        try:
            phase = column.numbers(Kind.ANGLE)
        except NetgenError:
            continue  # the column is not needed, so it may hold anything
        if CONTRADICTION * abs(phase + own).sum() < abs(phase - own).sum():
            cause = f"{quoted(imaginary.heading)} and {quoted(column.heading)} differ in sign."
            negated = "+" if imaginary.meaning.factor < 0 else "-"
            names = {real.index: real.meaning.holds.value}
            names[imaginary.index] = negated + imaginary.meaning.holds.value
            raise imaginary.refusal(f"{cause} {advice(imaginary.table, names)}")


def _doubts_about_sign(
    values: Complexes, imaginary: Column, real: Column, hertz: Reals
) -> list[str]:
    """Return a warning if X is never negative, though the slope of |Z| says that it must be.

    Makers plot |X| on a logarithmic axis, and some export it under the heading X.
    """
    if imaginary.meaning.holds is not Holds.X or not np.all(values.imag >= 0):
        return []
    turned = values.imag - imaginary_part(hertz, values.real, values.imag)
    if not np.mean(turned / abs(values)) > LOST_SIGN:
        return []
    names = {real.index: real.meaning.holds.value, imaginary.index: "|X|"}
    return [
        f"{quoted(imaginary.heading)} is never negative, though |Z| falls as a capacitor's does, "
        f"so it may have lost its sign. {advice(imaginary.table, names)}"
    ]
