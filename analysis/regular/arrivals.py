"""When each wave has settled at a place, and when the next one comes to spoil it."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import ArrivalTimes, ends_at_a_wall
from ...theory import group_velocity
from ..probes.envelopes import Envelopes, TrainEdge, WaveTrain
from ..probes.traces import Trace, Window

# An edge counts as arriving at this share of its half-width from its middle: a straight ramp is then at 10 %.
NOTICED = 0.8

WindowContent = Literal["incident", "structure", "beach"]
"""The last wave that must have settled in a window."""


class TrainArrivals:
    """Carries a train's front and tail, as they pass `x`, along every path through the flume."""

    def __init__(
        self, tank: Tank, period: float, x: float, front: TrainEdge | None, tail: TrainEdge | None, record: Window
    ) -> None:
        self.tank, self.period, self.record, self._front, self._tail = tank, period, record, front, tail
        self.timed = bool(front and tank.length)
        timetable = ArrivalTimes(tank, self.period)
        self.has_obstacle = timetable.span is not None
        self._arrivals, self.direct, self._to_train = cache(timetable.arrivals), timetable.direct, timetable.direct(x)
        # Dispersion blurs an edge: its half-width squared grows by twice d(delay)/dw.
        slow, fast = 1 / group_velocity(self.period * np.array([1, 1.01]), tank.depth, gravity=tank.gravity)
        self._blur = 2 * (slow - fast) / slow / (0.01 * 2 * np.pi / self.period)

    def periods(self, window: Window) -> float:
        """The window's length in periods."""
        return (window[1] - window[0]) / self.period

    def _passing(self, edge: TrainEdge, delay: float) -> Window:
        """When an edge starts and ends passing a place that is `delay` from the wavemaker."""
        further = delay - self._to_train
        half_width = float(np.sqrt(edge.half_width**2 + self._blur * max(further, 0)))
        return edge.time + further - NOTICED * half_width, edge.time + further + half_width

    def _between(self, wanted: float, carrier: float, unwanted: Sequence[float | None]) -> Window:
        """From the front by the `wanted` path, until the tail by `carrier` or a front by any `unwanted` one."""
        (start, end), front, tail = self.record, self._front, self._tail
        if tail:
            end = min(end, self._passing(tail, carrier)[0])
        if front:
            start = max(start, self._passing(front, wanted)[1])
            end = min([end] + [self._passing(front, delay)[0] for delay in unwanted if delay is not None])
        return start, end

    def interval(self, x: float, sees: WindowContent, *, echoes: bool = True) -> Window:
        """From when the wanted waves have settled at x until anything else arrives. It may be negative."""
        at = self._arrivals(x)
        wanted = {"incident": None, "structure": at.reflected_last, "beach": at.beach}[sees] or at.direct
        unwanted = [at.reflected_first] if sees == "incident" else []
        unwanted += [at.re_reflected, None if sees == "beach" else at.beach] if echoes else []
        return self._between(wanted, at.direct, unwanted)

    def shared(self, traces: Sequence[Trace], sees: WindowContent, *, echoes: bool = True) -> Window:
        """The interval that all these probes have in common."""
        intervals = [self.interval(trace.x, sees, echoes=echoes) for trace in traces]
        return max(start for start, _ in intervals), min(end for _, end in intervals)

    def beach_in(self, traces: Sequence[Trace], window: Window) -> tuple[float, bool]:
        """The share of the window that the beach's echo may be in, and whether it is known to fill the window."""
        beach = self._arrivals(traces[-1].x).beach, self._arrivals(traces[0].x).beach
        if not (self._front and beach[0] and beach[1]):
            return 1.0, not self._front
        comes, settled = self._passing(self._front, beach[0])[0], self._passing(self._front, beach[1])[1]
        return float(np.clip((window[1] - comes) / (window[1] - window[0]), 0, 1)), window[0] > settled - self.period

    def beach_at(self, x: float, window: Window) -> float:
        """The share of the window that the beach's echo may be in at x."""
        if not (self._front and (beach := self._arrivals(x).beach)):
            return float(not ends_at_a_wall(self.tank))
        return float(np.clip((window[1] - self._passing(self._front, beach)[0]) / (window[1] - window[0]), 0, 1))

    def beach_delay(self, x: float) -> float:
        """Seconds from x to the beach and back; zero if the tank's length is unknown."""
        at = self._arrivals(x)
        return (at.beach or at.direct) - at.direct

    def each_wave(self, x: float) -> tuple[Window, Window]:
        """When the incident wave is steady at x, and when the obstacle's reflection is, each taken alone."""
        at = self._arrivals(x)
        first, last = at.reflected_first or at.direct, at.reflected_last or at.direct
        again = at.re_reflected and at.re_reflected + first - at.direct
        incident = self._between(at.direct, at.direct, [at.re_reflected])
        return incident, self._between(last + self.period / 2, first, [again, at.beach])


class RecordedArrivals(TrainArrivals):
    """The passage of the train that a record shows, with the envelopes that it was read from."""

    def __init__(self, envelopes: Envelopes, train: WaveTrain, tank: Tank, record: Window) -> None:
        super().__init__(tank, envelopes.period, train.x, train.front, train.tail, record)
        self.envelopes, self.train = envelopes, train
