"""The port waves of an engine on a bench, for all steps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.errors import NetgenError
from netgen.support.arrays import Complexes, Reals
from netgen.transient.bench import Bench
from netgen.transient.engines import Direct, Engine
from netgen.transient.spectrum import fast_size
from netgen.transient.stamp import Stamp

BLOCK = 2048  # steps solved at once: Python's share is then small, and the FFTs stay in cache
BLOCK_ENTRIES = 1 << 20  # many ports get shorter blocks, to bound the memory
SPANS = 6  # lengths of the train in a block: most benches are quiet by its end
QUIET = 1e-7  # of the launched wave: what may be left then, summed over one such length
MANY_PORTS = 8  # from here on, BLAS multiplies the matrices faster than einsum
RUNAWAY = 1e9  # volts for each volt of source: only an oscillation gets there


def solve(engine: Engine, bench: Bench, dc: Reals | None = None) -> tuple[Reals, Reals]:
    """Return the port voltages and the currents into the ports, each of shape (N, P).

    Given S at 0 Hz, the run starts from the operating point, as in SPICE; otherwise from rest.
    """
    z0, ports = engine.z0, len(engine.z0)
    rest, start = np.zeros(2 * ports), None
    if dc is not None:
        start = Stamp(dc, z0, bench)
        with np.errstate(all="ignore"):
            rest = start.solve(np.zeros(ports), bench.volts[:, 0])
        bench = replace(bench, volts=bench.volts - bench.volts[:, :1])
    with np.errstate(all="ignore"):
        waves = _by_steps(engine, bench, start) if bench.nonlinear else _by_blocks(engine, bench)
        # In place, since fresh memory costs a long run as much as its arithmetic.
        waves += rest[:, None]
        voltage, current, root = waves[:ports], waves[ports:], np.sqrt(z0)[:, None]
        voltage += current  # a + b
        current *= -2
        current += voltage  # a − b
        voltage *= root
        current /= root
    if not max(voltage.max(), -voltage.min()) < RUNAWAY * (1 + abs(bench.volts).max(initial=0)):
        raise NetgenError("the network oscillates on this bench. Match its ports.")
    return voltage.T, current.T


def _by_steps(engine: Engine, bench: Bench, start: Stamp | None) -> Reals:
    ports, advance = len(engine.z0), engine.by_steps()
    stamp = Stamp(engine.taps(1)[0], engine.z0, bench)
    if start:
        stamp.start_from(start)
    waves, history = np.empty((bench.steps, 2 * ports)), np.zeros(ports)
    for n, sources in enumerate(bench.volts.T):
        waves[n] = stamp.solve(history, sources)
        history = advance(waves[n, :ports])
    return waves.T


def _by_blocks(engine: Engine, bench: Bench) -> Reals:
    """Solve a linear bench a block at a time.

    The stamps of a block form one triangular Toeplitz system, b = H(Γb + launched) + history.
    Its inverse is a convolution too, with G = (I − HΓ)⁻¹, and is the same for every block.
    """
    ports, steps = len(engine.z0), bench.steps
    wanted = min(max(BLOCK, SPANS * engine.span), BLOCK_ENTRIES // ports**2)
    block = fast_size(min(max(engine.span, wanted), steps))
    gamma, launch = bench.reflection(engine.z0), bench.launch(engine.z0)
    taps = engine.taps(block).transpose(1, 2, 0)
    echo = Stamp(taps[..., 0], engine.z0, replace(bench, nonlinear={})).from_history[ports:]
    closed = _closed_loop(taps * gamma[:, None], echo, block)
    driven = _product(closed, np.einsum("ijk,js->isk", taps, launch), block)
    from_sources, waves = np.fft.rfft(driven, 2 * block), np.empty((2 * ports, steps))
    # A train forgets all that is older than itself, so once quiet for that long it stays quiet.
    echoes = abs(driven[..., -engine.span :]).sum() > QUIET * abs(launch).max()
    ends = steps <= block or (isinstance(engine, Direct) and not echoes)
    if not ends:
        carry, from_history = engine.by_blocks(block), np.fft.rfft(closed, 2 * block)
    before = np.zeros((ports, block))  # the history, or else what the last block's sources leave
    for start in range(0, steps, block):
        volts = bench.volts[:, start : start + block]
        count, spectrum = volts.shape[1], _applied(from_sources, volts)
        if ends:
            both = np.fft.irfft(spectrum)
            b, before = both[:, :count] + before[:, :count], both[:, block:]
        else:
            b = np.fft.irfft(spectrum + _applied(from_history, before))[:, :count]
        a = gamma[:, None] * b + launch @ volts
        waves[:ports, start : start + block], waves[ports:, start : start + block] = a, b
        if not ends and start + block < steps:
            before = carry(a)
    return waves


def _applied(spectrum: Complexes, signals: Reals) -> Complexes:
    return np.einsum("ijf,jf->if", spectrum, np.fft.rfft(signals, 2 * spectrum.shape[-1] - 2))


def _product(left: Reals, right: Reals, count: int) -> Reals:
    """Return the first terms of the product of two matrix power series, powers on the last axis."""
    size = fast_size(2 * count)
    one, other = (np.fft.rfft(series[..., :count], size) for series in (left, right))
    if len(one) < MANY_PORTS:
        return np.fft.irfft(np.einsum("ijf,jkf->ikf", one, other))[..., :count]
    one, other = (np.ascontiguousarray(x.transpose(2, 0, 1)) for x in (one, other))
    return np.fft.irfft((one @ other).transpose(1, 2, 0))[..., :count]


def _closed_loop(loop: Reals, first: Reals, count: int) -> Reals:
    """Return ``count`` terms of (I − loop)⁻¹ from its first, doubling them by Newton's method."""
    series = first[..., None]
    while (known := series.shape[-1]) < count and loop.any():
        # The known terms are corrected too: else each doubling multiplies their rounding by ‖G‖.
        series = np.pad(series, ((0, 0), (0, 0), (0, known)))
        missed = _product(loop, series, 2 * known) - series
        missed[..., 0] += np.eye(len(first))
        series += _product(series, missed, 2 * known)
    return series[..., :count]
