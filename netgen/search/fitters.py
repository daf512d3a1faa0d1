"""The fitters that ``--method`` chooses from. Each is imported only when it is used."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import NamedTuple

from netgen.scorecard.target import Target
from netgen.support.clock import Clock
from netgen.values.model import Model

# From a target and an order, or None for the lowest that is enough, to a stable model.
Fitter = Callable[[Target, int | None, Clock], Model]


class Method(NamedTuple):
    """A method's name in words, and its module, which has a `Fitter` named ``fit``."""

    words: str
    module: str


METHODS = {
    "vf": Method("vector fitting", "netgen.fitting.vf.rounds"),
    "loewner": Method("Loewner", "netgen.fitting.loewner"),
    "zdvf": Method("z-domain vector fitting", "netgen.waveforms.zdvf"),
    "4sid": Method("4SID", "netgen.waveforms.subspace"),
    "bcfh": Method("BCFH", "netgen.waveforms.bcfh"),
}


def fitter(method: str) -> Fitter:
    return importlib.import_module(METHODS[method].module).fit
