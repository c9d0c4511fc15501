"""What the computer's clock can tell of a device: its true rate, and whether samples went missing on the way.

Samples arrive late by a varying time, but never early. So the arrivals that are least late show the device's clock.

Handing out samples that exist already at the pace of a real device.
"""

import time
from collections import deque

import numpy as np

from ...plumbing import Notice
from .interface import BLOCK_SECONDS, DeviceError

# USB adapters and the scheduler delay what arrives by up to about this (s) in the ordinary way.
JITTER = 0.04
# A backlog has been delivered within this (s). What is still late by then will stay so.
CATCH_UP = 0.5
# A device's clock that is this far from the computer's has a wrong rate, not merely an imperfect crystal.
CLOCK_TOLERANCE = 0.002
# A rate that is this far out at the start is a wrong setting, not an imperfect clock.
WRONG_RATE = 0.05
# Even the least late arrivals differ by this (s), and by a part of a sample.
_LEAST_JITTER = 0.005
_MOST_POINTS = 20_000


class HostClock:
    """Measures a device's rate from the least late arrival in each `step` seconds."""

    def __init__(self, rate: float, step: float = 0.5) -> None:
        self._rate, self._step = rate, step
        self._points: deque[tuple[float, int]] = deque(maxlen=_MOST_POINTS)

    def note(self, now: float, count: int) -> None:
        """`count` samples in all had come by `now`."""
        if not self._points or now // self._step != self._points[-1][0] // self._step:
            self._points.append((now, count))
        elif now - self._points[-1][0] < (count - self._points[-1][1]) / self._rate:
            self._points[-1] = now, count

    def measured(self) -> tuple[float, float] | None:
        """The rate (Hz) and the half-width of its 95 % interval; None until there are arrivals enough."""
        points = np.array(self._points.copy())
        if (half := len(points) // 2) < 3:
            return None
        seconds, counts = (points[-half:] - points[:half]).T
        rates = counts / seconds
        rate = float(np.median(rates))
        scatter = 1.86 * np.median(np.abs(rates - rate)) / np.sqrt(half)  # the median's standard error
        return rate, float(np.hypot(3 * scatter, (rate * _LEAST_JITTER + 0.5) / np.median(seconds)))

    def other_rate(self, stated: float, tolerance: float = CLOCK_TOLERANCE) -> float | None:
        """The measured rate (Hz), if it differs from the stated one by more than this share and its uncertainty."""
        rate, u95 = self.measured() or (stated, 0.0)
        return rate if abs(rate - stated) > tolerance * stated + u95 else None

    def notices(self, stated: float) -> list[Notice]:
        """A warning if the device does not run at the stated rate."""
        if not (rate := self.other_rate(stated)):
            return []
        message = (
            f"By the computer's clock, the device gives {rate:.5g} samples per second, "
            f"not the stated {stated:.5g}, so periods may be wrong by {abs(rate / stated - 1):.1%}. "
            "For a serial instrument, give the true rate under [record]. `wavetank devices --test` measures it."
        )
        return [Notice("rate_differs", message)]


def check_rate(clock: HostClock, rate: float, port: str, remedy: str) -> None:
    """Refuse an instrument that plainly does not run at `rate`: every time and period would be wrong."""
    if found := clock.other_rate(rate, WRONG_RATE):
        raise DeviceError(f"The instrument on {port} sends {found:.4g} samples per second, not {rate:g}. {remedy}")


class Punctuality:
    """For samples that bear no number: tells a delay on the way from a loss."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._usual: deque[tuple[float, float]] = deque()
        self._late: list[tuple[float, float]] = []

    def early(self, now: float, count: int) -> int:
        """How many fewer than `count` samples can have been taken by `now`."""
        lead = min((late for _, late in self._usual), default=-np.inf) - (now - count / self._rate)
        return round(lead * self._rate) if lead > JITTER / 2 else 0

    def missing(self, now: float, count: int) -> int | None:
        """With `count` samples in all by `now`: how many were lost since the last answer; None if it is too soon."""
        lateness = now - count / self._rate
        usual = min((late for _, late in self._usual), default=lateness)
        lost = 0
        if lateness - usual > max(JITTER, 0.6 / self._rate):
            self._late.append((now, lateness))
            least = min(late for _, late in self._late)
            # While a backlog is still coming in, each arrival is less late than those before it.
            since = next(index for index, (_, late) in enumerate(self._late) if late < least + JITTER)
            if now - self._late[since][0] < CATCH_UP or len(self._late) < since + 3:
                return None
            lost = round((least - usual) * self._rate)
            lateness = least - lost / self._rate
            self._usual.clear()
        self._late.clear()
        self._usual.append((now, lateness))
        while self._usual[0][0] < now - max(CATCH_UP, 3 / self._rate):
            self._usual.popleft()
        return lost


_LONGEST_WAIT = 0.25


class Pace:
    """Holds samples back until they are due. It catches up after a stall, as a card's buffer would."""

    def __init__(self, rate: float) -> None:
        self._rate, self._began = rate, time.perf_counter()

    def due(self, position: int, most: int) -> int:
        """Wait for about a block, and say how many samples from `position` have been taken by then."""
        block = min(max(round(BLOCK_SECONDS * self._rate), 1), most)
        wait = self._began + (position + block) / self._rate - time.perf_counter()
        time.sleep(min(max(wait, 0), _LONGEST_WAIT))
        return min(max(int((time.perf_counter() - self._began) * self._rate) - position, 0), most)
