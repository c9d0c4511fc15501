"""The window of an irregular run, and its Fourier lines at every probe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats, Indices, InputError, Notice, counted
from ...plumbing.system.long_work import for_each
from ...tank.setup.geometry import Timetable
from ..methods.signals import fast_length, tukey
from ..methods.spectra import quantile_frequencies
from ..prepare.run import Run
from ..probes.traces import GIVEN, Trace, Window

# The sea is running where its motion, over this many periods, is above this share of the usual.
SMOOTHED_PERIODS, RUNNING = 8, 0.3
# Components up to this many times the peak frequency, which travel slowest, must have arrived.
SLOWEST = 1.6
# Waiting for them, and for reflections, may cost at most this share of the run.
MOST_WAITED = 0.25
# The default band leaves out this share of the variance at each end, and reaches at most this far from the peak:
# beyond it the variance is bound to the peak, travels with it, and would read as reflection.
TAILS, BAND_REACH = 0.0025, 3.0
# Each end is tapered over this share, as Goda does, unless the window is whole repeats.
TAPERED = 0.05
# A signal that repeats is correlated at least this much with its next repeat, echoes and all.
REPEATS = 0.7
# What needs no more than a sample of the lines draws this many.
_DRAWN = 300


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


def find_window(run: Run) -> SeaWindow:
    """The time in which the sea is running at every probe."""
    period, first, settings = 1 / run.peak, run.traces[0], run.settings
    if settings.window:
        (start, end), method = settings.window, GIVEN
    else:
        spans = [_running(trace, period) for trace in run.traces]
        start = max(a for a, _ in spans)
        end = min(b for _, b in spans)
        method = "the whole record"
        if end - start < 0.3 * (spans[0][1] - spans[0][0]):
            start, end = spans[0]
        timetable, most = Timetable(run.tank, period / SLOWEST), MOST_WAITED * (end - start)
        if spans[0][0] > first.start:
            arrivals = [timetable.arrivals(trace.x) for trace in run.traces]
            last = max(at.reflected_last or (not timetable.span and at.beach) or at.direct for at in arrivals)
            start += min(max(last - Timetable(run.tank, period).direct(first.x), SMOOTHED_PERIODS * period), most)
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
        return SeaWindow((start, end), f"{method}: the last {counted(repeats, 'whole repeat')}", repeats)
    return SeaWindow((start, end), method, None, [Notice("no_whole_repeat", message)])


def find_band(run: Run) -> tuple[float, float]:
    """The frequencies (Hz) that Kr and Kt are taken over."""
    spectrum, nyquist = run.periodograms[run.traces[0].name], run.traces[0].rate / 2
    if run.settings.band:
        return run.settings.band[0], min(run.settings.band[1], nyquist)
    lines = spectrum.lines(run.peak / BAND_REACH, run.peak * BAND_REACH)
    frequency = np.arange(lines.start, lines.stop) * spectrum.step
    low, high = quantile_frequencies(frequency, spectrum.density[lines].astype(float), np.array([TAILS, 1 - TAILS]))
    return float(min(low, 0.8 * run.peak)), float(min(max(high, 1.25 * run.peak), nyquist))


@dataclass(frozen=True, eq=False)
class Lines:
    """The band's lines by probe, scaled so that |z|² is each line's variance."""

    frequency: Floats = field(repr=False)
    z: Mapping[str, Complexes] = field(repr=False)
    step: float
    first: int
    size: int
    scale: float
    taper: Floats = field(repr=False)

    def of(self, traces: Sequence[Trace]) -> Complexes:
        """(line, probe)"""
        return np.array([self.z[trace.name] for trace in traces]).T

    def between(self, low: float, high: float) -> "Lines":
        """Those from `low` to `high` (Hz)."""
        some = slice(*np.searchsorted(self.frequency, [low - 1e-9 * self.step, high + 1e-9 * self.step]))
        z = {name: own[some] for name, own in self.z.items()}
        return replace(self, frequency=self.frequency[some], z=z, first=self.first + int(some.start))

    def within(self, wider: "Lines") -> slice:
        """Where these lie among the wider ones."""
        return slice(self.first - wider.first, self.first - wider.first + self.frequency.size)

    def series(self, z: Complexes) -> Floats:
        """The elevation that these lines make up, NaN where the taper or a gap has left too little of it."""
        spectrum = np.zeros(self.size // 2 + 1, dtype=complex)
        spectrum[self.first : self.first + z.size] = z / self.scale
        return np.fft.irfft(spectrum, self.size)[: self.taper.size] / np.where(self.taper > 0.5, self.taper, np.nan)


def strongest_lines(power: Floats) -> tuple[Indices, Floats]:
    """Lines drawn in proportion to their `power`, and how many of all the lines each stands for."""
    drawn = np.searchsorted(np.cumsum(power), (np.arange(_DRAWN) + 0.5) / _DRAWN * power.sum())
    drawn, counts = np.unique(drawn, return_counts=True)
    return drawn, counts * power.sum() / (_DRAWN * power[drawn])


def fourier_lines(
    traces: Sequence[Trace], window: Window, band: tuple[float, float], period: float, whole: bool
) -> Lines:
    """Of the window in one piece: in short segments, far probes would not see the same waves."""
    part, rate = traces[0].part(window), traces[0].rate
    count = part.stop - part.start
    taper = np.ones(count) if whole else tukey(count, TAPERED)
    if (lost := np.any([trace.lost[part] for trace in traces], axis=0)).any():
        # Every probe gives up what any has lost, and fades out and in over two periods.
        gaps, index = np.flatnonzero(lost), np.arange(count)
        nearest = gaps[np.searchsorted((gaps[1:] + gaps[:-1]) / 2, index)]
        taper = taper * np.sin(np.pi / 2 * np.minimum(np.abs(index - nearest) / (2 * period * rate), 1)) ** 2
    size = count if whole else fast_length(count)
    step, scale = rate / size, float(np.sqrt(2 / (size * max(np.sum(taper * taper), 1e-300))))
    first = max(int(np.ceil(band[0] / step - 1e-9)), 1)
    inside = slice(first, min(int(band[1] / step + 1e-9), size // 2) + 1)

    def lines_of(trace: Trace) -> tuple[str, Complexes]:
        return trace.name, scale * np.fft.rfft((trace.level[part] - trace.level[part].mean()) * taper, size)[inside]

    z = dict(for_each("Finding the spectra", lines_of, traces, count))
    return Lines(np.arange(inside.start, inside.stop) * step, z, step, first, size, scale, taper)
