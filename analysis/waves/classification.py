"""Telling wave groups, which are a few steady waves, from one unsteady train and from a random sea.

Telling regular waves, irregular seas and bursts apart.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Floats, Indices
from ...tank import Record, Tank
from ...tank.setup.geometry import ArrivalTimes
from ...tank.wavemaker.signal import Recipe
from ..probes.envelopes import HARMONICS, ONSET, STEPS_PER_PERIOD, demodulate, find_wave_train, incident_envelopes
from ..probes.solitary import lone_crests
from ..probes.traces import Trace, comparable_traces, unbroken_traces
from ..probes.wave_run import WaveRun
from ..signal.spectra import Periodogram, quantile_frequencies
from ..signal.time_series import fast_length, true_runs

# The waves of a group lie within these factors of the peak frequency: beyond are seiches and harmonics.
NEAR = (0.55, 1.8)
# Each holds at least the first share of the variance, and together they hold the second. There are at most the third.
LEAST_WAVE, TOGETHER, MOST_WAVES = 0.01, 0.95, 6
# Under Hann's taper a steady wave's variance lies within this many lines, and falls to the second share at their edge.
LOBE, AT_ITS_EDGE = 2.0, 0.1
# Echoes between the paddle and a structure make one train beat too. But before the first of them comes, its amplitude
# keeps within this share. That is judged between these shares of the echo's round trip, clear of both fronts.
STEADY, FIRST_PASS = 0.1, (0.3, 0.9)
_SAMPLES, _FINER, _MOST_PROBES = 12, 4, 6


def _steady_at_first(traces: Sequence[Trace], peak: float, tank: Tank) -> bool:
    """Whether the incident wave comes into still water, and is steady until the wavemaker's echo."""
    seen, at = demodulate(traces, 1 / peak), ArrivalTimes(tank, 1 / peak).arrivals(traces[0].x)
    size = np.abs(find_wave_train(seen, traces, tank).incident)
    if not (at.re_reflected and (onset := int(np.argmax(size > ONSET * size.max())))):
        return False
    start, end = seen.time[onset] + np.multiply(FIRST_PASS, at.re_reflected - at.direct)
    size = size[seen.within((start, end))]
    return bool(size.size and size.std() < STEADY * size.mean())


def steady_waves(traces: Sequence[Trace], peak: float, tank: Tank) -> tuple[float, ...]:
    """Their frequencies (Hz), if two or more narrow lines explain the running part of the record; else none.

    A train that an echo changes has skirts about its line, and a random sea has lines all over its band.
    """
    first, traces = traces[0], traces[:_MOST_PROBES]
    motion = np.max([trace.motion(1 / peak) for trace in traces], axis=0)
    if (moving := np.flatnonzero(motion > 0.2 * motion.max(initial=0))).size < 4 * LOBE:
        return ()
    size, block = first.samples_in(1 / peak), max(int(first.rate / peak / _SAMPLES), 1)
    start, count = int(moving[0]) * size, int(moving[-1] + 1 - moving[0]) * size // block
    running = slice(start, start + count * block)
    y = np.array([trace.level[running].reshape(count, block) @ np.ones(block) for trace in traces])
    padded = fast_length(_FINER * count)
    power = np.sum(np.abs(np.fft.rfft((y - y.mean(axis=1, keepdims=True)) * np.hanning(count), padded)) ** 2, axis=0)
    frequency = np.fft.rfftfreq(padded, block / first.rate)
    near = (frequency > NEAR[0] * peak) & (frequency < NEAR[1] * peak)
    power, frequency, reach = power[near], frequency[near], round(LOBE * padded / count)
    total, left, found = power.sum(), power.copy(), []
    while len(found) < MOST_WAVES and left.any():
        top = int(np.argmax(left))
        lobe = slice(max(top - reach, 0), top + reach + 1)
        if left[lobe].sum() < LEAST_WAVE * total:
            break
        if power[lobe][[0, -1]].min() < AT_ITS_EDGE * power[top] and power[top] == power[lobe].max():
            found.append((float(frequency[top]), left[lobe].sum() / total))
        left[lobe] = 0
    if len(found) < 2 or sum(share for _, share in found) < TOGETHER:
        return ()
    frequencies = np.sort([f for f, _ in found])
    if np.diff(frequencies).min() <= 2 * reach * (frequency[1] - frequency[0]) or _steady_at_first(traces, peak, tank):
        return ()
    return tuple(frequencies.tolist())


# A train lasts while the water moves by more than this share of its most, and a pause of this many periods ends it.
MOVING, PAUSE = 0.12, 3
# A burst has the energy of at most this many full periods; or of the second number, if it comes again and again.
BURST_PERIODS, REPEATED_BURST_PERIODS = 6.0, 15.0
# A regular run has this share of its variance within this share of its frequency, even when echoes make it beat.
# JONSWAP has about half, and 70 % with a gamma of 7.
IN_THE_LINE, LINE_WIDTH = 0.85, 0.12
# Between a burst and its echoes the incident wave falls to the first share of its height, and after the burst it is
# under the second for the third share of the time. A sea is that calm for a tenth of the time.
DIP, LULL, LULLS = 0.3, 0.15, 0.25


def trains(motion: Floats, pause: int, share: float = MOVING) -> tuple[Indices, Indices]:
    """Where each spell of motion starts and has ended."""
    starts, ends = true_runs(motion > share * motion.max())
    apart = starts[1:] - ends[:-1] >= pause
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


