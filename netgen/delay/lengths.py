"""How much of a line's delay its two rational ends keep: joint fits with ever longer ends.

Times are in periods of the highest frequency. An end that keeps too little is not causal, so it
fits poorly, and each period too much costs it about four states.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netgen.delay.joint import TIME_SHARE, Demands, EndLayout, JointModel
from netgen.delay.paths import SHORTEST_DELAY, NoLineError, find_paths
from netgen.delay.samples import line_samples
from netgen.support.arrays import rms
from netgen.support.clock import Clock
from netgen.values.network import Network

# The periods that each end keeps beyond the reach of its reflections, tried in turn. They start
# below 0, since the window of the impulse response overstates that reach.
MARGINS = (-2.5, -1.1, -0.7, -0.3, 0.05, 0.35, 0.8, 1.6, 3.2)
LEAST_LENGTH = 0.05  # periods of an end
LEAST_STEP = 0.4  # periods by which both ends together must be longer than the last ones tried
NESTED = 8.0  # periods: an end that keeps more may hold a further stretch of cable
RINGING = (2.5, 6.0, 15.0, 40.0)  # periods for which an end may ring. The least that fits is used.
MOST_UNKNOWNS = 2200  # of the joint fit: a step then takes about a second
SAMPLES_PER_FUNCTION = 8  # that the joint fit works on

# The room for error is what the goal leaves beside the data's own error, in quadrature. These
# shares of it may go to the reflections along the line, which an ideal line lacks; to a joint fit
# that needs no more steps; and to one that is good enough to make a circuit of.
ALONG_THE_LINE = 0.4
SETTLED = 0.1
GOOD_ENOUGH = 0.7
# A model that comes within this share of the noise from the truth has an error 4 % above the noise.
NOISE_SHARE = 0.3
NOISE_DOUBT = 1.05  # the noise is known no better than this factor
PROGRESS = 0.9  # longer ends must bring the error down to this share to count as better
UNUSABLE_ERROR = 0.05  # a joint fit with this rms error is not worth making a circuit of


class JointFit(NamedTuple):
    """Both ends with the lines between them, and their rms error at all of the data's samples."""

    joint: JointModel
    error: float


class JointFits:
    """The joint fits of one network.

    Args:
        tol: the rms error to reach.
        floor: the rms error that the data's noise and gain force on any passive model.

    Attributes:
        paths: the sides, the modes and their delays.
        keeps_dc: whether the fits hold a value at 0 Hz.

    Raises:
        NoLineError: if the data shows no line.
    """

    def __init__(self, network: Network, tol: float, floor: float, clock: Clock) -> None:
        self._network = network
        self._clock = clock
        floor *= NOISE_DOUBT
        goal = max(tol, math.hypot(floor, NOISE_SHARE * floor))
        self._room = math.sqrt(goal**2 - floor**2)
        self._enough = math.hypot(floor, GOOD_ENOUGH * self._room)
        self._frequency = network.frequency / network.frequency[-1]
        self.paths = find_paths(self._frequency, network.s, ALONG_THE_LINE * self._room, floor)
        self._samples = line_samples(network, floor)
        self.keeps_dc = self._samples.dc_tolerance < math.inf
        self._closest: JointFit | None = None

    @property
    def possible(self) -> bool:
        """Whether the shortest ends leave a line between them, and are small enough to fit."""
        return any(self._layouts(RINGING[0]))

    def __iter__(self) -> Iterator[JointFit]:
        """Yield the fits that are good enough, with ever longer ends, or else the closest one.

        Raises:
            NoLineError: if none comes anywhere near the data.
        """
        for ringing in RINGING:
            error_before = self._least_error
            any_good_enough = False
            for fit in self._with_ringing(ringing):
                any_good_enough = True
                yield fit
            if any_good_enough:
                return
            ringing_helped = self._least_error < min(error_before, UNUSABLE_ERROR)
            if not ringing_helped or self._clock.must_end(TIME_SHARE):
                break
        if self._closest is None:
            raise NoLineError("the reflections at the line's ends last too long to be fitted")
        if not self._closest.error < UNUSABLE_ERROR:
            error = self._closest.error
            raise NoLineError(f"two ends joined by lines miss the data by {error:.2g} rms")
        yield self._closest

    def refitted(self, fit: JointFit, demands: Demands) -> JointFit:
        """Return one of these fits, fitted on to meet these demands as well."""
        with self._clock.stage("delay"):
            enough = SETTLED * self._room
            joint = fit.joint.refitted(demands, self._room, enough, self._clock)
            return JointFit(joint, rms(joint.s(self._frequency) - self._network.s))

    @property
    def _least_error(self) -> float:
        return self._closest.error if self._closest else math.inf

    def _with_ringing(self, ringing: float) -> Iterator[JointFit]:
        """Lengthen the ends until they fit, and yield the fits for as long as they do."""
        least_error = math.inf
        for layout in self._layouts(ringing):
            fit = self._fitted(layout)
            if fit.error < PROGRESS * self._least_error:
                self._closest = fit
            holds_all_reflections = sum(layout.lengths) > sum(self.paths.reflection_reach)
            if fit.error <= self._enough:
                yield fit
            elif least_error <= self._enough:
                return
            elif holds_all_reflections and fit.error > PROGRESS * least_error:
                return  # the error has another cause than the length
            least_error = min(least_error, fit.error)
            if self._clock.must_end(TIME_SHARE):
                return

    def _fitted(self, layout: EndLayout) -> JointFit:
        with self._clock.stage("delay"):
            _, functions = layout.counts(self.paths, self._samples.frequency)
            samples = self._samples.thinned(SAMPLES_PER_FUNCTION * functions)
            joint = JointModel(samples, self.paths, layout)
            joint.fit(self._room, SETTLED * self._room, self._clock)
            return JointFit(joint, rms(joint.s(self._frequency) - self._network.s))

    def _layouts(self, ringing: float) -> Iterator[EndLayout]:
        """Yield ever longer ends, while a line is left between them and the fit is affordable."""
        last_total = -np.inf
        for margin in MARGINS:
            near, far = (self._length(reach, margin) for reach in self.paths.reflection_reach)
            layout = EndLayout((near, far), ringing)
            line = self.paths.delays.min() - near - far
            unknowns, _ = layout.counts(self.paths, self._samples.frequency)
            if line < SHORTEST_DELAY or unknowns > MOST_UNKNOWNS:
                return
            if near + far > last_total + LEAST_STEP:
                last_total = near + far
                yield layout

    def _length(self, reach: float, margin: float) -> float:
        """Return the periods of an end whose reflections reach this far."""
        if reach > NESTED:  # it will get a line of its own, which takes any surplus
            margin = max(margin, 0)
        return max(reach + margin * self.paths.resolution, LEAST_LENGTH)
