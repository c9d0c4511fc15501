"""Telling regular waves, irregular seas, wave groups and bursts apart.

The *motion* is the standard deviation of a probe's level in each period. The *length* of a train is the number of
periods at its greatest height that would hold its energy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Floats
from ...plumbing.arrays import true_runs
from ...tank import Record, Tank
from ...tank.setup.geometry import ArrivalTimes
from ...tank.wavemaker.signal import Recipe
from ..probes.envelopes import HARMONICS, STEPS_PER_PERIOD, demodulate, find_wave_train, incident_envelopes
from ..probes.thresholds import ACTIVE_SHARE, LULL_SHARE, ONSET_SHARE
from ..probes.traces import Trace, comparable_traces, unbroken_traces, whole_blocks
from ..probes.wave_run import WaveRun
from ..signal.spectra import Periodogram, quantile_frequencies
from ..signal.time_series import fast_length

# A train lasts while the motion is above this share of its greatest. A pause of this many periods ends it.
TRAIN_SHARE = 0.12
MIN_PAUSE_PERIODS = 3
# A burst is no longer than this. It may be longer if it is repeated three times or more.
MAX_BURST_PERIODS = 6.0
MAX_REPEATED_BURST_PERIODS = 15.0
# After a burst, lulls take this share of the time between its echoes. In a sea they take a tenth.
MIN_LULL_TIME_SHARE = 0.25

# Regular waves have this share of their variance in one narrow peak, even when echoes make them beat. A JONSWAP sea
# has about half, and 70 % with a gamma of 7. The half-width of that peak is a share of its frequency.
MIN_REGULAR_VARIANCE_SHARE = 0.85
PEAK_HALF_WIDTH = 0.12

# Wave groups are made of a few steady waves between these multiples of the peak frequency. Beyond them lie seiches
# and harmonics.
GROUP_BAND = (0.55, 1.8)
MAX_GROUP_COMPONENTS = 6
# Each of those waves holds the first share of the variance, and together they hold the second.
MIN_COMPONENT_SHARE = 0.01
MIN_GROUP_SHARE = 0.95
# Under a Hann taper, a steady wave's variance lies within this many frequency steps on each side.
HANN_LOBE_STEPS = 2.0
# Echoes make one train beat too. But until the first comes, its amplitude varies by less than this share.
MAX_STEADY_VARIATION = 0.1

_KIND_OF_SIGNAL: dict[str | None, str] = {"irregular": "irregular", "focused": "burst"}


def classify_waves(run: WaveRun, record: Record) -> tuple[str, WaveRun]:
    """Return "regular", "irregular" or "burst", and the run with what that kind needs to know.

    The settings may give the kind. A sea that wavetank played is known to be one, with its repeat period and target,
    and a focused wave that it played is known to be a burst.
    """
    played = Recipe.of(record.run and record.run.signal)
    settings = run.settings
    kind = settings.kind or _KIND_OF_SIGNAL.get(played.waves) or _recognise_kind(run)
    run = replace(run, focused=played.waves == "focused")
    if kind != "burst" and settings.kind != "regular" and played.waves not in ("regular", "irregular", "cnoidal"):
        components = find_group_components(comparable_traces(run.traces), run.strongest, run.tank)
        if components and not _are_harmonics(components, run.fundamental):
            return "irregular", replace(run, components=components)
    if kind == played.waves == "irregular":
        target = settings.target or (played.gamma and (played.height, played.period, played.gamma))
        known = {"repeat_period": settings.repeat_period or played.whole_repeat, "target": target}
        run = replace(run, settings=settings.model_copy(update=known), until=played.steady[1])
    return kind, run


def _recognise_kind(run: WaveRun) -> str:
    """Return the kind of run, as it looks at the probe where the waves are highest."""
    if run.lone_crests:
        return "burst" if run.lone_crests.solitary else "regular"
    motions = [_motion_across_gaps(trace, 1 / run.peak) for trace in unbroken_traces(comparable_traces(run.traces))]
    motion = max(motions, key=lambda motion: motion.max(initial=0))
    if motion.size >= 3 and motion.any() and (_has_short_trains(motion) or _starts_with_burst(run, motion)):
        return "burst"
    active_periods = np.sum(motion > ACTIVE_SHARE * motion.max(initial=0)) * run.fundamental / run.peak
    share = _variance_share_in_peak(run.spectra, run.fundamental, max(active_periods, 1))
    return "regular" if share >= MIN_REGULAR_VARIANCE_SHARE else "irregular"


def _motion_across_gaps(trace: Trace, period: float) -> Floats:
    """Return a probe's motion, interpolated across the periods that are mostly lost."""
    motion = trace.motion(period)
    if not trace.lost.any():
        return motion
    valid = np.flatnonzero(whole_blocks(trace.lost, trace.samples_in(period)).mean(axis=1) < 0.5)
    return np.interp(np.arange(motion.size), valid, motion[valid]) if valid.size else motion


