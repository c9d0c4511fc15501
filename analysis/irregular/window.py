"""The window and the band of an irregular run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...plumbing import InputError, Notice, format_count
from ...tank.setup.geometry import ArrivalTimes
from ..probes.traces import WINDOW_GIVEN, Trace, Window
from ..probes.wave_run import WaveRun
from ..signal.spectra import quantile_frequencies

# The sea is running where its motion, over this many periods, is above this share of the usual.
SMOOTHED_PERIODS, RUNNING = 8, 0.3
# Components up to this many times the peak frequency, which travel slowest, must have arrived.
SLOWEST = 1.6
# Waiting for them, and for reflections, may cost at most this share of the run.
MOST_WAITED = 0.25
# The default band leaves out this share of the variance at each end, and reaches at most this many times the peak:
# beyond it the variance is bound to the peak, travels with it, and would read as reflection.
TAILS, BAND_REACH = 0.0025, 3.0
# The long waves under a sea are counted down to this share of its peak frequency. Slower motion is drift or a seiche.
LONGEST_WAVES = 0.04
# A signal that repeats is correlated at least this much with its next repeat, echoes and all.
REPEATS = 0.7


def _running(trace: Trace, period: float) -> Window:
    motion = trace.motion(period)
    if motion.size < 3 * SMOOTHED_PERIODS:
        return trace.start, trace.end
    smooth = np.sqrt(np.convolve(motion**2, np.ones(SMOOTHED_PERIODS) / SMOOTHED_PERIODS, "valid"))
    usual = np.median(smooth[smooth > 0.2 * smooth.max()])
    on, moving = smooth > RUNNING * usual, np.flatnonzero(motion > RUNNING * usual)
    step = trace.samples_in(period) / trace.rate
    # A lull within a running sea lasts a period or two; still water before it lasts longer, or is far stiller.
    began = not on[0] or motion[:2].max() < 0.05 * usual
    ended = not on[-1] or motion[-2:].max() < 0.05 * usual
    return trace.start + step * moving[0] * began, trace.start + step * (moving[-1] + 1) if ended else trace.end


def _likeness(trace: Trace, window: Window, repeat: float, period: float) -> float:
    """The correlation of the sea with itself a repeat later; one if the window is too short to tell."""
    y, lag = trace.level[trace.part(window)], round(repeat * trace.rate)
    if y.size - lag < SMOOTHED_PERIODS * period * trace.rate or not (np.ptp(y[lag:]) and np.ptp(y[:-lag])):
        return 1.0
    return float(np.corrcoef(y[lag:], y[:-lag])[0, 1])


class SeaWindow(NamedTuple):
    """One window for all probes, how it was chosen, and how many whole repeats it holds."""

    window: Window
    method: str
    repeats: int | None = None
    warnings: Sequence[Notice] = ()


def find_window(run: WaveRun) -> SeaWindow:
    """The time in which the sea is running at every probe."""
    period, first, settings = 1 / run.peak, run.traces[0], run.settings
    if settings.window:
        (start, end), method = settings.window, WINDOW_GIVEN
    else:
        spans = [_running(trace, period) for trace in run.traces]
        start = max(a for a, _ in spans)
        end = min(b for _, b in spans)
        method = "the whole record"
        if end - start < 0.3 * (spans[0][1] - spans[0][0]):
            start, end = spans[0]
        timetable, most = ArrivalTimes(run.tank, period / SLOWEST), MOST_WAITED * (end - start)
        if spans[0][0] > first.start:
            arrivals = [timetable.arrivals(trace.x) for trace in run.traces]
            last = max(at.reflected_last or (not timetable.span and at.beach) or at.direct for at in arrivals)
            start += min(max(last - ArrivalTimes(run.tank, period).direct(first.x), SMOOTHED_PERIODS * period), most)
            method = "once the slowest waves and their reflection have arrived"
        if start < run.until < end:
            end, method = run.until, f"{method if start > first.start else 'from the start'}, until the signal fades"
        elif end < first.end:
            end -= min(SMOOTHED_PERIODS * period, most)
            method = f"{method if start > first.start else 'from the start'}, until the sea dies down"
    if not settings.repeat_period:
        return SeaWindow((start, end), method)
    repeats = int((end - start + 1 / first.rate) / settings.repeat_period)
    if settings.repeat_period < 4 * period:
        cause = f"The repeat period of {settings.repeat_period:g} s is shorter than four waves."
        raise InputError(f"{cause} Give it in seconds.")
    if not repeats:
        message = (
            f"The waves last {end - start:.0f} s, which is less than one repeat of {settings.repeat_period:g} s. "
            "The record is analysed as a sea that does not repeat. Record for longer."
        )
    elif (alike := _likeness(first, (start, end), settings.repeat_period, period)) < REPEATS:
        message = (
            f"The sea at {first.name} does not repeat after {settings.repeat_period:g} s: the correlation is "
            f"{alike:.2f}. The record is analysed as a sea that does not repeat. Check the repeat period."
        )
    else:
        start = max(end - repeats * settings.repeat_period, start)
        return SeaWindow((start, end), f"{method}: the last {format_count(repeats, 'whole repeat')}", repeats)
    return SeaWindow((start, end), method, None, [Notice("no_whole_repeat", message)])


def find_band(run: WaveRun) -> tuple[float, float]:
    """Return the frequencies (Hz) that heights, Kr and Kt are taken over. They include the long waves."""
    spectrum, nyquist = run.periodograms[run.traces[0].name], run.traces[0].rate / 2
    if run.settings.band:
        return run.settings.band[0], min(run.settings.band[1], nyquist)
    lines = spectrum.lines(run.peak * LONGEST_WAVES, run.peak * BAND_REACH)
    frequency = np.arange(lines.start, lines.stop) * spectrum.step
    low, high = quantile_frequencies(frequency, spectrum.density[lines].astype(float), np.array([TAILS, 1 - TAILS]))
    return float(min(low, 0.8 * run.peak)), float(min(max(high, 1.25 * run.peak), nyquist))
