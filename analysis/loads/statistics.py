"""The statistics and the peaks of one channel, from its samples at its own rate. They need no incident wave."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Notice, format_count
from ...tank.setup.sensors import Instrument
from ..probes.traces import Window
from ..results.channels import PEAK_STATISTICS, Events, LargestEvent, PlotData
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.crossings import WaveTable
from ..signal.min_max import interleave
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from .events import FoundEvents, count_between, find_events
from .fatigue import equivalent_range
from .levels import DEFAULT_PERIOD, Levels, steady_change
from .samples import Blocks, Samples
from .saturation import Saturation
from .tails import mean_of_highest, peak_exceeded_by

# Loads, and the accelerations that they cause, can have narrow peaks.
KINDS_WITH_IMPACTS = ("force", "moment", "pressure", "acceleration")
# A peak with fewer samples than this in its rise is likely to have been missed between two of them.
MIN_RISE_SAMPLES = 4.5
# A line is slack under the first share of its pretension, and taut again above the second.
SLACK_SHARE = 0.02
TAUT_SHARE = 0.5
# A drift of more than this share of the highest peak is warned of.
MAX_DRIFT_SHARE = 0.1
# The highest of many noisy samples on a crest is too high. Its standard error is this many times the noise.
PEAK_NOISE_FACTOR = 1.7
# What comes within this share of a period after an event is in the uncertainty of its impulse.
AFTERMATH_PERIODS = 0.2
_MAX_CLOSE_UP_POINTS = 2000
_NO_CALM = Unmeasured(
    "",
    "A static level needs a calm start. Without one, peaks are measured from the median of an oscillating channel, "
    "and from the first value of any other. Start recording before the waves.",
)
_NO_EVENT = Unmeasured("", "A channel has no peaks if no event stands clear of its noise.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelSamples:
    """One channel at its own rate, in the SI `unit`. `gain` is one, with the error of its sensors' gains.

    `period` (s) is the mean period of the waves or, if no probe has seen any, that with which the channel oscillates.
    A `sum` has its `parts`.
    """

    channel: Instrument
    unit: str
    samples: Samples
    blocks: Blocks
    period: float | None
    levels: Levels
    saturation: Saturation
    gain: Uncertain
    parts: Mapping[str, "ChannelSamples"] = field(default_factory=dict)


class WaveCount(NamedTuple):
    """The `number` of waves in a `window` (s), and whether they are those of a sea."""

    number: int
    window: Window
    is_sea: bool


class CausingWaves(NamedTuple):
    """The `elevation` (m) of the waves at a channel's place, the `table` of them, and their `source` in words."""

    elevation: Samples
    table: WaveTable
    source: str


@dataclass(frozen=True, kw_only=True)
class LoadConditions:
    """What is known of a run before its channels are measured.

    Attributes
    ----------
    count
        The waves that the design values refer to, or why they are not known.
    window
        The time (s) to which the user has limited the analysis.
    """

    count: WaveCount | Unmeasured
    window: Window | None
    fatigue_slope: float
    waves: CausingWaves | None = None


def _impulse_unit(unit: str) -> str:
    """Return a unit times seconds."""
    if unit.endswith(("/s", "/s²")):
        return unit.removesuffix("²") if unit.endswith("²") else unit.removesuffix("/s")
    above, slash, below = unit.partition("/")
    return f"{above} s{slash}{below}"


def _count_while_recorded(data: ChannelSamples, count: WaveCount | Unmeasured) -> WaveCount | Unmeasured:
    """Return the number of the counted waves for which the channel has samples."""
    if isinstance(count, Unmeasured):
        return count
    start, end = count.window
    share = data.blocks.count[data.blocks.part(count.window)].sum() / data.samples.rate / (end - start)
    number = min(round(count.number * share), count.number)
    if number < 1:
        cause = (
            f"Channel {data.channel.name} has no samples from {start:.1f} to {end:.1f} s, when the waves are counted."
        )
        return Unmeasured("", f"{cause} Its design values need the number of waves.")
    return count._replace(number=number)


