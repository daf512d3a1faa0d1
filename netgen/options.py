"""The choices of one build, checked once."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import NamedTuple

from netgen.errors import NetgenError
from netgen.support.files import PathLike

CHOICES = {
    "method": ("auto", "vf", "loewner", "zdvf", "4sid", "bcfh"),
    "domain": ("auto", "s", "y", "z"),
    "passivity": ("enforce", "off"),
    "weight": ("auto", "uniform", "relative", "impedance"),
    "delay": ("off", "auto"),
    "form": ("gyrator", "capacitor"),
    "pins": ("ground", "common", "pairs"),
    "noise": ("none", "thermal"),
    "dialect": ("spice", "ngspice", "hspice", "spectre", "pspice", "ltspice", "xyce", "veriloga"),
}
NEED_NO_FIT = ("form", "pins", "noise", "dialect", "template", "name", "strict")
# What a fit with delays needs of the other choices, and why.
WITH_DELAY = {
    "order": ((None,), "chooses the order of each end of the line"),
    "domain": (("auto", "s"), "delays waves, so its model is of S"),
    "passivity": (("enforce",), "needs passive ends, or the echoes between them could grow"),
    "weight": (("auto", "uniform"), "weights all of S alike"),
}
LARGEST_ORDER = 4000
TIGHTEST = 1e-12  # double precision leaves no room below this


class Template(NamedTuple):
    """A user's template. It holds its text, so that it can travel to another machine."""

    path: str
    text: str

    @staticmethod
    def read(path: PathLike) -> Template:
        try:
            return Template(str(path), Path(path).read_text("utf-8-sig"))
        except OSError as error:
            raise NetgenError(f"cannot read: {error.strerror}. Check the path.", path) from None
        except ValueError:
            raise NetgenError("this is not text. Give a Jinja2 template in UTF-8.", path) from None


@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that a user may choose. `netgen.build` documents each field."""

    tol: float | None = None
    order: int | None = None
    method: str = "auto"
    domain: str = "auto"
    passivity: str = "enforce"
    weight: str = "auto"
    delay: str = "off"
    time_limit: float | None = None
    form: str = "gyrator"
    pins: str = "ground"
    noise: str = "none"
    dialect: str = "spice"
    template: Template | None = None
    name: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in allowed:
                cause = (
                    f"{name} cannot be {getattr(self, name)!r}. Choose from {', '.join(allowed)}."
                )
                raise NetgenError(cause)
        if self.tol is not None and not (isinstance(self.tol, Real) and TIGHTEST <= self.tol < 1):
            cause = f"tol cannot be {self.tol!r}. Give an rms error from {TIGHTEST:g} to below 1."
            raise NetgenError(cause)
        if self.order is not None and not (
            isinstance(self.order, Integral) and 0 <= self.order <= LARGEST_ORDER
        ):
            cause = f"order cannot be {self.order!r}. Give a whole number up to {LARGEST_ORDER}."
            raise NetgenError(cause)
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise NetgenError(f"the time limit cannot be {limit!r}. Give seconds above 0.")
        if not isinstance(self.name, str | None):
            raise NetgenError(f"name cannot be {self.name!r}. Give a string.")
        if self.noise == "thermal" and self.passivity == "off":
            cause = "thermal noise follows from the loss of a passive model."
            raise NetgenError(f"{cause} Leave out --passivity off or --noise thermal.")
        for name, (possible, why) in WITH_DELAY.items() if self.delay == "auto" else ():
            if getattr(self, name) not in possible:
                raise NetgenError(f"--delay auto {why}. Leave out --{name} or --delay.")

    def refuse_for_waveforms(self) -> None:
        """Refuse the choices that need samples in frequency."""
        if self.delay != "off":
            raise NetgenError("delays are found in frequency data only. Leave out --delay.")

    def refuse_fitting(self, path: PathLike) -> None:
        """Refuse the choices that would need the data of a saved model."""
        for one in fields(self):
            if one.name not in NEED_NO_FIT and getattr(self, one.name) != one.default:
                flag = "--" + one.name.replace("_", "-")
                cause = "a saved model is not fitted again."
                raise NetgenError(f"{cause} Leave out {flag}, or build from the data.", path)
