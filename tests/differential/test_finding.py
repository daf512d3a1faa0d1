"""Which ports are joined through, and which are pairs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
from netgen.differential.choice import with_pairs
from netgen.differential.finding import Origin, found_pairs, joined_through
from tests import parts, systems
from tests.differential.test_conversion import GOOD

HERTZ = np.linspace(2e7, 1e10, 500)


def coupled(delay=5e-10, skew=0.03, ohms=(57.0, 45.0), nepers=0.1):
    """Return S of two like lines, 1 to 2 and 3 to 4, from their even and their faster odd mode."""
    each = zip((delay, delay * (1 - skew)), ohms, strict=True)
    even, odd = (parts.line(HERTZ, seconds, z, nepers) for seconds, z in each)
    return np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2


def side_by_side(*matrices):
    size = sum(len(s[0]) for s in matrices)
    whole, first = np.zeros((len(HERTZ), size, size), complex), 0
    for s in matrices:
        at, first = slice(first, first + len(s[0])), first + len(s[0])
        whole[:, at, at] = s
    return whole


def unordered(pairs, order=range(99)):
    return {frozenset(order[port - 1] + 1 for port in pair) for pair in pairs}


@given(st.permutations(range(4)), st.sampled_from([1e-11, 5e-10, 8e-9]), st.sampled_from([0, 2e-3]))
def test_a_pair_that_is_alike_at_both_ends_is_found_in_any_order(order, delay, noise):
    s = coupled(delay)[:, order][:, :, order]
    network = netgen.Network(HERTZ, s + parts.noise(s.shape, noise))
    pairs, origin = found_pairs(network)
    assert unordered(joined_through(network), order) == unordered([(1, 2), (3, 4)])
    assert unordered(pairs, order) == unordered([(1, 3), (2, 4)])
    assert origin is Origin.PATHS
    (plus, _), (far_plus, _) = pairs
    assert {plus, far_plus} in unordered(joined_through(network))


@given(st.permutations(range(4)))
def test_a_pair_with_no_mutual_inductance_is_found_by_its_unlike_ends(order):
    network = replace(GOOD, s=GOOD.s[:, order][:, :, order])
    assert unordered(found_pairs(network)[0], order) == unordered([(1, 3), (2, 4)])


def test_a_choke_has_its_pairs_at_the_dots():
    winding = systems.part("1234", ("1", "2", "R", 0.2, "L", 1e-7), ("4", "3", "R", 0.2, "L", 1e-7))
    choke = winding._replace(elements=[*winding.elements, ("K", (0, 1), 0.98)])
    assert found_pairs(choke.network(np.geomspace(1e5, 1e9, 100)))[0] == ((1, 4), (2, 3))


def test_blocking_capacitors_hide_no_path():
    passing = (1j * HERTZ / (2e8 + 1j * HERTZ))[:, None, None]
    s = coupled() * passing + np.eye(4) * (1 - passing)
    assert joined_through(netgen.Network(HERTZ, s)) == ((1, 2), (3, 4))


def test_uncoupled_lines_go_by_their_numbers_and_say_so():
    line = parts.line(HERTZ, 1e-9)
    network = netgen.Network(HERTZ, side_by_side(line, line))
    assert found_pairs(network) == (((1, 3), (2, 4)), Origin.PATHS_AND_GUESS)
    assert "lower port" in with_pairs(network, "auto")[1]


def test_a_guess_is_no_reason_to_doubt_the_users_pairs():
    line = parts.line(HERTZ, 1e-9)
    network = netgen.Network(HERTZ, side_by_side(line, line))
    paired, origin = with_pairs(network, ((1, 4), (2, 3)))
    assert origin == "as given"
    assert not paired.warnings


def test_two_lanes_and_a_lone_line():
    s = side_by_side(coupled(), parts.line(HERTZ, 1e-9), coupled(7e-10))
    assert found_pairs(netgen.Network(HERTZ, s))[0] == ((1, 3), (2, 4), (7, 9), (8, 10))


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        (("TX_N", "RX_N", "TX_P", "RX_P"), ((3, 1), (4, 2))),
        (("in+", "out+", "in-", "out-"), ((1, 3), (2, 4))),
        (("DQS_c", "a", "DQS_t", "b"), ((3, 1), (4, 2))),
        (("USB_DP", "USB_DP", "USB_DM", "USB_DM"), ((1, 3), (2, 4))),
        (("Port1", "Port2", "Port3", "Port4"), ((1, 3), (2, 4))),
    ],
)
def test_names_say_which_is_plus(names, pairs):
    assert found_pairs(netgen.Network(HERTZ, coupled(), names=names))[0] == pairs


@pytest.mark.parametrize(
    ("network", "why"),
    [
        (systems.package(4).network(HERTZ), "couple far more"),
        (netgen.Network(HERTZ, parts.line(HERTZ, 1e-9)), "only one path"),
    ],
)
def test_auto_says_why_it_finds_no_pair(network, why):
    with pytest.raises(netgen.NetgenError, match=why):
        netgen.build(network, differential="auto")


@pytest.mark.parametrize(
    ("order", "words"), [((0, 1, 2, 3), "1 -> 2, 3 -> 4"), ((0, 2, 1, 3), "1 -> 3, 2 -> 4")]
)
def test_check_names_the_through_paths(command, tmp_path, order, words):
    (tmp_path / "a.s4p").write_text(parts.touchstone(HERTZ, coupled()[:, order][:, :, order]))
    assert words in command("check", "a.s4p")[1]
    _, out, err = command("check", "a.s4p", "--differential", "1:3,2:4", "--json")
    assert json.loads(out)["pairs"] == [[1, 3], [2, 4]]
    assert ("--differential 1:2,3:4" in err) == (order[1] == 2)


@pytest.mark.parametrize(
    ("pairs", "why"),
    [
        ("3:1,4:2", ""),
        ("1:4,2:3", "side by side"),
        ("1:3,4:2", "inverts"),
        ("1:2", "joined through"),
    ],
)
def test_pairs_that_the_data_contradicts_get_a_warning(command, tmp_path, pairs, why):
    (tmp_path / "a.s4p").write_text(parts.touchstone(HERTZ, coupled()))
    code, _, err = command("check", "a.s4p", "--differential", pairs)
    assert (code, bool(err), why in err) == (0, bool(why), True)


def test_a_mixed_mode_network_of_scikit_rf_is_converted():
    skrf, s = pytest.importorskip("skrf"), coupled()[:, [0, 2, 1, 3]][:, :, [0, 2, 1, 3]]
    mixed = skrf.Network(f=HERTZ, s=s, z0=50, f_unit="Hz")
    mixed.se2gmm(2)
    network = netgen.as_network(mixed)
    assert (network.pairs, abs(network.s - s).max() < 1e-12) == (((1, 2), (3, 4)), True)
    assert "stands for a mode" in netgen.as_network(mixed.subnetwork([0, 1])).warnings[0]


def test_check_says_why_it_finds_no_pair_and_goes_on(command, tmp_path):
    (tmp_path / "a.s2p").write_text(parts.touchstone(HERTZ, parts.line(HERTZ, 1e-9)))
    code, out, _ = command("check", "a.s2p", "--differential", "auto")
    assert code == 0
    assert "none found: only one path" in out


def test_a_mixed_mode_file_brings_its_pairs(tmp_path):
    head = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 4\n[Number of Frequencies] 1\n"
    rows = parts.rows([1e9], np.eye(4)[None] / 2)
    order = "[Mixed-Mode Order] D3,1 D2,4 C3,1 C2,4\n"
    (tmp_path / "m.ts").write_text(f"{head}{order}[Network Data]\n{rows}\n[End]\n")
    network = netgen.read(tmp_path / "m.ts")
    assert network.pairs == ((3, 1), (2, 4))
    assert netgen.prepare(network, ports=[4, 2, 1]).pairs == ((2, 1),)
