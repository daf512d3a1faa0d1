import pytest

from netgen.errors import NetgenError
from netgen.verify.subcircuit import read_subcircuit

LIBRARY = """\
A vendor's title
.PARAM half=25
.SUBCKT Arm a b PARAMS: r=1
R1 a b {r} ; in line
.ENDS
.subckt unused d g s
M1 d g s s nmos
.ends
.SUBCKT Part in
* a comment between the lines of one statement
+ out gain = 2
X1 in mid arm r={half}
X2 mid out arm PARAMS: r=1µ $ another
.ENDS Part
V1 top 0 1
.end
"""


def read(tmp_path, text, ports=2, name=None, encoding="utf-8"):
    (tmp_path / "a.lib").write_bytes(text.encode(encoding))
    return read_subcircuit(tmp_path / "a.lib", ports, name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_the_part_and_what_it_uses_are_taken(tmp_path, encoding):
    part = read(tmp_path, LIBRARY.replace("\n", "\r\n"), name="PART", encoding=encoding)
    assert (part.name, part.pins, part.elements) == ("part", ("in", "out"), 2)
    assert part.text.splitlines() == [
        ".param half=25",
        ".subckt arm a b params: r=1",
        "r1 a b {r}",
        ".ends",
        ".subckt part in out gain = 2",
        "x1 in mid arm r={half}",
        "x2 mid out arm params: r=1u",
        ".ends part",
    ]


@pytest.mark.parametrize(
    ("pins", "nodes"), [("a b", "p1 p2"), ("a b r", "p1 p2 0"), ("a c b d", "p1 0 p2 0")]
)
def test_reference_pins_are_grounded(tmp_path, pins, nodes):
    assert read(tmp_path, f".subckt x {pins}\nr1 a b 1\n.ends").nodes(2) == nodes.split()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("r1 a b 1", "no .subckt"),
        (".subckt x a b\nr1 a b 1", ":1: .*cut short"),
        (".subckt x a\n.ends", ":1: x has 1 pins"),
        (".subckt x a b\n.include more.sub\n.ends", ":2: other files"),
        (".subckt x a b\nx1 a b y\n.ends", ":2: y is not defined"),
        (".subckt x a b\nx1 a b x\n.ends", "contains itself"),
        (".subckt x a b\nd1 a b d\n.ends", ":2: 'd1' is no part"),
        (".subckt x a b\n.subckt y a\na1 a m\n.ends\n.ends", ":3: 'a1' is no part"),
        (".subckt x a b\nr1 a b `date`\n.ends", ":2: the character"),
        (".subckt x a b\n.ends\n.subckt x a b\n.ends", ":3: .*name of its own"),
        (LIBRARY, "several subcircuits fit: unused, part"),
    ],
)
def test_what_cannot_be_taken_is_refused(tmp_path, text, says):
    with pytest.raises(NetgenError, match=says):
        read(tmp_path, text)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-16", "utf-8-sig"])
def test_ltspices_micro_is_read_in_any_encoding(tmp_path, encoding):
    text = "* 25 °C\r\n.subckt x a b\r\nC1 a b 4.7µ\r\n.ends\r\n"
    assert "c1 a b 4.7u\n" in read(tmp_path, text, encoding=encoding).text


def test_the_greek_letter_is_micro_too(tmp_path):
    assert "1u\n" in read(tmp_path, ".subckt x a b\nC1 a b 1\u03bc\n.ends").text
