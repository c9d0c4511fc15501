"""From a record's columns to each channel's signal: in SI units, on the probes' clock, and with its faults found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import radians, sin
from typing import NamedTuple, TypeVar

import numpy as np

from ...calibration.channels import ChannelValues, channel_values, parse_channel_unit
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, WithNotices, format_count, join_names
from ...plumbing.arrays import true_runs
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import KIND_DIMENSIONS, Unit
from ..loads.samples import Samples
from ..loads.statistics import ChannelSamples
from ..probes.traces import Trace, Window
from ..quality.filtering import apply_filters, remove_lag
from ..results.channels import ResponseCurves
from ..signal.gap_filling import bridge_gaps
from ..signal.time_series import tukey
from ..signal.uncertainty import Z95, Outcome, Uncertain, Unmeasured, error_term
from .clocks import Clock, block_means, on_clock
from .faults import UNITS_WITH_IMPACTS, has_floor, repair_channel, repair_notices, saturated_channel
from .motion_capture import find_pose_rows, tracked_motion

# A window cannot be used if more than this share of it is lost.
MAX_LOST_SHARE = 0.3
# A window cannot be used if more than this share of it was clipped and repaired.
MAX_CLIPPED_SHARE = 0.1
# No filter delays a signal by this many seconds.
MAX_FILTER_DELAY_S = 1.0
# With no probes, channels of more samples than this are compared at the rate of their blocks.
MAX_COMPARED_SAMPLES = 500_000
_Part = TypeVar("_Part")
UNKNOWN_CAMERA_START = Unmeasured(
    "camera_start",
    "A phase needs to know when the camera started, since it has its own clock. "
    "Give each of the camera's channels a `delay`, which is 0 if the camera and the record had one trigger.",
)


def gain_factor(trace: Trace) -> Uncertain:
    """Return one, with the error of this sensor's gain. Every value from the same sensor shares that error."""
    return 1 + error_term("gain", trace.gain_u95 / Z95, trace.name)


@dataclass(frozen=True, eq=False)
class SignalTerm:
    """A recorded trace times a `factor`, differentiated `order` times. A negative order means integration.

    One that was recorded apart from the probes has its own `span` of time (s).
    """

    trace: Trace
    factor: float = 1.0
    order: int = 0
    clipped: bool = False
    span: Window | None = None


