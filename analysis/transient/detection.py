"""Finding the bursts, and telling them from their echoes.

They are looked for in the incident wave at the first probe, as it would be at the focus, where a burst is one
short hump. In the trace itself it has spread into several, and its echoes are little lower.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import side_of_obstacle
from ..probes.traces import Trace, Window, count_calm_samples, unbroken_traces
from ..waves.classification import trains
from .packet import Clocks, Frame

# A hump counts from this share of the largest. From the second it is a burst unless shown to be an echo; below, it
# is an echo unless shown to be a burst.
COUNTS, STRONG = 0.2, 0.7
# A weak hump is a burst only if it is as short as the largest, within this factor, and follows water this calm.
COMPACT, CALM = 1.5, 0.15
# One probe sees a hump this many times more than another, before or after, for its direction to be known.
ONE_WAY = 1.3
# Repeats of a burst are equally long within this share.
SAME_LENGTH = 0.15
# And they follow each other at one interval within this share.
EVENLY = 0.05
_FOCUS_TRIES, _RIPPLES = 25, 0.02


@dataclass(frozen=True)
class Spell:
    """A hump at the focus: when it peaks, its size, its length at half of that, and the motion before it as a share."""

    peak: float
    size: float
    length: float
    before: float


def still_level(trace: Trace, period: float, *, solitary: bool) -> tuple[float, str]:
    """The level of the calmer half of the record, and how it was found. A solitary wave may leave the level changed."""
    if solitary and (calm := count_calm_samples(trace, period)):
        before = trace.level[max(calm - trace.samples_in(period), 0) : calm]
        return float(np.median(before)), "median of the calm water just before the first wave"
    size = int(np.clip(period * trace.rate / 2, 2, trace.level.size // 4))
    blocks = trace.level[: trace.level.size // size * size].reshape(-1, size)
    motion = np.ptp(blocks, axis=1)
    level = float(np.median(blocks[motion <= np.median(motion)].mean(axis=1)))
    return level, "median of the calm water between the bursts"


def find_focus(traces: Sequence[Trace], levels: Mapping[str, float], clocks: Clocks) -> float:
    """Where the first strong burst is most concentrated: near the wavemaker or, for a focused wave, at its focus."""
    first = traces[0]
    if clocks.solitary_height is not None:
        return first.x
    earliest, last = 0.0 if first.x > 2 * first.depth else first.x - 15 * first.depth, traces[-1].x
    motion = first.motion(clocks.period)  # the highest may be a wall's echo
    crest = first.start + (np.argmax(motion > STRONG * motion.max()) + 0.5) * (first.end - first.start) / motion.size
    reach = clocks.peak.between(earliest, last) + 4 * clocks.period
    frame = Frame.around((max(crest - reach, first.start), min(crest + reach, first.end)), 2 * reach, first, clocks)
    lines = frame.forward_lines(traces, levels)[0]
    places = np.linspace(earliest, last, _FOCUS_TRIES)
    floor = (_RIPPLES * np.abs(frame.series(lines)).max()) ** 2

    def sprawl(x: float) -> float:
        """The energy is the same everywhere, so the sum of the sizes is least where the burst is shortest."""
        return float(np.sqrt(frame.envelope(lines * frame.carrier(first.x, x)) ** 2 + floor).sum())

    return float(min(places, key=sprawl))


def _spells(time: Floats, size: Floats, steps: int) -> list[Spell]:
    spells = []
    for start, end in zip(*trains(size, steps // 2, COUNTS), strict=True):
        # A hump on a shelf of echoes is a spell of its own.
        for a, b in zip(*trains(size[start:end], 2 * steps, STRONG), strict=True):
            peak = start + a + int(np.argmax(size[start + a : start + b]))
            earliest = max(peak - 40 * steps, 0)
            low = earliest + np.flatnonzero(size[earliest : peak + 40 * steps] < size[peak] / 2)
            first = low[low < peak].max(initial=0)
            last = low[low > peak].min(initial=size.size - 1)
            before = np.median(size[max(first - 7 * steps, 0) : max(first - 2 * steps, 1)]) / size[peak]
            if not spells or time[first] > spells[-1].peak:
                length = float(time[last] - time[first])
                spells.append(Spell(float(time[peak]), float(size[peak]), length, float(before)))
    return spells


def calm_before(spell: Spell, trace: Trace, clocks: Clocks, focus: float) -> Window:
    """Return the last periods before even the longest waves of a burst can reach a probe."""
    sent = spell.peak - spell.length - clocks.peak.direct(focus)
    arrives = sent + max(trace.x, 0) / np.sqrt(clocks.tank.gravity * clocks.tank.depth)
    return arrives - 5 * clocks.period, arrives


def _with_the_calm(spell: Spell, trace: Trace, clocks: Clocks, focus: float) -> Spell:
    """A steep burst is not quite linear, so it seems to begin early at the focus. The trace shows if it was calm."""
    before = trace.level[trace.part(calm_before(spell, trace, clocks, focus))]
    return replace(spell, before=min(spell.before, float(before.std()) / spell.size)) if before.size > 1 else spell


def _is_in_a_row(spell: Spell, interval: float, spells: Sequence[Spell], delays: Floats) -> bool:
    """Whether it is one of three or more strong humps at this interval, where echoes would not come so evenly."""
    if np.abs(delays - 2 * interval).min() < EVENLY * interval:
        return False
    strong = np.array([other.peak for other in spells if other.size > STRONG * spell.size])
    return any(np.abs(strong - (spell.peak + steps * interval)).min() < EVENLY * interval for steps in (-2, 1))


def find_bursts(
    traces: Sequence[Trace], levels: Mapping[str, float], clocks: Clocks, focus: float, window: Window | None
) -> tuple[list[Spell], int]:
    """The bursts that pass the first probe in the window, and how many humps were taken for echoes on size alone."""
    first, period, tank = traces[0], clocks.period, clocks.tank
    other = unbroken_traces(
        [trace for trace in traces if side_of_obstacle(tank, trace.x) == side_of_obstacle(tank, first.x)]
    )[-1]
    padding = clocks.longest(min(focus, 0.0, first.x), max(focus, other.x)) * 1.5 + 2 * period
    frame = Frame.around((first.start, first.end), padding, first, clocks)
    forwards, backwards = frame.forward_lines(traces, levels)
    here = frame.envelope(forwards * frame.carrier(first.x, focus))
    by_the_paddle = frame.carrier(first.x, first.x, 0.0, focus)
    returned = frame.envelope((forwards if backwards is None else backwards) * by_the_paddle)
    there = frame.envelope(frame.lines(other, levels[other.name]) * frame.carrier(other.x, focus))
    spells = [
        _with_the_calm(spell, first, clocks, focus) for spell in _spells(frame.time, here, frame.steps_per_period)
    ]
    to_the_paddle = 2 * clocks.peak.direct(first.x)
    largest = max(spells, key=lambda spell: spell.size)
    lag = clocks.peak.between(first.x, other.x)
    delays = np.sort(clocks.echo_delays(first.x))

    bursts: list[Spell] = []
    guessed = 0
    for spell in spells:
        # Carried as if it went forwards, a hump is at the same time at both probes; or twice the lag earlier if not.
        backward, forward = np.interp([spell.peak - 2 * lag, spell.peak], frame.time, there)
        since, share = (spell.peak - bursts[-1].peak, spell.size / bursts[-1].size) if bursts else (np.inf, np.inf)
        # A strong echo may focus to the burst's own size, but it then has another length.
        repeat = not bursts or (share >= 0.95 and abs(np.log(spell.length / bursts[-1].length)) < SAME_LENGTH)
        due = np.abs(delays - since) < 0.15 * since + period
        # But the first echo, from a wall, may have both.
        from_a_wall = tank.structure and due[:1].any() and not _is_in_a_row(spell, since, spells, delays)
        on_time = bool(from_a_wall or (not repeat and due.any()))
        # The wavemaker returns no more than came to it. A probe that cannot tell may take a burst for what came.
        came = returned[np.abs(frame.time - spell.peak) < period + EVENLY * to_the_paddle].max(initial=0)
        mistaken = backwards is None and any(abs(spell.peak - to_the_paddle - b.peak) < b.length for b in bursts)
        sent_back = bool(bursts) and came > STRONG * spell.size and not mistaken
        # After a round trip an echo has spread. Only a solitary wave comes back as it was sent.
        sent_back = sent_back and (not repeat or clocks.solitary_height is not None)
        strong = spell.size >= STRONG * largest.size
        plausible = spell.length < COMPACT * largest.length and spell.before < CALM
        surely_a_burst = strong and plausible and forward > ONE_WAY * backward
        is_echo = backward > ONE_WAY * forward or (on_time and not surely_a_burst)
        if is_echo or sent_back or not (strong or plausible):
            continue
        if strong or forward > ONE_WAY * backward or not bursts:
            bursts.append(spell)
        else:
            guessed += 1
    onward = clocks.peak.direct(first.x) - clocks.peak.direct(focus)
    inside = [burst for burst in bursts or [largest] if not window or window[0] <= burst.peak + onward <= window[1]]
    return inside, guessed