def _extreme(data: ChannelSamples, part: slice, sign: int) -> Measured:
    """Return the highest sample of `sign` times the channel, with its own sign."""
    blocks = data.blocks
    block = part.start + np.nanargmax(sign * (blocks.high if sign > 0 else blocks.low)[part])
    values = sign * data.samples[np.arange(block * blocks.size - 1, (block + 1) * blocks.size + 1)]
    values[~np.isfinite(values)] = np.nan
    index = 1 + int(np.nanargmax(values[1:-1]))
    hidden_height = (values[index] - np.nanmean(values[index - 1 : index + 2])) * 3 / 4
    error = error_term("noise", PEAK_NOISE_FACTOR * data.levels.noise) + error_term("rate", hidden_height / 1.5)
    method = f"{'highest' if sign > 0 else 'lowest'} sample at {data.samples.rate:.6g} Hz"
    return (sign * values[index] * data.gain + error).measured(data.unit, method)


def _standard_deviation(data: ChannelSamples, part: slice, *, is_random: bool) -> Measured:
    """Return the standard deviation in some blocks. That of a random sea has its sampling error."""
    blocks = data.blocks[part]
    whole = blocks.whole()
    std = Uncertain(float(np.sqrt(whole.variance[0])))
    if is_random and len(blocks) >= 100 and std.value:
        tenths = blocks.merged(len(blocks) // 10)[:10]
        variances = (tenths.variance + (tenths.mean - whole.mean[0]) ** 2)[tenths.count > 0]
        freedom = max(variances.size - 1, 1)
        std += error_term("scatter", variances.std() / np.sqrt(freedom) / (2 * std.value), freedom=freedom)
    end = blocks.start + len(blocks) / blocks.rate
    return (std * data.gain).measured(data.unit, f"of the samples from {blocks.start:.1f} to {end:.1f} s")


def _slack_count(data: ChannelSamples, part: slice) -> int | None:
    """Return how often a force falls from its pretension to zero, or None if it is not the tension of a line."""
    levels = data.levels
    pretension = levels.static.value
    force = data.blocks.mean[part]
    force = force[np.isfinite(force)]
    if data.channel.kind != "force" or data.unit != "N" or pretension <= 2 * levels.threshold:
        return None
    if np.mean(force < -TAUT_SHARE * pretension) > 0.01:  # A line cannot push.
        return None
    is_slack = force <= max(SLACK_SHARE * pretension, 2 * levels.noise / np.sqrt(data.blocks.size))
    states = is_slack[is_slack | (force >= TAUT_SHARE * pretension)]
    return int(np.count_nonzero(states[1:] & ~states[:-1]))


def _fatigue(data: ChannelSamples, count: WaveCount | Unmeasured, slope: float) -> Outcome:
    if isinstance(count, Unmeasured):
        return count
    part = data.blocks.part(count.window)
    if part.stop - part.start < 3:
        return NOT_APPLICABLE
    found = equivalent_range(data.samples, data.blocks, part, data.levels.threshold, count.number, slope)
    if found is None:
        return _NO_EVENT
    method = f"rainflow counting (ASTM E1049), for {count.number} cycles and a slope of {slope:g}"
    return (found * data.gain + error_term("noise", PEAK_NOISE_FACTOR * data.levels.noise)).measured(data.unit, method)


def _level_statistics(data: ChannelSamples, part: slice, count: WaveCount | Unmeasured, slope: float) -> Findings:
    """Return the values that need no events."""
    levels = data.levels
    blocks = data.blocks
    static: Outcome = _NO_CALM
    if levels.calm:
        start, end = blocks.start + np.array([levels.calm.start, levels.calm.stop]) / blocks.rate
        static = (levels.static * data.gain).measured(data.unit, f"mean of the calm from {start:.2f} to {end:.2f} s")
    is_counted = isinstance(count, WaveCount)
    values = {
        "static": static,
        "minimum": _extreme(data, part, -1),
        "maximum": _extreme(data, part, 1),
        "std": _standard_deviation(
            data, blocks.part(count.window) if is_counted else part, is_random=is_counted and count.is_sea
        ),
        "equivalent_range": _fatigue(data, count, slope),
    }
    details = {"rate": data.samples.rate, "waves": count.number if is_counted else None}
    details["slack_count"] = _slack_count(data, part)
    return Findings(values, {name: detail for name, detail in details.items() if detail is not None})


def _within(time: Floats, window: Window | None) -> Flags:
    start, end = window or (-np.inf, np.inf)
    return (time >= start) & (time <= end)


def _waves_of_events(time: Floats, waves: CausingWaves | None) -> dict[str, Floats]:
    """Return the number, the height and the period of the wave whose crest is nearest to each event."""
    number, height, period = np.full((3, time.size), np.nan)
    if waves and len(waves.table):
        table = waves.table
        nearest = np.searchsorted((table.crest_time[1:] + table.crest_time[:-1]) / 2, time)
        is_near = (
            np.abs(table.crest_time[nearest] - time) <= np.maximum(table.period[nearest], table.period.mean()) * 0.7
        )
        number, height, period = np.where(is_near, [nearest + 1, table.height[nearest], table.period[nearest]], np.nan)
    return {"wave": number, "wave_height": height, "wave_period": period}


def _describe_events(
    data: ChannelSamples, found: FoundEvents, count: WaveCount | Unmeasured, waves: CausingWaves | None
) -> Events:
    """Return the table of events, in seconds and in the channel's unit."""
    rate = data.samples.rate
    size = data.blocks.size
    time = data.samples.time(found.top)
    is_whole = found.has_start & ~found.has_gap
    return Events(
        time=time,
        peak=found.peak,
        rise_time=np.where(is_whole, (found.top - found.foot) / rate, np.nan),
        duration=(found.end - found.start) / rate,
        impulse=np.where(is_whole, found.area / rate, np.nan),
        rise_samples=np.where(is_whole, found.rise_samples, np.nan),
        impulsive=found.is_abrupt & (data.channel.kind in KINDS_WITH_IMPACTS),
        saturated=count_between(data.saturation.upper, found.start // size, found.end // size + 1) > 0,
        incomplete=~(is_whole & found.has_end),
        counted=_within(time, count.window) if isinstance(count, WaveCount) else np.zeros(time.size, dtype=bool),
        **_waves_of_events(time, waves),
    )


def _design_peaks(
    data: ChannelSamples, events: Events, hidden_heights: Floats, count: WaveCount | Unmeasured, zero_error: Uncertain
) -> dict[str, Outcome]:
    """Return the peak that 2 % of the waves exceed, and the mean of the highest 1/250."""
    if isinstance(count, Unmeasured):
        return dict.fromkeys(("peak_2pc", "peak_250"), count)
    peaks = events.peak[events.counted]
    hidden_shares = (hidden_heights[events.counted] / peaks)[np.argsort(-peaks)]
    definitions = (
        ("peak_2pc", 50, peak_exceeded_by, "The 2 % peak", "the peak that 2 % of {} waves exceed"),
        ("peak_250", 250, mean_of_highest, "The 1/250 peak", "the mean peak of the highest 1/250 of {} waves"),
    )
    values: dict[str, Outcome] = {}
    for name, one_in, estimator, subject, method in definitions:
        if estimate := estimator(1 / one_in, peaks, count.number):
            hidden_height = estimate.value * hidden_shares[: count.number // one_in + 1].mean()
            value = estimate.value + zero_error + error_term("scatter", estimate.u95 / Z95)
            value += error_term("noise", PEAK_NOISE_FACTOR * data.levels.noise) + error_term("rate", hidden_height / 2)
            values[name] = (value * data.gain).measured(data.unit, method.format(count.number))
        elif count.number >= one_in:
            values[name] = Unmeasured("", f"{subject} needs an event in at least one of every {one_in} waves.")
        elif count.is_sea:
            cause = f"{subject} needs {one_in} waves, and there are too few: {count.number}."
            values[name] = Unmeasured("", f"{cause} Record for longer, or pool several seeds in a campaign.")
        else:
            values[name] = NOT_APPLICABLE
    return values


def _rise_and_impulse(
    data: ChannelSamples, found: FoundEvents, index: int, zero_error: Uncertain
) -> dict[str, Outcome]:
    """Return the rise time and the impulse of one event."""
    rate = data.samples.rate
    when = f"at {data.samples.time(found.top[index]):.3f} s"
    if found.has_gap[index] or not found.has_start[index]:
        cause = "has a gap" if found.has_gap[index] else "began before the record"
        reason = f"The highest event of {data.channel.name}, {when}, {cause}. So it has no rise time and no impulse."
        return dict.fromkeys(("rise_time", "impulse"), Unmeasured("", reason))
    rise = found.top[index] - found.foot[index]
    rise += error_term("rate", np.hypot(found.start_error[index], found.top_error[index]))
    if not found.is_abrupt[index]:
        rise += zero_error * (rise.value / found.peak[index])
    length = found.end[index] - found.start[index]
    # Each end is uncertain by about a block of samples near the threshold, and hum does not average out over less.
    at_ends = data.levels.threshold * max(data.blocks.size, length / 50)
    area = found.area[index] + zero_error * length + error_term("rate", found.hidden_height[index] / 2)
    area += error_term("noise", np.hypot(data.levels.noise * np.sqrt(length), at_ends / 2))
    if data.levels.rests or not data.period:  # The suction or the ringing that follows might be called part of it.
        end = found.end[index]
        following = data.samples[end : end + round(AFTERMATH_PERIODS * (data.period or DEFAULT_PERIOD) * rate)]
        area += error_term("end", np.nansum(following - found.zero[index]) / 1.7)
    until = "" if found.has_end[index] else ", until the record ends"
    return {
        "rise_time": (rise / rate).measured("s", f"from the start of the highest event to its peak, {when}"),
        "impulse": (area * data.gain / rate).measured(
            _impulse_unit(data.unit), f"integral of the highest event{until}"
        ),
    }


def _close_up(samples: Samples, window: Window, zero: float = 0.0) -> PlotData:
    """Return the samples in a window. Of many, only the lowest and the highest in each short time are kept."""
    first, last = (int(np.clip(samples.position(time), 0, samples.size)) for time in window)
    values = samples[first : last + 2] - zero
    values[~np.isfinite(values)] = np.nan
    time = samples.time(first + np.arange(values.size))
    if values.size <= 2 * _MAX_CLOSE_UP_POINTS:
        return PlotData(time, values)
    starts = np.arange(0, values.size, values.size // _MAX_CLOSE_UP_POINTS)
    return PlotData(
        np.repeat(time[starts], 2), interleave(*(each.reduceat(values, starts) for each in (np.fmin, np.fmax)))
    )


def _dynamic_value(data: ChannelSamples, time: float) -> float:
    """Return a channel's value above its zero, at the sample that is nearest to a time (s)."""
    index = int(np.clip(round(data.samples.position(time)), 0, data.samples.size - 1))
    return float(data.samples[index : index + 1][0] - data.levels.zero[index // data.blocks.size])


def _largest_event(
    data: ChannelSamples, found: FoundEvents, index: int, impulsive: bool, conditions: LoadConditions
) -> LargestEvent:
    samples = data.samples
    start, time, end = (float(samples.time(each[index])) for each in (found.start, found.top, found.end))
    margin = data.period or min(DEFAULT_PERIOD, end - start) / 2
    around = min(start, time - margin) - margin / 4, max(end, time + margin) + margin / 4
    rise = max(
        min(time - samples.time(found.foot[index]), 3 * found.rise_samples[index] / samples.rate), 4 / samples.rate
    )
    waves = conditions.waves
    return LargestEvent(
        start=start,
        time=time,
        end=end,
        impulsive=impulsive,
        outline=_close_up(samples, around, found.zero[index]),
        samples=_close_up(samples, (time - 2 * rise, time + (6 if impulsive else 2) * rise), found.zero[index]),
        wave=_close_up(waves.elevation, around) if waves else None,
        wave_source=waves.source if waves else "",
        parts={name: _dynamic_value(part, time) for name, part in data.parts.items()},
    )


def _rate_notices(data: ChannelSamples, events: Events) -> list[Notice]:
    """Return a warning if the highest peak, or most of the highest five, rise within too few samples."""
    highest = events[np.argsort(-events.peak)[:5]]
    is_missed = highest.impulsive & ~highest.saturated & (highest.rise_samples < MIN_RISE_SAMPLES)
    is_missed &= highest.peak > 3 * data.levels.threshold
    if not (is_missed[0] or is_missed.mean() > 0.5):
        return []
    name = data.channel.name
    count = format_count(max(round(float(np.median(highest.rise_samples[is_missed]))), 1), "sample")
    message = (
        f"The highest peaks of {name} rise within {count} at {data.samples.rate:.6g} Hz, the largest of them at "
        f"{highest.time[is_missed][0]:.3f} s. That rate is too slow for an impact, so the true peaks are higher and "
        "their rise is shorter. Sample faster, to have five samples in the rise. If no impact is possible, look for "
        "electrical spikes."
    )
    return [Notice("rate_too_slow", message, (name,))]


def _peak_statistics(
    data: ChannelSamples, found: FoundEvents, count: WaveCount | Unmeasured, conditions: LoadConditions
) -> Findings:
    """Return the events within the user's window, and the values that come from them."""
    name = data.channel.name
    levels = data.levels
    events = _describe_events(data, found, count, conditions.waves)
    chosen = np.flatnonzero(_within(events.time, conditions.window))
    index = int(chosen[found.peak[chosen].argmax()])
    highest = found.peak[index]

    zero_error = levels.static - levels.static.value
    drift = 0.0
    if levels.is_followed:
        zero_error = error_term("zero", levels.threshold / 20)
    elif isinstance(count, WaveCount) and count.number >= 30:
        drift = steady_change(data.blocks[data.blocks.part(count.window)])
        zero_error += error_term("drift", drift / 1.7)
    notices = _rate_notices(data, events[chosen])
    if abs(drift) > MAX_DRIFT_SHARE * highest and data.channel.kind in KINDS_WITH_IMPACTS:
        cause = f"The mean of {name} drifts by {drift:.3g} {data.unit} during the waves, and its peaks with it."
        notices.append(Notice("drift", f"{cause} If that is no load, give a --highpass well below the waves.", (name,)))

    values = _design_peaks(data, events, found.hidden_height, count, zero_error)
    values |= _rise_and_impulse(data, found, index, zero_error)
    details = {
        "peak_count": chosen.size,
        "events": events[chosen],
        "largest_event": _largest_event(data, found, index, bool(events.impulsive[index]), conditions),
        "lower_bounds": () if found.has_end[index] else ("impulse",),
    }
    return Findings(values, details, notices)


def _with_lower_bounds(findings: Findings, data: ChannelSamples, part: slice) -> Findings:
    """Return the findings with the values that a saturated sensor makes too low called so."""
    name = data.channel.name
    bounds = list(findings.details.get("lower_bounds", ()))
    causes = []
    if data.saturation.upper[part].any():
        bounds += ["maximum", "std", "equivalent_range", "peak_250", "rise_time", "impulse"]
        events: Events | None = findings.details.get("events")
        peak_2pc = findings.measured("peak_2pc")
        saturated = events.peak[events.saturated] if events else np.zeros(0)
        if peak_2pc and (saturated <= peak_2pc.value * 1.01).any():
            bounds.append("peak_2pc")
        causes.append(f"in {format_count(max(saturated.size, 1), 'event')}, whose peaks are only lower bounds")
    values = dict(findings.values)
    minimum = findings.measured("minimum")
    if minimum and data.saturation.lower[part].any():
        bounds += ["minimum", "std", "equivalent_range"]
        causes.append("in its troughs, so the size of its minimum is only a lower bound")
    bounds = [path for path in dict.fromkeys(bounds) if findings.measured(path)]
    for path in bounds:
        value = findings.measured(path)
        assert value
        values[path] = value.measured(value.unit, f"a lower bound{' in size' * (path == 'minimum')}: {value.method}")
    remedy = "Lower its gain, or use a sensor with a wider range."
    notices = [Notice("saturated", f"Channel {name} is saturated {cause}. {remedy}", (name,)) for cause in causes]
    return findings | Findings(values, {"lower_bounds": tuple(bounds)}, notices)


def measure_statistics(data: ChannelSamples, conditions: LoadConditions) -> Findings | Unmeasured:
    """Return a channel's statistics and peaks by their names in a ChannelResult, or why it has none."""
    part = data.blocks.part(conditions.window)
    if not data.blocks.count[part].any():
        return Unmeasured("channel_fault", f"Channel {data.channel.name} has no samples in the window that was given.")
    count = _count_while_recorded(data, conditions.count)
    findings = _level_statistics(data, part, count, conditions.fatigue_slope)
    found = find_events(data.samples, data.blocks, data.levels, data.period)
    if found and _within(data.samples.time(found.top), conditions.window).any():
        findings |= _peak_statistics(data, found, count, conditions)
    else:
        no_events: dict[str, Any] = {"peak_count": 0}
        findings |= withhold(PEAK_STATISTICS, _NO_EVENT) | Findings(details=no_events)
    return _with_lower_bounds(findings, data, part)
