"""Giving each line from an instrument its sample number, so that a lost line leaves a gap and shifts nothing.

Both classes take the rows that have just arrived, with None for a line that could not be read. They return the rows
whose place is now known, and collect their warnings in `notices`.
"""

from typing import NamedTuple

from ....plumbing import Notice, format_count
from ..timing import JITTER_SECONDS, MAX_RATE_ERROR, LossDetector

# A row holds the values of one line.
FieldValues = list[float]
# A counter may run this far (s) ahead of the computer's clock, as it does after a stall, before it is disbelieved.
_MAX_COUNTER_LEAD_SECONDS = 2.0


class NumberedRow(NamedTuple):
    """The `values` of one line, with its sample `number`."""

    number: int
    values: FieldValues


class _PlacedLine(NamedTuple):
    """A line's sample `number`, the value of its `counter`, and the latest `time` at which it can have been sent."""

    number: int
    counter: int
    time: float


class _HeldLine(NamedTuple):
    arrival: float
    values: FieldValues | None


class CounterNumbering:
    """Numbers lines by the counter in one `field`, which starts again from zero at `wrap`.

    A counter that is out of turn may be garbled. Its line is held as suspect until the next line confirms it.
    """

    def __init__(self, rate: float, field: int, wrap: int | None) -> None:
        self._rate = rate
        self._field = field
        self._wrap = wrap
        self._last: _PlacedLine | None = None
        self._suspect: FieldValues | None = None
        self.notices: list[Notice] = []

    def take(self, rows: list[FieldValues | None], now: float) -> list[NumberedRow]:
        """Accept the rows that arrived at `now`, and return those that can be placed."""
        numbered = []
        for row in filter(None, rows):
            counter = row[self._field]
            suspect = self._suspect
            self._suspect = None
            if self._last and self._steps(self._last.counter, counter) == 1:
                numbered.append(self._place(row, 1, now))
            elif suspect and self._steps(suspect[self._field], counter) == 1:
                # This line confirms that lines were lost before the suspect one.
                numbered.append(self._place(suspect, self._jump_to(suspect, now), now))
                numbered.append(self._place(row, 1, now))
            elif suspect and self._lies_before(suspect, counter):
                # The suspect line is good, and lines were lost on both sides of it.
                numbered.append(self._place(suspect, self._jump_to(suspect, now), now))
                self._suspect = row
            elif suspect and self._last and self._steps(self._last.counter, counter) == 2:
                # The suspect line had a garbled counter.
                numbered.append(self._place(row, 2, now))
            else:
                self._suspect = row
        return numbered

    def flush(self) -> list[NumberedRow]:
        """Return nothing, because a line that is still suspect at the end cannot be placed."""
        return []

    def _steps(self, before: float, after: float) -> int:
        """Return how far the counter has advanced from one value to another."""
        steps = round(after - before)
        return steps % self._wrap if self._wrap else steps

    def _lies_before(self, suspect: FieldValues, counter: float) -> bool:
        """Return whether a suspect line lies between the last placed line and a `counter` at most a second later."""
        if not self._last:
            return False
        to_suspect = self._steps(self._last.counter, suspect[self._field])
        to_counter = self._steps(self._last.counter, counter)
        return 0 < to_suspect < to_counter <= self._rate

    def _place(self, row: FieldValues, steps: int, now: float) -> NumberedRow:
        """Place a row so many samples after the last one. The very first row gets the number zero."""
        previous = self._last or _PlacedLine(-steps, 0, now)
        # A backlog is read long after it was sent, and its lines must not count as new.
        latest_time = previous.time + (1 + MAX_RATE_ERROR) * steps / self._rate
        self._last = _PlacedLine(previous.number + steps, round(row[self._field]), min(now, latest_time))
        return NumberedRow(self._last.number, row)

    def _jump_to(self, row: FieldValues, now: float) -> int:
        """Return how many samples after the last placed line a row belongs. The clock decides if the counter cannot."""
        if not self._last:
            return 0
        steps = self._steps(self._last.counter, row[self._field])
        steps_by_clock = (now - self._last.time) * self._rate - 1
        if self._wrap:
            # The clock shows how many times the counter has gone round.
            steps += self._wrap * max(round((steps_by_clock - steps) / self._wrap), 0)
        if 0 < steps <= steps_by_clock + _MAX_COUNTER_LEAD_SECONDS * self._rate:
            return steps
        message = (
            f"The instrument's counter went from {self._last.counter} to {row[self._field]:.0f}, so the time across "
            f"that point is from the computer's clock, within about {JITTER_SECONDS:g} s. If the counter wraps around, "
            "give `wrap` under [device.serial]. Otherwise the instrument restarted: check its power."
        )
        self.notices.append(Notice("counter_jump", message))
        return max(round(steps_by_clock), 1)


class ClockNumbering:
    """Numbers lines that have no counter. Late lines are held until it is clear whether others were lost before them.

    A line that could not be read keeps its place, and so becomes a gap.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._loss_detector = LossDetector(rate)
        self._next_number = 0
        self._held: list[_HeldLine] = []
        self.notices: list[Notice] = []

    def take(self, rows: list[FieldValues | None], now: float) -> list[NumberedRow]:
        """Accept the rows that arrived at `now`, and return those that can be placed."""
        self._held += [_HeldLine(now, row) for row in rows]
        self._drop_noise(now)
        if not rows:
            return []
        lost = self._loss_detector.lost_samples(now, self._next_number + len(self._held))
        if lost is None:
            return []
        if lost:
            self._leave_gap(lost)
        return self.flush()

    def flush(self) -> list[NumberedRow]:
        """Number all the held lines in turn, and return the readable ones."""
        lines = enumerate(self._held, self._next_number)
        numbered = [NumberedRow(number, line.values) for number, line in lines if line.values]
        self._next_number += len(self._held)
        self._held = []
        return numbered

    def _drop_noise(self, now: float) -> None:
        """Drop unreadable lines while the count is ahead of the clock. They are noise on the wire, and not samples."""
        surplus = self._loss_detector.surplus_samples(now, self._next_number + len(self._held))
        unreadable = [index for index, line in enumerate(self._held) if not line.values]
        for index in reversed(unreadable[:surplus]):
            del self._held[index]

    def _leave_gap(self, lost: int) -> None:
        """Skip the numbers of the lost lines.

        A buffer that overflowed kept its oldest lines, so a backlog may belong on either side of the gap. Its lines
        therefore become part of the gap.
        """
        delays = [line.arrival - index / self._rate for index, line in enumerate(self._held)]
        max_delay = min(delays) + 2 * JITTER_SECONDS
        backlog = max((index + 1 for index, delay in enumerate(delays) if delay > max_delay), default=0)
        del self._held[:backlog]
        self._next_number += lost + backlog
        unplaced = f", and {backlog} that came late could not be placed in time" if backlog else ""
        message = (
            f"About {format_count(lost, 'line')} never arrived{unplaced}. "
            f"The gap's length is from the computer's clock, within about {JITTER_SECONDS:g} s. Check the cable."
        )
        self.notices.append(Notice("timed_by_clock", message))
