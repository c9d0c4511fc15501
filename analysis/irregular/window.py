"""The analysis window and the frequency band of an irregular run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...plumbing import InputError, Notice, format_count
from ...tank.setup.geometry import ArrivalTimes
from ..probes.traces import WINDOW_GIVEN, Trace, Window
from ..probes.wave_run import WaveRun
from ..signal.spectra import quantile_frequencies

# The sea is running while its root mean square, over this many periods, is above this share of its usual value.
SMOOTHING_PERIODS = 8
RUNNING_SHARE = 0.3
# Components up to this many times the peak frequency, which travel slowest, must have arrived.
SLOWEST_FREQUENCY_RATIO = 1.6
# Waiting for them, and for reflections, may cost at most this share of the run.
MAX_WAITING_SHARE = 0.25
# The default band leaves out this share of the variance at each end.
TAIL_SHARE = 0.0025
# It reaches at most this many times the peak frequency. Higher waves are bound, and would be read as reflection.
MAX_FREQUENCY_RATIO = 3.0
# Long waves are counted down to this share of the peak frequency. Slower motion is drift or a seiche.
MIN_FREQUENCY_RATIO = 0.04
# A signal that repeats is correlated at least this much with its next repeat, even with its echoes.
MIN_REPEAT_CORRELATION = 0.7


class SeaWindow(NamedTuple):
    """One `window` (s) for all probes, the `method` by which it was chosen, and how many whole `repeats` it holds."""

    window: Window
    method: str
    repeats: int | None = None
    warnings: Sequence[Notice] = ()


def _running_interval(trace: Trace, period: float) -> Window:
    """Return the time in which the sea is running at one probe."""
    motion = trace.motion(period)
    if motion.size < 3 * SMOOTHING_PERIODS:
        return trace.start, trace.end
    smoothed = np.sqrt(np.convolve(motion**2, np.ones(SMOOTHING_PERIODS) / SMOOTHING_PERIODS, "valid"))
    usual = np.median(smoothed[smoothed > 0.2 * smoothed.max()])
    threshold = RUNNING_SHARE * usual
    moving = np.flatnonzero(motion > threshold)
    step = trace.samples_in(period) / trace.rate

    # A lull in a running sea lasts a period or two. Still water before or after it lasts longer, or is far stiller.
    starts_still = smoothed[0] <= threshold or motion[:2].max() < 0.05 * usual
    ends_still = smoothed[-1] <= threshold or motion[-2:].max() < 0.05 * usual
    start = trace.start + step * moving[0] if starts_still else trace.start
    end = trace.start + step * (moving[-1] + 1) if ends_still else trace.end
    return start, end


def _seconds_to_settle(run: WaveRun, period: float) -> float:
    """Return how long after the first waves the slowest ones, and their reflection, have reached every probe."""
    slowest = ArrivalTimes(run.tank, period / SLOWEST_FREQUENCY_RATIO)
    last_arrivals = []
    for trace in run.traces:
        delays = slowest.arrivals(trace.x)
        from_beach = None if slowest.span else delays.beach
        last_arrivals.append(delays.reflected_last or from_beach or delays.direct)
    first_arrival = ArrivalTimes(run.tank, period).direct(run.traces[0].x)
    return max(max(last_arrivals) - first_arrival, SMOOTHING_PERIODS * period)


def _automatic_window(run: WaveRun, period: float) -> SeaWindow:
    """Return the time in which the sea is running, and has settled, at every probe."""
    first_probe = run.traces[0]
    intervals = [_running_interval(trace, period) for trace in run.traces]
    first_start, first_end = intervals[0]
    start = max(start for start, _ in intervals)
    end = min(end for _, end in intervals)
    if end - start < RUNNING_SHARE * (first_end - first_start):
        start, end = first_start, first_end
    max_wait = MAX_WAITING_SHARE * (end - start)

    method = "the whole record"
    if first_start > first_probe.start:
        start += min(_seconds_to_settle(run, period), max_wait)
        method = "once the slowest waves and their reflection have arrived"
    opening = method if start > first_probe.start else "from the start"
    if start < run.until < end:
        return SeaWindow((start, run.until), f"{opening}, until the signal fades")
    if end < first_probe.end:
        return SeaWindow(
            (start, end - min(SMOOTHING_PERIODS * period, max_wait)), f"{opening}, until the sea dies down"
        )
    return SeaWindow((start, end), method)


def _repeat_correlation(trace: Trace, window: Window, repeat_period: float, period: float) -> float:
    """Return the correlation of the sea with itself one repeat later, or one if the window is too short to tell."""
    level = trace.level[trace.part(window)]
    lag = round(repeat_period * trace.rate)
    earlier = level[:-lag]
    later = level[lag:]
    if later.size < SMOOTHING_PERIODS * period * trace.rate or not (np.ptp(later) and np.ptp(earlier)):
        return 1.0
    return float(np.corrcoef(later, earlier)[0, 1])


def _whole_repeats(sea: SeaWindow, trace: Trace, repeat_period: float, period: float) -> SeaWindow:
    """Return the last whole repeats of the signal in the window, or the same window with a warning."""
    if repeat_period < 4 * period:
        raise InputError(f"The repeat period of {repeat_period:g} s is shorter than four waves. Give it in seconds.")
    start, end = sea.window
    repeats = int((end - start + 1 / trace.rate) / repeat_period)
    if not repeats:
        message = (
            f"The waves last {end - start:.0f} s, which is less than one repeat of {repeat_period:g} s. "
            "The record is analysed as a sea that does not repeat. Record for longer."
        )
        return sea._replace(warnings=[Notice("no_whole_repeat", message)])
    correlation = _repeat_correlation(trace, sea.window, repeat_period, period)
    if correlation < MIN_REPEAT_CORRELATION:
        message = (
            f"The sea at {trace.name} does not repeat after {repeat_period:g} s: the correlation is "
            f"{correlation:.2f}. The record is analysed as a sea that does not repeat. Check the repeat period."
        )
        return sea._replace(warnings=[Notice("no_whole_repeat", message)])
    method = f"{sea.method}: the last {format_count(repeats, 'whole repeat')}"
    return SeaWindow((max(end - repeats * repeat_period, start), end), method, repeats)


def find_window(run: WaveRun) -> SeaWindow:
    """Return the window in which the sea is analysed."""
    period = 1 / run.peak
    settings = run.settings
    sea = SeaWindow(settings.window, WINDOW_GIVEN) if settings.window else _automatic_window(run, period)
    if settings.repeat_period:
        return _whole_repeats(sea, run.traces[0], settings.repeat_period, period)
    return sea


def find_band(run: WaveRun) -> tuple[float, float]:
    """Return the frequencies (Hz) that heights, Kr and Kt are taken over. They include the long waves."""
    nyquist = run.traces[0].rate / 2
    if run.settings.band:
        low, high = run.settings.band
        return low, min(high, nyquist)
    spectrum = run.periodograms[run.traces[0].name]
    lines = spectrum.lines(run.peak * MIN_FREQUENCY_RATIO, run.peak * MAX_FREQUENCY_RATIO)
    frequency = np.arange(lines.start, lines.stop) * spectrum.step
    shares = np.array([TAIL_SHARE, 1 - TAIL_SHARE])
    low, high = quantile_frequencies(frequency, spectrum.density[lines].astype(float), shares)
    return float(min(low, 0.8 * run.peak)), float(min(max(high, 1.25 * run.peak), nyquist))
