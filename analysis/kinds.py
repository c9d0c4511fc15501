"""Telling regular waves, irregular seas and bursts apart."""

from collections.abc import Sequence

import numpy as np

from ..theory.arrays import Floats, Indices
from .findings import Run
from .signals import runs
from .spectra import quantile_frequencies
from .survey import Periodogram
from .traces import Trace, comparable

# A train lasts while the water moves by more than this share of its most, and a pause of this many periods ends it.
MOVING, PAUSE = 0.12, 3
# A burst has the energy of at most this many full periods; or of the second number, if it comes again and again.
BURST_PERIODS, REPEATED_BURST_PERIODS = 6.0, 15.0
# A regular run has this share of its variance within this share of its frequency, even when echoes make it beat.
# JONSWAP has about half, and 70 % with a gamma of 7.
IN_THE_LINE, LINE_WIDTH = 0.85, 0.12
# A solitary wave's troughs are under this share of its height, and the water is calm for this share of its record.
SOLITARY_TROUGH, SOLITARY_CALM = 0.25, 0.4
# Such crests at even intervals of fewer than this many widths are a cnoidal train, which is regular.
CNOIDAL = 30


def trains(motion: Floats, pause: int, share: float = MOVING) -> tuple[Indices, Indices]:
    """Where each spell of motion starts and has ended."""
    starts, ends = runs(motion > share * motion.max())
    apart = starts[1:] - ends[:-1] >= pause
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


def _lone_crests(trace: Trace) -> tuple[float, float, bool] | None:
    """For still water with crests on it: the greatest height, twice its width, and whether they come as a train."""
    some = trace.level[:: 1 + trace.level.size // 2000]
    still = np.partition(some, some.size // 2)[some.size // 2]
    height = float(trace.level.max() - still)
    if (
        still - trace.level.min() >= SOLITARY_TROUGH * height
        or np.mean(np.abs(some - still) < 0.03 * height) < SOLITARY_CALM
    ):
        return None
    starts, ends = runs(trace.level > still + height / 2)
    whole = (starts > 0) & (ends < trace.level.size)
    if not whole.any():
        return None
    width = float((ends - starts)[whole].max())
    starts = starts[np.diff(starts, prepend=-np.inf) > 2 * width]  # noise may cross the half height more than once
    train = starts.size >= 5 and np.ptp(np.diff(starts)) < width + 2 and np.median(np.diff(starts)) < CNOIDAL * width
    return height, 2 * width / trace.rate, bool(train)


def solitary_wave(trace: Trace) -> tuple[float, float] | None:
    """If the trace holds solitary waves: the greatest height, and twice its width at half of that (s)."""
    found = _lone_crests(trace)
    return found[:2] if found and not found[2] else None


def _is_burst(motion: Floats) -> bool:
    spells = [(a, b) for a, b in zip(*trains(motion, PAUSE), strict=True) if motion[a:b].max() > 0.5 * motion.max()]
    # A spell that the record's start or end cuts off at full size may be of any length.
    whole = [
        (a, b) for a, b in spells if max(motion[0] * (a == 0), motion[-1] * (b == motion.size)) < 0.3 * motion.max()
    ]
    if not whole or 2 * len(whole) < len(spells):
        return False
    length = np.median([np.sum(motion[a:b] ** 2) / motion[a:b].max() ** 2 for a, b in whole])
    calm = np.mean(motion < MOVING * motion.max()) > 0.15
    return bool(calm and length <= (REPEATED_BURST_PERIODS if len(whole) >= 3 else BURST_PERIODS))


def _in_the_line(spectra: Sequence[Periodogram], frequency: float, periods: float) -> float:
    """The share of the variance, short of the second harmonic, that lies near its middle."""
    lines = spectra[0].lines(0.55 * frequency, 1.6 * frequency)
    density = np.sum([np.maximum(s.density[lines] - s.floor, 0) for s in spectra], axis=0)
    if not density.any():
        return 1.0
    f = np.arange(lines.start, lines.stop) * spectra[0].step
    middle = quantile_frequencies(f, density, np.array([0.5]))[0]
    return float(density[np.abs(f / middle - 1) <= min(max(LINE_WIDTH, 1.5 / periods), 0.4)].sum() / density.sum())


def recognise(run: Run) -> str:
    """`burst`, `regular` or `irregular`, judged at the probe where the waves are highest."""
    if lone := _lone_crests(run.traces[0]):
        return "regular" if lone[2] else "burst"
    motion = max((trace.motion(1 / run.peak) for trace in comparable(run.traces)), key=lambda m: m.max(initial=0))
    if motion.size >= 3 and motion.any() and _is_burst(motion):
        return "burst"
    periods = max(np.sum(motion > 0.3 * motion.max(initial=0)) * run.fundamental / run.peak, 1)
    return "regular" if _in_the_line(run.spectra, run.fundamental, periods) >= IN_THE_LINE else "irregular"
