"""From a record's columns to each channel's signal: in SI units, on the probes' clock, and with its faults found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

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
from ..signal.bridging import bridge_gaps
from ..signal.uncertainty import Z95, Uncertain, Unmeasured, error_term
from .faults import Unusable, mended, repair_notices
from .motion_capture import is_of_a_camera, rows_of_body, tracked_reading

# A window is of no use if more of it is lost than the first share, or was clipped and mended than the second.
MOST_LOST, MOST_CLIPPED = 0.3, 0.1
# No filter is this slow (s).
LONG_DELAY = 1.0
# Loads, and the accelerations that they cause, can have short peaks.
_WITH_IMPACTS = ("N", "N m", "Pa", "m/s²", "rad/s²")
CAMERA_START = Unmeasured(
    "camera_start",
    "A phase needs to know when the camera started, since it has its own clock. "
    "Give each of the camera's channels a `delay`, which is 0 if the camera and the record had one trigger.",
)


@dataclass(frozen=True, eq=False)
class Term:
    """A recorded channel times a `factor`, and differentiated `order` times; below zero, integrated.

    An `untimed` one is from a camera, and nothing says when that started.
    """

    trace: Trace
    factor: float = 1.0
    order: int = 0
    clipped: bool = False
    untimed: bool = False

    def gain(self, omega: Floats | float) -> np.ndarray:
        """What it multiplies each line of its trace by."""
        return self.factor * (1j * np.asarray(omega)) ** self.order


@dataclass(frozen=True, eq=False)
class Signal:
    """The sum of its `terms`. They are integrated line by line, where there is no drift and no lag."""

    channel: Instrument
    unit: Unit
    terms: tuple[Term, ...] = field(repr=False)

    @property
    def clock(self) -> Trace:
        """Any of its traces, for their times."""
        return self.terms[0].trace

    @property
    def lost(self) -> Flags:
        """Where any of its traces is."""
        return np.any([term.trace.lost for term in self.terms], axis=0)

    @property
    def untimed(self) -> bool:
        """Whether its times may be shifted from the record's by any amount."""
        return self.terms[0].untimed

    def summed(self, order: int = 0) -> Floats:
        """The terms of one order, as they were recorded."""
        return sum((t.factor * t.trace.level for t in self.terms if t.order == order), 0 * self.clock.level)

    def combined(self, each: Sequence[Uncertain], omega: Floats, tank: Tank) -> Uncertain:
        """Return its Fourier amplitudes from those of `each` term's trace, with the errors of gain and of timing."""
        total = Uncertain(0.0)
        for term, own in zip(self.terms, each, strict=True):
            total += own * term.gain(omega) * (1 + error_term("gain", term.trace.gain_u95 / Z95, term.trace.name))
        return total * (1 + error_term("delay", 1j * omega * tank.uncertainty.delay / Z95, self.channel.name))

    def fault_in(self, window: Window) -> Unmeasured | None:
        """Why nothing can be measured in this window, if so."""
        during = "from {:.1f} to {:.1f} s".format(*window)
        for term in self.terms:
            trace, part = term.trace, term.trace.part(window)
            level, lost = trace.level[part], trace.lost[part]
            if term.clipped and level.size and (trace.repaired[part] | lost).mean() > MOST_CLIPPED:
                return _saturated(trace.name)
            if level.size < 8 or lost.mean() > MOST_LOST or np.ptp(level) <= 1e-9 * np.abs(level).max():
                cause = f"Channel {trace.name} is stuck at one value, or has too few samples, {during}."
                return Unmeasured("channel_fault", f"{cause} Check its cable and its delay.")
        return None


def _saturated(name: str) -> Unmeasured:
    cause = f"Channel {name} is saturated: its peaks are cut off."
    otherwise = "If they are really flat, as those of friction are, give it `flat_tops = true`."
    return Unmeasured("channel_fault", f"{cause} Lower its gain, or use a sensor with a wider range. {otherwise}")


def _without_hold(values: Floats) -> tuple[Floats, float]:
    """A slow sensor's frames, each repeated until the next, as a smooth signal; and the samples in a frame, if so."""
    frames = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    steps = np.diff(frames)[1:]
    usual = float(np.median(steps)) if steps.size > 30 and np.isfinite(values).all() else 0.0
    if usual < 2 or steps.min() < max(0.7 * usual, 2) or np.mean(np.abs(steps - usual) <= 1) < 0.7:
        return values, 0.0
    from scipy.interpolate import Akima1DInterpolator  # slow to import

    at = np.clip(np.arange(values.size), frames[0], frames[-1])
    return Akima1DInterpolator(frames, values[frames], method="makima")(at), usual


def _without_faults(raw: Trace, channel: Instrument, unit: Unit, settings: AnalysisSettings) -> WithNotices[Term]:
    """Raises InputError for a channel that shows nothing."""
    if channel.flat_tops and not raw.lost.all():
        return Term(replace(raw, level=bridge_gaps(raw.level, raw.lost))), []
    own = mended(raw, with_impacts=unit.symbol in _WITH_IMPACTS)
    if isinstance(own, Unusable):
        stuck = f"Channel {channel.name} is stuck at one value, or has no samples. Check its cable and its column."
        raise InputError(_saturated(channel.name).reason if own.saturated else stuck)
    faults = {"missing": own.missing, "in spikes and drop-outs": own.spikes}
    held_still = settings.kind == "decay"  # as a model is before its release
    if not held_still:
        faults["clipped, or stuck at one value"] = own.flat
    at_a_limit = np.isin(raw.level, (np.nanmin(raw.level), np.nanmax(raw.level))).mean() > MOST_CLIPPED / 2
    clipped = bool(at_a_limit) or (own.clipped and not held_still)
    return Term(own.trace, clipped=clipped), repair_notices(own.trace, faults)


