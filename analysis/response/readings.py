"""Reading each channel at its own rate, for its statistics. Nothing is brought down, and no narrow load is repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import radians, sin

import numpy as np

from ...calibration.channels import PROBE_LIKE_KINDS
from ...calibration.selection import Calibrations
from ...plumbing import Floats, InputError, Notice, WithNotices
from ...plumbing.system.parallel import parallel_map
from ...tank import Record, Tank
from ...tank.records.columns import record_with
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import Unit
from ..loads.levels import find_levels, own_period
from ..loads.samples import Blocks, Samples, summarise_in_blocks
from ..loads.saturation import Saturation, find_saturation
from ..loads.statistics import ChannelSamples
from ..quality.filtering import apply_filters
from ..quality.spikes import find_spikes
from ..signal.gap_filling import bridge_gaps
from ..signal.uncertainty import Z95, Uncertain, Unmeasured, error_term
from .faults import UNITS_WITH_IMPACTS, has_floor, stuck_channel
from .motion_capture import is_camera_row, record_with_body
from .signals import MAX_FILTER_DELAY_S, ChannelReading, ChannelSignal, raw_trace, read_channel, sum_terms

# In a record of fewer periods than this, what the probes took for waves may be the sloshing after a dam break.
MAX_EVENT_PERIODS = 5
# A linear conversion is found from what it makes of zero and of this value.
_TEST_VALUE = 2.0**20


def _calibrated_samples(
    channel: Instrument, record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[ChannelReading | Unmeasured]:
    """Return the channel in SI units. A conversion that is a straight line leaves the samples in the record."""
    is_linear = not channel.tracked and channel.kind not in (*PROBE_LIKE_KINDS, "runup")
    two_values = replace(record, values=np.broadcast_to([0.0, _TEST_VALUE], (len(record.channels), 2)))
    column, notices = read_channel(channel, two_values if is_linear else record, tank, calibration)
    if isinstance(column, Unmeasured):
        return column, []
    if abs(round(column.lag * record.rate)) >= record.samples:
        reason = f"Channel {channel.name} has a delay that is longer than the record. Give it in seconds."
        return Unmeasured("channel_fault", reason), []
    from_camera = is_camera_row(column.row, record)
    if abs(channel.delay or 0) >= MAX_FILTER_DELAY_S and not from_camera:
        message = f"Channel {channel.name} has a delay of {channel.delay:g} s. Check that it is not in milliseconds."
        notices.append(Notice("long_delay", message, (channel.name,)))

    values = column.reading.values
    start = record.start + column.lag
    samples = Samples.of(values, start, record.rate)
    limits = None
    if is_linear:
        offset = float(values[0])
        scale = float(values[1] - offset) / _TEST_VALUE
        samples = Samples.of(record.values[column.row], start, record.rate, scale, offset)
        if converter := record.channels[column.row].range:
            ends = offset + scale * np.array(converter)
            limits = float(ends.min()), float(ends.max())
    if channel.kind == "runup":
        samples = samples.times(sin(radians(channel.angle or 90.0)))
    if column.reading.unit.symbol == "rad":
        angles = samples[:]
        known = np.isfinite(angles)
        angles[known] = np.unwrap(angles[known])
        samples = Samples.of(angles, start, record.rate)
    reading = ChannelReading(
        channel=channel,
        unit=column.reading.unit,
        record=record,
        recorded=samples,
        lag=column.lag,
        gain_u95=column.reading.gain_u95,
        limits=limits,
        untimed=from_camera and channel.delay is None,
    )
    return reading, notices


def _cleaned(reading: ChannelReading, settings: AnalysisSettings) -> tuple[Samples, int]:
    """Return the samples after the user's filters, and the number of spikes that were taken out.

    Only a motion or a level loses its spikes, since neither can have a narrow peak.
    """
    samples = reading.recorded
    is_filtered = settings.lowpass or settings.highpass
    can_have_impacts = reading.unit.symbol in UNITS_WITH_IMPACTS
    if can_have_impacts and not is_filtered:
        return samples, 0
    raw = raw_trace(reading.channel.name, samples[:], samples.start, samples.rate, 0.0, 0.0)
    if raw.lost.all():
        return samples, 0
    level = bridge_gaps(raw.level, raw.lost)
    spikes = np.zeros_like(raw.lost) if can_have_impacts else find_spikes(level) & ~raw.lost
    if not (is_filtered or spikes.any()):
        return samples, 0
    trace = replace(raw, level=bridge_gaps(level, raw.lost | spikes))
    level = apply_filters(trace, settings.model_copy(update={"resample": None})).level
    return Samples.of(np.where(raw.lost, np.nan, level), samples.start, samples.rate), int(spikes.sum())


def _is_dead(blocks: Blocks) -> bool:
    """Return whether a channel has next to no samples, or only one value."""
    return bool(np.count_nonzero(blocks.count) < 4 or np.nanmax(blocks.high) == np.nanmin(blocks.low))


def _with_levels(
    channel: Instrument, unit: Unit, samples: Samples, blocks: Blocks, gain: Uncertain, period: float | None
) -> ChannelSamples:
    """Return a channel with its levels, and as yet with no saturation. `period` (s) is that of the waves, if known."""
    may_drift = unit.symbol in UNITS_WITH_IMPACTS
    period = period or own_period(blocks)
    levels = find_levels(samples, blocks, period, may_drift=may_drift)
    if period and not levels.calm and samples.size / samples.rate < MAX_EVENT_PERIODS * period:
        of_one_event = find_levels(samples, blocks, None, may_drift=may_drift)
        if of_one_event.calm:
            levels = of_one_event
            period = None
    nowhere = np.zeros(len(blocks), dtype=bool)
    return ChannelSamples(
        channel=channel,
        unit=unit.symbol,
        samples=samples,
        blocks=blocks,
        period=period,
        levels=levels,
        saturation=Saturation(nowhere, nowhere),
        gain=gain,
    )


def _summarise(
    reading: ChannelReading, settings: AnalysisSettings, period: float | None, min_rate: float
) -> ChannelReading | Unmeasured:
    """Return the reading with its blocks, its levels and its saturation. This is the one pass over its samples."""
    channel = reading.channel
    try:
        samples, spike_count = _cleaned(reading, settings)
    except InputError as error:
        return Unmeasured("channel_fault", str(error))
    blocks = summarise_in_blocks(samples, min_rate)
    if _is_dead(blocks):
        return stuck_channel(channel.name)
    gain = 1 + error_term("gain", reading.gain_u95 / Z95, channel.name)
    data = _with_levels(channel, reading.unit, samples, blocks, gain, period)
    if not channel.flat_tops and settings.kind != "decay":  # Before a decay, the model is held at one value.
        # A filter rounds a limit off, so that is sought in the samples as they were recorded.
        is_filtered = settings.lowpass or settings.highpass
        recorded = reading.recorded if is_filtered else samples
        unfiltered = summarise_in_blocks(recorded, min_rate) if is_filtered else blocks
        levels = find_levels(recorded, unfiltered, data.period, may_drift=False) if is_filtered else data.levels
        floor = has_floor(channel, float(np.nanmin(unfiltered.mean)), levels)
        data = replace(data, saturation=find_saturation(recorded, unfiltered, levels, reading.limits, has_floor=floor))
    return replace(reading, data=data, spike_count=spike_count)


def read_channels(
    channels: Sequence[Instrument],
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    period: float | None,
) -> WithNotices[dict[str, ChannelReading | Unmeasured]]:
    """Return each of these recorded channels at its own rate, or why it cannot be used."""
    min_rate = record.rate if tank.probes else 0.0

    def read(channel: Instrument) -> WithNotices[ChannelReading | Unmeasured]:
        try:
            part = record_with_body(channel, record) if channel.tracked else record_with(channel, record, tank)
        except InputError as error:
            return Unmeasured("missing_channel", str(error)), []
        reading, notices = _calibrated_samples(channel, part, tank, calibration)
        return reading if isinstance(reading, Unmeasured) else _summarise(reading, settings, period, min_rate), notices

    longest = max(part.samples for part in (record, *record.other_rates))
    outcomes = parallel_map("Reading the channels", read, channels, longest)
    readings = {channel.name: reading for channel, (reading, _) in zip(channels, outcomes, strict=True)}
    return readings, [notice for _, notices in outcomes for notice in notices]


def _saturation_of_sum(blocks: Blocks, parts: Sequence[tuple[ChannelSamples, float]]) -> Saturation:
    """Return the blocks of a sum in which any of its parts is saturated."""
    flags = np.zeros((2, len(blocks)), dtype=bool)
    for part, factor in parts:
        for side, saturated in enumerate(part.saturation if factor > 0 else part.saturation[::-1]):
            if saturated.any():
                index = ((part.blocks.time[saturated] - blocks.start) * blocks.rate).astype(np.intp)
                flags[side, index[(index >= 0) & (index < len(blocks))]] = True
    return Saturation(*flags)


def _gain_of_sum(parts: Sequence[tuple[ChannelSamples, float]], blocks: Blocks) -> Uncertain:
    """Return one, with each part's error of gain in proportion to that part's share of the sum's variation."""
    spread = max(float(np.sqrt(blocks.whole().variance[0])), 1e-300)
    shares = (factor * float(np.sqrt(part.blocks.whole().variance[0])) / spread for part, factor in parts)
    return 1 + sum(((part.gain - 1) * share for (part, _), share in zip(parts, shares, strict=True)), Uncertain(0.0))


