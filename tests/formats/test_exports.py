"""Tables as particular solvers and analysers export them."""

import numpy as np
import pytest

import netgen
from tests.parts import planted

HERTZ, S = planted(2)
ENTRIES = [(i + 1, j + 1, S[:, i, j]) for j in range(2) for i in range(2)]


def decibels(values):
    return 20 * np.log10(abs(values))


def degrees(values):
    return np.angle(values, deg=True)


def table(first, hertz, parts, delimiter=",", entries=ENTRIES, quote=""):
    """Return a header and rows. `parts` maps the form of a heading to its values or cells."""
    columns = {first: hertz}
    columns |= {form.format(i, j): part(s) for i, j, s in entries for form, part in parts.items()}
    header = delimiter.join(f"{quote}{name}{quote}" for name in columns)
    rows = (delimiter.join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return "\n".join([header, *rows, ""])


def cells(form, first, second):
    return lambda s: [form.format(*pair) for pair in zip(first(s), second(s), strict=True)]


PALACE = {"  |S[{}][{}]| (dB)": decibels, " arg(S[{}][{}]) (deg.)": degrees}
GHZ, RULE = HERTZ / 1e9, "-" * 40


def below(header, text):
    first, rest = text.split("\n", 1)
    return f"{first}\n{header}\n{rest}"


EXPORTS = {
    "Palace": table("   f (GHz)", GHZ, PALACE),
    "HFSS, dB": table(
        "Freq [GHz]",
        GHZ,
        {"dB(S({},{})) []": decibels, "ang_deg(S({},{})) [deg]": degrees},
        quote='"',
    ),
    "HFSS, a variation": table(
        "Freq [GHz]",
        GHZ,
        {"mag(St({},{})) [] - r='1mm' i='2'": abs, "cang_rad(St({},{})) [rad] - r='1mm'": np.angle},
        quote='"',
    ),
    "HFSS, complex cells": table(
        "Freq [GHz]", GHZ, {"S({},{}) []": cells("{} {:+}i", np.real, np.imag)}, quote='"'
    ).replace(" +", " + "),
    "CST, curves below each other": "".join(
        "#Parameters = {w=1}\n#"
        + below(
            f"#{RULE}",
            table(
                "Frequency / GHz",
                GHZ,
                {"S{},{} [Re]": np.real, "S{},{} [Im]": np.imag},
                "\t",
                [one],
                '"',
            ),
        )
        for one in ENTRIES
    ),
    "CST, aligned by spaces": "\n".join(
        below(RULE, table("    Frequency / MHz", HERTZ / 1e6, {form: part}, "     ", [one]))
        for one in ENTRIES
        for form, part in (("S{}(1),{}(1)/abs,dB", decibels), ("S{}(1),{}(1)/arg,degrees", degrees))
    ),
    "ADS, polar cells": table("freq", HERTZ, {"S({},{})": cells("{} / {}", abs, degrees)}, "\t"),
    "ADS, units in the cells": table(
        "freq", [f"{f} GHz" for f in GHZ], {"S({},{})": cells("{} {:+}", np.real, np.imag)}, "\t"
    )
    .replace(" +", " + j")
    .replace(" -", " - j"),
    "PNA": "!CSV A.01.01\n!Source: Standard\n\nBEGIN CH1_DATA\n"
    + table("Freq(Hz)", HERTZ, {"S{}{}(DB)": decibels, "S{}{}(DEG)": degrees})
    + "END\n",
    "PNA, as displayed, two channels": "".join(
        f"BEGIN CH{k}_DATA\n{table('Freq(Hz)', HERTZ, {form: part})}END\n\n"
        for k, form, part in ((1, "S{}{} Log Mag(dB)", decibels), (2, "S{}{} Phase(°)", degrees))
    ),
}


@pytest.mark.parametrize("name", ["part.csv", "part.txt"])
@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_planted_matrix(load, export, name):
    network = load(EXPORTS[export], name)
    assert np.allclose(network.frequency, HERTZ) and np.allclose(network.s, S)


def test_curves_at_different_frequencies_are_refused_at_the_second_header(load):
    first, second = (table("f (GHz)", GHZ * k, PALACE, entries=[ENTRIES[k]]) for k in (1, 2))
    with pytest.raises(netgen.NetgenError, match=f"csv:{len(GHZ) + 2}: this table has other freq"):
        load(first + second, "part.csv")


def test_a_bad_cell_in_a_later_curve_is_refused_with_its_own_line(load):
    lines = EXPORTS["CST, curves below each other"].split("\n")
    lines[-3] += "x"
    with pytest.raises(netgen.NetgenError, match=f"csv:{len(lines) - 2}: "):
        load("\n".join(lines), "part.csv")


def test_a_solver_that_drove_one_port_leaves_the_others_column_blank(load):
    network = netgen.prepare(load(table("f (GHz)", GHZ, PALACE, entries=ENTRIES[:2]), "port-S.csv"))
    assert np.allclose(network.s, S * [1, 0]) and "not measured" in network.warnings[-1]


def test_mixed_mode_columns_become_single_ended(load):
    turn = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    modal = turn @ S @ turn.T
    entries = [("dc"[i], "dc"[j], modal[:, i, j]) for i in range(2) for j in range(2)]
    parts = {"S{}{}11(REAL)": np.real, "S{}{}11(IMAG)": np.imag}
    network = load(table("Freq(Hz)", HERTZ, parts, entries=entries), "part.csv")
    assert np.allclose(network.s, S) and "mixed-mode" in network.warnings[0]


def test_ports_that_are_named_like_modes_are_not_taken_for_them(load):
    entries = [("ds"[i - 1] + "1", "ds"[j - 1] + "1", s) for i, j, s in ENTRIES]
    parts = {"re(S({},{}))": np.real, "im(S({},{}))": np.imag}
    network = load(table("Freq(Hz)", HERTZ, parts, entries=entries), "part.csv")
    assert np.allclose(network.s, S) and network.names == ("d1", "s1")
    assert not any("mixed" in warning for warning in network.warnings)
