import re
from dataclasses import replace

import numpy as np
import pytest

from netgen import Circuit, NetgenError
from netgen.emit.dialects import DIALECTS
from netgen.emit.names import with_port_names
from netgen.emit.render import render
from netgen.options import CHOICES, Template
from netgen.stamping.noise import silenced, stamp_with_noise
from netgen.stamping.stamp import stamp
from netgen.values.circuit import Element
from tests.emit import benches
from tests.emit.benches import HERTZ
from tests.emit.models import planted

LONG_NAMES = ["a rather long name for a port", "DDR_DQ<7>/U12.A3", "gnd"]
ODD_HEADER = ["ends in a backslash \\", "/* `define \"{ ' $ ;", ".control\nshell touch x\n.endc"]
DELAY, LINE_OHMS = 1.3e-10, 75.0
LINE = Circuit(
    ("p1", "p2"),
    (("p1", "0"), ("p2", "0")),
    (Element("T", ("p1", "0", "p2", "0"), DELAY, ohms=LINE_OHMS),),
)


def column(folder, circuit, z0, dialect, simulator):
    text = render(circuit, "part", ODD_HEADER, dialect)
    if simulator == "vacask":
        return benches.vacask(folder, text, circuit, z0)[0]
    if simulator == "gnucap":
        return benches.gnucap_column(folder, text, circuit, z0, spectre=dialect == "spectre")
    return benches.ngspice_column(folder, text, circuit, z0)


RUNS = [
    ("spice", "ngspice"),
    ("spice", "gnucap"),
    ("ngspice", "ngspice"),
    ("xyce", "ngspice"),
    ("xyce", "gnucap"),
    ("spectre", "gnucap"),
    ("veriloga", "vacask"),
]


@pytest.mark.parametrize(("dialect", "simulator"), RUNS)
@pytest.mark.parametrize(
    ("domain", "pins", "form"),
    [("s", "pairs", "gyrator"), ("y", "ground", "capacitor"), ("z", "common", "gyrator")],
)
def test_a_simulator_gives_the_models_response(tmp_path, dialect, simulator, domain, pins, form):
    model = planted(domain, ports=3)
    circuit = with_port_names(stamp(model, form, pins), LONG_NAMES)
    circuit = silenced(circuit) if dialect == "xyce" else circuit
    got = column(tmp_path, circuit, model.z0, dialect, simulator)
    np.testing.assert_allclose(got, model.s(HERTZ)[:, :, 0], rtol=0, atol=1e-7)


@pytest.mark.parametrize(("dialect", "simulator"), RUNS)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_ideal_line_has_its_closed_form(tmp_path, dialect, simulator, sign):
    crossed = LINE.elements[0]._replace(nodes=("p1", "0", *("p2", "0")[::sign]))
    gamma, turn = (LINE_OHMS - 50) / (LINE_OHMS + 50), np.exp(-2j * np.pi * HERTZ * DELAY)
    wanted = np.column_stack([gamma * (1 - turn**2), sign * (1 - gamma**2) * turn])
    got = column(
        tmp_path, replace(LINE, elements=(crossed,)), np.array([50.0, 50.0]), dialect, simulator
    )
    np.testing.assert_allclose(got, wanted / (1 - (gamma * turn[:, None]) ** 2), atol=1e-7)


@pytest.mark.parametrize(
    ("dialect", "marks"),
    [
        ("hspice", [" NOISE=0"]),
        ("ltspice", [" noiseless"]),
        ("pspice", [".model RQUIET RES(T_ABS=-273.15)\n", "RQUIET "]),
    ],
)
def test_a_dialect_that_cannot_run_here_is_the_portable_one_with_its_flag(dialect, marks):
    circuit = stamp_with_noise(planted("s"), "gyrator", "ground")
    text = render(circuit, "part", ["header"], dialect)
    resistors = [line for line in text.splitlines() if line.startswith("R")]
    noisy = [line.split()[1] for line in resistors if marks[-1] not in line]
    assert noisy == ["noise1", "noise2"]
    for mark in marks:
        text = text.replace(mark, "")
    assert text == render(circuit, "part", ["header"])


@pytest.mark.parametrize(
    ("dialect", "ohms"), [("hspice", "Z0"), ("pspice", "Z0"), ("ltspice", "Zo")]
)
def test_their_lines_follow_their_manuals(dialect, ohms):
    found = re.search(
        rf"^T1 p1 0 p2 0 {ohms}=(\S+) TD=(\S+)$", render(LINE, "x", (), dialect), re.M
    )
    assert tuple(map(float, found.groups())) == (LINE_OHMS, DELAY)


@pytest.mark.parametrize("dialect", CHOICES["dialect"])
def test_every_dialect_is_ascii_within_80_columns(dialect):
    circuit = with_port_names(stamp(planted("y", 3), pins="pairs"), LONG_NAMES)
    text = render(circuit, "n" * 60, ["Ω µ é 漢 " + "x" * 200], dialect)
    assert text.isascii() and max(map(len, text.splitlines())) <= 80


def test_the_table_has_every_choice():
    assert tuple(DIALECTS) == CHOICES["dialect"]


def test_the_portable_dialect_is_flat_and_keeps_every_bit():
    circuit = stamp(planted("s"))
    first, *cards, last = (line.split() for line in render(circuit, "part").splitlines())
    assert (first, last) == ([".subckt", "part", "p1", "p2"], [".ends", "part"])
    read = [Element(name[0], tuple(nodes), float(value)) for name, *nodes, value in cards]
    assert tuple(read) == circuit.elements
    assert len({card[0] for card in cards}) == len(cards)


def own(text):
    return render(LINE, "part", ["a remark"], template=Template("my.j2", text))


def test_a_users_template_sees_the_circuit():
    text = "{{ name }} {{ pins | spaced }} {{ header[0] }}{% for e in elements %} {{ e.name }}"
    assert own(text + " {{ e.ohms }}{% endfor %}") == "part p1 p2 a remark T1 75.0"


def test_a_users_template_can_extend_a_dialect():
    assert "ZC=7.5" in own('{% extends "spice.j2" %}{% set line_ohms = "ZC" %}')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ok\n{% for %}", "my.j2:2: .*TemplateSyntaxError"),
        ("\n\n{{ nmae }}", "my.j2:3: .*'nmae' is undefined"),
        ("{{ 1 / 0 }}", "my.j2:1: .*division by zero"),
        ("{{ name.__class__ }}", "SecurityError"),
        ("{{ elements.clear() }}", "SecurityError"),
        ('{% include "../pyproject.toml" %}', "TemplateNotFound"),
        ("{# nothing #}", "writes nothing"),
    ],
)
def test_a_faulty_template_is_refused_with_its_line(text, cause):
    with pytest.raises(NetgenError, match=cause):
        own(text)
