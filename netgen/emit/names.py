"""Users' text as names and comments that mean nothing to any simulator."""

from __future__ import annotations

import os
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from netgen.emit.dialects import DIALECTS, FUNCTIONS
from netgen.errors import NetgenError
from netgen.values.circuit import Circuit, renamed

COLUMNS = 80
NAME_LENGTH = 60  # `.subckt` and the name fit on one line
LABEL_LENGTH = 24  # of a port's name within its pin's
PARAMETER_LENGTH = 24  # of a parameter's name, which recurs in every term of its formulas
_LEGAL = re.compile(rf"[A-Za-z][A-Za-z0-9_]{{0,{NAME_LENGTH - 1}}}")
_NODE_OR_LABEL = re.compile(r"[aipnxRCG]\d+(_.*)?|ref")
# A backslash at the end of a comment would join the next line to it.
_SPELLED = str.maketrans({"Ω": "ohm", "μ": "u", "−": "-", "\\": "/"})


def plain(text: str) -> str:
    """Return the text in printable ASCII on one line."""
    letters = unicodedata.normalize("NFKD", text).translate(_SPELLED)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "?", re.sub(r"\s", " ", bare))


def comment_lines(paragraphs: Iterable[str]) -> list[str]:
    """Return lines that fit behind a comment mark."""
    wrapper = textwrap.TextWrapper(COLUMNS - 3, subsequent_indent="  ", break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(plain(text))]


def _word(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", plain(text)).strip("_")


def legal_name(text: str, dialect: str) -> str:
    """Return the subcircuit name that is nearest to the text."""
    name = _word(text) or "part"
    if not name[:1].isalpha() or DIALECTS[dialect].reserves(name):
        name = f"model_{name}"
    return name[:NAME_LENGTH]


def check_name(name: str, dialect: str) -> None:
    """Refuse a name that the simulator would not take for one."""
    if not _LEGAL.fullmatch(name):
        cause = f"'{name}' cannot name a subcircuit. Use up to {NAME_LENGTH} letters, digits and _"
    elif DIALECTS[dialect].reserves(name):
        cause = f"'{name}' is a reserved word in the {dialect} dialect. Choose another name"
    else:
        return
    raise NetgenError(f"{cause}, as in '{legal_name(name, dialect)}'.")


def check_parameter(name: object, dialect: str) -> None:
    """Refuse a name that the simulator would not take for that of a parameter."""
    if not (isinstance(name, str) and _LEGAL.fullmatch(name) and len(name) <= PARAMETER_LENGTH):
        cause = f"{name!r} cannot name a parameter."
        advice = f"Use up to {PARAMETER_LENGTH} letters, digits and _, a letter first"
        raise NetgenError(f"{cause} {advice}, as in --parameter width=2,3,4.")
    rules = DIALECTS[dialect]
    is_builtin = name.lower() in f"{FUNCTIONS} {rules.own_variables}".split()
    # Only SPICE keeps the names of parameters apart from those of nodes and elements.
    clashes_in_netlist = not rules.is_spice and _NODE_OR_LABEL.fullmatch(name)
    if is_builtin or rules.reserves(name) or clashes_in_netlist:
        cause = f"'{name}' has another meaning in the {dialect} dialect."
        raise NetgenError(f"{cause} Choose another name for the parameter, like 'my_{name}'.")


def warnings_about_parameter(name: str, dialect: str) -> list[str]:
    """Return a warning if a simulator that the dialect is meant for may take the name for its own.

    The portable dialect is meant for every SPICE.
    """
    simulators = [dialect]
    if dialect == "spice":
        simulators = [simulator for simulator, rules in DIALECTS.items() if rules.is_spice]
    objectors = []
    for simulator in simulators:
        rules = DIALECTS[simulator]
        if name.lower() in f"{rules.own_variables} {rules.doubtful_variables}".split():
            objectors.append("ngspice as KiCad runs it" if simulator == "ngspice" else simulator)
    if not objectors:
        return []
    listed = ", ".join(objectors)
    return [
        f"'{name}' is a reserved name in {listed}, where the netlist may be refused or misread. "
        f"Choose another name for the parameter, like 'my_{name}'."
    ]


def with_port_names(circuit: Circuit, names: Sequence[str]) -> Circuit:
    """Return the circuit with pins such as ``p1_VDD``.

    The number in front keeps a pin apart from every other, from inner nodes and from keywords.
    """
    pins: dict[str, str] = {}
    for number, (port, name) in enumerate(zip(circuit.ports, names, strict=True), 1):
        signed = re.sub(r"-$", "_n", re.sub(r"\+$", "_p", name))
        label = _word(signed)[:LABEL_LENGTH].rstrip("_")
        only_repeats_number = re.fullmatch(rf"(?i)(p|port)?_?0*{number}", label)
        if label and not only_repeats_number:
            # Ground and a common reference belong to no one port, and keep their names.
            pins |= {node: f"{node}_{label}" for node in port if node[1:] == str(number)}
    return renamed(circuit, pins)


def stem_of(paths: Sequence[str]) -> str:
    """Return ``line`` for ``line_1.csv`` and ``line_2.csv``: what the files' names share."""
    stems = list(dict.fromkeys(PurePath(path).stem for path in paths))
    shared = re.sub(r"[-_. \d]+$", "", os.path.commonprefix(stems))  # noqa: RUF071
    return shared if shared and len(stems) > 1 else stems[0]
