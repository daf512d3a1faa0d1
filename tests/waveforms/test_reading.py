"""Waveforms from CSV as it is saved, from ngspice's raw files, and from arrays."""

import numpy as np
import pytest

from netgen.errors import NetgenError
from netgen.formats.read_waveforms import read_waveforms
from netgen.values.waveforms import Waveforms
from tests.waveforms.benches import RLC, run_deck

TABLE = np.column_stack([np.arange(20) * 2.5e-10, np.random.default_rng(0).normal(size=(20, 4))])


def written(tmp_path, header, table=TABLE, separator=",", mark=".", encoding="utf-8"):
    rows = (separator.join(f"{x:.12g}".replace(".", mark) for x in row) for row in table)
    path = tmp_path / "run.csv"
    path.write_text("\n".join([header, *rows]) + "\n", encoding)
    return path


@pytest.mark.parametrize(
    ("header", "table", "form"),
    [
        ("time,v1,i1,v2,i2", TABLE, {}),
        ("time,v1,i1,v2,i2", TABLE[::-1], {}),
        ("time,v1,i1,v2,i2", np.insert(TABLE, 3, TABLE[3], axis=0), {}),
        ("I2,V2,Time,I1,V1,probe", TABLE[:, [4, 3, 0, 2, 1, 1]], {}),
        ("time v(p1) i(vi1) v(p2) vi2#branch", TABLE, {"separator": " "}),
        ("time_ns,v1_mV,i1 in mA,v2/V,i2", TABLE * [1e9, 1e3, 1e3, 1, 1], {}),
        ("t,v1,i1,v2,i2\nps,V,µA,V,A", TABLE * [1e12, 1, 1e6, 1, 1], {"encoding": "cp1252"}),
        (
            "TDR, board 7\n\nTime (ns);Voltage 1 [V];Current 1 [mA];Port 2 voltage;Port 2 current",
            TABLE * [1e9, 1, 1e3, 1, 1],
            {"separator": ";", "mark": ",", "encoding": "utf-16"},
        ),
    ],
)
def test_every_form_reads_like_the_clean_file(tmp_path, header, table, form):
    (run,) = read_waveforms(written(tmp_path, header, table, **form)).runs
    assert run.time == pytest.approx(TABLE[:, 0], abs=1e-20)
    assert run.voltage == pytest.approx(TABLE[:, 1::2])
    assert run.current == pytest.approx(TABLE[:, 2::2])


def test_nodes_without_numbers_are_paired_in_order_with_a_warning(tmp_path):
    waves = read_waveforms(written(tmp_path, "time,v(a),i(va),v(out),i(vout)"))
    assert waves.runs[0].voltage == pytest.approx(TABLE[:, 1::2])
    assert "v(out) with i(vout)" in waves.warnings[0]


@pytest.mark.parametrize(
    ("header", "table", "cause"),
    [
        ("x,v1,i1,v2,i2", TABLE, r"csv:1: no column is the time"),
        ("time,v1,i1,v2,other", TABLE, r"csv:1: no column is the current of port 2"),
        ("time,v1,i1,v3,i3", TABLE, r"no column is the voltage of port 2"),
        ("time,v(1),i1,v(p1),x", TABLE, r"may be the voltage of port 1"),
        ("time,v1 (mA),i1,v2,i2", TABLE, r"no unit of voltage"),
        ("time,v1,i1,v2,i2", np.vstack([TABLE, TABLE]), r"csv:22: time goes backwards"),
        ("time,v1,i1,v2,i2", np.repeat(TABLE, 2, axis=0), r"csv:3: .* more digits"),
        ("time,v1,i1,v2,i2", TABLE[:5], r"5 samples are too few"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(tmp_path, header, table, cause):
    with pytest.raises(NetgenError, match=cause):
        read_waveforms(written(tmp_path, header, table))


@pytest.fixture(scope="module")
def raws(ngspice, tmp_path_factory):
    folder, probes = tmp_path_factory.mktemp("raw"), "v(p1) i(vi1) v(p2) i(vi2)"
    control = ["ac lin 3 1k 2k", "write ac.raw", "write both.raw", "tran 20p 2n"]
    control += [f"wrdata out.txt {probes}", "write binary.raw", "set appendwrite"]
    control += ["write both.raw", "write both.raw", "set filetype=ascii", "write ascii.raw"]
    run_deck(folder, RLC, "rlc", [50, 50], 1, "V1 s 0 AC 1 PWL(0 0 0.3n 1)", control)
    return folder


@pytest.mark.parametrize(("name", "count"), [("binary", 1), ("ascii", 1), ("both", 2)])
def test_raw_files_hold_what_ngspice_prints(raws, name, count):
    table, waves = np.loadtxt(raws / "out.txt"), read_waveforms(raws / f"{name}.raw")
    assert len(waves.runs) == count
    assert waves.runs[-1].time == pytest.approx(table[:, 0], abs=1e-20)
    assert waves.runs[-1].voltage == pytest.approx(table[:, 1::2])
    assert waves.runs[-1].current == pytest.approx(table[:, 2::2])


@pytest.mark.parametrize("name", ["binary", "ascii"])
def test_a_raw_file_cut_anywhere_is_refused(raws, tmp_path, name):
    data, path = (raws / f"{name}.raw").read_bytes(), tmp_path / "cut.raw"
    for size in [*range(0, 600, 13), len(data) // 2, len(data) - 40]:
        path.write_bytes(data[:size])
        with pytest.raises(NetgenError):
            read_waveforms(path)


def test_a_raw_file_needs_a_transient(raws):
    with pytest.raises(NetgenError, match="no transient analysis"):
        read_waveforms(raws / "ac.raw")


@pytest.mark.parametrize(
    ("runs", "cause"),
    [
        ([], "no experiments"),
        ([(TABLE[:, 0], TABLE[:, 1:3], TABLE[:, 3])], "shape"),
        ([(TABLE[:, 0], "volts", TABLE[:, 3])], "three arrays"),
        ([(TABLE[::-1, 0], TABLE[:, 1], TABLE[:, 2])], "rise strictly"),
        ([(TABLE[:, 0], TABLE[:, 1] * np.inf, TABLE[:, 2])], "infinity"),
        (
            [TABLE.T[:3], (TABLE[:, 0], TABLE[:, 1:3], TABLE[:, 3:])],
            "experiment 2: this has 2 ports",
        ),
    ],
)
def test_arrays_are_checked(runs, cause):
    with pytest.raises(NetgenError, match=cause):
        Waveforms(runs)


def test_waveforms_cannot_change():
    table = TABLE.copy()
    waves = Waveforms([table.T[:3]])
    table[:] = 0
    assert waves.runs[0].voltage.any()
    with pytest.raises(ValueError, match="read-only"):
        waves.runs[0].voltage[0] = 1
