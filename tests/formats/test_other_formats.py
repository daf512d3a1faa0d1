import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netgen.errors import NetgenError
from netgen.formats.read import read
from netgen.formats.table import read_table
from tests.formats.samples import citi, csv, mdif
from tests.parts import pairs, planted

HERTZ, S = planted(2)
CSV = csv(HERTZ, S)
HEADER, BODY = CSV.split("\n", 1)

TABLES = {
    "plain": CSV,
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spaces": csv(HERTZ, S, "{part}_S{i}{j}").replace(",", "  "),
    "all quoted": re.sub(r"[^,\n]+", lambda m: '"' + m[0].replace(".", ",") + '"', CSV),
    "titles and blank rows": f"sep=,\nPoints,5\n\n{HEADER}\n,,,\n{BODY}\nMade by A. N. Other\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "a column of notes": f"{HEADER},Note\n" + BODY.replace("\n", ",ok\n"),
    "grouped thousands": re.sub(r"(?m)^(\d)000000000\.0", r'"\1,000,000,000"', CSV),
    "row of units": CSV.replace(" (Hz)", "").replace("\n", "\nHz" + ",-" * 8 + "\n", 1),
    "commented header": "# " + CSV,
    "analyser": "!CSV A.01.01\nBEGIN CH1_DATA\n"
    + csv(HERTZ, S, "S{i}{j}({part})", "db", ("DB", "DEG"))
    + "END\n",
    "field solver": csv(HERTZ, S, '"{part}(S({i},{j})) []"'),
    "unquoted commas": csv(HERTZ, S, "{part}(S({i},{j}))", "ma", ("mag", "ang_deg")),
    "run together": csv(HERTZ, S, "{part}S{i}{j}", parts=("Re", "Im")),
    "trace names": csv(HERTZ, S, "{part}:Trc1_S{i}{j}"),
    "gigahertz": csv(HERTZ / 1e9, S).replace("(Hz)", "[GHz]"),
}


@pytest.mark.parametrize("way", TABLES)
@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
def test_tables_as_saved(load, way, name):
    network = load(TABLES[way], name)
    assert_allclose(network.frequency, HERTZ)
    assert_allclose(network.s, S, atol=1e-14)
    assert "--reference" in network.warnings[0]


def test_a_table_of_impedance_is_in_ohms(load):
    network = load("f (MHz),|Z11|,Z11 phase (rad)\n1,20,0.5\n2,30,1\n", "a.csv")
    assert_allclose(network.z.ravel(), [20 * np.exp(0.5j), 30 * np.exp(1j)])
    assert not network.warnings


def test_named_ports_and_half_a_matrix(load):
    names = [f'"{part}(St({pair}))"' for pair in ("a,a", "b,a", "b,b") for part in ("re", "im")]
    network = load(f"Freq [Hz],{','.join(names)}\n1,.1,0,.2,0,.3,0\n", "a.csv", reference=75)
    assert (network.names, network.z0[0]) == (("a", "b"), 75)
    assert network.s[0].tolist() == [[0.1, 0.2], [0.2, 0.3]]
    assert "reciprocal" in network.warnings[0]


def test_a_scope_table_gives_names_and_units():
    text = "Model;X1\nLength;2\nTime [ns];v1 (mV);i1\n0;1,5;2\n0,5;-1.234,5;3\n"
    table = read_table([(1, text.encode())], "run.csv")
    assert (table.names, table.units) == (("Time", "v1", "i1"), ("ns", "mV", ""))
    assert (table.column(1).tolist(), table.lines.tolist()) == ([1.5, -1234.5], [4, 5])


@pytest.mark.parametrize("segments", [False, True])
def test_citi(load, segments):
    hertz, s = planted(3)
    network = load(citi(hertz, s, segments), "a.cti")
    assert_allclose(network.frequency, hertz)
    assert_allclose(network.s, s, atol=1e-14)


def test_citi_over_a_second_variable_with_port_impedances(load):
    content = (
        "CITIFILE A.01.01\nNAME x\nVAR C MAG 2\nVAR freq MAG 2\nDATA S[1,1] MAGANGLE\n"
        "DATA PortZ[1] RI\nVAR_LIST_BEGIN\n7\n8\nVAR_LIST_END\nVAR_LIST_BEGIN\n1e9\n2e9\n"
        "VAR_LIST_END\nBEGIN\n.1,0\n.2,0\n.3,90\n.4,180\nEND\nBEGIN\n" + "75,0\n" * 4 + "END\n"
    )
    network = load(content, "a.cti", dataset=2)
    assert_allclose(network.s.ravel(), [0.3j, -0.4], atol=1e-15)
    assert network.z0.tolist() == [75]
    with pytest.raises(NetgenError, match=r"2 networks \(1: C=7; 2: C=8\).*--dataset"):
        load(content, "a.cti")


