"""Two rational ends joined by ideal lines, as a kind of realisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from netgen.delay.ends import joined
from netgen.delay.joint import JointModel
from netgen.emit.circuit import circuit_of
from netgen.options import Options
from netgen.passivity.check import TEST_DESCRIPTIONS
from netgen.search.fitters import METHODS
from netgen.search.outcome import Outcome, Written
from netgen.stamping.cost import time_with_lines
from netgen.values.model import Model, as_modes
from netgen.values.network import Network


@dataclass(frozen=True, eq=False)
class EndsAndLines:
    """The finished models of both ends of a joint fit of this network."""

    network: Network
    joint: JointModel
    ends: tuple[Outcome, Outcome]

    @cached_property
    def model(self) -> Model:
        return self._joined([end.model for end in self.ends])

    @cached_property
    def time(self) -> float:
        """The estimated nanoseconds that a simulator spends on it in each iteration."""
        return time_with_lines(as_modes(self.model.core), len(self.model.delays))

    @property
    def passive(self) -> bool:
        """Whether both ends have passed their tests. Lossless lines between them add no gain."""
        return all(end.passed_test for end in self.ends)

    def finished(self, data: Network, options: Options) -> Outcome:
        """Return it stamped. Each end has been tested for passivity by its own search."""
        near, far = self.ends
        circuit = circuit_of(self.model, self.passive, data.names, options)
        weaker_test = max(near.test, far.test, key=list(TEST_DESCRIPTIONS).index)
        return Outcome(
            model=self.model,
            written=Written(circuit, data, near.written.peaks + far.written.peaks),
            fitted=self._joined([near.fitted, far.fitted]),
            method=near.method,
            route=METHODS[near.method].words,
            passed_test=self.passive,
            test=weaker_test,
        )

    def _joined(self, models: Sequence[Model]) -> Model:
        places = [end.ports for end in self.joint.ends]
        seconds = self.joint.delays / self.network.frequency[-1]
        return joined(models, places, seconds, self.network.z0)