def _is_burst(motion: Floats) -> bool:
    spells = [(a, b) for a, b in zip(*trains(motion, PAUSE), strict=True) if motion[a:b].max() > 0.5 * motion.max()]
    # A spell that the record's start or end cuts off at full size may be of any length.
    low = 0.3 * motion.max()
    whole = [(a, b) for a, b in spells if max(motion[0] * (a == 0), motion[-1] * (b == motion.size)) < low]
    if not whole or 2 * len(whole) < len(spells):
        return False
    length = np.median([np.sum(motion[a:b] ** 2) / motion[a:b].max() ** 2 for a, b in whole])
    calm = np.mean(motion < MOVING * motion.max()) > 0.15
    return bool(calm and length <= (REPEATED_BURST_PERIODS if len(whole) >= 3 else BURST_PERIODS))


def _starts_with_a_burst(run: WaveRun, motion: Floats) -> bool:
    """Whether the incident wave alone is one short train out of still water, and then lower echoes.

    At any one probe, strong echoes may join it into one long spell. The first of a row of steady groups is no burst.
    """
    if motion[:2].max() > MOVING * motion.max():
        return False
    longest_gap = {trace: np.diff(true_runs(trace.lost), axis=0).max(initial=0) / trace.rate for trace in run.traces}
    whole = [trace for trace in run.traces if longest_gap[trace] * run.peak < 1]  # a longer one would end the train
    if not whole:
        return False
    both = incident_envelopes(demodulate(whole, 1 / run.peak), whole, run.tank)
    is_short = any(_is_one_short_train(np.abs(envelope)) for envelope in both)
    return is_short and not steady_waves(comparable_traces(run.traces), run.peak, run.tank)


def _is_one_short_train(size: Floats) -> bool:
    if not size.any():
        return False
    peak = int(np.argmax(size > 0.9 * size.max()))
    low, moving = np.flatnonzero(size < DIP * size.max()), np.flatnonzero(size > LULL * size.max())
    first, last = low[low < peak].max(initial=0), low[low > peak].min(initial=size.size)
    length = np.sum(size[first:last] ** 2) / size.max() ** 2 / STEPS_PER_PERIOD
    if last == size.size or length > BURST_PERIODS or size[:first].max(initial=0) > DIP * size.max():
        return False
    ends_soon = moving[-1] - last < length * STEPS_PER_PERIOD
    return bool(ends_soon or np.mean(size[last : moving[-1]] < LULL * size.max()) > LULLS)


def _in_the_line(spectra: Sequence[Periodogram], frequency: float, periods: float) -> float:
    """The share of the variance, short of the second harmonic, that lies near its middle."""
    lines = spectra[0].lines(0.55 * frequency, 1.6 * frequency)
    density = np.sum([np.maximum(s.density[lines] - s.floor, 0) for s in spectra], axis=0, dtype=float)
    if not density.any():
        return 1.0
    f = np.arange(lines.start, lines.stop) * spectra[0].step
    middle = quantile_frequencies(f, density, np.array([0.5]))[0]
    return float(density[np.abs(f / middle - 1) <= min(max(LINE_WIDTH, 1.5 / periods), 0.4)].sum() / density.sum())


def _motion_across_gaps(trace: Trace, period: float) -> Floats:
    motion, block = trace.motion(period), trace.samples_in(period)
    known = np.flatnonzero(trace.lost[: motion.size * block].reshape(-1, block).mean(axis=1) < 0.5)
    return np.interp(np.arange(motion.size), known, motion[known]) if 0 < known.size < motion.size else motion


def _recognised(run: WaveRun) -> str:
    """`burst`, `regular` or `irregular`, judged at the probe where the waves are highest."""
    if lone := lone_crests(run.traces[0], run.tank.gravity):
        return "regular" if lone.train else "burst"
    whole = unbroken_traces(comparable_traces(run.traces))
    motion = max((_motion_across_gaps(trace, 1 / run.peak) for trace in whole), key=lambda own: own.max(initial=0))
    if motion.size >= 3 and motion.any() and (_is_burst(motion) or _starts_with_a_burst(run, motion)):
        return "burst"
    periods = max(np.sum(motion > 0.3 * motion.max(initial=0)) * run.fundamental / run.peak, 1)
    return "regular" if _in_the_line(run.spectra, run.fundamental, periods) >= IN_THE_LINE else "irregular"


def _are_harmonics(frequencies: Sequence[float], run: WaveRun) -> bool:
    """Whether they are the first harmonics of one long wave, which may hold more of its energy than the fundamental."""
    orders = np.divide(frequencies, run.fundamental)
    whole = np.rint(orders)
    return bool(1 < whole[0] <= HARMONICS and np.abs(orders - whole).max() < LINE_WIDTH)


def classify_waves(run: WaveRun, record: Record) -> tuple[str, WaveRun]:
    """Return the kind of run, and the run with what that kind needs to know.

    A sea that was played is known to be one, with its repeat period and its target.
    """
    signal, settings = Recipe.of(record.run and record.run.signal), run.settings
    kind = settings.kind or ("irregular" if signal.waves == "irregular" else _recognised(run))
    if kind != "burst" and settings.kind != "regular" and signal.waves not in ("regular", "irregular", "cnoidal"):
        components = steady_waves(comparable_traces(run.traces), run.strongest, run.tank)
        if components and not _are_harmonics(components, run):
            kind, run = "irregular", replace(run, components=components)
    if kind == signal.waves == "irregular":
        target = settings.target or (signal.gamma and (signal.height, signal.period, signal.gamma))
        known = {"repeat_period": settings.repeat_period or signal.whole_repeat, "target": target}
        run = replace(run, settings=settings.model_copy(update=known), until=signal.steady[1])
    return kind, run
