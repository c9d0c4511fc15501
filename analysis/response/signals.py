"""From a record's columns to each channel's signal: in SI units, on the probes' clock, and with its faults found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...calibration.channels import ChannelValues, channel_values, parse_channel_unit
from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, WithNotices, join_names
from ...tank import Record, Tank
from ...tank.records.columns import find_sensor_row
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import KIND_DIMENSIONS, Unit
from ..probes.traces import Trace, Window
from ..quality.filtering import apply_filters, remove_lag
from ..results.channels import ResponseCurves
from ..signal.gap_filling import bridge_gaps
from ..signal.uncertainty import Z95, Outcome, Uncertain, Unmeasured, error_term
from .faults import repair_channel, repair_notices, saturated_channel
from .motion_capture import find_pose_rows, is_camera_row, tracked_motion

# A window cannot be used if more than this share of it is lost.
MAX_LOST_SHARE = 0.3
# A window cannot be used if more than this share of it was clipped and repaired.
MAX_CLIPPED_SHARE = 0.1
# No filter delays a signal by this many seconds.
MAX_FILTER_DELAY_S = 1.0
# Loads, and the accelerations that they cause, can have short peaks.
_UNITS_WITH_IMPACTS = ("N", "N m", "Pa", "m/s²", "rad/s²")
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
    """A recorded trace times a `factor`, differentiated `order` times. A negative order means integration."""

    trace: Trace
    factor: float = 1.0
    order: int = 0
    clipped: bool = False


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
            if too_few or np.ptp(level) <= 1e-9 * np.abs(level).max():
                cause = f"Channel {trace.name} is stuck at one value, or has too few samples, {during(window)}."
                return Unmeasured("channel_fault", f"{cause} Check its cable and its delay.")
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelAnalysis:
    """What was measured of one channel. The `values` and most other fields have their names in a ChannelResult.

    `components` are the channel's Fourier amplitudes, at the angular frequencies `omega`. `fitted` holds the times and
    the values of the curve that was fitted to its signal.
    """

    values: dict[str, Outcome] = field(default_factory=dict)
    window: Window | None = None
    omega: Floats | None = None
    components: Uncertain | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    at_amplitude: float | None = None
    fitted: tuple[Floats, Floats] | None = None
    warnings: Sequence[Notice] = ()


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


def _repair(
    raw: Trace, channel: Instrument, unit: Unit, settings: AnalysisSettings
) -> WithNotices[SignalTerm | Unmeasured]:
    """Return the trace with its faults repaired, or why it shows nothing."""
    if channel.flat_tops and not raw.lost.all():
        return SignalTerm(replace(raw, level=bridge_gaps(raw.level, raw.lost))), []
    repair = repair_channel(raw, keep_impacts=unit.symbol in _UNITS_WITH_IMPACTS)
    if isinstance(repair, Unmeasured):
        return repair, []
    faults = {"missing": repair.missing, "in spikes and drop-outs": repair.spikes}
    at_a_limit = np.isin(raw.level, (np.nanmin(raw.level), np.nanmax(raw.level)))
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


def _recorded_signal(
    channel: Instrument, record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> WithNotices[ChannelSignal | Unmeasured]:
    """Return the cleaned signal of a channel that has a column of its own."""
    column, notices = read_channel(channel, record, tank, calibration)
    if isinstance(column, Unmeasured):
        return column, []
    if abs(round(column.lag * record.rate)) >= record.samples:
        reason = f"Channel {channel.name} has a delay that is longer than the record. Give it in seconds."
        return Unmeasured("channel_fault", reason), []
    from_camera = is_camera_row(column.row, record)
    if abs(channel.delay or 0) >= MAX_FILTER_DELAY_S and not from_camera:
        message = f"Channel {channel.name} has a delay of {channel.delay:g} s. Check that it is not in milliseconds."
        notices.append(Notice("long_delay", message, (channel.name,)))

    unit = column.reading.unit
    values = np.array(column.reading.values)
    if unit.symbol == "rad":
        known = np.isfinite(values)
        values[known] = np.unwrap(values[known])
    values, on_frames = _interpolate_held_frames(channel.name, values)
    raw = raw_trace(channel.name, values, record.start, record.rate, column.lag, column.reading.gain_u95)
    term, on_faults = _repair(raw, channel, unit, settings)
    if isinstance(term, Unmeasured):
        return term, []
    try:
        term = replace(term, trace=apply_filters(_remove_delay(term.trace), settings))
    except InputError as error:
        return Unmeasured("channel_fault", str(error)), []
    untimed = from_camera and channel.delay is None
    return ChannelSignal(channel, unit, (term,), untimed), notices + on_faults + on_frames


def _summed_signal(
    channel: Instrument, earlier: Mapping[str, ChannelSignal | Unmeasured], tank: Tank
) -> ChannelSignal | Unmeasured:
    """Return a `sum` of earlier channels. They are added in SI units, and its `unit` says what the sum is."""
    parts: list[tuple[ChannelSignal, float]] = []
    for name, factor in (channel.sum or {}).items():
        part = earlier[(tank.find_channel(name) or channel).name]
        if isinstance(part, Unmeasured):
            return part
        parts.append((part, -factor if channel.reversed else factor))
    first = parts[0][0]
    if any(part.untimed != first.untimed for part, _ in parts):
        return UNKNOWN_CAMERA_START
    try:
        unit = parse_channel_unit(channel, channel.unit or first.unit.symbol, tank.source)
    except InputError as error:
        return Unmeasured("channel_unit", str(error))
    terms = []
    for part, factor in parts:
        terms += [replace(term, factor=term.factor * factor * unit.size) for term in part.terms]
    return ChannelSignal(channel, unit, tuple(terms), first.untimed)


def parts_of_sums(tank: Tank) -> set[str]:
    """Return the names of the channels that are part of another channel's `sum`."""
    parts = (tank.find_channel(name) for channel in tank.channels for name in channel.sum or ())
    return {part.name for part in parts if part}


def channel_signals(
    record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> WithNotices[dict[str, ChannelSignal | Unmeasured]]:
    """Return the signal of each channel that has a kind, as that kind, or why there is none."""
    wanted = [channel.name for channel in tank.channels if channel.kind in KIND_DIMENSIONS]
    needed = parts_of_sums(tank).union(wanted)
    signals: dict[str, ChannelSignal | Unmeasured] = {}
    notices = []
    for channel in (channel for channel in tank.channels if channel.name in needed):
        if channel.sum:
            signal = _summed_signal(channel, signals, tank)
        else:
            signal, on_channel = _recorded_signal(channel, record, tank, settings, calibration)
            notices += on_channel
        if isinstance(signal, ChannelSignal) and channel.kind in KIND_DIMENSIONS:
            _, order = KIND_DIMENSIONS[channel.kind]
            signal = signal.with_order(order)
        signals[channel.name] = signal
    return {name: signals[name] for name in wanted}, notices