def test_mdif_blocks_are_chosen_by_number(load):
    content = mdif(HERTZ, S / 2, 1) + mdif(HERTZ, S, 2)
    network = load(content, "a.mdf", dataset=2)
    assert_allclose(network.s, S, atol=1e-14)
    assert network.z0.tolist() == [75, 75]
    with pytest.raises(NetgenError, match="2: bias=2"):
        load(content, "a.mdf")


def test_general_mdif(load):
    columns = "% freq(real) S[1,1](complex) S[1,2](complex)\n% S[2,1](complex) S[2,2](complex)\n"
    table = np.c_[HERTZ, pairs(S.reshape(5, 4))]
    body = "".join(" ".join(map(str, row)) + "\n" for row in table)
    network = load(f"BEGIN SP1.SP\n{columns}{body}END\n", "a.mdif")
    assert_allclose(network.frequency, HERTZ)
    assert_allclose(network.s, S)


def test_files_that_scikit_rf_writes(tmp_path):
    skrf = pytest.importorskip("skrf")
    hertz, s = planted(3)
    theirs = skrf.Network(f=hertz, f_unit="Hz", s=s, name="a", params={"bias": 1})
    pytest.importorskip("skrf.networkSet").NetworkSet([theirs]).write_mdif(str(tmp_path / "a.mdf"))
    theirs.write_spreadsheet(str(tmp_path / "a.csv"), file_type="csv")
    for name in ("a.mdf", "a.csv"):
        assert_allclose(read(tmp_path / name).s, s, atol=1e-12)


def test_the_corpus_citi_reads_as_in_scikit_rf(corpus):
    path = corpus / "forms" / "citi_coupler.cti"
    theirs = pytest.importorskip("skrf").io.Citi(str(path)).networks[0]
    assert_allclose(read(path).s, theirs.s)


ONE = "Freq (Hz),S11 re,S11 im\n"
REFUSED = [
    (BODY, 1, "no header"),
    (ONE + "1,0,0\n2,,0\n", 3, "has no value"),
    (ONE + "1,0,0\n2,0\n", 3, "has no value"),
    (ONE + "1,0,0\n2,#N/A,0\n", 3, "'#N/A' in column 'S11 re'"),
    (ONE + "1,0,0\n#REF!,0,0\n3,0,0\n", 3, "'#REF!' in column 'Freq'"),
    (ONE + "1,0,0\n2,0,0,5\n", 3, "4 cells"),
    (ONE + "1,0,0\nagain\n2,0,0\n", 3, "interrupts"),
    (ONE + "1,,\n2,0,0\n", 2, "has no value"),
    (ONE + "1,n/a,n/a\n2,0,0\n", 2, "not a number"),
    ("Freq (Hz);S11 re;S11 im\n1,234;0;0\n", 2, "decimals or thousands"),
    ("Freq,S11 re,S11 im\n1.5,0,0\n", 1, "no unit"),
    ("Freq (Hz),S11 dB\n1,0\n", 1, "two columns"),
    ("Freq (Hz),S11 dB,S11 phase\n1,0,3\n", 1, "degrees or radians"),
    ("Freq (Hz),Z11 re,Z11 im,Z21 re,Z21 im\n1,0,0,1,0\n", 1, "Z(2,2) is missing"),
    (citi(HERTZ, S)[:-30], 37, "cut short"),
    (citi(HERTZ, S).replace("MAG 5", "MAG 6"), 3, "lists 5"),
    (citi(HERTZ, S).replace("MAG 5", "MAG 1e12"), 3, "limit"),
    (mdif(HERTZ, S)[:-30], 2, "cut short"),
]


@pytest.mark.parametrize(("content", "line", "cause"), REFUSED, ids=[c[2] for c in REFUSED])
def test_a_bad_file_gets_its_line_and_cause(load, content, line, cause):
    with pytest.raises(NetgenError, match=re.escape(cause)) as caught:
        load(content, "a.csv")
    assert caught.value.line == line
