"""Touchstone files, versions 1.0 to 2.1."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import comments, limits, rows
from netgen.formats.balanced import are_disjoint, mode_in, wave_matrix
from netgen.formats.commented import as_commented, differ
from netgen.formats.decimals import to_float
from netgen.formats.samples import FREQUENCY_UNITS, Samples, to_complex
from netgen.formats.sections import EXPORT_PLAINLY, FIRST_UNREAD_VERSION, Sections
from netgen.formats.text import Block, quoted
from netgen.support.arrays import Complexes, Indices, Reals

HIGHEST_UNSTATED_GHZ = 1e4  # a larger frequency without a unit is far more likely in Hz


def name_hint(source: str) -> tuple[str, int | None]:
    """Return the parameter and port count of a name like ``a.s4p`` or ``a.y2p.txt.gz``."""
    found = re.findall(r"\.([syzgh])(\d{1,18})p(?![a-z\d])", os.path.basename(source).lower())
    return (found[-1][0], int(found[-1][1])) if found else ("", None)


def read_touchstone(blocks: Iterable[Block], source: str) -> Samples:
    letter, named_ports = name_hint(source)
    if named_ports is not None:
        limits.check_ports(named_ports, source)
    file = Sections(blocks, source, named_ports)
    warnings = []
    if not file.numbers.size:
        cause = "there is no network data. The file may be cut short, or not be network data."
        raise NetgenError(cause, source, file.option_line)
    if file.titles:
        more = f" and {len(file.titles) - 1} more" if len(file.titles) > 1 else ""
        warnings.append(f"text on line {file.titles[0]}{more} was taken for a title and skipped.")
    if not file.options.parameter and letter not in ("", "s"):
        warnings.append(f"the file names no parameter, so {letter.upper()} is taken from its name.")
    version = _version(file)
    ports, table, lines = _table(file, version < "2", warnings)
    _check_defaults(file, table, lines, warnings)
    frequency = table[:, 0] * FREQUENCY_UNITS[file.options.unit or "ghz"]
    entries = to_complex(table[:, 1::2], table[:, 2::2], file.options.form or "ma")
    del table  # as large as the result
    reference, reference_line = _reference(file, ports)
    parameter = file.options.parameter or letter or "s"
    samples = Samples(
        source,
        lines,
        frequency,
        _matrices(file, entries, ports, version < "2"),
        parameter,
        reference,
        reference_line,
        implied_reference=not comments.denies_renormalising(file.comments),
        normalised=version < "2",
        convention=comments.wave_convention(file.comments),
        modes=_modes(file, ports),
        names=comments.port_names(file.comments, ports),
        warnings=tuple(warnings),
    )
    return as_commented(samples, file.comments) if file.comments and parameter == "s" else samples


def _version(file: Sections) -> str:
    line, words = file.keywords.get("version", (None, []))
    if (to_float("".join(words)) or 0) >= FIRST_UNREAD_VERSION:
        cause = f"netgen does not read Touchstone of [Version] {quoted(''.join(words))}."
        raise NetgenError(f"{cause} {EXPORT_PLAINLY}", file.source, line)
    versions = ("1", "1.0", "1.1", "2", "2.0", "2.1")
    return _choice(file, "version", versions) or ("2" if file.keywords else "1")


def _choice(file: Sections, keyword: str, allowed: tuple[str, ...]) -> str | None:
    if keyword not in file.keywords:
        return None
    line, words = file.keywords[keyword]
    word = " ".join(words).lower().replace(",", ".")
    if word not in allowed:
        cause = f"[{keyword}] cannot be {quoted(word)}. It must be one of {', '.join(allowed)}."
        raise NetgenError(cause, file.source, line)
    return word


def _table(file: Sections, version_1: bool, warnings: list[str]) -> tuple[int, Reals, Indices]:
    """Return the port count, a row of numbers per frequency, and the line of each."""
    found = rows.Rows(*file.numbers.take())
    rows.check_last_number(file.tail, file.source, int(found.lines[-1]))
    full = _choice(file, "matrix format", ("full", "upper", "lower")) in (None, "full")
    ports = _ports(file, found, full)
    kept = rows.without_noise(found) if ports == 2 and version_1 else found
    if len(kept.lines) < len(found.lines) or "noise data" in file.keywords:
        warnings.append("the file's noise parameters are not used.")
    if ports == 1 and version_1 and np.all(found.counts == rows.ONE_PORT_WITH_EXTRAS):
        kept = rows.without_extras(found)
        warnings.append("each row has two more numbers than a one-port needs. They are not used.")
    width = 1 + (2 * ports**2 if full else ports * (ports + 1))
    table, lines = rows.group(kept, width, f"a {ports}-port", file.source)
    stated = file.count("number of frequencies")
    if stated not in (None, len(table)):
        cause = f"[Number of Frequencies] says {stated}, and the data has {len(table)}."
        cause += " The file may have been cut short or edited. If it is whole, correct the count."
        raise NetgenError(cause, file.source, file.keywords["number of frequencies"][0])
    unreadable = np.isnan(kept.values)
    if unreadable.any():
        line = kept.lines[np.searchsorted(kept.starts, unreadable.argmax(), "right") - 1]
        cause = "this row holds NaN. Delete its sample, or export again."
        raise NetgenError(cause, file.source, int(line))
    return ports, table, lines


def _ports(file: Sections, found: rows.Rows, full: bool) -> int:
    stated, first_line = file.count("number of ports"), int(found.lines[0])
    ports = file.ports if stated is None else stated
    shown = rows.ports_by_layout(found) if full else None
    if ports is None:
        ports = shown or (rows.ports_by_sweep(found) if full else None)
        if ports is None:
            cause = "the number of ports follows from neither the name nor the rows."
            cure = "End the name in .s2p, .s4p or the like, and check that the rows are whole."
            raise NetgenError(f"{cause} {cure}", file.source, first_line)
    elif shown and shown != ports and _plainly(found, shown):
        teller = "the file's name" if stated is None else "[Number of Ports]"
        cause = f"the rows are those of a {shown}-port, and {teller} says {ports}. Correct it."
        raise NetgenError(cause, file.source, first_line)
    return limits.check_ports(ports, file.source, first_line)


def _plainly(found: rows.Rows, ports: int) -> bool:
    """Say whether the rows are a sweep of this many ports, and not one sample cut short."""
    width = 1 + 2 * ports**2
    return len(found.values) > width and rows.is_sweep(found, width)


def _check_defaults(file: Sections, table: Reals, lines: Indices, warnings: list[str]) -> None:
    """Refuse data that contradicts the defaults, GHz and MA, which stand for fields left out."""
    options, cure = file.options, "State it on the option line, like '# Hz S RI R 50'."
    if not file.option_line:
        cure += " For a table of an impedance, give --columns, like f,R,X."
    if not options.unit and table[:, 0].max() > HIGHEST_UNSTATED_GHZ:
        cause = "no frequency unit is stated, and the numbers are too large for the default, GHz."
        raise NetgenError(f"{cause} {cure}", file.source, file.option_line or int(lines[0]))
    if options.form in ("", "ma") and (negative := (table[:, 1::2] < 0).any(axis=1)).any():
        line = int(lines[negative.argmax()])
        if not options.form:
            cause = "no number format is stated, and the default of MA gives negative magnitudes."
            raise NetgenError(f"{cause} {cure}", file.source, line)
        warnings.append(f"a magnitude is negative near line {line}. Check that the format is MA.")
    if not file.option_line:
        warnings.append("there is no option line, so frequencies are taken as GHz and pairs as MA.")


def _matrices(file: Sections, entries: Complexes, ports: int, version_1: bool) -> Complexes:
    half = _choice(file, "matrix format", ("full", "upper", "lower"))
    order = _choice(file, "two port data order", ("12_21", "21_12"))
    if half in ("upper", "lower"):
        i, j = np.triu_indices(ports) if half == "upper" else np.tril_indices(ports)
        place = np.empty((ports, ports), int)
        place[i, j] = place[j, i] = np.arange(len(i))
        return entries[:, place]
    matrices = entries.reshape(-1, ports, ports)
    if ports != 2 or order == "12_21":
        return matrices
    if not (order or version_1) and differ(entries[:, 1], entries[:, 2]):
        cause = "[Two-Port Data Order] is missing, and the two directions differ."
        cure = "Add it, with 21_12 if S21 comes before S12, and else with 12_21."
        raise NetgenError(f"{cause} {cure}", file.source, min(file.keywords.values())[0])
    return matrices.swapaxes(1, 2)


def _reference(file: Sections, ports: int) -> tuple[tuple[float, ...] | None, int | None]:
    if "reference" not in file.keywords:
        return file.options.reference, file.option_line
    line, words = file.keywords["reference"]
    ohms = tuple(value for word in words if (value := to_float(word)) is not None)
    if len(words) != len(ohms) or len(ohms) not in (1, ports):
        cause = f"[Reference] needs {ports} real numbers, not {quoted(' '.join(words))}."
        raise NetgenError(
            f"{cause} Give one resistance per port, or one for all.", file.source, line
        )
    return ohms, line


def _modes(file: Sections, ports: int) -> Reals | None:
    """Return the matrix from port waves to the waves of ``D1,2 C1,2 S3``, in that order."""
    if "mixed mode order" not in file.keywords:
        return None
    line, words = file.keywords["mixed mode order"]
    modes = [mode for word in words if not word.isdigit() and (mode := mode_in(word))]
    conductors = {conductor for mode in modes for conductor in mode.conductors}
    is_whole = len(words) == len(modes) == ports and conductors == set(range(1, ports + 1))
    if not (is_whole and are_disjoint(modes)):
        cause = f"[Mixed-Mode Order] must name each of the {ports} ports alone (S1) or in a pair"
        raise NetgenError(
            f"{cause} with both its modes (D2,3 C2,3). Correct it.", file.source, line
        )
    return wave_matrix(modes)
