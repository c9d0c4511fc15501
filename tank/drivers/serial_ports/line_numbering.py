"""Giving each line from an instrument its sample number, so that a lost line leaves a gap and shifts nothing."""

from ....plumbing import Notice, format_count
from ..timing import JITTER, WRONG_RATE, Punctuality

Row = list[float]
Numbered = list[tuple[int, Row]]
# A counter may run this far (s) ahead of the computer's clock, as after a stall, before it is disbelieved.
_SLACK = 2.0


class ByCounter:
    """For lines that count themselves. A number out of turn is believed only once the next line bears it out."""

    def __init__(self, rate: float, field: int, wrap: int | None) -> None:
        self._rate, self._field, self._wrap = rate, field, wrap
        self._last: tuple[int, int, float] | None = None  # sample number, counter, and when it was due
        self._doubted: Row | None = None
        self.notices: list[Notice] = []

    def _steps(self, before: float, after: float) -> int:
        return round(after - before) % self._wrap if self._wrap else round(after - before)

    def take(self, rows: list[Row | None], now: float) -> Numbered:
        """The rows that can be placed. None stands for a line that could not be read."""
        numbered = []
        for row in filter(None, rows):
            counter, doubted, self._doubted = row[self._field], self._doubted, None
            if self._last and self._steps(self._last[1], counter) == 1:
                numbered.append(self._place(row, 1, now))
            elif doubted and self._steps(doubted[self._field], counter) == 1:
                numbered += [self._place(doubted, self._jump(doubted, now), now), self._place(row, 1, now)]
            elif doubted and self._between(doubted, counter):  # a lone line with losses on both sides
                numbered.append(self._place(doubted, self._jump(doubted, now), now))
                self._doubted = row
            elif doubted and self._last and self._steps(self._last[1], counter) == 2:
                numbered.append(self._place(row, 2, now))  # it was the counter that was garbled
            else:
                self._doubted = row
        return numbered

    def _between(self, doubted: Row, counter: float) -> bool:
        if not self._last:
            return False
        return 0 < self._steps(self._last[1], doubted[self._field]) < self._steps(self._last[1], counter) <= self._rate

    def _place(self, row: Row, steps: int, now: float) -> tuple[int, Row]:
        # A backlog is read long after it was sent, and its lines must not count as new.
        number, _, due = self._last or (-steps, 0, now)
        self._last = number + steps, round(row[self._field]), min(now, due + (1 + WRONG_RATE) * steps / self._rate)
        return self._last[0], row

    def _jump(self, row: Row, now: float) -> int:
        if not self._last:
            return 0
        steps, by_clock = self._steps(self._last[1], row[self._field]), (now - self._last[2]) * self._rate - 1
        if self._wrap:  # the clock says how often it has gone round
            steps += self._wrap * max(round((by_clock - steps) / self._wrap), 0)
        if 0 < steps <= by_clock + _SLACK * self._rate:
            return steps
        message = (
            f"The instrument's counter went from {self._last[1]} to {row[self._field]:.0f}, so the time "
            f"across that point is from the computer's clock, within about {JITTER:g} s. If the counter wraps around, "
            "give `wrap` under [device.serial]. Otherwise the instrument restarted: check its power."
        )
        self.notices.append(Notice("counter_jump", message))
        return max(round(by_clock), 1)

    def rest(self) -> Numbered:
        """A line still in doubt at the end has no place."""
        return []


class ByClock:
    """For lines with no counter. Late ones are held until it is clear whether others were lost before them."""

    def __init__(self, rate: float) -> None:
        self._punctuality, self._next = Punctuality(rate), 0
        self._rate, self._held = rate, list[tuple[float, Row | None]]()
        self.notices: list[Notice] = []

    def take(self, rows: list[Row | None], now: float) -> Numbered:
        """The rows that can be placed. None stands for a line that could not be read, and keeps its place."""
        self._held += [(now, row) for row in rows]
        # Noise on the wire makes lines that never were samples, and shows as a count that is ahead of the clock.
        spare = self._punctuality.early(now, self._next + len(self._held))
        for index in [index for index, (_, row) in enumerate(self._held) if not row][:spare][::-1]:
            del self._held[index]
        if not rows or (lost := self._punctuality.missing(now, self._next + len(self._held))) is None:
            return []
        if lost:
            self._leave_gap(lost)
        return self.rest()

    def _leave_gap(self, lost: int) -> None:
        """A buffer that overflowed kept its oldest lines, so a backlog may belong on either side of the gap."""
        lateness = [then - index / self._rate for index, (then, _) in enumerate(self._held)]
        latest = min(lateness) + 2 * JITTER
        unplaced = max((index + 1 for index, late in enumerate(lateness) if late > latest), default=0)
        del self._held[:unplaced]
        self._next += lost + unplaced
        more = f", and {unplaced} that came late could not be placed in time" if unplaced else ""
        message = (
            f"About {format_count(lost, 'line')} never arrived{more}. "
            f"The gap's length is from the computer's clock, within about {JITTER:g} s. Check the cable."
        )
        self.notices.append(Notice("timed_by_clock", message))

    def rest(self) -> Numbered:
        """The lines that are held, in turn."""
        held, self._held = list(enumerate(self._held, self._next)), []
        self._next += len(held)
        return [(number, row) for number, (_, row) in held if row]