def summed_samples(
    channel: Instrument, earlier: Mapping[str, ChannelSamples | Unmeasured], tank: Tank, period: float | None
) -> ChannelSamples | Unmeasured:
    """Return a `sum` of earlier channels, at the rate of the fastest."""
    terms = sum_terms(channel, earlier, lambda part: part.unit, tank)
    if isinstance(terms, Unmeasured):
        return terms
    unit, parts = terms
    samples = Samples.sum_of([(part.samples, factor) for part, factor in parts])
    blocks = summarise_in_blocks(samples) if samples.size >= 4 else None
    if blocks is None or not blocks.count.any():
        cause = f"The channels that {channel.name} adds up do not overlap in time."
        return Unmeasured("no_overlap", f"{cause} Check their files, or give them a `delay`.")
    if _is_dead(blocks):
        return stuck_channel(channel.name)
    data = _with_levels(channel, unit, samples, blocks, _gain_of_sum(parts, blocks), period)
    named_parts = {part.channel.name: part for part, _ in parts}
    return replace(data, saturation=_saturation_of_sum(blocks, parts), parts=named_parts)


def derived_samples(signal: ChannelSignal, series: Floats, period: float | None) -> ChannelSamples:
    """Return a channel whose `series` was integrated or differentiated from what was recorded."""
    samples = Samples.of(series, signal.clock.start, signal.clock.rate)
    gain = 1 + error_term("gain", signal.gain_u95 / Z95, signal.channel.name)
    return _with_levels(signal.channel, signal.unit, samples, summarise_in_blocks(samples), gain, period)