def _cleaned(
    channel: Instrument, reading: ChannelValues, lag: float, record: Record, settings: AnalysisSettings
) -> WithNotices[Term]:
    """Raises InputError for a channel that shows nothing."""
    values, lost = np.array(reading.values), ~np.isfinite(reading.values)
    if reading.unit[1:] == ("rad", 0):
        values[~lost] = np.unwrap(values[~lost])
    values, hold = _without_hold(values)
    about = {"calibrated": False, "lag": lag - (channel.delay or 0.0), "gain_u95": reading.gain_u95}
    raw = Trace(channel.name, 0.0, 0.0, "", record.rate, record.start, values, lost, np.zeros_like(lost), **about)
    beyond = round(raw.lag * raw.rate)
    if abs(beyond) >= record.samples:
        raise InputError(f"Channel {channel.name} has a delay that is longer than the record. Give it in seconds.")
    term, notices = _without_faults(raw, channel, reading.unit, settings)
    if hold:
        held = f"Channel {channel.name} repeats each value {hold:g} times, and was interpolated from the first of each."
        notices.append(Notice("channel_repaired", held))
    trace = remove_lag(term.trace)
    index = np.arange(record.samples)
    outside = (index < beyond) | (index >= record.samples + beyond)
    trace = replace(trace, lost=trace.lost | outside, repaired=np.roll(trace.repaired, beyond))
    return replace(term, trace=apply_filters(trace, settings)), notices


def _recorded(
    channel: Instrument, record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> WithNotices[Signal | Unmeasured]:
    code = "missing_channel"
    try:
        if channel.tracked:
            row, notices = (rows := rows_of_body(channel, record))[0], []
            reading = tracked_reading(channel, rows, record)
        elif (row := find_sensor_row(channel, record, tank)) is None:
            columns = join_names((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=40)
            remedy = f"Its columns are {columns}. In {tank.source}, use one of these names, or give column = N."
            raise InputError(f"{record.source} has no column for channel {channel.name}. {remedy}")
        else:
            code = "channel_unit"
            reading, notices = channel_values(channel, row, record, tank, calibration)
        code = "channel_fault"
        term, faults = _cleaned(channel, reading, record.channels[row].lag, record, settings)
    except InputError as error:
        return Unmeasured(code, str(error)), []
    term = replace(term, untimed=channel.delay is None and is_of_a_camera(row, record))
    if abs(channel.delay or 0) >= LONG_DELAY and not is_of_a_camera(row, record):
        message = f"Channel {channel.name} has a delay of {channel.delay:g} s. Check that it is not in milliseconds."
        notices.append(Notice("long_delay", message))
    return Signal(channel, reading.unit, (term,)), notices + faults


def _sum(channel: Instrument, known: Mapping[str, Signal | Unmeasured], tank: Tank) -> Signal | Unmeasured:
    """Its parts are added in SI units as they are, and its `unit` says what that makes."""
    parts = [(known[own.name], by) for name, by in (channel.sum or {}).items() if (own := tank.find_channel(name))]
    if why := next((part for part, _ in parts if isinstance(part, Unmeasured)), None):
        return why
    signals, sign = [(part, by) for part, by in parts if isinstance(part, Signal)], -1 if channel.reversed else 1
    if len({signal.untimed for signal, _ in signals}) > 1:
        return CAMERA_START
    try:
        unit = parse_channel_unit(channel, channel.unit or signals[0][0].unit.symbol, tank.source)
    except InputError as error:
        return Unmeasured("channel_unit", str(error))
    terms = (replace(term, factor=term.factor * by * sign * unit.size) for part, by in signals for term in part.terms)
    return Signal(channel, unit, tuple(terms))


def as_order(signal: Signal, order: int) -> Signal:
    """0 for the motion, 1 for its velocity, 2 for its acceleration."""
    terms = tuple(replace(term, order=term.order + order - signal.unit.order) for term in signal.terms)
    return Signal(signal.channel, Unit(1.0, signal.unit.base, order), terms)


def signals_of(
    record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> WithNotices[dict[str, Signal | Unmeasured]]:
    """For each channel that has a kind to be analysed by: its signal as that kind, or why there is none."""
    parts = {own.name for each in tank.channels for name in each.sum or () if (own := tank.find_channel(name))}
    known, notices = dict[str, Signal | Unmeasured](), []
    for channel in (each for each in tank.channels if each.kind in KIND_DIMENSIONS or each.name in parts):
        if channel.sum:
            signal = _sum(channel, known, tank)
        else:
            signal, said = _recorded(channel, record, tank, settings, calibration)
            notices += said
        wanted = KIND_DIMENSIONS.get(channel.kind or "")
        known[channel.name] = as_order(signal, wanted[1]) if isinstance(signal, Signal) and wanted else signal
    return {each.name: known[each.name] for each in tank.channels if each.kind in KIND_DIMENSIONS}, notices
