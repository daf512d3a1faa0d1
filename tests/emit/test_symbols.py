import re

import pytest

from netgen import NetgenError
from netgen.emit.names import with_port_names
from netgen.emit.symbols import symbol
from netgen.stamping.stamp import stamp
from tests.emit import benches
from tests.emit.models import planted


@pytest.fixture(params=["ground", "common", "pairs"])
def circuit(request):
    return with_port_names(stamp(planted("s", 3), pins=request.param), ["z", 'a"}', ""])


def test_ltspice_pins_are_on_its_grid_in_the_subcircuits_order(circuit):
    text = symbol(circuit, "part", "ltspice", "part.sub")
    pins = re.findall(r"PIN (\S+) (\S+) .*\nPINATTR PinName (\S+)\nPINATTR SpiceOrder (\d+)", text)
    assert {int(order): name for *_, name, order in pins} == dict(enumerate(circuit.pins, 1))
    places = {(int(x), int(y)) for x, y, *_ in pins}
    assert len(places) == len(pins) and all(x % 16 == y % 16 == 0 for x, y in places)
    assert "SYMATTR Prefix X\nSYMATTR Value part\nSYMATTR ModelFile part.sub\n" in text


def test_kicad_maps_each_pin_to_the_subcircuits(circuit):
    text = symbol(circuit, "part", "kicad", "part.sub")
    numbered = [(name, str(k)) for k, name in enumerate(circuit.pins, 1)]
    assert re.findall(r'\(name "(\w+)".*\n.*\(number "(\d+)"', text) == numbered
    assert f'"Sim.Pins" "{" ".join(f"{k}={name}" for name, k in numbered)}"' in text
    assert text.count("(") == text.count(")") and '"Sim.Library" "part.sub"' in text


def test_xschem_netlists_the_pins_in_order(circuit, tmp_path):
    text = symbol(circuit, "part", "xschem", "part.sub")
    (tmp_path / "part.sym").write_text(text)
    label = 'G {type=label\ntemplate="name=l1 lab=x"}\nB 5 -1 -1 1 1 {name=p dir=in}\n'
    (tmp_path / "label.sym").write_text(label)
    pins = re.findall(r"B 5 (\S+) (\S+) \S+ \S+ {name=(\w+)", text)
    sheet = ["C {part.sym} 0 0 0 0 {name=x1}"] + [
        f"C {{label.sym}} {float(x) + 2.5} {float(y) + 2.5} 0 0 {{name=l{k} lab=at_{name}}}"
        for k, (x, y, name) in enumerate(pins)
    ]
    (tmp_path / "top.sch").write_text("\n".join(sheet) + "\n")
    (tmp_path / "xschemrc").write_text(
        f"set XSCHEM_LIBRARY_PATH {tmp_path}\nset netlist_dir {tmp_path}\n"
    )
    command = [benches.need("xschem"), "-x", "-q", "-r", "-n", "-s", "top.sch"]
    benches.run(
        command,
        tmp_path,
        env={"HOME": str(tmp_path), "PWD": str(tmp_path), "PATH": "/usr/bin:/bin"},
    )
    words = (tmp_path / "top.spice").read_text().replace("\n+", " ").split()
    assert " ".join(["x1", *(f"at_{pin}" for pin in circuit.pins), "part"]) in " ".join(words)


def test_a_file_name_that_could_end_a_field_is_refused():
    with pytest.raises(NetgenError, match="cannot refer"):
        symbol(stamp(planted("s")), "part", "kicad", 'a".sub')