@dataclass(frozen=True, eq=False)
class ChannelSignal:
    """A channel as the sum of its `terms`. They are integrated one frequency at a time, which adds no drift or lag.

    An `untimed` signal is from a camera whose start is not known, so its times may be shifted by any amount.
    """

    channel: Instrument
    unit: Unit
    terms: tuple[SignalTerm, ...] = field(repr=False)
    untimed: bool = False

    @property
    def clock(self) -> Trace:
        """The first of its traces, which gives the times of them all."""
        return self.terms[0].trace

    @property
    def time(self) -> Floats:
        """The time (s) of each sample."""
        return self.clock.start + np.arange(self.clock.level.size) / self.clock.rate

    @property
    def lost(self) -> Flags:
        """The samples that any of its traces has lost."""
        return np.any([term.trace.lost for term in self.terms], axis=0)

    @property
    def gain_u95(self) -> float:
        """The largest uncertainty of its sensors' gains, as a share."""
        return max(term.trace.gain_u95 for term in self.terms)

    def samples(self, order: int = 0) -> Floats:
        """Return the sum of the terms of one order, as they were recorded."""
        levels = (term.factor * term.trace.level for term in self.terms if term.order == order)
        return sum(levels, np.zeros(self.clock.level.size))

    def with_order(self, order: int) -> "ChannelSignal":
        """Return the signal as a motion (order 0), a velocity (1) or an acceleration (2)."""
        terms = tuple(replace(term, order=term.order + order - self.unit.order) for term in self.terms)
        return replace(self, unit=Unit(1.0, self.unit.base, order), terms=terms)

    def sum_amplitudes(self, amplitudes: Sequence[Uncertain], omega: Floats, tank: Tank) -> Uncertain:
        """Return its Fourier amplitudes from those of each term's trace, with the errors of gain and of timing."""
        total = Uncertain(0.0)
        for term, amplitude in zip(self.terms, amplitudes, strict=True):
            total += amplitude * (term.factor * (1j * omega) ** term.order) * gain_factor(term.trace)
        return total * (1 + error_term("delay", 1j * omega * tank.uncertainty.delay / Z95, self.channel.name))

    def fault_in(self, window: Window) -> Unmeasured | None:
        """Return why nothing can be measured in this window, or None if the signal is sound there."""
        for term in self.terms:
            trace = term.trace
            part = trace.part(window)
            level = trace.level[part]
            if term.clipped and level.size and (trace.repaired[part] | trace.lost[part]).mean() > MAX_CLIPPED_SHARE:
                return saturated_channel(trace.name)
            too_few = level.size < 8 or trace.lost[part].mean() > MAX_LOST_SHARE
            if too_few and term.span and (term.span[0] > window[0] or term.span[1] < window[1]):
                cause = f"Channel {trace.name} was recorded {during(term.span)}, and is needed {during(window)}."
                return Unmeasured("no_overlap", f"{cause} These overlap too little. Check its file and its `delay`.")
            if too_few or np.ptp(level) <= 1e-9 * np.abs(level).max():
                cause = f"Channel {trace.name} is stuck at one value, or has too few samples, {during(window)}."
                return Unmeasured("channel_fault", f"{cause} Check its cable and its delay.")
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelAnalysis:
    """What was measured of one channel. The `values` and most other fields have their names in a ChannelResult.

    `components` are the channel's Fourier amplitudes, at the angular frequencies `omega`. `fitted` holds the times and
    the values of the curve that was fitted to its signal. The response shows that re-reflections have multiplied the
    variance of an undisturbed sea by `build_up`.
    """

    values: dict[str, Outcome] = field(default_factory=dict)
    window: Window | None = None
    omega: Floats | None = None
    components: Uncertain | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    at_amplitude: float | None = None
    build_up: float = 1.0
    fitted: tuple[Floats, Floats] | None = None
    warnings: Sequence[Notice] = ()


def time_series(signal: ChannelSignal, period: float) -> Floats:
    """Return the signal in time. An integral loses its slowest frequencies, and a derivative its fastest."""
    series = signal.samples()
    if not any(term.order for term in signal.terms):
        return series
    frequency = np.maximum(np.fft.rfftfreq(series.size, 1 / signal.clock.rate), 1e-9)
    for order in {term.order for term in signal.terms} - {0}:
        samples = signal.samples(order)
        beyond_cut_off = 0.4 / (frequency * period) if order < 0 else frequency * period / 6
        gain = (2j * np.pi * frequency) ** order / (1 + beyond_cut_off**8)
        tapered = (samples - samples.mean()) * tukey(samples.size, 0.03)
        series += np.fft.irfft(np.fft.rfft(tapered) * gain, samples.size)
    return series


def during(window: Window) -> str:
    """Return the window in words, for a method or a warning."""
    return f"from {window[0]:.1f} to {window[1]:.1f} s"


def require_row(channel: Instrument, record: Record, tank: Tank) -> int:
    """Return the channel's row of the record. Raise InputError if it has none."""
    row = find_sensor_row(channel, record, tank)
    if row is None:
        columns = join_names((f"{column.column} ({column.name or 'unnamed'})" for column in record.channels), most=40)
        remedy = f"Its columns are {columns}. In {tank.source}, use one of these names, or give column = N."
        raise InputError(f"{record.source} has no column for channel {channel.name}. {remedy}")
    return row


class ChannelColumn(NamedTuple):
    """A channel's `row` of the record, its `reading` in SI units, and the seconds by which its samples `lag`."""

    row: int
    reading: ChannelValues
    lag: float


