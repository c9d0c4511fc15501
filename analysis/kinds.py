"""Telling regular waves, irregular seas and bursts apart."""

from collections.abc import Sequence

import numpy as np

from ..theory.arrays import Floats, Indices
from .findings import Run
from .signals import runs
from .still_water import motion_per_period

# A train lasts while the water moves by more than this share of its most, and a pause of this many periods ends it.
MOVING, PAUSE = 0.12, 3
# A burst has the energy of at most this many full periods; or of the second number, if it comes again and again.
BURST_PERIODS, REPEATED_BURST_PERIODS = 6.0, 15.0
# A regular run has this share of the variance about its peak within a line. JONSWAP with γ = 7 has half.
IN_THE_LINE = 0.7
LINE_WIDTH = 0.05


def trains(motion: Floats, pause: int, share: float = MOVING) -> tuple[Indices, Indices]:
    """Where each spell of motion starts and has ended."""
    starts, ends = runs(motion > share * motion.max())
    apart = starts[1:] - ends[:-1] >= pause
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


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


def _in_the_line(run: Run, names: Sequence[str], periods: float) -> float:
    width = min(max(LINE_WIDTH, 1.2 / periods), 0.3) * run.peak
    spectra = [run.periodograms[name] for name in names]
    line = sum(spectrum.variance(run.peak - width, run.peak + width) for spectrum in spectra)
    # Up to the nearest that a neighbouring harmonic can be, when the peak is itself the third.
    return line / max(sum(spectrum.variance(0.7 * run.peak, 1.3 * run.peak) for spectrum in spectra), 1e-300)


def recognise(run: Run) -> str:
    """`burst`, `regular` or `irregular`, judged at the probe where the waves are highest."""
    comparable = [trace for trace in run.traces if trace.calibrated] or run.traces
    motion = max((motion_per_period(trace, 1 / run.peak) for trace in comparable), key=lambda m: m.max(initial=0))
    if motion.size >= 3 and motion.any() and _is_burst(motion):
        return "burst"
    periods = np.sum(motion > 0.3 * motion.max(initial=0))
    return (
        "regular"
        if _in_the_line(run, [trace.name for trace in comparable], max(periods, 1)) >= IN_THE_LINE
        else "irregular"
    )
