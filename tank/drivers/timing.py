"""Using the computer's clock to measure a device's true rate, to detect lost samples, and to pace a simulation.

Samples reach the computer after a delay that varies, but they never come early. The arrivals with the least delay
therefore show the device's own clock. All times here are in seconds, as given by `time.perf_counter`.
"""

import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ...plumbing import Notice
from .interface import BLOCK_SECONDS, DeviceError

# USB adapters and the operating system ordinarily delay data by up to about this long.
JITTER_SECONDS = 0.04
# A backlog is delivered within this time. Data that are still late after that will stay late.
CATCH_UP_SECONDS = 0.5
# A rate that is out by more than this share is wrong. An imperfect crystal does not explain it.
CLOCK_TOLERANCE = 0.002
# A rate that is out by more than this share at the start is a wrong setting, and the device is refused.
MAX_RATE_ERROR = 0.05
# Even the arrivals with the least delay differ by this time, and by a part of a sample.
_MIN_JITTER_SECONDS = 0.005
_MAX_ARRIVALS = 20_000
# A paced source sleeps for at most this long at a time.
_MAX_SLEEP_SECONDS = 0.25


class _Arrival(NamedTuple):
    """By this `time`, the device had delivered this `total` of samples."""

    time: float
    total: int


class MeasuredRate(NamedTuple):
    """A sampling rate (Hz), and the half-width of its 95 % interval."""

    rate: float
    u95: float


class HostClock:
    """Measures a device's rate against the computer's clock, from the least delayed arrival in each `step` seconds."""

    def __init__(self, rate: float, step: float = 0.5) -> None:
        self._rate = rate
        self._step = step
        self._arrivals: deque[_Arrival] = deque(maxlen=_MAX_ARRIVALS)

    def note(self, now: float, count: int) -> None:
        """Record that `count` samples in all had arrived by `now`."""
        last = self._arrivals[-1] if self._arrivals else None
        if last is None or now // self._step != last.time // self._step:
            self._arrivals.append(_Arrival(now, count))
        elif now - last.time < (count - last.total) / self._rate:
            self._arrivals[-1] = _Arrival(now, count)

    def measured(self) -> MeasuredRate | None:
        """Return the rate, or None if there are too few arrivals yet.

        Each arrival in the first half is paired with one in the second half. The rate is the median over the pairs.
        """
        arrivals = np.array(self._arrivals.copy())
        pairs = len(arrivals) // 2
        if pairs < 3:
            return None
        seconds, counts = (arrivals[-pairs:] - arrivals[:pairs]).T
        rates = counts / seconds
        rate = float(np.median(rates))
        # For normal scatter, the standard error of a median is 1.86 times the median absolute deviation over √n.
        standard_error = 1.86 * np.median(np.abs(rates - rate)) / np.sqrt(pairs)
        resolution = (rate * _MIN_JITTER_SECONDS + 0.5) / np.median(seconds)
        return MeasuredRate(rate, float(np.hypot(3 * standard_error, resolution)))

    def rate_if_different(self, stated: float, tolerance: float = CLOCK_TOLERANCE) -> float | None:
        """Return the measured rate (Hz) if it differs from the stated one by more than this share plus its u95."""
        measured = self.measured()
        if measured and abs(measured.rate - stated) > tolerance * stated + measured.u95:
            return measured.rate
        return None

    def notices(self, stated: float) -> list[Notice]:
        """Return a warning if the device does not run at the stated rate (Hz)."""
        rate = self.rate_if_different(stated)
        if not rate:
            return []
        message = (
            f"By the computer's clock, the device gives {rate:.5g} samples per second, "
            f"not the stated {stated:.5g}, so periods may be wrong by {abs(rate / stated - 1):.1%}. "
            "For a serial instrument, give the true rate under [record]. `wavetank devices --test` measures it."
        )
        return [Notice("rate_differs", message)]


def check_instrument_rate(clock: HostClock, rate: float, port: str, remedy: str) -> None:
    """Raise DeviceError if an instrument clearly does not run at `rate` (Hz). Every period would then be wrong."""
    measured = clock.rate_if_different(rate, MAX_RATE_ERROR)
    if measured:
        raise DeviceError(f"The instrument on {port} sends {measured:.4g} samples per second, not {rate:g}. {remedy}")


class _Delay(NamedTuple):
    """At this `time`, the data were behind their nominal schedule by these `seconds`, plus an unknown constant."""

    time: float
    seconds: float


class LossDetector:
    """Tells a loss from a delay, for samples that carry no number.

    Both make the count of samples fall behind the clock. After a delay the count catches up, and after a loss it
    stays behind.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._on_time: deque[_Delay] = deque()
        self._late: list[_Delay] = []

    def _usual_delay(self, default: float) -> float:
        return min((each.seconds for each in self._on_time), default=default)

    def surplus_samples(self, now: float, count: int) -> int:
        """Return by how many samples a total of `count` exceeds what the device can have taken by `now`."""
        lead = self._usual_delay(-np.inf) - (now - count / self._rate)
        return round(lead * self._rate) if lead > JITTER_SECONDS / 2 else 0

    def lost_samples(self, now: float, count: int) -> int | None:
        """Return how many samples were lost since the last answer, given a total of `count` by `now`.

        Return None if the data are late, and it is too soon to know why.
        """
        delay = now - count / self._rate
        usual_delay = self._usual_delay(delay)
        lost = 0
        if delay - usual_delay > max(JITTER_SECONDS, 0.6 / self._rate):
            self._late.append(_Delay(now, delay))
            least_delay = min(each.seconds for each in self._late)
            # While a backlog is still coming in, each arrival is less delayed than those before it.
            settled = next(n for n, each in enumerate(self._late) if each.seconds < least_delay + JITTER_SECONDS)
            if now - self._late[settled].time < CATCH_UP_SECONDS or len(self._late) < settled + 3:
                return None
            lost = round((least_delay - usual_delay) * self._rate)
            delay = least_delay - lost / self._rate
            self._on_time.clear()
        self._late.clear()
        self._on_time.append(_Delay(now, delay))
        while self._on_time[0].time < now - max(CATCH_UP_SECONDS, 3 / self._rate):
            self._on_time.popleft()
        return lost


class Pacer:
    """Holds back samples that already exist until a real device would have taken them.

    After a stall it catches up, as the buffer of a card would.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._began = time.perf_counter()

    def wait_for_samples(self, position: int, max_count: int) -> int:
        """Wait for about one block, and return how many samples from number `position` are due by then."""
        block_size = min(max(round(BLOCK_SECONDS * self._rate), 1), max_count)
        wait = self._began + (position + block_size) / self._rate - time.perf_counter()
        time.sleep(min(max(wait, 0), _MAX_SLEEP_SECONDS))
        total_due = int((time.perf_counter() - self._began) * self._rate)
        return min(max(total_due - position, 0), max_count)