def read_channel(
    channel: Instrument, record: Record, tank: Tank, calibration: Calibrations | None
) -> WithNotices[ChannelColumn | Unmeasured]:
    """Return the channel's column in SI units, or why it cannot be read."""
    code = "missing_channel"
    try:
        if channel.tracked:
            rows = find_pose_rows(channel, record)
            row = rows[0]
            reading = tracked_motion(channel, rows, record)
            notices = []
        else:
            row = require_row(channel, record, tank)
            code = "channel_unit"
            reading, notices = channel_values(channel, row, record, tank, calibration)
    except InputError as error:
        return Unmeasured(code, str(error)), []
    return ChannelColumn(row, reading, record.channels[row].lag - (channel.delay or 0.0)), notices


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelReading:
    """A channel that has a column of its own, at the rate of the `record` that holds it.

    Attributes
    ----------
    recorded
        Its samples in SI units, at their true times. These are `lag` seconds after those of the record.
    limits
        The lowest and the highest value that its converter can give, if that is known.
    data
        Its samples as they are used for its statistics, after the user's filters and without `spike_count` spikes.
    """

    channel: Instrument
    unit: Unit
    record: Record
    recorded: Samples
    lag: float
    gain_u95: float
    limits: tuple[float, float] | None
    untimed: bool
    data: ChannelSamples | None = None
    spike_count: int = 0

    @property
    def clock(self) -> Clock:
        """The clock of its record."""
        return Clock(self.record.start, self.record.rate, self.record.samples)


def raw_trace(name: str, values: Floats, start: float, rate: float, lag: float, gain_u95: float) -> Trace:
    """Return a channel's samples as a trace, in which each NaN is lost."""
    lost = ~np.isfinite(values)
    return Trace(
        name, 0.0, 0.0, "", rate, start, values, lost, np.zeros_like(lost), calibrated=False, lag=lag, gain_u95=gain_u95
    )


def _interpolate_held_frames(name: str, values: Floats) -> WithNotices[Floats]:
    """Return a smooth signal in place of that of a slow sensor, which repeats each frame until the next."""
    frames = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    lengths = np.diff(frames)[1:]
    if lengths.size <= 30 or not np.isfinite(values).all():
        return values, []
    usual = float(np.median(lengths))
    is_even = lengths.min() >= max(0.7 * usual, 2) and np.mean(np.abs(lengths - usual) <= 1) >= 0.7
    if not is_even:
        return values, []
    from scipy.interpolate import Akima1DInterpolator  # It is slow to import.

    curve = Akima1DInterpolator(frames, values[frames], method="makima")
    message = f"Channel {name} repeats each value {usual:g} times, and was interpolated from the first of each."
    return curve(np.clip(np.arange(values.size), frames[0], frames[-1])), [Notice("channel_repaired", message, (name,))]


def _times_on_floor(raw: Trace, data: ChannelSamples) -> tuple[Window, ...]:
    """Return the times in which a sensor is dry or a line is slack. Their flat troughs are no fault."""
    if raw.lost.all():
        return ()
    lowest, highest = np.quantile(raw.valid_level, [0.001, 0.99])
    if not has_floor(data.channel, lowest, data.levels):
        return ()
    starts, ends = true_runs(np.abs(raw.level - lowest) <= 0.01 * (highest - lowest) + 1.5 * data.levels.threshold)
    return tuple(zip((raw.start + starts / raw.rate).tolist(), (raw.start + ends / raw.rate).tolist(), strict=True))


def _repair(
    raw: Trace, reading: ChannelReading, settings: AnalysisSettings, *, has_impacts: bool
) -> WithNotices[SignalTerm | Unmeasured]:
    """Return the trace with its faults repaired, or why it shows nothing.

    Nothing but gaps is sought in a channel that is known to have impacts, since they would pass for faults.
    """
    data = reading.data
    assert data
    is_mostly_unsaturated = (data.saturation.upper | data.saturation.lower).mean() < MAX_CLIPPED_SHARE / 2
    if reading.channel.flat_tops or (has_impacts and is_mostly_unsaturated):
        trace = replace(raw, level=bridge_gaps(raw.level, raw.lost))
        return SignalTerm(trace), [] if reading.channel.flat_tops else repair_notices(trace, {"missing": raw.lost})
    raw = replace(raw, sound_windows=_times_on_floor(raw, data))
    repair = repair_channel(raw, keep_impacts=reading.unit.symbol in UNITS_WITH_IMPACTS)
    if isinstance(repair, Unmeasured):
        return repair, []
    faults = {"missing": repair.missing, "in spikes and drop-outs": repair.spikes}
    at_a_limit = np.isin(raw.level, (np.nanmin(raw.level), np.nanmax(raw.level))) & ~raw.declared_sound
    clipped = bool(at_a_limit.mean() > MAX_CLIPPED_SHARE / 2)
    if settings.kind != "decay":  # Before a decay, the model is held at one value.
        faults["clipped, or stuck at one value"] = repair.flat
        clipped |= repair.clipped
    return SignalTerm(repair.trace, clipped=clipped), repair_notices(repair.trace, faults)


