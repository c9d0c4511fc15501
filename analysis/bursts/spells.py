"""Finding the bursts at the first probe, and telling them from their echoes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...tank.geometry import Timetable, place_of
from ...theory.arrays import Floats
from ..kinds import trains
from ..signals import running_mean
from ..traces import Trace, Window

# A spell of motion counts from this share of the largest, and is taken to begin where it passes the second.
COUNTS, BEGINS = 0.2, 0.04
# Dispersion and losses leave an echo under this share of its burst, unless it comes straight off a wall.
ECHO_BELOW = 0.75
_STEPS = 8


@dataclass(frozen=True)
class Spell:
    """A spell of motion: when it begins, peaks and ends, and its size."""

    start: float
    peak: float
    end: float
    size: float


def still_level(trace: Trace, period: float) -> float:
    """The level of the calmer half of the record."""
    size = max(round(period * trace.rate / 2), 2)
    blocks = trace.level[: trace.level.size // size * size].reshape(-1, size)
    motion = np.ptp(blocks, axis=1)
    return float(np.median(blocks[motion <= np.median(motion)].mean(axis=1)))


def _envelope(trace: Trace, period: float) -> tuple[Floats, Floats]:
    stride = max(round(period * trace.rate / _STEPS), 1)
    squares = running_mean((trace.level - still_level(trace, period)) ** 2, round(period * trace.rate))
    return trace.start + np.arange(0, squares.size, stride) / trace.rate, np.sqrt(squares[::stride])


def _spells(time: Floats, size: Floats) -> list[Spell]:
    starts, ends = trains(size, _STEPS, COUNTS)
    spells, noise = [], 2 * np.quantile(size, 0.05)
    for start, end, before, after in zip(starts, ends, [0, *ends], [*starts[1:], size.size], strict=False):
        peak = start + int(np.argmax(size[start:end]))
        low = max(BEGINS * size[peak], noise)
        # Back and on to calm water or, failing that, to the stillest moment between this spell and the next.
        first = start - int(np.argmin(np.maximum(size[before : start + 1][::-1], low)))
        last = end - 1 + int(np.argmin(np.maximum(size[end - 1 : after], low)))
        spells.append(Spell(float(time[first]), float(time[peak]), float(time[last]), float(size[peak])))
    return spells


def find_bursts(
    traces: Sequence[Trace], timetable: Timetable, period: float, window: Window | None
) -> tuple[list[Spell], int]:
    """The bursts that peak inside the window, and how many weaker spells were put down as echoes on size alone."""
    first, tank = traces[0], timetable.tank
    at = timetable.arrivals(first.x)
    other = [trace for trace in traces if place_of(tank, trace.x) == place_of(tank, first.x)][-1]
    lag, seen = timetable.between(first.x, other.x), _envelope(other, period)
    round_trip = (at.paddle_again or at.direct) - at.direct
    backs = [path - at.direct for path in (at.reflected_first, at.beach) if path]
    delays = np.array([back + n * round_trip for back in (0, *backs) for n in range(4) if back + n * round_trip])

    bursts: list[Spell] = []
    echo, guessed = 0.0, 0
    for spell in _spells(*_envelope(first, period)):
        earlier, later = np.interp([spell.peak - lag, spell.peak + lag], *seen)
        backwards = lag > period / 2 and earlier > 1.3 * later
        if bursts:
            since, share = spell.peak - bursts[-1].peak, spell.size / bursts[-1].size
            on_time = bool(np.any(np.abs(delays - since) < 0.15 * since + period))
            # What the wavemaker sends back cannot be larger than the echo that went to it.
            sent_back = share < ECHO_BELOW and spell.size < 1.1 * echo
            unknown = share < ECHO_BELOW and not later > 1.3 * earlier
            if (
                backwards
                or (on_time and share < 0.95)
                or sent_back
                or unknown
                or spell.start <= bursts[-1].end - period
            ):
                echo, guessed = spell.size, guessed + (not (backwards or on_time or sent_back))
                continue
        elif backwards and spell.start <= first.start + period:
            continue  # of a burst made before the record began
        bursts.append(spell)
        echo = 0.0
    return [burst for burst in bursts if not window or window[0] <= burst.peak <= window[1]], guessed
