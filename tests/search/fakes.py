"""A kind of circuit that is no rational model, and routes that yield what they are told to."""

from dataclasses import dataclass, field

import numpy as np

from netgen import Circuit, Model, Network
from netgen.search.candidate import Candidate
from netgen.search.outcome import Outcome, Written
from netgen.values.circuit import Element
from tests.search.tasks import task_of

OHMS = 75.0
HERTZ = np.linspace(0, 1e9, 21)


def reflection(ohms):
    return np.full((len(HERTZ), 1, 1), (ohms - 50) / (ohms + 50), complex)


DATA = Network(HERTZ, reflection(OHMS), 50.0)
TASK = task_of(DATA)


@dataclass(eq=False)
class Resistor:
    """A single resistor, written with these ohms. It notes each time that it is finished."""

    time: float
    ohms: float = OHMS
    passed_test: bool = True
    failure: Exception | None = None
    finishings: list = field(default_factory=list)

    def finished(self, data, options):
        self.finishings.append(data)
        if self.failure:
            raise self.failure
        element = Element("R", ("p1", "0"), self.ohms)
        written = Written(Circuit(("p1",), (("p1", "0"),), (element,)), data, (0.0,))
        none, d = np.zeros((0, 1)), np.array([[self.ohms]])
        model = Model((), none, none.T, d, 0 * d, "z", data.z0)
        return Outcome(model, written, model, "by hand", f"{self.time} ns", self.passed_test, "")


def candidate(resistor, scored_as=OHMS, **more):
    """Return a candidate with the score of a resistor of `scored_as` ohms."""
    return Candidate(resistor, TASK.card, TASK.card.score(reflection(scored_as)), **more)


def route(*events):
    """Return a route that yields each candidate among the events, and raises each exception."""

    def candidates(task, best):
        candidates.given.append(best)
        for event in events:
            if isinstance(event, BaseException):
                raise event
            yield event

    candidates.given = []
    return candidates
