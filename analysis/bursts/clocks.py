"""How a run's bursts, and their echoes, move through the flume."""

from dataclasses import dataclass

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import ArrivalTimes

# The lines that matter have periods within these factors of the peak's, and arrive accordingly.
SLOW, QUICK = 1 / 1.8, 1.25


@dataclass(frozen=True, eq=False)
class Clocks:
    """Timetables of a burst's slow, middle and quick lines.

    A solitary wave, whose height is then given, keeps its shape: all its lines travel at sqrt(g (h + H)).
    The slowest that can come of it travels at sqrt(g h).
    """

    tank: Tank
    period: float
    solitary_height: float | None
    slow: ArrivalTimes
    peak: ArrivalTimes
    quick: ArrivalTimes

    @classmethod
    def of(cls, tank: Tank, period: float, solitary_height: float | None) -> "Clocks":
        """For bursts whose spectrum peaks at `period`, or a solitary wave that lasts about that long."""
        if solitary_height is None:
            return cls(tank, period, None, *(ArrivalTimes(tank, period * factor) for factor in (SLOW, 1, QUICK)))
        faster = tank.model_copy(update={"gravity": tank.gravity * (1 + solitary_height / tank.depth)})
        long_wave = ArrivalTimes(faster, 1e3)
        return cls(tank, period, solitary_height, ArrivalTimes(tank, 1e3), long_wave, long_wave)

    def first_echo(self, x: float, *, structure: bool = True) -> float:
        """How long after the burst itself its first echo can come to x."""
        at = self.quick.arrivals(x)
        paths = at.reflected_first if structure else None, at.beach, at.re_reflected
        return min((path - at.direct for path in paths if path), default=np.inf)

    def echo_delays(self, x: float) -> list[float]:
        """How long after the burst its echoes peak at x, over a few round trips."""
        at = self.peak.arrivals(x)
        round_trip = (at.re_reflected or at.direct) - at.direct
        backs = [path - at.direct for path in (at.reflected_first, at.beach) if path]
        return [delay for back in (0, *backs) for trips in range(3) if (delay := back + trips * round_trip)]

    @property
    def mirror(self) -> float | None:
        """x of what reflects: the obstacle's front or, in an empty flume, the beach."""
        return self.peak.span[0] if self.peak.span else self.tank.length

    def longest(self, start: float, end: float) -> float:
        """The longest that the burst takes from one x to another. A current may block its slow lines for ever."""
        return min(self.slow.between(start, end), 4 * self.peak.between(start, end))