def _remove_delay(trace: Trace) -> Trace:
    """Return the trace on the probes' clock. The samples that would come from beyond the record are lost."""
    shift = round(trace.lag * trace.rate)
    index = np.arange(trace.level.size)
    outside = (index < shift) | (index >= index.size + shift)
    trace = remove_lag(trace)
    return replace(trace, lost=trace.lost | outside, repaired=np.roll(trace.repaired, shift))


def _signal_on_own_clock(
    reading: ChannelReading, settings: AnalysisSettings, *, has_impacts: bool
) -> WithNotices[SignalTerm | Unmeasured]:
    """Return the cleaned trace of a channel that was sampled together with what it is compared with."""
    name = reading.channel.name
    values, on_frames = _interpolate_held_frames(name, reading.recorded[:])
    raw = raw_trace(name, values, reading.record.start, reading.record.rate, reading.lag, reading.gain_u95)
    term, on_faults = _repair(raw, reading, settings, has_impacts=has_impacts)
    if isinstance(term, Unmeasured):
        return term, []
    return replace(term, trace=apply_filters(_remove_delay(term.trace), settings)), on_faults + on_frames


def _signal_on_other_clock(
    reading: ChannelReading, clock: Clock, settings: AnalysisSettings, *, has_impacts: bool
) -> WithNotices[SignalTerm | Unmeasured]:
    """Return the cleaned trace of a channel at another rate. It comes from the blocks, which have been filtered."""
    name = reading.channel.name
    data = reading.data
    assert data
    blocks = data.blocks
    values, notices = _interpolate_held_frames(name, block_means(blocks))
    raw = raw_trace(name, values, float(blocks[:1].time[0]), blocks.rate, 0.0, reading.gain_u95)
    term, on_faults = _repair(raw, reading, settings, has_impacts=has_impacts)
    if isinstance(term, Unmeasured):
        return term, []
    if blocks.size > 1:  # What was repaired was blocks, and the user knows only of samples.
        flags = (term.trace.repaired | term.trace.lost) & ~raw.lost
        faults = {"missing": data.samples.size - int(blocks.count.sum()), "faulty": blocks.size * int(flags.sum())}
        on_faults = [
            Notice("channel_repaired", f"Channel {name} has {format_count(count, 'sample')} {fault}.", (name,))
            for fault, count in faults.items()
            if count and (fault == "missing" or on_faults)
        ]
    if reading.spike_count:
        message = f"Channel {name} has {format_count(reading.spike_count, 'sample')} in spikes, which were repaired."
        notices.append(Notice("channel_repaired", message, (name,)))
    trace = apply_filters(on_clock(term.trace, clock), settings.model_copy(update={"lowpass": None, "highpass": None}))
    return replace(term, trace=trace, span=data.samples.span), notices + on_faults


def _recorded_signal(
    reading: ChannelReading, clock: Clock, settings: AnalysisSettings, *, has_impacts: bool
) -> WithNotices[ChannelSignal | Unmeasured]:
    """Return the cleaned signal of a channel that has a column of its own, at the times of a clock."""
    try:
        if reading.clock == clock:
            term, notices = _signal_on_own_clock(reading, settings, has_impacts=has_impacts)
        else:
            term, notices = _signal_on_other_clock(reading, clock, settings, has_impacts=has_impacts)
    except InputError as error:
        return Unmeasured("channel_fault", str(error)), []
    if isinstance(term, Unmeasured):
        return term, []
    return ChannelSignal(reading.channel, reading.unit, (term,), reading.untimed), notices


