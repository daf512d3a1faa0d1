"""Port voltages and currents over time: what a TDR, a field solver or a transient run gives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.support.arrays import Reals, frozen
from netgen.values.network import references

FEWEST_SAMPLES = 16  # fewer cannot hold a rest, an edge and a response


class Run(NamedTuple):
    """One experiment: time (N,) in s, voltage (N, P) in V, and current (N, P) in A, inwards."""

    time: Reals
    voltage: Reals
    current: Reals


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Waveforms:
    """Experiments on one network, each of which starts at rest. The terminations may be any.

    Attributes:
        runs: one ``(time, voltage, current)`` for each experiment, with shapes (N,), (N, P) and
            (N, P), in s, V and A. Times rise strictly, by any steps. Currents flow into the ports.
        z0: (P,) in ohms: the reference at which S is identified and errors are measured.
        sources: the file of each run, or empty strings.
        warnings: what the reader had to assume or leave out, one sentence each.
    """

    runs: tuple[Run, ...]
    z0: Reals
    sources: tuple[str, ...]
    warnings: tuple[str, ...]

    def __init__(
        self,
        runs: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]],
        z0: ArrayLike = 50.0,
        *,
        sources: tuple[str, ...] = (),
        warnings: tuple[str, ...] = (),
    ) -> None:
        given = list(runs)
        if not given:
            raise NetgenError("there are no experiments. Give one for each port.")
        if sources and len(sources) != len(given):
            raise NetgenError(f"there are {len(sources)} sources for {len(given)} experiments.")
        vars(self).update(sources=tuple(sources) or ("",) * len(given), warnings=tuple(warnings))
        vars(self).update(runs=tuple(_checked(run, self.label(k)) for k, run in enumerate(given)))
        for k, run in enumerate(self.runs):
            if (ports := run.voltage.shape[1]) != self.ports:
                cause = f"this has {ports} ports, and {self.label(0)} has {self.ports}."
                raise NetgenError(f"{cause} Record every port in every experiment.", self.label(k))
        vars(self).update(z0=references(z0, self.ports))

    def __repr__(self) -> str:
        return f"Waveforms({self.ports} ports, {len(self.runs)} experiments)"

    @property
    def ports(self) -> int:
        return self.runs[0].voltage.shape[1]

    def label(self, index: int) -> str:
        """Return what messages call the run of that index."""
        source = self.sources[index]
        if self.sources.count(source) == 1 and source:
            return source
        return f"{source} experiment {self.sources[:index].count(source) + 1}".strip()


def _checked(run: tuple[ArrayLike, ArrayLike, ArrayLike], label: str) -> Run:
    try:
        time, voltage, current = (frozen(part) for part in run)
    except (TypeError, ValueError):
        raise NetgenError("give three arrays of numbers: time, voltage, current.", label) from None
    voltage, current = (x[:, None] if x.ndim == 1 else x for x in (voltage, current))
    if (
        (time.ndim, voltage.ndim) != (1, 2)
        or voltage.shape != current.shape
        or len(voltage) != len(time)
        or not voltage.shape[1]
    ):
        shapes = f"time has shape {time.shape}, voltage {voltage.shape} and current {current.shape}"
        raise NetgenError(f"{shapes}. Give (N,), (N, P) and (N, P).", label)
    if len(time) < FEWEST_SAMPLES:
        cause = f"{len(time)} samples are too few. Record at least {FEWEST_SAMPLES}."
        raise NetgenError(cause, label)
    if not all(np.isfinite(x).all() for x in (time, voltage, current)):
        raise NetgenError("the data holds NaN or infinity. Leave those samples out.", label)
    if np.any(np.diff(time) <= 0):
        raise NetgenError("times must rise strictly. Sort them, and drop repeated ones.", label)
    return Run(time, voltage, current)
