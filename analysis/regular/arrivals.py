"""When each wave of a regular train has settled at a place, and when the next one comes to spoil it.

The train's front and tail travel at the group velocity. Dispersion blurs them on the way: after a distance, the square
of an edge's half-width has grown by 2 dτ/dω, where τ is the time that the distance takes (Miles, 1962).
"""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import ArrivalTimes, ends_at_a_wall
from ...theory import group_velocity
from ..probes.envelopes import Envelopes, TrainEdge, WaveTrain
from ..probes.traces import Trace, Window

# An edge counts as arriving at this share of its half-width before its middle. A straight ramp is then at 10 %.
EDGE_ONSET = 0.8

# This names the last wave that must have settled in a window: the incident wave, or the reflection from the structure
# or from the beach.
WindowContent = Literal["incident", "structure", "beach"]


def _blurring_rate(tank: Tank, period: float) -> float:
    """Return by how much the square of an edge's half-width grows in each second of travel (s²/s)."""
    step = 0.01
    slowness, at_longer_period = 1 / group_velocity(period * np.array([1, 1 + step]), tank.depth, gravity=tank.gravity)
    return 2 * (slowness - at_longer_period) / slowness / (step * 2 * np.pi / period)


def _share_after(time: float, window: Window) -> float:
    return float(np.clip((window[1] - time) / (window[1] - window[0]), 0, 1))


class TrainArrivals:
    """Carries a train's `front` and `tail`, as they pass `x`, along every path through the flume.

    `direct` gives the seconds that the waves take from the wavemaker to a place.
    """

    def __init__(
        self, tank: Tank, period: float, x: float, front: TrainEdge | None, tail: TrainEdge | None, record: Window
    ) -> None:
        self.tank = tank
        self.period = period
        self.record = record
        self.front = front
        self.tail = tail
        self.echoes_are_timed = bool(front and tank.length)
        times = ArrivalTimes(tank, period)
        self.has_obstacle = times.span is not None
        self.direct = times.direct
        self._delays_at = cache(times.arrivals)
        self._delay_to_edges = times.direct(x)
        self._blurring_rate = _blurring_rate(tank, period)

    def periods(self, window: Window) -> float:
        """Return the length of a window in periods."""
        return (window[1] - window[0]) / self.period

    def _passing(self, edge: TrainEdge, delay: float) -> Window:
        """Return when an edge starts and ends passing a place that is `delay` seconds from the wavemaker."""
        travel = delay - self._delay_to_edges
        half_width = float(np.sqrt(edge.half_width**2 + self._blurring_rate * max(travel, 0)))
        return edge.time + travel - EDGE_ONSET * half_width, edge.time + travel + half_width

    def _clear_interval(self, front_delay: float, tail_delay: float, echo_delays: Sequence[float | None]) -> Window:
        """Return the time from when the front has passed until the tail arrives, or the front of any echo."""
        start, end = self.record
        if self.tail:
            end = min(end, self._passing(self.tail, tail_delay)[0])
        if self.front:
            start = max(start, self._passing(self.front, front_delay)[1])
            for delay in echo_delays:
                if delay is not None:
                    end = min(end, self._passing(self.front, delay)[0])
        return start, end

    def interval(self, x: float, content: WindowContent, *, echoes: bool = True) -> Window:
        """Return the time from when the wanted waves have settled at x until anything else arrives.

        It ends before it starts if there is no such time. Without `echoes`, only the structure's reflection counts as
        something else.
        """
        delays = self._delays_at(x)
        last_wanted = {"incident": delays.direct, "structure": delays.reflected_last, "beach": delays.beach}[content]
        unwanted = [delays.reflected_first] if content == "incident" else []
        if echoes:
            unwanted.append(delays.re_reflected)
        if echoes and content != "beach":
            unwanted.append(delays.beach)
        return self._clear_interval(last_wanted or delays.direct, delays.direct, unwanted)

    def common_interval(self, traces: Sequence[Trace], content: WindowContent, *, echoes: bool = True) -> Window:
        """Return the `interval` that all these probes have in common."""
        intervals = [self.interval(trace.x, content, echoes=echoes) for trace in traces]
        return max(start for start, _ in intervals), min(end for _, end in intervals)

    def beach_echo_share(self, x: float, window: Window) -> float:
        """Return the share of the window that the beach's echo may be in at x."""
        delay = self._delays_at(x).beach
        if not (self.front and delay):
            return 0.0 if ends_at_a_wall(self.tank) else 1.0
        arrival, _ = self._passing(self.front, delay)
        return _share_after(arrival, window)

    def re_reflection_share(self, x: float, window: Window) -> float | None:
        """Return the share of the window that the wavemaker's echo is in at x, or None if the front is not known."""
        delay = self._delays_at(x).re_reflected
        if not (self.front and delay):
            return None
        return _share_after(float(np.mean(self._passing(self.front, delay))), window)

    def beach_echo_in(self, traces: Sequence[Trace], window: Window) -> tuple[float, bool]:
        """Return the share of the window that the beach's echo may be in, and whether it surely fills the window."""
        delay_to_first = self._delays_at(traces[0].x).beach
        if not (self.front and delay_to_first and self._delays_at(traces[-1].x).beach):
            return 1.0, not self.front
        _, settled = self._passing(self.front, delay_to_first)
        return self.beach_echo_share(traces[-1].x, window), window[0] > settled - self.period

    def beach_delay(self, x: float) -> float:
        """Return the seconds from x to the beach and back, or zero if the tank's length is unknown."""
        delays = self._delays_at(x)
        return delays.beach - delays.direct if delays.beach else 0.0

    def steady_intervals(self, x: float) -> tuple[Window, Window]:
        """Return when the incident wave is steady at x, and when the structure's reflection is, each taken alone."""
        delays = self._delays_at(x)
        first = delays.reflected_first or delays.direct
        last = delays.reflected_last or delays.direct
        reflected_again = delays.re_reflected + first - delays.direct if delays.re_reflected else None
        incident = self._clear_interval(delays.direct, delays.direct, [delays.re_reflected])
        reflected = self._clear_interval(last + self.period / 2, first, [reflected_again, delays.beach])
        return incident, reflected


class RecordedArrivals(TrainArrivals):
    """The arrivals of the `train` that a record shows, with the `envelopes` that it was read from."""

    def __init__(self, envelopes: Envelopes, train: WaveTrain, tank: Tank, record: Window) -> None:
        super().__init__(tank, envelopes.period, train.x, train.front, train.tail, record)
        self.envelopes = envelopes
        self.train = train