def sum_terms(
    channel: Instrument, earlier: Mapping[str, _Part | Unmeasured], symbol_of: Callable[[_Part], str], tank: Tank
) -> tuple[Unit, list[tuple[_Part, float]]] | Unmeasured:
    """Return the unit of a `sum`, and its parts with their factors. They are added in SI units."""
    parts: list[tuple[_Part, float]] = []
    for name, factor in (channel.sum or {}).items():
        part = earlier[(tank.find_channel(name) or channel).name]
        if isinstance(part, Unmeasured):
            return part
        parts.append((part, factor * channel.sign))
    try:
        unit = parse_channel_unit(channel, channel.unit or symbol_of(parts[0][0]), tank.source)
    except InputError as error:
        return Unmeasured("channel_unit", str(error))
    size = unit.size * (sin(radians(channel.angle)) if channel.angle else 1.0)
    return unit, [(part, factor * size) for part, factor in parts]


def _summed_signal(
    channel: Instrument, earlier: Mapping[str, ChannelSignal | Unmeasured], tank: Tank
) -> ChannelSignal | Unmeasured:
    """Return a `sum` of earlier channels. Its `unit` says what the sum is."""
    found = sum_terms(channel, earlier, lambda part: part.unit.symbol, tank)
    if isinstance(found, Unmeasured):
        return found
    unit, parts = found
    untimed = parts[0][0].untimed
    if any(part.untimed != untimed for part, _ in parts):
        return UNKNOWN_CAMERA_START
    terms = [replace(term, factor=term.factor * factor) for part, factor in parts for term in part.terms]
    return ChannelSignal(channel, unit, tuple(terms), untimed)


def parts_of_sums(tank: Tank) -> set[str]:
    """Return the names of the channels that are part of another channel's `sum`."""
    parts = (tank.find_channel(name) for channel in tank.channels for name in channel.sum or ())
    return {part.name for part in parts if part}


def _common_clock(readings: Sequence[ChannelReading]) -> Clock:
    """Return the clock on which channels are compared where there are no probes, which is that of the slowest."""
    slowest = min(readings, key=lambda reading: reading.record.rate)
    if slowest.record.samples <= MAX_COMPARED_SAMPLES or not slowest.data:
        return slowest.clock
    blocks = slowest.data.blocks
    return Clock(float(blocks[:1].time[0]), blocks.rate, len(blocks))


def channel_signals(
    channels: Sequence[Instrument],
    readings: Mapping[str, ChannelReading | Unmeasured],
    probes_clock: Clock | None,
    with_impacts: set[str],
    tank: Tank,
    settings: AnalysisSettings,
) -> WithNotices[dict[str, ChannelSignal | Unmeasured]]:
    """Return the signal of each channel, as its kind, or why there is none.

    All are on one clock, except that a decay is fitted at each channel's own rate.
    """
    sound = {name: reading for name, reading in readings.items() if isinstance(reading, ChannelReading)}
    on_own_clock = sound.keys() - parts_of_sums(tank) if settings.kind == "decay" else set()
    compared = [reading for name, reading in sound.items() if name not in on_own_clock]
    common = probes_clock or (_common_clock(compared) if compared else None)

    def recorded_signal(name: str) -> WithNotices[ChannelSignal | Unmeasured]:
        reading = readings[name]
        if isinstance(reading, Unmeasured):
            return reading, []
        clock = reading.clock if name in on_own_clock or not common else common
        return _recorded_signal(reading, clock, settings, has_impacts=name in with_impacts)

    signals: dict[str, ChannelSignal | Unmeasured] = {}
    notices = []
    for channel in channels:
        if channel.sum:
            signal = _summed_signal(channel, signals, tank)
        else:
            signal, on_channel = recorded_signal(channel.name)
            notices += on_channel
        if isinstance(signal, ChannelSignal) and channel.kind in KIND_DIMENSIONS:
            _, order = KIND_DIMENSIONS[channel.kind]
            signal = signal.with_order(order)
        signals[channel.name] = signal
    return signals, notices