def _variance_share_in_peak(spectra: Sequence[Periodogram], frequency: float, period_count: float) -> float:
    """Return the share of the variance below the second harmonic that lies near its median frequency."""
    band = spectra[0].lines(0.55 * frequency, 1.6 * frequency)
    density = np.sum([np.maximum(each.density[band] - each.floor, 0) for each in spectra], axis=0, dtype=float)
    if not density.any():
        return 1.0
    frequencies = np.arange(band.start, band.stop) * spectra[0].step
    median = quantile_frequencies(frequencies, density, np.array([0.5]))[0]
    half_width = min(max(PEAK_HALF_WIDTH, 1.5 / period_count), 0.4)  # A short train has a wide peak.
    return float(density[np.abs(frequencies / median - 1) <= half_width].sum() / density.sum())


# Bursts


def find_trains(motion: Floats, min_pause: int, share: float) -> list[slice]:
    """Return the stretches in which the motion is above a share of its greatest. Shorter pauses do not divide them."""
    starts, ends = true_runs(motion > share * motion.max())
    is_pause = starts[1:] - ends[:-1] >= min_pause
    return list(map(slice, starts[np.append(True, is_pause)], ends[np.append(is_pause, True)]))


def _train_length(amplitude: Floats) -> float:
    return float(np.sum(amplitude**2) / amplitude.max() ** 2)


def _has_short_trains(motion: Floats) -> bool:
    """Return whether the waves come in short trains, with calm water around them."""
    greatest = motion.max()
    trains = [
        train for train in find_trains(motion, MIN_PAUSE_PERIODS, TRAIN_SHARE) if motion[train].max() > greatest / 2
    ]
    # A train that the record's start or end cuts off at full height may have any length.
    active = motion >= ACTIVE_SHARE * greatest
    whole = [train for train in trains if not (train.start == 0 and active[0])]
    whole = [train for train in whole if not (train.stop == motion.size and active[-1])]
    if not whole or 2 * len(whole) < len(trains):
        return False
    max_length = MAX_REPEATED_BURST_PERIODS if len(whole) >= 3 else MAX_BURST_PERIODS
    has_calm = np.mean(motion < TRAIN_SHARE * greatest) > 0.15
    return bool(has_calm and np.median([_train_length(motion[train]) for train in whole]) <= max_length)


def _starts_with_burst(run: WaveRun, motion: Floats) -> bool:
    """Return whether the incident wave alone is one short train out of still water, and then lower echoes.

    At any one probe, strong echoes may join these into one long train. The first of a row of steady groups is no burst.
    """
    if motion[:2].max() > TRAIN_SHARE * motion.max():
        return False
    # A gap of a period or more would look like the end of the train.
    traces = [trace for trace in run.traces if _longest_gap(trace) * run.peak < 1]
    if not traces:
        return False
    envelopes = incident_envelopes(demodulate(traces, 1 / run.peak), traces, run.tank)
    is_short = any(_is_one_short_train(np.abs(envelope)) for envelope in envelopes)
    return is_short and not find_group_components(comparable_traces(run.traces), run.peak, run.tank)


def _longest_gap(trace: Trace) -> float:
    starts, ends = true_runs(trace.lost)
    return (ends - starts).max(initial=0) / trace.rate


def _is_one_short_train(amplitude: Floats) -> bool:
    """Return whether an envelope begins with a burst, after which it soon ends or has many lulls."""
    greatest = amplitude.max(initial=0)
    if not greatest:
        return False
    peak = int(np.argmax(amplitude > 0.9 * greatest))
    dips = np.flatnonzero(amplitude < ACTIVE_SHARE * greatest)
    start = dips[dips < peak].max(initial=0)
    end = dips[dips > peak].min(initial=amplitude.size)
    length_in_steps = np.sum(amplitude[start:end] ** 2) / greatest**2
    is_first = amplitude[:start].max(initial=0) <= ACTIVE_SHARE * greatest
    if end == amplitude.size or length_in_steps > MAX_BURST_PERIODS * STEPS_PER_PERIOD or not is_first:
        return False
    last_motion = np.flatnonzero(amplitude > LULL_SHARE * greatest)[-1]
    ends_soon = last_motion - end < length_in_steps
    return bool(ends_soon or np.mean(amplitude[end:last_motion] < LULL_SHARE * greatest) > MIN_LULL_TIME_SHARE)


