"""Netlists in circuits as users build them converge in ngspice with its default options.

Each bench runs twice: with the part's true circuit, and with the netlist built from its S.
"""

import numpy as np
import pytest

import netgen
from tests import systems
from tests.emit import benches

CMOS = """
.model n nmos level=1 vto=0.45 kp=200u lambda=0.08 tox=4n cgdo=0.2n cgso=0.2n
.model p pmos level=1 vto=-0.45 kp=80u lambda=0.08 tox=4n cgdo=0.2n cgso=0.2n
.subckt inverter in out vdd w=1u
mn out in 0 0 n w={w} l=0.18u
mp out in vdd vdd p w={2.5*w} l=0.18u
.ends
vdd vdd 0 1.8
"""


def as_spice(part):
    lines = [f".subckt part {' '.join(part.pins)}"]
    lines += [
        f"{kind}{k} {' '.join(at)} {value}" for k, (kind, at, value) in enumerate(part.elements)
    ]
    return "\n".join([*lines, ".ends\n"])


@pytest.fixture(params=[{}, {"form": "capacitor"}], ids=["gyrator", "capacitor"])
def both(request, tmp_path):
    """Return a function that gives the times, and the probes with the true and the built part."""

    def simulate(part, hertz, bench, step, stop, probes):
        built = netgen.build(part.network(hertz), name="part", **request.param)
        commands = f"tran {step} {stop} 0 {step}\nlinearize {probes}\nwrdata out {probes}"
        true, got = (
            benches.ngspice(tmp_path, netlist, bench, commands)
            for netlist in (as_spice(part), built.netlist)
        )
        return true[:, 0], true[:, 1:], got[:, 1:]

    return simulate


def crossings(time, volts, level):
    at = np.flatnonzero(np.diff(volts > level))
    return time[at] + (level - volts[at]) / (volts[at + 1] - volts[at]) * (time[1] - time[0])


def test_two_instances_in_cascade(both):
    bench = """
    vs s 0 pulse(0 1 0.2n 0.3n 0.3n 3n 100n)
    rs s a 10
    x1 a b part
    x2 b c part
    cl c 0 1p
    """
    part = systems.trace(40, 6.0, 0.8e-9, 62.0)
    _, true, got = both(part, np.linspace(0, 1e10, 401), bench, 4e-12, 12e-9, "v(a) v(b) v(c)")
    assert true.max() > 1.3
    assert abs(got - true).max() < 0.01


def test_a_cmos_link_with_edges_faster_than_the_band(both):
    bench = f"""{CMOS}
    vs s 0 pulse(0 1.8 0.3n 10p 10p 1.5n 3n)
    xd s near vdd inverter w=15u
    x1 near far part
    cpad far 0 1p
    xr far out vdd inverter w=2u
    cl out 0 20f
    """
    part = systems.trace(30, 8.0, 0.6e-9)
    time, true, got = both(part, np.linspace(2e7, 6e9, 300), bench, 2e-12, 9e-9, "v(far) v(out)")
    edges = crossings(time, true[:, 1], 0.9)
    assert len(edges) == 6
    assert crossings(time, got[:, 1], 0.9) == pytest.approx(edges, abs=10e-12)
    assert abs(got[0] - true[0]).max() < 1e-4
    # The true ladder rings on above the band, of which the data says nothing.
    in_band = np.fft.rfftfreq(len(time), 2e-12) < 6e9
    error = np.fft.irfft(np.fft.rfft((got - true)[:, 0]) * in_band)
    assert abs(error).max() < 0.01 * 1.8


def test_a_transistor_stage_biased_through_coils(both):
    bench = """
    .model q npn is=1e-16 bf=120 vaf=40 tf=10p cje=0.4p cjc=0.1p
    vcc vcc 0 3
    vb bias 0 0.88
    x1 bias base part
    x2 vcc collector part
    q1 collector base emitter q
    re emitter 0 8
    vs s 0 sin(0 0.1 1g)
    rs s in 50
    cin in base 10p
    cout collector out 10p
    rl out 0 50
    """
    part, hertz = systems.inductor(22e-9, 0.9, 4e9), np.geomspace(1e6, 8e9, 301)
    _, true, got = both(part, hertz, bench, 5e-12, 10e-9, "v(collector) v(emitter) v(out)")
    drops = 3 - true[0, 0], true[0, 1]
    assert (3 - got[0, 0], got[0, 1]) == pytest.approx(drops, rel=0.01)
    assert np.ptp(true[:, 2]) > 0.4
    assert abs(got - true)[:, 2].max() < 0.01 * np.ptp(true[:, 2])


def test_a_rail_under_a_load_step(both):
    part = systems.part(
        "12",
        ("1", "n", "R", 1e-3, "L", 20e-9),
        ("n", "0", "R", 2e-3, "L", 1e-9, "C", 470e-6),
        ("n", "0", "R", 1.5e-3, "L", 60e-12, "C", 10e-6),
        ("n", "2", "R", 0.4e-3, "L", 15e-12),
        ("2", "0", "R", 4e-3, "C", 200e-9),
    )
    bench = "vrm in 0 0.9\nx1 in die part\niload die 0 pulse(2 12 0.1u 5n 5n 10u 1)"
    hertz = np.append(0, np.geomspace(100, 1e9, 300))
    _, true, got = both(part, hertz, bench, 1e-9, 20e-6, "v(die)")
    assert true[0, 0] == pytest.approx(0.9 - 2 * 1.4e-3)
    assert abs(got - true).max() < 0.01 * np.ptp(true)


def test_a_crystal_in_a_pierce_oscillator(both):
    henries, farads = 4e-3, 25e-15
    series = 1 / (2 * np.pi * np.sqrt(henries * farads))
    part = systems.part(
        "12", ("1", "2", "R", 20.0, "L", henries, "C", farads), ("1", "2", "C", 3e-12)
    )
    bench = f"""{CMOS}
    xi gate drain vdd inverter w=2u
    rf gate drain 1meg
    x1 gate drain part
    c1 gate 0 15p
    c2 drain 0 15p
    ikick 0 gate pulse(0 1m 10n 1n 1n 10n 1)
    """
    hertz = np.union1d(np.geomspace(1e5, 1e8, 61), series * np.linspace(0.998, 1.006, 801))
    time, true, got = both(part, hertz, bench, 1e-9, 100e-6, "v(gate)")
    late = time > 90e-6

    def swing_and_period(volts):
        rising = crossings(time[late], volts[late, 0], volts[late].mean())[::2]
        return np.ptp(volts[late]), np.diff(rising).mean()

    (swing, period), (got_swing, got_period) = map(swing_and_period, (true, got))
    assert swing > 10 * np.ptp(true[(time > 20e-6) & (time < 30e-6)])
    assert 1 < 1 / (period * series) < 1.002
    assert got_swing == pytest.approx(swing, rel=0.05)
    assert got_period == pytest.approx(period, rel=1e-5)
