"""What a verification found, and the limits that decide it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from netgen.differential.figures import Reading
from netgen.support.arrays import Reals


@dataclass(frozen=True)
class AcCheck:
    """ngspice's S against the data's.

    Attributes:
        samples: how many of the data's frequencies were simulated.
        rms: the error over those and all entries.
        max: the largest single error.
        entry: the row and column, counted from 1, of the entry with the largest rms error.
        entry_rms: that error.
        impedance: the relative error of the worst port's impedance, beyond the data's noise,
            that three quarters of the samples stay under.
        mixed_mode: the figures of any pairs, in the data and the subcircuit. They have no limit.
    """

    rms_limit: ClassVar[float] = 0.01  # ten times what a build aims for; noisy data needs most
    entry_limit: ClassVar[float] = 0.03  # one wrong entry must not hide among many right ones
    impedance_limit: ClassVar[float] = 0.1  # nor a wrong milliohm plane in a small error of S

    samples: int
    rms: float
    max: float
    entry: tuple[int, int]
    entry_rms: float
    impedance: float
    mixed_mode: tuple[Reading, ...] = ()

    @property
    def fault(self) -> str | None:
        entry = "S({},{})".format(*self.entry)
        if self.rms > self.rms_limit:
            over = f"{self.rms:.1e} rms, over the limit of {self.rms_limit:.0e}"
            return f"S differs from the data by {over}, most in {entry}."
        if self.entry_rms > self.entry_limit:
            over = f"{self.entry_rms:.1e} rms, over the limit of {self.entry_limit:.0e}"
            return f"{entry} differs from the data by {over}."
        if self.impedance > self.impedance_limit:
            over = f"{_percent(self.impedance)}, over the limit of {_percent(self.impedance_limit)}"
            return f"a port's impedance differs from the data by {over}."
        return None


@dataclass(frozen=True, eq=False)
class TransientCheck:
    """ngspice's waveforms against the convolution of the data, on one bench.

    Attributes:
        bench: how the ports that are not driven are ended, in words.
        error: the largest difference at any port and time, as a part of the source's height.
        limit: the same part that is allowed.
        time: (N,) in seconds.
        ngspice: (N, P), the port voltages for a source of 1 V.
        reference: (N, P), likewise.
    """

    bench: str
    error: float
    limit: float
    time: Reals = field(repr=False)
    ngspice: Reals = field(repr=False)
    reference: Reals = field(repr=False)

    @property
    def fault(self) -> str | None:
        if self.error <= self.limit:
            return None
        over = f"{_percent(self.error)}, over the limit of {_percent(self.limit)}"
        return f"the transient ({self.bench}) differs from the reference by {over}."


@dataclass(frozen=True, eq=False)
class Verification:
    """A subcircuit in ngspice against its data.

    Attributes:
        ac: None where ngspice could not run the subcircuit.
        stimulus: what drove the transients and why, or why there are none.
        transients: one for each bench that ran.
        cause: why it failed, or None.
    """

    ac: AcCheck | None
    stimulus: str
    transients: tuple[TransientCheck, ...]
    cause: str | None

    @property
    def passed(self) -> bool:
        return self.cause is None

    def lines(self) -> list[str]:
        """Return the summary for a terminal, the verdict last."""
        rows = []
        if ac := self.ac:
            errors = f"{ac.rms:.1e} rms (limit {ac.rms_limit:.0e}), {ac.max:.1e} max"
            rows.append(("AC", f"{errors}, every port at {ac.samples} frequencies"))
            rows.append(("stimulus", self.stimulus))
        for one in self.transients:
            error = f"{_percent(one.error)} of the height (limit {_percent(one.limit)})"
            rows.append(("transient", f"{error}, {one.bench}"))
        rows.append(("verdict", "PASS in ngspice" if self.passed else f"FAIL: {self.cause}"))
        return [f"{name:<11}{text}" for name, text in rows]

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the waveforms, for JSON."""
        limits = ("rms_limit", "entry_limit", "impedance_limit")
        ac = self.ac and vars(self.ac) | {
            "entry": list(self.ac.entry),
            "mixed_mode": [one._asdict() for one in self.ac.mixed_mode],
        }
        return {
            "passed": self.passed,
            "cause": self.cause,
            "ac": ac and ac | {name: getattr(AcCheck, name) for name in limits},
            "stimulus": self.stimulus,
            "transients": [
                {"bench": one.bench, "error": one.error, "limit": one.limit}
                for one in self.transients
            ],
        }


def _percent(part: float) -> str:
    return f"{100 * part:.2f} %" if part < 1 else f"{100 * part:.3g} %"