# Wave groups


def find_group_components(traces: Sequence[Trace], peak: float, tank: Tank) -> tuple[float, ...]:
    """Return the frequencies (Hz) of two or more steady waves, if they explain the running part of the record.

    A train that an echo changes has skirts around its peak, and a random sea has peaks all over its band.
    """
    traces = traces[:6]  # More probes would only take longer.
    motion = np.max([trace.motion(1 / peak) for trace in traces], axis=0)
    running = np.flatnonzero(motion > ONSET_SHARE * motion.max(initial=0))
    if running.size < 4 * HANN_LOBE_STEPS:
        return ()
    period_samples = traces[0].samples_in(1 / peak)
    part = slice(running[0] * period_samples, (running[-1] + 1) * period_samples)
    frequency, power, lobe_size = _fine_spectrum(traces, part, peak)

    total = power.sum()
    unexplained = power.copy()
    share_by_frequency = {}
    while len(share_by_frequency) < MAX_GROUP_COMPONENTS and unexplained.any():
        top = int(np.argmax(unexplained))
        lobe = slice(max(top - lobe_size, 0), top + lobe_size + 1)
        share = unexplained[lobe].sum() / total
        if share < MIN_COMPONENT_SHARE:
            break
        falls_away = power[lobe][[0, -1]].min() < 0.1 * power[top]
        if falls_away and power[top] == power[lobe].max():
            share_by_frequency[float(frequency[top])] = share
        unexplained[lobe] = 0
    if len(share_by_frequency) < 2 or sum(share_by_frequency.values()) < MIN_GROUP_SHARE:
        return ()
    components = tuple(sorted(share_by_frequency))
    lobes_overlap = np.diff(components).min() <= 2 * lobe_size * (frequency[1] - frequency[0])
    return () if lobes_overlap or _is_steady_until_echo(traces, peak, tank) else components


def _fine_spectrum(traces: Sequence[Trace], part: slice, peak: float) -> tuple[Floats, Floats, int]:
    """Return the frequencies of the group band, the probes' summed power there, and the half-width of a lobe in it."""
    rate = traces[0].rate
    block_size = max(int(rate / peak / 12), 1)  # Twelve values in a period are enough.
    levels = np.array([whole_blocks(trace.level[part], block_size) @ np.ones(block_size) for trace in traces])
    count = levels.shape[1]
    padded_size = fast_length(4 * count)
    tapered = (levels - levels.mean(axis=1, keepdims=True)) * np.hanning(count)
    frequency = np.fft.rfftfreq(padded_size, block_size / rate)
    in_band = (frequency > GROUP_BAND[0] * peak) & (frequency < GROUP_BAND[1] * peak)
    power = np.sum(np.abs(np.fft.rfft(tapered, padded_size)[:, in_band]) ** 2, axis=0)
    return frequency[in_band], power, round(HANN_LOBE_STEPS * padded_size / count)


def _is_steady_until_echo(traces: Sequence[Trace], peak: float, tank: Tank) -> bool:
    """Return whether the incident wave comes into still water, and is steady until the wavemaker re-reflects it."""
    envelopes = demodulate(traces, 1 / peak)
    amplitude = np.abs(find_wave_train(envelopes, traces, tank).incident)
    onset = int(np.argmax(amplitude > ONSET_SHARE * amplitude.max()))
    arrivals = ArrivalTimes(tank, 1 / peak).arrivals(traces[0].x)
    if not (arrivals.re_reflected and onset):
        return False
    # This part of the echo's round trip is clear of both fronts.
    start, end = envelopes.time[onset] + np.array([0.3, 0.9]) * (arrivals.re_reflected - arrivals.direct)
    amplitude = amplitude[envelopes.within((start, end))]
    return bool(amplitude.size and amplitude.std() < MAX_STEADY_VARIATION * amplitude.mean())


def _are_harmonics(frequencies: Sequence[float], fundamental: float) -> bool:
    """Return whether these are the first harmonics of one long wave. They may hold more energy than its fundamental."""
    orders = np.divide(frequencies, fundamental)
    whole_orders = np.rint(orders)
    return bool(1 < whole_orders[0] <= HARMONICS and np.abs(orders - whole_orders).max() < PEAK_HALF_WIDTH)
